"""The outcome, what staff knew, and what could be done differently."""

from typing import Any

import streamlit as st

from pages.widgets import text, work
from pages.widgets.forms.fields import Fields
from pages.widgets.forms.further_form import (
    ask_aim,
    ask_further_outcomes,
    ask_groups,
    ask_held,
    ask_horizon,
    ask_prices,
    ask_weight,
)
from pages.widgets.forms.outcome_form import (
    ask_guide,
    ask_lasting,
    ask_names,
    ask_order,
    ask_reading,
    ask_scale,
    ask_spread,
)
from pages.widgets.forms.policy_form import ask_policies
from pages.widgets.forms.role_form import settle_rollup
from pages.widgets.setup.drafts import Draft, files_of, rows_of, whole_spec
from seqanno_core.estimands import ESTIMAND_KEYS
from seqanno_core.guessing import Panel, column_choices, hindsight_queries, with_any_policy

ROLLED_UP = {
    "mean": "the average over its notes, so that more notes alone cannot raise it",
    "last": "how things stood at its last note, so that more notes alone cannot raise it",
    "max": "the highest of its notes",
    "sum": "the total of its notes",
}
_MORE_OFTEN, _USUAL_HORIZON = 2, 3
_DESCRIBING = ("state", "groups", "weight")
"""Roles that one column may share."""


def ask_outcome(draft: Draft) -> bool:
    form = draft.form()
    reward, columns = form.section("reward"), form.section("columns")
    ask_names(reward, form.section("names"), over_time=draft.over_time)
    ask_scale(reward)
    ask_spread(reward)
    reward.keep("terminal", "lasting")
    columns.several(
        "silver",
        "Which columns already guess the outcome?",
        _free_columns(draft, "silver"),
        help="Such as a language model's score. They may be wrong: the experts' labels correct them.",
    )
    annotation = form.section("annotation")
    ask_guide(annotation)
    ask_reading(annotation, draft.spec, draft.over_time)
    annotation.keep("reward_in_state", "state")
    if draft.over_time:
        ask_order(annotation)
    else:
        annotation.keep("order")
    columns.choice(
        "cost",
        "Does a column say how long a row takes to label?",
        _free_columns(draft, "cost"),
        "No",
        help="Minutes, or anything in proportion to them. The plan then gets more from the same hours.",
    )
    with st.expander("Labels that you already have, and further outcomes", expanded=draft.describes):
        ask_held(columns, _free_columns(draft, "held", "held_probability"))
        ask_further_outcomes(form, _free_columns(draft), held="held" in columns.values, log="log" in draft.spec)
    draft.take(form, "reward", "names", "columns.silver", "annotation.guide")
    draft.take(form, "annotation.earlier_notes", "annotation.each_note", "annotation.order")
    draft.take(form, "columns.held", "columns.held_probability", "columns.cost", "outcome")
    if log := draft.spec.get("log"):
        same_kind = reward.values["kind"] == reward.start.get("kind")
        for key in ("reward", "silver"):  # they follow the kind of scale, when that changes
            log.pop(key, None)
            if same_kind and key in form.start["log"]:
                log[key] = form.start["log"][key]
        settle_rollup(draft.spec)
        text.aside(f"A period's label is {ROLLED_UP[log['reward']]}.")
    form.check()
    if reward.values["kind"] == "scale" and "levels" not in reward.values:
        return False
    if not all(outcome.get("name") for outcome in form.values["outcome"]):
        text.aside("Give each further outcome a name, or remove it.")
        return False
    panel = rows_of(draft, without=("state", "cluster", "groups", "weight"))
    chosen = [*columns.values.get("silver", []), *(columns.values.get(role, "") for role in ("held", "cost"))]
    return _reviewed(draft, panel, chosen)


def ask_split(draft: Draft) -> bool:
    """In place of what staff knew, where no actions are compared."""
    form = draft.form()
    columns, names = form.section("columns"), _free_columns(draft, *_DESCRIBING)
    groups = _ask_for_whom(draft, form, columns)
    columns.several("state", "Other columns that help to predict the outcome", names, placeholder="Optional")
    draft.take(form, "columns.state")
    return _reviewed(draft, rows_of(draft), [*groups, *columns.values.get("state", [])])


def ask_known(draft: Draft) -> bool:
    form = draft.form()
    columns = form.section("columns")
    text.plain(
        "Staff may have given more to those who needed more, and the comparison must allow for that. Choose whatever "
        "they could see when they chose. Choose nothing that was filled in afterwards."
    )
    state = columns.several("state", "Known before they chose", _free_columns(draft, *_DESCRIBING))
    groups = _ask_for_whom(draft, form, columns)
    draft.take(form, "columns.state")
    draft.spec["known_before"] = [name for name in draft.spec.get("known_before", []) if name in state]
    panel = rows_of(draft)
    if panel is not None and len(panel.names.stages) > 1:
        _ask_about_last_outcome(draft, form)
    if not state:
        text.warning("With nothing chosen, the result will assume that staff chose as if at random.")
    if draft.question == "groups" and not groups:
        text.aside("Your question is for whom a change works, so choose a column to give results by.")
        return False
    return (
        _reviewed(draft, panel, [*state, *groups]) and panel is not None and (not state or _no_hindsight(draft, panel))
    )


