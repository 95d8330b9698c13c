"""A scenario as settings for the browser's address, and back. A value that makes no sense is ignored."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import asdict, fields, replace
from typing import Any

from seqanno_core.planning import Rates, Scenario

LEAST_RATE, MOST_RATE = 0.01, 1e9
MOST_AGREEMENT = 0.95
MOST_CURRENCY_LETTERS = 4
RATES = [rate.name for rate in fields(Rates)]


def encoded(scenario: Scenario, start: Scenario) -> dict[str, str]:
    """The settings in which `scenario` differs from the one that the page starts with."""
    usual = flat(start)
    return {name: str(value) for name, value in flat(scenario).items() if value != usual[name]}


def decoded(settings: Mapping[str, str], start: Scenario, designs: Collection[str]) -> Scenario:
    readers: dict[str, Callable[[str], Any]] = {
        "budget": _number(1e-9, 2),
        "double_share": _number(0, 1),
        "pilot": _number(0, 1),
        "agreement": _number(0, MOST_AGREEMENT),
        "design": {design: design for design in designs}.__getitem__,
        "minutes_per_label": _number(LEAST_RATE, MOST_RATE),
        "hourly_rate": _number(LEAST_RATE, MOST_RATE),
        "currency": lambda typed: typed[:MOST_CURRENCY_LETTERS],
        "cost_is_minutes": {"True": True, "False": False}.__getitem__,
    }
    values = {}
    for name, read in readers.items():
        with suppress(KeyError, ValueError):
            values[name] = read(settings[name])
    return changed(start, values)


def changed(scenario: Scenario, values: Mapping[str, Any]) -> Scenario:
    """With these settings and rates in place of its own."""
    rates = replace(scenario.rates, **{name: value for name, value in values.items() if name in RATES})
    return replace(scenario, **{name: value for name, value in values.items() if name not in RATES}, rates=rates)


def flat(scenario: Scenario) -> dict[str, Any]:
    """Its settings and its rates side by side."""
    values = asdict(scenario)
    rates = values.pop("rates")
    return values | rates


def _number(lowest: float, highest: float) -> Callable[[str], float]:
    def read(typed: str) -> float:
        if not lowest <= float(typed) <= highest:
            raise ValueError("out of range")
        return float(typed)

    return read
