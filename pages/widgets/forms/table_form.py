"""From an uploaded table to a checked spec: the whole form, for a new study or a rehearsal."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from pages.widgets import show, text, uploads, work
from pages.widgets.data.import_review import Remedies, show_carried, show_counts
from pages.widgets.forms.fields import Fields
from pages.widgets.forms.further_form import ask_further_outcomes
from pages.widgets.forms.method_form import ask_method, ask_more, ask_setup
from pages.widgets.forms.outcome_form import ask_outcome
from pages.widgets.forms.policy_form import ask_policies
from pages.widgets.forms.role_form import ask_roles, settle_rollup
from seqanno_core import FileOptions, SeqannoError, Upload
from seqanno_core.estimands import ESTIMAND_KEYS
from seqanno_core.guessing import (
    Carried,
    ImportFiles,
    Names,
    Review,
    ReviewError,
    carried_over,
    column_choices,
    expected_headers,
    guess_spec,
    merged,
    panel_of,
    read_files,
    with_any_policy,
)
from seqanno_core.spec import Spec, load_spec, parse_spec
from seqanno_core.spec.layout import SPEAKER_IN_LISTS

_AFTER_THE_REVIEW = (
    "policy", *ESTIMAND_KEYS, "prices", "aim", "leaving", "known_before", "target", "confidence", "discount", "method",
)  # fmt: skip
"""Parts of a spec whose fields are hidden while the table cannot be read."""


@dataclass(frozen=True)
class Described:
    tables: tuple[Upload, ...]
    baselines: tuple[Upload, ...]
    spec: Spec
    columns: list[str]
    findings: int


@dataclass(eq=False)
class Progress:
    """How far the form has been filled in, whole or not. It outlasts a change of file."""

    remedies: Remedies
    tables: tuple[Upload, ...] = ()
    baselines: tuple[Upload, ...] = ()
    answers: dict[str, Any] = field(default_factory=dict)
    """The latest, without the remedies."""
    start: Mapping[str, Any] = field(default_factory=dict)
    """What the fields started from. `starts` counts how often they have, which gives them new keys."""
    starts: int = 0
    reading: object = None
    """The files, and how they were read, when the fields started."""
    given: Mapping[str, Any] = field(default_factory=dict)
    saved: Upload | None = None
    """The spec that the caller gave, and the one that the user loaded."""
    carried: Carried | None = None

    def restart(self, start: Mapping[str, Any], carried: Carried | None = None) -> None:
        self.start, self.answers, self.carried, self.starts = start, dict(start), carried, self.starts + 1


def progress_of(key: str, remedies: Remedies | None = None) -> Progress:
    return st.session_state.setdefault(f"{key}/progress", Progress(remedies or Remedies(f"{key}/remedies")))


def forget_progress() -> None:
    """Let go of the files of every such form in this tab."""
    for key in [key for key in st.session_state if str(key).endswith("/progress")]:
        del st.session_state[key]


def describe_table(
    key: str, tables: tuple[Upload, ...], baselines: tuple[Upload, ...] = (), start: Mapping[str, Any] | None = None
) -> Described:
    """Starts from a saved spec, else `start`, else a guess. Raises a refusal while a choice is missing or wrong."""
    progress = progress_of(key)
    remedies = progress.remedies
    with st.expander("Add more files, or load a saved spec"):
        left, middle, right = st.columns(3)
        with left:
            baselines += uploads.several("Baseline tables: one row per client", f"{key}/baseline")
        with middle:
            saved = uploads.uploader("Saved spec (TOML)", f"{key}/spec", ["toml"])
        with right:
            tables += uploads.several("More rows of the same table", f"{key}/more")
    if saved and saved != progress.saved:
        progress.restart(parse_spec(saved.name, saved.content).model_dump(mode="json", exclude_none=True))
        progress.saved, progress.reading, remedies.chosen = saved, None, []
    elif start and start != progress.given:  # the first run, or a colleague has changed the study's spec
        progress.restart(merged(progress.given, progress.answers, start)[0])
    progress.given = start or {}
    remedies.move_to(tables[0])
    first_options = FileOptions(**progress.start.get("file", {}))
    chosen = uploads.file_options(f"{key}/{hash(progress.saved)}", first_options).model_dump(exclude_none=True)
    options = FileOptions(**remedies.applied({"file": chosen})["file"])
    expected = _expected(progress.start) if start or progress.saved else []
    by_speaker = _pairs_with_next_turn(progress.answers, remedies)
    expected = [name for name in expected if name != SPEAKER_IN_LISTS] + [SPEAKER_IN_LISTS] * by_speaker

    def read() -> tuple[ImportFiles, dict[str, Any]]:
        files = read_files(tables, baselines, options, expected)
        return files, _first_answers(guess_spec(files.table))

    inputs = (tables, baselines, options, progress.saved, by_speaker)
    files, guess = work.once("table", inputs, "Reading the table", read, work.READING)
    table = files.table
    _follow_files(progress, files, guess, tables[0])
    progress.tables, progress.baselines = tables, baselines
    with st.container():
        if progress.carried:
            show_carried(progress.carried, remedies)
    show.first_rows(table.frame, table.detected)

    form = Fields(f"{key}/{progress.starts}", progress.start)
    form.put("file", chosen | {name: table.detected[name] for name in ("chats",) if name in table.detected})
    st.subheader("1. Confirm what each column is", anchor=False)
    ask_roles(form, files)
    if _pairs_with_next_turn(form.values, remedies) != by_speaker:  # lists of messages must be split anew
        progress.answers = progress.answers | {"turns": form.values.get("turns", {})}
        st.rerun()
    st.subheader("2. Say what annotators will label", anchor=False)
    ask_outcome(form)
    columns, describes = column_choices(table, form.values), "policy" in form.values
    with st.expander("Further outcomes from the same reading"):
        ask_further_outcomes(form, columns, held="held" in form.values["columns"], log="log" in form.values)
    settle_rollup(form.values)
    form.keep(*ESTIMAND_KEYS)  # so that a long history can be read before that is asked again
    unread = {name: progress.answers[name] for name in _AFTER_THE_REVIEW if progress.answers.get(name)}
    progress.answers = form.values | unread | ({"policy": []} if describes else {})
    form.check()
    with st.container():
        names, review = _reviewed(remedies.applied(form.values), files, inputs, remedies)
    if describes:
        st.subheader("3. Say what is counted", anchor=False)
    else:
        st.subheader("3. Choose the policy to compare with current practice", anchor=False)
        ask_policies(form, names, columns, form.values)
    ask_more(form, names)
    ask_setup(form, form.values["columns"].get("state", []))
    ask_method(form)
    progress.answers = form.values
    form.check()
    return Described(tables, baselines, load_spec(remedies.applied(form.values)), columns, len(review.findings))


def _follow_files(progress: Progress, files: ImportFiles, guess: dict[str, Any], table: Upload) -> None:
    """Start the fields afresh when the table or its columns change, from the answers that still apply."""
    own = files.table.frame.columns.drop(["source", SPEAKER_IN_LISTS], errors="ignore")
    reading = (table, [*sorted(own), *files.baseline_headers])
    if not progress.starts:
        progress.restart(guess)
    elif progress.reading not in (None, reading):
        carried = carried_over(progress.answers, files, guess)
        progress.restart(carried.answers, carried)
    progress.reading = reading


def _pairs_with_next_turn(answers: Mapping[str, Any], remedies: Remedies) -> bool:
    """Whether the outcome is the next turn and no column names the speakers, so that lists of messages must."""
    turns = remedies.applied(dict(answers)).get("turns") or {}
    return turns.get("outcome") == "next" and turns.get("speaker", SPEAKER_IN_LISTS) == SPEAKER_IN_LISTS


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
    if not ("unit" in columns or "text" in columns) or not ("action" in columns or "log" in draft or "policy" in draft):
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
