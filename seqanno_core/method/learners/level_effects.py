"""Random effects for a column with too many categories for a marker each, at a cost linear in the rows.

These are steps of `GroupedRidge` and of the propensities' fit, which estimate the effects along with their slopes.
"""

import numpy as np

from seqanno_core.method.trajectories import Floats, Ints

_FEWEST_SPARE_ROWS = 10
"""The rows needed beyond one a category: the degrees of freedom of the variance within categories. A rule of thumb."""
_LEAST_WITHIN = 1e-3
"""The sum of squares within categories is at least this share of that between them, so that the ratio stays finite."""


def effect_variance(code: Ints, residual: Floats) -> float:
    """The variance between categories over that within them, by moments; 0 where chance explains it."""
    sizes = np.bincount(code)
    totals, seen = np.bincount(code, residual - residual.mean())[sizes > 0], sizes[sizes > 0]
    rows, levels = len(code), len(seen)
    if levels < 2 or rows < levels + _FEWEST_SPARE_ROWS:
        return 0.0
    between = (totals**2 / seen).sum()
    within = max(rows * residual.var() - between, _LEAST_WITHIN * between, 1e-300) / (rows - levels)
    excess = between / within - (levels - 1)
    if excess < np.sqrt(2 * levels):  # one standard deviation of χ²
        return 0.0
    return float(excess / (rows - seen @ seen / rows))


def shrunken_means(code: Ints, values: Floats, ratio: float) -> Floats:
    """Each category's effect, given the ratio of `effect_variance`. The last is 0, for categories not yet seen."""
    return np.append(np.bincount(code, values) / (np.bincount(code) + 1 / ratio), 0)


def without_levels(code: Ints, values: Floats, ratio: float) -> Floats:
    """The columns less part of their category's mean, so that least squares on them is generalised least squares."""
    sizes = np.bincount(code)
    share = (1 - 1 / np.sqrt(1 + sizes * ratio)) / np.maximum(sizes, 1)
    totals = np.column_stack([np.bincount(code, column) for column in values.T])
    return values - (totals * share[:, None])[code]


def look_up(effects: Floats, codes: Floats) -> Floats:
    """Each row's effect; 0 for a category that the fit did not see."""
    return effects[np.minimum(codes.astype(np.int64), len(effects) - 1)]
