"""What annotators are asked for, and what they see while they answer."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import streamlit as st

from pages.widgets.forms.fields import Fields, pairs

KINDS = {"number": "A number", "binary": "Yes or no", "scale": "A level on a scale"}
LASTS = {"": "I am not sure", "yes": "Yes, as with graduating", "no": "No, it comes and goes"}
BETTER = {"higher": "Yes, higher is better", "lower": "No, lower is better"}
SPREAD = "Usual spread"
SPREAD_HELP = (
    "How far one expert label lies from the average (a standard deviation): about a quarter of the gap between a very "
    "low and a very high one. It only sets the margin of error to expect, until labels are back."
)


def ask_outcome(form: Fields) -> None:
    reward, annotation = form.section("reward"), form.section("annotation")
    ask_names(reward, form.section("names"))
    ask_scale(reward)
    ask_spread(reward)
    ask_guide(annotation)
    ask_reading(annotation, form.values)
    with st.expander("Final outcomes, and labels that reveal the next state"):
        reward.flag("terminal", "There is one outcome, at each client's last stage")
        ask_lasting(reward)
        annotation.flag(
            "reward_in_state",
            "Staff knew the last outcome when they chose the next action (joint annotation)",
            help="Earlier labels join the state, so sheets go out one stage at a time.",
        )
        annotation.repeated("state", "sheet question that reveals state", 0, _ask_question)
    ask_order(annotation)


def ask_names(reward: Fields, names: Fields, *, over_time: bool = True, compares: bool = True) -> None:
    """The words for sentences and charts. They can be changed at any time."""
    help = "For a yes or no, what a yes means, as in “8% housed”. Otherwise a noun, as in “average progress”."
    with st.container(horizontal=True):
        reward.words("name", "The outcome is called", placeholder="such as housed", help=help)
        ask_better(reward)
        names.words("unit", "Each person or case is a", placeholder="such as client")
        names.keep("stage", "action", "actions")
        if over_time:
            names.words("stage", "Each period is a", placeholder="such as month")
        if compares:
            names.words("action", "What staff choose is called", placeholder="such as outreach")
    names.keep("currency")
    if names.values.get("unit", "") == names.start.get("unit", ""):
        names.keep("unit_plural")
    if compares:
        label = "Names for actions that the table gives as codes"
        names.listing("actions", label, _action_names, placeholder="1 = phone call, 2 = home visit")


def ask_better(outcome: Fields) -> None:
    help = "Rankings put the best first. If you do not say, they put the highest first."
    outcome.choice("better", "Is more of it good?", BETTER, "Not said", help=help)


def _action_names(parts: list[str]) -> dict[str, str]:
    return pairs(parts, "Give each action's code, then = and its name, as in: 1 = phone call, 2 = home visit")


def ask_guide(annotation: Fields) -> None:
    annotation.words("guide", "Coding guide", long=True, placeholder="What each label means. Annotators get this.")


def ask_lasting(reward: Fields) -> bool:
    """Left open until someone answers, since a check looks for the signs of it meanwhile."""
    answer = {True: "yes", False: "no"}.get(reward.start.get("lasting", ""), "")
    answer = Fields(f"{reward.key}/lasts", {"lasts": answer}).radio(
        "lasts", "Once someone reaches the outcome, does it last?", LASTS, horizontal=True
    )
    reward.put("lasting", {"yes": True, "no": False}.get(answer))
    return answer == "yes"


def ask_order(annotation: Fields) -> None:
    """Labels that reveal the next state leave no choice."""
    if annotation.values.get("reward_in_state") or annotation.values.get("state"):
        annotation.put("order", "forward")
        return
    orders = {"forward": "Only along with that person's earlier ones", "any": "By itself"}
    help = "“By itself” needs fewer labels. Choose the other only if annotators must label the periods in turn."
    annotation.choice("order", "A later period can be labelled", orders, help=help)


def ask_spread(reward: Fields) -> None:
    """Only for a number, after its scale."""
    if reward.values["kind"] == "number":
        reward.number("spread", SPREAD, placeholder="Optional", help=SPREAD_HELP, width=260)


def _ask_question(question: Fields) -> None:
    question.words("name", "Column on the sheet")
    ask_scale(question)


def ask_scale(scale: Fields) -> None:
    with st.container(horizontal=True):
        kind = scale.choice("kind", "Annotators give", KINDS)
        if kind == "number":
            scale.number("min", "Lowest", placeholder="No limit")
            scale.number("max", "Highest", placeholder="No limit")
        elif kind == "scale":
            scale.listing(
                "levels",
                "Levels, lowest first",
                _levels,
                placeholder="0, 1, 2, 3",
                help="Words count 0, 1, 2 and so on. To choose their numbers, write: none = 0, some = 1, full = 4",
            )


def _levels(parts: list[str]) -> list[float] | list[str] | dict[str, str]:
    if all("=" in part for part in parts):
        return {name.strip(): value.strip() for name, _, value in (part.rpartition("=") for part in parts)}
    with suppress(ValueError):
        return [float(part) for part in parts]
    return parts


# What annotators see and answer in the browser.


def ask_reading(annotation: Fields, spec: Mapping[str, Any], over_time: bool = True) -> None:
    """`spec` is as far as it has been filled in."""
    if not spec.get("columns", {}).get("text"):
        return
    if over_time or spec.get("log"):
        annotation.flag(
            "earlier_notes",
            "Show annotators the same person's earlier notes",
            help="On “Read and label” and in Label Studio. Later notes are never shown, and sheets show none.",
        )
    else:
        annotation.keep("earlier_notes")
    if spec.get("log"):
        annotation.flag(
            "each_note",
            "Ask for a label on each note, and work out the period's from those",
            help="On “Read and label”. Sheets and Label Studio ask for the period's label directly.",
        )
