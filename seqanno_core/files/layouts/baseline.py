"""The tables that supply columns to a study's records: which of them it needs, and joining them by key and time.

An HMIS export offers two dozen tables, and some of them can be joined only through another.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.cell_values import read_identifiers
from seqanno_core.files.cells.column import Column, per_cell
from seqanno_core.files.cells.declared import alike_key, case_sensitive, without_zeros
from seqanno_core.files.cells.spelling import counted, header_key, header_words, its_columns, listed
from seqanno_core.files.findings import ReviewError
from seqanno_core.files.layouts.clocks import Child, Use, choose_clock
from seqanno_core.files.layouts.declaring import apply_rules, named_columns, with_unit_column
from seqanno_core.files.layouts.import_files import Offered
from seqanno_core.files.layouts.timelines import Timeline
from seqanno_core.files.read.export_headers import (
    EPISODE,
    INSTRUMENT,
    ROW_NUMBER,
    header_among,
    header_like,
    is_bookkeeping,
)
from seqanno_core.files.read.records import PART_STEP, RowNames
from seqanno_core.files.read.table import Table
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Floats, Ints
from seqanno_core.spec import Spec


@dataclass(frozen=True)
class Baseline:
    child: Child
    key: str
    """The column by which it is joined: the unit, or an identifier that an earlier table has too."""

    @property
    def table(self) -> Table:
        return self.child.table


@dataclass(frozen=True, eq=False)
class _Link:
    """A baseline table, matched by its key to the rows of the main table."""

    baseline: Baseline
    owner: Ints
    """For each of the main table's records, its key's place among the baseline's different keys; −1 for none."""
    timelines: dict[str, Timeline | None] = field(default_factory=dict)
    """Under each header that was asked for, how its rows are chosen; None where each key has one for all times."""


@dataclass(frozen=True)
class Joined:
    """A table, and baseline tables that are asked for the columns which it lacks."""

    table: Table
    spec: Spec
    links: tuple[_Link, ...] = ()

    @classmethod
    def of(cls, table: Table, baselines: Sequence[Baseline], spec: Spec, messages: list[Message]) -> "Joined":
        joined = cls(table, spec)
        for baseline in baselines:
            owner = _match_keys(joined.column(baseline.key), baseline.table.column(baseline.key), messages)
            joined = cls(table, spec, (*joined.links, _Link(baseline, owner)))
        return joined

    def holders(self, name: str) -> list[_Link]:
        """The baseline tables that supply a column."""
        return [] if self.table.find(name) else [link for link in self.links if link.baseline.table.find(name)]

    def in_baseline(self, name: str) -> bool:
        return bool(self.holders(name))

    def known_at_entry(self, name: str) -> bool:
        """Whether a column comes from rows that stand for the time before all of a unit's records."""
        links = self.holders(name)
        clocks = [timeline.clock for link in links if (timeline := self.timeline(link, name))]
        by_record = any(link.baseline.child.kind == "repeat group" for link in links)
        return bool(links) and not by_record and all(clock is None or clock.earliest for clock in clocks)

    def has_dates(self, name: str) -> bool:
        """Whether a column comes from dated rows, so that `as_of` can give it for any moment."""
        timelines = [self.timeline(link, name) for link in self.holders(name)]
        return any(timeline and timeline.clock and timeline.clock.dated for timeline in timelines)

    def as_of(self, name: str, records: Ints, seconds: Floats, messages: list[Message]) -> Column:
        """A column as it stood at these moments, for the keys of these records."""
        columns = []
        for link in self.holders(name):
            timeline, owner = self.timeline(link, name), link.owner[records]
            if timeline and timeline.clock and timeline.clock.dated:
                match = timeline.records_at(owner, seconds)
                messages += timeline.review(owner, match)
                columns.append(timeline.column.take(match))
            else:
                columns.append(self.supplied(link, name).take(records))
        return _first_given(columns)

    def timeline(self, link: _Link, name: str) -> Timeline | None:
        """How the rows of one baseline's column are chosen; None where each key has one row for all times."""
        child = link.baseline.child
        column = child.table.column(name)
        if column.header not in link.timelines:
            key, use = child.table.column(link.baseline.key), _use_of(name, self.spec)
            several = len(key.distinct[1]) < len(key.rows)
            clock = choose_clock(self.table, self.column, child, column, use, several, self.spec)
            needed = clock or several
            link.timelines[column.header] = Timeline.of(self.table, child, key, column, clock, use) if needed else None
        return link.timelines[column.header]

    def supplied(self, link: _Link, name: str) -> Column:
        """One baseline's cell for each record."""
        timeline = self.timeline(link, name)
        return link.baseline.table.column(name).take(timeline.records_at(link.owner) if timeline else link.owner)

    def column(self, name: str) -> Column:
        if holders := self.holders(name):
            return _first_given([self.supplied(link, name) for link in holders])
        try:
            return self.table.column(name)
        except SeqannoError as error:
            if not self.links or self.table.find(name):
                raise
            tables = [link.baseline.table for link in self.links if link.baseline.child.kind != "own rows"]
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

    chosen = {each: key for each in needed if (key := _direct_key(each, read(each), table, spec))}
    for each in [each for each in needed if each not in chosen]:
        key, bridge = _find_join_key(read(each), table, offered, units_in)
        chosen = ({} if bridge is None else {bridge: unit}) | chosen | {each: key or unit}
    messages += [remark for each in chosen for remark in messages_of[each]]
    messages += [remark for each in chosen for join in each.parents for remark in join.review()]
    return [
        Baseline(Child(read(each), "repeat group" if each.same_form else "baseline"), key)
        for each, key in chosen.items()
    ]


