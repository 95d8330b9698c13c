"""The Rehearse page, where the source is a simulator fitted to the open study."""

from typing import Any

import streamlit as st

from pages.widgets import navigation, show, studies, text
from pages.widgets.choices import Choices
from seqanno_core import Simulation, Snapshot
from seqanno_core.planning import DEFAULT_AGREEMENT, vocabulary
from seqanno_core.report.figures.simulation_charts import simulation_chart
from seqanno_core.report.sentences import simulation_sentences as say
from seqanno_core.report.sentences.rehearsal_sentences import MONTE_CARLO


def ask_difference(snapshot: Snapshot) -> dict[str, Any]:
    """Which difference to judge and how large it truly is, as arguments of `Study.rehearse`."""
    if snapshot.spec.describes:
        return {}
    words, figures = vocabulary(snapshot), snapshot.problem.named_figures
    kind = "contrast" if snapshot.spec.target == "contrast" else "difference"
    policies = figures.loc[figures["target"] == kind, "policy"].tolist()
    size, which = st.columns(2)
    policy = which.selectbox("Policy", policies, key=studies.own("simulated policy")) if len(policies) > 1 else None
    with size:
        typed = st.number_input(
            "True difference to simulate",
            value=None,
            format="%g",
            placeholder="As your labels suggest",
            key=studies.own("simulated difference"),
        )
        text.aside(f"In {words.gap_title}. Type 0 to count false alarms.")
    return {"policy": policy, "difference": None if typed is None else typed / words.factor}


def from_plan(snapshot: Snapshot, choices: Choices) -> dict[str, Any]:
    """Plan's choices besides the design, as arguments of `Study.rehearse`."""
    return {
        "planned": choices.budget(snapshot),
        "pilot": choices.pilot,
        "agreement": choices.scenario.agreement if snapshot.planner.signal.provisional else None,
        "double_share": choices.double_share,
        "waves": choices.waves,
        "stop_at": choices.stop_at,
    }


def say_what_is_shared(snapshot: Snapshot, choices: Choices) -> None:
    assumed = DEFAULT_AGREEMENT if choices.scenario.agreement is None else choices.scenario.agreement
    agreement = assumed if snapshot.planner.signal.provisional else None
    with st.container(horizontal=True, vertical_alignment="center"):
        text.aside(say.as_on_plan(choices.pilot, choices.waves, bool(choices.stop_at), choices.double_share, agreement))
        navigation.link("plan", "Change these on Plan", "tune")


def show_simulation(simulation: Simulation) -> None:
    text.answer(simulation.sentence)
    fitted_to, *assumptions = simulation.assumptions
    text.warning(f"{say.SIMULATED} {fitted_to}")
    if simulation.verdict.status != "pass":
        objection = text.refusal if simulation.verdict.status == "fail" else text.warning
        objection("\n".join([say.NOT_SIMULATED, *simulation.verdict.reasons]))
    controls, picture = st.columns([1, 2.4], gap="medium")
    with controls:
        measures = _measures(simulation)
        measure: Any = st.radio("Show", list(measures), format_func=measures.__getitem__)
        for assumption in assumptions:
            text.aside(assumption)
    with picture:
        show.chart(simulation_chart(simulation, measure), "simulation")
        text.aside(f"{MONTE_CARLO} {say.monte_carlo_note(simulation.judged, simulation.budget)}")


def _measures(simulation: Simulation) -> dict[str, str]:
    always = {"width": "Margin of error", "coverage": "Truth held (coverage)"}
    if simulation.difference is None:
        return always
    return {"power": "Difference found (power)" if simulation.difference else "False alarms", **always}
