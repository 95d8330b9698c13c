"""Opening the study that the URL names, and its one next step."""

from pathlib import Path

import streamlit as st

from pages.widgets import navigation, sign_in, text, work
from seqanno_core import SeqannoError, Snapshot, Status, Study
from seqanno_core.roles import Role
from seqanno_core.workspace import path_for

NEXT_STEP = {
    "plan": ("plan", "Plan the budget"),
    "annotate": ("annotate", "Get the labels"),
    "draw": ("annotate", "Go on to the next batch"),
    "results": ("results", "See the results"),
}
"""For each step of a study, the page that it is done on and the words on the button that leads there."""


def study_at(path: Path, role: Role = "analyst") -> Study:
    sign_in.require(role, path.stem)
    return Study(path, actor=sign_in.actor(), progress=work.report)


def open_study(role: Role = "analyst") -> tuple[Study, Status]:
    """The open study, named in the sidebar. Without one, the page ends with the way to get one."""
    key = navigation.study_key()
    if not key:
        navigation.too_early("No study is open. Open one, or try a sample.", "home", "Choose a study")
    try:
        study = study_at(path_for(key), role)
        status = work.Job("Opening the study, which may be busy with another job", study.status).watch()
    except SeqannoError as error:
        navigation.too_early(error, "home", "Choose a study")
    navigation.leave_out([] if status.compares else ["suggest"])
    with st.sidebar:
        st.divider()
        text.plain(status.name)
        if status.is_sample:
            st.badge("Simulated sample", color="orange")
    return study, status


def fitted(study: Study) -> Snapshot:
    """The study with its planning models fitted, so that what a page asks of it next is instant."""

    def fit() -> Snapshot:
        snapshot = study.snapshot()
        _ = snapshot.planner
        return snapshot

    return work.wait("Fitting the models", fit)


def next_step(status: Status) -> None:
    navigation.onward(*NEXT_STEP[status.step])


def own(name: str) -> str:
    """A key for a widget or a setting that belongs to the open study alone."""
    return f"{navigation.study_key()}/{name}"


def file_name(suffix: str) -> str:
    return f"{navigation.study_key()}-{suffix}"


def done(confirmation: str, place: str = "top") -> None:
    """After a write: draw the page afresh, with a confirmation at its top or at another `place`."""
    text.flash(confirmation, place=place)
    st.rerun()
