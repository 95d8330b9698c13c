"""Amending the open study, with a preview first, and erasing a unit."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from pages.widgets import actions, studies, text, uploads, work
from pages.widgets.data.import_review import Remedies, show_joins
from pages.widgets.forms.fields import Fields
from pages.widgets.forms.further_form import ask_groups
from pages.widgets.forms.outcome_form import ask_scale
from pages.widgets.forms.table_form import describe_table
from seqanno_core import Amendment, SeqannoError, Snapshot, Study, Upload, scoring
from seqanno_core.guessing import ReviewError, find_joins
from seqanno_core.messages import Message
from seqanno_core.phrases import count
from seqanno_core.spec import Spec, load_spec

AS_A_FORM: dict[str, Any] = {"mode": "json", "exclude_none": True}
AWAITING_EXPORT = "study that awaits an export"
"""In the session's state: the study whose next export Home asks for."""
ONLY_NEW_ROWS = "It holds only new rows: keep the earlier ones too"
MORE_TO_PAY = (
    "Those labels cost extra: Plan will price them, and ask before drawing. The present result will change or "
    "wait for them, so if you need it, download the report on Audit first."
)


def amend(study: Study, snapshot: Snapshot) -> None:
    key, start = actions.field("amend"), snapshot.spec.model_dump(**AS_A_FORM)
    form_key = f"{key}/{actions.digest(snapshot.spec)}"  # answers about an earlier spec would undo a colleague's change
    text.plain("No label is deleted or bought twice, and sheets that are out can still come back.")
    label = "The whole export or its new rows: a later one, or the same again to change its columns or periods"
    upload = uploads.uploader(label, f"{key}/table", uploads.TABLES)
    if upload and st.checkbox("Also change the columns, the periods, the scale or how rows are read", key=f"{key}/all"):
        scores = scoring.scored_here(snapshot)  # the export lacks them, and the amendment keeps them
        described = describe_table(form_key, (upload,), start=scores.reduced(snapshot.spec).model_dump(**AS_A_FORM))
        _offer(study, snapshot, scores.restored(described.spec), described.tables, described.baselines)
    elif upload:
        _offer_as_before(study, snapshot, upload, ask_baselines=True)
    elif (spec := _rearranged(Fields(form_key, start), snapshot)) != snapshot.spec:
        _offer(study, snapshot, spec)


def next_export(study: Study, snapshot: Snapshot) -> None:
    """The short way, for Home: a file, which is read as the last one was."""
    label = "The next export, whole or only its new rows"
    if upload := uploads.uploader(label, f"{actions.field('amend')}/table", uploads.TABLES):
        _offer_as_before(study, snapshot, upload, ask_baselines="baseline" in _last_import(snapshot))
    else:
        text.aside("It is read as the last one was. You see what it would do before anything changes.")


def _last_import(snapshot: Snapshot) -> dict[str, Any]:
    return next((details for details in snapshot.history["details"][::-1] if "sources" in details), {})


def _offer_as_before(study: Study, snapshot: Snapshot, upload: Upload, ask_baselines: bool) -> None:
    """An export under the study's own spec, with only the import review's remedies on top."""
    key, label = actions.field("amend"), "Its baseline tables, if the study was made with any"
    baselines = uploads.several(label, f"{key}/same baseline") if ask_baselines else ()
    remedies, spec = _remedies_for(upload, key), snapshot.spec
    if remedies.chosen:
        spec = load_spec(remedies.applied(spec.model_dump(**AS_A_FORM)))
    _offer(study, snapshot, spec, (upload,), baselines, remedies)


