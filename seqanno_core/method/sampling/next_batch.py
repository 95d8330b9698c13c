"""The next batch, planned far enough below the budget that the budget is a hard cap."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seqanno_core.errors import SeqannoError
from seqanno_core.method.design.registry import Design, rules_of, rules_under
from seqanno_core.method.problem import Problem
from seqanno_core.method.sampling.batches import Batch, Sample
from seqanno_core.method.sampling.pivotal import draw_chains
from seqanno_core.method.trajectories import Floats, Mask

ROUNDING = 1e-9

_LEAST_SHARE = 0.1
"""The paper's protocols clip the adaptive batch at this share of the budget that the pilot left."""


@dataclass(frozen=True)
class Order:
    """One request to draw."""

    problem: Problem
    sample: Sample
    budget: float
    design: Design
    seed: int
    reserve: float

    @property
    def cap(self) -> float:
        """What is left to spend."""
        return self.budget * self.problem.data.full_cost - self.sample.spent - self.reserve

    @property
    def nested(self) -> bool:
        return self.problem.spec.annotation.joint or (
            self.sample.nested and rules_under(self.design, self.problem.spec).nested
        )

    def room(self, nested: bool, stage: int = 0) -> float:
        """The cap, less the most by which a draw can overshoot; infinite when all that is left is affordable."""
        left = (self.problem.data.cost * self.sample.undrawn)[:, stage:]
        if self.cap >= left.sum() - ROUNDING * self.problem.data.full_cost:
            return np.inf
        return self.cap - float(left.sum(1).max() if nested else left.max())

    def too_small(self) -> SeqannoError:
        data = self.problem.data
        needed = (self.sample.spent + self.reserve + 2 * data.cost.sum(1).max()) / data.full_cost
        return SeqannoError(
            f"A budget of {self.budget:.3g} is too small to give every record a chance and still never overspend. "
            f"Raise it to at least {min(np.ceil(needed * 1e4) / 1e4, 1):g}."
        )


def draw_pilot(order: Order, share: float) -> Batch:
    """Whole trajectories, all equally likely. The paper's protocols first set the pilot's units apart."""
    data, method, sample = order.problem.data, order.problem.spec.method, order.sample
    chance, room = method.pilot_probability, order.room(nested=True)
    if method.protocol == "cumulative":
        inclusion = np.full(data.shape, min(share * chance, room / data.full_cost))
    else:
        members = np.full((data.shape[0], 1), share)
        costs = np.maximum(data.price.sum(1, keepdims=True), ROUNDING)
        inclusion = chance * draw_chains(members, costs, sample.generator(order.seed, purpose=1))
        if (inclusion * data.cost).sum() + data.cost.sum(1).max() >= room:
            raise SeqannoError("The pilot leaves none of the budget for the adaptive batch. Lower the pilot share.")
    inclusion = np.where(data.open, inclusion, sample.inclusion)
    drawn = sample.draw(inclusion, True, order.seed)
    return Batch("pilot", order.design, order.budget, order.seed, None, True, inclusion, drawn)


def draw_adaptive(order: Order, root_at: Callable[[int], Floats]) -> Batch | None:
    """Raise probabilities as far as the budget goes: at all stages, or at the next one in joint annotation."""
    data, sample = order.problem.data, order.sample
    staged = order.problem.spec.annotation.joint and rules_of(order.design).by_stage
    stage = sample.next_stage or 0
    inclusion = sample.inclusion
    while True:
        room = order.room(order.nested, stage)
        if room <= 0 and (sample.inclusion[data.open] == 0).any():
            raise order.too_small()
        raised = _raise_to(order, _rule(order, inclusion, root_at(stage), stage), room)
        if not staged or np.isinf(room):
            inclusion, staged = raised, False
            break
        inclusion = np.where(np.arange(data.shape[1]) == stage, raised, inclusion)
        if sample.chance(inclusion, True).any() or not data.open[:, stage + 1 :].any():
            break
        stage += 1  # nothing new can be learned at this stage, so the next need not wait
    if sample.next_stage is None and not sample.chance(inclusion, order.nested).any():
        return None
    rounds = [batch for batch in sample.batches if batch.kind != "pilot"]
    kind = rounds[-1].kind if sample.next_stage else "top-up" if rounds else "main"
    drawn = sample.draw(inclusion, order.nested, order.seed)
    return Batch(
        kind, order.design, order.budget, order.seed, stage if staged else None, order.nested, inclusion, drawn
    )


@dataclass(frozen=True)
class _Terms:
    """What a protocol lets the adaptive batch do."""

    movable: Mask
    """The items whose probability may rise."""
    floor: float
    pilot_chance: float = 0.0
    """κ₁·p, and below 1 − κ₁, in the mixture correction κ₁·p + (1 − κ₁)·Λ_adaptive = Λ*."""
    adaptive_share: float = 1.0


def _rule(order: Order, current: Floats, root: Floats, stage: int) -> Callable[[float], Floats]:
    """The cumulative probabilities as a function of the multiplier k. Stages before `stage` are settled."""
    data, terms = order.problem.data, _terms(order, current, stage)
    relative_root = root / root[data.open].mean()
    # No stage may become likelier than a settled one before it.
    least_settled = np.where(data.open, current, 1)[:, :stage].min(1, initial=1, keepdims=True)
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


def _raise_to(order: Order, rule: Callable[[float], Floats], room: float) -> Floats:
    """Choose k so that the expected cost of the new items, given what is already drawn, is `room`."""
    from scipy.optimize import brentq

    sample = order.sample

    def excess(log_k: float) -> float:
        return float((sample.chance(rule(np.exp(log_k)), order.nested) * sample.data.cost).sum()) - room

    low, high = -25.0, 25.0
    if excess(high) <= 0:
        return rule(np.exp(high))
    if excess(low) >= 0:
        return sample.inclusion
    return rule(np.exp(brentq(excess, low, high, xtol=1e-10) - 1e-9))
