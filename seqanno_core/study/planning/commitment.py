"""What a plan commits to, in the labels, hours and money that a meeting decides on."""

import math
from collections.abc import Iterable
from dataclasses import replace

from seqanno_core.report.sentences import phrases, plan_sentences, price_sentences
from seqanno_core.study.planning.budget_plan import Plan, second_readings_drawn
from seqanno_core.study.planning.pace import measured_pace, rates_of_batches
from seqanno_core.study.planning.prices import Prices
from seqanno_core.study.planning.rates import USUAL_RATES, Rates
from seqanno_core.study.snapshot import Snapshot

_NOTABLE_GAP = 0.25
"""Measured minutes are priced too if they differ by this share from those in the rates."""


def allocation_sentence(plan: Plan) -> str:
    """The labels at each stage, which add up to the plan's, beside those of labelling at random."""
    labels, at_random = phrases.whole_parts(plan.stages["labels"]), phrases.whole_parts(plan.random_labels)
    return plan_sentences.allocation(plan.stages["stage"].tolist(), labels, at_random, plan.vocabulary)


def pilot_size_sentence(plan: Plan, prices: Prices) -> str:
    """The plan's own pilot, recommended or not; empty without one."""
    work = plan.pilot_work
    return plan_sentences.pilot_size(work.share, prices.priced(*work)) if work.share else ""


def stopping_sentence(plan: Plan, stop_at: float) -> str:
    """The margin at which work stops, and whether the plan's budget falls short of it."""
    projected = plan.half_width if plan.scale_known else math.nan
    return plan_sentences.stopping(stop_at, projected, replace(plan.vocabulary, yardstick=None))


def draw_question(
    plan: Plan, prices: Prices, second_readings: bool = False, waves: int | None = None, stop_at: float | None = None
) -> str:
    """Asks whether to draw, with the cost of all that the budget adds to what is already spent."""
    added = prices.priced(*plan.new_work)
    second_readings = second_readings and not plan.double_share  # else the price counts them
    if stop_at or (waves or 1) > 1:
        stop = stopping_sentence(plan, stop_at) if stop_at else ""
        return plan_sentences.in_waves(whole=added, count=waves, stop=stop, second_readings=second_readings)
    if plan.pilot and waves is None:
        return plan_sentences.draw_question(
            now=prices.priced(*plan.pilot_work), whole=added, second_readings=second_readings
        )
    return plan_sentences.draw_question(now=added, whole=None, second_readings=second_readings)


def spending_sentence(snapshot: Snapshot, rates: Rates = USUAL_RATES) -> str:
    """What is drawn so far, and how that stands against the budget; empty before a draw.

    It is priced at the rates that were stored with the draws, and at `rates` only where none were.
    """
    if snapshot.batches.empty:
        return ""
    prices = Prices.of(snapshot, USUAL_RATES if rates_of_batches(snapshot) else rates)
    budget = float(snapshot.batches["budget"].iloc[-1])
    sentence = price_sentences.drawn_so_far(
        labels=int((snapshot.assignments["status"] != "dropped").sum()),
        second_readings=second_readings_drawn(snapshot),
        hours=prices.total_text(prices.spent, "hours"),
        money=prices.total_text(prices.spent, "money"),
        terms=None if prices.extra_hours or prices.extra_money else prices.terms,
    )
    if not snapshot.since_last_draw:  # after an amendment, the same share is another amount
        gap = prices.money_between(*sorted((prices.spent, budget)))
        over = None if gap == prices.rates.money(0) else prices.spent > budget
        sentence += f" {price_sentences.against_budget(prices.total_text(budget, 'money'), gap, over)}"
    pace = measured_pace(snapshot)
    if pace and abs(pace.minutes_per_label / prices.minutes_per_label - 1) > _NOTABLE_GAP:
        money = prices.total(prices.spent, "money") * pace.minutes_per_label / prices.minutes_per_label
        sentence += f" {price_sentences.at_measured_pace(pace.minutes_per_label, prices.rates.money(money))}"
    return sentence


def second_reading_price(snapshot: Snapshot, items: Iterable[str]) -> str:
    """The hours and money that reading these items again would take."""
    sent, prices = snapshot.assignments, Prices.of(snapshot)
    cost = sent[sent["item"].isin(list(items))].drop_duplicates("item", keep="last")["cost"].sum()
    share = cost / (snapshot.problem.data.full_cost or 1)
    return f"{prices.text(share, 'hours')} and {prices.text(share, 'money')}"
