"""Sentences on a page. Markdown would fetch an image named in a user's text, so all such text is shown from here."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from pathlib import Path

import streamlit as st

from pages.widgets.advice import for_a_page
from seqanno_core import SeqannoError
from seqanno_core.messages import Message
from seqanno_core.workspace import refusing_lack_of_memory

Said = str | Message | SeqannoError


def apply_style() -> None:
    st.html(Path(__file__).with_name("style.css"))


def answer(sentence: Said) -> None:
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


def plain(sentence: Said) -> None:
    _show("plain", sentence)


def aside(sentence: Said) -> None:
    _show("aside", sentence)


def good(sentence: str) -> None:
    _show("box good", sentence, "status")


def warning(sentence: Said) -> None:
    _show("box warning", sentence, "status")


def refusal(sentence: Said) -> None:
    _show("box refusal", sentence, "alert")


@contextmanager
def refusals() -> Iterator[None]:
    """Show a refusal in place of the rest of the block."""
    try:
        with refusing_lack_of_memory():
            yield
    except SeqannoError as error:
        refusal(error)


def flash(sentence: str, show: Callable[[str], None] = good, place: str = "top") -> None:
    """Keep a confirmation for the next page that is drawn. Far down a page, name a `place` that is in sight."""
    st.session_state[f"flash/{place}"] = sentence, show


def show_flash(place: str = "top") -> None:
    with st.container():  # always there, so that what follows keeps its place and its state
        if kept := st.session_state.pop(f"flash/{place}", None):
            sentence, show = kept
            show(sentence)


def worded(said: Said) -> str:
    """A message or a refusal in a page's own words, to be joined with other text."""
    if isinstance(said, SeqannoError):
        return " Also: ".join(map(worded, said.messages))
    return said if isinstance(said, str) else for_a_page(said).text


def _show(kind: str, sentence: Said, role: str = "paragraph") -> None:
    st.html(f'<div class="seqanno {kind}" role="{role}">{escape(worded(sentence))}</div>')
