"""Home's parts: a study's row with backup and delete, the samples, and restoring a backup."""

from pathlib import Path

import streamlit as st

from pages.widgets import actions, navigation, show, sign_in, studies, text, uploads, work
from pages.widgets.data import amending
from seqanno_core import SAMPLES, Study
from seqanno_core.phrases import count
from seqanno_core.workspace import Entry, list_studies, reserved_path

_SAMPLES_IN_A_ROW = 3


def study_row(entry: Entry, primary: bool) -> None:
    status = entry.status
    if entry.busy:
        _busy_row(entry)
        return
    if status and not sign_in.rights().acts_as("analyst", entry.key):
        _queue_row(entry, status.name, primary)
        return
    with st.container(border=True, horizontal=True, vertical_alignment="center", key=f"study-{entry.key}"):
        with st.container(gap=None):
            if status is None:
                text.refusal(str(entry.problem))
                return
            text.plain(status.name)
            text.aside(
                f"{'Simulated · ' if status.is_sample else ''}{status.size} · "
                f"{count(status.returned, 'label')} back · {status.outstanding:,} outstanding · {entry.path.name}"
            )
        page, label = studies.NEXT_STEP[status.step]
        if st.button(label, key=f"next/{entry.key}", type="primary" if primary else "secondary"):
            navigation.go(page, entry.key)
        if not status.is_sample and st.button("Next export", key=f"export/{entry.key}", icon=":material/upload:"):
            st.session_state[amending.AWAITING_EXPORT] = None if _awaits_export(entry) else entry.key
            navigation.go("home", entry.key)
        if sign_in.rights().acts_as("manager", entry.key):
            with st.popover("Back up or delete", key=f"manage/{entry.key}"), text.refusals():
                _manage(entry, status.name)
    if _awaits_export(entry):
        with st.container(border=True, key=f"export-{entry.key}"), text.refusals():
            study = studies.study_at(entry.path)
            amending.next_export(study, work.wait("Reading the study", study.snapshot))


def _awaits_export(entry: Entry) -> bool:
    """Only the study that the address names can, since a button that writes belongs to that one."""
    return entry.key == navigation.study_key() == st.session_state.get(amending.AWAITING_EXPORT)


def _queue_row(entry: Entry, name: str, primary: bool) -> None:
    """All that an annotator is told of a study."""
    with st.container(border=True, horizontal=True, vertical_alignment="center", key=f"study-{entry.key}"):
        with st.container():
            text.plain(name)
        if st.button("Go to your queue", key=f"next/{entry.key}", type="primary" if primary else "secondary"):
            navigation.go("label", entry.key)


def _busy_row(entry: Entry) -> None:
    with st.container(border=True, horizontal=True, vertical_alignment="center", key=f"study-{entry.key}"):
        st.badge("Busy", color="orange")
        with st.container():
            text.plain(str(entry.problem))
        st.button("Check again", key=f"again/{entry.key}", icon=":material/refresh:")


def _manage(entry: Entry, name: str) -> None:
    study = studies.study_at(entry.path, "manager")
    text.aside("A backup holds the whole study, client notes included. Keep it as safe as your case files.")
    show.download("Download a backup", study.backup_bytes, f"{entry.key}-backup.duckdb", key=f"backup/{entry.key}")
    sure = st.checkbox("Delete this study and its labels for good", key=f"sure/{entry.key}/{entry.study_id}")
    clicked = actions.button(
        "Delete", f"delete/{entry.key}", entry.latest_hash, disabled=not sure, icon=":material/delete:"
    )

    def latest_hash() -> str:
        return "".join(study.history()["hash"].tail(1))

    if clicked and sure:
        actions.save(study, "Deleting the study", study.delete, seen=entry.latest_hash, look=latest_hash)
        text.flash(f"Deleted “{name}”.")
        navigation.go("home", None if navigation.study_key() == entry.key else navigation.study_key())


def samples(primary: bool) -> None:
    for index, (name, sample) in enumerate(SAMPLES.items()):
        if index % _SAMPLES_IN_A_ROW == 0:
            row = st.columns(_SAMPLES_IN_A_ROW)
        with row[index % _SAMPLES_IN_A_ROW].container(border=True, height="stretch", vertical_alignment="distribute"):
            with st.container(gap="xsmall"):
                st.markdown(f"**{sample.title}**")
                text.aside(sample.description)
            first = primary and index == 0
            if st.button("Open this sample", key=f"sample-{name}", type="primary" if first else "secondary"):
                navigation.go("uncertainty", _open_sample(name))


def _open_sample(name: str) -> str:
    """The key of a fresh copy of the sample. One that nobody has touched is used again, so a double click makes one."""
    actor, title = sign_in.actor(), SAMPLES[name].title

    def create() -> str:
        for entry in list_studies():
            if entry.status and entry.status.sample_name == name and entry.status.revision == 1:
                return entry.key
        with reserved_path(title) as path:
            Study.from_sample(path, name, actor=actor, progress=work.report)
        return path.stem

    return work.Job("Simulating the sample", create, f"/sample/{name}").watch()


def restore() -> None:
    backup = uploads.uploader("Backup file", "backup", ["duckdb"])
    if backup and actions.button("Restore as a new study", "restore", (backup.name, hash(backup.content))):
        actor, name = sign_in.actor(), Path(backup.name).stem.removesuffix("-backup")

        def create() -> Study:
            with reserved_path(name) as path:
                return Study.restore(backup, path, actor=actor)

        study = work.once("restoring", backup, "Restoring", create)
        uploads.clear("backup")
        work.forget("restoring")
        text.flash("Restored the backup as a new study.")
        navigation.go("home", study.path.stem)
