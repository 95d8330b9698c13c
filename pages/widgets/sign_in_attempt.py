"""Remembering that the visitor left to sign in, and from which page.

Streamlit brings them back to the front page in a new session, and does not say whether the provider refused. So the
browser keeps a short-lived cookie from the click until the next page is shown.
"""

from typing import NamedTuple
from urllib.parse import parse_qs, unquote

import streamlit as st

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
