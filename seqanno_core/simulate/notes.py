"""A simulated outreach log with one row per dated note. The number of contacts in a month is the action.

A month's outcome is the mean of its notes, or the last note before a month without any, and leavers count as lost. So
the true difference holds neither the effect of looking more often nor that of keeping clients longer.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import softmax

from seqanno_core.method.trajectories import Floats, Ints, Mask
from seqanno_core.simulate.simulated import ROLLOUTS, Simulated, pick, unit_names
from seqanno_core.spec import CURRENT_PRACTICE

WINDOWS, WINDOW_DAYS = 3, 30
CUTS = [1, 3, 5]
POLICY = "more contacts"

_MOST_CONTACTS = 6
_PHRASES = np.array(
    [
        ["Declined to talk.", "Short greeting, nothing more.", "Took water; did not want services."],
        ["Talked about shelter options.", "Asked how to replace an ID card.", "Agreed to meet again next week."],
        ["Came to the benefits appointment.", "Brought documents for the housing form.", "Saw the clinic nurse."],
        ["Housing application sent in.", "Viewed a room and accepted it.", "Moved into a transitional bed."],
    ]
)
_PLACES = np.array(["At the station.", "In the park.", "At the drop-in centre.", "By phone.", "Outside the library."])
_GUIDE = """Rate each note, and give the average.
0: no engagement.
1: talks about needs or plans.
2: keeps an appointment or gathers documents.
3: applies for, or accepts, housing."""


@dataclass(frozen=True)
class _Window:
    """One month. Arrays are units × the most contacts there can be."""

    present: Mask
    made: Mask
    progress: Ints
    silver: Floats


def outreach_notes(units: int = 400, seed: int = 0, effect: float = 0.1) -> Simulated:
    """Clients who are followed for up to three months from their first contact.

    Each band of contact raises progress by about `effect` in its month, and by as much in the next.
    """
    rng = np.random.default_rng(seed)
    need, age = _clients(units, rng)
    months = list(_follow(need, age, 0, effect, rng))
    entered = np.datetime64("2024-01-08") + rng.integers(0, 240, units).astype("timedelta64[D]")
    closed = entered + np.timedelta64(1, "D") * (WINDOW_DAYS * sum(month.present for month in months) - 1)
    clients, frames = unit_names("N", units), []
    for number, month in enumerate(months):
        unit, contact = np.nonzero(month.made)
        day = np.where((number == 0) & (contact == 0), 0, rng.integers(0, WINDOW_DAYS, len(unit)))
        progress = month.progress[month.made]
        phrases = _PHRASES[progress, rng.integers(0, _PHRASES.shape[1], len(unit))]
        notes = {
            "client": clients[unit],
            "date": (entered[unit] + (number * WINDOW_DAYS + day).astype("timedelta64[D]")).astype(str),
            "closed_on": closed[unit].astype(str),
            "age": age[unit],
            "need": need[unit],
            "note": np.char.add(np.char.add(rng.choice(_PLACES, len(unit)), " "), phrases),
            "llm_progress": month.silver[month.made],
            "progress": progress,
        }
        frames.append(pd.DataFrame(notes))
    table = pd.concat(frames).sort_values(["date", "client"], kind="stable", ignore_index=True)
    spec = {
        "leaving": "lost",
        "columns": {"unit": "client", "state": ["age", "need"], "silver": ["llm_progress"], "text": "note"},
        "log": {
            "date": "date",
            "window_days": WINDOW_DAYS,
            "windows": WINDOWS,
            "exit": "closed_on",
            "cuts": list(CUTS),
            "silver": "mean",
            "reward": "mean",
            "empty_windows": "carry",
        },
        "reward": {"name": "progress", "kind": "number", "min": 0, "max": 3},
        "names": {"unit": "client", "stage": "month"},
        "annotation": {"guide": _GUIDE},
        "policy": [{"name": POLICY, "kind": "shift", "by": 1}],
    }
    return Simulated(table, spec, "progress", {CURRENT_PRACTICE: _value(0, effect), POLICY: _value(1, effect)})


def _clients(units: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    return rng.integers(1, 6, units), rng.integers(19, 71, units)


def _follow(
    need: Ints, age: Ints, shift: int, effect: float, rng: np.random.Generator, leave: bool = True
) -> Iterator[_Window]:
    """Workers respond to need and to last month's silver label, so both confound; silver flatters frequent contact."""
    units, bands = len(need), np.arange(len(CUTS) + 1)
    present, last_silver, last_band = np.ones(units, bool), np.zeros(units), np.zeros(units)
    for number in range(WINDOWS):
        scores = np.array([0.0, 0.5, 0.4, 0.1]) + np.outer(0.15 * (need - 3) + 0.1 * last_silver, bands - 1.5)
        if number == 0:  # a client enters by being contacted
            scores[:, 0] = -np.inf
        band = np.minimum(pick(softmax(scores, axis=1), rng) + shift, len(CUTS))
        contacts = np.where(present & (band > 0), np.array([0, *CUTS])[band] + rng.integers(0, 2, units), 0)
        made = np.arange(_MOST_CONTACTS) < contacts[:, None]
        level = 0.6 - 0.2 * (need - 3) + 0.006 * (age - 45) + effect * (band + last_band) + rng.normal(0, 0.5, units)
        progress = np.clip(np.rint(level[:, None] + rng.normal(0, 0.6, made.shape)), 0, 3).astype(np.int64)
        silver = np.clip(np.rint(progress + 0.12 * band[:, None] + rng.normal(0, 0.45, made.shape)), 0, 3)
        yield _Window(present, made, progress, silver)
        last_silver = np.where(contacts > 0, (silver * made).sum(axis=1) / np.maximum(contacts, 1), last_silver)
        last_band = band
        present = present & (rng.random(units) > leave * (0.08 + 0.02 * need - 0.02 * band))


@cache
def _value(shift: int, effect: float) -> float:
    """The outcome summed over the months, had nobody left."""
    rng, total, last_note = np.random.default_rng(0), 0.0, np.zeros(ROLLOUTS)
    for month in _follow(*_clients(ROLLOUTS, rng), shift, effect, rng, leave=False):
        contacts = month.made.sum(axis=1)
        mean = (month.progress * month.made).sum(axis=1) / np.maximum(contacts, 1)
        total += np.where(contacts > 0, mean, last_note).mean()
        last_note = np.where(contacts > 0, month.progress[:, 0], last_note)  # a month's notes are alike, so any will do
    return float(total)
