"""What is chosen on the Plan page. It starts from what the study last decided, and a draw stores it there.

Until then the browser's address keeps it.
"""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, Self
from uuid import uuid4

import streamlit as st

from pages.widgets import address, people, studies
from seqanno_core import Snapshot, planning
from seqanno_core.planning import Rates, Scenario

# A scenario as settings for the browser's address, and back. A value that makes no sense is ignored.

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


# The choices themselves

OF_ONE_DRAW = ("budget", "pilot", "design")
"""Choices that any draw overtakes."""


@dataclass
class Choices:
    """Several controls set the budget, so they all read and write this."""

    scenario: planning.Scenario
    start: planning.Scenario
    """What a new browser tab would begin with."""
    batches: int
    unit: planning.Unit
    usual_unit: planning.Unit
    """Money once a price has been agreed, so that new rates keep to it."""
    annotators: tuple[str, ...] = ()
    """Kept out of the address, which a browser's history stores."""
    team: tuple[str, ...] = ()
    """The study's own annotators, which replace those above whenever they change."""
    waves: int | None = None
    stop_at: float | None = None
    """As a total over the stages."""
    under_way: tuple[int | None, float | None] = (None, None)
    """The waves and margin of the round under way, which the next draw keeps to unless they are changed."""
    typed_budget: float | None = None
    """The budget, if it was last set by typing an amount."""
    asked: object = None
    """The settings for which the page is asking whether to draw."""
    token: str = field(default_factory=lambda: uuid4().hex)
    """Tells these choices from another period's, or from those before a restart, in a message from the browser."""
    last_move: str = ""
    """The latest of the browser's slider moves to have been taken in."""

    @classmethod
    def of(cls, snapshot: Snapshot) -> Self:
        """The choices made in this browser tab, brought up to date with what the study has decided since."""
        key, start = studies.own(f"choices/{snapshot.study_id}{snapshot.period or ''}"), _start(snapshot)
        if key not in st.session_state:
            st.session_state[key] = cls._from_address(snapshot, start)
        choices = st.session_state[key]
        choices._follow(start, snapshot)
        if choices.team != snapshot.team.annotators:
            choices.team, choices.annotators = snapshot.team.annotators, tuple(people.able(snapshot.team.annotators))
        if choices.under_way != (under_way := _round_under_way(snapshot)):
            choices.under_way = under_way
            choices.waves, choices.stop_at = under_way
        return choices

    @classmethod
    def _from_address(cls, snapshot: Snapshot, start: planning.Scenario) -> Self:
        """An address from before the latest draw, such as a bookmark, must not bring back old rates."""
        settings, batches = address.settings(), len(snapshot.batches)
        is_current = settings.get("batches", "0") == str(batches)
        scenario = decoded(settings if is_current else {}, start, snapshot.planner.designs)
        usual_unit: planning.Unit = "money" if planning.stored_rates(snapshot.history) else "hours"
        unit = next((unit for unit in planning.UNITS if unit == settings.get("unit")), usual_unit)
        return cls(scenario, start, batches, unit, usual_unit)

    def _follow(self, start: planning.Scenario, snapshot: Snapshot) -> None:
        """A setting that was left alone follows the study's. One that was changed here gives way only to a draw."""
        own, before, now = (flat(scenario) for scenario in (self.scenario, self.start, start))
        drawn = len(snapshot.batches) != self.batches
        following = {
            name: value
            for name, value in now.items()
            if own[name] == before[name] or (drawn and (name in OF_ONE_DRAW or value != before[name]))
        }
        followed = changed(self.scenario, following)
        if followed.rates != self.scenario.rates and "budget" not in following:
            self.change_rates(snapshot, **asdict(followed.rates))  # a colleague's rates count as if typed here
            followed = replace(followed, budget=self.scenario.budget)
        self.scenario, self.start, self.batches = followed, start, len(snapshot.batches)

    def keep_in_address(self) -> None:
        settings = encoded(self.scenario, self.start)
        if self.batches and settings:
            settings["batches"] = str(self.batches)
        if self.unit != self.usual_unit:
            settings["unit"] = self.unit
        address.keep(settings)

    @property
    def double_share(self) -> float:
        return (self.start.double_share if self.scenario.double_share is None else self.scenario.double_share) or 0.0

    @property
    def in_waves(self) -> bool:
        return bool(self.waves or self.stop_at)

    @property
    def waves_to_draw(self) -> int | None:
        """Clearing the fields in mid-round asks for all the rest at once."""
        return 1 if any(self.under_way) and not self.in_waves else self.waves

    @property
    def pilot(self) -> float | None:
        """Waves take a pilot's place."""
        return 0.0 if self.in_waves else self.scenario.pilot

    def has_pilot(self, snapshot: Snapshot) -> bool:
        """Whether there is a pilot to choose: nothing is drawn, and the design can learn from one or was given one."""
        is_first = not (self.batches or snapshot.sample.started or self.in_waves)
        return is_first and (self.scenario.design != "uniform" or bool(self.scenario.pilot))

    def plan(self, snapshot: Snapshot) -> planning.Plan:
        chosen = self.scenario
        budget = self.budget(snapshot)
        return planning.make_plan(snapshot, budget, self.pilot, chosen.design, chosen.agreement, self.double_share)

    def budget(self, snapshot: Snapshot) -> float:
        """A budget above 100% is of use only while there are second readings to pay for."""
        return min(self.scenario.budget, self.highest_budget(snapshot))

    def highest_budget(self, snapshot: Snapshot) -> float:
        return planning.highest_budget(snapshot, self.double_share)

    def change(self, **settings: Any) -> None:
        self.scenario = replace(self.scenario, **settings)

    def change_rates(self, snapshot: Snapshot, **rates: Any) -> None:
        """A budget in money, or one typed in hours, stays that amount, and buys more or fewer labels."""
        budget = self.scenario.budget
        amount = planning.Prices.of(snapshot, self.scenario.rates).total(budget, self.unit)
        self.change(rates=replace(self.scenario.rates, **rates))
        if self.unit == "money" or (self.unit == "hours" and budget == self.typed_budget):
            prices = planning.Prices.of(snapshot, self.scenario.rates)
            self.typed_budget = prices.to_share(amount, self.unit, self.highest_budget(snapshot))
            self.change(budget=self.typed_budget)


def _round_under_way(snapshot: Snapshot) -> tuple[int | None, float | None]:
    if snapshot.batches.tail(1).query("wave and not stopped").empty:
        return None, None
    return snapshot.batches["waves"].iloc[-1], snapshot.batches["stop_at"].iloc[-1]


def _start(snapshot: Snapshot) -> planning.Scenario:
    batches = snapshot.sample.batches
    return planning.Scenario(
        planning.default_budget(snapshot),
        design=batches[-1].design if batches else "optimal",
        rates=planning.measured_rates(snapshot),
        double_share=snapshot.team.double_share,
    )
