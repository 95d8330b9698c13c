"""The pages, the links between them, and the open study, which lives in the URL so that a reload keeps it."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import NoReturn

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from pages.widgets import address, sign_in, text

PAGES = {
    "home": "home",
    "data": "table",
    "silver": "smart_toy",
    "uncertainty": "help",
    "plan": "tune",
    "annotate": "edit_note",
    "label": "rate_review",
    "results": "insights",
    "suggest": "lightbulb",
    "audit": "fact_check",
    "rehearse": "science",
}
"""Each page's script, with its icon."""
_NAMES = {"annotate": "Send and collect", "label": "Read and label", "suggest": "Suggest a policy"}
"""The steps that are not named after their address."""
_HEADINGS = {"home": "seqanno", "annotate": "Send and collect annotated records"}
"""A page's heading holds the word of its address, so that whoever follows an old link knows that they have arrived."""
FOR_ANNOTATORS = ("home", "label")
"""Every other page needs an analyst, so a new page is closed to annotators until it is listed here."""
_SIGN_OUT_SECONDS = 10
_A_DAY = 24 * 3600


def name_of(page: str) -> str:
    return _NAMES.get(page, page.title())


def heading_of(page: str) -> str:
    return _HEADINGS.get(page, name_of(page))


def current_page() -> st.Page:
    pages = [st.Page(_script(name), title=f"{name_of(name)} · seqanno", default=name == "home") for name in PAGES]
    return st.navigation(pages, position="hidden")


def enter(script: str) -> None:
    """Every page's first call: a deep link on a cold server skips app.py, and so its sign-in; this sends it there."""
    name = Path(script).stem
    if not st.session_state.get("admitted"):
        address.settings()  # read now, since the way through app.py drops them from the address
        st.session_state["deep_link"] = (name, study_key())
        st.switch_page("app.py")
    address.restore(name)
    st.title(heading_of(name), anchor=False)
    text.show_flash()
    if not may_open(name):
        _turn_away()


def may_open(page: str) -> bool:
    """Whether the visitor's role allows a page, with the study that the address names."""
    rights, key = sign_in.rights(), study_key()
    if page == "home":
        return True
    if key:
        return rights.acts_as("annotator" if page in FOR_ANNOTATORS else "analyst", key)
    if page == "data":  # without a study, it makes one
        return rights.starts_studies
    return page in FOR_ANNOTATORS or rights.acts_anywhere_as("analyst")


def _turn_away() -> NoReturn:
    """The words are the same whether or not the study exists."""
    if study_key() and may_open("label"):
        too_early("This page is not open to annotators, whose reading must stay blind.", "label", "Go to your queue")
    text.answer("You have no access to this. Ask whoever runs this dashboard if you need it.")
    if st.button("See your studies", type="primary"):
        go("home", None)
    st.stop()


def resume_deep_link() -> None:
    """Called by app.py once sign-in has passed: let pages run, and return to the one that was asked for."""
    attempt = None if st.session_state.get("admitted") else sign_in.latest()
    st.session_state["admitted"] = True
    if attempt and attempt.page in PAGES:
        st.session_state.setdefault("deep_link", attempt)
    if asked := st.session_state.pop("deep_link", None):
        go(*asked)


def sidebar(page: st.Page) -> None:
    slots = st.session_state["sidebar slots"] = {}
    with st.sidebar:
        for name, icon in PAGES.items():
            if not may_open(name):
                continue
            if name == "rehearse":
                st.divider()
            if name not in st.session_state.get(_left_out_key(), ()):
                slots[name] = st.empty()
                with slots[name]:
                    link(name, name_of(name), icon)
        if person := sign_in.actor():
            text.aside(f"Signed in as {person}")
            st.button("Sign out", on_click=sign_in.sign_out)
        with st.container(gap=None):  # none of these shows anything
            # Any timer makes the browser rerun the page after a restart; without one, Plan's sliders would stay dead.
            _timer(page.url_path, _A_DAY)
            if person:
                sign_in.watch()
                _timer(page.url_path, _SIGN_OUT_SECONDS, _close_on_sign_out)


def leave_out(pages: Collection[str]) -> None:
    """Take pages that do not apply to the open study off the sidebar, which is drawn before the study is read."""
    st.session_state[_left_out_key()] = pages
    for name, slot in st.session_state.get("sidebar slots", {}).items():
        if name in pages:
            slot.empty()


def _left_out_key() -> str:
    return f"{study_key()}/left out"


def _timer(page: str, seconds: float, tick: Callable[[], None] = lambda: None) -> None:
    """A timer that belongs to the page on screen, so that `go` drops it with the page's other fragments.

    Streamlit knows a fragment by its function's name. Under one name, the next page would take a late tick for its own.
    """

    def on_this_page() -> None:
        tick()

    on_this_page.__qualname__ = f"{page}/{study_key()}"
    st.fragment(on_this_page, run_every=seconds)()


def _close_on_sign_out() -> None:
    """Takes the notes off the screen of another tab. Expiry waits for the next click, so as not to interrupt typing."""
    if sign_in.signed_out_elsewhere():
        st.rerun()


def study_key() -> str | None:
    return st.query_params.get("study")


def go(page: str, key: str | None) -> None:
    """Switch to a page with the study `key` open, or none."""
    _drop_fragments()
    st.switch_page(_script(page), query_params={"study": key} if key else None)


def _drop_fragments() -> None:
    """A late click in one of this page's fragments would run after the next page is drawn, and leave it blank.

    Streamlit ignores a click in a fragment that it no longer holds, but has no public way to let go of them early.
    """
    if context := get_script_run_ctx():
        context.fragment_storage.clear()


def link(page: str, label: str, icon: str = "arrow_forward") -> None:
    key = study_key()
    st.page_link(_script(page), label=label, icon=f":material/{icon}:", query_params={"study": key} if key else None)


def onward(page: str, label: str) -> None:
    """The page's one primary button, where the next step is on another page."""
    if st.button(label, type="primary", icon=":material/arrow_forward:", icon_position="right"):
        go(page, study_key())


def too_early(missing: text.Said, page: str, label: str) -> NoReturn:
    """Say what is missing, point to where it is done, and end the page."""
    text.answer(missing)
    onward(page, label)
    st.stop()


def _script(page: str) -> str:
    return f"pages/{page}.py"
