"""Buttons that write. Each acts on what was on screen when it was pressed, or is refused.

A click runs the page again, and by then a colleague may have changed the study. So a button's key holds a digest of
what the person was looking at. If that has changed, the click finds no such button, and the page says so.

    seen = look()
    ...  # show it
    if actions.button("Close the batch", "close", seen):
        studies.done(actions.save(study, "Closing the batch", study.close_batch, seen=seen, look=look))

Fields beside such a button need a fixed key that holds no count or revision, or what was typed in them is lost.
"""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar

import pandas as pd
import streamlit as st

from pages.widgets import navigation, text, work
from seqanno_core import Study

T = TypeVar("T")
Option = TypeVar("Option", str, int)
CHANGED = "Nothing was done, because this changed while you were looking at it. Check it as it is now, and try again."
_PREFIX = "action/"
_UNANSWERED = "unanswered clicks"


class _ChangedError(Exception):
    """The study changed between the page's reading it and the write."""


def button(label: str, name: str, seen: object, *, in_form: bool = False, **options: Any) -> bool:
    """Whether it was pressed while the page showed `seen`. `name` tells it from the page's other buttons."""
    family = f"{_PREFIX}{navigation.study_key()}/{name}/"
    key = family + digest(seen)
    pressed = (st.form_submit_button if in_form else st.button)(label, key=key, **options)
    unanswered: set[str] = st.session_state.setdefault(_UNANSWERED, set())
    unanswered -= {each for each in unanswered if each.startswith(family)}
    if not pressed and _clicked(family):
        text.refusal(CHANGED)
    return pressed


def save(study: Study, label: str, write: Callable[[], T], *, seen: object, look: Callable[[], object]) -> T:
    """Do `write` if `look` still gives `seen`, with no other writer in between. Neither may call Streamlit."""

    def checked() -> T:
        with study.locked():
            if digest(look()) != digest(seen):
                raise _ChangedError
            return write()

    try:
        return work.wait(label, checked)
    except _ChangedError:
        text.flash(CHANGED, text.refusal)
        st.rerun()


def choose(
    label: str, name: str, options: Mapping[Option, str] | Iterable[Option], start: Option | None = None, **more: Any
) -> Option | None:
    """A drop-down that keeps its choice while others work. `options` may map each to its title, without any count.

    A choice that is no longer among the options stays, so that the caller can say so rather than act on another.
    """
    titles = dict(options) if isinstance(options, Mapping) else {option: str(option) for option in options}
    key = field(name)
    chosen: Any = st.session_state.get(key)
    earlier = st.session_state.get(f"{key}/titles", {})
    if chosen in earlier:
        titles.setdefault(chosen, earlier[chosen])
    st.session_state[f"{key}/titles"] = titles
    index = list(titles).index(start) if start in titles else None
    return st.selectbox(label, list(titles), index, titles.__getitem__, key=key, persist_state="page", **more)


def field(name: str) -> str:
    """The key of a field that keeps what was typed or chosen until it is cleared."""
    own = f"{navigation.study_key()}/{name}"
    return f"{own}/{st.session_state.get(f'{own}/cleared', 0)}"


def clear(*names: str) -> None:
    """Put fields back to their defaults for the next run, which Streamlit allows only by replacing them."""
    for name in names:
        counter = f"{navigation.study_key()}/{name}/cleared"
        st.session_state[counter] = st.session_state.get(counter, 0) + 1


@contextmanager
def answered() -> Iterator[None]:
    """Around a page: reports a click on a button that the page no longer has at all."""
    st.session_state[_UNANSWERED] = _clicked(_PREFIX)
    yield
    if st.session_state.pop(_UNANSWERED, None):
        st.toast(CHANGED, icon=":material/warning:", duration="long")


def digest(seen: object) -> str:
    """Of tables, of tuples and lists, and of anything else whose `repr` shows all that matters."""
    if isinstance(seen, pd.DataFrame | pd.Series):
        written = seen.to_csv(index=isinstance(seen, pd.Series))
    elif isinstance(seen, tuple | list):
        written = " ".join(map(digest, seen))
    else:
        written = repr(seen)
    return hashlib.sha256(written.encode(errors="replace")).hexdigest()[:16]


def _clicked(prefix: str) -> set[str]:
    """The keys of the buttons whose click started this run. Streamlit holds the last run's keys until this one ends."""
    keys = [key for key in st.session_state if isinstance(key, str) and key.startswith(prefix)]
    return {key for key in keys if st.session_state.get(key)}
