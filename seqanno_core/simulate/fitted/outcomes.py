"""What follows an action in a simulation: a gold label, and the silver labels that go with it.

Gold is drawn around a fitted mean. Silver comes from a donor: a real record with the same action.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit

from seqanno_core.method.learners.fitting import fit_linear
from seqanno_core.method.learners.logistic import fit_logistic
from seqanno_core.method.models.features import Covariates, Group, Inputs, action_codes, running_mean, shifted
from seqanno_core.method.policy_arrays import of_action
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats, Ints, Mask
from seqanno_core.simulate.fitted.completion import Completed, levels_of
from seqanno_core.simulate.fitted.paths import Paths, RealPast, SilverSummary, flat

_MOST_BANDS = 6
"""Donors are sorted into at most this many bands of the fitted mean. A judgement: enough to let the noise change along
the scale."""
_RECORDS_A_BAND = 100
"""A band needs this many real records. A judgement: fewer would not show its residuals' tails."""
_MOST_FOR_LEVELS = 20_000
"""The ordered logistic model is fitted on at most this many records, as each takes a row for every level."""
_SLIGHT_PENALTY = 100.0
"""Its inverse penalty: next to none, but the fit stays finite where the mean separates the levels."""
_LOGISTIC_SPREAD = np.pi / np.sqrt(3)
"""The standard deviation of the logistic distribution."""


@dataclass(frozen=True)
class Pool:
    """Real records, each several times over with a real or plausible gold label."""

    record: Ints
    action: Ints
    mean: Floats
    gold: Floats


@dataclass(frozen=True)
class DonorLists:
    """Places in a pool, in lists from which one can be picked for many rows at once."""

    places: Ints
    first: Ints
    size: Ints

    @classmethod
    def of(cls, lists: list[Ints]) -> Self:
        """From one array of places for each list."""
        size = np.array([len(each) for each in lists])
        return cls(np.concatenate(lists), size.cumsum() - size, size)

    def pick(self, which: Ints, quantile: Floats) -> Ints:
        """For each row, the place at this quantile of list number `which`."""
        size = self.size[which]
        return self.places[self.first[which] + np.minimum((quantile * size).astype(np.int64), size - 1)]


