"""What every generator returns, and what they share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.method.trajectories import Floats, Ints

ROLLOUTS = 400_000
"""Units simulated to find a true value, which is then good to about a fiftieth of a sample's standard error."""


@dataclass(frozen=True)
class Simulated:
    table: pd.DataFrame
    """With the gold column, which the spec does not name."""
    spec: dict[str, Any]
    gold: str
    truth: dict[str, float]
    """The value of current practice and of each policy, by name."""


def pick(probabilities: Floats, rng: np.random.Generator) -> Ints:
    """One column index a row."""
    return (rng.random((len(probabilities), 1)) > probabilities.cumsum(1)[:, :-1]).sum(1)


def unit_names(prefix: str, units: int) -> np.ndarray:
    return np.char.add(prefix, np.char.zfill(np.arange(1, units + 1).astype(str), max(4, len(str(units)))))


def stacked(stages: list[pd.DataFrame]) -> pd.DataFrame:
    """One table from a frame a stage, each indexed by unit, with a unit's rows together."""
    return pd.concat(stages).sort_index(kind="stable").reset_index(drop=True)
