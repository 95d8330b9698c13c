"""Batches, and the sample that they add up to.

Waves, the main batch and a top-up are one mechanism: each raises items' cumulative inclusion probabilities. In a
nested batch a unit behaves as if it had one uniform number U, with stage t drawn once U < Λ_t. The sample keeps
the interval in which U is known to lie, which gives the exact chance of each further item.
That is the paper's forward monotone sampling (Definition 1).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile
from typing import Literal, Self

import numpy as np

from seqanno_core.method.design.registry import Design
from seqanno_core.method.random_stream import RandomStream
from seqanno_core.method.sampling.pivotal import draw_chains, spread_over_rows
from seqanno_core.method.trajectories import Floats, Mask, Trajectories

Kind = Literal["pilot", "wave", "main", "top-up"]
WAVE_KINDS = ("pilot", "wave")
"""The kinds of batch that leave part of the budget for later: the first wave, and any that follow before the last."""


@dataclass(frozen=True)
class Batch:
    """One draw, with all that is needed to replay it."""

    kind: Kind
    design: Design
    budget: float
    seed: int
    stage: int | None
    """The one stage that it draws, in joint annotation; None when it draws all at once."""
    nested: bool
    """Whether a unit's later stages are drawn only with its earlier ones."""
    inclusion: Floats
    """Cumulative probability of every item after this batch, as drawn."""
    drawn: Mask
    """The items that this batch added."""
    returned: Mask | None = None
    """The items that had come back, if the batch was closed unfinished."""
    tiers: tuple[float, ...] = ()
    """Falling prices. What costs more than the first was decided first, and so on; the rest last."""
    spread: bool = False
    """Whether its items were spread over units, which a nested batch never is."""
    period: str | None = None
    """The calendar period that it was drawn for, if only one. Its budget is then a share of that period's cost."""


