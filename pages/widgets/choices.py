"""What is chosen on the Plan page. It lasts as long as the browser tab, and is not written to the study."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import streamlit as st

from pages.widgets import studies
from seqanno_core import SeqannoError, Snapshot, Study, planning


@dataclass
class Choices:
    """Several controls set the budget, so they all read and write this."""

    scenario: planning.Scenario
    batches: int
    unit: planning.Unit = "hours"
    annotators: str = ""
    double_share: float = 0.0

    @classmethod
    def of(cls, study: Study, snapshot: Snapshot) -> Self:
        """The choices made in this browser tab; after a draw, the budget and design start from that draw's."""
        key, batches = studies.own(f"choices/{snapshot.study_id}"), snapshot.sample.batches
        if key not in st.session_state:
            rates = planning.Rates()
            for settings in study.scenarios().values():  # the last readable one has the rates that the team uses
                with suppress(SeqannoError):
                    rates = planning.Scenario.from_dict(settings).rates
            names = "\n".join(snapshot.assignments["annotator"].drop_duplicates().sort_values()).strip()
            st.session_state[key] = cls(planning.Scenario(1.0, rates=rates), -1, annotators=names)
        choices = st.session_state[key]
        if choices.batches != len(batches):
            choices.batches = len(batches)
            design = batches[-1].design if batches else "optimal"
            choices.change(budget=planning.default_budget(snapshot), pilot=None, design=design)
        return choices

    def plan(self, snapshot: Snapshot) -> planning.Plan:
        chosen = self.scenario
        return planning.make_plan(snapshot, chosen.budget, chosen.pilot, chosen.design, chosen.agreement)

    def change(self, **settings: Any) -> None:
        self.scenario = replace(self.scenario, **settings)
