"""The last controls of a set-up: the study's name, and the button that creates it."""

from collections.abc import Callable
from pathlib import Path

import streamlit as st

from pages.widgets import navigation, show, sign_in, text, work
from seqanno_core import Spec, Study, Upload
from seqanno_core.spec import spec_toml
from seqanno_core.workspace import reserved_path


def create_study(
    tables: tuple[Upload, ...], baselines: tuple[Upload, ...], spec: Spec, *, primary: bool, done: Callable[[], None]
) -> None:
    usual = Path(tables[0].name).stem
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.text_input("Study name", placeholder=usual).strip() or usual
        clicked = st.button("Create the study", type="primary" if primary else "secondary")
        show.download("Export the spec", lambda: spec_toml(spec), "spec.toml")
    if not clicked:
        return
    actor = sign_in.actor()

    def create() -> Study:
        with reserved_path(name) as path:
            return Study.new(path, tables, spec, name=name, baseline=baselines, actor=actor, progress=work.report)

    study = work.once("creating", (tables, baselines, spec, name), "Importing the table", create)
    done()
    text.flash("The study is created.")
    navigation.go("data", study.path.stem)
