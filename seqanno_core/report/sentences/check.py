"""A check's verdict, shared by the warnings before a draw and the audit after it."""

from dataclasses import dataclass
from typing import Self

from seqanno_core.method.diagnostics.grades import Status, grade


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
    setting: str = ""
    """The remedy as lines of a spec, for those who write one."""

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
        return cls.of(name, grade(warn, fail), detail, remedy, examples=examples)

    @classmethod
    def of(
        cls, name: str, status: Status, detail: str, remedy: str, *, setting: str = "", examples: tuple[str, ...] = ()
    ) -> Self:
        """A check that passes needs no remedy."""
        if status == "pass":
            return cls(name, status, detail, examples=examples)
        return cls(name, status, detail, remedy, examples=examples, setting=setting)

    @classmethod
    def skipped(cls, name: str, detail: str) -> Self:
        return cls(name, "pass", detail, applies=False)
