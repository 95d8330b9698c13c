"""The one verdict that travels with every plan and estimate."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from seqanno_core import phrases
from seqanno_core.checks.check import Check
from seqanno_core.messages import SEVERITY, Status, worst

CANNOT_ANSWER = "These records cannot answer this question."
_UNRECORDED = "What was never recorded cannot be checked."


@dataclass(frozen=True)
class Verdict:
    """Whether the checks object to a result. See docs/analysts/checks.md."""

    status: Status
    """The overall grade. "fail" is kept for what no number of labels can mend."""
    reasons: tuple[str, ...]
    """For each objection, the worst first: what is wrong, and what would help."""
    objections: tuple[Check, ...] = field(default=(), repr=False)
    """The check behind each reason."""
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
        """What the status means, in a sentence."""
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
        """The status and the reasons as plain values for JSON."""
        return {"status": self.status, "reasons": list(self.reasons)}
