"""Which of a child table's rows each record takes: the one with its key, and the latest that is not after it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from seqanno_core.files.cells.column import Column
from seqanno_core.files.cells.spelling import counted, header_words, listed
from seqanno_core.files.layouts.clocks import Child, Clock, Use
from seqanno_core.files.read.table import Table
from seqanno_core.messages import Message, Remedy
from seqanno_core.method.trajectories import Floats, Ints, Mask

_FEW_KINDS = 12
"""A column with more values than this measures something, and does not name kinds of row."""


@dataclass(frozen=True)
class Timeline:
    """The values of one column of a child table, each with its key and its time."""

    column: Column
    clock: Clock | None
    use: Use
    entries: pd.DataFrame = field(repr=False)
    """`key`, `time` and the child's `record`, in order of time. No two have the same key and time."""
    keys_with_values: Ints = field(repr=False)
    clashes: Mask = field(repr=False)
    """The child's rows that are passed over, since another of the same key and time says otherwise."""

    @classmethod
    def of(cls, records: Table, child: Child, key: Column, column: Column, clock: Clock | None, use: Use) -> "Timeline":
        """Refuses rows that disagree, unless they have times and most of those are clear."""
        owner, value = key.distinct[0], column.distinct[0]
        times = np.zeros(len(owner)) if clock is None else clock.theirs
        rows = pd.DataFrame({"key": owner, "time": times, "value": value, "record": np.arange(len(owner))})
        # Without times, a blank may be the earlier answer. A table's own rows are blank because they hold other forms.
        if clock or child.kind == "own rows":
            rows = rows[value >= 0].dropna()
        if clock and clock.earliest:
            rows = rows[rows["time"] == rows.groupby("key")["time"].transform("min")]
        clashing = rows.groupby(["key", "time"])["value"].transform("nunique") > 1
        clashes = np.isin(np.arange(len(owner)), rows["record"][clashing])
        if clashing.any() and (clock is None or 2 * clashing.sum() > len(rows)):
            _refuse_clash(records, child.table, key, column, rows[clashing], clock is not None, use)
        entries = rows[~clashing].drop_duplicates(["key", "time"]).sort_values("time")
        return cls(column, clock, use, entries.drop(columns="value"), np.unique(owner[value >= 0]), clashes)

    def records_at(self, owner: Ints, times: Floats | None = None) -> Ints:
        """The child's record for each of these keys, at the records' own times or at those given; −1 for none."""
        if times is None:
            times = np.zeros(len(owner)) if self.clock is None else self.clock.ours
        asked = pd.DataFrame({"key": owner, "time": times, "place": np.arange(len(owner))}).dropna()
        tolerance = 0.0 if self.clock and self.clock.exact else None
        found = pd.merge_asof(asked.sort_values("time"), self.entries, on="time", by="key", tolerance=tolerance)
        match = np.full(len(owner), -1)
        match[found["place"]] = found["record"].fillna(-1)
        return match

    def review(self, owner: Ints, match: Ints) -> Iterator[Message]:
        """Findings on a join in which records with the keys `owner` took the child's records `match`."""
        column, clock = self.column, self.clock
        if clock is None:
            return
        if clock.doubt:
            effect = f"{clock.doubt} A value may be from after the action. If so, give both tables a column of dates."
            yield column.finding("joined without dates", f"each record takes {clock.said}.", effect)
        if self.clashes.any():
            cause = f"{column.rows_of(self.clashes)} give different values for one unit at one time."
            yield column.finding("values at one time", cause, "None of them is used. Correct any that is a slip.")
        if self.use == "record":
            unused = np.setdiff1d(self.entries["record"], match)
            if len(unused):
                cause = f"no record has the time of {column.row_names.several(column.rows[unused])}."
                yield column.finding("rows without record", cause, "Their values are not used. Check their times.")
        elif lacking := int(((match < 0) & np.isin(owner, self.keys_with_values)).sum()):
            cause = f"{counted(lacking, 'record gets', 'records get')} no value by taking {clock.said}."
            effect = "They have a gap, since the unit's other rows may be from after the action."
            yield column.finding("no earlier row", cause, effect)


def _refuse_clash(
    records: Table, table: Table, key: Column, column: Column, rows: pd.DataFrame, timed: bool, use: Use
) -> None:
    """Say what would tell the rows apart. They may all be right, so none is to be deleted."""
    if use == "span":
        advice = "If people enrol more than once, choose the column that names each enrolment as the unit."
    elif timed:
        advice = "Give each kind of row a column of its own, or choose one kind."
    else:
        advice = (
            "Nothing says which came before the action. Give this table the records' stage under the same header, or "
            "give both tables dates."
        )
    remedies: list[Remedy] = []
    if use != "span" and (kinds := _column_of_kinds(table, column, rows)):
        names = sorted(kinds.distinct[1])
        advice += f' Column "{kinds.header}" tells them apart; its first kind is {listed(names[:1])}.'
        if not records.find(kinds.header):  # the rule would hold for the records too
            remedies.append(kinds.remedy("Use only the first kind of row", "leave_out", names[1:]))
    again = rows["record"][rows.duplicated(["key", "time"])]
    problem = f'is there twice{" at one time" * timed}, with another value of "{column.header}". {advice}'
    key = replace(key, file=column.file, rows=column.rows, row_names=column.row_names)  # it may be a parent's
    key.refuse(np.isin(np.arange(len(key.rows)), again), problem, remedies=remedies)


def _column_of_kinds(table: Table, column: Column, rows: pd.DataFrame) -> Column | None:
    """A column of few values that differs between all the rows of one key and time, and that several keys share."""
    for header in table.readable_headers():
        if header != column.header and header_words(header)[-1:] != ["id"]:
            codes = pd.factorize(table.frame[header].astype("str"))[0]
            apart = not rows.assign(kind=codes[rows["record"]]).duplicated(["key", "time", "kind"]).any()
            if apart and codes.min() >= 0 and codes.max() < min(_FEW_KINDS, len(rows) / 2):
                return table.as_written(header)
    return None
