"""A simulated caseload over calendar quarters, with turnover, missed quarters and a judge that drifts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(40)


@dataclass(frozen=True)
class Quarters:
    """Who is served in a quarter has nothing to do with their outcome, so the share among others like them is known."""

    clients: int = 400
    """About how many are on the caseload at a time."""
    periods: int = 8
    trend: float = 0.0
    """How far the log odds of being housed rise each quarter."""
    effect: float = 0.0
    """What a visit adds to them, against a call."""
    drift: float = 0.35
    """How far the log odds of the judge's score rise each quarter, for the same truth."""
    turnover: float = 0.2
    missed: float = 0.1

    @property
    def names(self) -> list[str]:
        return [f"{2025 + period // 4} Q{period % 4 + 1}" for period in range(self.periods)]

    def table(self, seed: int) -> pd.DataFrame:
        """One row for each client and quarter in which they were seen. `housed` is the truth."""
        rng = np.random.default_rng(seed)
        joining = [self.clients, *[round(self.clients * self.turnover)] * (self.periods - 1)]
        start = np.repeat(np.arange(self.periods), joining)
        end = start + rng.geometric(self.turnover, len(start))
        periods = np.arange(self.periods)
        seen = (start[:, None] <= periods) & (periods < end[:, None])
        client, period = np.nonzero(seen & (rng.random(seen.shape) > self.missed))
        lasting, need = rng.normal(size=len(start))[client], rng.normal(size=len(client))
        visited = rng.random(len(client)) < stats.norm.cdf(0.4 * need)
        odds = lasting - 0.6 * need + self.trend * period + self.effect * visited - 0.3
        housed = rng.random(len(client)) < special.expit(odds)
        judged = 2.2 * (housed - 0.5) + self.drift * (period - 2) + rng.normal(size=len(client))
        return pd.DataFrame(
            {
                "client": [f"C{number:05d}" for number in client],
                "quarter": np.array(self.names)[period],
                "site": np.array(["east", "west"])[client % 2],
                "need": need.round(3),
                "contact": np.where(visited, "visit", "call"),
                "judge": special.expit(judged).round(3),
                "housed": housed.astype(int),
            }
        )

    def shares(self) -> np.ndarray:
        """Each quarter's share among others like these clients, by quadrature."""
        lasting, need, weight = _NODES[:, None], _NODES[None], np.outer(_WEIGHTS, _WEIGHTS) / _WEIGHTS.sum() ** 2
        odds = lasting - 0.6 * need + self.trend * np.arange(self.periods)[:, None, None] - 0.3
        visited = stats.norm.cdf(0.4 * need)
        chance = visited * special.expit(odds + self.effect) + (1 - visited) * special.expit(odds)
        return (chance * weight).sum((1, 2))


def counting(population: str = "like these", **more: Any) -> dict[str, Any]:
    """The spec for the share who are housed."""
    columns = {"unit": "client", "stage": "quarter", "state": ["need"], "silver": ["judge"], "groups": ["site"]}
    asked = {"stages_from": "calendar", "horizon": 1, "population": population, "policy": []}
    return asked | {"columns": columns, "reward": {"kind": "binary"}} | more


def visiting(**more: Any) -> dict[str, Any]:
    """The spec for what visiting everyone would change within a quarter."""
    spec = counting(policy=[{"name": "visit all", "kind": "fixed", "action": "visit"}], **more)
    return spec | {"columns": spec["columns"] | {"action": "contact"}, "actions": ["call", "visit"]}
