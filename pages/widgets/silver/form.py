"""Choosing a model server, a model and a prompt. An address and a key last only as long as the browser tab."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from pages.widgets import actions, studies, text, work
from seqanno_core import Scorer, SeqannoError, scoring
from seqanno_core.scoring import Destination, Server
from seqanno_core.silver import wording as say

GUIDE = "silver/guide"
NONE_OFFERED = "No model server is set up for this dashboard. Ask whoever runs it to add one."
MAY_NOT_LEAVE = "Whoever runs this dashboard has not allowed that. Choose a model that runs here."
_ADDRESS_HELP = (
    "A model server, such as Ollama, llama.cpp or vLLM, runs the model on your own computer. Ollama's address is "
    "usually http://127.0.0.1:11434/v1."
)
_KEPT: dict[str, Any] = {"persist_state": "session"}


def ask_scorer(guide: str, examples: Sequence[str], *, improving: bool) -> Scorer | None:
    """None until all is given, consent included."""
    secrets = st.secrets.to_dict() if st.secrets.load_if_toml_exists() else {}
    where, which = st.columns(2)
    options = st.expander("Prompt and options", expanded=improving)
    with where:
        own = scoring.visitors_set_addresses(secrets)
        server = _own_server(options) if own else _offered_server(scoring.offered_servers(secrets))
    if server is None:
        return None
    destination = Destination.of(server.url)
    with which:
        model = _model(server)
    with options:
        settings = _settings(guide)
    if not model:
        return None
    departure = destination.departure(model)
    if departure and not _consented(f"{departure} {say.EXAMPLES_GO_TOO}" if examples else departure, server):
        return None
    if not departure:
        sent = "the text of each note, with the examples and their labels," if examples else "the text of each note"
        text.aside(f"Only {sent} is sent, to a server on the computer that runs this dashboard.")
    return Scorer(server.url, model, key=server.key, allow_remote=bool(departure), examples=examples, **settings)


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


def _settings(start: str) -> dict[str, Any]:
    guide = st.text_area(
        "What the model is told",
        start,
        key=f"{actions.field(GUIDE)}/{hash(start)}",
        help="The coding guide, unless you change it here. Other words give another column, and leave the guide alone.",
        **_KEPT,
    )
    with st.container(horizontal=True):
        parallel = st.number_input("Requests at once", 1, scoring.MOST_PARALLEL, 4, key="silver/parallel", **_KEPT)
        timeout = st.number_input("Seconds to wait for an answer", 1, None, 120, key="silver/timeout", **_KEPT)
    with st.container(horizontal=True):
        effort = st.selectbox(
            "Reasoning effort",
            scoring.EFFORTS,
            index=None,
            placeholder="Off, if the model allows",
            key="silver/effort",
            help="How long the model thinks before it answers. More effort takes more time, and may cost more.",
            **_KEPT,
        )
        limit = st.number_input(
            "Token limit for an answer",
            min_value=1,
            value=None,
            placeholder=f"{scoring.REASONING_TOKENS:,} if the model reasons",
            key="silver/limit",
            help="A token is about a word. The model's reasoning counts too, so raise this if answers are cut off.",
            **_KEPT,
        )
    return {"guide": guide, "parallel": parallel, "timeout": timeout, "reasoning_effort": effort, "max_tokens": limit}


def _consented(departure: str, server: Server) -> bool:
    """Consent is to one sentence, for one study: another host or cloud model needs it anew."""
    if not server.allow_remote:
        text.refusal(f"{departure} {MAY_NOT_LEAVE}")
        return False
    text.warning(departure)
    return st.checkbox("I understand that the notes will leave, and they may", key=studies.own(f"consent/{departure}"))
