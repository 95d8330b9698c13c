"""How much of a budget the draws aim to spend. Every count of labels that is shown ahead of a draw starts here."""

from dataclasses import dataclass
from typing import Self

from seqanno_core.method.design.registry import Design, rules_of
from seqanno_core.method.problem import Problem
from seqanno_core.method.sampling.batches import Sample, together
from seqanno_core.method.sampling.order import ROUNDING, Order
from seqanno_core.method.sampling.spending import held_back
from seqanno_core.method.trajectories import Floats

_WITHIN_LUCK = 0.02
"""A share of what is left to spend. So little is lost in a draw's own luck, and counts stay round without it."""


@dataclass(frozen=True)
class DrawAim:
    """A draw holds back the most by which its last tier could overshoot. Budgets are shares of the full cost."""

    spent: float
    at_stake: Floats
    """The costs of what the last draw decides on."""
    nested: bool
    dearest: float
    full_cost: float

    @classmethod
    def of(cls, problem: Problem, sample: Sample, design: Design) -> Self:
        data = problem.data
        nested = Order(problem, sample, budget=0.0, design=design, seed=0, reserve=0.0).nested
        # A round that goes stage by stage spends at each stage what the one before held back.
        by_stage = problem.spec.annotation.joint and rules_of(design).by_stage
        full_cost = data.full_cost or 1.0
        at_stake = (data.cost * sample.undrawn)[:, -1 if by_stage else 0 :]
        return cls(sample.spent / full_cost, at_stake, nested, together(at_stake, nested).max() / full_cost, full_cost)

    def at(self, budget: float) -> float:
        """What the sample is expected to cost in the end. `budget` leaves out second readings."""
        left = budget - self.spent
        if budget >= 1 - ROUNDING or left <= 0 or self.dearest <= _WITHIN_LUCK * left:
            return budget
        unspent = held_back(self.at_stake, left * self.full_cost, self.nested) / self.full_cost
        return budget if unspent <= _WITHIN_LUCK * left else max(budget - unspent, self.spent)
