"""A check's verdict, shared by the warnings before a draw and the audit after it."""

from dataclasses import dataclass
from typing import Literal, Self

Status = Literal["pass", "warn", "fail"]


@dataclass(frozen=True)
class Check:
    """`detail` and `remedy` go into the report, so they never name a unit, a cluster or a state category."""

    name: str
    status: Status
    detail: str
    remedy: str = ""
    applies: bool = True
    """False when there is nothing to check yet, or the check is not about this kind of study."""
    examples: tuple[str, ...] = ()
    """Lines that may name units: for the study's own staff, never the report."""

    @classmethod
    def graded(
        cls,
        name: str,
        detail: str,
        remedy: str,
        *,
        warn: bool = False,
        fail: bool = False,
        examples: tuple[str, ...] = (),
    ) -> Self:
        status: Status = "fail" if fail else "warn" if warn else "pass"
        return cls(name, status, detail, remedy if warn or fail else "", examples=examples)

    @classmethod
    def skipped(cls, name: str, detail: str) -> Self:
        return cls(name, "pass", detail, applies=False)
