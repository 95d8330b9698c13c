"""The next batch: which items' probabilities may rise, by how much, and at which stage.

A batch spends nearly all of its budget, and never more. A draw can exceed its plan by the cost of one record, or unit,
so it must aim that far below the cap. Where some are dear, they are decided first, as a tier. The probabilities of the
cheaper ones are then solved again for what is really left, and only a cheap one's cost is held back in the end. Every
probability is the one in force when its item was decided, so its inverse is a valid weight.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seqanno_core.errors import SeqannoError
from seqanno_core.method.design.registry import rules_of
from seqanno_core.method.sampling.batches import WAVE_KINDS, Batch, Kind, Sample, cost_per_decision
from seqanno_core.method.sampling.order import DrawRequest
from seqanno_core.method.sampling.pivotal import draw_chains
from seqanno_core.method.trajectories import Floats, Mask

_LEAST_SHARE = 0.1
"""Under the paper's protocols, no chance in the adaptive batch is below this share of the budget that the pilot left.
It is Algorithm 1's ε. Its size is a judgement: no label then weighs over ten times what a uniform draw would give."""
_TOLERATED_WASTE = 0.01
"""A further tier is drawn only to save more than this share of the cap. A judgement: 1% of the labels is at most about
0.5% of the standard error."""
_MOST_OF_THE_CAP = 0.8
"""An item that costs more than this share of the cap is not made likelier, if it has had a chance already. A judgement:
holding back its cost would leave almost nothing for the others."""
_LOG_K = 25.0
"""The multiplier k is sought from e^−25 to e^25. √Z is scaled to a mean of 1 and floored, so that is wide enough."""

Rule = Callable[[float], Floats]
"""The cumulative probabilities as a function of the multiplier k."""


@dataclass(frozen=True)
class Spent:
    """The outcome of `spend`: the raised probabilities, the items drawn, and the prices that divide the tiers."""

    inclusion: Floats
    drawn: Mask
    tiers: tuple[float, ...] = ()


def draw_pilot(order: DrawRequest, share: float) -> Batch:
    """The pilot of Algorithm 1: some units are set apart, and labelled whole with equal chances."""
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


def draw_wave(order: DrawRequest, root: Floats, aim: float, may_be_last: bool) -> Batch:
    """A part of the budget, at all stages at once. The floor rises with what is spent, unless work may stop here."""
    sample, aim = order.sample, min(aim, order.cap)
    done = 1.0 if may_be_last else (sample.spent + aim) / (sample.spent + order.cap)
    limits = _Limits(order.problem.data.open, done * order.problem.spec.method.floor)
    spent = spend(order, _rule(limits, sample.inclusion, root, 0, order.problem.data.open), aim)
    return _batch("wave" if sample.started else "pilot", order, spent, None)


def draw_adaptive(order: DrawRequest, root_at: Callable[[int], Floats]) -> Batch | None:
    """Raise probabilities as far as the budget goes: at all stages, or at the next one in joint annotation."""
    data, sample = order.problem.data, order.sample
    by_stage = order.problem.spec.annotation.joint and rules_of(order.design).by_stage
    stage, inclusion = sample.next_stage or 0, sample.inclusion
    while True:
        staged = by_stage and not np.isinf(order.room(order.nested, stage))
        rule = _rule(_limits(order, inclusion, stage), inclusion, root_at(stage), stage, data.open)
        spent = spend(order, rule, order.cap, stage if staged else None)
        inclusion = np.maximum(inclusion, spent.inclusion)
        if not staged or sample.chance(inclusion, True).any() or not data.open[:, stage + 1 :].any():
            break
        stage += 1  # nothing new can be learned at this stage, so the next need not wait
    under_way = sample.next_stage is not None or (sample.waves_drawn and sample.undrawn.any())
    if not under_way and not sample.chance(inclusion, order.nested).any():  # an empty batch ends a round
        return None
    rounds = [batch for batch in sample.batches if batch.kind not in WAVE_KINDS]
    kind = rounds[-1].kind if sample.next_stage else "top-up" if rounds else "main"
    return _batch(kind, order, Spent(inclusion, spent.drawn, spent.tiers), stage if staged else None)


def _batch(kind: Kind, order: DrawRequest, spent: Spent, stage: int | None) -> Batch:
    settings = order.design, order.budget, order.seed, stage, order.nested
    return Batch(kind, *settings, spent.inclusion, spent.drawn, tiers=spent.tiers, spread=order.spread)


