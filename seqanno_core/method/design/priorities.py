"""Z: the variance that an item buys per unit of cost. Optimal probabilities are clip(k·√Z, floor, 1) at any budget."""

import numpy as np

from seqanno_core.method.trajectories import Floats


def all_equal(variance: Floats, cost: Floats) -> Floats:
    """The same Z for every item. Here and below, places with no cost hold no item."""
    return (cost > 0).astype(float)


def by_item(variance: Floats, cost: Floats) -> Floats:
    """σ²/c."""
    return _ratio(variance, cost)


def by_unit(variance: Floats, cost: Floats) -> Floats:
    """Σσ² / Σc over each unit's stages."""
    return _ratio(variance.sum(1), cost.sum(1))[:, None] * (cost > 0)


def forward_monotone(variance: Floats, cost: Floats) -> Floats:
    """The non-increasing isotonic regression of σ²/c along each row, with weights c.

    Adjacent violators are pooled in all rows at once, until none is left.
    """
    items = cost > 0
    row = np.nonzero(items)[0]
    total, weight, size = variance[items], cost[items], np.ones(len(row), np.int64)
    while True:
        level = total / weight
        rising = (level[1:] > level[:-1]) & (row[1:] == row[:-1])
        if not rising.any():
            break
        starts = np.concatenate([[True], ~rising])
        block = np.cumsum(starts) - 1
        total, weight = (np.bincount(block, values).astype(float, copy=False) for values in (total, weight))
        size, row = np.bincount(block, size).astype(np.int64), row[starts]
    result = np.zeros(cost.shape)
    result[items] = np.repeat(level, size)
    return result


def fixed_point(now: Floats, later: Floats, chance: Floats, cost: Floats) -> Floats:
    """Z of a stage whose label decides the later stages' σ²: the root of c·Z = σ² + E[(g_next(Z))₊].

    Here g_t(Z) = σ_t² − c_t·Z + E[(g_{t+1}(Z))₊] is what raising stage t would still be worth. `now` is this stage's
    σ²; `later` and `chance` (outcomes × units × later stages) are the possible σ² and their probabilities; `cost`
    starts at this stage. The equation is convex and piecewise linear, so Newton's steps from 0 end at the root.
    """
    root = np.zeros(len(now))
    for _ in range(100):
        worth, price = np.zeros(len(now)), np.zeros(len(now))
        for stage in reversed(range(later.shape[-1])):
            gain = later[..., stage] - cost[:, stage + 1] * root + worth
            binding = chance[..., stage] * (gain > 0)
            worth, price = (binding * gain).sum(0), (binding * (cost[:, stage + 1] + price)).sum(0)
        step = _ratio(now - cost[:, 0] * root + worth, cost[:, 0] + price)
        root += step
        if np.all(step <= 1e-12 * root):
            break
    return root * (cost[:, 0] > 0)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 0)
