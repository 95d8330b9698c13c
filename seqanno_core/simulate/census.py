"""A simulated caseload with no action to compare: how many are housed, where a language model is too hopeful."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

from seqanno_core.simulate.simulated import ROLLOUTS, Simulated, pick, stacked, unit_names
from seqanno_core.spec import CURRENT_PRACTICE

QUARTERS = 3
SITES = {"central": (0.45, 0.0), "harbour": (0.3, -0.6), "north": (0.17, 0.5), "west": (0.08, 0.0)}
"""Each site's share of the clients, and its advantage."""

_OUTSIDE, _HOPEFUL, _HOUSED = range(3)
_NOTES = np.array(
    [
        ["Still sleeping by the station.", "Met at the usual doorway; took a blanket.", "Tent moved on again."],
        ["Has a flat viewing next week.", "Offered a room, and is thinking it over.", "On the list for a flat."],
        ["Visited at the new flat.", "Paying rent; asked about furniture.", "Has keys to a room of their own."],
    ]
)
_SILVER_ODDS = np.array([-2.5, 0.8, 2.0])
"""The model takes the hope of a home for a home."""


def housing_census(units: int = 1200, seed: int = 0) -> Simulated:
    """Whether each client is housed, quarter by quarter and site by site."""
    frames = _quarters(units, np.random.default_rng(seed))
    spec = {
        "horizon": 1,
        "columns": {"unit": "client", "stage": "quarter", "text": "note", "silver": ["llm"], "groups": ["site"]},
        "reward": {"name": "housed", "kind": "binary"},
        "annotation": {"guide": "1 if the client now sleeps in a home of their own, else 0.", "order": "any"},
        "names": {"unit": "client", "stage": "quarter"},
    }
    return Simulated(stacked(frames), spec, "housed", {CURRENT_PRACTICE: _truth()})


def _quarters(units: int, rng: np.random.Generator) -> list[pd.DataFrame]:
    shares, advantage = np.array(list(SITES.values())).T
    site = pick(np.tile(shares, (units, 1)), rng)
    outlook, frames = advantage[site] + rng.normal(size=units), []
    for quarter in range(QUARTERS):
        housed = rng.random(units) < expit(outlook - 2.2 + 0.5 * quarter)
        standing = np.where(housed, _HOUSED, np.where(rng.random(units) < 0.2, _HOPEFUL, _OUTSIDE))
        columns = {
            "client": unit_names("c", units),
            "quarter": quarter + 1,
            "site": np.array(list(SITES))[site],
            "note": _NOTES[standing, rng.integers(0, _NOTES.shape[1], units)],
            "llm": expit(_SILVER_ODDS[standing] + rng.normal(0, 0.8, units)).round(2),
            "housed": housed.astype(int),
        }
        frames.append(pd.DataFrame(columns))
    return frames


@cache
def _truth() -> float:
    return float(np.mean([frame["housed"].mean() for frame in _quarters(ROLLOUTS, np.random.default_rng(0))]))
