"""The Plan page's further charts, of which one is shown at a time."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from pages.widgets import show, studies, text, work
from pages.widgets.plan.choices import Choices
from seqanno_core import Snapshot, planning
from seqanno_core.report import figures

View = Callable[[Snapshot, planning.Plan, Choices], None]
BY_STAGE, BY_GROUP = "Labels by stage", "Precision by group"


def warm_up(snapshot: Snapshot) -> None:
    """The first projection fits and sorts what every later one uses again."""
    planning.frontier_table(snapshot, 0.0, None, planning.against_random(planning.make_plan(snapshot, 1.0)))


def choose_grouping(label: str, snapshot: Snapshot, key: str, width: Any = "stretch") -> str:
    """One of the groupings, each offered in the study's own words. With only one, there is nothing to ask."""
    words, usual = planning.vocabulary(snapshot), planning.usual_grouping(snapshot)
    titles = {by: planning.grouping_title(by, words) for by in planning.offered_groupings(snapshot)}
    if len(titles) < 2:
        return usual
    if len(set(titles.values())) < len(titles):  # a column has the same name as the stages or the actions
        titles = {by: by for by in titles}
    start = list(titles).index(usual)
    return st.selectbox(label, list(titles), start, titles.__getitem__, key=studies.own(key), width=width)


def offered(snapshot: Snapshot, choices: Choices) -> dict[str, View]:
    """The charts that apply to this study, by name. The one that it aims at comes first."""
    charts = {
        BY_STAGE: (_allocation, planning.has_stages(snapshot)),
        "Who gets labelled": (_who, planning.offered_groupings(snapshot)),
        "Is a pilot worth it?": (_pilot, choices.has_pilot(snapshot)),
        "Other designs": (_other_designs, len(planning.offered_designs(snapshot, choices.scenario.design)) > 2),
        BY_GROUP: (_groups, snapshot.problem.groupings),
    }
    names = sorted(charts, key=lambda name: not (name == BY_GROUP and snapshot.spec.aim == "groups"))
    return {name: charts[name][0] for name in names if charts[name][1]}


def show_chosen(charts: dict[str, View], snapshot: Snapshot, plan: planning.Plan, choices: Choices) -> None:
    titles = {name: name for name in charts} | {BY_STAGE: f"Labels by {plan.vocabulary.stage}"}
    name = st.selectbox("Chart", list(charts), format_func=titles.__getitem__, key="plan views", width=320)
    charts[name](snapshot, plan, choices)


def _other_designs(snapshot: Snapshot, plan: planning.Plan, choices: Choices) -> None:
    designs = planning.offered_designs(snapshot, plan.design)
    table = planning.frontier_table(snapshot, plan.pilot, choices.scenario.agreement, designs, plan.double_share)
    prices = planning.Prices.of(snapshot, choices.scenario.rates)
    show.chart(figures.frontier(table, plan, prices, choices.unit), "frontier")


def _allocation(snapshot: Snapshot, plan: planning.Plan, choices: Choices) -> None:
    text.plain(planning.allocation_sentence(plan))
    show.chart(figures.allocation(plan), "allocation")


def _who(snapshot: Snapshot, plan: planning.Plan, choices: Choices) -> None:
    by = choose_grouping("Group by", snapshot, "who by", width=320)
    table = work.wait("Summing up the records", lambda: planning.who_table(snapshot, plan, by))
    text.plain(planning.why_sentence(table, by, plan.vocabulary))
    show.chart(figures.who(table, by, plan.vocabulary), "who")


def _pilot(snapshot: Snapshot, plan: planning.Plan, choices: Choices) -> None:
    text.plain(planning.pilot_sentence(plan, planning.Prices.of(snapshot, choices.scenario.rates)))
    if len(table := planning.pilot_table(snapshot, plan)):
        show.chart(figures.pilot(table, plan), "pilot")


def _groups(snapshot: Snapshot, plan: planning.Plan, choices: Choices) -> None:
    text.plain(planning.group_aim_sentence(snapshot, plan, choices.scenario.rates))
    aim = "every group" if snapshot.spec.aim == "groups" else "the overall figure"
    text.aside(f"This study aims at {aim}. Change that among the options on the Data page.")
    show.chart(figures.group_aim(planning.group_aim_table(snapshot, plan), plan.vocabulary), "group aim")
