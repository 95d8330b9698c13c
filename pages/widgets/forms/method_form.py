"""Statistical options, whose defaults suit most studies."""

import streamlit as st

from pages.widgets.forms.fields import Fields
from pages.widgets.forms.further_form import ask_aim, ask_horizon, ask_prices
from seqanno_core.estimands import ESTIMAND_KEYS
from seqanno_core.guessing import Names
from seqanno_core.spec.model import Method, Spec

TARGETS = {
    "difference": "The difference from current practice",
    "value": "The policy's own value",
    "contrast": "The differences between policies",
}
SIGNALS = {
    "auto": "Choose for me",
    "residual": "Errors seen in returned labels",
    "binary": "The predicted chance of a yes",
    "disagreement": "Disagreement among silver columns",
    "silver_variance": "Spread of silver within a record",
    "flat": "The same for every record",
}
LEARNERS = {"auto": "Add flexibility where it helps", "linear": "Regularised linear", "trees": "Boosted trees"}
PROTOCOLS = {
    "cumulative": "Cumulative probabilities",
    "algorithm1": "The paper's Algorithm 1",
    "experiments": "The paper's experiments",
}
ESTIMATORS = {"drl": "Doubly robust (DRL)", "plugin": "Plug-in (no valid interval)"}
POPULATIONS = {
    "like these": "Others like those in the table too, such as next year's clients",
    "these": "Only those in the table: a narrower interval, which closes once all are labelled",
}
LEAVING = {"outcome": "They add nothing from then on", "lost": "They are lost: estimate what would have followed"}


def ask_more(form: Fields, names: Names, over_time: bool = True) -> None:
    """What can be asked of the same labels at any time. `form` has its columns and policies already."""
    if form.values["columns"].get("groups"):
        ask_aim(form)
    for key in (
        *ESTIMAND_KEYS,
        "population",
    ):  # each is asked again below if it applies, and must not linger if it does not
        form.values.pop(key, None)
    if not over_time:
        form.keep("horizon")
    if not form.values["policy"]:
        label, has_total = "Count every record alike, not each one's total", not form.values["reward"].get("terminal")
        if over_time and has_total and st.checkbox(label, "horizon" in form.start, **form.widget("pooled")):
            form.put("horizon", form.start.get("horizon", 1))
        if not form.values["columns"].get("weight"):
            form.radio("population", "Whom is the result about?", POPULATIONS)
        return
    with st.expander("A change in one period only, and prices" if over_time else "Prices"):
        if over_time:
            ask_horizon(form, names)
        ask_prices(form, names)


def ask_setup(form: Fields, state: list[str], fixed_leaving: bool = False, over_time: bool = True) -> None:
    """The two answers that the checks on leaving and on hindsight may ask for."""
    left, right = st.columns(2)
    if over_time:
        with left:
            form.choice("leaving", "When someone leaves before the end", LEAVING, disabled=fixed_leaving)
    if not (state or form.start.get("known_before")):
        return
    with right if over_time else left:
        confirmed = form.several(
            "known_before",
            "I confirm that these were known before the action",
            state,
            placeholder="Only needed if a check asks",
        )
        form.put("known_before", [name for name in confirmed if name in state])


def ask_method(form: Fields, over_time: bool = True) -> None:
    form.set_defaults({name: Spec.model_fields[name].default for name in ("discount", "confidence")})
    method = form.section("method", Method().model_dump())
    left, middle, right = st.expander("Statistical options").columns(3)
    with left:
        if form.values.get("policy"):
            form.choice("target", "Sharpen", TARGETS, help="What the choice of records makes as precise as it can.")
        form.number("confidence", "Confidence level", step=0.01)
        method.choice("estimator", "Estimator", ESTIMATORS)
        if over_time:
            form.number("discount", "Discount a stage (γ)", step=0.05)
            method.flag("markov", "Only the current state matters (Markov)")
            method.flag("silver_in_history", "Allow for earlier stages' silver labels")
        else:
            method.keep("markov", "silver_in_history")
    with middle:
        method.choice("signal", "Judge uncertainty by", SIGNALS)
        method.choice("learner", "Outcome models", LEARNERS)
        method.whole("folds", "Folds")
        method.whole("fold_seed", "Seed of the folds")
        method.keep("cluster_in_state", "calendar_in_state")
        if method.flag("text_features", "Predict from the words of the text"):
            method.flag("text_embeddings", "And from its meaning (an optional part, which works offline)")
    with right:
        method.number("propensity_clip", "Lowest propensity", step=0.005)
        method.number("floor", "Lowest chance of a label (ε)", step=0.01)
        method.choice("protocol", "Weighting of batches", PROTOCOLS)
        method.number("pilot_probability", "Chance of a label within the pilot (p)", step=0.1)
        method.choice("probabilities", "Label probabilities", {"recorded": "As drawn", "estimated": "Re-estimated"})
