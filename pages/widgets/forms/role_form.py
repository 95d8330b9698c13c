"""A table's layout, and which column plays which part."""

import calendar
from typing import Any

import streamlit as st

from pages.widgets import text
from pages.widgets.forms.fields import Fields, pairs
from pages.widgets.forms.further_form import ask_groups, ask_held, ask_weight
from pages.widgets.forms.turn_form import ask_turns, from_lists, layout_of, layouts_for
from seqanno_core.guessing import ImportFiles, column_choices
from seqanno_core.spec.layout import SPEAKER_IN_LISTS, Log

STAGES_FROM = {
    "first": "The same stage for everyone",
    "entry": "Each client's own first stage",
    "calendar": "The calendar: the study goes on every period",
}
LAYOUTS = {
    "tidy": "One row per client and stage",
    "log": "One row per dated note",
    "wide": "One row per client",
    "turns": "One row per message",
}
AGGREGATES = {"max": "Highest", "mean": "Mean", "sum": "Sum", "last": "Last"}
LOG_DEFAULTS = Log(date="", window_days=30).model_dump(exclude={"date", "reward", "silver"}, exclude_none=True)
LOG_DEFAULTS["empty_windows"] = "carry"
PERIODS = {"month": "Calendar months", "quarter": "Quarters", "year": "Calendar or fiscal years"}
UNFINISHED = {"count": "Counts as it stands", "wait": "Waits for a later export"}
EMPTY_WINDOWS = {"carry": "Read from the last note before it", "fixed": "Has a fixed outcome"}
CHOOSE = "Choose a column"


def ask_roles(form: Fields, files: ImportFiles) -> None:
    layouts, in_lists = layouts_for(files.table, LAYOUTS), from_lists(files.table)
    guessed = layout_of(form.start, layouts)
    layout = st.radio(
        "Layout", list(layouts), list(layouts).index(guessed), layouts.get, horizontal=True, **form.widget("layout")
    )
    describes = st.checkbox(
        "Only ask how many: compare no actions", form.start.get("policy") == [], **form.widget("describes")
    )
    if layout == "wide":
        wide = form.section("wide")
        wide.listing("stages", "Stages, as the headers end", placeholder="1, 2, 3 for dose_1, dose_2, dose_3")
        wide.keep("columns")
    own = column_choices(files.table, form.values)
    names = list(dict.fromkeys([*own, *files.baseline_headers]))
    columns = form.section("columns")
    further = _further_parts(columns)

    left, middle, right = st.columns(3)
    with left:
        columns.choice("unit", "Client (unit)", own, CHOOSE, help="The identifier of whoever is followed over time.")
        if layout == "tidy":
            columns.choice("stage", "Stage", own, "None: there is one stage", help="The period that a row is about.")
        elif layout == "turns":
            columns.choice("stage", "Number or time of the turn or message", own, CHOOSE)
            turns = form.section("turns")
            if not in_lists:
                turns.choice("speaker", "Who is speaking", own, "None")
            elif SPEAKER_IN_LISTS in own:
                turns.put("speaker", SPEAKER_IN_LISTS)
            turns.keep("silver")
    with middle:
        if describes:
            form.values["policy"] = []
        else:
            blank = "None: use the number of contacts" if layout == "log" else CHOOSE
            columns.choice("action", "Action taken", own, blank, help="What the program did, in a few levels.")
        columns.choice("text", "Text for annotators to read", own, "None")
    with right:
        columns.several(
            "silver", "Cheap (silver) labels", own, help="A model's or a self-reported guess of the outcome."
        )
        columns.several(
            "state",
            "Known before the action (state)",
            names,
            help="Whatever led staff to choose the action. Nothing measured after it: that would bias the result.",
        )
    if layout == "turns":
        ask_turns(turns, own, has_speakers=in_lists or "speaker" in turns.values)
        _drop_unchosen(form, turns, files)
    if layout == "log":
        log = form.section("log", LOG_DEFAULTS)
        _ask_log(log, columns, names, counts_contacts=not describes)
        form.put("stages_from", log.values.get("period") and "calendar")
    with st.expander("More columns and the order of levels"):
        _ask_extras(form, columns, names, layout)
        _ask_further_parts(columns, further, own)
    ask_cells(form, names)


