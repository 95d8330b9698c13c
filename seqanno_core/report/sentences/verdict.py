"""The one verdict that travels with every plan and estimate."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from seqanno_core.files.layouts.panel import Names
from seqanno_core.method.diagnostics.diagnosis import Diagnosis
from seqanno_core.method.diagnostics.grades import SEVERITY, Status, worst
from seqanno_core.report.sentences import phrases, setup_sentences, support_sentences, weighting_sentences
from seqanno_core.report.sentences.check import Check
from seqanno_core.report.sentences.vocabulary import Vocabulary
from seqanno_core.spec import Spec

CANNOT_ANSWER = "These records cannot answer this question."


@dataclass(frozen=True)
class Verdict:
    """`fail` is kept for what no number of labels can mend."""

    status: Status
    reasons: tuple[str, ...]
    """For each objection, the worst first: what is wrong, and what would help."""
    objections: tuple[Check, ...] = field(default=(), repr=False)

    @classmethod
    def of(cls, decisive: Sequence[Check], mendable: Sequence[Check] = ()) -> Self:
        """From checks on the records, and checks on the labelling, which more work can mend and so only warn."""
        softened = [replace(check, status="warn") for check in mendable if check.status != "pass"]
        objections = [check for check in (*decisive, *softened) if check.status != "pass"]
        objections.sort(key=lambda check: -SEVERITY.index(check.status))
        reasons = tuple(f"{check.detail} {check.remedy}" for check in objections)
        return cls(worst(*(check.status for check in objections)), reasons, tuple(objections))

    @property
    def headline(self) -> str:
        if self.status == "fail":
            return CANNOT_ANSWER
        if self.status == "warn":
            return f"Take care: {phrases.count(len(self.reasons), 'check')} found a reason for doubt."
        return "The checks found no problem. What was never recorded cannot be checked."

    def as_json(self) -> dict[str, Any]:
        return {"status": self.status, "reasons": list(self.reasons)}


def record_checks(diagnosis: Diagnosis, spec: Spec, names: Names, words: Vocabulary) -> list[Check]:
    """Whether these records, as they are set up, can answer the question."""
    return [
        weighting_sentences.overlap_check(diagnosis.overlap, spec, names.stages, words),
        weighting_sentences.balance_check(diagnosis.balance, spec, names, words),
        setup_sentences.looks_check(diagnosis.looks, spec, words),
        setup_sentences.staying_check(diagnosis.timing or diagnosis.staying, words),
        setup_sentences.hindsight_check(diagnosis.suspects, names, words),
        setup_sentences.feedback_check(diagnosis.feedback, words),
    ]


def support_checks(
    diagnosis: Diagnosis, spec: Spec, names: Names, words: Vocabulary, units: Sequence[str] = ()
) -> list[Check]:
    return [
        support_sentences.influence_check(diagnosis.influence, spec, words, units),
        support_sentences.label_count_check(diagnosis.label_count, names.stages, words),
    ]
