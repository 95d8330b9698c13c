"""What each model may see.

A stage's silver label and text come after its action. They feed the reward model and later stages' history, never
that stage's Q or propensity.
"""

from dataclasses import dataclass, fields, replace
from enum import IntEnum
from typing import Any, Self, TypeVar

import numpy as np

from seqanno_core.method.policy_arrays import one_hot
from seqanno_core.method.trajectories import Floats, Ints, Mask, Trajectories

STAGE_KNOTS = 6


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


@dataclass(frozen=True)
class Inputs:
    """A model's columns, each in a group. Columns are the last axis."""

    values: Floats
    groups: Ints

    @classmethod
    def of(cls, *blocks: tuple[Group, Floats]) -> Self:
        groups = np.repeat([group for group, _ in blocks], [block.shape[-1] for _, block in blocks])
        return cls(np.concatenate([block for _, block in blocks], axis=-1), groups)

    def __getitem__(self, index: Any) -> Self:
        return replace(self, values=self.values[index])

    def plus(self, *blocks: tuple[Group, Floats]) -> "Inputs":
        if not any(block.shape[-1] for _, block in blocks):
            return self
        more = Inputs.of(*blocks)
        return Inputs(np.concatenate([self.values, more.values], axis=-1), np.append(self.groups, more.groups))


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
    text: Floats
    held: Floats

    @classmethod
    def of(cls, data: Trajectories) -> Self:
        moves = (np.diff(data.state, axis=1) != 0) & data.present[:, 1:, None]
        columns = standardised(data.silver)
        mean = mean_of_known(columns)[..., None][..., : columns.shape[-1]]
        detail = np.concatenate([np.nan_to_num(columns - mean), np.isnan(mean) & data.present[..., None]], axis=-1)
        held = (data.rewarded & ~data.open)[..., None].astype(float)
        return cls(
            data.present,
            data.action,
            data.action_count,
            data.state,
            data.state[..., moves.any((0, 1))],
            np.nan_to_num(mean),
            detail[..., detail.any((0, 1))],
            data.state[..., :0] if data.text is None else data.text,
            held[..., held.any((0, 1))],
        )

    def before_action(self, markov: bool) -> Inputs:
        """What Q and the propensity see: the state and, unless it is Markov, the last stage and a mean of the rest."""
        inputs = Inputs.of((Group.STATE, self.state))
        if markov or self.present.shape[1] == 1:
            return inputs
        actions = action_codes(self.action_count)[self.action]
        inputs = inputs.plus(
            (Group.LAST_ACTION, shifted(actions, 1)),
            (Group.LAST_SILVER, shifted(self.silver, 1)),
            (Group.EARLIER, shifted(np.concatenate([self.changing, self.silver_detail], axis=-1), 1)),
        )
        if self.present.shape[1] == 2:
            return inputs
        past = np.concatenate([actions, self.silver, self.changing], axis=-1)
        return inputs.plus((Group.EARLIER, shifted(running_mean(past), 2)))

    def after_action(self, before: Inputs, next_silver: bool) -> Inputs:
        """What the reward model sees. One model serves all stages, so that few labels go further."""
        inputs = before.plus(
            (Group.SILVER, self.silver),
            (Group.SILVER_DETAIL, np.concatenate([self.silver_detail, np.minimum(self.silver**2, 9) / 2], axis=-1)),
            (Group.TEXT, self.text),
            (Group.HELD, self.held),
        )
        stages = self.present.shape[1]
        if stages == 1:
            return inputs
        time = np.linspace(-0.5, 0.5, stages)[:, None]
        ahead = [self.present[..., None], self.silver] if next_silver else [self.present[..., None]]
        return inputs.plus(
            (Group.STAGE, self.stage_columns()),
            (Group.BY_STAGE, time * np.concatenate([self.state, self.silver], axis=-1)),
            (Group.NEXT_STAGE, shifted(np.concatenate(ahead, axis=-1), -1)),
            (Group.NEXT_STATE, shifted(self.changing, -1)),
        )

    def stage_columns(self) -> Floats:
        """A marker for each stage, or a few overlapping ramps when there are many."""
        stages = self.present.shape[1]
        knots = min(stages, STAGE_KNOTS)
        ramps = np.maximum(1 - np.abs(np.linspace(0, knots - 1, stages)[:, None] - np.arange(knots)), 0)
        return np.broadcast_to(ramps, (*self.present.shape, knots))


Table = TypeVar("Table")


def take(table: Table, units: Ints) -> Table:
    """The given units' part of a dataclass whose arrays all start with the unit axis."""
    arrays = {field.name: getattr(table, field.name) for field in fields(table)}  # type: ignore[arg-type]
    parts = {name: array[units] for name, array in arrays.items() if isinstance(array, np.ndarray)}
    return replace(table, **parts)  # type: ignore[type-var]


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
    return np.cumsum(values, axis=1) / np.arange(1, values.shape[1] + 1)[:, None]


def mean_of_known(values: Floats) -> Floats:
    """The mean over the last axis of what is not NaN; NaN where all is."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=-1) / (~np.isnan(values)).sum(-1)


def standardised(values: Floats) -> Floats:
    """Each column of the last axis at mean 0 and standard deviation 1; NaN stays."""
    result = values.copy()
    for column in np.moveaxis(result, -1, 0):
        if len(known := column[~np.isnan(column)]):
            column[:] = (column - known.mean()) / (known.std() or 1)
    return result