def _drop_unchosen(form: Fields, turns: Fields, files: ImportFiles) -> None:
    """A default that was only left standing is not written, so that this form alone changes no study's spec."""
    if turns.values.get("outcome") == "reply" and "outcome" not in turns.start:
        del turns.values["outcome"]
    if not turns.values and files.table.detected.get("chats") == "turns":
        del form.values["turns"]
        form.keep("stages", "stages_from")


def _further_parts(columns: Fields) -> Fields:
    """Where the unit or the text is made of several columns, the first is asked for as usual and the others apart."""
    several = {role: parts for role in ("unit", "text") if isinstance(parts := columns.start.get(role), list)}
    columns.start = {**columns.start, **{role: parts[0] for role, parts in several.items()}}
    return Fields(f"{columns.key}/further", {role: parts[1:] for role, parts in several.items()})


def _ask_further_parts(columns: Fields, further: Fields, names: list[str]) -> None:
    with st.container(horizontal=True):
        further.several("unit", "Further columns that identify the client", names, help="Such as the site.")
        further.several("text", "Further text for annotators", names)
    for role, parts in further.values.items():
        columns.put(role, list(dict.fromkeys(filter(None, [columns.values.get(role), *parts]))))


def settle_rollup(spec: dict[str, Any]) -> None:
    """Where no roll-up was chosen, one that does not reward looking. A mean would fall between a scale's levels."""
    if log := spec.get("log"):
        log.setdefault("reward", "mean" if spec["reward"]["kind"] == "number" else "last")
        log.setdefault("silver", log["reward"])


def _ask_extras(form: Fields, columns: Fields, names: list[str], layout: str) -> None:
    left, middle, right = st.columns(3)
    with left:
        ask_held(columns, names)
        ask_groups(columns, names)
        columns.choice("cluster", "Caseworker or site (cluster)", names, "None", help="Allows for clients being alike.")
    with middle:
        columns.choice("cost", "Cost of each label", names, "All cost the same")
        if "policy" not in form.values and columns.choice(
            "propensity", "Probability of the action taken", names, "Estimate it"
        ):
            columns.words("propensity_of", "Or, in every row, of this one action", placeholder="No")
        ask_weight(columns, names)
        columns.choice("silver_variance", "Spread of silver within a stage", names, "None")
    with right:
        if columns.values.get("action"):
            form.listing("actions", "Actions, least to most", placeholder="Detect")
        if layout != "log":
            form.whole("keep_stages", "Keep only the first so many stages", placeholder="All")
        if layout == "tidy":
            form.listing("stages", "Stages, in order", placeholder="Detect")
            form.choice("stages_from", "Count stages from", STAGES_FROM)


def ask_period(log: Fields, required: bool = False) -> str:
    """Which calendar period a log is cut into, if any. The spec then needs `stages_from = "calendar"` too."""
    otherwise = None if required else "Windows of days from each client's start"
    period: str = log.choice("period", "Cut the notes into", PERIODS, otherwise)
    if period in ("quarter", "year"):
        log.choice("year_starts", "The year starts in", dict(enumerate(calendar.month_name[1:], 1)))
    return period


def _ask_empty_windows(log: Fields, by_period: bool) -> None:
    """Each way of cutting has a field of its own, since only a calendar period can be missed, and usually is."""
    made_so = bool(log.start.get("period")) == by_period
    start = log.start["empty_windows"] if made_so else "skip" if by_period else LOG_DEFAULTS["empty_windows"]
    field = Fields(f"{log.key}/periods" if by_period else log.key, {"empty_windows": start})
    options = ({"skip": "Is missed, and has no record"} if by_period else {}) | EMPTY_WINDOWS
    log.put("empty_windows", field.choice("empty_windows", "A window without contact", options))


