"""The trial and the run. A run belongs to its study, so a reload or a colleague finds it and does not start another."""

import secrets
import threading
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import streamlit as st

from pages.widgets import actions, sign_in, studies, text, work
from seqanno_core import Scored, Scorer, SeqannoError, Snapshot, Study, Trial
from seqanno_core.silver import wording as say

_REFRESH_SECONDS = 1.0
_TRIAL = "silver/trial"


@dataclass
class _Run:
    job: work.Job[Scored]
    name: str = field(default_factory=lambda: secrets.token_hex(8))
    amendments: int | None = None
    """How many the study had when the run was first seen to have ended. After another, its outcome is old news."""


_runs: dict[tuple[Path, str], _Run] = {}
"""By the study's path and its own identity, since a deleted study's path may be used again."""
_starting = threading.Lock()


def form_key() -> str:
    """That of the switch which opens the form in a study that has silver labels."""
    return studies.own("silver/form")


def follow(study: Study, snapshot: Snapshot) -> None:
    """While the open study has a run, the page shows only that. One that did not finish is shown until the next."""
    key = study.path, snapshot.study_id
    if (run := _runs.get(key)) is None:
        return
    if not run.job.future.done():
        text.answer("A language model is scoring the notes. The scores join the study when it has finished.")
        _progress(run)
        st.stop()
    ending = run.job.future.exception()
    if isinstance(ending, CancelledError | SeqannoError):
        _show_unfinished(run, ending, len(snapshot.amendments))
        return
    with _starting:
        if _runs.get(key) is run:
            del _runs[key]
    scored = run.job.future.result()
    st.session_state[form_key()] = False
    st.session_state.pop(studies.own(_TRIAL), None)
    studies.done(f"{scored.summary} {'' if scored.entry else say.ALREADY_JOINED}".strip())


def _show_unfinished(run: _Run, ending: BaseException, amendments: int) -> None:
    if run.amendments is None:
        run.amendments = amendments
    if run.amendments != amendments:
        return
    st.session_state.setdefault(form_key(), True)
    if isinstance(ending, SeqannoError):
        text.refusal(f"The last run did not finish. {ending}")
    else:
        text.warning(f"The last run was stopped. {say.ANSWERS_KEPT}")


@sign_in.fragment(run_every=_REFRESH_SECONDS)
def _progress(run: _Run) -> None:
    job = run.job
    if job.future.done():
        st.rerun()
    bar = st.container()
    if actions.button("Stop for now", "stop scoring", run.name, disabled=job.stopped):
        job.stopped = True
    fraction, message = job.progress
    bar.progress(
        fraction, "Waiting for the last answers." if job.stopped else f"{message}. It is safe to leave this page."
    )


def offer(study: Study, snapshot: Snapshot, scorer: Scorer | None, *, primary: bool) -> None:
    """The whole run is offered once these very settings have scored some of these very notes.

    A trial holds notes, and so must not be shown again after an erasure.
    """
    kind: Any = "primary" if primary else "secondary"
    settings = scorer, snapshot.study_id, len(snapshot.amendments), snapshot.spec.reward
    tried, trial = st.session_state.get(studies.own(_TRIAL), (None, None))
    if scorer is None or tried != settings or not trial.scored:
        if tried == settings:
            text.refusal(trial.summary)
        if st.button("Try it on ten notes", type=kind, disabled=not scorer) and scorer:
            trial = work.once("trial", settings, "Trying the model", lambda: study.try_scoring(scorer))
            work.forget("trial")
            st.session_state[studies.own(_TRIAL)] = settings, trial
            st.rerun()
        return
    (text.warning if trial.adjustments or trial.scored < len(trial.answers) else text.good)(trial.summary)
    if actions.button("Score all the notes", "score", settings, type=kind):
        _start(study, snapshot, scorer)
        st.rerun()
    _show_answers(trial)


def _start(study: Study, snapshot: Snapshot, scorer: Scorer) -> None:
    """In no lane: the other pages, and an erasure, must not wait for hours."""
    key = study.path, snapshot.study_id
    with _starting:
        if key not in _runs or _runs[key].job.future.done():
            _runs[key] = _Run(work.Job("Scoring the notes", lambda: study.score(scorer)))


def _show_answers(trial: Trial) -> None:
    for row in trial.answers.itertuples():
        with st.container(gap=None):
            text.defined(*say.one_answer(row.label, row.score, row.variance, row.problem))
            text.plain(say.opening(row.note))
    with st.expander("The whole prompt"):
        text.plain(trial.prompt)
