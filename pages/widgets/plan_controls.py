"""The Plan page's controls, and the choices that they stand for."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import streamlit as st

from pages.widgets import navigation, studies, text, work
from seqanno_core.api import Study
from seqanno_core.study import planning
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.study.status import Status

UNIT_NAMES = {"share": "% of all", "labels": "labels", "hours": "hours", "money": "money"}


@dataclass
class Choices:
    """What is chosen for one study. Several controls set the budget, so they all read and write this."""

    scenario: planning.Scenario
    batches: int
    unit: planning.Unit = "hours"
    annotators: str = ""
    double_share: float = 0.0

    @classmethod
    def of(cls, study: Study, snapshot: Snapshot) -> Self:
        """The choices made in this browser tab; after a draw, the budget and design start from that draw's."""
        key, batches = studies.own("choices"), snapshot.sample.batches
        if key not in st.session_state:
            saved = [planning.Scenario.from_dict(settings) for settings in study.scenarios().values()]
            rates = saved[-1].rates if saved else planning.Rates()
            names = "\n".join(snapshot.assignments["annotator"].drop_duplicates().sort_values()).strip()
            st.session_state[key] = cls(planning.Scenario(1.0, rates=rates), -1, annotators=names)
        choices = st.session_state[key]
        if choices.batches != len(batches):
            choices.batches = len(batches)
            design = batches[-1].design if batches else "optimal"
            choices.change(budget=planning.default_budget(snapshot), pilot=None, design=design)
        return choices

    def change(self, **settings: Any) -> None:
        self.scenario = replace(self.scenario, **settings)


def _tied(name: str, value: Any, store: Callable[[Any], None]) -> dict[str, Any]:
    """The arguments that make a widget show `value` and hand each change to `store`."""
    key = studies.own(name)
    if st.session_state.get(key) != value:  # setting it on every run would pull a slider back in mid-drag
        st.session_state[key] = value
    return {"key": key, "on_change": lambda: store(st.session_state[key])}


def sliders(choices: Choices, snapshot: Snapshot, plan: planning.Plan | None, prices: planning.Prices) -> None:
    budget, change = choices.scenario.budget, choices.change
    st.slider(
        "Budget (B)",
        1,
        100,
        format="%d%%",
        help="A share of what labelling every record would cost, the pilot and earlier batches included.",
        **_tied("budget", max(round(100 * budget), 1), lambda percent: change(budget=percent / 100)),
    )
    _amount(choices, prices)
    if not snapshot.sample.batches:
        pilot = plan.pilot if plan else choices.scenario.pilot or 0.0
        st.slider(
            "Pilot share (κ₁)",
            0.0,
            50.0,
            step=0.5,
            format="%g%%",
            help="The share of units labelled first, at random, to learn where the cheap (silver) labels go wrong.",
            **_tied("pilot", round(100 * pilot, 1), lambda percent: change(pilot=percent / 100)),
        )
        st.checkbox(
            "Use the recommended pilot",
            **_tied("recommended", choices.scenario.pilot is None, lambda on: change(pilot=None if on else pilot)),
        )
    if plan and plan.provisional and snapshot.spec.columns.silver:
        st.slider(
            "Assumed silver–gold agreement",
            0.0,
            0.95,
            step=0.05,
            help="How closely the cheap (silver) labels follow the experts' (gold) ones, as a correlation. "
            "It changes the projection, never the draw.",
            **_tied("agreement", plan.agreement, lambda agreement: change(agreement=agreement)),
        )


def _amount(choices: Choices, prices: planning.Prices) -> None:
    unit = choices.unit
    scale = 100 if unit == "share" else 1

    def spend(amount: float) -> None:
        choices.change(budget=prices.to_share(amount / scale, unit))

    amount = float(f"{scale * prices.from_share(choices.scenario.budget, unit):.2f}")
    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        st.number_input(
            "Or type an amount", 0.01, step=1.0, format="%.10g", **_tied("amount", max(amount, 0.01), spend)
        )
        st.selectbox(
            "Budget in",
            planning.UNITS,
            format_func=UNIT_NAMES.__getitem__,
            **_tied("unit", unit, lambda chosen: setattr(choices, "unit", chosen)),
        )


def options(choices: Choices, snapshot: Snapshot, prices: planning.Prices) -> None:
    fold = st.expander("Rates, annotators and design", key="plan options", on_change="rerun")
    if not fold.open:
        return
    rates, annotators, design = fold.columns(3, gap="medium")
    with rates:
        _rates(choices, snapshot, prices)
    with annotators:
        st.text_area(
            "Annotators, one a line",
            help="The batch is split among them, keeping each client's stages together.",
            **_tied("annotators", choices.annotators, lambda names: setattr(choices, "annotators", names)),
        )
        st.slider(
            "Read by two annotators",
            0,
            100,
            format="%d%%",
            help="Second readings measure agreement. They come out of the budget, so they widen the interval a little.",
            **_tied("double", round(100 * choices.double_share), lambda p: setattr(choices, "double_share", p / 100)),
        )
    design.radio(
        "Design",
        snapshot.planner.designs,
        format_func=planning.DESIGN_NAMES.__getitem__,
        **_tied("design", choices.scenario.design, lambda chosen: choices.change(design=chosen)),
    )


def _rates(choices: Choices, snapshot: Snapshot, prices: planning.Prices) -> None:
    def rate(name: str) -> dict[str, Any]:
        def store(value: Any) -> None:
            choices.change(rates=replace(choices.scenario.rates, **{name: value}))

        return _tied(name, getattr(choices.scenario.rates, name), store)

    timed = bool(snapshot.spec.columns.cost) and st.checkbox("The cost column holds minutes", **rate("cost_is_minutes"))
    st.number_input("Minutes a label", 0.01, step=1.0, format="%g", disabled=timed, **rate("minutes_per_label"))
    with st.container(horizontal=True, wrap=False):
        st.number_input("Hourly rate", 0.01, step=5.0, format="%g", **rate("hourly_rate"))
        st.text_input("Currency", max_chars=4, **rate("currency"))
    text.aside(prices.note)


def draw_button(study: Study, status: Status, choices: Choices, plan: planning.Plan) -> None:
    if status.step == "annotate":
        text.aside(f"{status.outstanding:,} items are still out. More can be drawn once they are back.")
    if status.step == "annotate" or (status.step == "results" and not plan.top_up):
        studies.next_step(status)
        if status.step == "results":
            text.aside("For a narrower interval, raise the budget: only the extra labels are drawn.")
        return
    label = "Draw the records to label"
    if plan.top_up:
        label = f"Top up: draw about {plan.new_labels:,.0f} more"
    elif plan.pilot and status.step == "plan":
        label = "Draw the pilot"
    # The key changes with each draw, so the second click of a double click finds no button, or an outdated revision.
    if st.button(label, type="primary", key=f"draw-{choices.batches}", width="stretch"):
        chosen, names = choices.scenario, [name for name in choices.annotators.splitlines() if name.strip()]
        drawn = work.wait(
            "Drawing the records",
            lambda: study.draw(
                chosen.budget,
                chosen.pilot,
                chosen.design,
                annotators=names,
                double_share=choices.double_share,
                revision=status.revision,
            ),
        )
        text.flash(drawn.summary)
        navigation.go("annotate", navigation.study_key())
