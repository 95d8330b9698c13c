"""What the import review says: findings with their remedies, and counts that are only routine.

A finding may name units, so it never goes into a report.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from seqanno_core.errors import SeqannoError
from seqanno_core.messages import Message, Remedy, grade

_GONE = (
    "Its details are not kept, since they could quote someone who was erased. To see them, amend the study with an "
    "export that no longer holds that person."
)


@dataclass(frozen=True)
class Review:
    """All that was said while a table was read."""

    findings: tuple[Message, ...] = ()
    """What looks wrong."""
    counts: tuple[str, ...] = ()
    """A sentence on each thing that was counted or left out as a matter of routine."""

    @classmethod
    def of(cls, remarks: Iterable[Message | str], accepted: Collection[str] = ()) -> Self:
        """Each remark once, without the findings whose names are `accepted`."""
        said = [each if isinstance(each, Message) else Message.note("count", each) for each in remarks]
        doubts = [each for each in said if each.status != "pass" and not (each.name and each.name in accepted)]
        counts = dict.fromkeys(each.text for each in said if each.status == "pass")
        return cls(tuple({doubt.text: doubt for doubt in doubts}.values()), tuple(counts))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The findings as a terminal shows them."""
        return tuple(finding.with_spec_lines for finding in self.findings)

    def without_naming(self, units: Collection[str]) -> "Review":
        """Only each finding's kind and column. Any sentence may quote a unit's cells without saying whose they are."""
        if not units:
            return self
        names = dict.fromkeys(finding.name for finding in self.findings)
        causes = {name: f"The import review had a finding{f' ({name})' * bool(name)}." for name in names}
        return Review(tuple(_named(name, cause, _GONE) for name, cause in causes.items()))

    def as_json(self) -> dict[str, Any]:
        """As a study file stores it."""
        findings = [
            {"name": each.name, "cause": each.cause, "effect": each.text.removeprefix(each.cause).lstrip()}
            | {"remedies": tuple(map(asdict, each.remedies)), "blocks": each.blocks}
            for each in self.findings
        ]
        return {"findings": findings, "counts": list(self.counts)}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any] | list[str]) -> Self:
        """The reverse of `as_json`. A study made by version 0.1.0 holds a list of sentences."""
        if isinstance(stored, list):
            return cls(tuple(_named("", sentence, "") for sentence in stored))
        findings = []
        for each in stored["findings"]:
            remedies = tuple(Remedy(**remedy | {"section": tuple(remedy["section"])}) for remedy in each["remedies"])
            findings.append(_named(**each | {"remedies": remedies}))
        return cls(tuple(findings), tuple(stored["counts"]))


def _named(name: str, cause: str, effect: str = "", remedies: tuple[Remedy, ...] = (), blocks: bool = False) -> Message:
    """A finding from its name, which holds its code and its column."""
    code, has_column, column = name.partition(": ")
    finding = Message.doubt(code, cause, effect, *remedies, column=column if has_column else None)
    return replace(finding, code=code or "stored finding", status=grade(True, blocks))


class _AnyMessage(type):
    def __instancecheck__(cls, instance: object) -> bool:
        return isinstance(instance, Message)


class Finding(Message, metaclass=_AnyMessage):
    """The released name for a `Message` about a file. Called with its released arguments, it makes a `Message`."""

    def __new__(cls, *arguments: Any, **named: Any) -> Any:
        return _named(*arguments, **named)


class ReviewError(SeqannoError):
    """A refusal by the import review, whose remedies a page can offer."""

    @property
    def findings(self) -> tuple[Message, ...]:
        """The reason, and any findings that may lie behind it."""
        return self.messages
