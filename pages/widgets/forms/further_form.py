"""The questions beyond a policy's difference: for whom, when, at what price, and on which other outcomes."""

from functools import partial

import streamlit as st

from pages.widgets import text
from pages.widgets.forms.fields import Fields
from pages.widgets.forms.outcome_form import ask_better, ask_scale
from pages.widgets.forms.policy_form import ask_each_action
from seqanno_core.guessing import Names

AIMS = {"overall": "The overall figure", "groups": "Every group's figure, at some cost to the overall one"}
HOW_PICKED = {
    "by hand": "By hand, or I am not sure",
    "one chance": "At random, all with the same chance",
    "column": "At random, with a chance that a column gives",
}
LONGEST_HORIZON = 12


def ask_groups(columns: Fields, names: list[str]) -> list[str]:
    return columns.several("groups", "Also give results for each", names, placeholder="Such as site, or age band")


def ask_weight(columns: Fields, names: list[str]) -> None:
    help = "If the table is a sample: how many people each one stands for."
    columns.choice("weight", "Survey weight", names, "Everyone counts the same", help=help)


def ask_held(columns: Fields, names: list[str]) -> None:
    if not columns.choice("held", "Expert labels that you already have", names, "None"):
        return
    chance = columns.start.get("held_probability")
    picked = "by hand" if chance is None else "column" if isinstance(chance, str) else "one chance"
    help = "A random sample gives a result with no further labels. Other labels count only for their own records."
    how = Fields(columns.key, {"picked": picked}).choice("picked", "How were those picked?", HOW_PICKED, help=help)
    asked = Fields(f"{columns.key}/{how}", {"chance": chance} if how == picked else {})
    if how == "one chance":
        columns.put("held_probability", asked.number("chance", "That chance", placeholder="Such as 0.1"))
    elif how == "column":
        columns.put("held_probability", asked.choice("chance", "Column of chances", names, "Choose a column"))
    if how != "by hand" and "held_probability" not in columns.values:
        columns.problems.append("Give the chance that each record had of an earlier label, such as 0.1 for one in ten.")


def ask_further_outcomes(form: Fields, names: list[str], held: bool, log: bool) -> None:
    """If labels are `held`, each further outcome needs a column of them too."""
    text.aside("Experts can score several things in one reading. The first outcome decides which records are read.")
    form.repeated("outcome", "further outcome", 0, partial(_ask_outcome, names=names, held=held, log=log))


def ask_horizon(form: Fields, names: Names) -> None:
    stages = min(len(names.stages), LONGEST_HORIZON)
    options = {count: f"In one period only, judged over {count} from there" for count in range(1, stages + 1)}
    options[1] = "In one period only, judged on that period"
    help = "Few people follow a policy through a long history. A change in one period can be judged from all of them."
    form.choice("horizon", "When is the change made?", options, "In every period, from the first", help=help)


def ask_prices(form: Fields, names: Names) -> None:
    nouns = form.start.get("names", {})
    when = f" in one {nouns.get('stage') or 'period'}" if len(names.stages) > 1 else ""
    text.aside(f"What does each cost, for one {nouns.get('unit') or 'person'}{when}? Give all or none.")
    with st.container(horizontal=True):
        ask = partial(Fields.number, placeholder="No price", min_value=0.0)
        ask_each_action(form, "prices", names, ask, "Price of", called=nouns.get("actions"))
    naming = Fields(f"{form.key}/currency", {"currency": "$", **nouns})
    if form.values["prices"]:
        form.values.setdefault("names", {})["currency"] = naming.words("currency", "Currency")


def ask_aim(form: Fields) -> None:
    form.choice("aim", "Spend the labels to sharpen", AIMS)


def _ask_outcome(outcome: Fields, names: list[str], held: bool, log: bool) -> None:
    outcome.words("name", "It is called", placeholder="such as housed")
    ask_scale(outcome)
    ask_better(outcome)
    outcome.flag("terminal", "It is scored once, at each one's last period")
    if log:
        outcome.words("empty_reward", "Its value in a period with nothing to read", placeholder="0, or the lowest")
    if held:
        outcome.choice("held", "Its labels that you already have", names, "Choose a column")
