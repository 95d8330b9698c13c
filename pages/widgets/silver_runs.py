"""The trial and the run. A run belongs to its study, so a reload or a colleague finds it and does not start another."""

import threading
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

import streamlit as st

from pages.widgets import studies, text, work
from seqanno_core import Scored, Scorer, Snapshot, Study, Trial
from seqanno_core.report.sentences import scoring_sentences as say

_REFRESH_SECONDS = 1.0
_runs: dict[tuple[Path, str], work.Job[Scored]] = {}
"""By the study's path and its own identity, since a deleted study's path may be used again."""
_starting = threading.Lock()


def follow(study: Study, snapshot: Snapshot) -> None:
    """While the open study has a run, the page shows only that. Afterwards it says once what came of it."""
    key = study.path, snapshot.study_id
    if (job := _runs.get(key)) is None:
        return
    if not job.future.done():
        text.answer("A language model is scoring the notes. The scores join the study when it has finished.")
        _progress(job)
        st.stop()
    with _starting:
        _runs.pop(key, None)
    with text.refusals():
        try:
            run = job.future.result()
        except CancelledError:
            studies.done(f"Stopped. {say.ANSWERS_KEPT}")
        else:
            studies.done(f"{run.summary} {'' if run.entry else say.ALREADY_JOINED}".strip())


@st.fragment(run_every=_REFRESH_SECONDS)
def _progress(job: work.Job[Scored]) -> None:
    if job.future.done():
        st.rerun()
    fraction, message = job.progress
    st.progress(
        fraction, "Waiting for the last answers." if job.stopped else f"{message}. It is safe to leave this page."
    )
    st.button("Stop for now", on_click=setattr, args=(job, "stopped", True), disabled=job.stopped)


def offer(study: Study, snapshot: Snapshot, scorer: Scorer | None, *, primary: bool) -> None:
    """The whole run is offered once these very settings have been tried."""
    kind: Any = "primary" if primary else "secondary"
    tried, trial = st.session_state.get(_trial_key(snapshot), (None, None))
    if scorer is None or tried != scorer:
        if st.button("Try it on ten notes", type=kind, disabled=not scorer) and scorer:
            trial = work.once("trial", (study.path, scorer), "Trying the model", lambda: study.try_scoring(scorer))
            work.forget("trial")
            st.session_state[_trial_key(snapshot)] = scorer, trial
            st.rerun()
        return
    (text.warning if trial.answers["problem"].notna().any() else text.good)(trial.summary)
    st.button("Score all the notes", type=kind, on_click=_start, args=(study, snapshot, scorer))
    _show_answers(trial)


def _start(study: Study, snapshot: Snapshot, scorer: Scorer) -> None:
    """In no lane: the other pages must not wait for hours."""
    with _starting:
        if (study.path, snapshot.study_id) not in _runs:
            _runs[study.path, snapshot.study_id] = work.Job("Scoring the notes", lambda: study.score(scorer))
    st.session_state.pop(_trial_key(snapshot), None)


def _trial_key(snapshot: Snapshot) -> str:
    """A trial holds notes, and must not be shown again after an erasure."""
    return studies.own(f"silver/trial/{snapshot.study_id}/{len(snapshot.amendments)}")


def _show_answers(trial: Trial) -> None:
    for row in trial.answers.itertuples():
        with st.container(gap=None):
            text.defined(*say.one_answer(row.label, row.score, row.variance, row.problem))
            text.verbatim(say.opening(row.note))
    with st.expander("The whole prompt"):
        text.verbatim(trial.prompt)
