"""What does the budget buy?"""

import streamlit as st

from pages.widgets import navigation, plan_controls, plan_folds, plan_views, studies, text, work
from pages.widgets.choices import Choices
from seqanno_core import SeqannoError
from seqanno_core.study import planning

navigation.enter(__file__)
study, status = studies.open_study()
if not status.full_cost:
    navigation.too_early("Every label is already held, so there is nothing to plan.", "results", "See the results")
snapshot = studies.fitted(study)
choices = Choices.of(study, snapshot)
prices = planning.Prices.of(snapshot, choices.scenario.rates)

headline = st.container()
controls, picture = st.columns([1, 2], gap="medium")
with controls:
    plan_controls.budget(choices, prices)
    pilot_slot = st.container(gap=None)
    plan_controls.agreement(choices, snapshot)
    action = st.container()
tabs = picture.tabs(list(plan_views.VIEWS), key="plan views", on_change="rerun")
tab, view = next(pair for pair in zip(tabs, plan_views.VIEWS.values(), strict=True) if pair[0].open)
caption = picture.container()
target, scenarios, options = (
    st.expander(label, key=label, on_change="rerun")
    for label in ("Start from a target", "Scenarios and the one-page brief", "Rates, annotators and design")
)
if options.open:
    with options:
        plan_controls.options(choices, snapshot, prices)


def project() -> planning.Plan:
    chosen = choices.scenario
    plan = planning.make_plan(snapshot, chosen.budget, chosen.pilot, chosen.design, chosen.agreement)
    planning.frontier_table(snapshot, plan.pilot, chosen.agreement)  # slow only the first time, and then kept
    return plan


@st.fragment(key=plan_controls.PROJECTION)
def projection() -> None:
    """All that a slider move redraws: one chart and a few sentences. The snapshot's models are fitted already."""
    plan = None
    with headline:
        try:
            plan = work.wait("Projecting the budget", project)
            text.answer(plan.sentence)
        except SeqannoError as error:
            text.refusal(str(error))
    with pilot_slot:
        plan_controls.pilot(choices, plan)
    if plan is None:
        return
    with tab, text.refusals():
        view(snapshot, plan, choices)
    with caption:
        plan_views.summary(snapshot, plan, prices)
    with action, text.refusals():
        plan_controls.draw_button(study, status, choices, plan)
        for warning in plan.warnings:
            text.warning(warning)
    if target.open:
        with target, text.refusals():
            plan_folds.target(snapshot, plan, choices)
    if scenarios.open:
        with scenarios, text.refusals():
            plan_folds.scenarios(study, snapshot, plan, choices)


projection()
