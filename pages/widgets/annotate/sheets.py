"""Sheets going out and coming back."""

from functools import partial
from typing import Any

import streamlit as st

from pages.widgets import actions, navigation, show, studies, text, uploads, work
from pages.widgets.annotate.records import headings_for
from seqanno_core import GoldPreview, Status, Study, Upload, phrases, planning

FORMATS = {"xlsx": "Excel (XLSX), with drop-downs", "csv": "CSV", "studio": "Label Studio"}
CORRECTIONS = {
    "tab": "Tab",
    "task": "Task",
    "row": "Row",
    "item": "Item",
    "unit": "Who",
    "stage": "When",
    "saved": "Saved",
    "new": "In this sheet",
}


def next_batch(study: Study, status: Status) -> None:
    if status.amended_budget:
        text.aside("The amendment needs more labels than you have budgeted for. Nothing is drawn until you agree.")
        navigation.onward("plan", "See what they cost")
        return
    snapshot = work.wait("Opening the study", study.snapshot)
    if snapshot.next_period and not snapshot.batches[["continues", "closed"]].iloc[-1].any():
        navigation.onward("plan", "Plan that period")
        return
    text.aside(planning.spending_sentence(snapshot))
    if overrun := planning.overrun_sentence(snapshot, planning.agreed_budget(snapshot)):
        text.warning(f"{overrun} To keep to the money, plan again with the measured minutes.")
    with st.container(horizontal=True, vertical_alignment="center"):
        clicked = actions.button("Draw the next batch", "next batch", budget_state(status), type="primary")
        navigation.link("plan", "Look at the updated plan first", "tune")
    if clicked:
        studies.fitted(study)  # before the study is locked, so that nobody waits for it
        drawn = actions.save(
            study,
            "Drawing the records",
            study.draw_next,
            seen=budget_state(status),
            look=lambda: budget_state(study.status()),
        )
        studies.done(drawn.summary)


def budget_state(status: Status) -> tuple[object, ...]:
    """All that decides what the next batch may cost."""
    return status.step, status.budget, status.amended_budget, status.spent, status.full_cost


def simulated_fill(study: Study, status: Status, primary: bool) -> None:
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        kind = "primary" if primary else "secondary"
        clicked = actions.button("Fill with simulated labels", "fill", budget_state(status), type=kind)
        text.aside("Samples only: the labels come from the simulation's truth, and no annotator reads anything.")
    if clicked:
        saved = work.wait("Filling the sheet", lambda: study.gold(study.simulated_sheet()))
        studies.done(f"Filled in {saved.new:,} simulated labels.")


def send(study: Study, status: Status, primary: bool) -> None:
    if not status.outstanding:
        text.aside("Nothing is waiting for a label.")
        return
    kind: Any = st.radio("Format", list(FORMATS), format_func=FORMATS.__getitem__, horizontal=True)
    annotator = _whose_sheet(status)
    if annotator and annotator not in status.annotators:
        text.warning(f"Nothing is waiting for {annotator} any more. Choose another sheet.")
        return
    if kind == "studio":
        _for_label_studio(study, annotator, primary)
        return
    name = studies.file_name(study.sheet_name(kind, annotator))
    show.download("Download the sheet", lambda: study.sheet_bytes(kind, annotator), name, primary=primary)
    items = phrases.count(status.annotators[annotator] if annotator else status.outstanding, "item")
    text.aside(
        f"It has {items}. Annotators fill in the gold column. A blank means not yet labelled; “cannot tell” is an "
        "answer too."
    )


def _whose_sheet(status: Status) -> str | None:
    """None for everyone's."""
    if not status.annotators and not st.session_state.get(actions.field("whose sheet")):
        return None
    sheets = {name: name for name in status.annotators} | {"": "Everyone, in one sheet"}
    shared_out = sum(status.annotators.values()) == status.outstanding
    return actions.choose("Whose sheet", "whose sheet", sheets, next(iter(sheets)) if shared_out else "") or None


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


def receive(study: Study, status: Status) -> None:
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
        confirmed, seen = False, _at_stake(sheet, preview)
        if corrections := len(preview.corrections):
            headings = {column: CORRECTIONS[column] for column in preview.corrections}
            show.table(preview.corrections, headings_for(status, headings))
            confirmed = st.checkbox(
                f"Replace the saved labels ({corrections:,}), and record that in the history",
                key=f"confirm/{actions.digest(seen)}",
            )
        unconfirmed = bool(corrections) and not confirmed
        if actions.button("Save these labels", "save sheet", seen, type="primary", disabled=unconfirmed):
            saved = actions.save(
                study,
                "Saving",
                lambda: study.gold(sheet, confirm_corrections=confirmed, options=options),
                seen=seen,
                look=lambda: _at_stake(sheet, study.preview_gold(sheet, options=options)),
            )
            uploads.clear(key)
            st.session_state[f"{key}/warnings"] = saved.warnings
            studies.done(saved.summary)


def _at_stake(sheet: Upload, preview: GoldPreview) -> tuple[object, ...]:
    """The saved labels that a sheet would replace, and how many of its own would come too late to count."""
    return hash(sheet.content), preview.corrections, preview.set_aside
