"""One request to draw, and the money that it has."""

from dataclasses import dataclass

import numpy as np

from seqanno_core.errors import SeqannoError
from seqanno_core.method.design.registry import Design, rules_under
from seqanno_core.method.problem import Problem
from seqanno_core.method.sampling.batches import Sample, together
from seqanno_core.method.trajectories import Trajectories

ROUNDING = 1e-9

_HANDFUL = 8


@dataclass(frozen=True)
class Order:
    """One request to draw."""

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
        return self.problem.spec.annotation.joint or (
            self.sample.nested and rules_under(self.design, self.problem.spec).nested
        )

    @property
    def spread(self) -> bool:
        return not self.nested and rules_under(self.design, self.problem.spec).uses_signal

    def room(self, nested: bool, stage: int = 0) -> float:
        """The cap, less the dearest thing that a draw could add; infinite when all that is left is affordable."""
        left = (self.problem.data.cost * self.sample.undrawn)[:, stage:]
        if self.cap >= left.sum() - ROUNDING * self.problem.data.full_cost:
            return np.inf
        return self.cap - float(together(left, nested).max())

    def too_small(self) -> SeqannoError:
        data = self.problem.data
        for_records = min(self.sample.spent + least_spend(data, self.nested), data.full_cost)
        needed = (for_records + self.reserve) / data.full_cost
        return SeqannoError(
            f"A budget of {self.budget:.3g} is too small to give every record a chance and still never overspend. "
            f"Raise it to at least {np.ceil(round(needed * 1e4, 6)) / 1e4:g}."
        )


def least_spend(data: Trajectories, nested: bool) -> float:
    """The least that is worth drawing: the dearest record or unit, and a few others."""
    costs = together(data.cost, nested)
    if not costs.any():
        return 0.0
    return float(costs.max() + min(2 * costs.max(), _HANDFUL * np.median(costs[costs > 0])))
