"""What a world is, and the pieces that worlds are built from. The gold column is always `r`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

Spec = dict[str, Any]
Made = tuple[pd.DataFrame, Spec]
Kind = Literal["recorded", "misleading", "advised", "harmless"]


@dataclass(frozen=True)
class World:
    kind: Kind
    make: Callable[[int, int], Made]
    """From a number of units and a seed."""
    units: int
    truth: float = 0.0
    budget: float = 0.2
    row: Literal["difference", "current practice", "policy"] = "difference"
    """The estimate that is judged."""
    unclear: float = 0.0
    """The share of records that annotators cannot judge."""


def coin(rng: np.random.Generator, chance: np.ndarray) -> np.ndarray:
    return rng.binomial(1, chance)


def noisy(rng: np.random.Generator, values: np.ndarray, spread: float = 1.0) -> np.ndarray:
    return rng.normal(values, spread)


def category_names(numbers: np.ndarray) -> np.ndarray:
    """Names of letters only, which nothing could read as amounts."""
    return np.array([f"group {chr(97 + number // 26)}{chr(97 + number % 26)}" for number in range(676)])[numbers]


def study(action: np.ndarray, gold: np.ndarray, silver: np.ndarray, **state: np.ndarray) -> Made:
    """A tidy table whose policy treats everyone. Arrays are units × stages, or have one value a unit."""
    units = len(action)
    shape = action.reshape(units, -1).shape
    unit, stage = np.indices(shape)
    columns = {"u": unit, "t": stage + 1, "a": action, "r": gold, "s": silver, **state}
    table = pd.DataFrame(
        {name: np.broadcast_to(each.reshape(units, -1), shape).ravel() for name, each in columns.items()}
    )
    roles = {"unit": "u", "stage": "t", "action": "a", "state": list(state), "silver": ["s"]}
    return table, {"columns": roles, "policy": [{"name": "treat all", "kind": "fixed", "action": 1}]}


def changed(made: Made, **sections: Any) -> Made:
    """The same table, with these parts of the spec added or extended."""
    table, spec = made
    merged = {name: spec.get(name, {}) | part if isinstance(part, dict) else part for name, part in sections.items()}
    return table, spec | merged
