"""The question, and the file."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any

import streamlit as st

from pages.widgets import show, text, uploads, work
from pages.widgets.data.import_review import show_carried, show_joins
from pages.widgets.forms.fields import Fields
from pages.widgets.setup.drafts import Draft, files_of, whole_spec
from seqanno_core import FileOptions, Upload
from seqanno_core.estimands import ESTIMAND_KEYS
from seqanno_core.guessing import carried_over, expected_headers, guess_spec, merged
from seqanno_core.installation import app_folder
from seqanno_core.spec import parse_spec

QUESTIONS = {
    "count": "How many, or how much? Such as the share of clients who are housed",
    "contact": "Would more contact, or less, change how clients do?",
    "service": "Would another service, or another level of it, do better?",
    "chat": "Would another model or prompt give better conversations?",
    "compare": "Which of two or more changes would do best?",
    "groups": "For whom would a change work best?",
    "when": "What would a change in one period do over the next few?",
}
TEMPLATES = {
    "template.csv": "Table by stage",
    "template.toml": "Its spec",
    "log_template.csv": "Log of notes",
    "log_baseline.csv": "Its baseline table",
    "log_template.toml": "The log's spec",
}
LAST_STEP = -1
LOG_START = {"windows": 3, "leaves": "never", "empty_windows": "carry", "unfinished": "wait"}
_POOLED = ("count", "when")
"""Questions that pool over the periods, so that a long history does no harm."""
_SHOWN_ROLES = ("unit", "stage", "action", "text", "silver")
"""Only these guesses are kept, since the steps show them. No column becomes state by a guess."""


def ask_question(draft: Draft) -> bool:
    if draft.describes != (draft.question == "count"):  # a saved spec or the whole form has decided
        draft.question = "count" if draft.describes else "contact"
    form, asked = draft.form(), st.session_state.setdefault(f"{draft.key}/asked", draft.question)
    draft.question = Fields(form.key, {"question": asked}).radio("question", "Your question", QUESTIONS)
    if "columns" in form.start:
        draft.spec = _for_question(form.start, draft.guess, asked, draft.question)
        if form.start.get("policy") and not draft.spec.get("policy"):
            text.warning("Your policies and prices do not fit this question, and are dropped. Other answers are kept.")
    text.aside(
        "seqanno measures what your program did, and compares it with what it could have done. It picks the few notes "
        "that are worth an expert's time, and says so if your records cannot answer."
    )
    return True


def ask_files(draft: Draft) -> bool:
    key, start = draft.key, draft.form().start
    first_files = st.session_state.setdefault(f"{key}/first files", (draft.tables, draft.baselines))
    earlier_tables, earlier_baselines = draft.earlier_files(f"{key}/table")
    table = uploads.uploader("Table or log of notes", f"{key}/table", uploads.TABLES)
    with st.expander("Add more files, or load a saved spec"):
        baselines = uploads.several("Baseline tables: one row per client", f"{key}/baseline")
        more = uploads.several("More rows of the same table", f"{key}/more")
        saved = uploads.uploader("Saved spec, which skips the steps", f"{key}/spec", ["toml"])
    if not (table or draft.tables):
        text.aside("The file stays on this dashboard's computer, and only the columns that you choose are stored.")
        templates()
        return False
    draft.tables = (table or draft.tables[0], *(more or earlier_tables[1:]))
    draft.baselines = baselines or earlier_baselines
    draft.remedies.move_to(draft.tables[0])
    if saved:
        spec = parse_spec(saved.name, saved.content)
        draft.spec, draft.expected = spec.model_dump(mode="json", exclude_none=True), tuple(expected_headers(spec))
        draft.go(LAST_STEP)
        st.rerun()
    text.plain(f"Using {', '.join(upload.name for upload in (*draft.tables, *draft.baselines))}.")
    offer_to_leave_out(draft, [*(() if more else earlier_tables[1:]), *(() if baselines else earlier_baselines)])
    chosen = uploads.file_options(key, FileOptions(**start.get("file", {})))
    draft.spec["file"] = options = chosen.model_dump(exclude_none=True)
    files = files_of(draft)
    reading = (draft.tables, whole_spec(draft)["file"], draft.expected)
    draft.guess = work.once("guess", reading, "Looking at the columns", lambda: guess_spec(files.table), work.READING)
    guess = _first_answers(draft.guess, draft.question)
    # Always from the answers on arrival, so that a wrong file on the way to the right one costs none of them.
    if "columns" not in start:
        draft.spec = guess
    elif (draft.tables, draft.baselines) == first_files and options == start.get("file", {}):
        draft.spec = deepcopy(dict(start))
    else:
        carried = carried_over(start, files, guess)
        draft.spec = carried.answers
        show_carried(carried, draft.remedies)
    draft.spec["file"] = options | {
        name: files.table.detected[name] for name in ("chats",) if name in files.table.detected
    }
    show_joins([join.sentence for join in files.parents])
    show.first_rows(files.table.frame)
    return True


def offer_to_leave_out(draft: Draft, others: Sequence[Upload]) -> None:
    """For further files that were given earlier, and so are in no uploader from which they could be removed."""
    with st.container():
        if not others:
            return
        with st.container(horizontal=True, vertical_alignment="center"):
            text.aside(f"Kept from before: {', '.join(upload.name for upload in others)}.")
            if st.button("Leave out these further files", type="tertiary"):
                st.session_state[f"{draft.key}/files"] = draft.tables[:1], ()
                st.rerun()


def templates() -> None:
    st.subheader("Not sure what it should look like?", anchor=False)
    text.plain(
        "Each row needs a client, a stage or a date, and any action taken. Add what was known before the action, "
        "the note that annotators will read, and any cheap label of the outcome. These templates are simulated."
    )
    with st.container(horizontal=True):
        for name, label in TEMPLATES.items():
            show.download(label, (app_folder() / "sample_data" / name).read_bytes, name)


def _for_question(spec: Mapping[str, Any], guess: Mapping[str, Any], old: str, new: str) -> dict[str, Any]:
    """The answers under another question. What the user changed stays; what the old question filled in follows."""
    if new == old:
        return deepcopy(dict(spec))
    before, after = _first_answers(guess, old), _first_answers(guess, new)
    answers, _ = merged(before, spec, after)
    columns = answers["columns"]
    for part in ("target", "aim"):
        answers.pop(part, None)
    for key in ESTIMAND_KEYS if old in _POOLED else ():
        answers.pop(key, None)
    if old == "count":
        answers.get("reward", {}).pop("terminal", None)
        answers.pop("population", None)
    pools = new in _POOLED or answers.get("stages_from") == "calendar"
    if pools and not answers.get("reward", {}).get("terminal"):
        answers["horizon"] = 1
    if new == "count":
        for section, key in (("columns", "action"), ("columns", "propensity"), ("log", "cuts"), ("log", "quantiles")):
            answers.get(section, {}).pop(key, None)
    if "count" in (old, new) or columns.get("action") != spec["columns"].get("action"):
        for part in ("policy", "prices", "actions"):
            answers.pop(part, None)
    return answers | ({"policy": []} if new == "count" else {})


def _first_answers(guessed: Mapping[str, Any], question: str) -> dict[str, Any]:
    guess = deepcopy({"columns": {}, **guessed})
    guess["columns"] = {role: name for role, name in guess["columns"].items() if role in _SHOWN_ROLES}
    if "log" in guess:
        guess["log"] |= LOG_START
        if question == "contact":
            guess["columns"].pop("action", None)
    nouns = {"unit": "conversation", "stage": "turn"} if question == "chat" else {"unit": "client", "stage": "period"}
    guess |= {"names": nouns, "leaving": "lost", "annotation": {"order": "any"}}
    if question == "count":
        guess["columns"].pop("action", None)
        guess |= {"policy": [], "leaving": "outcome", "population": "these"}
    if question in _POOLED:
        guess["horizon"] = 1
        guess.get("log", {}).pop("windows", None)
    return guess
