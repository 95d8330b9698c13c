"""What does the budget buy?"""

import streamlit as st

from pages.widgets import navigation, results, sign_in, studies, text, work
from pages.widgets.plan import controls, draw, folds, views
from pages.widgets.plan.choices import Choices
from seqanno_core import planning

navigation.enter(__file__)
study, status = studies.open_study()
if not status.full_cost:
    navigation.too_early("Every label is already held, so there is nothing to plan.", "results", "See the results")
whole_study = studies.fitted(study)
snapshot = controls.period(whole_study)
work.wait("Comparing the designs", lambda: views.warm_up(snapshot))
choices = Choices.of(snapshot)
prices = planning.Prices.of(snapshot, choices.scenario.rates)
pace, spending = planning.measured_pace(snapshot), planning.spending_sentence(snapshot, prices.rates)

headline = st.container()
settings, picture = st.columns([1, 2], gap="medium")
with settings:
    above_amount = st.container()
    controls.amount(choices, snapshot, prices)
    below_amount = st.container()
    controls.spread(study, snapshot)
# Not tabs: the browser would lay those out again at every slider move.
charts = views.views(snapshot)
first_view = len(charts) - 1 if snapshot.spec.aim == "groups" else 0
view = picture.radio("Chart", list(charts), first_view, horizontal=True, label_visibility="collapsed", key="plan views")
target, scenarios, options = (
    st.expander(label, key=label, on_change="rerun")
    for label in ("Start from a target", "Scenarios and the one-page brief", "Rates, annotators, design and waves")
)
if options.open:
    with options:
        controls.options(study, choices, snapshot, prices)
joining = planning.joining_sentence(whole_study, choices.annotators, prices.rates)
results.how_this_works(planning.vocabulary(snapshot))


@sign_in.fragment()
def projection() -> None:
    """All that a slider move redraws. It is worked out first and sent in one burst, so the browser lays it out once."""
    plan = None
    choices.keep_in_address()
    with headline, text.refusals():
        plan = choices.plan(snapshot)
        summary, saving = views.summary(plan), planning.gain_sentence(snapshot, plan, prices.rates)
        with picture:
            charts[view](snapshot, plan, choices)
            text.plain(summary)
        results.answer_with_verdict(plan.verdict, plan.sentence)
        if plan.verdict.status != "fail":  # a saving on a question that cannot be answered is none
            text.headline(saving)
    with above_amount:
        controls.budget(choices, snapshot)
    with below_amount:
        in_every_unit = (
            prices.describe(plan.budget, plan.all_labels) if plan else prices.describe(choices.scenario.budget)
        )
        text.aside(f"{in_every_unit}, {prices.terms}.")
        controls.pilot(choices, plan, prices)
        way_on = st.container()  # above the last slider, so that it stays on a projector's first screen
        if spending:
            text.aside(spending)
        if pace:
            text.aside(pace.sentence)
        controls.agreement(choices, snapshot)
    if plan is None:
        return
    with way_on, text.refusals():
        controls.warn_of_overrun(choices, snapshot, plan)
        if joining:
            text.warning(joining)
        draw.offer(study, status, snapshot, choices, plan, prices)
        for warning in plan.warnings[len(plan.verdict.reasons) :]:
            text.warning(warning)
    if target.open:
        with target, text.refusals():
            folds.target(snapshot, plan, choices)
    if scenarios.open:
        with scenarios, text.refusals():
            folds.scenarios(study, snapshot, plan, choices)


projection()
