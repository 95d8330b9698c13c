"""Rolling the notes in each window up into one text and one value, and the way back from that text to single notes."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise
from statistics import mean

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from seqanno_core.files.cells.cell_values import Values
from seqanno_core.files.cells.column import Column
from seqanno_core.files.cells.long_text import arrow_text, join_by_group
from seqanno_core.method.trajectories import Floats, Ints, Mask
from seqanno_core.spec.layout import Aggregate

_OPENING = re.compile(r"^\[(\d{4}-\d\d-\d\d)\] ", re.MULTILINE)


@dataclass(frozen=True)
class Windows:
    """Every unit's windows, in order, and the notes in them, in order of unit and time."""

    unit: Ints
    stage: Ints
    notes: Ints
    """Positions in the log of the notes that count."""
    home: Ints
    """The window of each of those notes."""

    @cached_property
    def contacts(self) -> Ints:
        return np.bincount(self.home, minlength=len(self.unit))

    def summary(self, values: Floats, how: str) -> Floats:
        """The max, mean, sum, first, last or var of each window's values; NaN where it has none."""
        groups = pd.Series(values[self.notes]).groupby(self.home)
        summary = groups.sum(min_count=1) if how == "sum" else groups.agg(how)
        return summary.reindex(range(len(self.unit))).to_numpy()

    def first_note(self, preferred: Mask | None = None) -> Ints:
        """Each window's first note in the log, or its first preferred one; −1 where it has no note."""
        first = np.full(len(self.unit), -1)
        first[self.home[::-1]] = self.notes[::-1]
        if preferred is not None:
            chosen = np.flatnonzero(preferred[self.notes])[::-1]
            first[self.home[chosen]] = self.notes[chosen]
        return first

    def origins(self, columns: dict[str, Column], values: dict[str, Values]) -> dict[str, Column]:
        """For each window, the cell that a message about it points to: a blank one, if it has one."""
        return {
            stored: column.take(self.first_note(pd.isna(values[stored])))
            for stored, column in columns.items()
            if stored != "text"
        }

    def carrying(self) -> "Windows":
        """The same windows, where one without contact is read from the unit's last note before it, if it has one."""
        last_place = self.contacts.cumsum() - 1  # of the latest note so far, which may be another unit's
        borrows = (self.contacts == 0) & (last_place >= 0) & (self.unit[self.home[last_place]] == self.unit)
        notes, home = (
            np.append(self.notes, self.notes[last_place[borrows]]),
            np.append(self.home, np.flatnonzero(borrows)),
        )
        order = np.argsort(home, kind="stable")
        return Windows(self.unit, self.stage, notes[order], home[order])

    def with_contact(self) -> "Windows":
        """Only the windows that hold a note."""
        kept = self.contacts > 0
        return Windows(self.unit[kept], self.stage[kept], self.notes, (kept.cumsum() - 1)[self.home])

    def since_contact(self) -> Ints:
        """How many windows back the latest contact lies; of use only where the unit has had one."""
        places = np.arange(len(self.unit))
        return places - np.maximum.accumulate(np.where(self.contacts > 0, places, 0))

    def previous(self, values: np.ndarray, at_first: float = np.nan) -> Floats:
        """Each window's value from the window before it; `at_first` for a unit's first, and after one it missed."""
        follows = (np.diff(self.unit, prepend=-1) == 0) & (np.diff(self.stage, prepend=-1) == 1)
        return np.where(follows, np.roll(values, 1), at_first)

    def text(self, openings: pa.Array, texts: Values | None) -> Values:
        """Each window's notes in order. `openings` has the words that start each of `notes`, such as its date."""
        return join_by_group(openings, texts, self.notes, self.contacts)

    def dated_text(self, moments: np.ndarray, texts: Values | None) -> Values:
        """Each window's notes in order, each after its date in brackets."""
        days = pa.array(moments[self.notes].astype("datetime64[D]")).cast(pa.large_string())
        closing = arrow_text("]" if texts is None else "] ")
        return self.text(pc.binary_join_element_wise(arrow_text("["), days, closing, arrow_text("")), texts)


def time_order(unit: Ints, moments: np.ndarray, contents: list[Values]) -> Ints:
    """Notes by unit and time. Ties go by content, so that the order of the file's rows changes nothing."""
    keys = [pa.array(key, from_pandas=True) for key in (unit, moments, *contents)]
    table = pa.table(keys, names=[str(i) for i in range(len(keys))])
    return pc.sort_indices(table, [(name, "ascending") for name in table.column_names]).to_numpy().astype(np.int64)


def split_notes(text: str, window_days: float) -> list[str]:
    r"""The notes that `Windows.dated_text` joined. A quoted date that is out of order or out of the window starts none.

    >>> split_notes("[2024-03-02] Met.\n[2023-12-01] (quoted)\n[2024-03-09] Signed.", 30)
    ['[2024-03-02] Met.\n[2023-12-01] (quoted)', '[2024-03-09] Signed.']
    """
    starts: list[int] = []
    days: list[date] = []
    for opening in _OPENING.finditer(text):
        with suppress(ValueError):
            day = date.fromisoformat(opening[1])
            if not days or (days[-1] <= day and (day - days[0]).days < window_days):
                starts.append(opening.start())
                days.append(day)
    edges = [0, *starts[1:], len(text)]
    return [text[start:end].removesuffix("\n") for start, end in pairwise(edges)]


def roll_up_labels(labels: Sequence[float], how: Aggregate, highest: float) -> float:
    """A window's label from those of its notes.

    NaN is "cannot tell". One such note leaves the window undecided, unless no label of it could change the result.

    >>> roll_up_labels([1, math.nan], "max", highest=4), roll_up_labels([4, math.nan], "max", highest=4)
    (nan, 4)
    """
    if how == "last":
        return labels[-1]
    if how == "max" and highest in labels:
        return highest
    if any(map(math.isnan, labels)):
        return math.nan
    if how == "max":
        return max(labels)
    return math.fsum(labels) if how == "sum" else mean(labels)
