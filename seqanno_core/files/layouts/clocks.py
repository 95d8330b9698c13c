"""When a child table's rows were recorded, on one scale with the records that they are joined to.

The scale is the best that both tables have: dates, a stage, events and instances, or only which rows are from entry.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from seqanno_core.files.cells.column import Column, per_cell
from seqanno_core.files.cells.dates import holds_dates, read_dates
from seqanno_core.files.cells.levels import natural_order
from seqanno_core.files.cells.numbers import parse_numbers
from seqanno_core.files.cells.spelling import header_key, header_words, level_key, listed
from seqanno_core.files.layouts.events import ranks_of
from seqanno_core.files.layouts.repeat_groups import borrowed_headers
from seqanno_core.files.read import export_headers as tools
from seqanno_core.files.read.export_headers import header_among
from seqanno_core.files.read.table import Table
from seqanno_core.method.trajectories import Floats, Mask
from seqanno_core.spec import Spec

Use = Literal["state", "trait", "span", "record"]
"""What a column is to a study: known before each action; one value a unit, such as its group; the unit's date of entry
or exit; or part of one record, such as its action or its score."""

DAY = 86_400.0
"""Dates are compared in seconds."""
LATE_IN_THE_DAY = DAY - 2
"""When a record without a time of day is taken to be, so that the day's other forms count as before it."""
_LAST_OF_THE_DAY = DAY - 1
"""When a row is taken to be that may tell the result of its day's contact, and so must count as after it."""
_AFTER_ALL = 1e18
"""Later than any date or event."""
_INSTANCES_AN_EVENT = 1e7
"""More than a table has rows, so that an event and an instance make one number."""
_MOSTLY_FILLED = 0.8
"""A date that is on fewer of a form's rows is one of its questions, and not when it was filled in."""
_ABOUT_ANOTHER_TIME = {
    *("birth", "birthdate", "born", "dob", "next", "due", "planned", "scheduled", "previous", "last", "since", "onset"),
    *("created", "updated", "deleted", "export", "exported", "submission", "timestamp"),
}
"""Words in the header of a date that does not say when its row's facts were true."""


@dataclass(frozen=True)
class Child:
    """A table that supplies columns to the records."""

    table: Table
    kind: Literal["baseline", "repeat group", "own rows"] = "baseline"
    """Whether it stands alone, is from the same form as the records, or was set aside from their own table."""
    event: str | None = None
    ranks: dict[str, float] = field(default_factory=dict)
    """For rows that were set aside: the header that names their occasion, and each occasion's place in time."""


@dataclass(frozen=True)
class Clock:
    """A time for each record and for each row of a child table; NaN where there is none."""

    ours: Floats
    theirs: Floats
    said: str
    """Which row a record takes, to complete "taking …"."""
    exact: bool = False
    """Whether only a row of the record's very time will do, rather than the latest up to then."""
    earliest: bool = False
    """Whether only each unit's first row counts."""
    dated: bool = False
    doubt: str = ""
    """Why the times may not show what came first."""


def choose_clock(
    records: Table, find: Callable[[str], Column], child: Child, column: Column, use: Use, several: bool, spec: Spec
) -> Clock | None:
    """The clock for one `column` of a child; None if its rows have no time, or hold what is true at all times.

    `find` gives the records' columns, and `several` says whether any key has more than one row.
    """
    if use == "span":
        return None
    timing = _Timing(records, find, child, column, use, spec)
    if child.kind == "own rows":
        clock = timing.of_own_rows()
    elif timing.collection_stage or (timing.collection_date and (several or timing.from_hmis_file)):
        clock = timing.of_collection_stages(several)
    elif several or child.kind == "repeat group":
        clock = timing.by_stage() or timing.by_dates(guess_ours=child.kind == "repeat group")
    else:
        clock = None
    if clock is None or use != "trait" or clock.earliest:
        return clock
    first = replace(clock, said="each unit's earliest row", earliest=True, exact=False, dated=False, doubt="")
    return first if _is_state(column, spec) else replace(first, ours=np.full(len(clock.ours), _AFTER_ALL))