def _ask_log(log: Fields, columns: Fields, names: list[str], counts_contacts: bool) -> None:
    text.plain("Notes are rolled up into windows, which become the stages.")
    left, middle, right = st.columns(3)
    with left:
        log.choice("date", "Date of the note", names, CHOOSE)
        if not (period := ask_period(log)):
            log.whole("window_days", "Days in a window")
    with middle:
        if columns.values.get("action"):
            log.choice("action", "A window's action is its", {"last": "Last", "first": "First", "max": "Highest"})
            log.words("empty_action", "Action of a window without contact")
        elif counts_contacts and not log.listing("cuts", "Contact counts that start a level", placeholder="1, 3, 6"):
            log.whole("quantiles", "Or equal-sized groups of counts", placeholder="Automatic")
    with right:
        looking = "The highest or the sum of more notes is higher, even if nobody changes."
        log.choice("reward", "A window's outcome is its notes'", AGGREGATES, "Mean, or last on a scale", help=looking)
        log.choice("silver", "A window's silver is its notes'", AGGREGATES, "The same")
    left, middle, right = st.expander("When clients enter and leave, and more on windows").columns(3)
    with left:
        if not log.choice("entry", "Entry date", names, "Each client's first note"):
            log.date("start", "Or one start date for all")
        log.date("end", "Last day that the export covers", help="It moves with each later export.")
        if not period and "end" not in log.values:
            log.choice("unfinished", "A window that is still running", UNFINISHED)
        else:
            log.keep("unfinished")
        log.whole("windows", "Most windows", placeholder="No limit")
    with middle:
        log.choice("exit", "Exit date", names, "None")
        leaves = {"after-last-note": "After their last note", "never": "Never: later windows have no contact"}
        log.choice("leaves", "Without an exit date, clients leave", leaves)
        _ask_empty_windows(log, by_period=bool(period))
        log.words("empty_reward", "Outcome of a window with nothing to read", placeholder="0, or the lowest level")
    with right:
        costs = {"notes": "Its number of notes", "length": "The length of its notes", "window": "The same for all"}
        log.choice("cost", "A window's cost", costs)
        state = columns.values.get("state", [])
        at_entry = log.several("intake", "State that was known at entry", state)
        log.put("intake", [name for name in at_entry if name in state])
        log.flag("history", "Use earlier windows as state")


# What the user knows of a column's cells, without waiting for the import review to ask.


def ask_cells(form: Fields, names: list[str]) -> None:
    start = [{"column": name, **rules} for name, rules in (form.start.get("cells") or {}).items()]
    listing = Fields(f"{form.key}/cells", {"columns": start}, form.problems)
    with st.expander("Codes for “missing”, categories, and values to merge"):
        listing.repeated("columns", "column", 0, lambda rules: _ask_rules(rules, names))
    chosen: list[dict[str, Any]] = listing.values["columns"]
    if cells := {rules.pop("column"): rules for rules in chosen if "column" in rules}:
        form.put("cells", cells)
    form.keep("review")


def _ask_rules(rules: Fields, names: list[str]) -> None:
    rules.keep(*set(rules.start) - {"column", "missing", "replace", "categories"})
    with st.container(horizontal=True, vertical_alignment="bottom"):
        rules.choice("column", "Column", names, "Choose a column")
        rules.listing("missing", "Values that mean “missing”", placeholder="99, -1, error")
        rules.listing("replace", "Values to rename or merge", _pairs, placeholder="Phone = Call, Text = Call")
        rules.flag("categories", "Its numbers are categories")


def _pairs(parts: list[str]) -> dict[str, str]:
    return pairs(parts, "Give each value to rename, then = and its new name, as in: Phone = Call, Text = Call")
