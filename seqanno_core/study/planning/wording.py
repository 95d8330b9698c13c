"""What a budget costs and is expected to buy, in words."""

import math
from collections.abc import Iterable, Sequence

from seqanno_core import phrases
from seqanno_core.checks.top_ups import TOP_UP_WARNING as TOP_UP_WARNING
from seqanno_core.vocabulary import PLAIN, Vocabulary

IS_THE_BASELINE = "This plan labels records at random: the baseline that the other designs are measured against."
LABELS_EVERYTHING = "This plan labels everything, so no design can do better or worse."
NOTHING_TO_AIM = "This budget is drawn already. Raise it to see what aiming further labels at every group would do."
LEAVES_OUT_READERS = (
    "This margin leaves out the doubt about how readers from before and after a bridge differ. More labels do not "
    "shrink that."
)
NO_GAIN = "Choosing the records saves little here: for the same precision, labelling at random would cost little more."
UNKNOWN_SCALE = (
    "This is provisional. For a margin on the outcome's own scale, give its spread, or wait for expert labels."
)
MOST_STAGES = 4
"""How many stages a sentence lists; the chart of labels by stage has them all."""
SIGNAL_DESCRIPTIONS = {
    "flat": "Every label counts as equally hard to predict, so σ differs only by how much the answer leans on it.",
    "residual": "Records count as uncertain where similar labelled records were hard to predict.",
    "binary": "Records count as uncertain where the chance of a yes is nearest to a half.",
    "disagreement": "Records count as uncertain where the silver labels disagree with each other.",
    "silver_variance": "Records count as uncertain where silver labels vary most among their notes.",
}


def in_every_unit(share: float, amounts: Iterable[str]) -> str:
    return f"{phrases.percent(share)} of the full cost ({', '.join(amounts)})"


def counted(labels: float, second_readings: float = 0.0) -> str:
    """A number of labels, with how many of them are second readings.

    >>> counted(120), counted(180, 60)
    ('120 labels', '180 labels (60 of them second readings)')
    """
    seconds = round(second_readings)
    note = " (1 of them a second reading)" if seconds == 1 else f" ({seconds:,} of them second readings)"
    return phrases.count(labels, "label") + note * bool(seconds)


def priced(labels: float, hours: str, money: str, second_readings: float = 0.0) -> str:
    return f"about {counted(labels, second_readings)}, {hours} and {money}"


def drawn_so_far(*, labels: int, second_readings: int, hours: str, money: str, terms: str | None) -> str:
    """`terms` is None where the rates have changed between draws."""
    rates = terms or "at the rates of each draw"
    return f"Drawn so far: {counted(labels, second_readings)}, {hours} and {money}, {rates}."


def against_budget(budget: str, gap: str, over: bool | None) -> str:
    """`over` is None where the two are level."""
    if over is None:
        return f"That is the whole budget of {budget}."
    return f"That is {gap} over the budget of {budget}." if over else f"That leaves {gap} of the budget of {budget}."


def raised_budget(agreed: str, planned: str) -> str:
    return f"This raises the study's budget from {agreed} to {planned}."


def at_measured_pace(minutes: float, money: str) -> str:
    return f"At the measured {minutes:g} minutes a label, the same work would cost {money}."


def overrun(assumed: float, measured: float, quoted: str, money: str) -> str:
    return (
        f"Labels are taking {measured:g} minutes, not the {assumed:.3g} that these prices assume. At that pace the "
        f"budget of {quoted} would come to {money}."
    )


def team(annotators: Sequence[str], double_share: float, units: str = "cases") -> str:
    """Empty where nobody is named and nothing is read twice."""
    shared = f"The work is shared among {phrases.listed(annotators)}." if len(annotators) > 1 else ""
    alone = f"The work goes to {annotators[0]}." if len(annotators) == 1 else ""
    doubled = f"Two annotators read {phrases.percent(double_share)} of the {units}." if double_share else ""
    return f"{shared or alone} {doubled}".strip()


def terms(minutes_per_label: float, hourly_rate: str) -> str:
    return f"at {minutes_per_label:.3g} minutes a label and {hourly_rate} an hour"


def basis(*, records: int, hours: str, money: str, terms: str, equal_costs: bool) -> str:
    """What the conversions rest on. `hours` and `money` are those of labelling everything."""
    sentence = f"Labelling all {phrases.count(records, 'record')} would take {hours} and cost {money}, {terms}."
    if equal_costs:
        return sentence
    return (
        f"{sentence} Records differ in cost and those minutes are an average, so a plan that picks quicker records "
        "gets more labels for its money."
    )


# What a budget is expected to buy


def expectation(
    labels: float,
    subject: str,
    half_width: float,
    confidence: float,
    provisional_range: tuple[float, float] | None,
    words: Vocabulary = PLAIN,
    second_readings: float = 0.0,
) -> str:
    """`provisional_range` is what the half-width could turn out to be; None once expert labels inform it."""
    sentence = (
        f"With about {counted(labels, second_readings)}, expect to know {subject} to within "
        f"±{words.gap_in_full(half_width)} ({phrases.level(confidence)} interval)."
    )
    if provisional_range is None:
        return sentence
    if words.yardstick:
        return f"{sentence} {UNKNOWN_SCALE}"
    low, high = (words.gap(end, half_width) for end in provisional_range)
    ending = "." if low == high else f": it could be from ±{low} to ±{high}."
    return f"{sentence} This is provisional until expert labels are back{ending}"


