"""The short list of rules with the highest total gain within some limits (Athey and Wager 2021).

Every pair of conditions is tried at coarse thresholds. The most promising pairs get a third condition, and each
condition is then replaced by the best of all others until none improves. An *option* is what a rule can give: an
action, or current practice.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations, permutations, product
from typing import Self

import numpy as np
import scipy
from numpy.typing import NDArray

from seqanno_core.method.trajectories import Floats, Ints, Mask
from seqanno_core.spec.policies import Condition

MOST_CONDITIONS = 3
"""The most different conditions in a list. Staff must be able to remember it, and more are seldom supported."""
_PRICE_OF_A_CONDITION = 0.02
"""The share of its gain that a list must give up for each condition that it names, so that a plainer one wins a near
tie. A rule counts as a quarter of a condition more. A judgement."""
_COARSE = 4
"""Pairs start from every so many of a column's thresholds. It sets the search's time, since later steps try all."""
_PAIRS_FOLLOWED = 6
"""How many pairs, each of other columns, are followed up. A judgement about time."""
_NUDGES = (-2, -1, 1, 2)
"""A rule that spends the whole budget can serve more of one group only by serving fewer of another. So each threshold
is also moved by these steps, while another is chosen afresh."""

Layout = tuple[tuple[int, ...], ...]
"""For each rule in turn, the places of the conditions that must all hold."""

_LAYOUTS: dict[int, list[Layout]] = {
    0: [()],
    1: [((0,),)],
    2: [((0, 1),), ((0,), (1,))],
    3: [((0, 1, 2),), ((0, 1), (2,)), ((0,), (1, 2)), ((0,), (1,), (2,)), ((0, 1), (0,), (2,))],
}
"""By the number of different conditions. The last is a decision tree of depth two."""


@dataclass(frozen=True)
class RuleColumn:
    """A column that rules may read, with its rows sorted into bins that no condition splits."""

    bin_of_row: Ints
    conditions: tuple[Condition, ...]
    """Those with the same test stand together, in the order of their thresholds."""
    passing: Mask
    """Conditions × bins."""
    ordered: bool
    """Whether it has many thresholds, so that neighbouring ones pass nearly the same rows."""


@dataclass(frozen=True)
class RuleList:
    conditions: tuple[int, ...]
    """Numbered through all columns."""
    layout: Layout
    options: tuple[int, ...]
    """What each rule gives, and last what the rest get."""
    merit: float
    """The gain, less the price of the conditions."""

    @classmethod
    def unchanged(cls) -> Self:
        return cls((), (), (0,), 0.0)


def options_given(columns: Sequence[RuleColumn], found: RuleList) -> Ints:
    """The option that each row gets."""
    deciding = [_deciding_rule(found.layout, cell) for cell in range(2 ** len(found.conditions))]
    return np.array(found.options)[deciding][_cells(columns, found.conditions)]


def _cells(columns: Sequence[RuleColumn], conditions: tuple[int, ...]) -> Ints:
    """Conditions cut the rows into cells. Each is numbered by the bits of those that hold in it."""
    owners = [(column, passing) for column in columns for passing in column.passing]
    cell = np.zeros(len(columns[0].bin_of_row), np.int64)
    for bit, (column, passing) in enumerate(owners[number] for number in conditions):
        cell += passing[column.bin_of_row] * (1 << bit)
    return cell


@dataclass(frozen=True)
class _Catalogue:
    """Every list that uses all of so many conditions."""

    lists: list[tuple[Layout, tuple[int, ...]]]
    gives: NDArray[np.float32]
    """(Cells × options) × lists: 1 where a list gives that option in that cell."""
    kept_share: NDArray[np.float32]
    """What is left of each list's gain after the price of its conditions."""


def _deciding_rule(layout: Layout, cell: int) -> int:
    matching = (place for place, rule in enumerate(layout) if all(cell >> condition & 1 for condition in rule))
    return next(matching, len(layout))


