"""What a plan commits to, in the labels, hours and money that a meeting decides on."""

import math
from dataclasses import replace

from seqanno_core import phrases
from seqanno_core.study.planning import wording
from seqanno_core.study.planning.budget_plan import Plan, Quote
from seqanno_core.study.planning.budgets import agreed_budget, agreed_money
from seqanno_core.study.planning.prices import Prices
from seqanno_core.study.planning.rates import USUAL_RATES, Rates, measured_pace, stored_rates
from seqanno_core.study.snapshot import Snapshot

_NOTABLY_SLOWER = 1.15
"""Labels that take this many times the assumed minutes bring a warning. Less could be a few slow notes."""


def allocation_sentence(plan: Plan) -> str:
    """The labels at each stage, which add up to the plan's, beside those of labelling at random."""
    labels, at_random = phrases.whole_parts(plan.stages["labels"]), phrases.whole_parts(plan.random_labels)
    return wording.allocation(plan.stages["stage"].tolist(), labels, at_random, plan.vocabulary)


def pilot_size_sentence(plan: Quote, prices: Prices) -> str:
    """The plan's own pilot, recommended or not; empty without one."""
    work = plan.pilot_work
    return wording.pilot_size(work.share, prices.priced(*work), bool(plan.double_share)) if work.share else ""


def stopping_sentence(plan: Plan, stop_at: float) -> str:
    """The margin at which work stops, and whether the plan's budget falls short of it."""
    projected = plan.half_width if plan.scale_known else math.nan
    return wording.stopping(stop_at, projected, replace(plan.vocabulary, yardstick=None))


def draw_question(
    plan: Plan, prices: Prices, second_readings: bool = False, waves: int | None = None, stop_at: float | None = None
) -> str:
    """Asks whether to draw, with the cost of all that the budget adds to what is already spent."""
    added = prices.priced(*plan.new_work)
    second_readings = second_readings and not plan.double_share  # else the price counts them
    if stop_at or (waves or 1) > 1:
        stop = stopping_sentence(plan, stop_at) if stop_at else ""
        return wording.in_waves(whole=added, count=waves, stop=stop, second_readings=second_readings)
    if plan.pilot and waves is None:
        return wording.draw_question(now=prices.priced(*plan.pilot_work), whole=added, second_readings=second_readings)
    return wording.draw_question(now=added, whole=None, second_readings=second_readings)


def raised_budget_sentence(snapshot: Snapshot, plan: Plan, prices: Prices) -> str:
    """Empty unless the plan comes to more money than was agreed at the latest draw."""
    agreed, planned = agreed_money(snapshot, prices.rates.currency), prices.total(plan.budget, "money")
    if not agreed or planned <= agreed:
        return ""
    before, after = prices.rates.money(agreed), prices.rates.money(planned)
    return wording.raised_budget(before, after) if before != after else ""


def spending_sentence(snapshot: Snapshot, rates: Rates = USUAL_RATES) -> str:
    """What is drawn so far, and how that stands against the budget; empty before a draw.

    It is priced at the rates that were stored with the draws, and at `rates` only where none were.
    """
    if snapshot.batches.empty:
        return ""
    stored = stored_rates(snapshot.history)
    prices = Prices.of(snapshot, stored or rates)
    budget = agreed_budget(snapshot)
    # Without stored rates there is no price for items that an amendment has set aside.
    paid = snapshot.bought if stored else snapshot.assignments.query("status != 'dropped'")
    sentence = wording.drawn_so_far(
        labels=len(paid),
        second_readings=int((paid["copy"] == 2).sum()),
        hours=prices.total_text(prices.spent, "hours"),
        money=prices.total_text(prices.spent, "money"),
        terms=None if prices.extra_hours or prices.extra_money else prices.terms,
    )
    # After an amendment the same share is another amount, and one period's share is no budget for all.
    if not snapshot.since_last_draw and snapshot.as_last_drawn is snapshot:
        gap = prices.money_between(*sorted((prices.spent, budget)))
        over = None if gap == prices.rates.money(0) else prices.spent > budget
        sentence += f" {wording.against_budget(prices.total_text(budget, 'money'), gap, over)}"
    if pace := measured_pace(snapshot):
        money = Prices.of(snapshot, prices.rates, pace.minutes_per_label).total_text(prices.spent, "money")
        if money != prices.total_text(prices.spent, "money"):
            sentence += f" {wording.at_measured_pace(pace.minutes_per_label, money)}"
    return sentence


def overrun_sentence(snapshot: Snapshot, budget: float, rates: Rates = USUAL_RATES) -> str:
    """A warning if labels take so much longer than these rates assume that the budget will not hold; else empty."""
    prices, pace = Prices.of(snapshot, rates), measured_pace(snapshot)
    if pace is None or pace.minutes_per_label <= _NOTABLY_SLOWER * prices.minutes_per_label:
        return ""
    measured = Prices.of(snapshot, prices.rates, pace.minutes_per_label)
    if measured.total(budget, "money") <= _NOTABLY_SLOWER * prices.total(budget, "money"):
        return ""  # most of the budget went on batches that were priced at more minutes
    money = (each.total_text(budget, "money") for each in (prices, measured))
    return wording.overrun(prices.minutes_per_label, pace.minutes_per_label, *money)
