"""What each model may see.

A stage's silver label and text come after its action. They feed the reward model and later stages' history, never
that stage's Q or propensity.

Staff often act on a figure that they work out from several entries: a ratio, a change, an extreme, a score or a count.
Steps in single columns follow a threshold on one badly, so such figures are derived here as candidates for terms. No
model sees one unless the search finds that it matters.
"""

from dataclasses import dataclass, fields, replace
from enum import IntEnum
from functools import cache
from itertools import combinations
from typing import Any, Self, TypeVar

import numpy as np

from seqanno_core.method.learners.terms import ProductTerm, evaluate
from seqanno_core.method.policy_arrays import one_hot
from seqanno_core.method.trajectories import Floats, Ints, Mask, Sources, Trajectories

STAGE_KNOTS = 6
"""Up to this many stages get a marker each, and more share this many ramps. A judgement: it follows a trend or a hump
over time without a coefficient for every stage."""
MOST_COLUMNS = 8
"""How many columns are tried in ratios, and how many series in changes and extremes. A judgement about the search's
time: eight give 28 ratios."""
_MOST_LAGGED = 400
"""The most lagged columns among the candidates for terms. A judgement about time; the farthest are dropped."""
_FEWEST_IN_A_SCORE = 2
"""A weighted score needs this many columns that matter, and a count one more: fewer are covered by other terms."""
_WORTH_WEIGHING = 2
"""The z from which a column matters to a weighted score: the conventional two standard errors."""
_WORTH_COUNTING = 1.0
"""The z from which a yes-or-no column joins a count. A lenient judgement, as the count must still pass the search."""
_CELLS_AT_ONCE = 40_000
"""Columns are joined this many values at a time, few enough to stay in the processor's cache."""


class Group(IntEnum):
    """Kinds of column; the linear model learns one penalty for each."""

    STATE = 0
    LAST_ACTION = 1
    ANNOTATED = 2
    STAGE = 3
    SILVER = 4
    SILVER_DETAIL = 5
    LAST_SILVER = 6
    EARLIER = 7
    NEXT_STAGE = 8
    NEXT_STATE = 9
    BY_STAGE = 10
    TEXT = 11
    HELD = 12
    CATEGORY = 13
    TERM = 14
    SLOPE = 15
    EXPECTED_SILVER = 16
    CODE = 17
    """Not a number to multiply: it names one of many categories."""


@dataclass(frozen=True)
class Inputs:
    """A model's columns, each in a group. Columns are the last axis."""

    values: Floats
    groups: Ints

    @classmethod
    def of(cls, *blocks: tuple[Group, Floats]) -> Self:
        """These blocks of columns side by side, each in its group."""
        return cls(side_by_side([block for _, block in blocks]), _groups_of(blocks))

    def __getitem__(self, index: Any) -> Self:
        return replace(self, values=self.values[index])

    def plus(self, *blocks: tuple[Group, Floats]) -> "Inputs":
        """With further blocks of columns at the end."""
        if not any(block.shape[-1] for _, block in blocks):
            return self
        values = side_by_side([self.values, *(block for _, block in blocks)])
        return Inputs(values, np.append(self.groups, _groups_of(blocks)))


