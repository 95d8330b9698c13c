"""Each unit's course in a simulation: the state that is kept from the study, and what its past passes on."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from seqanno_core.method.learners.terms import ProductTerm
from seqanno_core.method.models.features import Covariates, Inputs, action_codes, mean_of_known
from seqanno_core.method.policy_arrays import Policy, Remap, Stated
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats, Ints, Mask, Trajectories

_MOST_MATCHED = 8
"""The most columns on which a leaver is matched with a unit that stayed. A judgement: in many more, the nearest unit is
hardly nearer than any other, and slow to find."""


@dataclass(frozen=True)
class Paths:
    """The part of a study that a simulation keeps: each unit's state, stage by stage.

    Where leavers count as lost, the truth is about stages that nobody saw. A leaver's path then goes on as that of the
    most similar unit that stayed, and the simulator decides afresh who leaves.
    """

    record: Ints
    """Units × stages: the real record behind each, numbered as in a flattened array."""
    present: Mask
    rewarded: Mask
    state: Floats
    codes: Floats | None
    group_marks: Floats | None
    policies: tuple[Policy, ...]

    @classmethod
    def of(cls, problem: Problem, rng: np.random.Generator) -> Self:
        """The study's paths. `rng` only breaks ties between equally similar units."""
        data = problem.data
        record = np.arange(data.present.size).reshape(data.shape)
        if problem.leavers_lost:
            record = _continued(data.state, data.present, rng)

        def filled(columns: Floats) -> Floats:
            return _carried(columns, record, _changes(columns, data.present))

        return cls(
            record=record,
            present=data.present.ravel()[record],
            rewarded=data.rewarded.ravel()[record],
            state=filled(data.state),
            codes=None if data.codes is None else filled(data.codes),
            group_marks=None if data.group_marks is None else filled(data.group_marks),
            policies=tuple(_carried_policy(policy, record, data.present) for policy in problem.policies),
        )

    def state_inputs(self, problem: Problem, terms: tuple[ProductTerm, ...]) -> Inputs:
        """The state as the models see it, with those of the study's terms that are made of the state alone."""
        data = replace(problem.data, present=self.present, state=self.state, codes=self.codes)
        own_terms = tuple(term for term in terms if max(term.columns) < self.state.shape[-1])
        return replace(Covariates.of(data), terms=own_terms).before_action(markov=True)

    @property
    def changing(self) -> Floats:
        """The state columns that change within some unit."""
        return self.state[..., _changes(self.state, self.present)]


def flat(values: np.ndarray) -> np.ndarray:
    """An array of units × stages × anything, with one row a record."""
    return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])


def _continued(state: Floats, present: Mask, rng: np.random.Generator) -> Ints:
    units, stages = present.shape
    matched = state[..., _changes(state, present)][..., :_MOST_MATCHED]
    tie_breaker = rng.normal(0, 1e-6, (units, stages, 1))
    matched = np.concatenate([matched, tie_breaker], axis=-1)
    followed, record = np.arange(units), np.empty((units, stages), np.int64)
    for stage in range(stages):
        gone, stayers = ~present[followed, stage], np.flatnonzero(present[:, stage])
        if gone.any():
            _, nearest = KDTree(matched[stayers, stage - 1]).query(matched[followed[gone], stage - 1])
            followed[gone] = stayers[nearest]
        record[:, stage] = followed * stages + stage
    return record


def _changes(columns: np.ndarray, present: Mask) -> Mask:
    """Which columns change within any unit."""
    return ((np.diff(columns, axis=1) != 0) & present[:, 1:, None]).any((0, 1))


def _carried(columns: np.ndarray, record: Ints, changes: Mask) -> np.ndarray:
    """What changes comes from the record, and what never does stays the unit's own."""
    return np.where(changes, flat(columns)[record], columns[:, :1])


def _carried_policy(policy: Policy, record: Ints, present: Mask) -> Policy:
    def carried(array: np.ndarray) -> np.ndarray:
        if len(array) == 1:  # the same for every unit
            return array
        return _carried(array, record, np.array(_changes(array, present).any()))

    if isinstance(policy, Remap):
        return replace(policy, to=carried(policy.to))
    return replace(policy, stated=carried(policy.stated)) if isinstance(policy, Stated) else policy


@dataclass(frozen=True)
class Past:
    """What earlier stages pass on to the next. Each is summed up by its action's codes and one figure for silver."""

    action_count: int
    last: Floats
    earlier_total: Floats
    stages: int = 0

    @classmethod
    def none(cls, units: int, action_count: int) -> Self:
        """The past of the first stage."""
        nothing = np.zeros((units, action_codes(action_count).shape[1] + 1))
        return cls(action_count, nothing, nothing)

    def after(self, action: Ints, silver: Floats) -> Self:
        """The past with one more stage."""
        last = np.column_stack([action_codes(self.action_count)[action], silver])
        return type(self)(self.action_count, last, self.earlier_total + self.last, self.stages + 1)

    @property
    def columns(self) -> Floats:
        """The last stage, then the mean of those before it."""
        return np.hstack([self.last, self.earlier_total / max(self.stages - 1, 1)])


@dataclass(frozen=True)
class SilverSummary:
    """The mean of the standardised silver columns that the history may hold; 0 where there is none."""

    kept: Ints
    centre: Floats
    spread: Floats

    @classmethod
    def of(cls, data: Trajectories) -> Self:
        """With the real records' means and spreads."""
        usable = np.count_nonzero(~np.isnan(data.silver), axis=(0, 1)) > 0
        usable[list(data.silver_left_out)] = False
        columns = data.silver[data.present][:, usable]
        spread = np.nanstd(columns, axis=0)
        return cls(np.flatnonzero(usable), np.nanmean(columns, axis=0), np.where(spread > 0, spread, 1))

    def __call__(self, silver: Floats) -> Floats:
        return np.nan_to_num(mean_of_known((silver[..., self.kept] - self.centre) / self.spread))


@dataclass(frozen=True)
class RealPast:
    """`Past.columns` for every real record, and what each column is about."""

    columns: Floats
    of_last_stage: Mask
    of_actions: Mask

    @classmethod
    def of(cls, data: Trajectories, summary: SilverSummary) -> Self:
        """From the real actions and silver labels."""
        past, columns = Past.none(data.shape[0], data.action_count), []
        for stage in range(data.shape[1]):
            columns.append(past.columns)
            past = past.after(data.action[:, stage], summary(data.silver[:, stage]))
        width = past.last.shape[1]
        place = np.arange(2 * width)
        return cls(np.stack(columns, axis=1), place < width, place % width < width - 1)
