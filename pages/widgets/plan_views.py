"""The Plan page's closer looks at one plan."""

import streamlit as st

from pages.widgets import show, studies, text, work
from pages.widgets.plan_controls import Choices
from seqanno_core.api import Study
from seqanno_core.report import brief_html, figures
from seqanno_core.study import planning
from seqanno_core.study.snapshot import Snapshot


def summary(plan: planning.Plan, gain: str) -> None:
    text.plain(f"{gain} Projected variance reduction: {plan.variance_reduction:.0%}.")


def allocation(plan: planning.Plan) -> None:
    show.chart(figures.allocation(plan), "allocation", height=280)


def who(snapshot: Snapshot, plan: planning.Plan) -> None:
    controls, picture = st.columns([1, 2], gap="medium")
    with controls:
        by = st.selectbox("Group records by", planning.groupings(snapshot), index=1, key=studies.own("who by"))
        table = work.wait("Summing up the records", lambda: planning.who_table(snapshot, plan, by))
        text.plain(planning.why_sentence(table, by))
    with picture:
        show.chart(figures.who(table, by), "who")


def pilot(snapshot: Snapshot, plan: planning.Plan) -> None:
    text.plain(planning.pilot_sentence(plan))
    table = work.wait("Comparing pilot shares", lambda: planning.pilot_table(snapshot, plan))
    if len(table):
        show.chart(figures.pilot(table, plan), "pilot")


def target(snapshot: Snapshot, plan: planning.Plan, choices: Choices) -> None:
    chosen = choices.scenario
    settings = (chosen.pilot, chosen.design, chosen.agreement, chosen.rates)
    goal, size, power = st.columns(3, gap="medium")
    by_width = goal.radio("What do you need?", ["An interval no wider than ±", "To detect a difference of"]).endswith(
        "±"
    )
    amount = size.number_input(
        "Target, in the outcome's units", 0.0, value=None, format="%g", placeholder=f"Now ±{plan.half_width:.2g}"
    )
    chance = 80 if by_width else power.slider("Chance of detecting it (power)", 50, 99, 80, format="%d%%")
    if amount is None:
        return
    need = work.wait(
        "Finding the budget",
        lambda: (
            planning.budget_for_half_width(snapshot, amount, *settings)
            if by_width
            else planning.budget_for_power(snapshot, amount, chance / 100, *settings)
        ),
    )
    if need.budget is None:
        text.warning(need.sentence)
    else:
        text.good(need.sentence)
        reaching = {"budget": need.budget, "pilot": None if snapshot.sample.batches else need.pilot}
        st.button("Use this budget", on_click=choices.change, kwargs=reaching)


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
    show.download("Download the one-page brief", lambda: brief_html(snapshot, plan, chosen.rates, saved), brief)


def _compare(snapshot: Snapshot, saved: dict[str, dict]) -> None:
    comparison = work.wait("Projecting the scenarios", lambda: planning.compare_scenarios(snapshot, saved))
    headings = {
        "scenario": "Scenario",
        "design": "Design",
        "budget": ("Budget", show.SHARE),
        "pilot": ("Pilot", show.SHARE),
        "labels": ("Labels", show.WHOLE),
        "hours": ("Hours", "%,.1f"),
        "money": ("Money", show.WHOLE),
        "half_width": ("Interval (±)", "%.3g"),
        "variance_reduction": ("Variance reduction", show.SHARE),
    }
    show.table(comparison.replace({"design": planning.DESIGN_NAMES}), headings)
    for name, problem in zip(comparison["scenario"], comparison["problem"], strict=True):
        if problem:
            text.warning(f"{name}: {problem}")
    show.chart(figures.scenarios(comparison), "scenarios")


def _manage(study: Study, saved: dict[str, dict], choices: Choices) -> None:
    def load(name: str) -> None:
        choices.scenario = planning.Scenario.from_dict(saved[name])
        if choices.batches:
            choices.change(pilot=None)

    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.selectbox("Saved scenario", list(saved))
        st.button("Load into the sliders", on_click=load, args=(name,))
        if st.button("Delete scenario"):
            study.delete_scenario(name)
            st.rerun()
