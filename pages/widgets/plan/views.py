"""The Plan page's charts, of which one is shown at a time."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from pages.widgets import show, studies, text, work
from pages.widgets.plan.choices import Choices
from seqanno_core import Design, Snapshot, planning
from seqanno_core.report import figures
from seqanno_core.study.planning import wording


def warm_up(snapshot: Snapshot) -> None:
    """The first projection fits and sorts what every later one uses again."""
    planning.frontier_table(snapshot, 0.0, None, planning.against_random(planning.make_plan(snapshot, 1.0)))


def summary(plan: planning.Plan) -> str:
    margins = plan.half_width, plan.uniform_half_width
    at_equal_cost = wording.at_equal_cost(*margins, plan.variance_reduction, plan.vocabulary)
    return f"{planning.allocation_sentence(plan)}\n{at_equal_cost}"


def choose_grouping(label: str, snapshot: Snapshot, key: str, width: Any = "stretch") -> str:
    """One of the groupings, each offered in the study's own words."""
    words = planning.vocabulary(snapshot)
    titles = {by: planning.grouping_title(by, words) for by in planning.groupings(snapshot)}
    if len(set(titles.values())) < len(titles):  # a column has the same name as the stages or the actions
        titles = {by: by for by in titles}
    return st.selectbox(
        label, list(titles), min(1, len(titles) - 1), titles.__getitem__, key=studies.own(key), width=width
    )


def _frontier(snapshot: Snapshot, plan: planning.Plan, choices: Choices) -> None:
    _curves(snapshot, plan, choices, planning.against_random(plan))


def _other_designs(snapshot: Snapshot, plan: planning.Plan, choices: Choices) -> None:
    _curves(snapshot, plan, choices, planning.offered_designs(snapshot, plan.design))


def _curves(snapshot: Snapshot, plan: planning.Plan, choices: Choices, designs: tuple[Design, ...]) -> None:
    table = planning.frontier_table(snapshot, plan.pilot, choices.scenario.agreement, designs, plan.double_share)
    prices = planning.Prices.of(snapshot, choices.scenario.rates)
    show.chart(figures.frontier(table, plan, prices, choices.unit), "frontier")


def _allocation(snapshot: Snapshot, plan: planning.Plan, choices: Choices) -> None:
    show.chart(figures.allocation(plan), "allocation")


def _who(snapshot: Snapshot, plan: planning.Plan, choices: Choices) -> None:
    with st.container(horizontal=True, wrap=False, vertical_alignment="bottom"):
        by = choose_grouping("Group records by", snapshot, "who by", width=170)
        table = work.wait("Summing up the records", lambda: planning.who_table(snapshot, plan, by))
        text.aside(planning.why_sentence(table, by, plan.vocabulary))
    show.chart(figures.who(table, by, plan.vocabulary), "who")


def _pilot(snapshot: Snapshot, plan: planning.Plan, choices: Choices) -> None:
    text.plain(planning.pilot_sentence(plan, planning.Prices.of(snapshot, choices.scenario.rates)))
    if len(table := planning.pilot_table(snapshot, plan)):
        show.chart(figures.pilot(table, plan), "pilot")


def _groups(snapshot: Snapshot, plan: planning.Plan, choices: Choices) -> None:
    text.plain(planning.group_aim_sentence(snapshot, plan, choices.scenario.rates))
    aim = "every group" if snapshot.spec.aim == "groups" else "the overall figure"
    text.aside(f"This study aims at {aim}. Change that on the Data page, under “Change the policies”.")
    show.chart(figures.group_aim(planning.group_aim_table(snapshot, plan), plan.vocabulary), "group aim")


def views(snapshot: Snapshot) -> dict[str, Callable[[Snapshot, planning.Plan, Choices], None]]:
    return _VIEWS | ({"Precision by group": _groups} if snapshot.problem.groupings else {})


_VIEWS = {
    "Precision": _frontier,
    "Labels by stage": _allocation,
    "Who gets labelled": _who,
    "Is a pilot worth it?": _pilot,
    "Other designs": _other_designs,
}
