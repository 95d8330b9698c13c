"""Sheets going out and coming back."""

from functools import partial
from typing import Any

import streamlit as st

from pages.widgets import navigation, show, studies, text, uploads, work
from seqanno_core import Status, Study

FORMATS = {"xlsx": "Excel (XLSX), with drop-downs", "csv": "CSV", "studio": "Label Studio"}
CORRECTIONS = {"tab": "Tab", "task": "Task", "row": "Row", "item": "Item", "saved": "Saved", "new": "In this sheet"}


def next_batch(study: Study, status: Status) -> None:
    if status.amended_budget:
        text.aside("The amendment needs more labels than you have budgeted for. Nothing is drawn until you agree.")
        navigation.onward("plan", "See what they cost")
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        clicked = st.button("Draw the next batch", type="primary", key=f"next-{status.revision}")
        navigation.link("plan", "Look at the updated plan first", "tune")
    if clicked:
        studies.done(work.wait("Drawing the records", lambda: study.draw_next(status.revision)).summary)


def simulated_fill(study: Study, status: Status, primary: bool) -> None:
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        kind: Any = "primary" if primary else "secondary"
        clicked = st.button("Fill with simulated labels", type=kind, key=f"fill-{status.revision}")
        text.aside("Samples only: the labels come from the simulation's truth, and no annotator reads anything.")
    if clicked:
        saved = work.wait("Filling the sheet", lambda: study.gold(study.simulated_sheet()))
        studies.done(f"Filled in {saved.new:,} simulated labels.")


def send(study: Study, status: Status, primary: bool) -> None:
    if not status.outstanding:
        text.aside("Nothing is waiting for a label.")
        return
    kind: Any = st.radio("Format", list(FORMATS), format_func=FORMATS.__getitem__, horizontal=True)
    annotator = None
    if status.annotators:
        sheets = {name: f"{name} ({items:,})" for name, items in status.annotators.items()}
        sheets[""] = f"Everyone, in one sheet ({status.outstanding:,})"
        shared_out = sum(status.annotators.values()) == status.outstanding
        first = 0 if shared_out else len(sheets) - 1
        annotator = st.selectbox("Whose sheet", list(sheets), first, sheets.__getitem__) or None
    if kind == "studio":
        _for_label_studio(study, annotator, primary)
        return
    name = studies.file_name(study.sheet_name(kind, annotator))
    show.download("Download the sheet", lambda: study.sheet_bytes(kind, annotator), name, primary=primary)
    text.aside("Annotators fill in the gold column. A blank means not yet labelled; “cannot tell” is an answer too.")


def _for_label_studio(study: Study, annotator: str | None, primary: bool) -> None:
    name = studies.file_name(study.sheet_name("csv", annotator).replace("sheet", "tasks", 1).removesuffix("csv"))
    with st.container(horizontal=True):
        tasks, config = (partial(study.label_studio_bytes, part, annotator) for part in ("tasks", "config"))
        show.download("Download the tasks", tasks, f"{name}json", primary=primary)
        show.download("Download the labelling config", config, studies.file_name("config.xml"))
    text.aside(
        "Paste the config into a new project's labelling interface, and import the tasks. Upload the project's JSON or "
        "CSV export here as you would a sheet."
    )


def has_upload() -> bool:
    return uploads.is_filled(studies.own("sheet"))


def receive(study: Study) -> None:
    """A preview of the uploaded sheet; nothing is saved until the button is pressed."""
    key = studies.own("sheet")
    sheet = uploads.uploader("Filled sheet, whole or in part", key, uploads.TABLES)
    if sheet is None:
        for warning in st.session_state.pop(f"{key}/warnings", ()):
            text.warning(warning)
        return
    preview_slot = st.container()
    options = uploads.file_options(key, dates=False)
    with preview_slot:
        preview = work.wait("Reading the sheet", lambda: study.preview_gold(sheet, options=options))
        text.plain(f"Preview: {preview.summary}")
        for warning in preview.warnings:
            text.warning(warning)
        confirmed = False
        if corrections := len(preview.corrections):
            show.table(preview.corrections, {column: CORRECTIONS[column] for column in preview.corrections})
            confirmed = st.checkbox(
                f"Replace the saved labels ({corrections:,}), and record that in the history",
                key=f"confirm/{hash(sheet.content)}",
            )
        if st.button("Save these labels", type="primary", disabled=bool(corrections) and not confirmed):
            saved = work.wait("Saving", lambda: study.gold(sheet, confirm_corrections=confirmed, options=options))
            uploads.clear(key)
            st.session_state[f"{key}/warnings"] = saved.warnings
            studies.done(saved.summary)
