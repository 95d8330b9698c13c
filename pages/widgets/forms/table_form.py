"""From an uploaded table to a checked spec: the whole form, for a new study or a rehearsal."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import streamlit as st

from pages.widgets import show, text, uploads, work
from pages.widgets.forms.fields import Fields
from pages.widgets.forms.further_form import ask_further_outcomes
from pages.widgets.forms.method_form import ask_method, ask_more, ask_setup
from pages.widgets.forms.outcome_form import ask_outcome
from pages.widgets.forms.policy_form import ask_policies
from pages.widgets.forms.role_form import ask_roles, settle_rollup
from pages.widgets.import_review import Remedies, show_counts
from seqanno_core import FileOptions, SeqannoError, Upload
from seqanno_core.guessing import (
    ImportFiles,
    Names,
    Review,
    ReviewError,
    column_choices,
    expected_headers,
    guess_spec,
    panel_of,
    read_files,
    with_any_policy,
)
from seqanno_core.spec import Spec, load_spec, parse_spec


@dataclass(frozen=True)
class Described:
    tables: tuple[Upload, ...]
    baselines: tuple[Upload, ...]
    spec: Spec
    columns: list[str]
    findings: int


def describe_table(
    key: str, tables: tuple[Upload, ...], baselines: tuple[Upload, ...] = (), start: Mapping[str, Any] | None = None
) -> Described:
    """Starts from a saved spec, else `start`, else a guess. Raises a refusal while a choice is missing or wrong."""
    upload = tables[0]
    with st.expander("Add more files, or load a saved spec"):
        left, middle, right = st.columns(3)
        with left:
            baselines += uploads.several("Baseline tables: one row per client", f"{key}/baseline")
        with middle:
            saved = uploads.uploader("Saved spec (TOML)", f"{key}/spec", ["toml"])
        with right:
            tables += uploads.several("More rows of the same table", f"{key}/more")
    if saved:
        start = parse_spec(saved.name, saved.content).model_dump(mode="json", exclude_none=True)
    given = f"{key}/{hash((upload, saved))}"
    remedies = Remedies(given)
    chosen = uploads.file_options(given, FileOptions(**(start or {}).get("file", {}))).model_dump(exclude_none=True)
    options = FileOptions(**remedies.applied({"file": chosen})["file"])

    def read() -> tuple[ImportFiles, Mapping[str, Any]]:
        files = read_files(tables, baselines, options, _expected(start))
        return files, start or _first_answers(guess_spec(files.table))

    inputs = (given, tables, baselines, options)
    files, answers = work.once("table", inputs, "Reading the table", read, work.READING)
    table = files.table
    show.first_rows(table.frame, table.detected)

    form = Fields(f"{given}/{hash(tuple(table.frame.columns.drop('source', errors='ignore')))}", answers)
    form.put("file", chosen | {name: table.detected[name] for name in ("chats",) if name in table.detected})
    st.subheader("1. Confirm what each column is", anchor=False)
    ask_roles(form, files)
    st.subheader("2. Say what annotators will label", anchor=False)
    ask_outcome(form)
    columns, describes = column_choices(table, form.values), "policy" in form.values
    with st.expander("Further outcomes from the same reading"):
        ask_further_outcomes(form, columns, held="held" in form.values["columns"], log="log" in form.values)
    settle_rollup(form.values)
    form.keep("horizon")  # so that a long history can be read before that is asked again
    names, review = _reviewed(remedies.applied(form.values), files, inputs, remedies)
    if describes:
        st.subheader("3. Say what is counted", anchor=False)
    else:
        st.subheader("3. Choose the policy to compare with current practice", anchor=False)
        ask_policies(form, names, columns)
    ask_more(form, names)
    ask_setup(form, form.values["columns"].get("state", []))
    ask_method(form)
    return Described(tables, baselines, load_spec(remedies.applied(form.values)), columns, len(review.findings))


def _expected(start: Mapping[str, Any] | None) -> list[str]:
    """The headers that a spec names; none for one that is not yet whole."""
    with suppress(SeqannoError):
        return expected_headers(with_any_policy(start or {}))
    return []


def _first_answers(guess: dict[str, Any]) -> dict[str, Any]:
    """Only the user can say what was known before the action."""
    return guess | {"columns": guess["columns"] | {"state": []}, "annotation": {"order": "any"}}


def _reviewed(draft: dict[str, Any], files: ImportFiles, read: object, remedies: Remedies) -> tuple[Names, Review]:
    columns = draft["columns"]
    if "unit" not in columns or not ("action" in columns or "log" in draft or "policy" in draft):
        raise SeqannoError("Choose the client and the action columns, under “Confirm what each column is”.")

    def check() -> tuple[Names, Review]:
        panel = panel_of(files, with_any_policy(draft))
        return panel.names, panel.review

    remedies.show_chosen()
    inputs = (read, repr({name: part for name, part in draft.items() if name != "annotation"}))
    try:
        names, review = work.once("levels", inputs, "Checking the rows", check, work.READING)
    except ReviewError as refusal:
        remedies.offer(refusal.findings)
        raise SeqannoError("The table cannot be imported yet. See what is wrong, just below step 2.") from None
    order = ", least to most" if names.actions_ordered else ", in no order"
    actions = "" if "policy" in draft else f" Actions{order}: {', '.join(names.actions)}."
    text.good(f"The table is understood. Stages: {', '.join(names.stages)}.{actions}")
    remedies.offer(review.findings)
    show_counts(review, with_any_policy(draft).names)
    if not (names.state or "propensity" in columns or "policy" in draft):
        text.warning("No state is named, so the results will assume that staff chose the actions as if at random.")
    return names, review
