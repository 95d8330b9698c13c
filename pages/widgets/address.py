"""Settings of the open study that ride in the browser's address, so that a reload keeps them and no study is written.

A link between pages names only the study, so the tab remembers the settings and each page puts them back.
"""

from collections.abc import Mapping

import streamlit as st

STUDY = "study"


def settings() -> dict[str, str]:
    """What this tab last kept for the open study; at first, what its address holds. Anyone may have typed them."""
    return st.session_state.setdefault(_key(), _in_address())


def keep(new: Mapping[str, str]) -> None:
    if new != settings():
        st.session_state[_key()] = dict(new)
        _write()


def restore(page: str) -> None:
    """Put the settings back on arriving at a page. Doing so on every run would undo the browser's Back button."""
    arrived = st.session_state.get("address of") != (page, _key())
    st.session_state["address of"] = (page, _key())
    if arrived and STUDY in st.query_params and settings() != _in_address():
        _write()


def _key() -> str:
    return f"{st.query_params.get(STUDY)}/address"


def _in_address() -> dict[str, str]:
    return {name: value for name, value in st.query_params.to_dict().items() if name != STUDY}


def _write() -> None:
    st.query_params.from_dict({STUDY: st.query_params[STUDY], **settings()})
