"""A simulated caseload of which every kind of question can be asked, and the true answers, found by rollouts.

Need drives both the level of help and the outcomes, and help lowers later need. Silver flatters help.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

from seqanno_core.simulate.simulated import pick
from seqanno_core.spec import CURRENT_PRACTICE

SITES = np.array(["a", "b", "c", "d"])
SHARES, BENEFIT = np.array([0.45, 0.3, 0.15, 0.1]), np.array([1.0, 0.3, 1.8, 1.0])
PRICES = {"0": 0.0, "1": 40.0, "2": 150.0}
POLICIES = [{"name": "more", "kind": "shift", "by": 1}, {"name": "less", "kind": "shift", "by": -1, "floor": 1}]
_MOVES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    CURRENT_PRACTICE: lambda level: level,
    "more": lambda level: np.minimum(level + 1, 2),
    "less": lambda level: np.where(level > 1, level - 1, level),
}
_ROLLOUT_RECORDS = 1_500_000

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class Caseload:
    units: int = 1000
    stages: int = 3
    effect: float = 0.4
    """Of a level of help; with 0, the action does nothing."""
    leave: bool = False

    def table(self, seed: int) -> pd.DataFrame:
        rng = np.random.default_rng(seed)
        made = self._course(self.units, rng)
        doubt = np.where(rng.random(made["need"].shape) < 0.3, 1.2, 0.4)
        made["guess"] = made["progress"] + 0.3 * made["help"] + rng.normal(0, doubt)
        made["hope"] = expit(3 * made["housed"] - 1 + 0.3 * made["help"] + rng.normal(0, 1.5 * doubt))
        client, month = np.nonzero(made.pop("present"))
        rows = {name: values[client, month] if values.ndim > 1 else values[client] for name, values in made.items()}
        return pd.DataFrame({"client": client, "month": month + 1, **rows, "site": SITES[rows["site"]]})

    def truth(self, quantity: str, policy: str = CURRENT_PRACTICE, *, weighted: bool = False, site: str = "") -> Any:
        """The mean at each stage, under a policy that is followed throughout."""
        made = self._rollouts[policy]
        counted = (made["weight"] if weighted else 1.0) * ((SITES[made["site"]] == site) | (not site))
        derived = {"cost": np.array(list(PRICES.values()))[made["help"]], "most help": made["help"] == 2}
        return np.average((made | derived)[quantity], axis=0, weights=made["present"] * counted[:, None])

    def share_of_records(self, site: str = "") -> float:
        made = self._rollouts[CURRENT_PRACTICE]
        return float(made["housed"][made["present"] & ((SITES[made["site"]] == site) | (not site))[:, None]].mean())

    def lagged_effects(self, policy: str, horizon: int) -> np.ndarray:
        """On progress at each lag after a change at one stage, averaged over the stages that have room."""
        units, gaps = _ROLLOUT_RECORDS // self.stages, []
        usual = self._course(units, np.random.default_rng(0))["progress"]
        for start in range(self.stages - horizon + 1):
            changed = self._course(units, np.random.default_rng(0), policy, start)["progress"]
            gaps.append((changed - usual)[:, start : start + horizon].mean(0))
        return np.mean(gaps, axis=0)

    @cached_property
    def _rollouts(self) -> dict[str, Arrays]:
        return {name: self._course(_ROLLOUT_RECORDS // self.stages, np.random.default_rng(0), name) for name in _MOVES}

    def _course(
        self, units: int, rng: np.random.Generator, policy: str = CURRENT_PRACTICE, only_at: int | None = None
    ) -> Arrays:
        site, need = pick(np.tile(SHARES, (units, 1)), rng), rng.normal(size=units)
        of_unit = {"site": site, "weight": np.array([1.0, 3.0, 1.0, 2.0])[site] * np.exp(-0.3 * need)}
        present, stages = np.ones(units, bool), []
        for stage in range(self.stages):
            level = pick(softmax(np.outer(0.5 * need + 0.2 * (site == 1), [-1, 0, 1]), axis=1), rng)
            level = _MOVES[policy](level) if only_at in (None, stage) else level
            outlook = self.effect * BENEFIT[site] * level - 0.6 * need + 0.2 * (site == 2)
            housed = rng.random(units) < expit(outlook - 1.2 + 0.2 * min(stage, 3))
            progress = outlook + rng.normal(size=units)
            stages.append({"need": need, "help": level, "progress": progress, "housed": housed * 1, "present": present})
            need = 0.6 * need - 0.5 * self.effect * (level - 1) + rng.normal(0, 0.8, units)
            present = present & (rng.random(units) >= self.leave * (0.1 + 0.2 * housed))
        return of_unit | {name: np.column_stack([each[name] for each in stages]) for name in stages[0]}


def counting(columns: dict[str, Any] | None = None, **keys: Any) -> dict[str, Any]:
    """The spec that asks for the share of records that are housed. Its gold column is `housed`."""
    roles = {"unit": "client", "stage": "month", "silver": ["hope"], "groups": ["site"], **(columns or {})}
    reward = {"name": "housed", "kind": "binary"}
    return {"horizon": 1, "columns": roles, "reward": reward, "annotation": {"order": "any"}, **keys}


def comparing(columns: dict[str, Any] | None = None, **keys: Any) -> dict[str, Any]:
    """The spec that compares two policies. Its gold column is `progress`."""
    roles = {"unit": "client", "stage": "month", "action": "help", "state": ["need", "site"], "silver": ["guess"]}
    return {"columns": roles | (columns or {}), "reward": {"name": "progress"}, "policy": POLICIES, **keys}