def review_joins(joined: Joined, unit: str, names: Sequence[str], optional: str | None) -> Iterator[Message]:
    """Say where each named column came from, by which key and time, and which units have no row there.

    That is no finding for the `optional` column, the date of exit, which units that are still open lack.
    """
    who = joined.table.column(unit)
    supplied: dict[tuple[str, ...], list[str]] = {}
    described: dict[str, list[str]] = {}
    for name in filter(joined.in_baseline, names):
        holders = joined.holders(name)
        supplied.setdefault(tuple(link.baseline.table.name for link in holders), []).append(name)
        yield from _disagreements([joined.supplied(link, name) for link in holders])
        for link in holders:
            timeline = joined.timeline(link, name)
            described.setdefault(_describe(link, name, timeline, joined.table), []).append(name)
            if timeline and not (joined.spec.log and joined.has_dates(name)):  # a log's windows are reviewed instead
                yield from timeline.review(link.owner, timeline.records_at(link.owner))
    for link in joined.links:
        if link.timelines and not any(link in joined.holders(name) for name in names):  # it only leads to another
            described[_describe(link, link.baseline.key, None, joined.table)] = list(link.timelines)
    for how, columns in described.items():
        yield Message.note("tables joined", f"{how}: {', '.join(columns)}.", columns=columns)
    for files, columns in supplied.items():
        lacking = np.all([link.owner < 0 for link in joined.holders(columns[0])], axis=0)
        lacking &= who.text.notna().to_numpy()  # a row without a unit is refused later, by its number
        if lacking.any():
            units = who.text[lacking].unique()
            cause = f"{counted(len(units), 'unit has', 'units have')} no row in {' or '.join(files)}"
            effect = f"Their {listed(columns)} would be gaps."
            finding = Message.doubt("no baseline row", f"{cause}: {listed(units, 3)}.", effect, column=columns[0])
            yield Message.note("no exit row", f"{cause}.", units=len(units)) if columns == [optional] else finding
    for link in joined.links:
        table, key = link.baseline.table, link.baseline.table.column(link.baseline.key)
        if link.baseline.child.kind == "baseline" and header_like(ROW_NUMBER, [key.header]):
            cause = f"it only numbers the rows of one export, yet it joins this table to {joined.table.name}."
            effect = "Records may get someone else's values. Choose a column that names whom a row is about."
            yield key.finding("joined by row number", cause, effect)
        unused = len(key.distinct[1]) - len(np.unique(link.owner[link.owner >= 0]))
        if link.baseline.key == unit and unused:
            yield Message.note(
                "baseline rows unused",
                f"Left out: {counted(unused, 'unit', 'units')} of {table.name} that {joined.table.name} lacks.",
                units=unused,
            )


def unmatched_units(table: Table, baseline: Table, unit: str) -> pd.Series:
    """The baseline's units that the table lacks."""
    ours, theirs = table.column(unit), baseline.column(unit).distinct[1]
    return theirs[~np.isin(np.arange(len(theirs)), _places(ours, theirs))]


def _use_of(name: str, spec: Spec) -> Use:
    columns = spec.columns
    uses: dict[Use, list[str | None]] = {
        "span": [spec.log.entry, spec.log.exit] if spec.log else [],
        "trait": [*columns.groups, *columns.cluster_parts, columns.weight],
        "state": [*columns.state],
    }
    return next(
        (use for use, names in uses.items() if header_key(name) in map(header_key, filter(None, names))), "record"
    )