@dataclass(frozen=True)
class _Limits:
    """What a protocol lets the adaptive batch do."""

    movable: Mask
    """The items whose probability may rise."""
    floor: float
    pilot_chance: float = 0.0
    """κ₁·p in Algorithm 1's mixture correction, κ₁·p + (1 − κ₁)·Λ_adaptive = Λ*."""
    adaptive_share: float = 1.0
    """1 − κ₁."""


def _rule(limits: _Limits, current: Floats, root: Floats, stage: int, items: Mask) -> Rule:
    """Stages before `stage` are settled."""
    relative_root = root / root[items].mean()
    # No stage may become likelier than a settled one before it.
    least_settled = np.where(items, current, 1)[:, :stage].min(1, initial=1, keepdims=True)
    ceiling = np.where(limits.movable, np.maximum(least_settled, current), current)

    def inclusion(k: float) -> Floats:
        wanted = (k * relative_root - limits.pilot_chance) / limits.adaptive_share
        floor = limits.floor * min(1e6 * k, 1)  # gives way last of all, where the budget only just covers it
        return np.clip(np.maximum(wanted, floor), current, ceiling)

    return inclusion


def _limits(order: DrawRequest, current: Floats, stage: int) -> _Limits:
    """By default any unsettled item may rise. The paper's protocols leave the pilot's units as they are."""
    data, method = order.problem.data, order.problem.spec.method
    unsettled = data.open & (np.arange(data.shape[1]) >= stage)
    if method.protocol == "cumulative" or order.budget >= 1 or not _follows_pilot(order.sample, stage):
        return _Limits(unsettled, method.floor)

    pilot = order.sample.batches[0]
    members = (pilot.inclusion * data.open).any(1, keepdims=True)
    had_a_chance = (current * data.open).any(1, keepdims=True)
    movable = unsettled & ~(members & had_a_chance)
    budget_left = order.budget - (pilot.inclusion * data.cost).sum() / data.full_cost
    floor = max(method.floor, _LEAST_SHARE * budget_left)
    if method.protocol == "algorithm1":
        return _Limits(movable, floor, members.mean() * method.pilot_probability, 1 - members.mean())
    return _Limits(movable, floor)


def _follows_pilot(sample: Sample, stage: int) -> bool:
    """Whether the next batch belongs to the main round after a pilot, rather than to a top-up."""
    kinds = [batch.kind for batch in sample.batches]
    if kinds[:1] != ["pilot"]:
        return False
    return set(kinds) == {"pilot"} or (stage > 0 and kinds[-1] == "main")


def spend(order: DrawRequest, rule: Rule, aim: float, stage: int | None = None) -> Spent:
    """Raise probabilities to an expected cost of `aim`, at most the cap, and draw.

    With a `stage`, only that one is raised and drawn, and money is left for the later ones.
    """
    sample, nested, cost = order.sample, order.nested, order.problem.data.cost
    now = np.ones(cost.shape[1], bool) if stage is None else np.arange(cost.shape[1]) == stage
    if np.isinf(order.room(nested, stage or 0)) and aim >= order.cap:
        everything = rule(np.exp(_LOG_K))
        return Spent(everything, sample.draw(everything, nested, order.seed, spread=order.spread))

    rule, at_stake = _freeze_unaffordable(order, rule, stage or 0)
    price, cap = sample.whole_price(nested), order.cap
    tiers: list[float] = []
    inclusion, drawn, undecided = sample.inclusion, np.zeros(cost.shape, bool), np.ones(price.shape, bool)
    while True:
        room = safe_aim(at_stake * undecided, cap, nested)
        limit = None
        if aim - room > _TOLERATED_WASTE * order.cap:
            limit = tier_limit(cost_per_decision(at_stake, nested)[undecided], price[undecided], cap)
        if limit is None:
            tier, raised = undecided, _raise_to(order, rule, min(aim, room), undecided)
        else:
            tier = undecided & (price > limit)
            raised = _raise_dear(order, rule, aim, room, tier, undecided & ~tier)
        inclusion = np.where(tier & now, raised, inclusion)
        drawn |= sample.draw_tier(inclusion, nested, order.seed, tier, len(tiers), order.spread)
        if limit is None:
            return Spent(inclusion, drawn, tuple(tiers))

        paid = float(cost[drawn & tier].sum())
        if stage is not None:  # their later stages, and enough to give the dearest of those a chance
            reached = tier & (drawn | ~(at_stake > 0))[:, [stage]]
            paid += _expected_cost(order, raised, tier & ~now) + float((at_stake * ~now * reached).sum(1).max())
        undecided, cap = undecided & ~tier, cap - paid
        aim = min(max(aim - paid, _expected_cost(order, raised, undecided)), cap)
        tiers.append(limit)


