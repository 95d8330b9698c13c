"""The placebo of a log: how far the number of notes alone moves a window's rolled-up silver label.

The highest of more notes is higher, and a window without notes scores a fixed value. Shuffling each unit's own notes
over its windows keeps those effects of the number of contacts, and removes what happened when. Where
units change with time alone, it also matters how early or late a window's notes lie, which their number affects.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from seqanno_core.files.layouts.rollup import Windows
from seqanno_core.files.layouts.windows import Calendar
from seqanno_core.method.random_stream import RandomStream
from seqanno_core.method.screening import left_by
from seqanno_core.method.trajectories import Floats
from seqanno_core.spec import Spec

_MOST_SHUFFLES = 20
"""The most shuffles that are averaged."""
_NOTES_SHUFFLED = 500_000
"""A long log gets fewer shuffles, so that about this many notes are shuffled in all."""
_DRIFT_STANDARD_ERRORS = 2.8
"""A drift over time counts only if it is more than this many standard errors from 0."""
_FEWEST_UNITS = 20
"""The drift is estimated only from at least this many units that have several notes."""


def placebo_columns(
    silver: list[Floats], windows: Windows, read: Windows, spec: Spec, rollup: str, calendar: Calendar
) -> dict[str, Floats]:
    """`rolled_silver`, rolled up as gold is; and `placebo`, how far the number of notes lifts it above the unit's mean.

    `read` are the windows with the notes that they are read from, carried ones included.
    """
    scored = [_on_reward_scale(column, spec) for column in silver if not np.isnan(column).all()]
    if not scored:
        return {}
    notes = pd.DataFrame(np.column_stack(scored)).mean(axis=1).to_numpy()
    owner = read.unit[read.home]
    unit_mean = pd.Series(notes[read.notes]).groupby(owner).mean().reindex(read.unit).to_numpy()
    unit_mean = np.nan_to_num(unit_mean, nan=float(np.nanmean(notes)))
    if rollup == "max":
        shuffled = _highest_when_shuffled(notes, read)
    else:
        shuffled = unit_mean * (read.contacts if rollup == "sum" else 1)
    if rollup in ("mean", "last") or len(read.notes) > len(windows.notes):
        middle = (read.stage + 0.5) * calendar.window_days
        lateness = read.summary(calendar.day, "last" if rollup == "last" else "mean") - middle
        shuffled = shuffled + _drift(notes, calendar) * np.nan_to_num(lateness)

    def completed(summary: Floats) -> Floats:
        return np.where(read.contacts == 0, spec.empty_reward, np.where(np.isnan(summary), unit_mean, summary))

    return {"rolled_silver": completed(read.summary(notes, rollup)), "placebo": completed(shuffled) - unit_mean}


def _drift(notes: Floats, calendar: Calendar) -> float:
    """How far silver moves in a day with time alone; 0 unless that is beyond chance.

    It is the slope on the day within units, given the contacts so far and those in the note's own window, so that what
    contact does stays out of it. Notes after the last window count too.
    """
    every = pd.DataFrame({"unit": calendar.unit, "day": calendar.day, "silver": notes})[calendar.day >= 0]
    every = every.sort_values("day", kind="stable")
    every["earlier"] = every.groupby("unit")["day"].rank()
    every["alongside"] = every.groupby(["unit", every["day"] // calendar.window_days])["day"].transform("size")
    every = every.dropna()
    by_unit = every.groupby("unit")
    if np.count_nonzero(by_unit.size() > 1) < _FEWEST_UNITS:
        return 0.0
    within = every.drop(columns="unit") - by_unit.transform("mean")
    day, change = left_by(within[["earlier", "alongside"]].to_numpy(), within[["day", "silver"]].to_numpy()).T
    if day @ day < 1e-6:
        return 0.0
    slope = day @ change / (day @ day)
    se = np.linalg.norm(np.bincount(every["unit"], day * (change - slope * day))) / (day @ day)
    return float(slope) if abs(slope) > _DRIFT_STANDARD_ERRORS * se + 1e-9 else 0.0


def _highest_when_shuffled(notes: Floats, windows: Windows) -> Floats:
    owner, stream = windows.unit[windows.home], RandomStream(0)
    shuffles = [
        replace(windows, notes=windows.notes[np.argsort(owner + stream.random(len(owner)), kind="stable")])
        for _ in range(np.clip(_NOTES_SHUFFLED // len(owner), 1, _MOST_SHUFFLES))
    ]
    return (
        pd.DataFrame(np.column_stack([shuffle.summary(notes, "max") for shuffle in shuffles])).mean(axis=1).to_numpy()
    )


def _on_reward_scale(silver: Floats, spec: Spec) -> Floats:
    """Silver that is plainly on another scale, such as 0 to 100 for 0 to 4, is stretched onto the reward's."""
    low, high = spec.reward.bounds
    least, most = np.nanmin(silver), np.nanmax(silver)
    if not np.isfinite(high - low) or least == most or low <= np.nanmean(silver) <= high:
        return silver
    return low + (silver - least) * (high - low) / (most - least)
