"""How much of a budget the draws aim to spend. Every count of labels that is shown ahead of a draw starts here."""

from dataclasses import dataclass
from typing import Self

from seqanno_core.method.design.registry import Design, rules_of
from seqanno_core.method.problem import Problem
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.method.sampling.order import ROUNDING, Order

_WITHIN_LUCK = 0.02
"""A share of what is left to spend. So little is lost in a draw's own luck, and counts stay round without it."""


@dataclass(frozen=True)
class DrawAim:
    """A draw holds back the most by which it could overshoot. All figures are shares of the full cost."""

    spent: float
    held_back: float

    @classmethod
    def of(cls, problem: Problem, sample: Sample, design: Design) -> Self:
        data = problem.data
        order = Order(problem, sample, budget=0.0, design=design, seed=0, reserve=0.0)
        # A round that goes stage by stage spends at each stage what the one before held back.
        by_stage = problem.spec.annotation.joint and rules_of(design).by_stage
        last_stage_drawn = data.shape[1] - 1 if by_stage else 0
        held_back = max(order.cap - order.room(order.nested, last_stage_drawn), 0.0)
        full_cost = data.full_cost or 1.0
        return cls(sample.spent / full_cost, held_back / full_cost)

    def at(self, budget: float) -> float:
        """What the sample is expected to cost in the end. `budget` leaves out second readings."""
        if budget >= 1 - ROUNDING:  # labelling everything leaves nothing to chance
            return budget
        if self.held_back <= _WITHIN_LUCK * (budget - self.spent):
            return budget
        return max(budget - self.held_back, min(self.spent, budget))
