"""What is said of one outcome's result. The Results page, the terminal and the report only lay it out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Self

import pandas as pd

from seqanno_core.checks.verdict import Verdict
from seqanno_core.messages import Message
from seqanno_core.method.answers.all_answers import Answers
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.report import hidden_causes as sensitivity_sentences
from seqanno_core.report.finding import findings, silver_warning
from seqanno_core.report.policies import what_it_does
from seqanno_core.report.topics import Topic, chosen_topic, topics
from seqanno_core.study.published import Published
from seqanno_core.study.standing import UNFINISHED
from seqanno_core.vocabulary import Vocabulary, meaning


@dataclass(frozen=True)
class Account:
    words: Vocabulary
    headline: str
    """The answer to the question that the study was set up for."""
    chosen: str | None
    """The topic that the headline opens; None if it is the first policy's finding, or a description."""
    findings: list[str]
    """Each policy against current practice, unless that is the headline."""
    policies: dict[str, str]
    """What each does, by its name."""
    topics: dict[str, Callable[[], Topic]]
    hidden_causes: str
    """In short, for the policy that the headline is about."""
    hidden_causes_in_full: list[str]
    """One passage for each row of the sensitivity table."""
    silver_warning: str

    @classmethod
    def of(
        cls,
        answers: Answers,
        verdict: Verdict,
        sensitivity: pd.DataFrame | None = None,
        silver: Estimation | None = None,
        *,
        shared: bool = False,
        published: Published | None = None,
        last_period: str | None = None,
    ) -> Self:
        """Only the main outcome has `sensitivity` and `silver`, and `published` figures. See `topics` for the rest."""
        problem, answerable = answers.analysis.problem, verdict.status != "fail"
        words, chosen = Vocabulary.of(problem), chosen_topic(answers)
        possible = topics(answers, verdict, shared=shared, published=published, last_period=last_period)
        further: dict[str, Callable[[], Topic]] = {title: cache(make) for title, make in possible.items()}
        sentences = [] if problem.spec.describes_periods else findings(answers.estimation, verdict, words)
        opening = further[chosen]() if chosen else Topic([sentences.pop(0)])
        in_short, in_full = "", []
        if sensitivity is not None and len(sensitivity):
            in_full = sensitivity_sentences.hidden_confounding(sensitivity, verdict)
            if answerable:
                in_short = _hidden_causes(sensitivity, opening.leading_policy, problem.spec.target == "contrast")
        return cls(
            words=words,
            headline=opening.sentences[0],
            chosen=chosen,
            findings=sentences,
            policies={policy.name: what_it_does(policy, words) for policy in problem.spec.policy},
            topics=further,
            hidden_causes=in_short,
            hidden_causes_in_full=in_full,
            silver_warning=_of_all_periods(silver_warning(answers.estimation, silver, words), answers)
            if answerable
            else "",
        )


def _hidden_causes(sensitivity: pd.DataFrame, leading_policy: str, compares_policies: bool) -> str:
    rows = sensitivity[sensitivity["policy"] == leading_policy] if leading_policy else sensitivity
    line = sensitivity_sentences.in_short(rows.iloc[0])
    return f"{sensitivity_sentences.NOT_OF_CONTRASTS} {line}" if compares_policies else line


def beside_shown_figures(notes: Sequence[Message], words: Vocabulary) -> list[str]:
    """The notes for figures on the scale that people read.

    The note on totals is about the figures of Python and the JSON, and an interim notice stands above the result.
    """
    others = [note.text for note in notes if note.code not in ("totals", *UNFINISHED)]
    return list(filter(None, [meaning(words), *others]))


def _of_all_periods(sentence: str, answers: Answers) -> str:
    """Beside one calendar period's figure, a sentence about the whole study must say so."""
    several = answers.analysis.problem.spec.by_period and len(answers.periods) > 1
    return f"Over all periods together, {sentence[0].lower()}{sentence[1:]}" if sentence and several else sentence
