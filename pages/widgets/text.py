"""Sentences on a page. Markdown would fetch an image named in a user's text, so all such text is shown from here."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from pathlib import Path

import streamlit as st

from seqanno_core import SeqannoError
from seqanno_core.report.page_wording import for_a_page


def apply_style() -> None:
    st.html(Path(__file__).with_name("style.css"))


def answer(sentence: str) -> None:
    """The page's answer, large enough for a projector."""
    _show("answer", sentence)


def headline(sentence: str) -> None:
    """A second figure that the room should see, as large as the answer."""
    _show("box headline", sentence)


def defined(term: str, definition: str) -> None:
    st.html(f'<div class="seqanno plain" role="paragraph"><b>{escape(term)}.</b> {escape(definition)}</div>')


def subheading(title: str) -> None:
    """In place of `st.subheader`, for a title that holds a user's words."""
    st.html(f'<div class="seqanno subheading" role="heading" aria-level="2">{escape(title)}</div>')


def plain(sentence: str) -> None:
    _show("plain", sentence)


def verbatim(note: str) -> None:
    """A user's text alone, of which no phrase is reworded."""
    st.html(f'<div class="seqanno plain" role="paragraph">{escape(note)}</div>')


def aside(sentence: str) -> None:
    _show("aside", sentence)


def good(sentence: str) -> None:
    _show("box good", sentence, "status")


def warning(sentence: str) -> None:
    _show("box warning", sentence, "status")


def refusal(sentence: str) -> None:
    _show("box refusal", sentence, "alert")


@contextmanager
def refusals() -> Iterator[None]:
    """Show a refusal in place of the rest of the block."""
    try:
        yield
    except SeqannoError as error:
        refusal(str(error))


def flash(sentence: str, show: Callable[[str], None] = good, place: str = "top") -> None:
    """Keep a confirmation for the next page that is drawn. Far down a page, name a `place` that is in sight."""
    st.session_state[f"flash/{place}"] = sentence, show


def show_flash(place: str = "top") -> None:
    with st.container():  # always there, so that what follows keeps its place and its state
        if kept := st.session_state.pop(f"flash/{place}", None):
            sentence, show = kept
            show(sentence)


def _show(kind: str, sentence: str, role: str = "paragraph") -> None:
    st.html(f'<div class="seqanno {kind}" role="{role}">{escape(for_a_page(sentence))}</div>')
