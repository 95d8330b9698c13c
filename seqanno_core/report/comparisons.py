"""Which policy is better, for whom, when, and at what price."""

import math
from typing import Any

import pandas as pd

from seqanno_core import phrases
from seqanno_core.report.finding import decimals_for
from seqanno_core.spec import CURRENT_PRACTICE
from seqanno_core.vocabulary import Vocabulary

# Which policy is better, for whom, and when. Figures come in already on the scale that is shown.

TOGETHER = "The intervals are widened to allow for looking at several groups at once."
LAGS_TOGETHER = "The intervals are widened to allow for looking at several times at once."
ONE_AT_A_TIME = "Each interval holds by itself. Among many, one may clear 0 by chance."
DO_NOT_QUOTE = "The checks failed, so these figures are only what the calculation gives. Do not quote them."


def with_interval(row: Any, unit: str, confidence: float) -> str:
    """3.1 percentage points (95% interval 1.2 to 5.0)."""
    size, low, high = (phrases.fixed(figure, decimals_for(row)) for figure in (row.estimate, row.low, row.high))
    return size + unit + (f" ({phrases.level(confidence)} interval {low} to {high})" if pd.notna(row.low) else "")


def is_clear(row: Any) -> bool:
    return bool(row.low > 0 or row.high < 0)


def contrast(row: Any, confidence: float, words: Vocabulary, clear_among_all: bool = True) -> str:
    """The signed figures are the earlier policy minus the later, as in every table and chart.

    `clear_among_all` is whether the gap is clear with intervals that hold for all pairs together.
    """
    first, second = f"“{row.policy}”", f"“{row.versus}”"
    gap = f"{first} minus {second} is {with_interval(row, words.gap_unit, confidence)}"
    if not is_clear(row):
        return f"The data cannot tell whether {first} or {second} would give the higher {words.quantity}: {gap}."
    higher, lower = (first, second) if row.estimate > 0 else (second, first)
    if not clear_among_all:
        return f"Among so many pairs, it may be chance that {higher} comes out above {lower}: {gap}."
    return f"The policy {higher} would give a higher {words.quantity} than {lower}: {gap}."


def highest(best: pd.Series, joint_contrasts: pd.DataFrame, words: Vocabulary) -> str:
    """Of three or more policies. `best` is the highest's difference from current practice."""
    own = [row for row in joint_contrasts.itertuples() if best.name in (row.policy, row.versus)]
    clear = {f"“{row.versus if row.policy == best.name else row.policy}”": is_clear(row) for row in own}
    beaten, close = ([name for name in clear if clear[name] == wanted] for wanted in (True, False))
    if not beaten:
        return f"The data cannot tell which policy would give the highest {words.quantity}."
    sentences = [f"The policy “{best.name}” would give a higher {words.quantity} than {phrases.listed(beaten)}."]
    if close:
        sentences.append(f"The data cannot tell it from {phrases.listed(close)}.")
    if best["high"] < 0:
        sentences.append("Current practice is higher still.")
    return " ".join(sentences)


def groups(test: Any, rows: pd.DataFrame, threshold: float, words: Vocabulary) -> str:
    """`rows` are the unmarked groups that may be named, and `threshold` the p-value below which they differ."""
    of_policies = {"difference": f"the difference that “{test.policy}” makes", "contrast": f"the gap “{test.policy}”"}
    overall = words.subject(CURRENT_PRACTICE, "value") if words.describes else f"the {words.quantity}"
    subject = of_policies.get(test.target, overall)
    if pd.isna(test.p_value):
        return f"Too few groups of “{test.column}” have enough records and labels to say whether {subject} varies."
    chance = "p < 0.001" if test.p_value < 0.001 else f"p = {test.p_value:.2g}"
    if test.p_value >= threshold:
        return (
            f"The data do not show that {subject} varies by “{test.column}” ({chance}). Gaps within the intervals "
            "are still possible."
        )
    varies = f"{phrases.capitalised(subject)} varies by “{test.column}” ({chance})"
    if len(rows) < 2:
        return f"{varies}."
    lowest, *_, highest = rows.sort_values("estimate").itertuples()
    low, high = _figures([lowest, highest], words)
    return f"{varies}: from {low} for “{lowest.level}” to {high} for “{highest.level}”."


