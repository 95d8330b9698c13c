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
from seqanno_core.method.sensitivity import interval_robustness
from seqanno_core.report import headlines
from seqanno_core.report import hidden_causes as sensitivity_sentences
from seqanno_core.report.comparisons import effect_in_short, for_each_changed
from seqanno_core.report.finding import findings, silver_warning
from seqanno_core.report.headline_figure import HeadlineFigure
from seqanno_core.report.policies import what_it_does
from seqanno_core.report.rankings import leading_policy
from seqanno_core.report.topics import FEWEST_RANKED, Topic, chosen_topic, topics
from seqanno_core.study.published import Published
from seqanno_core.study.standing import UNFINISHED
from seqanno_core.vocabulary import Vocabulary, meaning


@dataclass(frozen=True)
class Account:
    words: Vocabulary
    estimation: Estimation
    """What its tables and charts show. With several policies, the differences' intervals hold together."""
    headline: str
    """The answer to the question that the study was set up for, in a sentence that can stand alone."""
    headline_figures: list[HeadlineFigure]
    """The few large figures of that answer, with their intervals; none after a verdict of `fail`."""
    summary: str
    """The answer in short, to stand beside those figures."""
    chosen: str | None
    """The topic that the headline opens; None if it is a single policy's finding, or a plain description."""
    leading_policy: str
    """The policy that the figures are about; empty in a description."""
    for_each_changed: str
    """That policy's difference for each unit whose actions it changes, where that is not nearly everyone."""
    findings: list[str]
    """Each policy against current practice, unless that is the headline or there are enough for a ranking."""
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
        estimation, leading = answers.joint, leading_policy(answers)
        in_a_table = problem.spec.describes_periods or len(problem.policies) >= FEWEST_RANKED
        sentences = [] if in_a_table else findings(estimation, verdict, words)
        opening = further[chosen]() if chosen else _only_finding(sentences.pop(0), answers, words, answerable)
        in_short, in_full, each_changed = "", [], ""
        if leading and answerable:
            [size] = answers.effect_sizes[answers.effect_sizes["policy"] == leading].itertuples()
            each_changed = for_each_changed(size, words)
        if sensitivity is not None and len(sensitivity):
            as_shown = interval_robustness(estimation, sensitivity["scale"].to_numpy())
            sensitivity = sensitivity.assign(interval_robustness=as_shown)
            in_full = sensitivity_sentences.hidden_confounding(sensitivity, verdict)
            if answerable:
                in_short = _hidden_causes(
                    sensitivity, leading, problem.spec.target == "contrast" and len(problem.policies) == 2
                )
        return cls(
            words=words,
            estimation=estimation,
            headline=opening.sentences[0],
            headline_figures=opening.headline_figures,
            summary=opening.summary or opening.sentences[0],
            chosen=chosen,
            leading_policy=leading,
            for_each_changed=each_changed,
            findings=sentences,
            policies={
                policy.name: what_it_does(policy, words, names_categories=not shared) for policy in problem.spec.policy
            },
            topics=further,
            hidden_causes=in_short,
            hidden_causes_in_full=in_full,
            silver_warning=_of_all_periods(silver_warning(estimation, silver, words), answers) if answerable else "",
        )


def _only_finding(sentence: str, answers: Answers, words: Vocabulary, answerable: bool) -> Topic:
    if not answerable:
        return Topic([sentence])
    if words.describes:
        return Topic([sentence], headline_figures=[headlines.of_everyone(answers, words)])
    [row] = answers.differences.itertuples()
    return Topic([sentence], headline_figures=headlines.of_policy(answers, words), summary=effect_in_short(row, words))


def _hidden_causes(sensitivity: pd.DataFrame, policy: str, compares_policies: bool) -> str:
    line = sensitivity_sentences.in_short(sensitivity[sensitivity["policy"] == policy].iloc[0])
    return f"{line} {sensitivity_sentences.NOT_OF_CONTRASTS}" if compares_policies else line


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
