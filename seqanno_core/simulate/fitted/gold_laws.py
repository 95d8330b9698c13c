"""Gold around its mean, and the real record that lends each simulated one its silver."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit

from seqanno_core.method.models.logistic import fit_logistic
from seqanno_core.method.trajectories import Floats, Ints

_MOST_BANDS, _RECORDS_A_BAND = 6, 100
_MOST_FOR_LEVELS = 20_000
_SLIGHT_PENALTY = 100.0
_LOGISTIC_SPREAD = np.pi / np.sqrt(3)


@dataclass(frozen=True)
class Pool:
    """Real records, each several times over with a real or plausible gold label."""

    record: Ints
    action: Ints
    mean: Floats
    gold: Floats


@dataclass(frozen=True)
class Shelves:
    """Places in a pool, in lists from which one can be picked for many rows at once."""

    places: Ints
    first: Ints
    size: Ints

    @classmethod
    def of(cls, lists: list[Ints]) -> Self:
        size = np.array([len(each) for each in lists])
        return cls(np.concatenate(lists), size.cumsum() - size, size)

    def pick(self, shelf: Ints, quantile: Floats) -> Ints:
        size = self.size[shelf]
        return self.places[self.first[shelf] + np.minimum((quantile * size).astype(np.int64), size - 1)]


@dataclass(frozen=True)
class NumberLaw:
    """The mean, plus the residual of a record with the same action and a similar mean. That keeps the real records'
    skew, and their greater noise under some actions."""

    edges: Floats
    """Actions × the means at which one band ends and the next begins; infinite beyond an action's last."""
    shelves: Shelves
    residual: Floats
    spread: float
    bounds: tuple[float, float]

    @classmethod
    def fit(cls, pool: Pool, action_count: int, bounds: tuple[float, float]) -> Self:
        residual = pool.gold - pool.mean
        in_order = np.argsort(residual, kind="stable")
        edges, lists = np.full((action_count, _MOST_BANDS - 1), np.inf), []
        for action in range(action_count):
            own = _or_else(in_order[pool.action[in_order] == action], in_order)
            bands = int(np.clip(len(np.unique(pool.record[own])) // _RECORDS_A_BAND, 1, _MOST_BANDS))
            edges[action, : bands - 1] = np.quantile(pool.mean[own], np.arange(1, bands) / bands)
            band = np.searchsorted(edges[action], pool.mean[own])
            lists += [_or_else(own[band == each], own) for each in range(_MOST_BANDS)]
        return cls(edges, Shelves.of(lists), residual, float(pool.gold.std()), bounds)

    def draw(self, mean: Floats, lift: Floats, action: Ints, quantile: Floats, _: Floats) -> tuple[Floats, Ints]:
        """Gold at these quantiles, `lift` standard deviations higher, and the lenders' places in the pool."""
        band = (mean[:, None] > self.edges[action]).sum(1)
        lender = self.shelves.pick(action * _MOST_BANDS + band, quantile)
        return np.clip(mean + lift * self.spread + self.residual[lender], *self.bounds), lender


@dataclass(frozen=True)
class LevelLaw:
    """An ordered logistic model on the mean. The lender has the same action and the same level."""

    levels: Floats
    slope: float
    cuts: Floats
    """The log odds of lying above each level but the last, at a mean of 0."""
    shelves: Shelves

    @classmethod
    def fit(cls, pool: Pool, action_count: int) -> Self:
        levels, level = np.unique(pool.gold, return_inverse=True)
        lists = [
            _or_else(np.flatnonzero((level == each) & (pool.action == action)), np.flatnonzero(level == each))
            for action in range(action_count)
            for each in range(len(levels))
        ]
        # One row for each record and cut, all with one slope.
        some = np.linspace(0, len(level) - 1, min(len(level), _MOST_FOR_LEVELS)).astype(np.int64)
        cut_count, spread = len(levels) - 1, float(pool.gold.std())
        place, cut = np.repeat(some, cut_count), np.tile(np.arange(cut_count), len(some))
        columns = np.column_stack([pool.mean[place] / spread, np.eye(cut_count)[cut]])
        model = fit_logistic(columns, (level[place] > cut).astype(np.int64), _SLIGHT_PENALTY)
        slope, *cuts = model.coef_[0]
        return cls(levels, float(slope / spread), np.array(cuts) + model.intercept_[0], Shelves.of(lists))

    def draw(self, mean: Floats, lift: Floats, action: Ints, quantile: Floats, lot: Floats) -> tuple[Floats, Ints]:
        """Likewise, with `lift` in standard deviations of the logistic noise. `lot` picks the lender."""
        above = expit((self.slope * mean + lift * _LOGISTIC_SPREAD)[:, None] + self.cuts)
        level = (quantile[:, None] > 1 - above).sum(1)
        return self.levels[level], self.shelves.pick(action * len(self.levels) + level, lot)


GoldLaw = NumberLaw | LevelLaw


def _or_else(places: Ints, wider: Ints) -> Ints:
    return places if len(places) else wider