def ask_change(draft: Draft) -> bool:
    if (panel := rows_of(draft)) is None:
        return False
    form, comparing = draft.form(), draft.question == "compare"
    if "policy" not in form.start:
        form.start = {**form.start, **_first_answers(draft, panel)}
    text.plain(
        "What is filled in is only an example: set it to the change that you have in mind. The closer that is to what "
        "staff already do, the better your records can judge it."
    )
    ask_policies(form, panel.names, column_choices(files_of(draft).table, draft.spec), draft.spec, 1 + comparing)
    if len(panel.names.stages) > 1:
        with st.container() if draft.question == "when" else st.expander("A change in one period only"):
            ask_horizon(form, panel.names)
    with st.expander("Prices, to learn what the change would cost"):
        ask_prices(form, panel.names)
    draft.take(form, "policy", *ESTIMAND_KEYS, "prices", "names.currency")
    target = form.start.get("target", "contrast" if comparing else "difference")
    draft.spec["target"] = "difference" if target == "contrast" and len(form.values["policy"]) < 2 else target
    form.check()
    return True


def _ask_about_last_outcome(draft: Draft, form: Fields) -> None:
    """What staff knew of it can be allowed for only where periods are labelled in turn."""
    spec, annotation = draft.spec, form.section("annotation")
    lasts = ask_lasting(form.section("reward"))
    newly_lasts = lasts and not form.start["reward"].get("lasting")
    draft.take(form, "reward.lasting")
    final = any(outcome.get("terminal") for outcome in (spec["reward"], *spec.get("outcome", ())))
    if draft.question == "when" or "horizon" in spec or final or "held_probability" in spec["columns"]:
        return
    known = st.checkbox(
        "When they chose, staff knew how the last period had really gone, and no column above says it",
        newly_lasts or annotation.start.get("reward_in_state", False),
        help="Such as visiting less once a client is housed. Earlier labels are then allowed for too, so sheets go out "
        "one period at a time.",
        **annotation.widget(f"known/{lasts}"),
    )
    spec["annotation"] |= {"reward_in_state": known} | ({"order": "forward"} if known else {})


def _ask_for_whom(draft: Draft, form: Fields, columns: Fields) -> list[str]:
    names = _free_columns(draft, *_DESCRIBING)
    if groups := ask_groups(columns, names):
        form.start = {"aim": "groups" if draft.question == "groups" else "overall", **form.start}
        ask_aim(form)
    help = (
        "Allows for one worker's clients being alike, and for each worker's habits. It takes many workers or sites; "
        "for a few, give results by each."
    )
    columns.choice("cluster", "Caseworker or site, if each client has one", names, "None", help=help)
    with st.expander("If the table is a weighted sample"):
        ask_weight(columns, names)
    draft.take(form, "columns.cluster", "columns.groups", "columns.weight", "aim")
    return groups


def _first_answers(draft: Draft, panel: Panel) -> dict[str, Any]:
    answers: dict[str, Any] = {"policy": _usual_policy(panel)}
    if draft.question == "compare":
        first, *_, last = panel.names.actions * 2
        both_ways = [{"kind": "shift", "by": by} for by in (1, -1)]
        each = [{"kind": "fixed", "action": action} for action in (first, last)]
        answers["policy"] = both_ways if panel.names.actions_ordered else each
    if draft.question == "when":
        answers["horizon"] = min(_USUAL_HORIZON, len(panel.names.stages))
    return answers


def _free_columns(draft: Draft, *asked: str) -> list[str]:
    """Those that play no part, other than in the roles that are being `asked` for."""
    files, spec = files_of(draft), draft.spec
    roles = (names for role, names in spec["columns"].items() if role not in (*asked, "cluster"))
    taken = {name for names in roles for name in (names if isinstance(names, list) else [names])}
    taken |= {spec.get("log", {}).get(key) for key in ("date", "exit")} | {spec.get("turns", {}).get("speaker")}
    names = dict.fromkeys([*column_choices(files.table, spec), *files.baseline_headers])
    return [name for name in names if name not in taken]


def _reviewed(draft: Draft, panel: Panel | None, columns: list[str]) -> bool:
    """Offers the findings about the columns that this step chose."""
    if panel is not None:
        own = [finding for finding in panel.review.findings if finding.name.partition(": ")[2] in columns]
        draft.remedies.offer(own)
    return panel is not None


def _no_hindsight(draft: Draft, panel: Panel) -> bool:
    spec = with_any_policy(whole_spec(draft))
    queries = work.once("hindsight", (id(panel), spec), "Checking the columns", lambda: hindsight_queries(panel, spec))
    for place, (column, query) in enumerate(queries.items()):
        text.warning(query)
        with st.container(horizontal=True):
            key = f"{draft.key}/hindsight/{place}"
            st.button("Leave it out", f"{key}/out", on_click=_answer, args=(draft, column, False))
            st.button("It was known before", f"{key}/known", on_click=_answer, args=(draft, column, True))
    return not queries


def _answer(draft: Draft, column: str, known: bool) -> None:
    if known:
        draft.spec["known_before"] = [*draft.spec["known_before"], column]
    else:
        draft.spec["columns"]["state"] = [name for name in draft.spec["columns"]["state"] if name != column]
    draft.go(draft.step)


def _usual_policy(panel: Panel) -> list[dict[str, Any]]:
    """A level more where the actions have an order; else more of the commonest, other than no contact."""
    if panel.names.actions_ordered:
        return [{"kind": "shift", "by": 1}]
    by_use = [panel.names.actions[action] for action in panel.rows["action_index"].value_counts().index]
    action = next((name for name in by_use if name != "no contact"), by_use[0])
    return [{"kind": "tilt", "factors": {action: _MORE_OFTEN}}]
