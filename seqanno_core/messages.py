"""What seqanno has to say, as data: refusals, findings in a file, the results of checks, and notes on an estimate.

Code and tests go by a message's `code` and `fields`, never by its wording. The wording that it carries suits Python and
the command line. Where that names a key of the spec or a command, pages/widgets/advice.py has a page's own, by code.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

Status = Literal["pass", "warn", "fail"]
SEVERITY: tuple[Status, ...] = ("pass", "warn", "fail")

_FLAGS = ("encoding", "decimal", "dates", "sheet", "stack")
"""The keys of [file] that are options on the command line too."""
_LISTS_THAT_GROW = ("missing", "leave_out", "accepted", "known_before")


def grade(warn: bool, fail: bool = False) -> Status:
    return "fail" if fail else "warn" if warn else "pass"


def worst(*statuses: Status) -> Status:
    return max(statuses, key=SEVERITY.index, default="pass")


@dataclass(frozen=True)
class Remedy:
    """One key to set in the spec. A page offers it as a button, and a terminal prints it as a line of TOML."""

    label: str
    """What it does, as a command. It never holds a user's text."""
    section: tuple[str, ...]
    """The path of the key's section; empty for a key at the top."""
    key: str
    """The key to set."""
    value: Any
    """None takes the key out. A list of missing, left-out, accepted or confirmed names adds to the present one."""

    @classmethod
    def for_cells(cls, label: str, column: str, key: str, value: Any) -> Self:
        """A rule for one column's cells."""
        return cls(label, ("cells", column), key, value)

    def applied(self, spec: Mapping[str, Any]) -> dict[str, Any]:
        """A copy of a spec's mapping, with this remedy in it."""
        changed = section = dict(spec)
        for name in self.section:
            section[name] = dict(section.get(name) or {})
            section = section[name]
        earlier = section.pop(self.key, None)
        if self.key in _LISTS_THAT_GROW:
            section[self.key] = list(dict.fromkeys([*(earlier or []), *self.value]))
        elif self.value is not None:
            section[self.key] = self.value
        return changed

    @property
    def in_the_spec(self) -> str:
        """What to write, and where."""
        names = (name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name) for name in self.section)
        place = f"under [{'.'.join(names)}]" if self.section else "at the top"
        if self.value is None:
            return f"no {self.key} {place}"
        flag = f", or --{self.key}" if self.section == ("file",) and self.key in _FLAGS else ""
        return f"{self.key} = {_toml(self.value)} {place}{flag}"


@dataclass(frozen=True)
class Message:
    """One thing that seqanno says, and what can be done about it."""

    code: str
    """Its kind, in a few plain words. It stays the same when the wording changes."""
    cause: str
    """What is so."""
    effect: str = ""
    """What follows from that, or how far it reaches."""
    remedies: tuple[Remedy, ...] = ()
    """The settings that would help."""
    status: Status = "warn"
    """A routine count or note passes, a doubt warns, and a refusal fails."""
    advice: str = ""
    """What to do, in words."""
    fields: Mapping[str, Any] = field(default_factory=dict, compare=False)
    """The facts behind the wording, by name."""
    name: str = ""
    """What a spec calls this finding in order to accept it; empty if it cannot be accepted."""
    examples: tuple[str, ...] = ()
    """Lines that may name units: for the study's own staff, never the report."""

    @classmethod
    def note(cls, code: str, cause: str, /, **fields: Any) -> Self:
        """Something that is worth knowing and calls for no action."""
        return cls(code, cause, status="pass", fields=fields)

    @classmethod
    def doubt(cls, code: str, cause: str, effect: str, /, *remedies: Remedy, column: str | None = None) -> Self:
        """Something in a file that looks wrong, but that the user may accept as it is."""
        if column is None:
            return cls(code, cause, effect, remedies, name=code)
        return cls(code, cause, effect, remedies, fields={"column": column}, name=f"{code}: {column}")

    @classmethod
    def refusal(cls, code: str, cause: str, advice: str = "", /, **fields: Any) -> Self:
        """The reason why a step cannot be taken."""
        return cls(code, cause, status="fail", advice=advice, fields=fields)

    @property
    def text(self) -> str:
        """The whole wording, without the settings."""
        return " ".join(filter(None, [self.cause, self.advice, self.effect]))

    @property
    def blocks(self) -> bool:
        """Whether the step waits for a remedy."""
        return self.status == "fail"

    @property
    def acceptance(self) -> Remedy | None:
        """The setting which says that nothing is wrong, if there is one."""
        return Remedy("It is right as it is", ("review",), "accepted", [self.name]) if self.name else None

    @property
    def with_spec_lines(self) -> str:
        """The whole wording with each setting, for those who write a spec."""
        accepting = [self.acceptance] if self.acceptance and self.blocks else []
        return " ".join([self.text, *(f"{r.label}: {r.in_the_spec}." for r in (*self.remedies, *accepting))])

    def within(self, before: str = "", after: str = "") -> Self:
        """The same message, with a sentence on its context before or after it."""
        return replace(self, cause=f"{before} {self.cause}".strip(), effect=f"{self.effect} {after}".strip())


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
