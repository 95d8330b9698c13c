"""Whose queue the Label page shows: the signed-in person's, or that of whoever the visitor says they are."""

import hashlib
from typing import NoReturn

import streamlit as st

from pages.widgets import actions, address, sign_in, studies, text
from seqanno_core import Study

CODE = "annotator"
"""The address holds a code for the name, so that a restart keeps the queue and a browser's history learns no name."""


def annotator(study: Study) -> str:
    """Until there is a name, the page ends with the question."""
    if signed_in := sign_in.rights().name:
        return signed_in
    name = _chosen(study) or _ask(study)
    _choose(name)
    return name


def _ask(study: Study) -> NoReturn:
    text.answer("Say who you are, and your first record appears.")
    with st.form("annotator", border=False, width=480), text.refusals():
        known = _known(study)
        picked = actions.choose("Your name", "known name", known, placeholder="Choose your name") if known else None
        asking = "Or, if it is not listed, type it" if known else "Your name"
        typed = st.text_input(asking, key=studies.own("typed name")).strip()
        if st.form_submit_button("Start labelling", type="primary"):
            desk = study.desk(
                next((name for name in known if name.casefold() == typed.casefold()), typed or picked or "")
            )
            desk.take()
            _choose(desk.annotator)
            st.rerun()
    st.stop()


def has_labelled(study: Study) -> bool:
    """Whether the visitor has answers to go back to, though nothing is outstanding."""
    name = sign_in.rights().name or _chosen(study)
    return bool(name and study.desk(name).queue().steps_back)


def offer_change() -> None:
    if not sign_in.rights().name and st.button("Label as someone else", type="tertiary", icon=":material/person:"):
        st.session_state.pop(studies.own(CODE), None)
        address.keep({name: value for name, value in address.settings().items() if name != CODE})
        st.rerun()


def _chosen(study: Study) -> str | None:
    if name := st.session_state.get(studies.own(CODE)):
        return str(name)
    return next((name for name in _known(study) if _code(name) == address.settings().get(CODE)), None)


def _choose(name: str) -> None:
    st.session_state[studies.own(CODE)] = name
    address.keep({**address.settings(), CODE: _code(name)})


def _known(study: Study) -> list[str]:
    return [name for name in study.progress_by_annotator()["annotator"] if name]


def _code(name: str) -> str:
    return hashlib.sha256(name.casefold().encode()).hexdigest()[:10]