def _offer(
    study: Study,
    snapshot: Snapshot,
    spec: Spec,
    tables: tuple[Upload, ...] | None = None,
    baselines: tuple[Upload, ...] = (),
    remedies: Remedies | None = None,
) -> None:
    """Show what an amendment would do, and make it on a click. Without `remedies`, a form above offers its own."""
    key = actions.field("amend")
    add_key = f"{key}/add" if remedies else f"{key}/add with the form"  # new columns usually need the whole export
    st.session_state.setdefault(add_key, remedies is not None and "added" in _last_import(snapshot))
    add = tables is not None and st.checkbox(ONLY_NEW_ROWS, key=add_key)

    def preview() -> Amendment:
        return study.preview_amend(tables, spec, baseline=baselines, add=add)

    inputs = (key, snapshot.revision, tables, baselines, spec, add)
    try:
        found = work.once("amendment", inputs, "Comparing the records", preview)
    except ReviewError as refusal:
        others = _offer_to_add(refusal.findings, add_key)
        if remedies is None:
            raise ReviewError(*others) from None
        remedies.offer(others)
        return
    st.subheader("What this would do", anchor=False)
    others = _offer_to_add(found.findings, add_key)
    costly = found.set_aside or found.newly_held or found.withdrawn or found.units_gone or found.marked
    (text.warning if costly else text.good)(found.summary)
    if remedies is not None:
        with st.container(), suppress(SeqannoError):  # added rows may not stand by themselves
            show_joins(
                work.once("joins", inputs, "Joining the tables", lambda: find_joins(tables or (), spec, baselines))
            )
        remedies.offer(others)
    if found.new_labels:
        text.plain(MORE_TO_PAY)
    files = [(file.name, hash(file.content)) for file in (*(tables or ()), *baselines)]
    seen = _effect(snapshot, found)
    shown = (seen, files, spec, add)
    agreed = not found.set_aside or st.checkbox(
        f"Set {count(found.set_aside, 'label')} aside, to count no longer", key=f"{key}/sure/{actions.digest(shown)}"
    )

    def look() -> object:
        now = study.snapshot()
        return _effect(now, found if now.revision == snapshot.revision else preview())

    if actions.button("Amend the study", "amend", shown, disabled=not agreed) and agreed:
        write = partial(study.amend, tables, spec, baseline=baselines, add=add)
        done = actions.save(study, "Amending the study", write, seen=seen, look=look)
        work.forget("table", "levels", "amendment", "joins")
        st.session_state.pop(f"{key}/remedies", None)  # it holds the export
        st.session_state.pop(AWAITING_EXPORT, None)
        actions.clear("amend")
        studies.done(f"The study is amended. {done.summary}" if done.entry else done.summary)


def _offer_to_add(findings: Sequence[Message], add_key: str) -> list[Message]:
    """Show the finding that the earlier rows are missing, with its button; returns the other findings."""
    for finding in findings:
        if finding.code == "earlier rows missing":
            text.warning(finding)
            st.button("Add it to the earlier rows", on_click=st.session_state.update, args=({add_key: True},))
    return [finding for finding in findings if finding.code != "earlier rows missing"]


def _remedies_for(upload: Upload, key: str) -> Remedies:
    """The import review's settings that were chosen for this export, each shown with a way to undo it."""
    remedies: Remedies = st.session_state.setdefault(f"{key}/remedies", Remedies(f"{key}/remedies"))
    remedies.move_to(upload)
    remedies.show_chosen()
    return remedies


def _effect(snapshot: Snapshot, found: Amendment) -> object:
    """What a preview promises. A label that has come in since, and is carried over, makes no difference to that."""
    unmoved = replace(found, carried=found.carried + found.outstanding, outstanding=0, summary="")
    return snapshot.study_id, len(snapshot.amendments), snapshot.spec, unmoved


def erase(study: Study, snapshot: Snapshot) -> None:
    key = actions.field("erase")
    text.plain(
        "This removes someone who has withdrawn, with their notes and labels, and cannot be undone. Backups and sheets "
        "that you have already made still hold them."
    )
    unit = st.text_input("Their identifier, as a sheet shows it", key=f"{key}/unit", autocomplete="off").strip()
    sure = st.checkbox("I understand that this is for good", key=f"{key}/{hash(unit)}/sure")
    if actions.button("Erase them", "erase", (snapshot.study_id, unit), disabled=not (unit and sure)) and sure:
        write, look = partial(study.erase, unit), lambda: study.snapshot().study_id
        done = actions.save(study, "Erasing", write, seen=snapshot.study_id, look=look)
        actions.clear("erase")
        if not done.units:  # the study went with its last unit
            studies.done(done.summary)
        text.flash(done.summary, text.warning if done.warnings else text.good, "erase")
        st.rerun()
    text.show_flash("erase")


def _rearranged(form: Fields, snapshot: Snapshot) -> Spec:
    """What can change without the table."""
    text.aside(
        "Without the export you can drop a column or give results by it, correct the scale, or follow less time."
    )
    form.keep(*form.start)
    columns, reward = form.section("columns"), form.section("reward")
    columns.keep(*set(columns.start) - {"state", "groups"})
    reward.keep("name", "terminal", "spread", "lasting", "better")
    state = columns.several("state", "Known before the action", [])
    spec_columns = snapshot.spec.columns
    if not ask_groups(columns, [*spec_columns.state, *spec_columns.cluster_parts]):
        form.values.pop("aim", None)
    ask_scale(reward)
    stages = len(snapshot.panel.names.stages)
    kept = st.number_input("Periods to follow", 1, stages, stages, **form.widget("stages kept")) if stages > 1 else 1
    spec: dict[str, Any] = form.values | {
        "known_before": [name for name in snapshot.spec.known_before if name in state]
    }
    if "log" in spec:
        intake = [name for name in spec["log"]["intake"] if name in state]
        spec["log"] = spec["log"] | {"intake": intake} | ({"windows": kept} if kept < stages else {})
    elif kept < stages:
        spec["keep_stages"] = kept
    return load_spec(spec)