def _describe(link: _Link, name: str, timeline: Timeline | None, records: Table) -> str:
    """The start of a sentence on one join: its tables, its key, and which of a key's rows is taken."""
    table = link.baseline.table
    source, target = table.name, records.name
    if link.baseline.child.kind == "own rows":
        source, target = f"the baseline rows of {table.name}", "its records"
        if instrument := header_among(INSTRUMENT, table.frame.columns):
            forms = table.column(instrument).text[table.column(name).text.notna()].dropna().unique()
            source = f"instrument {listed(forms)} of {table.name}" if len(forms) else source
    taking = f", taking {timeline.clock.said}" if timeline and timeline.clock else ""
    return f'Joined {source} to {target} by "{link.baseline.key}"{taking}'


def _direct_key(offered: Offered, wanted: Table, table: Table, spec: Spec) -> str | None:
    """The unit, or a key that is finer: the submission of a repeat group's row, or one of a person's several stays."""
    unit = spec.columns.unit_name if offered.has(*spec.columns.unit_parts) else None
    if offered.same_form and not table.row_names.parts:  # stacked exports may use the same keys for different rows
        for header in filter(is_bookkeeping, wanted.frame.columns):
            keys = wanted.frame[header]
            if header in table.frame.columns and keys.notna().all() and (keys.is_unique or not unit):
                return header
    stay = header_among(EPISODE, wanted.frame.columns)
    if unit and stay and table.find(stay) and not spec.log:  # a log's dates tell the stays apart
        return stay if wanted.frame[stay].nunique() > len(wanted.column(unit).distinct[1]) else unit
    return unit


def _find_join_key(
    wanted: Table, table: Table, offered: Sequence[Offered], units_in: Callable[[Offered], int]
) -> tuple[str | None, Offered | None]:
    """How to join a table that lacks the unit: its own key, and a table of units with that key if the main one lacks
    it.
    """
    for place, header in enumerate(wanted.frame.columns):
        named_as_key = place == 0 or header_words(header)[-1:] == ["id"]
        if named_as_key and not header_like(ROW_NUMBER, [header]) and wanted.frame[header].is_unique:
            if table.find(header):
                return header, None
            if bridges := [each for each in offered if each.has(header) and units_in(each)]:
                return header, max(bridges, key=units_in)
    return None, None


def _first_given(columns: list[Column]) -> Column:
    """Each unit's cell from the first table that has the unit, so that two cohorts may have a table each."""
    if len(columns) == 1:
        return columns[0]
    text, rows = columns[0].text, columns[0].rows
    for number, column in enumerate(columns[1:], 1):
        wanted = (rows == 0) & (column.rows > 0)
        text, rows = text.mask(wanted, column.text), np.where(wanted, column.rows + number * PART_STEP, rows)
    names = RowNames(parts=tuple(column.file for column in columns))
    return replace(columns[0], file="The baseline", values=text, rows=rows, row_names=names)


def _disagreements(columns: list[Column]) -> Iterator[Message]:
    used = _first_given(columns)
    for column in columns[1:]:
        if (differs := ((column.text != used.text) & column.text.notna()).to_numpy()).any():
            cause = f"in {column.rows_of(differs)} it differs from the same column of an earlier baseline table."
            yield column.finding("two baselines", cause, "The earlier one is used; give the right one first.")


def _match_keys(ours: Column, theirs: Column, messages: list[Message]) -> Ints:
    """For each of our cells, its place among their different keys, or −1. Near misses in zeros or case are findings."""
    read_identifiers(theirs)
    (codes, identifiers), keys = ours.distinct, theirs.distinct[1]
    found = _places(ours, keys)
    but_for_zeros = (found < 0) & without_zeros(identifiers).isin(without_zeros(keys)).to_numpy()
    ignore_zeros = (ours.remedy("Ignore leading zeros", "leading_zeros", "ignored"),) * bool(but_for_zeros.any())
    if (found < 0).all():
        cause = (
            f'{theirs.file} has none of the units of {ours.file}: column "{theirs.header}" holds '
            f"{listed(keys.head(3))} against {listed(identifiers.head(3))}."
        )
        effect = "Write identifiers the same way in both, leading zeros included."
        raise ReviewError(Message("baseline zeros", cause, effect, ignore_zeros, "fail"))
    if ignore_zeros:
        cause = f"{listed(identifiers[but_for_zeros], 3)} is in {theirs.file} only with other leading zeros."
        messages.append(ours.finding("baseline zeros", cause, "Those units get nothing from it.", *ignore_zeros))
    if ours.rules.letter_case is None:
        spelled = pd.Series(keys.array.take(found, allow_fill=True))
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
