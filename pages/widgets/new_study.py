"""The Data page without a study: upload a table, describe it, and create the study."""

from pathlib import Path

import streamlit as st

from pages.widgets import access, navigation, show, text, uploads, work
from pages.widgets.forms.table import Described, describe_table, forget_table
from seqanno_core.api import Study
from seqanno_core.cli.serve import app_folder
from seqanno_core.spec import spec_toml
from seqanno_core.study.library import new_path

TEMPLATES = {
    "template.csv": "Table by stage",
    "template.toml": "Its spec",
    "log_template.csv": "Log of notes",
    "log_baseline.csv": "Its baseline table",
    "log_template.toml": "The log's spec",
}


def new_study() -> None:
    if uploads.is_filled("table"):
        text.answer("Check that the table is read as you meant, then create the study at the foot of this page.")
    else:
        text.answer("Upload your records. Only the columns that you choose are stored, on this dashboard's computer.")
    upload = uploads.uploader("Table or log of notes", "table", uploads.TABLES)
    if upload is None:
        leave_form()
        _templates()
    elif described := describe_table("new", upload):
        _create(described)


def leave_form() -> None:
    forget_table()
    st.session_state.pop("creating", None)


def _templates() -> None:
    st.subheader("Not sure what it should look like?", anchor=False)
    text.plain(
        "Each row needs a client, a stage or a date, and the action taken. Add what was known before the action, "
        "the note that annotators will read, and any cheap label of the outcome. These templates are simulated."
    )
    with st.container(horizontal=True):
        for name, label in TEMPLATES.items():
            show.download(label, (app_folder() / "sample_data" / name).read_bytes, name)


def _create(described: Described) -> None:
    upload, spec = described.upload, described.spec
    st.subheader("4. Create the study", anchor=False)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.text_input("Study name", placeholder=Path(upload.name).stem).strip() or Path(upload.name).stem
        clicked = st.button("Create the study", type="primary")
        show.download("Export the spec", lambda: spec_toml(spec), "spec.toml")
    made_from, job = st.session_state.get("creating", (None, None))
    job = job if made_from == (upload, spec, name) else None
    if clicked and job is None:  # a second click waits for the first one's study
        actor = access.actor()

        def create() -> Study:
            path = new_path(name)
            return Study.new(
                path, upload, spec, name=name, baseline=described.baseline, actor=actor, progress=work.report
            )

        job = work.Job("Importing the table", create, "")
        st.session_state["creating"] = (upload, spec, name), job
    if job is not None:
        try:
            key = job.watch().path.stem
        except Exception:
            del st.session_state["creating"]
            raise
        text.flash("The study is created.")
        navigation.go("data", key)
