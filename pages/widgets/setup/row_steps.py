"""What each row means, and what time and absence mean."""

from collections.abc import Mapping

import streamlit as st

from pages.widgets import show, text
from pages.widgets.forms.fields import Fields
from pages.widgets.forms.role_form import CHOOSE, LAYOUTS, ask_period
from pages.widgets.forms.turn_form import ask_turns, from_lists, layout_of, layouts_for
from pages.widgets.setup.drafts import Draft, files_of, rows_of
from pages.widgets.setup.first_steps import LOG_START
from seqanno_core.guessing import column_choices
from seqanno_core.phrases import count
from seqanno_core.report.guidance import in_own_nouns
from seqanno_core.spec.naming import Naming

LATER_ROLES = ("state", "silver", "cluster", "groups", "weight", "cost")
NOBODY = "No column says: each row is a note of its own"
HOW_OFTEN = {
    "once": "Once",
    "every": "Every month, quarter or year: keep every label, and say what changed",
}
MISSED = {"skip": "They were not served then: leave them out of that period"}
QUIET = {
    "carry": "Nothing has changed: go by the last note before it",
    "fixed": "It is the worst outcome, or none",
}
LEAVING = {
    "lost": "We lost sight of them: estimate how they would have done",
    "outcome": "It is itself a bad outcome: count nothing for them from then on",
}
COUNTED = {
    "all": "Every period of everyone, as in “housed in an average month”",
    "last": "Each one's last period, as in “housed by now”",
}
WHEN_LEFT = {"never": "They stay on the caseload, with or without contact", "after-last-note": "After their last note"}
WHICH_ACTION = {"last": "The last", "first": "The first", "max": "The one that matters most, in an order that I give"}
_MOST_ACTIONS = 50
_NEW_LOG = {"window_days": 30, **LOG_START}


def ask_rows(draft: Draft) -> bool:
    files, form = files_of(draft), draft.form()
    show.first_rows(files.table.frame)
    layout = _ask_layout(draft, form, layouts_for(files.table, LAYOUTS))
    names, columns = column_choices(files.table, draft.spec), form.section("columns")
    turns, in_lists = form.section("turns"), from_lists(files.table)
    left, right = st.columns(2)
    with left:
        columns.choice("unit", "Who is the row about?", names, NOBODY if layout == "tidy" else CHOOSE)
        if layout == "log":
            form.section("log").choice("date", "When was it written?", names, CHOOSE)
        elif layout != "wide":
            columns.choice("stage", "Which period or turn is it?", names, "There is only one")
        if layout == "turns" and not in_lists:
            turns.choice("speaker", "Who is speaking?", names, "Nobody is named")
    with right:
        if not draft.describes:
            counted = "Count the contacts instead" if layout == "log" else CHOOSE
            columns.choice("action", "What did staff choose to do?", names, counted)
        columns.choice("text", "What should an expert read?", names, "Nothing: they will look it up")
    if layout == "turns":
        ask_turns(turns, names, has_speakers=in_lists or "speaker" in turns.values)
    if in_lists:
        by_speaker = turns.values.get("outcome") == "next"
        draft.spec["file"] = {**draft.spec.get("file", {}), "chats": "speakers" if by_speaker else "turns"}
    draft.take(form, "columns.unit", "columns.stage", "columns.action", "columns.text", "log.date")
    draft.take(form, "turns.speaker", "turns.outcome", "turns.unanswered", "turns.previous")
    chosen = draft.spec["columns"]
    same_action = chosen.get("action") == columns.start.get("action")
    form.put("actions", form.start.get("actions") if same_action else None)  # their order is that of one column
    draft.take(form, "actions")
    single_notes = layout == "tidy" and "text" in chosen and "stage" not in chosen
    return ("unit" in chosen or single_notes) and (
        "date" in draft.spec["log"] if layout == "log" else draft.describes or "action" in chosen
    )


def ask_periods(draft: Draft) -> bool:
    form = draft.form()
    if "log" in draft.spec:
        _ask_windows(draft, form, _goes_on(form))
        if "action" in draft.spec["columns"] and not _ask_which_action(draft, form):
            return False
    else:
        _ask_stages(draft, form)
    draft.take(form, "keep_stages", "stages_from")
    if draft.spec.get("stages_from") == "calendar":
        if not draft.over_time:
            text.warning(
                "Nothing says which period a row is from. Go back, and choose the column of periods, or "
                f"“{LAYOUTS['log']}”."
            )
            return False
        draft.spec.get("reward", {}).pop("terminal", None)
        draft.spec["horizon"] = form.start.get("horizon", 1)
    elif draft.describes:
        _ask_what_counts(draft, form)
    elif draft.question != "when" and "horizon" not in form.start:
        draft.spec.pop("horizon", None)
    if draft.over_time and not draft.describes:
        form.radio("leaving", "What does it mean when someone's records stop early?", LEAVING)
        draft.take(form, "leaving")
    if (panel := rows_of(draft, without=LATER_ROLES)) is None:
        return False
    stages, actions = len(panel.names.stages), ", ".join(panel.names.actions)
    kind = "What staff chose" if "action" in draft.spec["columns"] else "Contacts in a period"
    span = f", over up to {count(stages, 'period')}" if stages > 1 else ""
    size = f"That gives {panel.rows['unit'].nunique():,} people or cases{span}."
    text.good(size if draft.describes else f"{size} {kind}: {actions}.")
    draft.remedies.offer(panel.review.findings)
    text.aside(in_own_nouns(panel.review.counts, Naming(**draft.spec.get("names", {}))))
    return True


