"""The parts of the page that suggests a policy."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from pages.widgets import actions, navigation, show, studies, text, work
from pages.widgets.forms.fields import Fields
from pages.widgets.forms.further_form import ask_horizon
from seqanno_core import Snapshot, Study
from seqanno_core.guessing import saved_rules, usual_columns
from seqanno_core.report import figures
from seqanno_core.report.comparisons import cost_basis
from seqanno_core.report.suggestions import Advice, can_ask_about_one_stage, served_differently_csv
from seqanno_core.vocabulary import Vocabulary

_MOST_BARS = 20
"""Of a column with more groups, the chart has those that lose most."""


def ask_which(snapshot: Snapshot) -> str | None:
    """The name of a saved rule, at first the last of them; None for a new search."""
    if not (saved := list(saved_rules(snapshot.spec))):
        return None
    options = {name: f"Saved: {name}" for name in saved} | {"": "Look for a new rule"}
    chosen = actions.choose("Rule to show", f"suggest/which/{actions.digest(sorted(saved))}", options, saved[-1])
    return chosen or None


def ask_limits(snapshot: Snapshot) -> dict[str, Any]:
    """For `Study.suggest`: when the change is made, what it may add to a unit's cost, and the columns it may read."""
    horizon, extra_cost = snapshot.spec.horizon, 0.0
    if can_ask_about_one_stage(snapshot.problem):
        form = _when_form()
        ask_horizon(form, snapshot.panel.names)
        horizon = form.values.get("horizon")
    words = Vocabulary.of(snapshot.problem.with_spec(horizon=horizon))
    if snapshot.spec.prices:
        text.aside(f"The most that the rule may add to the cost, {cost_basis(words)}:")
        key = studies.own("suggest/extra")
        extra_cost = st.number_input(
            "Extra spending", 0.0, step=1.0, format="%g", key=key, persist_state="session", label_visibility="collapsed"
        )
    columns = st.multiselect(
        "Columns that the rule may use",
        snapshot.panel.names.state,
        usual_columns(snapshot.panel, snapshot.spec),
        key=studies.own("suggest/columns"),
        persist_state="session",
        wrap=True,
        help="Take out any that staff cannot know in time, or may not lawfully or fairly go by. Saving a rule keeps "
        "them out of later suggestions too.",
    )
    return {"horizon": horizon, "extra_cost": extra_cost, "columns": tuple(columns)}


def _when_form() -> Fields:
    return Fields(studies.own("suggest"), {})


def offer_next_steps(study: Study, advice: Advice) -> None:
    """The primary button saves a rule that shows a gain, and aims the next draw at one that is still in doubt."""
    found = advice.suggestion
    if advice.is_too_thin_over_all_stages:
        one_stage = {_when_form().widget("horizon")["key"]: 1}
        st.button("Ask about one period only", type="primary", on_click=st.session_state.update, args=(one_stage,))
        return
    if not advice.promising:
        navigation.onward("results", "Back to the results")
        return
    aims_first = advice.more_labels_help and not found.shows_gain
    seen = study.spec(), found.policy

    def save(aim: bool) -> None:
        write = partial(study.respecify, found.added_to(seen[0], aim=aim))
        actions.save(study, "Saving", write, seen=seen[0], look=study.spec)

    if also := advice.about_saving(seen[0]):
        text.aside(also)
    with st.container(horizontal=True):
        if not found.is_saved and actions.button(
            "Save as a policy", "save", seen, type="secondary" if aims_first else "primary"
        ):
            save(aim=False)
            text.flash("The rule is saved among the policies, so the results and the report now include it.")
            navigation.go("results", navigation.study_key())
        if found.is_saved and not aims_first:
            navigation.onward("results", "Back to the results")
        label, kind = "Aim the next draw at it", "primary" if aims_first else "secondary"
        if advice.more_labels_help and actions.button(label, "aim", seen, type=kind):
            save(aim=True)
            text.flash("The rule is saved, and further labels will be aimed at it. Raise the budget to draw them.")
            navigation.go("plan", navigation.study_key())


def show_charts(advice: Advice) -> None:
    views: dict[str, Callable[[], None]] = {}
    if advice.has_other_budgets:
        views["Gain by spending"] = partial(_gain_by_spending, advice)
    if not advice.changes_nothing:
        views["Who gains and loses"] = partial(_service, advice)
        views["Confidential list"] = partial(_served_differently, advice)
    if views:
        show.tabs(views, "suggestion views")


def _gain_by_spending(advice: Advice) -> None:
    found = advice.suggestion
    frontier = work.wait("Trying other budgets", lambda: found.frontier)
    show.chart(figures.gain_by_spending(frontier, found.allowed_cost, advice.words), "gain by spending")
    with st.expander("The rule at each budget"):
        text.aside(f"{advice.frontier_title}, so they are wider.")
        change = "fall" if advice.words.better == "lower" else "gain"
        for row in advice.frontier_table.itertuples(index=False):
            allowed, cost, gain, low, high, rule = row
            text.defined(
                f"Up to {allowed} more",
                f"{rule} It changes the cost by {cost}, for a {change} of {gain} ({low} to {high}).",
            )


def _service(advice: Advice) -> None:
    groups = advice.groups_by_loss
    columns = list(dict.fromkeys(groups["column"]))
    column = actions.choose("Groups by", "suggest/groups", columns, columns[0])
    shown = groups[groups["column"] == (column if column in columns else columns[0])].head(_MOST_BARS).sort_index()
    show.chart(figures.service_change(shown), "service")
    with st.expander("Every group"):
        show.table(advice.service_table, {heading: heading for heading in advice.service_table})


def _served_differently(advice: Advice) -> None:
    found, words = advice.suggestion, advice.words
    problem = found.answers.analysis.problem
    latest = f" in their latest {words.stage}" * (problem.data.shape[1] > 1)
    latest = f" in {problem.stage_names[-1]}" if problem.spec.by_period else latest
    text.plain(f"The rule would have served {words.units_counted(len(found.served_differently))} differently{latest}.")
    text.warning("The list names them. It is not shown here, and is for the program's own staff only.")
    name = studies.file_name("CONFIDENTIAL-served-differently.csv")
    show.download("Download the confidential list", partial(served_differently_csv, found), name)
