"""Spending nearly all of a budget, and never more.

A draw can exceed its plan by the cost of one record, or unit, so it must aim that far below the cap. Where some are
dear, they are decided first, as a tier. The probabilities of the cheaper ones are then solved again for what is really
left, and only a cheap one's cost is held back in the end. Every probability is the one in force when its item was
decided, so its inverse is a valid weight.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seqanno_core.method.sampling.batches import together
from seqanno_core.method.sampling.order import Order
from seqanno_core.method.trajectories import Floats, Mask

Rule = Callable[[float], Floats]
"""The cumulative probabilities as a function of the multiplier k."""

TRIFLE = 0.01
"""A share of the cap that is not worth a further tier."""
_MOST_OF_THE_CAP = 0.8
_LOG_K = 25.0


@dataclass(frozen=True)
class Spent:
    inclusion: Floats
    drawn: Mask
    tiers: tuple[float, ...] = ()


def spend(order: Order, rule: Rule, aim: float, stage: int | None = None) -> Spent:
    """Raise probabilities to an expected cost of `aim`, at most the cap, and draw.

    With a `stage`, only that one is raised and drawn, and money is left for the later ones.
    """
    sample, nested, cost = order.sample, order.nested, order.problem.data.cost
    now = np.ones(cost.shape[1], bool) if stage is None else np.arange(cost.shape[1]) == stage
    if np.isinf(order.room(nested, stage or 0)) and aim >= order.cap:
        everything = rule(np.exp(_LOG_K))
        return Spent(everything, sample.draw(everything, nested, order.seed, spread=order.spread))

    rule, at_stake = _within_reach(order, rule, stage or 0)
    price, cap = sample.whole_price(nested), order.cap
    tiers: list[float] = []
    inclusion, drawn, undecided = sample.inclusion, np.zeros(cost.shape, bool), np.ones(price.shape, bool)
    while True:
        room = safe_aim(at_stake * undecided, cap, nested)
        limit = None
        if aim - room > TRIFLE * order.cap:
            limit = tier_limit(together(at_stake, nested)[undecided], price[undecided], cap)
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
            paid += _expected(order, raised, tier & ~now) + float((at_stake * ~now * reached).sum(1).max())
        undecided, cap = undecided & ~tier, cap - paid
        aim = min(max(aim - paid, _expected(order, raised, undecided)), cap)
        tiers.append(limit)


def safe_aim(at_stake: Floats, cap: float, nested: bool) -> float:
    """The highest expected cost at which a draw among these costs cannot exceed the cap.

    Whole-number costs cannot add up to anything between their common divisor's multiples, which saves one such step.

    >>> safe_aim(np.array([[1.5, 2.0]]), 10, False), safe_aim(np.array([[5.0, 5.0]]), 22, False)
    (8.0, 20.0)
    """
    dearest = float(together(at_stake, nested).max())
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


def held_back(at_stake: Floats, cap: float, nested: bool) -> float:
    """About how much of the cap a draw among these costs will leave unspent."""
    while (unspent := cap - safe_aim(at_stake, cap, nested)) > TRIFLE * cap:
        costs = together(at_stake, nested)
        if (limit := tier_limit(costs, costs, cap)) is None:
            break
        at_stake = at_stake * (costs <= limit)
    return unspent


def _within_reach(order: Order, rule: Rule, stage: int) -> tuple[Rule, Floats]:
    """The rule, and the cost of each item that it could still draw.

    What would take up most of the cap keeps the chance that it has had.
    """
    sample, data = order.sample, order.problem.data
    too_dear = together(data.cost * (np.arange(data.shape[1]) >= stage), order.nested) > _MOST_OF_THE_CAP * order.cap
    frozen = too_dear & (together(sample.without_a_chance.astype(float), order.nested) == 0)

    def affordable(k: float) -> Floats:
        return np.where(frozen, sample.inclusion, rule(k))

    chosen = affordable if frozen.any() else rule
    at_stake = data.cost * (sample.chance(chosen(np.exp(_LOG_K)), order.nested) > 0)
    if safe_aim(at_stake, order.cap, order.nested) <= 0 and sample.without_a_chance.any():
        raise order.too_small()
    return chosen, at_stake


def _raise_dear(order: Order, rule: Rule, aim: float, room: float, dear: Mask, cheap: Mask) -> Floats:
    """As if all were decided together, unless bad luck among the dear could then leave the cheap too little."""
    raised = _raise_to(order, rule, aim, dear | cheap)
    twice_the_dearest = 2 * order.sample.whole_price(order.nested)[cheap].max()
    kept = min(max(_expected(order, raised, cheap) / 2, twice_the_dearest), room / 2)
    if _expected(order, raised, dear) <= room - kept:
        return raised
    return np.where(dear, _raise_to(order, rule, room - kept, dear), raised)


def _expected(order: Order, inclusion: Floats, among: Mask) -> float:
    """The cost of the new items, given what is already drawn."""
    return float(np.vdot(order.sample.chance(inclusion, order.nested) * among, order.problem.data.cost))


def _raise_to(order: Order, rule: Rule, aim: float, among: Mask) -> Floats:
    from scipy.optimize import brentq  # slow to load, and a plan does not need it

    def excess(log_k: float) -> float:
        return _expected(order, rule(np.exp(log_k)), among) - aim

    if excess(_LOG_K) <= 0:
        return rule(np.exp(_LOG_K))
    if excess(-_LOG_K) >= 0:
        return order.sample.inclusion
    return rule(np.exp(brentq(excess, -_LOG_K, _LOG_K, xtol=1e-10) - 1e-9))
