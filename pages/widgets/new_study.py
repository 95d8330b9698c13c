"""The Data page without a study: upload a table, describe it, and create the study."""

from pathlib import Path

import streamlit as st

from pages.widgets import navigation, show, sign_in, text, uploads, work
from pages.widgets.forms.table_form import Described, describe_table
from seqanno_core import Study
from seqanno_core.installation import app_folder
from seqanno_core.report.sentences import phrases
from seqanno_core.spec import spec_toml
from seqanno_core.workspace import reserved_path

TEMPLATES = {
    "template.csv": "Table by stage",
    "template.toml": "Its spec",
    "log_template.csv": "Log of notes",
    "log_baseline.csv": "Its baseline table",
    "log_template.toml": "The log's spec",
}


def new_study() -> None:
    if uploads.is_filled("table"):
        text.answer("Check that the table is read as you meant, in the three steps below, then create the study.")
    else:
        text.answer("Upload your records. Only the columns that you choose are stored, on this dashboard's computer.")
    upload = uploads.uploader("Table or log of notes", "table", uploads.TABLES)
    if upload is None:
        leave_form()
        _templates()
        return
    form = st.container()
    with st.container(key="dock"), text.refusals():  # stays in view at the foot of the window
        with form:
            described = describe_table("new", upload)
        _create(described)


def leave_form() -> None:
    work.forget("table", "levels", "creating")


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
    upload, spec = described.tables[0], described.spec
    if described.findings:
        text.warning(f"The import review has {phrases.count(described.findings, 'finding')}, below step 2.")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.text_input("Study name", placeholder=Path(upload.name).stem).strip() or Path(upload.name).stem
        clicked = st.button("Create the study", type="primary")
        show.download("Export the spec", lambda: spec_toml(spec), "spec.toml")
    if not clicked:
        return
    actor, tables, baseline = sign_in.actor(), described.tables, described.baselines

    def create() -> Study:
        with reserved_path(name) as path:
            return Study.new(path, tables, spec, name=name, baseline=baseline, actor=actor, progress=work.report)

    study = work.once("creating", (described, name), "Importing the table", create)
    text.flash("The study is created.")
    navigation.go("data", study.path.stem)
