"""What a budget is expected to buy, its gain over labelling at random, and its pilot."""

from seqanno_core.report.sentences import phrases

TOP_UP_WARNING = (
    "Top up to reach a precision that you chose beforehand. Topping up until a result turns significant is not "
    "valid: given enough looks, chance alone will produce one."
)

IS_THE_BASELINE = "This plan labels records at random: the baseline that the other designs are measured against."
LABELS_EVERYTHING = "This plan labels everything, so no design can do better or worse."
NO_GAIN = "At this budget the plan is no more precise than labelling records at random."


def expectation(
    labels: float, subject: str, half_width: float, confidence: float, provisional_range: tuple[float, float] | None
) -> str:
    """`provisional_range` is what the half-width could turn out to be; None once expert labels inform it."""
    sentence = (
        f"With about {phrases.count(labels, 'label')}, expect to know {subject} to within "
        f"±{phrases.number(half_width)} ({phrases.level(confidence)} interval)."
    )
    if provisional_range is None:
        return sentence
    low, high = (phrases.number(end, half_width) for end in provisional_range)
    ending = "." if low == high else f": it could be from ±{low} to ±{high}."
    return f"{sentence} This is provisional until expert labels are back{ending}"


def few_labels(labels: float, enough: int) -> str:
    return (
        f"This budget buys only about {phrases.count(labels, 'label')}. With fewer than {enough}, the interval "
        "is itself unreliable: raise the budget if you can."
    )


def gain(hours_saved: float, money_saved: str, provisional: bool) -> str:
    return (
        f"{'Provisionally, this' if provisional else 'This'} plan reaches the same precision as labelling at "
        f"random for {phrases.number(hours_saved)} fewer hours ({money_saved} less)."
    )


def pilot(recommended: float, *, already_drawn: bool, uses_signal: bool) -> str:
    if already_drawn:
        return "Records have been drawn already, so there is no pilot left to choose."
    if not uses_signal:
        return "No pilot is needed: labelling at random makes no use of what a pilot would teach."
    if not recommended:
        return (
            "No pilot is recommended. A pilot is picked at random, and at this budget it would cost more precision "
            "than it wins back by showing where predictions go wrong."
        )
    return (
        f"A pilot of {phrases.percent(recommended)} of units is recommended. A smaller one says too little "
        "about where predictions go wrong; a larger one leaves less of the budget to aim there."
    )
