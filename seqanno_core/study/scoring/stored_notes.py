"""A study's notes, one by one. A log's windows are taken apart again, since their length would tell the action."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.files.layouts.placebo import placebo_columns
from seqanno_core.files.layouts.rollup import Windows
from seqanno_core.files.layouts.window_notes import single_notes
from seqanno_core.files.layouts.windows import Calendar
from seqanno_core.method.trajectories import Floats, Ints
from seqanno_core.spec import Spec
from seqanno_core.spec.layout import Log


@dataclass(frozen=True)
class StoredNotes:
    notes: pd.Series
    """Missing where there is no text."""
    windows: Windows
    """The panel's rows, with the notes that each is read from."""
    day: Floats | None = None
    """In a log, each note's date as a number of days."""

    def by_record(self, values: Floats, spec: Spec) -> Floats:
        return self.windows.summary(values, spec.log.silver if spec.log else "mean")


def stored_notes(panel: Panel, spec: Spec) -> StoredNotes:
    rows = panel.rows
    unit, stage, texts = rows["unit_index"].to_numpy(), rows["stage_index"].to_numpy(), rows["text"].fillna("")
    if not spec.log:
        each = np.arange(len(rows))
        return StoredNotes(texts.mask(texts == ""), Windows(unit, stage, each, each))
    notes: list[str | None] = []
    days: list[int] = []
    homes: list[int] = []
    for place, (text, carried) in enumerate(zip(texts, _carried(rows), strict=True)):
        for day, note in _dated_notes(text, spec.log.window_days):
            notes.append(note or None)
            days.append(day)
            homes.append(-1 - place if carried else place)
    return _without_copies(pd.Series(notes, dtype="str"), np.array(days, float), np.array(homes, np.int64), unit, stage)


def looking_columns(panel: Panel, found: StoredNotes, scores: Floats, spec: Spec, log: Log) -> dict[str, Floats]:
    """The placebo that an import would have made of these scores, for the check on more looks."""
    read, rows = found.windows, panel.rows
    if found.day is None or not ("note_age" in rows or log.reward in ("max", "sum") or not spec.columns.action):
        return {}
    fresh = ~_carried(rows)[read.home]
    own = Windows(read.unit, read.stage, read.notes[fresh], read.home[fresh])
    unit, stage = own.unit[own.home], own.stage[own.home]
    # The day of entry is not stored. This is the latest that fits, and exact where the first note starts the count.
    entry = pd.Series(found.day - stage * log.window_days).groupby(unit).transform("min").to_numpy()
    calendar = Calendar(stage, np.bincount(own.unit), unit, found.day - entry, log.window_days)
    return placebo_columns([scores], own, read, spec, log.reward, calendar)


def _carried(rows: pd.DataFrame) -> np.ndarray:
    """The windows without contact that show the last note before them."""
    return (rows["note_age"] > 0).to_numpy(bool) if "note_age" in rows else np.zeros(len(rows), bool)


def _dated_notes(text: str, window_days: int) -> list[tuple[int, str]]:
    r"""Each note of a window without its date, and that date as a number of days. A log without text has dates alone.

    >>> _dated_notes("[1970-01-02] Met.\n[1970-01-09] Rang.", 30), _dated_notes("[1970-01-02]", 30)
    ([(1, 'Met.'), (8, 'Rang.')], [])
    """
    parts = (note.removeprefix("[").partition("] ") for note in single_notes(text, window_days))
    return [(int(np.datetime64(day, "D").astype(np.int64)), note) for day, dated, note in parts if dated]


def _without_copies(notes: pd.Series, days: Floats, homes: Ints, unit: Ints, stage: Ints) -> StoredNotes:
    """A carried note, whose home is negative, is the last of the notes before it and not one of its own."""
    own = homes >= 0
    latest = np.cumsum(own) - 1
    windows = Windows(unit, stage, latest, np.where(own, homes, -1 - homes))
    return StoredNotes(notes[own].reset_index(drop=True), windows, days[own])
