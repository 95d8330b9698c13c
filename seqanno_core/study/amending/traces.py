"""What a study holds of a unit outside its own rows, and the same texts without it.

That is its identifier, wherever someone wrote it; the names of levels that nobody else has; and words from its cells
that the import review's remedies copied into the spec.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from duckdb import DuckDBPyConnection as Connection

from seqanno_core.files.cells.spelling import header_key, level_key
from seqanno_core.files.layouts.column_roles import role_of, stored_names
from seqanno_core.files.layouts.panel_types import Names
from seqanno_core.spec import Spec
from seqanno_core.study.store.ledger import Definition, Ledger
from seqanno_core.study.store.row_versions import RECORDS
from seqanno_core.study.store.schema import quoted

ERASED = "(erased)"
_NUMBER = re.compile(r"[+-]?[\d.,]*")
_ORDINARY = re.compile(r".{0,3}|[^\W\d]+|[1-9]\d{3}")
"""Identifiers that a text may hold in another sense: very short ones, single words, and numbers below 10,000."""
_HOLD_LEVELS = ("state", "group", "cluster")
_NOT_LEVELS = ("name", "kind", "test", "column")
"""The keys of a policy whose values are the spec's own words, or a column's name."""


@dataclass(frozen=True)
class Traces:
    unit: str
    spellings: tuple[str, ...]
    """Its identifier, and those that the spec's rules turn into it."""
    levels: Mapping[str, str]
    """The levels that only it has, by their `level_key`, each with the name that takes its place."""
    gaps: frozenset[str]
    """By `header_key`, the columns of numbers in which its cell may have held words."""

    @classmethod
    def of(cls, connection: Connection, ledger: Ledger, unit: str, places: Mapping[int, int]) -> Self:
        """`places` has the unit's index in each edition that holds it."""
        own: set[str] = set()
        shared: set[str] = set()
        gaps: set[str] = set()
        spellings = [unit]
        for edition, definition in enumerate(each.definition for each in ledger.editions):
            index, spec = places.get(edition, -1), definition.spec
            for level, only_theirs in _levels(connection, definition, index):
                (own if only_theirs else shared).add(level_key(level))
            gaps |= _gaps(connection, definition, index)
            for name, rules in spec.cells.items():
                if header_key(name) == header_key(spec.columns.unit_name):
                    spellings += [written for written, meant in rules.replace.items() if meant == unit]
        words = sorted(level for level in own - shared if not _NUMBER.fullmatch(level))
        revision = ledger.revision + 1  # keeps the names apart from those of an earlier erasure
        levels = {level: f"(erased {revision}.{number})" for number, level in enumerate(words, 1)}
        return cls(unit, tuple(dict.fromkeys(spellings)), levels, frozenset(gaps))

    def text(self, written: str) -> str:
        """Without the identifier, unless that could as well be an ordinary word or number."""
        return _replaced(written, [name for name in self.spellings if not _ORDINARY.fullmatch(name)])

    def title(self, written: str) -> str:
        """Without the identifier or its levels, for a short name that someone gave to something."""
        return _replaced(self.text(written), list(self.levels))

    def names(self, names: Names) -> Names:
        stages, actions = (list(map(self._level, levels)) for levels in (names.stages, names.actions))
        return names.model_copy(update={"stages": stages, "actions": actions})

    def spec(self, spec: Spec, *, present: bool) -> Spec:
        """In an earlier spec its levels are renamed. The `present` one also stops listing its stages."""
        draft = spec.model_dump(mode="json")
        draft |= {key: _each_text(draft[key], self._level) for key in ("actions", "stages", "prices") if key in draft}
        if present and spec.stages:
            draft["stages"] = [stage for stage in spec.stages if self._level(stage) == stage]
        draft["policy"] = self._policies(draft["policy"])
        draft["cells"] = {column: self.rules(column, rules) for column, rules in draft.get("cells", {}).items()}
        draft["annotation"]["guide"] = self.text(spec.annotation.guide)
        return Spec.model_validate(draft)

    def rules(self, column: str, rules: Mapping[str, Any]) -> dict[str, Any]:
        """A column's rules for cells. Where words that count as missing may be theirs, all words count as missing."""
        kept = dict(rules)
        for key in {"missing", "leave_out"} & kept.keys():
            kept[key] = [value for value in rules[key] if not self._is_theirs(value)]
        if "replace" in kept:
            kept["replace"] = dict(pair for pair in rules["replace"].items() if not any(map(self._is_theirs, pair)))
        numbers = [value for value in kept.get("missing", []) if _NUMBER.fullmatch(value)]
        if header_key(column) in self.gaps and numbers != kept.get("missing", []):
            kept |= {"missing": numbers, "other_text": "missing"}
        return kept

    def entry(self, summary: str, details: dict[str, Any]) -> tuple[str, dict[str, Any]]:
        """A history entry. It may name a file or a policy, and that of an import repeats the spec's rules for cells."""
        redacted = _each_text(details, self.text)
        if "choices" in details:
            redacted["choices"] = {}
            for dotted, value in details["choices"].items():
                section, _, key = dotted.rpartition(".")
                rules = self.rules(section.removeprefix("cells."), {key: value})
                redacted["choices"] |= {f"{section}.{name}": rule for name, rule in rules.items()}
        return re.sub("“.*?”", lambda name: self.title(name[0]), self.text(summary)), redacted

    def remove_mentions(self, connection: Connection, table: str, column: str) -> None:
        for (written,) in connection.execute(f"SELECT DISTINCT {column} FROM {table} WHERE {column} <> ''").fetchall():
            if (without := self.text(written)) != written:
                connection.execute(f"UPDATE {table} SET {column} = ? WHERE {column} = ?", [without, written])

    def notes_naming(self, connection: Connection, ledger: Ledger) -> int:
        """How many of the other units' records have its identifier in their text."""
        edition = ledger.definition.edition
        if _ORDINARY.fullmatch(self.unit) or "text" not in RECORDS.columns(connection, edition):
            return 0
        table = RECORDS.rows(connection, edition, ["unit", "text"])
        query = f"SELECT text FROM {table} WHERE unit <> $unit AND contains(lower(text), lower($unit))"
        return sum(self.text(note) != note for (note,) in connection.execute(query, {"unit": self.unit}).fetchall())

    def _level(self, name: str) -> str:
        return self.levels.get(level_key(name), name)

    def _is_theirs(self, value: str) -> bool:
        return self.text(self._level(value)) != value

    def _policies(self, policies: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """A policy is often called after its level."""
        redacted: list[dict[str, Any]] = []
        for number, policy in enumerate(policies, 1):
            settings = {key: _each_text(value, self._level) for key, value in policy.items() if key not in _NOT_LEVELS}
            name = self.title(policy["name"])
            if name != policy["name"] and name.casefold() in (
                each["name"].casefold() for each in (*policies, *redacted)
            ):
                name += f" {number}"
            redacted.append(policy | settings | {"name": name})
        return redacted


def _each_text(value: Any, change: Callable[[str], str]) -> Any:
    """JSON with every text changed, the keys of nested tables included."""
    if isinstance(value, dict):
        return {change(key): _each_text(each, change) for key, each in value.items()}
    if isinstance(value, list):
        return [_each_text(each, change) for each in value]
    return change(value) if isinstance(value, str) else value


def _replaced(text: str, words: list[str]) -> str:
    """Whole words only, in any letter case."""
    either = "|".join(map(re.escape, sorted(words, key=len, reverse=True)))
    return re.sub(rf"(?<![^\W_])({either})(?![^\W_])", ERASED, text, flags=re.IGNORECASE) if words else text


def _levels(connection: Connection, definition: Definition, index: int) -> list[tuple[str, bool]]:
    """Each action, stage and category of an edition, and whether only the unit at `index` has it."""
    types, names = RECORDS.columns(connection, definition.edition), definition.names
    numbered = {"action_index": names.actions, "stage_index": names.stages}
    worded = [name for name, kind in types.items() if kind == "VARCHAR" and role_of(name) in _HOLD_LEVELS]
    found = []
    for column in [*numbered, *worded]:
        table = RECORDS.rows(connection, definition.edition, ["unit", column])
        query = f"SELECT {quoted(column)}, bool_and(unit_index = ?) FROM {table} WHERE unit IS NOT NULL GROUP BY 1"
        for value, only_theirs in connection.execute(query, [index]).fetchall():
            if value is not None:
                found.append((numbered[column][value] if column in numbered else value, only_theirs))
    return found


def _gaps(connection: Connection, definition: Definition, index: int) -> set[str]:
    """Where values are carried forward or rolled up, a gap no longer shows, so any column of numbers counts."""
    types, spec = RECORDS.columns(connection, definition.edition), definition.spec
    carried = {header_key(name) for name, rules in spec.cells.items() if rules.carry}
    gaps = set()
    for stored, name in stored_names(spec, None).items():
        if types.get(stored, "VARCHAR") != "VARCHAR":
            table = RECORDS.rows(connection, definition.edition, [stored])
            query = f"SELECT bool_or(? OR {quoted(stored)} IS NULL) FROM {table} WHERE unit_index = ?"
            hidden = bool(spec.log or spec.turns) or header_key(name) in carried
            if connection.execute(query, [hidden, index]).fetchall() == [(True,)]:
                gaps.add(header_key(name))
    return gaps
