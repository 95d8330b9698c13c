"""How a budget is split into waves, each of which is planned from the labels of those before it."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np

from seqanno_core.errors import SeqannoError
from seqanno_core.method.sampling.order import Order

MOST_WAVES = 20
FEWEST_TO_STOP = 100
"""Fewer labels than this say too little about the interval's width for work to stop on it."""

_LEAST_GROWTH, _MOST_GROWTH = 0.2, 1.0
"""On the way to a precision, a wave adds between these shares of what is spent."""
_FEWEST_RECORDS = 2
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
    after_stop: int = 0
    """How many batches came before the latest stop. They count towards no later number of waves."""

    def __post_init__(self) -> None:
        if self.count is not None and not (isinstance(self.count, Integral) and 1 <= self.count <= MOST_WAVES):
            raise SeqannoError(f"The number of waves is {self.count}. Give a whole number from 1 to {MOST_WAVES}.")
        if self.stop_at is not None and not 0 < self.stop_at < np.inf:
            raise SeqannoError(f"The margin of error to stop at is {self.stop_at:g}. Give a number above 0.")
        if self.stop_at is not None and self.count == 1:
            raise SeqannoError("Work can stop only between waves. Ask for two or more, or for no margin to stop at.")

    @property
    def usual(self) -> bool:
        return self.count is None and self.stop_at is None

    def next_cost(self, order: Order, pilot: float, chosen: bool) -> float:
        """What the next wave is to cost; 0 if it is the last. `pilot` is a cost too, and `chosen` by the user."""
        sample, data = order.sample, order.problem.data
        if self.count == 1 and pilot and chosen:
            raise SeqannoError("A pilot is a wave of its own. Ask for two or more waves, or for no pilot.")
        if pilot and (chosen or self.usual):
            return pilot
        if sample.next_stage is not None or self.usual:
            return 0.0
        record = data.full_cost / data.buyable.sum()
        if self.count is not None:
            drawn = min(sample.waves_drawn, len(sample.batches) - self.after_stop)
            cost = order.cap / max(self.count - drawn, 1)
        else:
            first = min(FEWEST_TO_STOP / 2 * record, (sample.spent + order.cap) / 3)
            wanted = self.needed * data.full_cost - sample.spent
            growing = np.clip(wanted, _LEAST_GROWTH * sample.spent, _MOST_GROWTH * sample.spent)
            cost = max(growing, first - sample.spent)
        cost = max(cost, _FEWEST_RECORDS * record)
        return float(cost) if cost <= _LAST_FRACTION * order.cap else 0.0


USUAL_WAVES = Waves()
