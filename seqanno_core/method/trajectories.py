"""The arrays that the method works on, all shaped units × stages."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

Progress = Callable[[float, str], None]
"""A function that is told the share of a job that is done, from 0 to 1, and what is happening."""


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
    calendar: int | None = None
    """The column that is calendar time, if that is allowed for."""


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
    silver_follows_labels: Mask | None = None
    """Where silver may have seen the label of the stage before, and so must not help to predict that label."""
    survey_weight: Floats | None = None
    """One a unit."""
    group_marks: Floats | None = None
    """Units × stages × markers of the groups that are not state. Only the reward model sees them."""
    earlier: Floats | None = None
    """The labels of an earlier random sample; NaN elsewhere. Their records count as open, drawn and paid for."""
    earlier_chance: Floats | None = None
    """Each open record's chance of being in that sample."""
    earlier_cost: Floats | None = None
    """What those labels would have cost."""
    held_outcomes: Floats | None = None
    """Units × stages × further outcomes: their labels, wherever the reward's is held or from the earlier sample."""
    stratum: Ints | None = None
    """One index a unit, where clusters were sampled within strata."""

    @property
    def shape(self) -> tuple[int, int]:
        """Units and stages."""
        return self.present.shape[0], self.present.shape[1]

    @cached_property
    def open(self) -> Mask:
        """The items that can be drawn for labelling."""
        return self.rewarded & np.isnan(self.held)

    @cached_property
    def price(self) -> Floats:
        """The costs that a design uses.

        A free item costs a trace, so that it can be divided by. An item of an earlier sample costs what it would have,
        so that the design does not depend on which items that sample happened to draw.
        """
        cost = self.cost if self.earlier_cost is None else self.cost + self.earlier_cost
        return np.maximum(cost, 1e-9 * (cost.max() or 1)) * self.open

    @property
    def first_chance(self) -> Floats:
        """Each record's chance of a label before anything is drawn here."""
        held = (self.rewarded & ~self.open).astype(float)
        return held if self.earlier_chance is None else held + self.earlier_chance * self.open

    @property
    def first_labels(self) -> Floats:
        """The labels that came with the table; NaN elsewhere."""
        return self.held.copy() if self.earlier is None else np.where(np.isnan(self.held), self.earlier, self.held)

    @cached_property
    def buyable(self) -> Mask:
        """The items that a budget of 1 pays for."""
        return self.open if self.earlier is None else self.open & np.isnan(self.earlier)

    def bare(self, stages: slice = slice(None)) -> "Trajectories":
        """These stages, with only what an interval rests on."""
        nothing = self.state[:, stages, :0]
        kept = {name: getattr(self, name)[:, stages] for name in ("present", "action", "rewarded", "held", "cost")}
        kept |= {"cluster": self.cluster, "stratum": self.stratum}
        return Trajectories(action_count=self.action_count, state=nothing, silver=nothing, **kept)

    def all_rewarded(self) -> "Trajectories":
        """The same records, for an outcome that every one of them has."""
        return replace(self, rewarded=self.present, held=np.full(self.shape, np.nan))

    @cached_property
    def full_cost(self) -> float:
        """The cost of every label that can be bought: a budget of 1."""
        return float(self.cost.sum())


UNNAMED = -1
"""In place of an annotator's number."""


@dataclass(frozen=True)
class Readings:
    """Who gave each bought label, and any second reading of it. Every array has one entry a record."""

    names: tuple[str, ...]
    """The annotators, whom the arrays give by number."""
    unit: Ints
    stage: Ints
    batch: Ints
    """The batch within which it was shared out."""
    reader: Ints
    first: Floats
    """Records × outcomes, the main one first."""
    second_reader: Ints
    second: Floats
    """Like `first`; NaN without a second reading."""
    at_random: Mask
    """Whether a second reading was asked for without regard to the first."""
    counted_reader: Ints
    """Whose reading counts: the second reader's if a difference was settled that way, else the first's."""
    rechecked: Mask
    """Whether it had a chance of a recheck, which then stands in for any offset."""
    recheck_chance: Floats
    """For a record that was rechecked, its chance of that; 1 for all others."""
    in_team: Mask
    """Whether it counts towards the team's standard, which is fixed once a figure is published."""

    @classmethod
    def single(cls, names: tuple[str, ...], reader: Ints, gold: Floats) -> Self:
        """One reading, in one batch, of each record that has a label. Both arrays are units × stages."""
        unit, stage = np.nonzero(~np.isnan(gold))
        first, ones = gold[unit, stage, None], np.ones(len(unit), np.int64)
        return cls(
            names,
            unit,
            stage,
            batch=ones,
            reader=reader[unit, stage],
            first=first,
            second_reader=ones * UNNAMED,
            second=np.full(first.shape, np.nan),
            at_random=np.ones(len(unit), bool),
            counted_reader=reader[unit, stage],
            rechecked=np.zeros(len(unit), bool),
            recheck_chance=np.ones(len(unit)),
            in_team=np.ones(len(unit), bool),
        )

    def among(self, records: Mask) -> Self:
        """Those that have a value, and are marked in an array of units × stages."""
        kept = records[self.unit, self.stage] & ~np.isnan(self.first[:, 0])
        return replace(self, **{name: part[kept] for name, part in vars(self).items() if name != "names"})

    def of_outcome(self, place: int) -> Self:
        """For a further outcome, which is not rechecked."""
        own, count = slice(place + 1, place + 2), len(self.unit)
        as_given = replace(self, rechecked=np.zeros(count, bool), recheck_chance=np.ones(count))
        return replace(as_given, first=self.first[:, own], second=self.second[:, own])

    @property
    def paired(self) -> Mask:
        """The records with two values that show how readers usually differ."""
        return self.at_random & ~np.isnan(self.first[:, 0] + self.second[:, 0])


@dataclass(frozen=True)
class Labels:
    """What has come back from annotators, held labels included."""

    gold: Floats
    """NaN where there is no label."""
    unclear: Mask
    """Where the answer was "cannot tell"."""
    state: Floats
    """Units × stages × extra sheet columns; NaN where unanswered."""
    outcomes: Floats | None = None
    """Units × stages × further outcomes, likewise."""
    readings: Readings | None = None

    @classmethod
    def start(cls, data: Trajectories, extra_columns: int = 0) -> Self:
        """Only the labels that came with the table."""
        gold, state, outcomes = data.first_labels, np.full((*data.shape, extra_columns), np.nan), data.held_outcomes
        labels = cls(gold, np.zeros(data.shape, bool), state, outcomes)
        return labels.only(labels.known)

    def only(self, items: Mask) -> Self:
        """These items' answers, as if no others had come back."""
        state = np.where(items[..., None], self.state, np.nan)
        outcomes = None if self.outcomes is None else np.where(items[..., None], self.outcomes, np.nan)
        readings = self.readings and self.readings.among(items)
        return type(self)(np.where(items, self.gold, np.nan), self.unclear & items, state, outcomes, readings)

    @property
    def known(self) -> Mask:
        """Where there is a gold label."""
        return ~np.isnan(self.gold)

    @property
    def returned(self) -> Mask:
        """Where there is a label or a "cannot tell"."""
        return self.known | self.unclear
