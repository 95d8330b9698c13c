"""The question, and the file."""

from typing import Any

import streamlit as st

from pages.widgets import show, text, uploads
from pages.widgets.setup.draft_reading import files_of
from pages.widgets.setup.drafts import Draft
from seqanno_core import FileOptions, Upload
from seqanno_core.guessing import ImportFiles, expected_headers, guess_spec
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
LOG_START = {"windows": 3, "leaves": "never", "empty_windows": "carry"}
_SHOWN_ROLES = ("unit", "stage", "action", "text", "silver")
"""Only these guesses are kept, since the steps show them. No column becomes state by a guess."""


def ask_question(draft: Draft) -> bool:
    options, key = list(QUESTIONS), f"{draft.token}/{draft.visit}/question"
    chosen = st.radio("Your question", options, options.index(draft.question), QUESTIONS.__getitem__, key=key)
    if chosen != draft.question:
        draft.question, draft.spec = chosen, {name: draft.spec[name] for name in ("file",) if name in draft.spec}
    text.aside(
        "seqanno measures what your program did, and compares it with what it could have done. It picks the few notes "
        "that are worth an expert's time, and says so if your records cannot answer."
    )
    return True


def ask_files(draft: Draft) -> bool:
    key = f"{draft.token}/{draft.visit}"
    table = uploads.uploader("Table or log of notes", f"{key}/table", uploads.TABLES)
    with st.expander("Add more files, or load a saved spec"):
        baselines = uploads.several("Baseline tables: one row per client", f"{key}/baseline")
        more = uploads.several("More rows of the same table", f"{key}/more")
        saved = uploads.uploader("Saved spec, which skips the steps", f"{key}/spec", ["toml"])
    _keep(draft, table, more, baselines)
    if not draft.tables:
        text.aside("The file stays on this dashboard's computer, and only the columns that you choose are stored.")
        templates()
        return False
    if saved:
        spec = parse_spec(saved.name, saved.content)
        draft.spec, draft.expected = spec.model_dump(mode="json", exclude_none=True), tuple(expected_headers(spec))
        draft.go(LAST_STEP)
        st.rerun()
    text.plain(f"Using {', '.join(upload.name for upload in (*draft.tables, *draft.baselines))}.")
    chosen = uploads.file_options(key, FileOptions(**draft.form().start.get("file", {})))
    draft.spec["file"] = chosen.model_dump(exclude_none=True)
    files = files_of(draft)
    show.first_rows(files.table.frame)
    if "chats" in files.table.detected:
        draft.spec["file"]["chats"] = files.table.detected["chats"]
    if "columns" not in draft.spec:
        draft.spec |= _guessed(files, draft.question)
    return True


def templates() -> None:
    st.subheader("Not sure what it should look like?", anchor=False)
    text.plain(
        "Each row needs a client, a stage or a date, and any action taken. Add what was known before the action, "
        "the note that annotators will read, and any cheap label of the outcome. These templates are simulated."
    )
    with st.container(horizontal=True):
        for name, label in TEMPLATES.items():
            show.download(label, (app_folder() / "sample_data" / name).read_bytes, name)


def _keep(draft: Draft, table: Upload | None, more: tuple[Upload, ...], baselines: tuple[Upload, ...]) -> None:
    """After a reload the uploaders are empty and the draft's files stand. Another table starts the answers afresh."""
    if table and draft.tables[:1] != (table,):
        draft.tables, draft.baselines, draft.spec, draft.expected = (table,), (), {}, ()
        draft.remedies.clear()
    if table or more:
        draft.tables = (*draft.tables[:1], *more) if draft.tables else ()
    if table or baselines:
        draft.baselines = baselines


def _guessed(files: ImportFiles, question: str) -> dict[str, Any]:
    guess = guess_spec(files.table)
    guess["columns"] = {role: name for role, name in guess["columns"].items() if role in _SHOWN_ROLES}
    if "log" in guess:
        guess["log"] |= LOG_START
        if question == "contact":
            guess["columns"].pop("action", None)
    nouns = {"unit": "conversation", "stage": "turn"} if question == "chat" else {"unit": "client", "stage": "period"}
    guess |= {"names": nouns, "leaving": "lost", "annotation": {"order": "any"}}
    if question == "count":
        guess["columns"].pop("action", None)
        guess |= {"policy": [], "leaving": "outcome"}
    if question in ("count", "when"):  # both pool over the periods, so a long history does no harm
        guess["horizon"] = 1
        guess.get("log", {}).pop("windows", None)
    return guess