@dataclass(frozen=True)
class Sample:
    """All that has been drawn so far, and each item's cumulative probability Λ."""

    data: Trajectories
    batches: tuple[Batch, ...]
    inclusion: Floats
    """Cumulative probabilities, corrected for closed batches; 1 for held items."""
    drawn: Mask
    """Held and drawn items, without those that a closed batch gave up."""
    nested: bool
    low: Floats
    high: Floats
    """With `low`, the interval in which each unit's U is known to lie."""
    certain: Mask | None = None
    """Items that count as held, though they were bought: an amendment kept their labels but not their sampling."""
    others: int = 0
    """In the view of one calendar period, the number of batches that are left out of `batches`."""

    @classmethod
    def of(cls, data: Trajectories, batches: Sequence[Batch] = (), certain: Mask | None = None) -> Self:
        """The sample after these batches; without any, only the labels that came with the table."""
        inclusion, drawn, units = data.first_chance, data.rewarded & ~data.buyable, data.shape[0]
        if certain is not None:
            inclusion, drawn = np.where(certain, 1.0, inclusion), drawn | certain
        nested = data.earlier is None  # an earlier sample followed no order of ours
        sample = cls(data, (), inclusion, drawn, nested, np.zeros(units), np.ones(units), certain)
        for batch in batches:
            sample = sample.after(batch)
        return sample

    def up_to(self, count: int) -> Self:
        """As it was after its first so many batches."""
        return self.of(self.data, self.batches[:count], self.certain)

    @property
    def without_a_chance(self) -> Mask:
        """The items that no batch could have drawn, such as those that an amendment added."""
        return self.data.open & (self.inclusion == 0)

    @property
    def sampled_stages(self) -> Mask:
        """The stages at which some item has had a chance."""
        return np.asarray((self.data.open & (self.inclusion > 0)).any(0))

    @property
    def unsampled_since_first(self) -> Mask:
        """The stages with an item that has had no chance, from the first sampled one on. Earlier ones are a choice."""
        return np.asarray(self.without_a_chance.any(0) & np.logical_or.accumulate(self.sampled_stages))

    @property
    def undrawn(self) -> Mask:
        """The items that a further batch could add."""
        return self.data.open & ~self.drawn

    @property
    def started(self) -> bool:
        """Whether any item has been drawn, here or by an earlier sample."""
        return bool((self.drawn & self.data.open).any())

    @property
    def spent(self) -> float:
        """The cost of all that is drawn."""
        return float(self.data.cost[self.drawn].sum())

    @property
    def next_stage(self) -> int | None:
        """The stage to draw next, while a stage-by-stage round is unfinished."""
        last = self.batches[-1] if self.batches else None
        if last is None or last.stage is None:
            return None
        if last.returned is not None and last.drawn.any() and not (last.drawn & last.returned).any():
            return last.stage or None  # closed with no label at all, so it is drawn afresh
        return last.stage + 1 if self.data.open[:, last.stage + 1 :].any() else None

    @property
    def budget_reached(self) -> float:
        """The budget that the latest round was drawn to; 0 if there is none, or it is unfinished or was cut short."""
        if self.next_stage is not None or self.without_a_chance.any():
            return 0.0
        for batch in reversed(self.batches):
            if batch.kind in WAVE_KINDS or batch.returned is not None or batch.period:
                break
            if not batch.stage:
                return self.batches[-1].budget
        return 0.0

    @property
    def waves_drawn(self) -> int:
        """How many waves since the last finished round have brought labels, or still may."""
        latest = takewhile(lambda batch: batch.kind in WAVE_KINDS, reversed(self.batches))
        return sum(batch.returned is None or bool(batch.returned.any()) for batch in latest)

    def after(self, batch: Batch) -> Self:
        """The sample with one more batch. Closing keeps the share of its rise in probability that came back."""
        inclusion, added, low, high = batch.inclusion, batch.drawn, self.low, self.high
        if batch.returned is not None:
            added = batch.drawn & batch.returned
            share = added.sum() / batch.drawn.sum() if batch.drawn.any() else 1.0
            inclusion = self.inclusion + share * (inclusion - self.inclusion)
            low, high = np.zeros_like(low), np.ones_like(high)
        drawn = self.drawn | added
        undrawn = self.data.open & ~drawn
        after_gap = drawn & self.data.open & np.logical_or.accumulate(undrawn, axis=1)
        bounding = added if batch.returned is None else drawn & self.data.open & ~after_gap
        return replace(
            self,
            batches=(*self.batches, batch),
            inclusion=inclusion,
            drawn=drawn,
            nested=self.nested and batch.nested and not after_gap.any(),
            low=np.maximum(low, np.where(undrawn, inclusion, 0).max(1)),
            high=np.minimum(high, np.where(bounding, inclusion, 1).min(1)),
        )

    def chance(self, inclusion: Floats, nested: bool) -> Floats:
        """Each undrawn item's probability of being drawn by a batch that raises the cumulative ones to `inclusion`."""
        low, high = (self.low[:, None], self.high[:, None]) if nested else (self.inclusion, np.ones(1))
        chance = np.clip((inclusion - low) / np.maximum(high - low, 1e-15), 0, 1)
        return np.where(inclusion >= 1, 1, chance) * self.undrawn

    def draw(
        self, inclusion: Floats, nested: bool, seed: int, tiers: Sequence[float] = (), spread: bool = False
    ) -> Mask:
        """The items that the next batch adds; a function of the stored probabilities, costs and seed alone."""
        price, drawn = self.whole_price(nested), np.zeros(inclusion.shape, bool)
        for number, (most, least) in enumerate(pairwise([np.inf, *tiers, -np.inf])):
            drawn |= self.draw_tier(inclusion, nested, seed, (least < price) & (price <= most), number, spread)
        return drawn

    def draw_tier(self, inclusion: Floats, nested: bool, seed: int, tier: Mask, number: int, spread: bool) -> Mask:
        """The items that the next batch adds from one tier of prices. Each `number` has its own random stream."""
        chance, cost = self.chance(inclusion, nested) * tier, self.data.price
        rng = self.generator(seed, purpose=2 * number)
        if spread:
            chance = spread_over_rows(chance, cost, rng)
        if not nested:
            chance, cost = chance.reshape(-1, 1), cost.reshape(-1, 1)
        return draw_chains(chance, cost, rng).reshape(inclusion.shape)

    def whole_price(self, nested: bool) -> Floats:
        """The price of all that is decided together with each item, drawn or not."""
        return cost_per_decision(self.data.price, nested)

    def generator(self, seed: int, purpose: int = 0) -> RandomStream:
        """Random numbers for the next batch, unrelated to earlier batches' even under the same seed."""
        return RandomStream([seed, len(self.batches) + self.others, purpose, 1])


def cost_per_decision(cost: Floats, nested: bool) -> Floats:
    """A nested draw decides on a unit at a time (units × 1), any other on an item at a time."""
    return cost.sum(1, keepdims=True) if nested else cost


def replay(data: Trajectories, batches: Sequence[Batch], certain: Mask | None = None, first: int = 0) -> list[bool]:
    """Whether each batch's seed and probabilities give its items again, from the batch at place `first` on."""
    sample, matches = Sample.of(data, batches[:first], certain), []
    for batch in batches[first:]:
        again = sample.draw(batch.inclusion, batch.nested, batch.seed, batch.tiers, batch.spread)
        matches.append(bool(np.array_equal(again, batch.drawn)))
        sample = sample.after(batch)
    return matches
