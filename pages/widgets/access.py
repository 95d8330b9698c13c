"""Sign-in: who may see the dashboard, and whose name goes into the history."""

import streamlit as st

from pages.widgets import text
from seqanno_core.cli.serve import allow_list


def require_sign_in() -> None:
    """Stop the page unless it is served on loopback only, or the visitor is signed in and on the allow-list."""
    secrets = st.secrets.to_dict() if st.secrets.load_if_toml_exists() else {}
    # A proxy in front of a loopback address shows in the host names; none listed means any.
    hosts = [st.get_option("server.address") or "*", *(st.get_option("server.allowedHosts") or ["*"])]
    allowed = allow_list(secrets, hosts)
    if not allowed:
        return
    if not st.user.get("is_logged_in"):
        st.title("seqanno")
        text.answer("Sign in to see your program's studies.")
        st.button("Sign in", type="primary", on_click=st.login)
        st.stop()
    unverified = str(st.user.get("email_verified")).lower() == "false"
    if unverified or str(st.user.get("email")).lower() not in allowed:
        st.title("seqanno")
        text.refusal(f"{actor()} has no access. Ask whoever runs this dashboard to add your verified e-mail address.")
        st.button("Sign out", type="primary", on_click=st.logout)
        st.stop()


def actor() -> str | None:
    """The signed-in person as the history names them; None without sign-in."""
    if not st.user.get("is_logged_in"):
        return None
    name, email = st.user.get("name"), st.user.get("email") or "no e-mail address"
    return f"{name} ({email})" if name else str(email)
