"""Which policy is better, for whom, when, and at what price."""

import math
from typing import Any

import pandas as pd

from seqanno_core import phrases
from seqanno_core.report.finding import decimals_for, which_is
from seqanno_core.spec import CURRENT_PRACTICE
from seqanno_core.vocabulary import Vocabulary

# Which policy is better, for whom, and when. Figures come in already on the scale that is shown.

TOGETHER = "The intervals are widened to allow for looking at several groups at once."
LAGS_TOGETHER = "The intervals are widened to allow for looking at several times at once."
ONE_AT_A_TIME = "Each interval holds by itself. Among many, one may clear 0 by chance."
_NEARLY_ALL = 0.95
"""Where a policy changes more than this share of units, the difference for each of them repeats the overall one."""
DO_NOT_QUOTE = "The checks failed, so these figures are only what the calculation gives. Do not quote them."


def with_interval(row: Any, unit: str, confidence: float) -> str:
    """3.1 percentage points (95% interval 1.2 to 5.0)."""
    size, low, high = (phrases.fixed(figure, decimals_for(row)) for figure in (row.estimate, row.low, row.high))
    return size + unit + (f" ({phrases.level(confidence)} interval {low} to {high})" if pd.notna(row.low) else "")


def is_clear(row: Any) -> bool:
    return bool(row.low > 0 or row.high < 0)


def contrast(row: Any, confidence: float, words: Vocabulary) -> str:
    """Of two policies. The signed figures are the earlier minus the later, as in every table and chart."""
    gap = f"“{row.policy}” minus “{row.versus}” is {with_interval(row, words.gap_unit, confidence)}"
    return f"{which_of_two(row, words)}: {gap}."


def which_of_two(row: Any, words: Vocabulary) -> str:
    """Without figures or a full stop. The better policy is its subject."""
    first, second, way = f"“{row.policy}”", f"“{row.versus}”", words.better or "higher"
    if not is_clear(row):
        return f"The data cannot tell whether {first} or {second} would give the {way} {words.quantity}"
    ahead, behind = (first, second) if (row.estimate > 0) == (way == "higher") else (second, first)
    return f"The policy {ahead} would give a {way} {words.quantity} than {behind}"


def effect_in_short(row: Any, words: Vocabulary) -> str:
    """One policy against current practice, to stand beside its figures."""
    policy = words.estimand.policy_called(words, row.policy)
    if pd.isna(row.low):
        return f"This estimator has no valid interval, so it cannot show that {policy} changes the {words.quantity}."
    if not is_clear(row):
        return f"The data cannot tell whether {policy} would raise or lower the {words.quantity}."
    moves = "raise" if row.estimate > 0 else "lower"
    return f"The policy {policy} would {moves} the {words.quantity}{which_is(row.estimate, words)}."


def for_each_changed(size: Any, words: Vocabulary) -> str:
    """`size` is a row of `effect_sizes`. Empty if nearly everyone's actions would change, or perhaps nobody's."""
    if pd.isna(size.per_changed) or size.changed > _NEARLY_ALL:
        return ""
    ends = {"estimate": size.per_changed, "low": size.per_changed_low, "high": size.per_changed_high}
    row = pd.Series(ends) * words.factor
    estimate, low, high = (phrases.fixed(figure, decimals_for(row)) for figure in row)
    share, each = phrases.percent(size.changed), f"{estimate}{words.gap_unit} ({low} to {high})"
    whose = f"in {share} of {words.unit}-{words.stages}" if words.pooled else f"for {share} of {words.units}"
    return f"“{size.policy}” changes the {words.action} {whose}. For each of those, the difference is {each}."


def group_subject(test: Any, words: Vocabulary) -> str:
    """What is compared between groups."""
    of_policies = {"difference": f"the difference that “{test.policy}” makes", "contrast": f"the gap “{test.policy}”"}
    return of_policies.get(test.target, f"the {words.quantity}")


def group_test(test: Any, words: Vocabulary) -> str:
    """The p-value, for those who want one; empty if there is none."""
    if pd.isna(test.p_value):
        return ""
    chance = "p < 0.001" if test.p_value < 0.001 else f"p = {test.p_value:.2g}"
    return f"Whether {group_subject(test, words)} varies by “{test.column}” at all: {chance}."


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
    start, end = rounded_alike([first, last], words)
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
        return f"The data show no clear effect of {policy} in any single {words.stage}, then or in those that follow."
    effects = [f"{with_interval(row, words.gap_unit, confidence)} {lag_called(row.lag, words)}" for row in clear]
    others = " At the other times the data cannot tell." if len(clear) < len(rows) else ""
    return f"Following {policy} would change the {words.quantity} by {phrases.listed(effects, 12)}.{others}"