def safe_aim(at_stake: Floats, cap: float, nested: bool) -> float:
    """The highest expected cost at which a draw among these costs cannot exceed the cap.

    Whole-number costs cannot add up to anything between their common divisor's multiples, which saves one such step.

    >>> safe_aim(np.array([[1.5, 2.0]]), 10, False), safe_aim(np.array([[5.0, 5.0]]), 22, False)
    (8.0, 20.0)
    """
    dearest = float(cost_per_decision(at_stake, nested).max())
    if not dearest or dearest > 2**31 or (at_stake != np.round(at_stake)).any():
        return cap - dearest
    step = float(np.gcd.reduce(at_stake.astype(np.int64), axis=None))
    return cap // step * step - (dearest - step)


def tier_limit(at_stake: Floats, price: Floats, cap: float) -> float | None:
    """The highest price among those left for a later tier; None if too few are cheap enough to take up the slack.

    They cost at most half the dearest, and a quarter of what is left if the dearest is drawn.
    """
    dearest = at_stake.max()
    cheap = price <= min(dearest / 2, (cap - dearest) / 4)
    return float(price[cheap].max()) if dearest and at_stake[cheap].sum() >= dearest else None


def estimate_unspent(at_stake: Floats, cap: float, nested: bool) -> float:
    """About how much of the cap a draw among these costs will leave unspent."""
    while (unspent := cap - safe_aim(at_stake, cap, nested)) > _TOLERATED_WASTE * cap:
        costs = cost_per_decision(at_stake, nested)
        if (limit := tier_limit(costs, costs, cap)) is None:
            break
        at_stake = at_stake * (costs <= limit)
    return unspent


def _freeze_unaffordable(order: DrawRequest, rule: Rule, stage: int) -> tuple[Rule, Floats]:
    """The rule, and the cost of each item that it could still draw.

    What would take up most of the cap keeps the chance that it has had.
    """
    sample, data = order.sample, order.problem.data
    too_dear = (
        cost_per_decision(data.cost * (np.arange(data.shape[1]) >= stage), order.nested) > _MOST_OF_THE_CAP * order.cap
    )
    frozen = too_dear & (cost_per_decision(sample.without_a_chance.astype(float), order.nested) == 0)

    def affordable(k: float) -> Floats:
        return np.where(frozen, sample.inclusion, rule(k))

    chosen = affordable if frozen.any() else rule
    at_stake = data.cost * (sample.chance(chosen(np.exp(_LOG_K)), order.nested) > 0)
    if safe_aim(at_stake, order.cap, order.nested) <= 0 and sample.without_a_chance.any():
        raise order.too_small()
    return chosen, at_stake


def _raise_dear(order: DrawRequest, rule: Rule, aim: float, room: float, dear: Mask, cheap: Mask) -> Floats:
    """As if all were decided together, unless drawing many dear items could leave the cheap ones too little."""
    raised = _raise_to(order, rule, aim, dear | cheap)
    twice_the_dearest = 2 * order.sample.whole_price(order.nested)[cheap].max()
    kept = min(max(_expected_cost(order, raised, cheap) / 2, twice_the_dearest), room / 2)
    if _expected_cost(order, raised, dear) <= room - kept:
        return raised
    return np.where(dear, _raise_to(order, rule, room - kept, dear), raised)


def _expected_cost(order: DrawRequest, inclusion: Floats, among: Mask) -> float:
    """The cost of the new items, given what is already drawn."""
    return float(np.vdot(order.sample.chance(inclusion, order.nested) * among, order.problem.data.cost))


def _raise_to(order: DrawRequest, rule: Rule, aim: float, among: Mask) -> Floats:
    from scipy.optimize import brentq  # slow to load, and a plan does not need it

    def excess(log_k: float) -> float:
        return _expected_cost(order, rule(np.exp(log_k)), among) - aim

    if excess(_LOG_K) <= 0:
        return rule(np.exp(_LOG_K))
    if excess(-_LOG_K) >= 0:
        return order.sample.inclusion
    return rule(np.exp(brentq(excess, -_LOG_K, _LOG_K, xtol=1e-10) - 1e-9))
