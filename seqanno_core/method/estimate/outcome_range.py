"""No estimate or limit may lie outside what the outcome allows."""

import numpy as np

from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats


def value_range(problem: Problem) -> tuple[float, float]:
    """The least and the most that one unit's discounted outcome can be."""
    data, spec = problem.data, problem.spec
    discounts = spec.discount ** np.arange(problem.span)
    multiples = discounts if spec.reward.terminal else discounts.cumsum()  # for a unit that ends at each stage
    if data.present.all() or problem.leavers_lost:
        multiples = multiples[-1:]
    low, high = spec.reward.bounds
    return float((low * multiples).min()), float((high * multiples).max())


def allowed(problem: Problem, figures: Floats, bounds: tuple[float, float] | None = None) -> Floats:
    """Figures in the order of `contrasts`, each moved to the nearest that a value, or a difference, can be."""
    (low, high), values = bounds or value_range(problem), len(problem.names)
    return np.concatenate([np.clip(figures[:values], low, high), np.clip(figures[values:], low - high, high - low)])
