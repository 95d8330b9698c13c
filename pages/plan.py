"""What does the budget buy?"""

from functools import partial

import streamlit as st

from pages.widgets import navigation, plan_controls, plan_views, show, studies, text, work
from seqanno_core import SeqannoError
from seqanno_core.report import figures
from seqanno_core.study import planning

navigation.enter(__file__)
study, status = studies.open_study()
if not status.full_cost:
    navigation.too_early("Every label is already held, so there is nothing to plan.", "results", "See the results")
snapshot = studies.fitted(study)
choices = plan_controls.Choices.of(study, snapshot)


def project() -> tuple[planning.Plan, str]:
    chosen = choices.scenario
    plan = planning.make_plan(snapshot, chosen.budget, chosen.pilot, chosen.design, chosen.agreement)
    planning.frontier_table(snapshot, plan.pilot, chosen.agreement)
    return plan, planning.gain_sentence(snapshot, plan, chosen.rates)


@st.fragment
def planner() -> None:
    """All that a slider move redraws. The snapshot's models are fitted already."""
    headline = st.container(gap="xsmall")
    controls, picture = st.columns([1, 2], gap="medium")
    details = st.container()
    prices = planning.Prices.of(snapshot, choices.scenario.rates)
    plan = None
    with picture:
        try:
            plan, gain = work.wait("Projecting the budget", project)
        except SeqannoError as error:
            with headline:
                text.refusal(str(error))
    with controls:
        plan_controls.sliders(choices, snapshot, plan, prices)
        action = st.container()
    plan_controls.options(choices, snapshot, prices)
    if plan is None:
        return

    with headline:
        text.answer(plan.sentence)
    with action, text.refusals():
        plan_controls.draw_button(study, status, choices, plan)
    with picture:
        frontier = planning.frontier_table(snapshot, plan.pilot, choices.scenario.agreement)
        show.chart(figures.frontier(frontier, plan, prices, choices.unit), "frontier", height=330)
        plan_views.summary(plan, gain)
    with details, text.refusals():
        for warning in plan.warnings:
            text.warning(warning)
        views = {
            "Labels by stage": partial(plan_views.allocation, plan),
            "Who gets labelled": partial(plan_views.who, snapshot, plan),
            "Is a pilot worth it?": partial(plan_views.pilot, snapshot, plan),
            "Start from a target": partial(plan_views.target, snapshot, plan, choices),
            "Scenarios and brief": partial(plan_views.scenarios, study, snapshot, plan, choices),
        }
        show.tabs(views, "plan views")


planner()
