"""How much gold is taken to vary before any is back. Every provisional standard error is in proportion to this."""

from dataclasses import dataclass

import numpy as np

from seqanno_core.method.trajectories import Floats
from seqanno_core.spec.model import Reward

UNKNOWN_SCALE = 20.0
"""With no limits and no spread given, gold need not be on silver's scale at all."""

_NEAR, _ROUGH, _VAGUE = 1.3, 1.5, 1.9
_SPANS = 0.5
_OVERHANG = 0.25


@dataclass(frozen=True)
class GoldSpread:
    variance: float
    doubt: float
    """The factor by which a standard error that rests on it may be out, either way."""

    @property
    def yardstick(self) -> float | None:
        """The standard deviation where it is a mere placeholder, so that only multiples of it mean anything."""
        return self.variance**0.5 if self.doubt >= UNKNOWN_SCALE else None

    @classmethod
    def of(cls, reward: Reward, silver: Floats) -> "GoldSpread":
        """As the spec gives it; else silver's, if that fills the reward's scale; else a usual share of the scale."""
        low, high = reward.bounds
        if reward.spread is not None:
            return cls(reward.spread**2, _NEAR)
        if not np.isfinite(high - low):
            return cls(float(silver.var()) if len(silver) and np.ptp(silver) else 1.0, UNKNOWN_SCALE)
        if reward.kind == "binary":
            chance = float(silver.mean()) if len(silver) and 0 < silver.mean() < 1 and np.ptp(silver) <= 2 else 0.3
            return cls(chance * (1 - chance), _ROUGH)
        if _fills(silver, low, high):
            return cls(float(silver.var()), _ROUGH)
        return cls(((high - low) / 4) ** 2, _VAGUE)


def _fills(silver: Floats, low: float, high: float) -> bool:
    if not len(silver):
        return False
    least, most = (np.quantile(silver, [0.01, 0.99]) - low) / (high - low)
    return bool(least >= -_OVERHANG and most <= 1 + _OVERHANG and most - least >= _SPANS)
