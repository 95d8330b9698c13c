"""A budget in the units that people budget in."""

from collections.abc import Iterable

from seqanno_core.report.sentences import phrases


def in_every_unit(share: float, amounts: Iterable[str]) -> str:
    return f"{phrases.percent(share)} of the full cost ({', '.join(amounts)})"


def priced(labels: float, hours: str, money: str) -> str:
    return f"about {phrases.count(labels, 'label')}, {hours} and {money}"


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
