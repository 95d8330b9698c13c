"""A study's notes one by one, and its rows and spec with their scores, as an import of those would have made them.

A log's windows are taken apart again, since their length would tell a model the action.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.files.layouts.placebo import placebo_columns
from seqanno_core.files.layouts.rollup import Windows, split_notes
from seqanno_core.files.layouts.windows import Calendar
from seqanno_core.method.trajectories import Floats, Ints
from seqanno_core.spec import Spec
from seqanno_core.spec.layout import Log

LOOKING = ("rolled_silver", "placebo")
"""The stored columns that the check on more looks reads."""
_LEAST_SHARE_WITH_VARIANCE = 0.5
"""A model's variances become the study's `silver_variance` only if most scores come with one."""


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
        for day, note in _dated_notes(text, spec.log.days):
            notes.append(note or None)
            days.append(day)
            homes.append(-1 - place if carried else place)
    return _without_copies(pd.Series(notes, dtype="str"), np.array(days, float), np.array(homes, np.int64), unit, stage)


def with_scores(
    panel: Panel, spec: Spec, column: str, found: StoredNotes, answers: pd.DataFrame, *, again: bool
) -> tuple[Panel, Spec]:
    """`answers` has a row for each of the notes that were `found`. A column of the same name is replaced.

    Where the same model and prompt score it `again`, a record that fails this time keeps its score.
    """
    scores, doubts = answers["score"].to_numpy(), answers["variance"].to_numpy()
    alone = spec.columns.silver in ([], [column])
    named = spec.columns.silver_variance
    more: dict[str, Floats] = {}
    if named == doubt_column(column) or (alone and not named and _mostly_given(doubts, scores)):
        named, more["silver_variance"] = doubt_column(column), found.windows.summary(doubts, "mean")
    elif spec.log and alone and not named:
        more["silver_variance"] = found.windows.summary(scores, "var")
    if spec.log and (alone or LOOKING[0] not in panel.rows):
        more |= _looking_columns(panel, found, scores, spec, spec.log)
    silver = list(dict.fromkeys([*spec.columns.silver, column]))
    columns = spec.columns.model_copy(update={"silver": silver, "silver_variance": named})
    spec = spec.model_copy(update={"columns": columns})
    by_name, fresh = silver_of(panel), found.by_record(scores, spec)
    by_name[column] = np.where(np.isnan(fresh), by_name[column], fresh) if again else fresh
    return with_silver(replace(panel, rows=panel.rows.assign(**more)), spec, by_name), spec


def with_silver(panel: Panel, spec: Spec, by_name: dict[str, Floats]) -> Panel:
    """With the spec's silver columns in its order, and in a log the previous window's as state."""
    names, silver = panel.names, spec.columns.silver
    columns = {f"silver_{i}": by_name[name] for i, name in enumerate(silver)}
    state = names.state
    if spec.log and spec.log.history:
        state = state[: len(state) - len(names.silver)]
        no_notes = np.zeros(0, np.int64)
        windows = Windows(panel.rows["unit_index"].to_numpy(), panel.rows["stage_index"].to_numpy(), no_notes, no_notes)
        for place, name in enumerate(silver, len(state)):
            columns[f"state_{place}"] = windows.previous(by_name[name])
        state = [*state, *(f"previous {name}" for name in silver)]
    names = names.model_copy(update={"silver": silver, "state": state})
    return replace(panel, rows=panel.rows.assign(**columns), names=names)


def silver_of(panel: Panel) -> dict[str, Floats]:
    return {name: panel.rows[f"silver_{i}"].to_numpy(float) for i, name in enumerate(panel.names.silver)}


def doubt_column(column: str) -> str:
    """The name of the column that holds a score's variance."""
    return f"{column}_variance"


def _looking_columns(panel: Panel, found: StoredNotes, scores: Floats, spec: Spec, log: Log) -> dict[str, Floats]:
    """The placebo that an import would have made of these scores, for the check on more looks."""
    read, rows = found.windows, panel.rows
    if found.day is None or not ("note_age" in rows or log.reward in ("max", "sum") or not spec.columns.action):
        return {}
    fresh = ~_carried(rows)[read.home]
    own = Windows(read.unit, read.stage, read.notes[fresh], read.home[fresh])
    unit, stage = own.unit[own.home], own.stage[own.home]
    # The day of entry is not stored. This is the latest that fits, and exact where the first note starts the count.
    entry = pd.Series(found.day - stage * log.days).groupby(unit).transform("min").to_numpy()
    calendar = Calendar(stage, np.bincount(own.unit), unit, found.day - entry, log.days)
    return placebo_columns([scores], own, read, spec, log.reward, calendar)


def _carried(rows: pd.DataFrame) -> np.ndarray:
    """The windows without contact that show the last note before them."""
    return (rows["note_age"] > 0).to_numpy(bool) if "note_age" in rows else np.zeros(len(rows), bool)


def _dated_notes(text: str, window_days: float) -> list[tuple[int, str]]:
    r"""Each note of a window without its date, and that date as a number of days. A log without text has dates alone.

    >>> _dated_notes("[1970-01-02] Met.\n[1970-01-09] Rang.", 30), _dated_notes("[1970-01-02]", 30)
    ([(1, 'Met.'), (8, 'Rang.')], [])
    """
    parts = (note.removeprefix("[").partition("] ") for note in split_notes(text, window_days))
    return [(int(np.datetime64(day, "D").astype(np.int64)), note) for day, dated, note in parts if dated]


def _without_copies(notes: pd.Series, days: Floats, homes: Ints, unit: Ints, stage: Ints) -> StoredNotes:
    """A carried note, whose home is negative, is the last of the notes before it and not one of its own."""
    own = homes >= 0
    latest = np.cumsum(own) - 1
    windows = Windows(unit, stage, latest, np.where(own, homes, -1 - homes))
    return StoredNotes(notes[own].reset_index(drop=True), windows, days[own])


def _mostly_given(doubts: Floats, scores: Floats) -> bool:
    return bool(np.isfinite(doubts).sum() > _LEAST_SHARE_WITH_VARIANCE * np.isfinite(scores).sum())
