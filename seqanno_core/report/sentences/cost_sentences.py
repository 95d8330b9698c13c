"""What a policy would take: more of some actions, and money."""

import math
from typing import Any

import pandas as pd

from seqanno_core.report.sentences import phrases
from seqanno_core.report.sentences.comparison_sentences import is_clear
from seqanno_core.report.sentences.finding import decimals_for
from seqanno_core.report.sentences.vocabulary import Vocabulary

COUNTED_OVER = 100


def counted_over(words: Vocabulary) -> str:
    return f"{COUNTED_OVER} {'changes' if words.pooled else words.units}"


def action_use(rows: pd.DataFrame, words: Vocabulary) -> str:
    """`rows` are one policy's, for `COUNTED_OVER` units."""
    policy = f"“{rows['policy'].iloc[0]}”"
    clear = rows[[is_clear(row) for row in rows.itertuples()]].sort_values("estimate", ascending=False)
    if clear.empty:
        return f"The policy {policy} would not clearly change how often any action is taken."
    noun = f" {words.stages}" if words.stage_count > 1 else ""
    changes = [
        f"{phrases.fixed(abs(row.estimate), decimals_for(row))} {'more' if row.estimate > 0 else 'fewer'}{noun} with "
        f"{words.action_quoted(row.action)}"
        for row in clear.itertuples()
    ]
    return f"For every {counted_over(words)}, {policy} would mean about {phrases.listed(changes)}."


def extra_cost(row: Any, confidence: float, units: int | None, words: Vocabulary) -> str:
    """`row` has the policy's extra cost as its estimate, which is also totalled over so many `units`."""
    size, low, high = (_money(each, words, decimals_for(row)) for each in (abs(row.estimate), row.low, row.high))
    span = f" over {words.stage_count} {words.stages}" if words.stage_count > 1 else ""
    each = f"each time{span}" if words.pooled else f"for each {words.unit}{span}"
    total = _money(float(f"{abs(row.estimate) * units:.2g}"), words) if units else ""
    in_all = f", or about {total} for all {units:,}" if units else ""
    return (
        f"The policy “{row.policy}” would cost {size} {'more' if row.estimate >= 0 else 'less'} {each} "
        f"({phrases.level(confidence)} interval for the difference {low} to {high}){in_all}."
    )


def per_outcome(row: Any, effect: float, confidence: float, words: Vocabulary) -> str:
    """`row` is from the table of prices, and `effect` the policy's difference in the outcome."""
    if math.isnan(row.low):
        return ""
    scale = words.divisor if words.terminal else 1  # a final outcome is shown without its discount
    if math.isinf(row.low):
        sentence = f"Its effect may be 0, so what it costs for {_one_step(words, True)} has no upper limit."
        if row.cost > 0 and row.gap_high > 0:
            return f"{sentence} If it adds any, that is at least {_money(scale * row.gap_high, words)}."
        return sentence
    sign = math.copysign(1, row.cost) * math.copysign(1, effect)
    low, high = sorted(sign * scale * end for end in (row.low, row.high))
    places = phrases.supported_decimals((high - low) / 2)
    size, start, end = (_money(each, words, places) for each in (abs(scale * row.per_outcome), low, high))
    return (
        f"That is {size} {'spent' if row.cost >= 0 else 'saved'} for {_one_step(words, effect > 0)} "
        f"({phrases.level(confidence)} interval {start} to {end})."
    )


def _one_step(words: Vocabulary, more: bool) -> str:
    """One unit of the outcome, as the method counts it."""
    once = words.terminal or (words.stage_count == 1 and not words.pooled)
    discounted = words.discount < 1 and (words.is_total or words.is_per_stage)
    today = f", discounted to the first {words.stage}" if discounted else ""
    if words.binary:
        what = f"{words.unit if once else words.stage} {words.outcome or 'with a yes'}"
        return (f"each further {what}" if more else f"each {what} fewer") + today
    point = f"point of {words.outcome or 'the outcome'}{'' if once else f' in one {words.stage}'}"
    return (f"each further {point}" if more else f"each {point} less") + today


def _money(amount: float, words: Vocabulary, places: int | None = None) -> str:
    places = phrases.decimals(amount) if places is None else places
    digits = phrases.fixed(abs(amount), 2 if places == 1 else places)
    written = f"{digits} {words.currency}" if words.currency.isalpha() else f"{words.currency}{digits}"
    return f"−{written}" if round(amount, places) < 0 else written
