"""The Data page without a study: the steps of a set-up, or all its options on one page."""

from collections.abc import Callable
from copy import deepcopy

import streamlit as st

from pages.widgets import text, uploads, work
from pages.widgets.forms.table_form import describe_table, forget_progress, progress_of
from pages.widgets.setup import drafts, first_steps, last_step, meaning_steps, row_steps
from pages.widgets.setup.drafts import Draft
from pages.widgets.setup.last_step import create_study
from seqanno_core import phrases

STEPS: dict[str, Callable[[Draft], bool]] = {
    "What do you want to know?": first_steps.ask_question,
    "Which file holds your records?": first_steps.ask_files,
    "What does each row mean?": row_steps.ask_rows,
    "How is time counted?": row_steps.ask_periods,
    "What is the outcome called, and how is it scored?": meaning_steps.ask_outcome,
    "What did staff know when they chose?": meaning_steps.ask_known,
    "What would you do differently?": meaning_steps.ask_change,
    "Can your records answer it?": last_step.check_and_create,
}
"""Each shows its questions, and returns whether they are answered well enough to go on."""
_DESCRIBING_STEPS = [
    *list(STEPS.items())[:5],
    ("For whom do you want to know it?", meaning_steps.ask_split),
    *list(STEPS.items())[-1:],
]


def new_study() -> None:
    draft = drafts.current()
    if draft.one_page:
        _one_page(draft)
    else:
        _step(draft)


def leave_form() -> None:
    work.forget("table", "guess", "levels", "hindsight", "outlook", "nearer", "creating")
    forget_progress()


def _step(draft: Draft) -> None:
    steps = _DESCRIBING_STEPS if draft.describes else list(STEPS.items())
    place = draft.step % len(steps)
    title, ask = steps[place]
    last, answered = place == len(steps) - 1, False
    st.progress((place + 1) / len(steps), f"Step {place + 1} of {len(steps)}")
    (text.subheading if last else text.answer)(title)
    with st.container(), text.refusals():
        answered = ask(draft)
    # The step has been read by now. A button's callback would run first, and lose what was typed just before the click.
    key = draft.key  # so that a double click moves one step
    with st.container(horizontal=True, vertical_alignment="center"):
        if place and st.button("Back", f"{key}/back"):
            draft.go(place - 1)
        if not last and st.button("Next", f"{key}/next", type="primary", disabled=not answered) and answered:
            draft.go(place + 1)
        if st.button("Show every option on one page", type="tertiary"):
            _switch(draft, True)
        if draft.tables:
            st.button("Discard this draft", type="tertiary", on_click=_discard, args=(draft,))
    if draft.key != key:
        st.rerun()


def _one_page(draft: Draft) -> None:
    text.answer("Describe your records in the three parts below, then create the study.")
    switch = st.container()
    _whole_form(draft)
    if switch.button("Go step by step instead", type="tertiary"):
        _switch(draft, False)
        st.rerun()


def _whole_form(draft: Draft) -> None:
    key = draft.key
    tables, baselines = draft.earlier_files(f"{key}/table")
    upload = uploads.uploader("Table or log of notes", f"{key}/table", uploads.TABLES)
    if upload is None and not draft.tables:
        leave_form()
        first_steps.templates()
        return
    tables = (upload or draft.tables[0], *tables[1:])
    first_steps.offer_to_leave_out(draft, [*tables[1:], *baselines])
    start, progress = draft.form().start, progress_of(key, draft.remedies)
    form = st.container()
    with st.container(key="dock"), text.refusals():  # stays in view at the foot of the window
        try:
            with form:
                described = describe_table(key, tables, baselines, start if "columns" in start else None)
        finally:  # a form that is not yet whole must outlast a reload too
            if progress.tables:
                draft.tables, draft.baselines = progress.tables, progress.baselines
                draft.spec = deepcopy(progress.answers)
        if described.findings:
            text.warning(f"The import review has {phrases.count(described.findings, 'finding')}, below step 2.")
        create_study(draft, described.spec, primary=True)


def _switch(draft: Draft, one_page: bool) -> None:
    draft.one_page = one_page
    draft.go(first_steps.LAST_STEP if {"policy", "reward"} <= set(draft.spec) else min(draft.step, 1))


def _discard(draft: Draft) -> None:
    drafts.discard(draft)
    leave_form()