@cache
def _catalogue(conditions: int, options: int) -> _Catalogue:
    cells = np.arange(2**conditions)
    plainest: dict[tuple[int, ...], tuple[Layout, tuple[int, ...]]] = {}
    for shape, order in product(_LAYOUTS[conditions], permutations(range(conditions))):
        layout = tuple(tuple(order[place] for place in rule) for rule in shape)
        deciding = [_deciding_rule(layout, cell) for cell in cells]
        for given in product(range(options), repeat=len(layout) + 1):
            by_cell = np.array(given)[deciding]
            if all((by_cell != by_cell[cells ^ 1 << place]).any() for place in range(conditions)):
                plainest.setdefault(tuple(by_cell), (layout, given))
    gives = np.eye(options, dtype=np.float32)[np.array(list(plainest))].reshape(len(plainest), -1).T
    named = np.array([sum(map(len, layout)) + len(layout) / 4 for layout, _ in plainest.values()], np.float32)
    return _Catalogue(list(plainest.values()), gives, 1 - _PRICE_OF_A_CONDITION * named)


class RuleSearch:
    """`totals` is rows × options × (the gain, then the use of each limited resource), to be added up over the rows.

    Option 0 must gain and use nothing. It is what everyone gets if no list is better.
    """

    def __init__(self, columns: Sequence[RuleColumn], totals: Floats) -> None:
        self._columns, self._totals, self._options = columns, totals, totals.shape[1]
        self.conditions = [condition for column in columns for condition in column.conditions]
        self._owner = [(place, own) for place, each in enumerate(columns) for own in range(len(each.conditions))]
        first_bins = np.cumsum([0, *(column.passing.shape[1] for column in columns)])
        bins = np.column_stack([each.bin_of_row + first for each, first in zip(columns, first_bins, strict=False)])
        row_starts = np.arange(0, bins.size + 1, len(columns))
        self._bins = scipy.sparse.csr_array((np.ones(bins.size), bins.ravel(), row_starts), (len(bins), first_bins[-1]))
        self._passing = scipy.linalg.block_diag(*(column.passing for column in columns)).astype(float)
        self._by_first: dict[int, Floats] = {}

    def best(self, limits: Floats) -> RuleList:
        """The best list that uses at most these `limits`, or current practice for all."""
        everyone = self._pick((), self._totals.sum(0)[None, None], limits, adds_one=False)
        found = [RuleList.unchanged(), everyone, self._extended((), limits)]
        for pair in self._promising_pairs(limits):
            found += [self._improved(self._extended(start, limits), limits) for start in (pair[:1], pair)]
        by_size = [[each for each in found if len(each.conditions) == size] for size in range(MOST_CONDITIONS + 1)]
        return _best_of([self._nudged(_best_of(lists), limits) for lists in by_size if lists])

    def use_of(self, found: RuleList) -> Floats:
        """How much of each resource a list uses."""
        return self._totals[np.arange(len(self._totals)), options_given(self._columns, found), 1:].sum(0)

    def _sums(self, fixed: tuple[int, ...]) -> Floats:
        """Conditions × cells × options × totals: each cell's sums, with each condition added to the fixed ones."""
        cell, cells, bins = _cells(self._columns, fixed), 2 ** len(fixed), self._bins
        places = bins.indices * cells + np.repeat(cell, len(self._columns))
        in_cells = scipy.sparse.csr_array((bins.data, places, bins.indptr), (len(cell), bins.shape[1] * cells))
        by_bin = (in_cells.T @ self._totals.reshape(len(cell), -1)).reshape(bins.shape[1], -1)
        passed, whole = self._passing @ by_bin, by_bin.sum(0) / len(self._columns)
        return np.hstack([whole - passed, passed]).reshape(len(passed), 2 * cells, self._options, -1)

    def _added_up(self, sums: Floats) -> tuple[_Catalogue, NDArray[np.floating]]:
        """Totals × conditions × lists."""
        catalogue = _catalogue(int(np.log2(sums.shape[1])), self._options)
        by_total = np.moveaxis(sums.reshape(len(sums), -1, sums.shape[-1]), -1, 0)
        return catalogue, np.ascontiguousarray(by_total, np.float32) @ catalogue.gives

    def _pick(self, fixed: tuple[int, ...], sums: Floats, limits: Floats, adds_one: bool = True) -> RuleList:
        catalogue, (gain, *uses) = self._added_up(sums)
        merit = np.minimum(gain, gain * catalogue.kept_share)
        for use, limit in zip(uses, limits, strict=True):
            merit[use > limit] = -np.inf
        added, entry = divmod(int(merit.argmax()), merit.shape[1])
        conditions = (*fixed, added) if adds_one else fixed
        layout, options = catalogue.lists[entry]
        return RuleList(conditions, layout, options, float(merit[added, entry]))

    def _extended(self, fixed: tuple[int, ...], limits: Floats) -> RuleList:
        """The best list of these conditions and one more."""
        return self._pick(fixed, self._sums(fixed), limits)

    def _promising_pairs(self, limits: Floats) -> list[tuple[int, ...]]:
        """A pair that uses too much is valued as if its rows were thinned at random, as a third condition could do."""
        for_everyone = self._totals.sum(0)
        relative_use = for_everyone[:, 1:] / np.maximum(np.abs(for_everyone[:, 1:]).max(0), 1e-300)
        fallback = for_everyone[relative_use.sum(1).argmin()]
        best: dict[frozenset[int], tuple[float, tuple[int, int]]] = {}
        for first, (place, own) in enumerate(self._owner):
            if self._columns[place].ordered and own % _COARSE != _COARSE // 2:
                continue
            if first not in self._by_first:
                self._by_first[first] = self._sums((first,)).astype(np.float32)
            _, (gain, *uses) = self._added_up(self._by_first[first])
            served = np.ones(gain.shape, np.float32)
            for use, limit, least in zip(uses, limits, fallback[1:], strict=True):
                room = max(limit - least, 0) / np.maximum(use - least, 1e-30)
                served = np.where(use > limit, np.minimum(served, room), served)
            worth = (fallback[0] + served * (gain - fallback[0])).max(1)
            second = int(worth.argmax())
            columns = frozenset((place, self._owner[second][0]))
            best[columns] = max(best.get(columns, (-np.inf, (0, 0))), (float(worth[second]), (first, second)))
        return [pair for _, pair in sorted(best.values(), reverse=True)[:_PAIRS_FOLLOWED]]

    def _improved(self, found: RuleList, limits: Floats) -> RuleList:
        """Replace the condition that has stood longest, until all have stood the test."""
        order, unchanged = found.conditions, 1
        while unchanged < len(order):
            other = self._extended(order[1:], limits)
            if other.merit > found.merit + 1e-6 * abs(other.merit):
                found, order, unchanged = other, other.conditions, 1
            else:
                order, unchanged = (*order[1:], order[0]), unchanged + 1
        return found

    def _nudged(self, found: RuleList, limits: Floats) -> RuleList:
        while len(found.conditions) > 1:
            starts = [
                (*kept[:place], moved, *kept[place + 1 :])
                for kept in combinations(found.conditions, len(found.conditions) - 1)
                for place, condition in enumerate(kept)
                for moved in self._neighbours(condition)
            ]
            other = _best_of([found, *(self._extended(start, limits) for start in starts)])
            if not other.merit > found.merit + 1e-4 * abs(other.merit):
                break
            found = other
        return found

    def _neighbours(self, condition: int) -> list[int]:
        place, own = self._owner[condition]
        column = self._columns[place]
        steps = [step for step in _NUDGES if column.ordered and 0 <= own + step < len(column.conditions)]
        return [condition + step for step in steps if column.conditions[own + step].test == column.conditions[own].test]


def _best_of(lists: Sequence[RuleList]) -> RuleList:
    """The first of any that are equally good."""
    return max(lists, key=lambda each: each.merit)
