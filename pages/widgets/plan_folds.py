"""The Plan page's folds: starting from a target, and scenarios."""

import streamlit as st

from pages.widgets import show, studies, text, work
from pages.widgets.choices import Choices
from seqanno_core import Snapshot, Study, planning
from seqanno_core.report import figures, sealed_brief


def target(snapshot: Snapshot, plan: planning.Plan, choices: Choices) -> None:
    if not plan.scale_known:
        text.aside("A target needs the outcome's own units. Give the usual spread of a label, above.")
        return
    chosen, words = choices.scenario, plan.vocabulary
    settings = (chosen.pilot, chosen.design, chosen.agreement, chosen.rates)
    goal, size, power = st.columns(3, gap="medium")
    by_width = goal.radio("What do you need?", ["An interval no wider than ±", "To detect a difference of"]).endswith(
        "±"
    )
    amount = size.number_input(
        "Target, in the outcome's units",
        0.0,
        value=None,
        format="%g",
        placeholder=f"Now ±{words.gap(plan.half_width)}",
        key=studies.own("target"),
    )
    with size:
        text.aside(f"In the {words.gap_title}.")
    chance = 80 if by_width else power.slider("Chance of detecting it (power)", 50, 99, 80, format="%d%%")
    if amount is None:
        return
    total = amount / words.factor
    need = work.wait(
        "Finding the budget",
        lambda: (
            planning.budget_for_half_width(snapshot, total, *settings)
            if by_width
            else planning.budget_for_power(snapshot, total, chance / 100, *settings)
        ),
    )
    if need.budget is None:
        text.warning(need.sentence)
    else:
        text.good(need.sentence)
        reaching = {"budget": need.budget, "pilot": None if snapshot.sample.batches else need.pilot}
        if st.button("Use this budget"):
            choices.change(**reaching)
            st.rerun()


def scenarios(study: Study, snapshot: Snapshot, plan: planning.Plan, choices: Choices) -> None:
    chosen = choices.scenario
    with st.form("save scenario", clear_on_submit=True, border=False):
        row = st.container(horizontal=True, vertical_alignment="bottom")
        name = row.text_input("Name these settings", placeholder="Lean budget")
        if row.form_submit_button("Save scenario"):
            with text.refusals():
                study.save_scenario(name, chosen.as_dict())
    saved = study.scenarios()
    if saved:
        _compare(snapshot, saved)
        _manage(study, saved, choices)
    brief = studies.file_name("brief.html")
    show.download("Download the one-page brief", lambda: sealed_brief(snapshot, plan, chosen.rates, saved), brief)


def _compare(snapshot: Snapshot, saved: dict[str, dict]) -> None:
    comparison = work.wait("Projecting the scenarios", lambda: planning.compare_scenarios(snapshot, saved))
    words = planning.projection_vocabulary(snapshot)
    headings = {
        "scenario": "Scenario",
        "design": "Design",
        "budget": ("Budget, of the full cost", show.SHARE),
        "pilot": ("Pilot, of the full cost", show.SHARE),
        "labels": ("Labels", show.WHOLE),
        "hours": ("Hours", "%,.1f"),
        "money": ("Money", show.WHOLE),
        "half_width": ("Margin of error (±)", "%.2g"),
        "variance_reduction": ("Variance saved, against random", show.SHARE),
    }
    shown = comparison.assign(half_width=comparison["half_width"] * words.factor)
    show.table(shown.round({"variance_reduction": 2}).replace({"design": planning.DESIGN_NAMES}), headings)
    for name, problem in zip(comparison["scenario"], comparison["problem"], strict=True):
        if problem:
            text.warning(f"{name}: {problem}")
    show.chart(figures.scenarios(comparison, words), "scenarios")


def _manage(study: Study, saved: dict[str, dict], choices: Choices) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.selectbox("Saved scenario", list(saved))
        if st.button("Load into the sliders"):
            choices.scenario = planning.Scenario.from_dict(saved[name])
            if choices.batches:
                choices.change(pilot=None)
            st.rerun()
        if st.button("Delete scenario"):
            study.delete_scenario(name)
            st.rerun()