def group_heading(test: Any) -> str:
    compared = {"difference": f": “{test.policy}” minus current practice", "contrast": f": {test.policy}"}
    return f"By {test.column}{compared.get(test.target, '')}"


def small_groups(fewest: int, shared: bool, words: Vocabulary) -> str:
    pooled = (
        f"groups of fewer than {fewest} {words.units}, with the next smallest where they are still too few, so that "
        "nobody can be recognised."
    )
    return f"This report pools {pooled}" if shared else f"The report will pool {pooled}"


def column_left_out(column: str, fewest: int, words: Vocabulary) -> str:
    return f"The groups of “{column}” are left out, since they could give away fewer than {fewest} {words.units}."


def hidden(count: int, fewest: int, words: Vocabulary) -> str:
    return f"{phrases.count(count, 'row')} left out, so that no figure rests on fewer than {fewest} {words.units}."


def stages(rows: pd.DataFrame, words: Vocabulary) -> str:
    """`rows` are one figure's, in order of time. Only those without a caution are quoted."""
    policy, called, sound = rows["policy"].iloc[0], words.stage_called, rows[rows["caution"] == ""]
    subject = f"the {words.quantity}" if policy == CURRENT_PRACTICE else f"the difference that “{policy}” makes"
    if len(sound) < 2:
        return f"Too few {words.stages} have enough {words.units} and labels of their own to follow {subject}."
    first, *_, last = sound.itertuples()
    start, end = _figures([first, last], words)
    course = f"{subject} is an estimated {start} in {called(first.stage)}, and {end} in {called(last.stage)}"
    if (first.stage, last.stage) != (rows["stage"].iloc[0], rows["stage"].iloc[-1]):
        course += f": the first and last {words.stages} with enough {words.units} and labels of their own"
    return f"{phrases.capitalised(course)}."


def stops_early(shown: int, stages: int, words: Vocabulary) -> str:
    return (
        f"This covers only the first {shown} of the {stages} {words.stages}, since each needs a model of every "
        f"{words.stage} before it. The overall result covers them all."
    )


def unlabelled_stages(count: int, words: Vocabulary) -> str:
    return f"No figure is given for {phrases.count(count, words.stage)} without any expert label."


def stage_basis(as_recorded: bool, words: Vocabulary) -> str:
    if as_recorded:
        return f"Each {words.stage}'s figure is for the {words.units} who were there."
    leavers = {"outcome": " Those who had left count as 0.", "lost": " Those who had left are estimated.", "none": ""}
    followed = f"A policy is followed from the first {words.stage} on. " if words.estimand.compares else ""
    return f"{followed}Each figure is for all {words.units} who started.{leavers[words.leavers]}"


def lag_called(lag: int, words: Vocabulary) -> str:
    return f"after {phrases.count(lag, words.stage)}" if lag else f"in the same {words.stage}"


def lags(rows: pd.DataFrame, confidence: float, words: Vocabulary) -> str:
    """`rows` are one policy's differences."""
    policy = words.estimand.change_called(words, rows["policy"].iloc[0])
    clear = [row for row in rows.itertuples() if is_clear(row)]
    if not clear:
        return f"The data show no clear effect of {policy}, then or in the {words.stages} that follow."
    effects = [f"{with_interval(row, words.gap_unit, confidence)} {lag_called(row.lag, words)}" for row in clear]
    others = " At the other times the data cannot tell." if len(clear) < len(rows) else ""
    return f"Following {policy} would change the {words.quantity} by {phrases.listed(effects, 12)}.{others}"


def _figures(rows: list[Any], words: Vocabulary) -> list[str]:
    """Estimates of one kind, rounded alike."""
    unit = "%" if words.is_percent and rows[0].target == "value" else words.gap_unit
    places = max(map(decimals_for, rows))
    return [phrases.fixed(row.estimate, places) + unit for row in rows]


# What a policy would take: more of some actions, and money.

COUNTED_OVER = 100


def counted_over(words: Vocabulary) -> str:
    return f"{COUNTED_OVER} {'changes' if words.estimand.pooled else words.units}"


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
    each = f"each time{span}" if words.estimand.pooled else f"for each {words.unit}{span}"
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
    once = words.terminal or (words.stage_count == 1 and not words.estimand.pooled)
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
