"""A budget in the units that people budget in."""

from collections.abc import Iterable, Sequence

from seqanno_core.report.sentences import phrases


def in_every_unit(share: float, amounts: Iterable[str]) -> str:
    return f"{phrases.percent(share)} of the full cost ({', '.join(amounts)})"


def counted(labels: float, second_readings: float = 0.0) -> str:
    """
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


def team(annotators: Sequence[str], double_share: float) -> str:
    """Empty where nobody is named and nothing is read twice."""
    shared = f"The work is shared among {phrases.listed(annotators)}." if len(annotators) > 1 else ""
    alone = f"The work goes to {annotators[0]}." if len(annotators) == 1 else ""
    doubled = f"Two annotators read {phrases.percent(double_share)} of the cases." if double_share else ""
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
