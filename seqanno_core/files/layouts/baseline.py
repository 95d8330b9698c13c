"""Baseline tables, which have one row per unit: which of them a study needs, and joining their columns to its table.

An HMIS export offers two dozen tables, and some of them can be joined only through another.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.cell_values import read_identifiers
from seqanno_core.files.cells.column import Column, per_cell
from seqanno_core.files.cells.declared import alike_key, case_sensitive, without_zeros
from seqanno_core.files.cells.spelling import counted, header_words, its_columns, listed
from seqanno_core.files.findings import ReviewError
from seqanno_core.files.layouts.declaring import apply_rules, named_columns, with_unit_column
from seqanno_core.files.layouts.import_files import Offered
from seqanno_core.files.read.records import PART_STEP, RowNames
from seqanno_core.files.read.table import Table
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Ints
from seqanno_core.spec import Spec


@dataclass(frozen=True)
class Baseline:
    table: Table
    key: str
    """The column by which it is joined: the unit, or an identifier that an earlier table has too."""


@dataclass(frozen=True)
class _Link:
    """A baseline table, matched to the rows of the main table."""

    baseline: Baseline
    match: Ints
    """The baseline's record for each of the main table's; −1 for none."""

    def column(self, name: str) -> Column:
        return self.baseline.table.column(name).take(self.match)


@dataclass(frozen=True)
class Joined:
    """A table, and baseline tables that are asked for the columns which it lacks."""

    table: Table
    links: tuple[_Link, ...] = ()

    @classmethod
    def of(cls, table: Table, baselines: Sequence[Baseline], messages: list[Message]) -> "Joined":
        joined = cls(table)
        for baseline in baselines:
            match = _match_rows(joined.column(baseline.key), baseline.table.column(baseline.key), messages)
            joined = cls(table, (*joined.links, _Link(baseline, match)))
        return joined

    def holders(self, name: str) -> list[_Link]:
        """The baseline tables that supply a column."""
        return [] if self.table.find(name) else [link for link in self.links if link.baseline.table.find(name)]

    def in_baseline(self, name: str) -> bool:
        return bool(self.holders(name))

    def column(self, name: str) -> Column:
        if holders := self.holders(name):
            return _first_given(holders, name)
        try:
            return self.table.column(name)
        except SeqannoError as error:
            if not self.links or self.table.find(name):
                raise
            tables = [link.baseline.table for link in self.links]
            others = (f"It is not in {each.name} either. {its_columns(each.frame.columns)}" for each in tables)
            raise SeqannoError(error.messages[0].within(after=" ".join(others))) from None


def choose_baselines(table: Table, offered: Sequence[Offered], spec: Spec, messages: list[Message]) -> list[Baseline]:
    """The baseline tables to join: those that were given, and those that hold a column which the table lacks.

    Each comes after the table that it is joined through.
    """
    if not spec.columns.unit:
        if any(each.given for each in offered):
            raise SeqannoError("A baseline table is joined by whom each row is about. Name that column.")
        return []
    unit, messages_of = spec.columns.unit_name, {each: list[Message]() for each in offered}

    @cache
    def read(each: Offered) -> Table:
        found = apply_rules(each.read(), spec, messages_of[each])
        return with_unit_column(found, spec) if each.has(*spec.columns.unit_parts) else found

    def units_in(each: Offered) -> int:
        """0 unless it has one row a unit."""
        usable = each.has(*spec.columns.unit_parts) and len(each.read().rows) and read(each).column(unit).text.is_unique
        return len(read(each).rows) if usable else 0

    needed = [each for each in offered if each.given]
    for name in named_columns(spec):
        holders = [each for each in offered if each.has(name)]
        if not table.find(name) and holders and not set(holders) & set(needed):
            best = max(holders, key=units_in)
            needed += [each for each in holders if each.has(*best.headers) and best.has(*each.headers)]

    chosen = {each: unit for each in needed if each.has(*spec.columns.unit_parts)}
    for each in [each for each in needed if each not in chosen]:
        key, bridge = _find_join_key(read(each), table, offered, units_in)
        chosen = ({} if bridge is None else {bridge: unit}) | chosen | {each: key or unit}
    messages += [remark for each in chosen for remark in messages_of[each]]
    return [Baseline(read(each), key) for each, key in chosen.items()]


def review_joins(joined: Joined, unit: str, names: Sequence[str], optional: str | None) -> Iterator[Message]:
    """Say where each named column came from, and which units have no row there.

    That is no finding for the `optional` column, the date of exit, which units that are still open lack.
    """
    who = joined.table.column(unit)
    supplied: dict[tuple[str, ...], list[str]] = {}
    for name in filter(joined.in_baseline, names):
        supplied.setdefault(tuple(link.baseline.table.name for link in joined.holders(name)), []).append(name)
        yield from _disagreements(joined.holders(name), name)
    for files, columns in supplied.items():
        source = " or ".join(files)
        yield Message.note("columns joined", f"From {source}: {', '.join(columns)}.", columns=columns)
        lacking = np.all([link.match < 0 for link in joined.holders(columns[0])], axis=0)
        lacking &= who.text.notna().to_numpy()  # a row without a unit is refused later, by its number
        if lacking.any():
            units = who.text[lacking].unique()
            cause = f"{counted(len(units), 'unit has', 'units have')} no row in {source}"
            effect = f"Their {listed(columns)} would be gaps."
            finding = Message.doubt("no baseline row", f"{cause}: {listed(units, 3)}.", effect, column=columns[0])
            yield Message.note("no exit row", f"{cause}.", units=len(units)) if columns == [optional] else finding
    for link in joined.links:
        table = link.baseline.table
        if link.baseline.key == unit and (unused := len(table.rows) - len(np.unique(link.match[link.match >= 0]))):
            yield Message.note(
                "baseline rows unused",
                f"Left out: {counted(unused, 'unit', 'units')} of {table.name} that {joined.table.name} lacks.",
                units=unused,
            )


def unmatched_units(table: Table, baseline: Table, unit: str) -> pd.Series:
    """The baseline's units that the table lacks."""
    ours, theirs = table.column(unit), baseline.column(unit).text
    return theirs[~np.isin(np.arange(len(theirs)), _places(ours, theirs))].dropna()


