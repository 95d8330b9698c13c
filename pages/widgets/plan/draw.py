"""The Plan page's way on: the draw, which asks once and states its cost."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from pages.widgets import actions, navigation, people, studies, text
from pages.widgets.plan.choices import Choices
from pages.widgets.plan.controls import OPTIONS
from seqanno_core import SeqannoError, Snapshot, Status, Study, planning
from seqanno_core.study.planning import wording


def offer(
    study: Study, status: Status, snapshot: Snapshot, choices: Choices, plan: planning.Plan, prices: planning.Prices
) -> None:
    if not _can_draw(status, plan, snapshot):
        _offer_the_rest(snapshot, choices, plan, prices)
        return
    if choices.double_share and len(choices.annotators) < 2:
        raise SeqannoError(
            f"Second readings need two annotators. Under “{OPTIONS}”, name two, or set “Read by two annotators” to 0."
        )
    kind: Any = "secondary" if plan.verdict.status == "fail" else "primary"
    question = planning.draw_question(plan, prices, waves=choices.waves_to_draw, stop_at=choices.stop_at)
    team = wording.team(people.able(choices.annotators), choices.double_share, plan.vocabulary.units)
    settings = (snapshot.period, choices.scenario, question, team, _priced_at(snapshot.history))
    if st.session_state.get(ask := f"draw-{choices.batches}"):  # it may arrive together with a slider's move
        choices.asked = settings
    if choices.asked != settings:  # so any change withdraws the question, and a yes is to the cost that was shown
        choices.asked = None
        st.button(_label(status, plan), type=kind, key=ask, width="stretch")
        return
    # The question takes the button's place, so the second click of a double click cannot answer it.
    text.warning(" ".join(filter(None, (planning.raised_budget_sentence(snapshot, plan, prices), team, question))))
    with st.container(horizontal=True):
        agreed = actions.button("Yes, draw them", "draw", settings, type=kind)
        st.button("Not yet", on_click=setattr, args=(choices, "asked", None))
    if agreed:
        _draw(study, snapshot, choices)


def _offer_the_rest(snapshot: Snapshot, choices: Choices, plan: planning.Plan, prices: planning.Prices) -> None:
    """After an early end the page starts from what is spent, and the rest of the budget is one click away."""
    if not planning.ended_early(snapshot) or plan.verdict.status == "fail":
        return
    agreed = planning.agreed_budget(snapshot)
    if prices.from_share(agreed - prices.spent, "labels") >= 1:
        st.button("Plan to spend the rest of the budget", on_click=choices.change, kwargs={"budget": agreed})


def _priced_at(history: pd.DataFrame) -> int:
    """The last history entry that could change what a draw costs."""
    return int(history["number"][~history["event"].str.startswith("scenario")].max())


def _can_draw(status: Status, plan: planning.Plan, snapshot: Snapshot) -> bool:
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
    drawn_in_full = status.step == "results" or (snapshot.period and not snapshot.batches["continues"].tail(1).any())
    if drawn_in_full and status.budget is not None and not (plan.top_up or snapshot.undrawn_periods):
        studies.next_step(status)
        text.aside(
            "This page only projects: the interval that the labels gave is under Results. For a narrower one, raise "
            "the budget, and only the extra labels are drawn."
        )
        return False
    return True


def _label(status: Status, plan: planning.Plan) -> str:
    if plan.top_up:
        return f"Top up: draw about {plan.new_work.labels:,.0f} more"
    return "Draw the pilot" if plan.pilot and status.step == "plan" else "Draw the records to label"


def _draw(study: Study, snapshot: Snapshot, choices: Choices) -> None:
    draw = partial(
        study.draw,
        choices.budget(snapshot),
        choices.pilot,
        choices.scenario.design,
        annotators=people.able(choices.annotators),
        double_share=choices.double_share,
        waves=choices.waves_to_draw,
        stop_at=choices.stop_at,
        rates=choices.scenario.rates,
        period=snapshot.period,
    )
    seen = _priced_at(snapshot.history)
    drawn = actions.save(study, "Drawing the records", draw, seen=seen, look=lambda: _priced_at(study.history()))
    text.flash(drawn.summary)
    navigation.go("annotate", navigation.study_key())
