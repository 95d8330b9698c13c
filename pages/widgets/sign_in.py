"""Sign-in: who may see the dashboard, what they may do, and whose name goes into the history."""

import logging
from functools import cache
from typing import Any

import streamlit as st

from pages.widgets import text
from seqanno_core import SeqannoError
from seqanno_core.access import (
    AllowList,
    admits,
    allow_list,
    email_warning,
    names_in,
    require_protection,
    rights_of,
    subject_of,
)
from seqanno_core.roles import WITHOUT_SIGN_IN, Rights, Role


def require_sign_in() -> None:
    """Stop the page unless it is served on loopback only, or the visitor is signed in and on the allow-list."""
    require_protection(st.get_option)
    # A proxy in front of a loopback address shows in the host names; none listed means any.
    hosts = [st.get_option("server.address") or "*", *(st.get_option("server.allowedHosts") or ["*"])]
    allowed = allow_list(_secrets(), hosts)
    if not allowed:
        return
    _warn_once(allowed)
    if not st.user.get("is_logged_in"):
        st.title("seqanno")
        text.answer("Sign in to see your program's studies.")
        st.button("Sign in", type="primary", on_click=st.login)
        st.stop()
    claims = st.user.to_dict()
    if not admits(allowed, claims):
        issuer, subject = subject_of(claims)
        st.title("seqanno")
        text.refusal(f"{actor()} has no access. Ask whoever runs this dashboard to add you, and send them these lines.")
        st.code(f"Issuer: {issuer}\nSubject: {subject}", language=None)
        st.button("Sign out", type="primary", on_click=st.logout)
        st.stop()


def rights() -> Rights:
    """What the visitor may do. Where sign-in is set up and they have not passed it, that is nothing."""
    secrets = _secrets()
    if not _is_set_up(secrets):
        return WITHOUT_SIGN_IN
    return rights_of(secrets, st.user.to_dict()) if st.user.get("is_logged_in") else Rights(())


def people(study_key: str) -> list[str] | None:
    """The names under which those who may label in a study are known; None without sign-in, where any name will do."""
    secrets = _secrets()
    return names_in(secrets, study_key) if _is_set_up(secrets) else None


def require(role: Role, study: str) -> None:
    if not rights().acts_as(role, study):
        raise SeqannoError("Your role in this study does not allow that. Ask whoever runs this dashboard.")


def actor() -> str | None:
    """The signed-in person as the history names them; None without sign-in."""
    if not st.user.get("is_logged_in"):
        return None
    name, email = st.user.get("name"), st.user.get("email") or f"subject {st.user.get('sub')}"
    return f"{name} ({email})" if name else str(email)


def _is_set_up(secrets: dict[str, Any]) -> bool:
    return "auth" in secrets or "access" in secrets


def _secrets() -> dict[str, Any]:
    return st.secrets.to_dict() if st.secrets.load_if_toml_exists() else {}


@cache
def _warn_once(allowed: AllowList) -> None:
    """In the server's terminal. Under `streamlit run`, the first visit is the first time that any of our code runs."""
    if warning := email_warning(allowed):
        logging.getLogger("seqanno").warning(warning)
