"""What the import review says: findings with their remedies, and counts that are only routine."""

import json
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self, TypeAlias

from seqanno_core.errors import SeqannoError

_FLAGS = ("encoding", "decimal", "dates", "sheet", "stack")
"""The keys of [file] that are options on the command line too."""
_GONE = (
    "Its details are not kept, since they could quote someone who was erased. To see them, amend the study with an "
    "export that no longer holds that person."
)


@dataclass(frozen=True)
class Remedy:
    """One key to set in the spec."""

    label: str
    """What it does, as a command. It never holds a user's text."""
    section: tuple[str, ...]
    key: str
    value: Any
    """A list is added to the one that is there, and None takes the key out."""

    @classmethod
    def for_cells(cls, label: str, column: str, key: str, value: Any) -> Self:
        return cls(label, ("cells", column), key, value)

    def applied(self, spec: Mapping[str, Any]) -> dict[str, Any]:
        """A copy of a spec's mapping, with this remedy in it."""
        changed = section = dict(spec)
        for name in self.section:
            section[name] = dict(section.get(name) or {})
            section = section[name]
        earlier = section.pop(self.key, None)
        if self.key in ("missing", "leave_out", "accepted"):
            section[self.key] = list(dict.fromkeys([*(earlier or []), *self.value]))
        elif self.value is not None:
            section[self.key] = self.value
        return changed

    @property
    def in_the_spec(self) -> str:
        names = (name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name) for name in self.section)
        place = f"under [{'.'.join(names)}]"
        if self.value is None:
            return f"no {self.key} {place}"
        flag = f", or --{self.key}" if self.section == ("file",) and self.key in _FLAGS else ""
        return f"{self.key} = {_toml(self.value)} {place}{flag}"


@dataclass(frozen=True)
class Finding:
    """Something in a file that looks wrong. It may name units, so it never goes into a report."""

    name: str
    """Its kind and its column, by which the spec accepts it; empty if it cannot be accepted."""
    cause: str
    effect: str = ""
    remedies: tuple[Remedy, ...] = ()
    blocks: bool = False
    """Whether the import waits for a remedy."""

    @property
    def text(self) -> str:
        return f"{self.cause} {self.effect}".strip()

    @property
    def acceptance(self) -> Remedy | None:
        return Remedy("It is right as it is", ("review",), "accepted", [self.name]) if self.name else None

    @property
    def with_spec_lines(self) -> str:
        """For those who write a spec."""
        accepting = [self.acceptance] if self.acceptance and self.blocks else []
        return " ".join([self.text, *(f"{r.label}: {r.in_the_spec}." for r in (*self.remedies, *accepting))])


Remark: TypeAlias = Finding | str
"""A finding, or a sentence with a routine count."""


@dataclass(frozen=True)
class Review:
    findings: tuple[Finding, ...] = ()
    counts: tuple[str, ...] = ()

    @classmethod
    def of(cls, remarks: Iterable[Remark], accepted: Collection[str] = ()) -> Self:
        said = list(remarks)
        findings = {r.text: r for r in said if isinstance(r, Finding) and not (r.name and r.name in accepted)}
        return cls(tuple(findings.values()), tuple(dict.fromkeys(r for r in said if isinstance(r, str))))

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(finding.with_spec_lines for finding in self.findings)

    def without_naming(self, units: Collection[str]) -> "Review":
        """Only each finding's kind and column. Any sentence may quote a unit's cells without saying whose they are."""
        if not units:
            return self
        names = dict.fromkeys(finding.name for finding in self.findings)
        findings = (
            Finding(name, f"The import review had a finding{f' ({name})' * bool(name)}.", _GONE) for name in names
        )
        return Review(tuple(findings))

    def as_json(self) -> dict[str, Any]:
        return {"findings": [asdict(finding) for finding in self.findings], "counts": list(self.counts)}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any] | list[str]) -> Self:
        """A study made by version 0.1.0 holds a list of sentences."""
        if isinstance(stored, list):
            return cls(tuple(Finding("", sentence) for sentence in stored))
        findings = []
        for finding in stored["findings"]:
            remedies = tuple(Remedy(**each | {"section": tuple(each["section"])}) for each in finding["remedies"])
            findings.append(Finding(**finding | {"remedies": remedies}))
        return cls(tuple(findings), tuple(stored["counts"]))


class ReviewError(SeqannoError):
    """A refusal with remedies. Its first finding is the reason; any others may be behind it."""

    def __init__(self, *findings: Finding) -> None:
        super().__init__(*findings)
        self.findings = findings

    def __str__(self) -> str:
        return " Also: ".join(finding.with_spec_lines for finding in self.findings)


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
