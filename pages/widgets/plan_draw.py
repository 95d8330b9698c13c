"""The Plan page's way on: the draw, which asks once and states its cost."""

from typing import Any

import streamlit as st

from pages.widgets import navigation, studies, text, work
from pages.widgets.choices import Choices
from seqanno_core import Status, Study, planning


def offer(study: Study, status: Status, choices: Choices, plan: planning.Plan, prices: planning.Prices) -> None:
    if not _can_draw(status, plan):
        return
    kind: Any = "secondary" if plan.verdict.status == "fail" else "primary"
    pace = choices.waves, choices.stop_at
    settings = (choices.scenario, choices.batches, choices.annotators, choices.double_share, *pace)
    if choices.asked != settings:  # so any change withdraws the question, and a yes is to the cost that was shown
        choices.asked = None
        ask: dict[str, Any] = {"on_click": setattr, "args": (choices, "asked", settings)}
        st.button(_label(status, plan), type=kind, key=f"draw-{choices.batches}", width="stretch", **ask)
        return
    # The question takes the button's place, so the second click of a double click cannot answer it.
    text.warning(planning.draw_question(plan, prices, choices.double_share > 0, *pace))
    with st.container(horizontal=True):
        # The key changes with each draw, so a second click on this finds no button, or an outdated revision.
        agreed = st.button("Yes, draw them", type=kind, key=f"confirm-{choices.batches}")
        st.button("Not yet", on_click=setattr, args=(choices, "asked", None))
    if agreed:
        _draw(study, status, choices)


def _can_draw(status: Status, plan: planning.Plan) -> bool:
    """Where nothing can be drawn, shows why and what to do instead."""
    if status.step == "annotate":
        text.aside(f"{status.outstanding:,} items are still out. More can be drawn once they are back.")
        studies.next_step(status)
        return False
    if plan.verdict.status == "fail":
        navigation.onward("data", "Change the question")
        if status.step == "results":
            text.aside("More labels would not help, so no top-up is offered.")
            return False
        return st.checkbox("Draw anyway: labels stay valid if only the policy changes", key=studies.own("anyway"))
    if status.step == "results" and not plan.top_up:
        studies.next_step(status)
        text.aside(
            "This page only projects: the interval that the labels gave is under Results. For a narrower one, raise "
            "the budget, and only the extra labels are drawn."
        )
        return False
    return True


def _label(status: Status, plan: planning.Plan) -> str:
    if plan.top_up:
        return f"Top up: draw about {plan.new_labels:,.0f} more"
    return "Draw the pilot" if plan.pilot and status.step == "plan" else "Draw the records to label"


def _draw(study: Study, status: Status, choices: Choices) -> None:
    chosen, names = choices.scenario, [name for name in choices.annotators.splitlines() if name.strip()]
    drawn = work.wait(
        "Drawing the records",
        lambda: study.draw(
            chosen.budget,
            choices.pilot,
            chosen.design,
            annotators=names,
            double_share=choices.double_share,
            waves=choices.waves_to_draw,
            stop_at=choices.stop_at,
            revision=status.revision,
        ),
    )
    text.flash(drawn.summary)
    navigation.go("annotate", navigation.study_key())
