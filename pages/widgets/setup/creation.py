"""The last controls of a set-up: the study's name, and the button that creates it."""

from pathlib import Path

import streamlit as st

from pages.widgets import navigation, show, sign_in, text, work
from pages.widgets.forms.fields import Fields
from pages.widgets.setup.drafts import Draft, discard
from seqanno_core import Spec, Study
from seqanno_core.spec import spec_toml
from seqanno_core.workspace import reserved_path


def create_study(draft: Draft, spec: Spec, *, primary: bool) -> None:
    tables, baselines = draft.tables, draft.baselines
    usual = Path(tables[0].name).stem
    with st.container(horizontal=True, vertical_alignment="bottom"):
        draft.name = Fields(draft.key, {"name": draft.name}).words("name", "Study name", placeholder=usual)
        clicked = st.button("Create the study", type="primary" if primary else "secondary")
        show.download("Export the spec", lambda: spec_toml(spec), "spec.toml")
    if not clicked:
        return
    actor, name = sign_in.actor(), draft.name.strip() or usual

    def create() -> Study:
        with reserved_path(name) as path:
            return Study.new(path, tables, spec, name=name, baseline=baselines, actor=actor, progress=work.report)

    study = work.once("creating", (tables, baselines, spec, name), "Importing the table", create)
    discard(draft)
    text.flash("The study is created.")
    navigation.go("data", study.path.stem)
