"""The next batch: which items may rise, by how much, and at which stage."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seqanno_core.errors import SeqannoError
from seqanno_core.method.design.registry import rules_of
from seqanno_core.method.sampling.batches import LEARNING, Batch, Kind, Sample
from seqanno_core.method.sampling.order import Order
from seqanno_core.method.sampling.pivotal import draw_chains
from seqanno_core.method.sampling.spending import Rule, Spent, spend
from seqanno_core.method.trajectories import Floats, Mask

_LEAST_SHARE = 0.1
"""The paper's protocols clip the adaptive batch at this share of the budget that the pilot left."""


def draw_pilot(order: Order, share: float) -> Batch:
    """The pilot of the paper's protocols: some units are set apart, and labelled whole with equal chances."""
    data, sample = order.problem.data, order.sample
    members = np.full((data.shape[0], 1), share)
    costs = np.maximum(data.price.sum(1, keepdims=True), 1e-9)
    chosen = draw_chains(members, costs, sample.generator(order.seed, purpose=1))
    inclusion: Floats = np.where(chosen, order.problem.spec.method.pilot_probability, 0.0)
    if (inclusion * data.cost).sum() + data.cost.sum(1).max() >= order.room(nested=True):
        raise SeqannoError("The pilot leaves none of the budget for the adaptive batch. Lower the pilot share.")
    inclusion = np.where(data.open, inclusion, sample.inclusion)
    drawn = sample.draw(inclusion, True, order.seed)
    return Batch("pilot", order.design, order.budget, order.seed, None, True, inclusion, drawn)


def draw_wave(order: Order, root: Floats, aim: float, may_be_last: bool) -> Batch:
    """A part of the budget, at all stages at once. The floor rises with what is spent, unless work may stop here."""
    sample, aim = order.sample, min(aim, order.cap)
    done = 1.0 if may_be_last else (sample.spent + aim) / (sample.spent + order.cap)
    terms = _Terms(order.problem.data.open, done * order.problem.spec.method.floor)
    spent = spend(order, _rule(terms, sample.inclusion, root, 0, order.problem.data.open), aim)
    return _batch("wave" if sample.started else "pilot", order, spent, None)


def draw_adaptive(order: Order, root_at: Callable[[int], Floats]) -> Batch | None:
    """Raise probabilities as far as the budget goes: at all stages, or at the next one in joint annotation."""
    data, sample = order.problem.data, order.sample
    by_stage = order.problem.spec.annotation.joint and rules_of(order.design).by_stage
    stage, inclusion = sample.next_stage or 0, sample.inclusion
    while True:
        staged = by_stage and not np.isinf(order.room(order.nested, stage))
        rule = _rule(_terms(order, inclusion, stage), inclusion, root_at(stage), stage, data.open)
        spent = spend(order, rule, order.cap, stage if staged else None)
        inclusion = np.maximum(inclusion, spent.inclusion)
        if not staged or sample.chance(inclusion, True).any() or not data.open[:, stage + 1 :].any():
            break
        stage += 1  # nothing new can be learned at this stage, so the next need not wait
    under_way = sample.next_stage is not None or (sample.waves_drawn and sample.undrawn.any())
    if not under_way and not sample.chance(inclusion, order.nested).any():  # an empty batch ends a round
        return None
    rounds = [batch for batch in sample.batches if batch.kind not in LEARNING]
    kind = rounds[-1].kind if sample.next_stage else "top-up" if rounds else "main"
    return _batch(kind, order, Spent(inclusion, spent.drawn, spent.tiers), stage if staged else None)


def _batch(kind: Kind, order: Order, spent: Spent, stage: int | None) -> Batch:
    settings = order.design, order.budget, order.seed, stage, order.nested
    return Batch(kind, *settings, spent.inclusion, spent.drawn, tiers=spent.tiers, spread=order.spread)


@dataclass(frozen=True)
class _Terms:
    """What a protocol lets the adaptive batch do."""

    movable: Mask
    """The items whose probability may rise."""
    floor: float
    pilot_chance: float = 0.0
    """κ₁·p, and below 1 − κ₁, in the mixture correction κ₁·p + (1 − κ₁)·Λ_adaptive = Λ*."""
    adaptive_share: float = 1.0


def _rule(terms: _Terms, current: Floats, root: Floats, stage: int, items: Mask) -> Rule:
    """Stages before `stage` are settled."""
    relative_root = root / root[items].mean()
    # No stage may become likelier than a settled one before it.
    least_settled = np.where(items, current, 1)[:, :stage].min(1, initial=1, keepdims=True)
    ceiling = np.where(terms.movable, np.maximum(least_settled, current), current)

    def inclusion(k: float) -> Floats:
        wanted = (k * relative_root - terms.pilot_chance) / terms.adaptive_share
        floor = terms.floor * min(1e6 * k, 1)  # gives way last of all, where the budget only just covers it
        return np.clip(np.maximum(wanted, floor), current, ceiling)

    return inclusion


def _terms(order: Order, current: Floats, stage: int) -> _Terms:
    """By default any unsettled item may rise. The paper's protocols leave the pilot's units as they are."""
    data, method = order.problem.data, order.problem.spec.method
    unsettled = data.open & (np.arange(data.shape[1]) >= stage)
    if method.protocol == "cumulative" or order.budget >= 1 or not _follows_pilot(order.sample, stage):
        return _Terms(unsettled, method.floor)

    pilot = order.sample.batches[0]
    members = (pilot.inclusion * data.open).any(1, keepdims=True)
    had_a_chance = (current * data.open).any(1, keepdims=True)
    movable = unsettled & ~(members & had_a_chance)
    budget_left = order.budget - (pilot.inclusion * data.cost).sum() / data.full_cost
    floor = max(method.floor, _LEAST_SHARE * budget_left)
    if method.protocol == "algorithm1":
        return _Terms(movable, floor, members.mean() * method.pilot_probability, 1 - members.mean())
    return _Terms(movable, floor)


def _follows_pilot(sample: Sample, stage: int) -> bool:
    """Whether the next batch belongs to the main round after a pilot, rather than to a top-up."""
    kinds = [batch.kind for batch in sample.batches]
    if kinds[:1] != ["pilot"]:
        return False
    return set(kinds) == {"pilot"} or (stage > 0 and kinds[-1] == "main")
