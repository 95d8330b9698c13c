"""What the unseen worlds share: drawing actions, laying out tables and working out the truth."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

Spec = dict[str, Any]
Columns = dict[str, np.ndarray]
Maker = Callable[[int, int], tuple[pd.DataFrame, Spec]]

BINARY = {"kind": "binary"}
NUMBER = {"kind": "number"}
AMOUNT = {"kind": "number", "min": 0}
NO_YES = ["no", "yes"]
LEAST_CHANCE = 0.06


def scale(top: int) -> Spec:
    """A reward with the levels 0 to `top`."""
    return {"kind": "scale", "levels": list(range(top + 1))}


def describe(state: list[str], actions: list[str], reward: Spec, policy: Spec, **columns: str) -> Spec:
    """The spec of a tidy table with one policy."""
    roles = {"unit": "client", "stage": "stage", "action": "action", "state": state, "silver": ["silver"]}
    return {"actions": actions, "columns": roles | columns, "reward": reward, "policy": [{"name": "new"} | policy]}


def ladder(urge: np.ndarray, levels: int = 2) -> np.ndarray:
    """Chances (levels × units) of ordered actions. More urge favours the higher ones; none is under LEAST_CHANCE."""
    rungs = np.linspace(-0.5, 0.5, levels)
    return LEAST_CHANCE + (1 - levels * LEAST_CHANCE) * softmax(np.outer(rungs, urge), axis=0)


def labels(stem: str, count: int) -> np.ndarray:
    """Names for categories, in an order that says nothing of their effects."""
    return np.array([f"{stem} {chr(65 + i % 26)}{chr(65 + i // 26)}" for i in range(count)], dtype=object)


def stack(stages: list[Columns]) -> Columns:
    """Arrays of units × stages, from one set of columns a stage."""
    return {name: np.column_stack([stage[name] for stage in stages]) for name in stages[0]}


class Run:
    """One cohort, under current practice or the policy. Actions have their own random stream, so runs pair up."""

    def __init__(self, n: int, seed: int, spec: Spec, under_policy: bool = False) -> None:
        self.n = n
        self.rng, self._action_rng = np.random.default_rng(seed).spawn(2)
        self.levels: list[str] = spec["actions"]
        self.policy: Spec = spec["policy"][0]
        self.under_policy = under_policy
        self.ratios: list[np.ndarray] = []

    def normal(self, sd: float = 1.0) -> np.ndarray:
        return self.rng.normal(0, sd, self.n)

    def flip(self, chance: np.ndarray | float) -> np.ndarray:
        return (self.rng.random(self.n) < chance).astype(int)

    def rate(self, level: np.ndarray, top: int, sd: float) -> np.ndarray:
        """A noisy rating of `level`, on a scale from 0 to `top`."""
        return np.clip(np.rint(level + self.normal(sd)), 0, top).astype(int)

    def misread(self, event: np.ndarray, missed: float = 0.2, invented: float = 0.1) -> np.ndarray:
        """A fallible yes-or-no reading of an event."""
        return self.flip(np.where(event == 1, 1 - missed, invented))

    def act(self, usual: np.ndarray, tested: np.ndarray | None = None) -> np.ndarray:
        """The next stage's actions, given current practice's chances and the column that a rule tests."""
        proposed = self._policy_chances(usual, tested)
        chances = proposed if self.under_policy else usual
        action = (self._action_rng.random(self.n) > chances.cumsum(axis=0)[:-1]).sum(axis=0)
        taken = (action, np.arange(self.n))
        self.ratios.append(proposed[taken] / usual[taken])
        return action

    def _always(self, level: str) -> np.ndarray:
        return np.array([[float(name == level)] for name in self.levels])

    def _policy_chances(self, usual: np.ndarray, tested: np.ndarray | None) -> np.ndarray:
        match self.policy:
            case {"kind": "fixed", "action": str(level)}:
                chances = self._always(level)
            case {"kind": "fixed", "action": list(plan)}:
                chances = self._always(plan[len(self.ratios)])
            case {"kind": "random", "probabilities": shares}:
                chances = np.array([[shares[level]] for level in self.levels])
            case {"kind": "tilt", "factors": factors}:
                odds = usual * np.array([[factors.get(level, 1)] for level in self.levels])
                chances = odds / odds.sum(axis=0)
            case {"kind": "shift", "by": by}:
                chances = np.zeros_like(usual)
                for rung, share in enumerate(usual):
                    chances[np.clip(rung + by, 0, len(usual) - 1)] += share
            case {"kind": "rule", "test": ">=", "value": value, "action": level}:
                rest = self._always(self.policy["otherwise"]) if "otherwise" in self.policy else usual
                chances = np.where(tested >= value, self._always(level), rest)
            case _:
                raise ValueError(f"No simulation of the policy {self.policy}")
        return np.broadcast_to(chances, usual.shape)


def tidy(run: Run, columns: Columns) -> pd.DataFrame:
    """One row a client and stage. Rows where the column `on_file` is false are left out."""
    stages = len(run.ratios)
    client, stage = np.divmod(np.arange(run.n * stages), stages)
    cells = {name: values[client] if values.ndim == 1 else values.ravel() for name, values in columns.items()}
    frame = pd.DataFrame({"client": client, "stage": stage + 1} | cells)
    frame["action"] = np.array(run.levels)[frame["action"]]
    if "on_file" in frame:
        frame = frame[frame.pop("on_file")].reset_index(drop=True)
    return frame


Simulator = Callable[[Run], Columns]
Layout = Callable[[Run, Columns], pd.DataFrame]


@dataclass
class Catalogue:
    """Worlds of one kind, and the simulators behind them."""

    kind: str
    worlds: dict[str, dict] = field(default_factory=dict)
    simulators: dict[str, tuple[Simulator, Spec]] = field(default_factory=dict)

    def world(
        self, spec: Spec, n: int, difference: float, budget: float = 0.2, layout: Layout = tidy
    ) -> Callable[[Simulator], Maker]:
        """Turn a simulator into the function `name(n, seed) -> (frame, spec)`, and list it."""

        def register(simulate: Simulator) -> Maker:
            def make(n: int, seed: int) -> tuple[pd.DataFrame, Spec]:
                run = Run(n, seed, spec)
                return layout(run, simulate(run)), deepcopy(spec)

            name = simulate.__name__
            make.__name__ = make.__qualname__ = name
            make.__doc__, make.__module__ = simulate.__doc__, simulate.__module__
            self.worlds[name] = {"make": make, "n": n, "budget": budget, "difference": difference, "kind": self.kind}
            self.simulators[name] = (simulate, spec)
            return make

        return register


def _counted_rewards(simulate: Simulator, run: Run, spec: Spec) -> np.ndarray:
    """Units × stages of the outcome that the user means, whether or not it reached the file."""
    rewards = simulate(run)["r"].reshape(run.n, -1).astype(float)
    if spec["reward"].get("terminal"):
        rewards[:, :-1] = 0
    return rewards


def true_difference(simulate: Simulator, spec: Spec, units: int, batch: int = 50_000) -> dict[str, tuple[float, float]]:
    """The difference and its standard error by two routes: running the policy, and weighting by true propensities."""
    gains: dict[str, list[np.ndarray]] = {"simulated": [], "weighted": []}
    for seed in range(10**6, 10**6 + units // batch):
        usual = Run(batch, seed, spec)
        current = _counted_rewards(simulate, usual, spec)
        changed = _counted_rewards(simulate, Run(batch, seed, spec, under_policy=True), spec)
        weights = np.cumprod(np.column_stack(usual.ratios), axis=1)
        centred = current - current.mean(axis=0)
        gains["simulated"].append((changed - current).sum(axis=1))
        gains["weighted"].append(((weights - 1) * centred).sum(axis=1))
    pooled = {route: np.concatenate(parts) for route, parts in gains.items()}
    return {route: (gain.mean(), gain.std() / np.sqrt(gain.size)) for route, gain in pooled.items()}