def when_it_shows(rows: pd.DataFrame, words: Vocabulary) -> str:
    """A sentence, after a space, on the lags at which one policy's difference is clear; empty if there are none."""
    clear = [lag_called(row.lag, words) for row in rows.itertuples() if is_clear(row)]
    return f" A difference shows {phrases.listed(clear, 3)}." if clear else ""


def rounded_alike(rows: list[Any], words: Vocabulary) -> list[str]:
    """Estimates of one kind, rounded alike."""
    unit = "%" if words.is_percent and rows[0].target == "value" else words.gap_unit
    places = max(map(decimals_for, rows))
    return [phrases.fixed(row.estimate, places) + unit for row in rows]


# What a policy would take: more of some actions, and money.

COUNTED_OVER = 100


def counted_over(words: Vocabulary) -> str:
    return f"{COUNTED_OVER} {f'{words.unit}-{words.stages}' if words.estimand.pooled else words.units}"


def action_use(rows: pd.DataFrame, words: Vocabulary) -> str:
    """`rows` are one policy's, for `COUNTED_OVER` units."""
    policy = f"“{rows['policy'].iloc[0]}”"
    clear = rows[[is_clear(row) for row in rows.itertuples()]].sort_values("estimate", ascending=False)
    if clear.empty:
        return f"The policy {policy} would not clearly change the total of any action, only perhaps who gets it."
    noun = f" {words.stages}" if words.stage_count > 1 else ""
    changes = [
        f"{phrases.fixed(abs(row.estimate), decimals_for(row))} {'more' if row.estimate > 0 else 'fewer'}{noun} with "
        f"{words.action_quoted(row.action)}"
        for row in clear.itertuples()
    ]
    return f"For every {counted_over(words)}, {policy} would mean about {phrases.listed(changes)}."


def cost_or_saving(row: Any, places: int, words: Vocabulary) -> tuple[str, ...]:
    """Whether it is "more" or "less", and by how much, from and to. If it may be either: "", and signed amounts."""
    way = "" if row.low < 0 < row.high else "more" if row.estimate >= 0 else "less"
    figures = (-row.estimate, -row.high, -row.low) if way == "less" else (row.estimate, row.low, row.high)
    return way, *(money(each, words, places) for each in figures)


def extra_cost(row: Any, confidence: float, units: int | None, words: Vocabulary) -> str:
    """`row` has the policy's extra cost as its estimate, which is also totalled over so many `units`."""
    way, size, low, high = cost_or_saving(row, decimals_for(row), words)
    in_all = f", or {cost_in_all(row, units, words)}" if units and way else ""
    would = f"cost {size} {way}" if way else f"change the cost by {size}"
    return (
        f"The policy “{row.policy}” would {would} {cost_basis(words)} "
        f"({phrases.level(confidence)} interval {low} to {high}){in_all}."
    )


def cost_basis(words: Vocabulary) -> str:
    """What one extra cost covers: for each client over 3 months."""
    span = f" over {words.stage_count} {words.stages}" if words.stage_count > 1 else ""
    if words.estimand.pooled:
        return f"for each {words.unit} in one {words.stage}" + f", with what follows{span}" * bool(span)
    return f"for each {words.unit}{span}"


def cost_in_all(row: Any, units: int, words: Vocabulary) -> str:
    return f"about {money(float(f'{abs(row.estimate) * units:.2g}'), words)} for all {units:,}"


def per_outcome(row: Any, effect: float, confidence: float, words: Vocabulary) -> str:
    """`row` is from the table of prices, and `effect` the policy's difference in the outcome."""
    if math.isnan(row.low):
        return ""
    scale = words.divisor if words.terminal else 1  # a final outcome is shown without its discount
    if math.isinf(row.low) and row.cost <= 0:
        return ""  # a policy that saves money has no price to set against its effect
    if math.isinf(row.low):
        more = words.better != "lower"
        sentence = f"Its effect may be 0, so what it costs for {_one_step(words, more)} has no upper limit."
        if (least := row.gap_high if more else -row.gap_low) > 0:
            helps = "adds any" if more else "helps at all"
            return f"{sentence} If it {helps}, that is at least {money(scale * least, words)}."
        return sentence
    sign = math.copysign(1, row.cost) * math.copysign(1, effect)
    low, high = sorted(sign * scale * end for end in (row.low, row.high))
    places = phrases.supported_decimals((high - low) / 2)
    size, start, end = (money(each, words, places) for each in (abs(scale * row.per_outcome), low, high))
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
    outcome = f"{words.outcome or 'the outcome'}{'' if once else f' in one {words.stage}'}"
    return (f"each further point of {outcome}" if more else f"each fall of 1 in {outcome}") + today


def money(amount: float, words: Vocabulary, places: int | None = None) -> str:
    places = phrases.decimals(amount) if places is None else places
    digits = phrases.fixed(abs(amount), 2 if places == 1 else places)
    written = f"{digits} {words.currency}" if words.currency.isalpha() else f"{words.currency}{digits}"
    return f"−{written}" if round(amount, places) < 0 else written
