"""The Plan page's charts, of which one is shown at a time."""

import streamlit as st

from pages.widgets import show, studies, text, work
from pages.widgets.choices import Choices
from seqanno_core import Snapshot, planning
from seqanno_core.report import figures

MOST_STAGES = 4
"""How many stages the summary lists; the chart of labels by stage has them all."""


def warm_up(snapshot: Snapshot) -> None:
    """The first projection fits and sorts what every later one uses again."""
    planning.make_plan(snapshot, 1.0)
    planning.frontier_table(snapshot)


def summary(snapshot: Snapshot, plan: planning.Plan, prices: planning.Prices) -> str:
    stages = [f"{row.labels:,.0f} at stage {row.stage}" for row in plan.stages.head(MOST_STAGES).itertuples()]
    return (
        f"{planning.gain_sentence(snapshot, plan, prices.rates)}\n"
        f"Projected variance reduction: {plan.variance_reduction:.0%}. "
        f"Labels: {', '.join(stages)}{' …' if len(plan.stages) > MOST_STAGES else '.'}"
    )


def _frontier(snapshot: Snapshot, plan: planning.Plan, choices: Choices) -> None:
    table = planning.frontier_table(snapshot, plan.pilot, choices.scenario.agreement)
    prices = planning.Prices.of(snapshot, choices.scenario.rates)
    show.chart(figures.frontier(table, plan, prices, choices.unit), "frontier")


def _allocation(snapshot: Snapshot, plan: planning.Plan, choices: Choices) -> None:
    show.chart(figures.allocation(plan), "allocation")


def _who(snapshot: Snapshot, plan: planning.Plan, choices: Choices) -> None:
    with st.container(horizontal=True, wrap=False, vertical_alignment="bottom"):
        by = st.selectbox("Group records by", planning.groupings(snapshot), 1, key=studies.own("who by"), width=170)
        table = work.wait("Summing up the records", lambda: planning.who_table(snapshot, plan, by))
        text.aside(planning.why_sentence(table, by))
    show.chart(figures.who(table, by), "who")


def _pilot(snapshot: Snapshot, plan: planning.Plan, choices: Choices) -> None:
    text.plain(planning.pilot_sentence(plan))
    if len(table := planning.pilot_table(snapshot, plan)):
        show.chart(figures.pilot(table, plan), "pilot")


VIEWS = {
    "Precision": _frontier,
    "Labels by stage": _allocation,
    "Who gets labelled": _who,
    "Is a pilot worth it?": _pilot,
}
