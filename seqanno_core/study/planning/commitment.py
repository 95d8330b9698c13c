"""What a plan commits to, in the labels, hours and money that a meeting decides on."""

import math
from dataclasses import replace

from seqanno_core.report.sentences import phrases, plan_sentences
from seqanno_core.study.planning.budget_plan import Plan
from seqanno_core.study.planning.prices import Prices


def allocation_sentence(plan: Plan) -> str:
    """The labels at each stage, which add up to the plan's, beside those of labelling at random."""
    labels, at_random = phrases.whole_parts(plan.stages["labels"]), phrases.whole_parts(plan.random_labels)
    return plan_sentences.allocation(plan.stages["stage"].tolist(), labels, at_random, plan.vocabulary)


def pilot_size_sentence(plan: Plan, prices: Prices) -> str:
    """The plan's own pilot, recommended or not; empty without one."""
    share = plan.pilot * plan.pilot_probability
    return plan_sentences.pilot_size(share, _pilot_price(plan, prices)) if share else ""


def stopping_sentence(plan: Plan, stop_at: float) -> str:
    """The margin at which work stops, and whether the plan's budget falls short of it."""
    projected = plan.half_width if plan.scale_known else math.nan
    return plan_sentences.stopping(stop_at, projected, replace(plan.vocabulary, yardstick=None))


def draw_question(
    plan: Plan, prices: Prices, second_readings: bool = False, waves: int | None = None, stop_at: float | None = None
) -> str:
    """Asks whether to draw, with the cost of all that the budget adds to what is already spent."""
    unspent = max(plan.budget - plan.spent / plan.full_cost, 0.0)
    added = prices.priced(unspent, plan.new_labels)
    if stop_at or (waves or 1) > 1:
        stop = stopping_sentence(plan, stop_at) if stop_at else ""
        return plan_sentences.in_waves(whole=added, count=waves, stop=stop, second_readings=second_readings)
    if plan.pilot and waves is None:
        return plan_sentences.draw_question(
            now=_pilot_price(plan, prices), whole=added, second_readings=second_readings
        )
    return plan_sentences.draw_question(now=added, whole=None, second_readings=second_readings)


def _pilot_price(plan: Plan, prices: Prices) -> str:
    return prices.priced(plan.pilot * plan.pilot_probability)
