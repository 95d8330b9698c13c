"""What is chosen on the Plan page. The browser's address keeps it, and it is not written to the study."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import streamlit as st

from pages.widgets import address, choice_codes, studies
from seqanno_core import SeqannoError, Snapshot, Study, planning

_MINUTES = re.compile(r"minutes|(?<![a-z])mins", re.IGNORECASE)


@dataclass
class Choices:
    """Several controls set the budget, so they all read and write this."""

    scenario: planning.Scenario
    start: planning.Scenario
    """What a new browser tab would begin with."""
    batches: int
    unit: planning.Unit = "hours"
    annotators: str = ""
    """Kept out of the address, which a browser's history stores."""
    double_share: float = 0.0
    waves: int | None = None
    stop_at: float | None = None
    """As a total over the stages."""
    under_way: tuple[int | None, float | None] = (None, None)
    """The waves and margin of the round under way, which the next draw keeps to unless they are changed."""
    typed_budget: float | None = None
    """The budget, if it was last set by typing an amount."""
    asked: object = None
    """The settings for which the page is asking whether to draw."""

    @classmethod
    def of(cls, study: Study, snapshot: Snapshot) -> Self:
        """The choices made in this browser tab; after a draw, the budget and design start from that draw's."""
        key, batches = studies.own(f"choices/{snapshot.study_id}"), len(snapshot.sample.batches)
        if key not in st.session_state:
            st.session_state[key] = cls._from_address(snapshot, _start(study, snapshot))
        choices = st.session_state[key]
        before, choices.start = choices.start, _start(study, snapshot)
        if choices.scenario.rates.minutes_per_label == before.rates.minutes_per_label:  # not typed, so it follows
            choices.change(
                rates=replace(choices.scenario.rates, minutes_per_label=choices.start.rates.minutes_per_label)
            )
        stopped_since = before.budget != choices.start.budget and snapshot.batches["stopped"].tail(1).any()
        if choices.batches != batches or stopped_since:
            choices.batches = batches
            choices.change(**{name: getattr(choices.start, name) for name in choice_codes.OF_ONE_DRAW})
        if choices.under_way != (under_way := _round_under_way(snapshot)):
            choices.under_way = under_way
            choices.waves, choices.stop_at = under_way
        return choices

    @classmethod
    def _from_address(cls, snapshot: Snapshot, start: planning.Scenario) -> Self:
        settings, batches = address.settings(), len(snapshot.sample.batches)
        if settings.get("batches", "0") != str(batches):
            settings = {name: value for name, value in settings.items() if name not in choice_codes.OF_ONE_DRAW}
        scenario = choice_codes.decoded(settings, start, snapshot.planner.designs)
        unit = next((unit for unit in planning.UNITS if unit == settings.get("unit")), cls.unit)
        names = "\n".join(snapshot.assignments["annotator"].drop_duplicates().sort_values()).strip()
        return cls(scenario, start, batches, unit, names)

    def keep_in_address(self) -> None:
        settings = choice_codes.encoded(self.scenario, self.start)
        if self.batches and settings.keys() & choice_codes.OF_ONE_DRAW:
            settings["batches"] = str(self.batches)
        if self.unit != Choices.unit:
            settings["unit"] = self.unit
        address.keep(settings)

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

    def plan(self, snapshot: Snapshot) -> planning.Plan:
        chosen = self.scenario
        return planning.make_plan(snapshot, chosen.budget, self.pilot, chosen.design, chosen.agreement)

    def change(self, **settings: Any) -> None:
        self.scenario = replace(self.scenario, **settings)

    def change_rates(self, snapshot: Snapshot, **rates: Any) -> None:
        """A budget in money, or one typed in hours, stays that amount, and buys more or fewer labels."""
        budget = self.scenario.budget
        amount = planning.Prices.of(snapshot, self.scenario.rates).from_share(budget, self.unit)
        self.change(rates=replace(self.scenario.rates, **rates))
        if self.unit == "money" or (self.unit == "hours" and budget == self.typed_budget):
            self.typed_budget = planning.Prices.of(snapshot, self.scenario.rates).to_share(amount, self.unit)
            self.change(budget=self.typed_budget)


def chosen_scenario(study: Study, snapshot: Snapshot) -> planning.Scenario:
    """The one that Plan shows in this browser tab, found without fitting a model."""
    choices = st.session_state.get(studies.own(f"choices/{snapshot.study_id}"))
    return choices.scenario if choices else _start(study, snapshot)


def _round_under_way(snapshot: Snapshot) -> tuple[int | None, float | None]:
    if snapshot.batches.tail(1).query("wave and not stopped").empty:
        return None, None
    return snapshot.batches["waves"].iloc[-1], snapshot.batches["stop_at"].iloc[-1]


def _start(study: Study, snapshot: Snapshot) -> planning.Scenario:
    named_minutes = bool(_MINUTES.search(snapshot.spec.columns.cost or ""))
    rates, batches = planning.Rates(cost_is_minutes=named_minutes), snapshot.sample.batches
    for settings in study.scenarios().values():  # the last readable one has the rates that the team uses
        with suppress(SeqannoError):
            rates = planning.Scenario.from_dict(settings).rates
    rates = planning.measured_rates(snapshot, rates)
    design = batches[-1].design if batches else "optimal"
    return planning.Scenario(planning.default_budget(snapshot), design=design, rates=rates)