def date_headers(table: Table, rows: Mask, without: Collection[str] = ()) -> list[str]:
    """The columns that may say when these rows were filled in."""
    found = []
    for header, cells in table.frame[table.readable_headers()].items():
        ruled_out = header in without or _ABOUT_ANOTHER_TIME & set(header_words(header))
        if not ruled_out and rows.any() and cells[rows].notna().mean() >= _MOSTLY_FILLED:
            found += [header] if holds_dates(table.column(header)) else []
    return found


def seconds_of(moments: np.ndarray) -> Floats:
    """Since 1970; NaN for a gap."""
    return (moments.astype("M8[s]") - np.datetime64("1970-01-01", "s")) / np.timedelta64(1, "s")


def as_records(seconds: Floats) -> Floats:
    """Records' times, with those that give only a day put late in it."""
    return np.where(seconds % DAY == 0, seconds + LATE_IN_THE_DAY, seconds)


def instances_of(table: Table) -> Floats:
    """Each row's number among the repeats of its form; NaN where the form does not repeat."""
    header = header_among(tools.INSTANCE, table.frame.columns)
    return parse_numbers(table.column(header))[0] if header else np.full(len(table.rows), np.nan)


def _is_state(column: Column, spec: Spec) -> bool:
    return header_key(column.header) in map(header_key, spec.columns.state)


