"""The Silver page: the silver labels that a study has, choosing a model, and the trial and the run."""

import secrets
import threading
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import streamlit as st

from pages.widgets import actions, show, sign_in, studies, text, work
from seqanno_core import Scored, Scorer, SeqannoError, Snapshot, Spec, Study, Trial, scoring
from seqanno_core.report.figures.audit_charts import score_spread
from seqanno_core.scoring import Destination, Server
from seqanno_core.silver import wording as say

# What silver labels a study has, where they came from and what they are worth.


def standing(study: Study, snapshot: Snapshot) -> None:
    names, data = snapshot.panel.names.silver, snapshot.problem.data
    if not names:
        text.answer(say.NO_SILVER_YET)
        return
    covered = (~np.isnan(data.silver)).any(-1) & data.open
    text.answer(say.standing(names, int(covered.sum()), int(data.open.sum())))
    if late := snapshot.late_silver:
        text.warning(f"{late.cause} {late.advice}")
    if sentence := work.wait("Weighing the silver labels", lambda: scoring.worth_sentence(snapshot)):
        text.plain(sentence)
    for origin in scoring.present_origins(snapshot.history, snapshot.spec):
        text.aside(origin.sentence)
        if problems := scoring.blanks_of(snapshot.history, origin):
            text.aside(say.left_blank(origin.column, problems))


def spread(snapshot: Snapshot) -> None:
    data = snapshot.problem.data
    if np.isnan(data.silver).all():
        return
    show.chart(score_spread(dict(zip(snapshot.panel.names.silver, data.silver[data.present].T, strict=True))), "spread")


# Choosing a model server, a model and a prompt. An address and a key last only as long as the browser tab.

NONE_OFFERED = "No model server is set up for this dashboard. Ask whoever runs it to add one."
MAY_NOT_LEAVE = "Whoever runs this dashboard has not allowed that. Choose a model that runs here."
_ADDRESS_HELP = (
    "A model server, such as Ollama, llama.cpp or vLLM, runs the model on your own computer. Ollama's address is "
    "usually http://127.0.0.1:11434/v1."
)
_KEPT: dict[str, Any] = {"persist_state": "session"}


def ask_scorer(spec: Spec) -> Scorer | None:
    """None until all is given, consent included."""
    secrets = st.secrets.to_dict() if st.secrets.load_if_toml_exists() else {}
    where, which = st.columns(2)
    options = st.expander("Prompt and options")
    with where:
        own = scoring.visitors_set_addresses(secrets)
        server = _own_server(options) if own else _offered_server(scoring.offered_servers(secrets))
    if server is None:
        return None
    destination = Destination.of(server.url)
    with which:
        model = _model(server)
    with options:
        settings = _settings(spec)
    if not model:
        return None
    departure = destination.departure(model)
    if departure and not _consented(departure, server):
        return None
    if not departure:
        text.aside("Only the text of each note is sent, to a server on the computer that runs this dashboard.")
    return Scorer(server.url, model, key=server.key, allow_remote=bool(departure), **settings)


def _own_server(options: Any) -> Server | None:
    url = st.text_input("Model server's address", key="silver/url", **_KEPT).strip()
    if not url:
        text.aside(_ADDRESS_HELP)
    # Under a widget of its own for each address, so that one server's key never goes to the next.
    key = options.text_input(
        "The server's key, if it wants one", type="password", key=f"silver/key/{url}", autocomplete="off", **_KEPT
    )
    return Server(url, key, allow_remote=True) if url else None


def _offered_server(offered: list[Server]) -> Server | None:
    if not offered:
        text.warning(NONE_OFFERED)
        return None
    place = st.selectbox("Model server", range(len(offered)), format_func=lambda place: offered[place].url)
    return offered[place]


def _model(server: Server) -> str:
    if server.models:
        return st.selectbox("Model", server.models, key=f"silver/offered model/{server.url}", **_KEPT)
    key = f"silver/model/{server.url}"
    if listed := _listed(server):
        typed = st.selectbox("Model", listed, accept_new_options=True, key=f"{key}/listed", **_KEPT)
    else:
        typed = st.text_input("Model", key=key, **_KEPT)
    return (typed or "").strip()


def _listed(server: Server) -> list[str]:
    """Another computer is not contacted before there is consent, even for this."""
    if not Destination.of(server.url).is_loopback:
        return []
    try:
        return work.once("models", server, "Asking for the models", lambda: scoring.list_models(server.url, server.key))
    except SeqannoError as refusal:
        text.aside(f"No list of models came back, so type a model's name. {text.worded(refusal)}")
        return []


def _settings(spec: Spec) -> dict[str, Any]:
    guide = st.text_area(
        "What the model is told",
        spec.annotation.guide,
        key=studies.own(f"silver/guide/{hash(spec.annotation.guide)}"),
        help="The coding guide, unless you change it here. Other words give another column, and leave the guide alone.",
        **_KEPT,
    )
    with st.container(horizontal=True):
        parallel = st.number_input("Requests at once", 1, scoring.MOST_PARALLEL, 4, key="silver/parallel", **_KEPT)
        timeout = st.number_input("Seconds to wait for an answer", 1, None, 120, key="silver/timeout", **_KEPT)
    return {"guide": guide, "parallel": parallel, "timeout": timeout}


def _consented(departure: str, server: Server) -> bool:
    """Consent is to one sentence, for one study: another host or cloud model needs it anew."""
    if not server.allow_remote:
        text.refusal(f"{departure} {MAY_NOT_LEAVE}")
        return False
    text.warning(departure)
    return st.checkbox("I understand that the notes will leave, and they may", key=studies.own(f"consent/{departure}"))


# The trial and the run. A run belongs to its study, so a reload or a colleague finds it and does not start another.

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
    """The whole run is offered once these very settings have been tried on these very notes.

    A trial holds notes, and so must not be shown again after an erasure.
    """
    kind: Any = "primary" if primary else "secondary"
    settings = scorer, snapshot.study_id, len(snapshot.amendments), snapshot.spec.reward
    tried, trial = st.session_state.get(studies.own(_TRIAL), (None, None))
    if scorer is None or tried != settings:
        if st.button("Try it on ten notes", type=kind, disabled=not scorer) and scorer:
            trial = work.once("trial", settings, "Trying the model", lambda: study.try_scoring(scorer))
            work.forget("trial")
            st.session_state[studies.own(_TRIAL)] = settings, trial
            st.rerun()
        return
    (text.warning if trial.answers["problem"].notna().any() else text.good)(trial.summary)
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
