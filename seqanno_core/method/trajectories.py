"""The arrays that the method works on, all shaped units × stages."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

Progress = Callable[[float, str], None]
"""Told the share of a job that is done and what is happening."""


@dataclass(frozen=True)
class Sources:
    """Which of the study's state columns each feature was made from."""

    state: tuple[int, ...] = ()
    codes: tuple[int, ...] = ()
    families: tuple[tuple[int, ...], ...] = ()
    """For each column of three or more categories, the features that mark them."""
    amounts: tuple[tuple[int, float], ...] = ()
    """The features of columns that are never negative, the most varied first, each with what to add to get back a
    positive multiple of the column."""


@dataclass(frozen=True)
class Trajectories:
    """What is known about every unit before any label is bought. Stages after a unit has left hold zeros."""

    present: Mask
    action: Ints
    """Index of the action taken, from 0 in the levels' order."""
    action_count: int
    state: Floats
    """Units × stages × columns, with no gaps: numbers standardised, categories and gap markers 0 or 1."""
    silver: Floats
    """Units × stages × silver columns, NaN where missing (and after leaving)."""
    rewarded: Mask
    """Where a reward exists: wherever present, or only at the last stage for a terminal outcome."""
    held: Floats
    """Rewards known for certain and for free; NaN elsewhere."""
    cost: Floats
    """Cost of each label; 0 where there is no reward or it is held."""
    propensity: Floats | None = None
    """Probability of the action taken, where given; 1 after leaving."""
    cluster: Ints | None = None
    """One index a unit."""
    silver_variance: Floats | None = None
    """Variance of the silver labels within the stage; NaN where unknown."""
    text: Floats | None = None
    """Units × stages × text features."""
    codes: Floats | None = None
    """Units × stages × columns: the category's number, commonest first, where there are too many for markers."""
    rolled_silver: Floats | None = None
    """For a log whose roll-up may reward looking: silver, rolled up as gold is."""
    placebo: Floats | None = None
    """The part of that which the number of notes alone would give."""
    note_age: Floats | None = None
    """For a log with windows without contact: how many windows back the notes that are read lie; NaN if none are."""
    sources: Sources = Sources()
    silver_left_out: tuple[int, ...] = ()
    """Silver columns that may have seen later stages, and so stay out of the history."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.present.shape[0], self.present.shape[1]

    @cached_property
    def open(self) -> Mask:
        """The items that can be drawn for labelling."""
        return self.rewarded & np.isnan(self.held)

    @cached_property
    def price(self) -> Floats:
        """Costs that can be divided by: a free item costs a trace."""
        return np.maximum(self.cost, 1e-9 * (self.cost.max() or 1)) * self.open

    @cached_property
    def full_cost(self) -> float:
        return float(self.cost.sum())


@dataclass(frozen=True)
class Labels:
    """What has come back from annotators, held labels included."""

    gold: Floats
    """NaN where there is no label."""
    unclear: Mask
    """Where the answer was "cannot tell"."""
    state: Floats
    """Units × stages × extra sheet columns; NaN where unanswered."""

    @classmethod
    def start(cls, data: Trajectories, extra_columns: int = 0) -> Self:
        """Only the held labels."""
        return cls(data.held.copy(), np.zeros(data.shape, bool), np.full((*data.shape, extra_columns), np.nan))

    @property
    def known(self) -> Mask:
        return ~np.isnan(self.gold)

    @property
    def returned(self) -> Mask:
        return self.known | self.unclear