def _ask_stages(draft: Draft, form: Fields) -> None:
    if ("turns" not in draft.spec and _goes_on(form)) or not draft.over_time:
        return
    form.whole("keep_stages", "How many periods should the study follow?", min_value=1, placeholder="All")
    starts = {"first": "In the same period", "entry": "At different times: count from each one's own first row"}
    form.radio("stages_from", "When does everyone start?", starts)


def _goes_on(form: Fields) -> bool:
    form.start = {**form.start, "how_often": "every" if form.start.get("stages_from") == "calendar" else "once"}
    goes_on = form.radio("how_often", "Will you do this once, or every period?", HOW_OFTEN) == "every"
    form.put("stages_from", "calendar" if goes_on else None)
    return goes_on


def _ask_what_counts(draft: Draft, form: Fields) -> None:
    reward = draft.spec.setdefault("reward", {})
    form.start = {**form.start, "counted": "last" if form.start.get("reward", {}).get("terminal") else "all"}
    reward["terminal"] = draft.over_time and form.radio("counted", "What should be counted?", COUNTED) == "last"
    draft.spec.pop("horizon", None)
    draft.spec |= {} if reward["terminal"] else {"horizon": form.start.get("horizon", 1)}


def _ask_layout(draft: Draft, form: Fields, layouts: Mapping[str, str]) -> str:
    form.start = {**form.start, "layout": layout_of(form.start, layouts)}
    layout = form.radio("layout", "The table has", layouts, horizontal=True)
    for name, start in {"log": _NEW_LOG, "wide": {}, "turns": {}}.items():
        if name == layout:
            draft.spec.setdefault(name, dict(form.start.get(name, start)))
        else:
            draft.spec.pop(name, None)
    if layout == "wide":
        form.section("wide").listing("stages", "How do the periods' headers end?", placeholder="1, 2, 3 for dose_1 …")
        draft.take(form, "wide.stages")
    return layout


def _ask_windows(draft: Draft, form: Fields, goes_on: bool) -> None:
    log, files = form.section("log", {"window_days": _NEW_LOG["window_days"]}), files_of(draft)
    names = list(dict.fromkeys([*files.table.frame.columns, *files.baseline_headers]))
    counted = "of the calendar" if goes_on else "that are counted from each client's start"
    text.plain(f"Notes are grouped into periods {counted}. An expert gives one label a period.")
    left, right = st.columns(2)
    with left:
        if goes_on:
            log.start = {"period": "quarter", **log.start}
            ask_period(log, required=True)
        else:
            log.whole("window_days", "How many days make a period?", min_value=1)
        log.choice("entry", "When did each client start?", names, "At their first note")
    with right:
        if not goes_on:
            log.whole("windows", "How many periods should the study follow?", min_value=1, placeholder="All")
        has_exit = log.choice("exit", "When did each client leave?", names, "No column says")
    if not has_exit:
        log.radio("leaves", "Then when do clients leave?", WHEN_LEFT)
    can_be_missed = goes_on and (draft.describes or "action" in draft.spec["columns"])
    _ask_quiet(log, can_be_missed, was_asked=form.start.get("stages_from") == "calendar")
    keys = ("period", "year_starts", "window_days", "windows", "entry", "exit", "leaves", "empty_windows")
    draft.take(form, *(f"log.{key}" for key in keys))


def _ask_quiet(log: Fields, can_be_missed: bool, was_asked: bool) -> None:
    """Where contacts are counted, a period without any is the lowest action, and so cannot be left out."""
    label = "What does a period without contact mean?"
    if not can_be_missed:
        log.radio("empty_windows", label, QUIET)
        return
    field = Fields(f"{log.key}/periods", log.start if was_asked else {})
    log.put("empty_windows", field.radio("empty_windows", label, MISSED | QUIET))


def _ask_which_action(draft: Draft, form: Fields) -> bool:
    rule = form.section("log").radio("action", "If a period has several kinds of contact, which counts?", WHICH_ACTION)
    cells = files_of(draft).table.frame.get(draft.spec["columns"]["action"])
    ranked = True
    if rule == "max" and cells is not None:
        spellings = cells.astype("str").str.strip().value_counts().index[:_MOST_ACTIONS]
        kinds = {kind.casefold(): kind for kind in reversed(spellings) if kind}  # each in its commonest spelling
        order = form.several("actions", "Pick them all, from the one that matters least to the most", kinds.values())
        ranked = kinds.keys() <= {kind.casefold() for kind in order}
    elif form.start.get("log", {}).get("action") != "max":
        form.keep("actions")
    draft.take(form, "log.action", "actions")
    return ranked
