"""The one verdict that travels with every plan and estimate."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from seqanno_core import phrases
from seqanno_core.files.layouts.panel_types import Names
from seqanno_core.method.answers.all_answers import Answers
from seqanno_core.method.diagnostics.diagnosis import Diagnosis
from seqanno_core.method.diagnostics.grades import SEVERITY, Status, worst
from seqanno_core.method.diagnostics.support_facts import UNCLEAR_WARN, could_erase_a_difference
from seqanno_core.report.sentences import labelling_sentences, setup_sentences, support_sentences, weighting_sentences
from seqanno_core.report.sentences.check import Check
from seqanno_core.report.sentences.question_checks import (
    NO_ACTION,
    empty_windows,
    further_outcome_check,
    question_checks,
)
from seqanno_core.spec import Spec
from seqanno_core.vocabulary import Vocabulary

CANNOT_ANSWER = "These records cannot answer this question."
_UNRECORDED = "What was never recorded cannot be checked."
_OF_LOST_LEAVERS = ("Overlap", "Hindsight", "Acting on the last outcome")
"""The checks that still matter without an action, if those who stay must stand in for those who left."""


@dataclass(frozen=True)
class Verdict:
    """`fail` is kept for what no number of labels can mend."""

    status: Status
    reasons: tuple[str, ...]
    """For each objection, the worst first: what is wrong, and what would help."""
    objections: tuple[Check, ...] = field(default=(), repr=False)
    other_concerns: tuple[Check, ...] = field(default=(), repr=False)
    """The audit's checks that do not pass, but have no bearing on whether a result is right."""
    covers_labelling: bool = field(default=True, repr=False)
    """False for a plan's verdict, which looks at the records alone."""
    mendable_failures: tuple[str, ...] = field(default=(), repr=False)
    """The names of checks on the labelling that fail in the audit, and here only warn."""

    @classmethod
    def of(cls, decisive: Sequence[Check], mendable: Sequence[Check] = (), others: Sequence[Check] = ()) -> Self:
        """From checks on the records, and checks on the labelling, which more work can mend and so only warn.

        The `others` leave the status as it is, and are named in the headline unless they pass.
        """
        softened = [replace(check, status="warn") for check in mendable if check.status != "pass"]
        objections = [check for check in (*decisive, *softened) if check.status != "pass"]
        objections.sort(key=lambda check: -SEVERITY.index(check.status))
        reasons = tuple(f"{check.detail} {check.remedy}" for check in objections)
        status = worst(*(check.status for check in objections))
        concerns = tuple(check for check in others if check.status != "pass")
        failures = tuple(check.name.lower() for check in mendable if check.status == "fail")
        return cls(status, reasons, tuple(objections), concerns, bool(mendable), failures)

    @property
    def headline(self) -> str:
        if self.status == "fail":
            return CANNOT_ANSWER
        concerns = phrases.listed([check.name.lower() for check in self.other_concerns])
        if self.status == "warn":
            doubts = f"Take care: the checks found {phrases.count(len(self.reasons), 'reason')} for doubt."
            if self.mendable_failures:
                doubts += f" The audit fails {phrases.listed(self.mendable_failures)}, which more work can mend."
            return f"{doubts} See also the audit on {concerns}." if concerns else doubts
        if concerns:
            return f"No check gives a reason for doubt, but see the audit on {concerns}. {_UNRECORDED}"
        return f"The checks found no problem{'' if self.covers_labelling else ' in the records'}. {_UNRECORDED}"

    def as_json(self) -> dict[str, Any]:
        return {"status": self.status, "reasons": list(self.reasons)}


def record_checks(diagnosis: Diagnosis, spec: Spec, names: Names, words: Vocabulary) -> list[Check]:
    """Whether these records, as they are set up, can answer the question."""
    checks = [
        weighting_sentences.overlap_check(diagnosis.overlap, spec, names.stages, words),
        weighting_sentences.balance_check(diagnosis.balance, spec, names, words),
        setup_sentences.looks_check(diagnosis.looks, spec, words),
        *_outcome_checks(diagnosis, names, words),
    ]
    if spec.describes:
        matter = _OF_LOST_LEAVERS if words.leavers == "lost" else ()
        checks = [check if check.name in matter else Check.skipped(check.name, NO_ACTION) for check in checks]
    return checks + question_checks(diagnosis, words)


def further_outcome_checks(diagnosis: Diagnosis, answers: Answers, names: Names) -> list[Check]:
    """One for each further outcome. `diagnosis` is the main one's."""
    checks = []
    for outcome in answers.analysis.problem.spec.outcome:
        further = answers.outcomes.get(outcome.name)
        again = None
        if further:
            again = [*_checked_again(diagnosis, further, names), *empty_windows(outcome, further.analysis.problem)]
        checks.append(further_outcome_check(outcome.name, again))
    return checks


def _outcome_checks(diagnosis: Diagnosis, names: Names, words: Vocabulary) -> list[Check]:
    return [
        setup_sentences.staying_check(diagnosis.timing or diagnosis.staying, words),
        setup_sentences.hindsight_check(diagnosis.suspects, names, words),
        setup_sentences.feedback_check(diagnosis.feedback, words),
    ]


def _checked_again(main: Diagnosis, further: Answers, names: Names) -> list[Check]:
    problem, labels, words = further.analysis.problem, further.settled.labels, Vocabulary.of(further.analysis.problem)
    diagnosis = main.of_further_outcome(further.analysis, labels, further.estimation)
    unclear, answered = int(labels.unclear.sum()), int((labels.returned & problem.data.open).sum())
    share = unclear / max(answered, 1)
    undecided = Check.graded(
        "“Cannot tell” answers",
        labelling_sentences.unclear(unclear, answered, share),
        labelling_sentences.UNCLEAR_REMEDY,
        warn=share > UNCLEAR_WARN or could_erase_a_difference(further.estimation),
    )
    return [
        *_outcome_checks(diagnosis, names, words),
        *support_checks(diagnosis, problem.spec, names, words),
        undecided,
    ]


def support_checks(
    diagnosis: Diagnosis, spec: Spec, names: Names, words: Vocabulary, units: Sequence[str] = ()
) -> list[Check]:
    return [
        support_sentences.influence_check(diagnosis.influence, spec, words, units),
        support_sentences.label_count_check(diagnosis.label_count, names.stages, words),
    ]
