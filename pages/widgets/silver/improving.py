"""Improving the judge: where it disagrees with the experts, choosing examples, and what each version is worth."""

from dataclasses import dataclass
from typing import Any, Self

import pandas as pd
import streamlit as st

from pages.widgets import actions, studies, text, work
from pages.widgets.silver import form
from seqanno_core import JudgeVersion, Scorer, Snapshot, Study, scoring
from seqanno_core.phrases import count
from seqanno_core.silver import wording as say

DEVELOPMENT_PART = (
    "These are from a third of the labels, the development part. The rest are kept back, to judge each version fairly."
)
_AT_A_TIME = 5
_DRAFT, _TRIED, _SHOWN = "silver/draft", "silver/version", "silver/shown"


@dataclass
class Draft:
    """The version that is being worked on. It holds the keys of its examples, and none of their notes."""

    guide: str
    """What the form starts from."""
    examples: set[str]

    @classmethod
    def of(cls, snapshot: Snapshot) -> Self:
        """It starts as the prompt that last scored the study, so that the next export gets the same judge."""
        origins = scoring.present_origins(snapshot.history, snapshot.spec)
        guide, examples = (origins[-1].guide, origins[-1].examples) if origins else (None, ())
        start = snapshot.study_id, snapshot.spec.annotation.guide, guide, examples
        if st.session_state.get(studies.own(_DRAFT), (None,))[0] != start:
            st.session_state[studies.own(_DRAFT)] = start, cls(guide or snapshot.spec.annotation.guide, set(examples))
        return st.session_state[studies.own(_DRAFT)][1]

    def go_back_to(self, version: JudgeVersion, coding_guide: str) -> None:
        self.guide, self.examples = version.guide or coding_guide, set(version.examples)
        actions.clear(form.GUIDE)

    def choose(self, item: str, wanted: bool) -> None:
        self.examples = self.examples | {item} if wanted else self.examples - {item}


def disagreements(study: Study, snapshot: Snapshot, draft: Draft) -> None:
    """Those of the version that was just tried, or else of the study's latest silver."""
    stored = work.once(
        "disagreements", (snapshot.study_id, snapshot.revision), "Reading the notes", study.disagreements
    )
    if gone := draft.examples - set(stored["item"][stored["can_be_example"]]):
        draft.examples -= gone
        text.warning(f"Left out, as no longer among the labelled records: {count(len(gone), 'example')}.")
    tried = _just_tried(snapshot)
    records, is_example = tried.disagreements if tried else stored, stored["item"].isin(draft.examples)
    st.subheader("Where the judge and the experts disagree", anchor=False)
    judge = f"Version {tried.number}" if tried else "The study's latest silver"
    text.plain(say.disagreeing(judge, int(records["differs"].sum()), records["silver"].count()))
    text.aside(DEVELOPMENT_PART)
    differing = records[records["differs"] & ~records["item"].isin(draft.examples)]
    shown = st.session_state.get(studies.own(_SHOWN), _AT_A_TIME)
    _show_records(differing.head(shown), draft)
    if len(differing) > shown:
        st.button("Show more", on_click=st.session_state.update, args=({studies.own(_SHOWN): shown + _AT_A_TIME},))
    if is_example.any():
        st.subheader("Examples that the model is shown", anchor=False)
        _show_records(stored[is_example], draft)


def _show_records(records: pd.DataFrame, draft: Draft) -> None:
    for row in records.itertuples():
        is_example = row.item in draft.examples
        with st.container(border=True, horizontal=True, vertical_alignment="center"):
            with st.container(gap=None):
                text.defined(f"Expert: {row.label}", "" if is_example else f"Judge: {row.silver:z.2f}.")
                text.plain(row.text)
            label, key = (
                "Remove" if is_example else "Use as an example",
                studies.own(f"example/{row.item}/{is_example}"),
            )
            if row.can_be_example:
                st.button(label, key=key, on_click=draft.choose, args=(row.item, not is_example))


def offer(study: Study, snapshot: Snapshot, scorer: Scorer | None, draft: Draft) -> None:
    """The button that tries a version, and all that were tried."""
    if st.button("Try this version on the labelled notes", disabled=not scorer) and scorer:
        tried = work.once("version", (study.path, scorer), "Trying the version", lambda: study.try_version(scorer))
        work.forget("version")
        st.session_state[studies.own(_TRIED)] = _notes_of(snapshot), tried
        studies.done(tried.summary, "versions")
    text.show_flash("versions")
    for version in reversed(study.versions()):
        with st.container(horizontal=True, vertical_alignment="center"):
            with st.container():
                text.defined(version.name, version.worth)
            back: dict[str, Any] = {"on_click": draft.go_back_to, "args": (version, snapshot.spec.annotation.guide)}
            st.button("Use its prompt", key=f"version/{version.number}", disabled=version.quotes_a_note, **back)


def _just_tried(snapshot: Snapshot) -> JudgeVersion | None:
    """Its disagreements hold notes and labels, and so must not be shown again after an erasure or a correction."""
    notes, tried = st.session_state.get(studies.own(_TRIED), (None, None))
    return tried if notes == _notes_of(snapshot) else None


def _notes_of(snapshot: Snapshot) -> tuple[object, ...]:
    return snapshot.study_id, len(snapshot.amendments), actions.digest(snapshot.answered[["item", "gold"]])
