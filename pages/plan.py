"""What does the budget buy?"""

import streamlit as st
from streamlit.elements.lib.mutable_expander_container import ExpanderContainer

from pages.widgets import navigation, results, sign_in, studies, text, work
from pages.widgets.plan import controls, draw, folds, live, views
from pages.widgets.plan.choices import Choices
from seqanno_core import SeqannoError, planning

navigation.enter(__file__)
study, status = studies.open_study()
if not status.full_cost:
    navigation.too_early("Every label is already held, so there is nothing to plan.", "results", "See the results")
whole_study = studies.fitted(study)
snapshot = controls.period(whole_study)
work.wait("Comparing the designs", lambda: views.warm_up(snapshot))
choices = Choices.of(snapshot)
prices = planning.Prices.of(snapshot, choices.scenario.rates)
spending, verdict = planning.spending_sentence(snapshot, prices.rates), planning.design_verdict(snapshot)
joining = planning.joining_sentence(whole_study, choices.annotators, prices.rates)

results.show_verdict(verdict)
live.slot("headline")
settings, picture = st.columns([1, 1.8], gap="medium")
with settings:
    sliders = st.container()
    controls.amount(choices, snapshot, prices)
    controls.spread(study, snapshot)
    way_on = st.container(key="after-sliders")
    if spending:
        text.aside(spending)
with picture:
    live.slot("chart")
    controls.rates(study, choices, snapshot, prices)


def fold(label: str, expanded: bool = False) -> ExpanderContainer:
    return st.expander(label, expanded=expanded, key=label, on_change="rerun")


charts = views.offered(snapshot, choices)
further = fold("More charts", expanded=snapshot.spec.aim == "groups") if charts else None
target, scenarios = fold("Start from a target"), fold("Scenarios and the one-page brief")
options, method = fold(controls.OPTIONS), fold("Assumptions and method")
if options.open:
    with options:
        controls.options(choices, snapshot)


@sign_in.fragment()
def projection() -> None:
    """All that is redrawn when a slider is let go."""
    choices.keep_in_address()
    with sliders:
        live.sliders(snapshot, choices, prices)
    try:
        plan = choices.plan(snapshot)
    except SeqannoError:
        return  # the headline says why
    with way_on, text.refusals():
        controls.warn_of_overrun(choices, snapshot, plan)
        if joining:
            text.warning(joining)
        draw.offer(study, status, snapshot, choices, plan, prices)
        for warning in plan.warnings[len(plan.verdict.reasons) :]:
            text.warning(warning)
    if further and further.open:
        with further, text.refusals():
            views.show_chosen(charts, snapshot, plan, choices)
    if target.open:
        with target, text.refusals():
            folds.target(snapshot, plan, choices)
    if scenarios.open:
        with scenarios, text.refusals():
            folds.scenarios(study, snapshot, plan, choices)
    if method.open:
        with method, text.refusals():
            folds.method(snapshot, plan, choices, prices)


projection()