def side_by_side(blocks: list[Floats]) -> Floats:
    """Joined along the last axis, a few rows at a time so that those being filled stay in the processor's cache."""
    width = sum(block.shape[-1] for block in blocks)
    joined = np.empty((*blocks[0].shape[:-1], width), np.result_type(*blocks))
    step = max(_CELLS_AT_ONCE // max(joined[:1].size, 1), 1)
    for start in range(0, len(joined), step):
        rows = slice(start, start + step)
        np.concatenate([block[rows] for block in blocks], axis=-1, out=joined[rows])
    return joined


def _groups_of(blocks: tuple[tuple[Group, Floats], ...]) -> Ints:
    return np.repeat([group for group, _ in blocks], [block.shape[-1] for _, block in blocks])


@dataclass(frozen=True)
class Covariates:
    """Scaled columns from which models' inputs are put together, a block of units at a time."""

    present: Mask
    action: Ints
    action_count: int
    state: Floats
    changing: Floats
    """The state columns that change from stage to stage."""
    silver: Floats
    """The mean of the standardised silver columns: one column, or none."""
    silver_detail: Floats
    """Each column's distance from that mean, and a marker where all are missing."""
    has_silver: Mask
    past_silver: Floats
    """`silver` and `silver_detail` as later stages may see them."""
    text: Floats
    held: Floats
    codes: Floats
    sources: Sources
    changing_features: tuple[int, ...]
    expected_silver: Floats
    group_marks: Floats
    has_gaps: bool = False
    """Whether some units start late or miss a stage."""
    silver_follows_labels: Mask | None = None
    terms: tuple[ProductTerm, ...] = ()
    """In the columns of `candidates`."""
    scores: tuple[tuple[float, ...], ...] = ()
    """Weights of the state's columns, whose sums are among those candidates."""
    prescribed: Floats | None = None
    """For a model of what policies use: what each would give at each record, which no linear model could follow."""

    @classmethod
    def of(cls, data: Trajectories) -> Self:
        """The columns that need no fitting: without terms, scores or expected silver."""
        both = data.present[:, 1:] & data.present[:, :-1]
        moves = ((np.diff(data.state, axis=1) != 0) & both[..., None]).any((0, 1))
        mean, detail = _silver_summary(data.silver, data.present)
        past = np.delete(data.silver, data.silver_left_out, axis=-1)
        held = (data.rewarded & ~data.open)[..., None].astype(float)
        nothing = data.state[..., :0]
        return cls(
            present=data.present,
            action=data.action,
            action_count=data.action_count,
            state=data.state,
            changing=data.state.compress(moves, axis=-1),
            silver=mean,
            silver_detail=detail,
            has_silver=(~np.isnan(data.silver)).sum(-1) > 0,
            past_silver=np.concatenate(
                _silver_summary(past, data.present) if data.silver_left_out else (mean, detail), -1
            ),
            text=nothing if data.text is None else data.text,
            held=held[..., held.any((0, 1))],
            codes=nothing if data.codes is None else data.codes,
            sources=data.sources,
            changing_features=tuple(np.flatnonzero(moves).tolist()),
            expected_silver=nothing,
            group_marks=nothing if data.group_marks is None else data.group_marks,
            has_gaps=bool((data.present[:, 1:] & ~both).any()),
            silver_follows_labels=data.silver_follows_labels,
        )

    @property
    def families(self) -> list[Ints]:
        """For each column of categories, the state columns that mark them."""
        return [np.array(marks) for marks in self.sources.families]

    def without(self, column: int | None) -> Self:
        """With all that was made from one of the study's columns set to 0."""
        if column is None:
            return self
        kept = np.array(self.sources.state) != column
        return replace(
            self,
            state=self.state * kept,
            changing=self.changing * kept[list(self.changing_features)],
            codes=self.codes * (np.array(self.sources.codes) != column),
        )

    def history(self, markov: bool) -> Inputs:
        """The state and, unless it is Markov, the last stage and a mean of the rest."""
        inputs = Inputs.of((Group.STATE, self.state))
        inputs.groups[[mark for marks in self.sources.families for mark in marks]] = Group.CATEGORY
        if markov or self.present.shape[1] == 1:
            return inputs
        inputs = inputs.plus(
            (Group.LAST_ACTION, shifted(action_codes(self.action_count)[self.action], 1)),
            (Group.LAST_SILVER, shifted(self.past_silver[..., :1], 1)),
            (Group.EARLIER, shifted(np.concatenate([self.changing, self.past_silver[..., 1:]], axis=-1), 1)),
        )
        if self.present.shape[1] > 2:
            inputs = inputs.plus((Group.EARLIER, shifted(running_mean(self._series()), 2)))
        if self.has_gaps:  # or a stage that was missed would look like one with the lowest action
            inputs = inputs.plus((Group.LAST_ACTION, shifted(self.present[..., None].astype(float), 1)))
        return inputs

    def candidates(self, markov: bool) -> Floats:
        """What terms may be made of: the history, figures derived from it, and each series at every further lag."""
        series = self._series()
        lags = (_lagged(series, lag) for lag in range(self._lags(markov)))
        return np.concatenate([self.history(markov).values, self._derived(markov), *lags], axis=-1)

    def candidate_sources(self, markov: bool) -> Ints:
        """The state column behind each of `candidates`, or the chief of several; −1 for earlier actions and silver."""
        one = take(self, np.arange(1))
        state = np.array(self.sources.state or range(self.state.shape[-1]), np.int64)
        changing = state[list(self.changing_features)]
        series = np.append(np.full(one._series().shape[-1] - len(changing), -1), changing)
        last_stage = np.append(series, np.full(one.past_silver[..., 1:].shape[-1], -1))
        gap_marker = [-1] * (self.has_gaps and not markov)
        width = len(one.history(markov).groups) - len(gap_marker)
        history = np.append(np.concatenate([state, last_stage, series])[:width], gap_marker)
        amounts = [state[feature] for feature, _ in self.sources.amounts[:MOST_COLUMNS]]
        derived = [first for first, _ in combinations(amounts, 2)] + [state[np.abs(s).argmax()] for s in self.scores]
        if self._has_course(markov):
            derived += [*changing[:MOST_COLUMNS]] * 3 + [-1] * 3 * one.past_silver[..., :1].shape[-1]
        return np.concatenate([history, derived, np.tile(series, self._lags(markov))]).astype(np.int64)

    def _lags(self, markov: bool) -> int:
        stages, width = self.present.shape[1], take(self, np.arange(1))._series().shape[-1]
        return 0 if markov or stages < 4 else min(stages - 1, _MOST_LAGGED // width)

    def _has_course(self, markov: bool) -> bool:
        return not markov and self.present.shape[1] > 1

    def _derived(self, markov: bool) -> Floats:
        amounts = self.sources.amounts[:MOST_COLUMNS]
        positive = self.state[..., [feature for feature, _ in amounts]] + [origin for _, origin in amounts]
        weights = np.reshape(self.scores, (len(self.scores), self.state.shape[-1]))
        parts = [log_ratios(positive), np.tensordot(self.state, weights.T, axes=1)]
        if self._has_course(markov):
            parts += [course(self.changing[..., :MOST_COLUMNS]), shifted(course(self.past_silver[..., :1]), 1)]
        return side_by_side(parts)

    def before_action(self, markov: bool) -> Inputs:
        """What Q and the propensity see: the history, the terms found in it, and the codes of many categories."""
        inputs = self.history(markov)
        if self.terms:
            width, series = len(inputs.groups), self._series()
            derived = cache(lambda: self._derived(markov))
            first_lag = width + take(self, np.arange(min(len(series), 1)))._derived(markov).shape[-1]

            def column(number: int) -> Floats:
                if number < width:
                    return inputs.values[..., number]
                if number < first_lag:
                    return derived()[..., number - width]
                lag, source = divmod(number - first_lag, series.shape[-1])
                return _lagged(series[..., source], lag)

            kinds = [Group.SLOPE if term.is_slope else Group.TERM for term in self.terms]
            values = side_by_side([inputs.values, evaluate(self.terms, column)])
            inputs = Inputs(values, np.append(inputs.groups, kinds))
        if self.prescribed is not None:
            inputs = inputs.plus((Group.TERM, self.prescribed))
        return inputs.plus((Group.CODE, self.codes))

    def _series(self) -> Floats:
        """All that changes from stage to stage."""
        actions = action_codes(self.action_count)[self.action]
        return np.concatenate([actions, self.past_silver[..., :1], self.changing], axis=-1)

    def after_action(self, before: Inputs, next_silver: bool) -> Inputs:
        """What the reward model sees. One model serves all stages, so that few labels go further."""
        squared = np.minimum(self.silver**2, 9) / 2  # capped at three standard deviations, against outliers
        own = (
            (Group.SILVER, self.silver),
            (Group.SILVER_DETAIL, np.concatenate([self.silver_detail, squared], axis=-1)),
            (Group.EXPECTED_SILVER, self.expected_silver),
            (Group.TEXT, self.text),
            (Group.HELD, self.held),
            (Group.CATEGORY, self.group_marks),
        )
        stages = self.present.shape[1]
        if stages == 1:
            return before.plus(*own)
        time = np.linspace(-0.5, 0.5, stages)[:, None]
        late = self.silver_follows_labels
        in_time = self.silver if late is None else np.where(late[..., None], 0.0, self.silver)
        ahead = [self.present[..., None], in_time] if next_silver else [self.present[..., None]]
        return before.plus(
            *own,
            (Group.STAGE, self.stage_columns()),
            (Group.BY_STAGE, time * np.concatenate([self.state, self.silver], axis=-1)),
            (Group.NEXT_STAGE, shifted(np.concatenate(ahead, axis=-1), -1)),
            (Group.NEXT_STATE, shifted(self.changing, -1)),
        )

    def before_leaving(self, before: Inputs) -> Inputs:
        """What is known once a stage is over, when a unit stays or leaves."""
        actions = action_codes(self.action_count)[self.action]
        return before.plus((Group.LAST_ACTION, actions), (Group.SILVER, self.past_silver[..., :1]))

    def stage_codes(self) -> Floats:
        """The stage as a category, for models that pool the stages: a bad month may move both action and outcome."""
        return np.broadcast_to(np.arange(self.present.shape[1], dtype=float)[:, None], (*self.present.shape, 1))

    def stage_columns(self) -> Floats:
        """A marker for each stage, or a few overlapping ramps when there are many."""
        stages = self.present.shape[1]
        knots = min(stages, STAGE_KNOTS)
        ramps = np.maximum(1 - np.abs(np.linspace(0, knots - 1, stages)[:, None] - np.arange(knots)), 0)
        return np.broadcast_to(ramps, (*self.present.shape, knots))


def log_ratios(amounts: Floats) -> Floats:
    """The log of the ratio of each pair of positive columns."""
    pairs = np.array(list(combinations(range(amounts.shape[-1]), 2)), np.int64).reshape(-1, 2)
    logs = np.log(amounts)
    return logs[..., pairs[:, 0]] - logs[..., pairs[:, 1]]


def course(series: Floats) -> Floats:
    """Each series' latest change, then its highest value so far, then its lowest.

    >>> course(np.array([[[2.0], [5.0], [1.0]]]))[0].T
    array([[ 0.,  3., -4.],
           [ 2.,  5.,  5.],
           [ 2.,  2.,  1.]])
    """
    change = np.diff(series, axis=1, prepend=series[:, :1])
    highest, lowest = series.copy(), series.copy()
    for stage in range(1, series.shape[1]):  # `accumulate` is slow along a short axis
        np.maximum(highest[:, stage - 1], series[:, stage], out=highest[:, stage])
        np.minimum(lowest[:, stage - 1], series[:, stage], out=lowest[:, stage])
    return np.concatenate([change, highest, lowest], axis=-1)


def score_weights(state: Floats, target: Floats) -> Floats:
    """Scores × columns: least squares' weights for the target; and ±1 for the yes-or-no columns that bear on it."""
    centred = state - state.mean(0)
    inverse = np.linalg.pinv(centred.T @ centred, rcond=1e-8, hermitian=True)
    slopes = inverse @ (centred.T @ target)
    z = slopes / np.sqrt(np.maximum(np.diag(inverse) * (target - centred @ slopes).var(), 1e-300))
    is_tick = ((state == 0) | (state == 1)).all(0)
    ticks = np.sign(slopes) * (is_tick & (np.abs(z) > _WORTH_COUNTING))
    wanted = [(np.abs(z) > _WORTH_WEIGHING).sum() >= _FEWEST_IN_A_SCORE, np.count_nonzero(ticks) > _FEWEST_IN_A_SCORE]
    return np.stack([slopes / (target.std() or 1), ticks])[wanted]


def _silver_summary(silver: Floats, present: Mask) -> tuple[Floats, Floats]:
    columns = standardise(silver)
    mean = mean_of_known(columns)[..., None][..., : columns.shape[-1]]
    detail = np.concatenate([np.nan_to_num(columns - mean), np.isnan(mean) & present[..., None]], axis=-1)
    return np.nan_to_num(mean), detail.compress(detail.any((0, 1)), axis=-1)


def _lagged(series: Floats, number: int) -> Floats:
    """Number 0 is the first stage as later ones see it; 1 is two stages back, 2 three stages back, and so on."""
    if number == 0:
        return shifted(np.broadcast_to(series[:, :1], series.shape), 1)
    return shifted(series, number + 1)


Table = TypeVar("Table")


def take(table: Table, units: Ints) -> Table:
    """The given units' part of a dataclass whose arrays all start with the unit axis."""
    arrays = {field.name: getattr(table, field.name) for field in fields(table)}  # type: ignore[arg-type]
    parts = {name: _rows_of(array, units) for name, array in arrays.items() if isinstance(array, np.ndarray)}
    return replace(table, **parts)  # type: ignore[type-var]


def _rows_of(array: np.ndarray, units: Ints) -> np.ndarray:
    """`np.take` is several times faster than indexing, but would first copy the whole of an array that has gaps."""
    return array.take(units, axis=0) if array.flags.c_contiguous else array[units]


def action_codes(count: int) -> Floats:
    """One row an action: its place in the order and, with more than two, a marker for each."""
    trend = np.linspace(-1, 1, count)[:, None]
    return trend if count <= 2 else np.hstack([trend, one_hot(np.arange(count), count) - 1 / count])


def shifted(values: Floats, by: int) -> Floats:
    """Each stage's view of the stage `by` earlier (later when negative); zeros beyond the ends."""
    result = np.zeros(values.shape)
    if by > 0:
        result[:, by:] = values[:, :-by]
    else:
        result[:, :by] = values[:, -by:]
    return result


def running_mean(values: Floats) -> Floats:
    """At each stage, the mean of it and all earlier ones."""
    return np.cumsum(values, axis=1) / np.arange(1, values.shape[1] + 1)[:, None]


def mean_of_known(values: Floats) -> Floats:
    """The mean over the last axis of what is not NaN; NaN where all is."""
    total, count = np.zeros(values.shape[:-1]), np.zeros(values.shape[:-1])
    for column in np.moveaxis(values, -1, 0):  # NumPy is slow to sum along a short last axis
        known = ~np.isnan(column)
        total += np.where(known, column, 0)
        count += known
    with np.errstate(invalid="ignore"):
        return total / count


def standardise(values: Floats) -> Floats:
    """Each column of the last axis at mean 0 and standard deviation 1; NaN stays."""
    result = values.copy()
    for column in np.moveaxis(result, -1, 0):
        if len(known := column[~np.isnan(column)]):
            column[:] = (column - known.mean()) / (known.std() or 1)
    return result
