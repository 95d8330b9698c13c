"""Sign-in: who may see the dashboard, what they may do, and whose name goes into the history."""

import logging
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, NamedTuple, NoReturn, ParamSpec, TypeVar
from urllib.parse import parse_qs, unquote

import streamlit as st

from pages.widgets import text
from seqanno_core import SeqannoError
from seqanno_core.access import (
    AllowList,
    SignIns,
    admits,
    allow_list,
    email_warning,
    names_in,
    require_protection,
    rights_of,
    subject_of,
)
from seqanno_core.roles import WITHOUT_SIGN_IN, Rights, Role

P = ParamSpec("P")
T = TypeVar("T")
FAILED = (
    "Sign-in did not succeed: it was cancelled, or the sign-in service refused it. Try again. If it fails again, ask "
    "whoever runs this dashboard, whose terminal has the reason."
)
EXPIRED = (
    "Your sign-in has expired. Sign in again in this tab: a label that you have just given is then saved, and any "
    "other last step needs repeating."
)
SIGNED_OUT = "You signed out in another tab or browser."

_sign_ins = SignIns()


def require_sign_in() -> None:
    """Stop the page unless it is served on loopback only, or the visitor is signed in and on the allow-list."""
    require_protection(st.get_option)
    # A proxy in front of a loopback address shows in the host names; none listed means any.
    hosts = [st.get_option("server.address") or "*", *(st.get_option("server.allowedHosts") or ["*"])]
    allowed = allow_list(_secrets(), hosts)
    if not allowed:
        return
    _warn_once(allowed)
    claims = st.user.to_dict()
    if not _sign_ins.holds(claims):
        _ask_to_sign_in(claims)
    st.session_state["was signed in"] = True
    if not admits(allowed, claims):
        issuer, subject = subject_of(claims)
        st.title("seqanno")
        text.refusal(f"{actor()} has no access. Ask whoever runs this dashboard to add you, and send them these lines.")
        st.code(f"Issuer: {issuer}\nSubject: {subject}", language=None)
        st.button("Sign out", type="primary", on_click=sign_out)
        watch()
        st.stop()


def _ask_to_sign_in(claims: dict[str, Any]) -> NoReturn:
    st.title("seqanno")
    text.answer("Sign in to see your program's studies.")
    if latest() and "was signed in" not in st.session_state:
        text.refusal(FAILED)
    elif claims.get("is_logged_in"):
        text.warning(SIGNED_OUT if _sign_ins.signed_out(claims) else EXPIRED)
    st.button("Sign in", key=BUTTON_KEY, type="primary", on_click=st.login)
    watch()
    st.stop()


def sign_out() -> None:
    _sign_ins.sign_out(st.user.to_dict())
    st.logout()


def signed_out_elsewhere() -> bool:
    return bool(st.user.get("is_logged_in")) and _sign_ins.signed_out(st.user.to_dict())


def fragment(run_every: float | str | None = None) -> Callable[[Callable[P, None]], Callable[P, None]]:
    """In place of `st.fragment`, whose reruns skip app.py: once the sign-in has ended, the whole page runs instead."""

    def decorate(part: Callable[P, None]) -> Callable[P, None]:
        @wraps(part)
        def checked(*args: P.args, **kwargs: P.kwargs) -> None:
            if not _still_holds()():
                st.rerun()
            part(*args, **kwargs)

        return st.fragment(checked, run_every=run_every)

    return decorate


def callback(act: Callable[[], None]) -> Callable[[], None]:
    """For a callback that uses a study. It runs before app.py, and must do nothing once the sign-in has ended."""
    holds = _still_holds()
    return lambda: act() if holds() else None


def deferred(make: Callable[[], T]) -> Callable[[], T]:
    """For a download that is made on request, when no page runs at all."""
    holds = _still_holds()

    def checked() -> T:
        if not holds():
            raise SeqannoError("The sign-in has ended, so the file was not made.")
        return make()

    return checked


def _still_holds() -> Callable[[], bool]:
    """A check of this visitor's sign-in that any thread can make later."""
    claims, needed = st.user.to_dict(), _is_set_up(_secrets())
    return lambda: not needed or _sign_ins.holds(claims)


def rights() -> Rights:
    """What the visitor may do. Where sign-in is set up and they have not passed it or it has ended, that is nothing."""
    secrets = _secrets()
    if not _is_set_up(secrets):
        return WITHOUT_SIGN_IN
    claims = st.user.to_dict()
    return rights_of(secrets, claims) if _sign_ins.holds(claims) else Rights(())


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


# Remembering that the visitor left to sign in, and from which page.
# Streamlit brings them back to the front page in a new session, and does not say whether the provider refused. So the
# browser keeps a short-lived cookie from the click until the next page is shown.

BUTTON_KEY = "sign-in"
_COOKIE = "seqanno_signing_in"
_SECONDS_TO_SIGN_IN = 900
_WATCH_THE_BUTTON = f"""<script>
window.seqannoCameFrom ??= document.cookie.match(/{_COOKIE}=([^;]+)/)?.[1];
document.cookie = "{_COOKIE}=; path=/; max-age=0";
window.seqannoSignIn ??= (click) => {{
  if (!click.target.closest?.(".st-key-{BUTTON_KEY} button")) return;
  // After a failed attempt, the visitor is no longer on the page that they wanted.
  const here = encodeURIComponent(location.pathname + location.search);
  const address = location.search ? here : (window.seqannoCameFrom ?? here);
  document.cookie = `{_COOKIE}=${{address}}; path=/; max-age={_SECONDS_TO_SIGN_IN}; samesite=lax`;
}};
document.addEventListener("click", window.seqannoSignIn, true);
</script>"""


class Attempt(NamedTuple):
    """Where the visitor was. Anyone may have written it."""

    page: str
    study: str | None


def watch() -> None:
    """Forget the last attempt in the browser, and note the next."""
    st.html(_WATCH_THE_BUTTON, unsafe_allow_javascript=True)


def latest() -> Attempt | None:
    """The attempt from which this session began, if it began from one."""
    written = st.context.cookies.get(_COOKIE)
    if not (isinstance(written, str) and written):
        return None
    path, _, query = unquote(written).partition("?")
    return Attempt(path.rpartition("/")[2], parse_qs(query).get("study", [None])[0])
