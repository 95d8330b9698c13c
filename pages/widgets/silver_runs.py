"""The trial and the run. A run belongs to its study, so a reload or a colleague finds it and does not start another."""

import threading
from concurrent.futures import CancelledError
from typing import Any

import streamlit as st

from pages.widgets import navigation, studies, text, work
from seqanno_core import Scored, Scorer, SeqannoError, Study, Trial
from seqanno_core.report.sentences import scoring_sentences as say

_REFUSAL = "silver/refusal"
_runs: dict[str | None, work.Job[Scored]] = {}
_starting = threading.Lock()


def follow() -> None:
    """Show the open study's run, if it has one, until it ends."""
    key = navigation.study_key()
    if (job := _runs.get(key)) is None:
        if refused := st.session_state.pop(_REFUSAL, None):
            text.refusal(refused)
        return
    text.answer("A language model is scoring the notes. The scores join the study when it has finished.")
    st.button("Stop for now", on_click=setattr, args=(job, "stopped", True), disabled=job.stopped)
    try:
        run = job.watch()
        text.flash(f"{run.summary} {'' if run.entry else say.ALREADY_JOINED}".strip())
    except CancelledError:
        text.flash(f"Stopped. {say.ANSWERS_KEPT}")
    except SeqannoError as refusal:
        st.session_state[_REFUSAL] = str(refusal)
    except Exception:
        _forget(key, job)
        raise
    _forget(key, job)
    st.rerun()


def offer(study: Study, scorer: Scorer | None, *, primary: bool) -> None:
    """The whole run is offered once these very settings have been tried."""
    kind: Any = "primary" if primary else "secondary"
    tried, trial = st.session_state.get(studies.own("silver/trial"), (None, None))
    if scorer is None or tried != scorer:
        if st.button("Try it on ten notes", type=kind, disabled=not scorer) and scorer:
            trial = work.once("trial", (study.path, scorer), "Trying the model", lambda: study.try_scoring(scorer))
            work.forget("trial")
            st.session_state[studies.own("silver/trial")] = scorer, trial
            st.rerun()
        return
    (text.warning if trial.answers["problem"].notna().any() else text.good)(trial.summary)
    st.button("Score all the notes", type=kind, on_click=_start, args=(navigation.study_key(), study, scorer))
    _show_answers(trial)


def _start(key: str | None, study: Study, scorer: Scorer) -> None:
    """In no lane: the other pages must not wait for hours."""
    with _starting:
        if key not in _runs:
            _runs[key] = work.Job("Scoring the notes", lambda: study.score(scorer))
    st.session_state.pop(f"{key}/silver/trial", None)


def _forget(key: str | None, job: work.Job[Scored]) -> None:
    with _starting:
        if _runs.get(key) is job:
            del _runs[key]


def _show_answers(trial: Trial) -> None:
    for row in trial.answers.itertuples():
        with st.container(gap=None):
            text.defined(*say.one_answer(row.label, row.score, row.variance, row.problem))
            text.verbatim(say.opening(row.note))
    with st.expander("The whole prompt"):
        text.verbatim(trial.prompt)