def on_top_of(labels: int, half_width: float, like: float, words: Vocabulary) -> str:
    """Follows a plan's labels. `half_width` is what the earlier ones give alone; NaN to leave that out."""
    alone = f", which alone give about ±{words.gap(half_width, like)}" if math.isfinite(half_width) else ""
    return f"come on top of the {phrases.count(labels, 'label')} of your earlier sample{alone}"


def aiming_at_groups(column: str, widest: tuple[float, float], overall: tuple[float, float], words: Vocabulary) -> str:
    """Each pair of half-widths is for a design that aims at the overall figure, then at the groups'."""
    if words.gap(widest[0]) == words.gap(widest[1], widest[0]):
        margin = words.gap_in_full(widest[0])
        return f"Aiming at every group would hardly change the widest margin by “{column}”, which is ±{margin}."
    return (
        f"Aiming at every group takes the widest margin by “{column}”, small groups aside, from "
        f"±{words.gap(widest[0])} to "
        f"±{words.gap_in_full(widest[1], widest[0])}, and the overall one from ±{words.gap(overall[0])} to "
        f"±{words.gap(overall[1], overall[0])}."
    )


def cost_of_aiming(money: str | None) -> str:
    if money is None:
        return "That costs the overall figure next to nothing."
    return f"Winning the overall margin back would cost {money} more."


def few_labels(labels: float, enough: int) -> str:
    return (
        f"This budget buys only about {phrases.count(labels, 'label')}. With fewer than {enough}, the interval "
        "is itself unreliable: raise the budget if you can."
    )


def gain(*, hours: str, money: str, share: float, at_random: str, provisional: bool) -> str:
    """`share` is of `at_random`, the money that labelling at random needs for the same precision."""
    return (
        f"{'Provisionally, this' if provisional else 'This'} plan saves {hours} and {money}: "
        f"{phrases.percent(share)} of the {at_random} that labelling at random would cost for the same precision."
    )


def at_equal_cost(half_width: float, random_half_width: float, variance_reduction: float, words: Vocabulary) -> str:
    sentence = (
        f"For the same money, labelling at random would leave ±{words.gap_in_full(random_half_width, half_width)}, "
        f"against this plan's ±{words.gap(half_width)}."
    )
    if variance_reduction < 0.005:
        return sentence
    return f"{sentence} Projected variance reduction: {variance_reduction:.0%} of the variance of labelling at random."


def allocation(stages: Sequence[str], labels: Sequence[int], at_random: Sequence[int], words: Vocabulary) -> str:
    parts = [
        f"{planned:,} at {words.stage_called(stage)} (random labelling: {random:,})"
        for stage, planned, random in zip(stages, labels, at_random, strict=True)
        if planned or random
    ]
    return f"Labels: {', '.join(parts[:MOST_STAGES])}{' …' if len(parts) > MOST_STAGES else '.'}"


def pilot_size(share: float, price: str, second_readings: bool = False) -> str:
    pilot = "With its second readings, the pilot" if second_readings else "The pilot"
    return f"{pilot} is {phrases.percent(share)} of the full cost: {price}, paid from the budget."


def draw_question(*, now: str, whole: str | None, second_readings: bool) -> str:
    """`now` prices what this draw commits to; `whole`, the entire budget, where a pilot comes first."""
    included = ", second readings included" if second_readings else ""
    if whole:
        cost = f"The pilot is {now}. The rest follows once it is back, making {whole} in all{included}."
    else:
        cost = f"This commits to {now}{included}."
    return f"{cost} A draw stays in the study's history. Draw now?"


def stopping(stop_at: float, projected: float, words: Vocabulary) -> str:
    """`projected` is the half-width that the whole budget is expected to give."""
    sentence = f"Work stops sooner if the margin of error is down to ±{words.gap_asked(stop_at)}."
    if not projected > stop_at:
        return sentence
    return f"{sentence} That is unlikely: even the whole budget is expected to leave ±{words.gap_in_full(projected)}."


def in_waves(*, whole: str, count: int | None, stop: str, second_readings: bool) -> str:
    """The question before a draw in waves. `stop` says when work stops, or is empty."""
    included = ", second readings included" if second_readings else ""
    ending = stop and f" {stop}"
    return (
        f"This commits to {whole}{included}, in {count or 'several'} waves.{ending} "
        "A draw stays in the study's history. Draw now?"
    )


def pilot(recommended: float, *, already_drawn: bool, uses_signal: bool, price: str = "") -> str:
    if already_drawn:
        return "Records have been drawn already, so there is no pilot left to choose."
    if not uses_signal:
        return "No pilot is needed: labelling at random makes no use of what a pilot would teach."
    if not recommended:
        return (
            "No pilot is recommended. At this budget it would show too little of where predictions go wrong to be "
            "worth a second round."
        )
    return (
        f"A pilot of {phrases.percent(recommended)} of the full cost is recommended{price and f': {price}'}. "
        "A smaller one says too little about where predictions go wrong; a larger one leaves less of the budget to "
        "aim there."
    )