@dataclass(frozen=True)
class _Timing:
    """The ways of timing one column of a child table."""

    records: Table
    find: Callable[[str], Column]
    child: Child
    column: Column
    use: Use
    spec: Spec

    @property
    def filled(self) -> Mask:
        return self.column.text.notna().to_numpy()

    @property
    def from_hmis_file(self) -> bool:
        return header_among(tools.EXPORT, self.child.table.frame.columns) is not None

    @property
    def collection_stage(self) -> str | None:
        return header_among(tools.COLLECTION_STAGE, self.child.table.frame.columns)

    @property
    def collection_date(self) -> str | None:
        """The date of a row about one of a person's stays. That of entry marks the table of the stays themselves."""
        headers = self.child.table.frame.columns
        if self.use == "state" and header_key(self.column.header) in tools.DATED_BY_ITSELF:
            return self.column.header
        about_stays = self.collection_stage or header_among(tools.EPISODE, headers)
        return header_among((*tools.ENTRY_DATE, *tools.COLLECTION_DATE), headers) if about_stays else None

    @property
    def named_date(self) -> Column | None:
        """The records' date, if the spec names one."""
        name = self.spec.log.date if self.spec.log else self.spec.columns.stage
        if not name or self.spec.wide or header_key(name) == header_key(self.column.header):
            return None
        column = self.find(name)
        return column if self.spec.log or holds_dates(column) else None

    def by_stage(self) -> Clock | None:
        """For a child that has the records' stage too."""
        name, table = self.spec.columns.stage, self.child.table
        if not (name and self.records.find(name) and table.find(name)) or self.named_date:
            return None
        ours, theirs = self.records.column(name), table.column(name)
        keys = [[level_key(text) for text in each.distinct[1]] for each in (ours, theirs)]
        stages = sorted({*keys[0], *keys[1]})
        order = natural_order(stages) or range(len(stages))
        place = {stages[index]: float(rank) for rank, index in enumerate(order)}
        times = [
            per_cell([place[key] for key in own], each.distinct[0], np.nan)
            for own, each in zip(keys, (ours, theirs), strict=True)
        ]
        return Clock(times[0], times[1], f'the row with the same "{theirs.header}"', exact=True)

    def by_dates(self, guess_ours: bool, their_date: str | None = None) -> Clock | None:
        """Where a form has several dates, a record is put at its earliest and a child's row at its latest."""
        table, shared, named = self.child.table, borrowed_headers(self.child.table), self.named_date
        if named and named.header in shared:  # the child's rows were sent with the record, under the same date
            their_date = named.header
        ours = [named] if named else []
        if guess_ours and not named:
            ours = self._likely_dates(shared)
        if not ours:
            return None
        headers = [their_date] if their_date else date_headers(table, self.filled, shared)
        headers = [header for header in headers if header == ours[0].header] or headers
        if not headers:
            return None
        our_times = np.fmin.reduce([as_records(seconds_of(read_dates(each))) for each in ours])
        their_times = np.fmax.reduce([seconds_of(read_dates(table.column(header))) for header in headers])
        theirs_said, ours_said = listed(headers), listed(each.header for each in ours)
        if self.use == "record":
            said = f"the row whose {theirs_said} is the day of the record's {ours_said}"
            return Clock(our_times // DAY, their_times // DAY, said, exact=True)
        moment = "the start of each window" if self.spec.log else f"the record's {ours_said}"
        return Clock(our_times, their_times, f"the latest row whose {theirs_said} is not after {moment}", dated=True)

    def _likely_dates(self, without: Collection[str]) -> list[Column]:
        """The records' columns of dates; only those that change within a unit, if any does."""
        records = self.records
        dates = list(map(records.column, date_headers(records, np.ones(len(records.rows), bool), without)))
        unit = records.column(self.spec.columns.unit_name).distinct[0]
        return [each for each in dates if each.text.groupby(unit).nunique().max() > 1] or dates

    def of_collection_stages(self, several: bool) -> Clock | None:
        """For rows that were collected at entry, at updates and at exit. Undated records get only those from entry."""
        table, stage, date = self.child.table, self.collection_stage, self.collection_date
        at_entry = np.full(len(table.rows), header_key(date or "") in tools.ENTRY_DATE)
        if stage:
            codes, texts = table.column(stage).distinct
            at_entry = per_cell([bool(tools.AT_ENTRY.fullmatch(text)) for text in texts], codes, False)
        if not several and (at_entry.all() or self.use == "record" or (self.use == "trait" and not stage)):
            return None
        if date and self.use != "trait" and (clock := self.by_dates(False, date)):
            later = np.where(at_entry, clock.theirs, clock.theirs // DAY * DAY + _LAST_OF_THE_DAY)
            return clock if clock.exact else replace(clock, theirs=later)
        if self.use == "record" or (several and not at_entry.any()):
            return self.by_stage()
        always = np.full(len(self.records.rows), _AFTER_ALL)
        if not at_entry.any():
            doubt = f'Its "{stage or date}" shows that these rows are from after entry, and the records have no dates.'
            return Clock(always, np.zeros(len(at_entry)), "each unit's only row", earliest=True, doubt=doubt)
        times = seconds_of(read_dates(table.column(date))) if date else np.zeros(len(at_entry))
        said = f'the first row whose "{stage}" is entry' if stage else f'the row with the first "{date}"'
        undated_last = np.nan_to_num(times, nan=_AFTER_ALL)
        return Clock(always, np.where(at_entry, undated_last, np.nan), said, earliest=True)

    def of_own_rows(self) -> Clock | None:
        """For the other forms of the records' own table: by their dates if they repeat, else by event and instance."""
        table, child, filled = self.child.table, self.child, self.filled
        instances = instances_of(table)
        repeats = bool((~np.isnan(instances[filled])).any())
        changes = table.column(self.spec.columns.unit_name).text[filled].duplicated().any()
        if (repeats or (changes and self.spec.log)) and (clock := self.by_dates(guess_ours=True)):
            return clock
        ours, theirs = np.zeros(len(self.records.rows)), np.zeros(len(filled))
        if child.event:
            ours, theirs = (ranks_of(each.column(child.event), child.ranks) for each in (self.records, table))
        holds_throughout = (theirs[filled] < ours.min()).all() or not child.event
        if self.use == "record":
            holds_throughout = not (child.event and np.isin(theirs[filled], ours).any())
        if holds_throughout and not changes and not (repeats and not child.event):
            return None
        if not (child.event or repeats):
            return None
        named = [child.event, header_among(tools.INSTANCE, table.frame.columns) if repeats else None]
        by, exact = " and ".join(f'"{header}"' for header in named if header), self.use == "record"
        said = f"the row with the same {by}" if exact else f"the latest row that is not after the record by {by}"
        if not repeats:
            return Clock(ours, theirs, said, exact)
        doubt = "Each form numbers its own repeats, so the same number need not mean the same occasion."
        return Clock(
            ours * _INSTANCES_AN_EVENT + np.nan_to_num(instances_of(self.records), nan=1),
            theirs * _INSTANCES_AN_EVENT + np.nan_to_num(instances),
            said,
            exact,
            doubt=doubt if np.isin(theirs[filled], ours).any() else "",
        )
