"""One request to draw: its budget, and how that is split into waves."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np

from seqanno_core.errors import SeqannoError
from seqanno_core.method.design.registry import Design, rules_under
from seqanno_core.method.problem import Problem
from seqanno_core.method.sampling.batches import Sample, cost_per_decision
from seqanno_core.method.trajectories import Trajectories

USUAL_BUDGET = 0.2
"""The budget shown before anyone has chosen one, as a share of the cost of labelling everything. A convention."""
ROUNDING = 1e-9
"""Budgets closer than this are equal: far above floating-point error, and far below one record's share."""
_FEW_RECORDS = 8
"""The least draw affords the dearest record and this many usual ones, or two more like it if that is less. A judgement:
the dearest one's cost is held back from the cap, so something must be left to draw with."""

MOST_WAVES = 20
"""The most waves that can be asked for. A judgement: each is a refit and a round with the annotators."""
FEWEST_TO_STOP = 100
"""The fewest labels on which work may stop. A stop on the first 50 covered 72% where 3% of labels were extreme. A
sample of 100 misses such labels altogether 5% of the time."""
_LEAST_GROWTH = 0.2
"""On the way to a precision, a wave adds at least this share of what is spent. A judgement: fewer rounds against
overshooting, as it narrows the interval by about 9%."""
_MOST_GROWTH = 1.0
"""It at most doubles what is spent, since the need is projected from the labels so far. A judgement."""
_FEWEST_RECORDS = 2
"""A wave affords at least this many average records, so that it is seldom empty."""
_LAST_FRACTION = 0.75
"""A wave that would take more than this share of what is left takes all of it. A judgement: the rest would not be worth
a round of its own."""


@dataclass(frozen=True)
class DrawRequest:
    """One request to draw up to a budget. `reserve` is a cost that is set aside for second readings."""

    problem: Problem
    sample: Sample
    budget: float
    design: Design
    seed: int
    reserve: float

    @property
    def cap(self) -> float:
        """What is left to spend."""
        return self.budget * self.problem.data.full_cost - self.sample.spent - self.reserve

    @property
    def nested(self) -> bool:
        """Whether a unit's later stages are drawn only with its earlier ones."""
        return self.problem.spec.annotation.joint or (
            self.sample.nested and rules_under(self.design, self.problem.spec).nested
        )

    @property
    def spread(self) -> bool:
        """Whether the draw spreads its labels over units."""
        return not self.nested and rules_under(self.design, self.problem.spec).uses_signal

    def room(self, nested: bool, stage: int = 0) -> float:
        """The cap, less the dearest thing that a draw could add; infinite when all that is left is affordable."""
        left = (self.problem.data.cost * self.sample.undrawn)[:, stage:]
        if self.cap >= left.sum() - ROUNDING * self.problem.data.full_cost:
            return np.inf
        return self.cap - float(cost_per_decision(left, nested).max())

    def too_small(self) -> SeqannoError:
        """The error for a budget that cannot be drawn, naming the least that can."""
        data = self.problem.data
        for_records = min(self.sample.spent + least_spend(data, self.nested), data.full_cost)
        needed = (for_records + self.reserve) / data.full_cost
        return SeqannoError(
            f"A budget of {self.budget:.3g} is too small to give every record a chance and still never overspend. "
            f"Raise it to at least {np.ceil(round(needed * 1e4, 6)) / 1e4:g}."
        )


@dataclass(frozen=True)
class Waves:
    """How a budget is split into waves, each of which is planned from the labels of those before it."""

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
        """Whether neither a number of waves nor a margin was asked for."""
        return self.count is None and self.stop_at is None

    def next_cost(self, order: DrawRequest, pilot: float, chosen: bool) -> float:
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


def least_spend(data: Trajectories, nested: bool) -> float:
    """The least that is worth drawing: the dearest record or unit, and a few others."""
    costs = cost_per_decision(data.cost, nested)
    if not costs.any():
        return 0.0
    return float(costs.max() + min(2 * costs.max(), _FEW_RECORDS * np.median(costs[costs > 0])))