def _find_join_key(
    wanted: Table, table: Table, offered: Sequence[Offered], units_in: Callable[[Offered], int]
) -> tuple[str | None, Offered | None]:
    """How to join a table that lacks the unit: its own key, and a table of units with that key if the main one lacks
    it.
    """
    for place, header in enumerate(wanted.frame.columns):
        named_as_key = place == 0 or header_words(header)[-1:] == ["id"]
        if named_as_key and wanted.frame[header].is_unique:
            if table.find(header):
                return header, None
            if bridges := [each for each in offered if each.has(header) and units_in(each)]:
                return header, max(bridges, key=units_in)
    return None, None


def _first_given(holders: list[_Link], name: str) -> Column:
    """Each unit's cell from the first table that has the unit, so that two cohorts may have a table each."""
    columns = [link.column(name) for link in holders]
    if len(columns) == 1:
        return columns[0]
    text, rows = columns[0].text, columns[0].rows
    for number, column in enumerate(columns[1:], 1):
        wanted = (rows == 0) & (column.rows > 0)
        text, rows = text.mask(wanted, column.text), np.where(wanted, column.rows + number * PART_STEP, rows)
    names = RowNames(parts=tuple(column.file for column in columns))
    return replace(columns[0], file="The baseline", values=text, rows=rows, row_names=names)


def _disagreements(holders: list[_Link], name: str) -> Iterator[Message]:
    used = _first_given(holders, name) if len(holders) > 1 else None
    for column in (link.column(name) for link in holders[1:]):
        if used and (differs := ((column.text != used.text) & column.text.notna()).to_numpy()).any():
            cause = f"in {column.rows_of(differs)} it differs from the same column of an earlier baseline table."
            yield column.finding("two baselines", cause, "The earlier one is used; give the right one first.")


def _match_rows(ours: Column, theirs: Column, messages: list[Message]) -> Ints:
    """The baseline's row for each of our cells; −1 for none. Near misses in zeros or letter case are findings."""
    read_identifiers(theirs)
    theirs.refuse(theirs.text.duplicated().to_numpy(), "is there twice. Keep one baseline row for each unit.")
    codes, identifiers = ours.distinct
    found = _places(ours, theirs.text)
    but_for_zeros = (found < 0) & without_zeros(identifiers).isin(without_zeros(theirs.text)).to_numpy()
    ignore_zeros = (ours.remedy("Ignore leading zeros", "leading_zeros", "ignored"),) * bool(but_for_zeros.any())
    if (found < 0).all():
        cause = (
            f'{theirs.file} has none of the units of {ours.file}: column "{theirs.header}" holds '
            f"{listed(theirs.text.head(3))} against {listed(identifiers.head(3))}."
        )
        effect = "Write identifiers the same way in both, leading zeros included."
        raise ReviewError(Message("baseline zeros", cause, effect, ignore_zeros, "fail"))
    if ignore_zeros:
        cause = f"{listed(identifiers[but_for_zeros], 3)} is in {theirs.file} only with other leading zeros."
        messages.append(ours.finding("baseline zeros", cause, "Those units get nothing from it.", *ignore_zeros))
    if ours.rules.letter_case is None:
        spelled = pd.Series(theirs.text.array.take(found, allow_fill=True))
        by_case = (spelled != identifiers) & (spelled.str.lower() == identifiers.str.lower())
        if by_case.any():
            cause = f"{listed(identifiers[by_case], 3)} is in {theirs.file} only in another letter case."
            effect = "It gets that row, which is someone else's if capitals tell identifiers apart."
            messages.append(
                ours.finding("baseline case", cause, effect, ours.remedy("Keep them apart", "letter_case", "matters"))
            )
    return per_cell(found, codes, -1)


def _places(column: Column, theirs: pd.Series) -> Ints:
    """The position among `theirs` of each of the column's different identifiers; −1 for none.

    One that is not there as typed may match in another letter case, if only one does and it is no generated key.
    """
    ours, theirs = alike_key(column.distinct[1], column.rules), alike_key(theirs, column.rules)
    found = _exact_places(ours, theirs)
    if column.rules.letter_case is None and (found < 0).any():
        loosely = _exact_places(ours.str.lower(), theirs.str.lower())
        found = np.where((found < 0) & ~case_sensitive(ours), loosely, found)
    return found


def _exact_places(wanted: pd.Series, offered: pd.Series) -> Ints:
    single = offered.dropna().drop_duplicates(keep=False)
    return np.append(single.index, -1)[pd.Index(single).get_indexer(wanted)].astype(np.int64)
