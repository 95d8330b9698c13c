"""How a budget is split into waves, each of which is planned from the labels of those before it."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np

from seqanno_core.errors import SeqannoError
from seqanno_core.method.sampling.order import Order

MOST_WAVES = 20
FEWEST_TO_STOP = 50
"""Fewer labels than this say too little about the interval's width for work to stop on it."""

_LEAST_GROWTH, _MOST_GROWTH = 0.2, 1.0
"""On the way to a precision, a wave adds between these shares of what is spent."""
_LAST_FRACTION = 0.75
"""A wave that would take more than this share of what is left takes all of it."""


@dataclass(frozen=True)
class Waves:
    count: int | None = None
    """By default a pilot if one pays, then the rest; or as many as it takes to reach `stop_at`."""
    stop_at: float | None = None
    """The half-width of the interval at which no further wave is drawn."""
    needed: float = np.inf
    """The share of the full cost that is expected to reach it."""

    def __post_init__(self) -> None:
        if self.count is not None and not (isinstance(self.count, Integral) and 1 <= self.count <= MOST_WAVES):
            raise SeqannoError(f"The number of waves is {self.count}. Give a whole number from 1 to {MOST_WAVES}.")
        if self.stop_at is not None and not 0 < self.stop_at < np.inf:
            raise SeqannoError(f"The margin of error to stop at is {self.stop_at:g}. Give a number above 0.")
        if self.stop_at is not None and self.count == 1:
            raise SeqannoError("Work can stop only between waves. Ask for two or more, or for no margin to stop at.")

    def next_cost(self, order: Order, pilot: float, chosen: bool) -> float:
        """What the next wave is to cost; 0 if it is the last. `pilot` is a cost too, and `chosen` by the user."""
        sample, data = order.sample, order.problem.data
        if self.count == 1 and pilot and chosen:
            raise SeqannoError("A pilot is a wave of its own. Ask for two or more waves, or for no pilot.")
        if pilot and (chosen or self == USUAL_WAVES):
            return pilot
        if sample.next_stage is not None or self == USUAL_WAVES:
            return 0.0
        if self.count is not None:
            cost = order.cap / max(self.count - sample.waves_drawn, 1)
        else:
            wanted = self.needed * data.full_cost - sample.spent
            growing = np.clip(wanted, _LEAST_GROWTH * sample.spent, _MOST_GROWTH * sample.spent)
            cost = growing or min(FEWEST_TO_STOP * data.full_cost / data.buyable.sum(), order.cap / 3)
        worth_a_wave = 2 * data.full_cost / data.buyable.sum() <= cost <= _LAST_FRACTION * order.cap
        return float(cost) if worth_a_wave else 0.0


USUAL_WAVES = Waves()
