"""Cost and variance of Λ = clip(k·√Z, floor, 1) at every budget, from one sort.

This solves the paper's problem (OPT), with a cost for each item and a floor added. Theorem 1 is the case of two stages
and equal costs, where k is 1/√β.
"""

from copy import copy
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from seqanno_core.method.design.registry import forward_monotone
from seqanno_core.method.trajectories import Floats, Ints

_SLICES = 16
"""Each round of the search for k cuts its bracket into this many. NumPy tries them in one call, which beats halving."""
_ROUNDS = 7
"""With 16 slices this narrows the bracket on log k by 2^28, after which interpolating is as good as exact."""


class Frontier:
    """Minimises Σ σ²/Λ for a given Σ c·Λ, where `root` is √Z. Places with no cost hold no item.

    An item leaves its floor at k = floor/√Z and reaches 1 at k = 1/√Z. Between those points cost is linear in k and
    variance in 1/k, so running sums over the sorted points answer any budget with a binary search.
    """

    def __init__(self, root: Floats, variance: Floats, cost: Floats, floor: float | Floats = 0.0) -> None:
        self._items = cost > 0
        self._root = np.maximum(root, 1e-12 * (root.max() or 1))
        self._floor = floor
        root, variance, cost = self._root[self._items], variance[self._items], cost[self._items]
        self._ceiling = _RunningSums(1 / root, cost, variance, root)
        self._floors, self._scale = self._ceiling, floor
        if isinstance(floor, np.ndarray):
            lower = np.maximum(floor[self._items], 1e-300)
            self._floors, self._scale = _RunningSums(lower / root, cost * lower, variance / lower, root / lower), 1.0

    def at_least(self, floor: float) -> Self:
        """The same frontier with a higher common floor, without sorting again."""
        return self if isinstance(self._floor, np.ndarray) else self.with_floor(max(floor, self._floor))

    def with_floor(self, floor: float) -> Self:
        """The same frontier with another common floor. One whose items have floors of their own stays as it is."""
        changed = copy(self)
        if not isinstance(self._floor, np.ndarray):
            changed._floor = changed._scale = floor
        return changed

    def inclusion(self, spend: float) -> Floats:
        """Each item's Λ at this expected cost."""
        return np.clip(self._multiplier(spend) * self._root, self._floor, 1) * self._items

    def tally(self, group: Ints, groups: int) -> "Tally":
        """For `counts`, here or under another common floor. `group` numbers each place, from 0 to below `groups`."""
        group, root = group[self._items], self._root[self._items]
        lower = self._floor[self._items] if isinstance(self._floor, np.ndarray) else np.ones(len(root))
        ceiling = _GroupSums(self._ceiling.order, group, groups, root, lower)
        shared = self._floors is self._ceiling
        return Tally(ceiling, ceiling if shared else _GroupSums(self._floors.order, group, groups, root, lower))

    def counts(self, spend: float, tally: "Tally") -> Floats:
        """Σ Λ in each group at this expected cost, without a pass over the items."""
        k = self._multiplier(spend)
        below_one, at_floor, scale = self._split(k)
        certain, root_below_one, _ = tally.ceiling.at(below_one)
        _, root_at_floor, floors = tally.floors.at(at_floor)
        return certain + k * (root_below_one - root_at_floor) + scale * floors

    def variance(self, spend: ArrayLike) -> Floats:
        """Σ σ²/Λ at each spend."""
        k = self._multiplier(spend)
        below_one, at_floor, scale = self._split(k)
        free = self._ceiling.variance_per_root[below_one] - self._floors.variance_per_root[at_floor]
        certain = self._ceiling.variance[0] - self._ceiling.variance[below_one]
        return certain + free / k + self._floors.variance[at_floor] / scale

    def added_variance(self, spend: ArrayLike) -> Floats:
        """Σ σ²(1/Λ − 1): what is added by not labelling everything."""
        return np.maximum(self.variance(spend) - self._ceiling.variance[0], 0)

    def _multiplier(self, spend: ArrayLike) -> Floats:
        """The k that costs `spend`: narrow a bracket on log k until cost is linear in it, then interpolate."""
        spend, points = np.asarray(spend, float), self._ceiling.points
        low, ratio = np.full(spend.shape, points[0] * 1e-12), 2e12 * points[-1] / points[0]
        for _ in range(_ROUNDS):
            ratio **= 1 / _SLICES
            affordable = self._cost(low[..., None] * ratio ** np.arange(1, _SLICES)) <= spend[..., None]
            low = low * ratio ** affordable.sum(-1)
        least, most = self._cost(low), self._cost(low * ratio)
        k = low * (1 + (ratio - 1) * np.clip((spend - least) / np.maximum(most - least, 1e-200), 0, 1))
        return np.where(spend >= self._ceiling.cost[0] * (1 - 1e-12), 2 * points[-1], k)

    def _cost(self, k: Floats) -> Floats:
        below_one, at_floor, scale = self._split(k)
        free = self._ceiling.cost_times_root[below_one] - self._floors.cost_times_root[at_floor]
        return self._ceiling.cost[0] - self._ceiling.cost[below_one] + k * free + scale * self._floors.cost[at_floor]

    def _split(self, k: Floats) -> tuple[np.ndarray, np.ndarray, float]:
        scale = max(float(self._scale), 1e-200)
        return self._ceiling.points.searchsorted(k), self._floors.points.searchsorted(k / scale), scale


class _RunningSums:
    """Sums over the items from each sorted point onwards."""

    def __init__(self, points: Floats, cost: Floats, variance: Floats, root: Floats) -> None:
        self.order = order = np.argsort(points)
        cost, variance, root = cost[order], variance[order], root[order]
        self.points = points[order]
        self.cost, self.variance = _onwards(cost), _onwards(variance)
        self.cost_times_root, self.variance_per_root = _onwards(cost * root), _onwards(variance / root)


class _GroupSums:
    """Running sums within each group, with its items in a frontier's `order`."""

    def __init__(self, order: Ints, group: Ints, groups: int, root: Floats, floor: Floats) -> None:
        rank = np.argsort(group[order], kind="stable")
        by_group = order[rank]
        self._keys = group[by_group] * len(order) + rank
        self._first_keys = np.arange(groups + 1) * len(order)
        self._bounds = self._keys.searchsorted(self._first_keys)
        self._root, self._floor = _onwards(root[by_group]), _onwards(floor[by_group])

    def at(self, rank: Ints) -> tuple[Ints, Floats, Floats]:
        """Each group's number of items before this place in the order, and Σ √Z and Σ floor of its others."""
        cut, end = self._keys.searchsorted(self._first_keys[:-1] + rank), self._bounds[1:]
        return cut - self._bounds[:-1], self._root[cut] - self._root[end], self._floor[cut] - self._floor[end]


class Tally(NamedTuple):
    """A frontier's items, sorted once into groups."""

    ceiling: _GroupSums
    floors: _GroupSums


def _onwards(values: Floats) -> Floats:
    return np.append(np.cumsum(values[::-1])[::-1], 0)


def allocate(variance: Floats, cost: Floats, spend: float, floor: float = 0.0) -> Floats:
    """The forward-monotone probabilities that minimise Σ σ²/Λ at an expected cost of `spend`.

    >>> allocate(np.array([[9.0, 1.0], [0.0, 8.0]]), np.ones((2, 2)), spend=2).round(3)
    array([[0.75, 0.25],
           [0.5 , 0.5 ]])
    """
    return Frontier(np.sqrt(forward_monotone(variance, cost)), variance, cost, floor).inclusion(spend)