@dataclass(frozen=True)
class NumberLaw:
    """The mean, plus the residual of a record with the same action and a similar mean. That keeps the real records'
    skew, and their greater noise under some actions."""

    edges: Floats
    """Actions × the means at which one band ends and the next begins; infinite beyond an action's last."""
    donors: DonorLists
    residual: Floats
    spread: float
    bounds: tuple[float, float]

    @classmethod
    def fit(cls, pool: Pool, action_count: int, bounds: tuple[float, float]) -> Self:
        """Sort the pool's residuals by action and by band of the mean."""
        residual = pool.gold - pool.mean
        in_order = np.argsort(residual, kind="stable")
        edges, lists = np.full((action_count, _MOST_BANDS - 1), np.inf), []
        for action in range(action_count):
            own = _or_else(in_order[pool.action[in_order] == action], in_order)
            bands = int(np.clip(len(np.unique(pool.record[own])) // _RECORDS_A_BAND, 1, _MOST_BANDS))
            edges[action, : bands - 1] = np.quantile(pool.mean[own], np.arange(1, bands) / bands)
            band = np.searchsorted(edges[action], pool.mean[own])
            lists += [_or_else(own[band == each], own) for each in range(_MOST_BANDS)]
        return cls(edges, DonorLists.of(lists), residual, float(pool.gold.std()), bounds)

    def draw(self, mean: Floats, lift: Floats, action: Ints, quantile: Floats, _: Floats) -> tuple[Floats, Ints]:
        """Gold at these quantiles, `lift` standard deviations higher, and the donors' places in the pool."""
        band = (mean[:, None] > self.edges[action]).sum(1)
        donor = self.donors.pick(action * _MOST_BANDS + band, quantile)
        return np.clip(mean + lift * self.spread + self.residual[donor], *self.bounds), donor


@dataclass(frozen=True)
class LevelLaw:
    """An ordered logistic model on the mean. The donor has the same action and the same level."""

    levels: Floats
    slope: float
    cuts: Floats
    """The log odds of lying above each level but the last, at a mean of 0."""
    donors: DonorLists

    @classmethod
    def fit(cls, pool: Pool, action_count: int) -> Self:
        """Fit the levels' chances, and list the donors of each action and level."""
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
        return cls(levels, float(slope / spread), np.array(cuts) + model.intercept_[0], DonorLists.of(lists))

    def draw(self, mean: Floats, lift: Floats, action: Ints, quantile: Floats, lot: Floats) -> tuple[Floats, Ints]:
        """Likewise, with `lift` in standard deviations of the logistic noise. `lot` picks the donor."""
        above = expit((self.slope * mean + lift * _LOGISTIC_SPREAD)[:, None] + self.cuts)
        level = (quantile[:, None] > 1 - above).sum(1)
        return self.levels[level], self.donors.pick(action * len(self.levels) + level, lot)


GoldLaw = NumberLaw | LevelLaw


def _or_else(places: Ints, wider: Ints) -> Ints:
    return places if len(places) else wider


def path_inputs(problem: Problem, paths: Paths, state: Inputs, summary: SilverSummary) -> Inputs:
    """All of a path that may bear on a stage's outcome.

    That includes what comes next, which is real and so cannot follow a simulated outcome. With the outcome following
    it instead, the two still go together as they do in the study.
    """
    data = problem.data
    inputs = state if paths.group_marks is None else state.plus((Group.CATEGORY, paths.group_marks))
    if data.shape[1] == 1:
        return inputs
    goes_on = shifted(paths.present[..., None].astype(float), -1)
    unread_silver = (summary(flat(data.silver)[paths.record]) * ~paths.rewarded)[..., None]
    return inputs.plus(
        (Group.STAGE, Covariates.of(data).stage_columns()),
        (Group.EARLIER, shifted(paths.changing, 1)),
        (Group.NEXT_STAGE, goes_on),
        (Group.NEXT_STATE, shifted(paths.changing, -1) * goes_on),
        (Group.LAST_SILVER, np.concatenate([shifted(unread_silver, 1), shifted(running_mean(unread_silver), 2)], -1)),
    )


@dataclass(frozen=True)
class GoldMean:
    """A ridge regression on the path, the action and the earlier actions."""

    from_path: Floats
    """Units × stages × actions."""
    slopes: Floats
    """Columns of the past × actions."""

    @classmethod
    def fit(cls, problem: Problem, completed: Completed, path: Inputs, past: RealPast) -> Self:
        """Fit the mean of the completed copies of gold."""
        data, read = problem.data, completed.read
        remembered = past.of_actions & (not problem.spec.method.markov)
        inputs = path[read].plus((Group.LAST_ACTION, past.columns[read][:, remembered]))
        model = fit_linear(inputs, data.action[read], data.action_count, completed.copies.mean(0))
        without_past = np.pad(flat(path.values), ((0, 0), (0, int(remembered.sum()))))
        slopes = np.zeros((len(remembered), data.action_count))
        slopes[remembered] = model.slopes_[len(path.groups) :]
        return cls(model.predict_all(without_past).reshape(*data.shape, -1), slopes)

    def at(self, units: Ints, stage: int | Ints, past: Floats, action: Ints) -> Floats:
        """The mean gold of these records, after this past and under this action."""
        return of_action(self.from_path[units, stage] + past @ self.slopes, action)


@dataclass(frozen=True)
class SilverLaw:
    """The donor's silver, moved by as much as its gold and its path differ from the recipient's."""

    real: Floats
    """Records × silver columns."""
    from_path: Floats
    """The same shape: the part of silver that the path explains beyond gold."""
    slopes: Floats
    lowest: Floats
    highest: Floats

    @classmethod
    def fit(cls, problem: Problem, completed: Completed, path: Inputs) -> Self:
        """Regress each silver column on the path, gold and the action."""
        data, read = problem.data, completed.read
        real, width = flat(data.silver), len(path.groups)
        gold, spread = completed.copies[0], completed.copies.std()
        inputs = path[read].plus(
            (Group.SILVER, gold[:, None] / spread), (Group.STATE, action_codes(data.action_count)[data.action[read]])
        )
        path_alone = np.pad(flat(path.values), ((0, 0), (0, len(inputs.groups) - width)))
        from_path, (slopes, lowest, highest) = np.zeros(real.shape), np.zeros((3, real.shape[1]))
        for column, silver in enumerate(data.silver[read].T):
            if not (scored := ~np.isnan(silver)).any():
                continue
            model = fit_linear(inputs[scored], np.zeros(scored.sum(), np.int64), 1, silver[scored])
            from_path[:, column], slopes[column] = model.predict_all(path_alone)[:, 0], model.slopes_[width, 0] / spread
            lowest[column], highest[column] = silver[scored].min(), silver[scored].max()
        if not np.isfinite(problem.spec.reward.bounds).any():  # silver must be free to follow gold
            lowest[:], highest[:] = -np.inf, np.inf
        return cls(real, from_path, slopes, lowest, highest)

    def transfer(self, donor: Ints, recipient: Ints, gold_gap: Floats) -> Floats:
        """The donors' silver for these recipients, whose gold is higher by `gold_gap`."""
        moved = self.real[donor] + gold_gap[:, None] * self.slopes + self.from_path[recipient] - self.from_path[donor]
        return np.clip(moved, self.lowest, self.highest)


@dataclass(frozen=True)
class EmptyWindows:
    """In a log, an action such as no contact can leave nothing to read."""

    chance: Floats
    """Stages × actions."""
    example: int
    """One such real record."""
    reward: float

    @classmethod
    def fit(cls, problem: Problem, empty: Mask) -> Self | None:
        """Each stage's and action's share of empty windows; None if there are none."""
        if not empty.any():
            return None
        data = problem.data
        given = (data.action[..., None] == np.arange(data.action_count)) & data.rewarded[..., None]
        windows, empties = given.sum(0), (given & empty[..., None]).sum(0)
        overall = empties.sum(0) / np.maximum(windows.sum(0), 1)
        chance = np.where(windows > 0, empties / np.maximum(windows, 1), overall)
        return cls(chance, int(empty.argmax()), float(data.held[empty][0]))


def pool_of(problem: Problem, completed: Completed, mean: Floats) -> Pool:
    """Every readable record, once for each copy of its gold. `mean` is each one's fitted mean."""
    read, copies = completed.read, len(completed.copies)
    record, action = np.flatnonzero(read), problem.data.action[read]
    return Pool(np.tile(record, copies), np.tile(action, copies), np.tile(mean, copies), completed.copies.ravel())


def gold_law(problem: Problem, pool: Pool) -> GoldLaw:
    """How gold is drawn around its mean: as a number, or as one of a few levels."""
    if levels_of(problem) is None:
        return NumberLaw.fit(pool, problem.data.action_count, problem.spec.reward.bounds)
    return LevelLaw.fit(pool, problem.data.action_count)
