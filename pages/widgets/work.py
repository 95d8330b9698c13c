"""Slow work, run beside the page: the page shows its progress, and leaving the page does not interrupt it."""

import threading
from collections import defaultdict
from collections.abc import Callable
from concurrent import futures
from typing import Generic, TypeVar

import streamlit as st

from pages.widgets import navigation

T = TypeVar("T")
POLL_SECONDS = 0.4
LIBRARY, READING, REHEARSING = "/library", "/reading", "/rehearsing"
"""Lanes besides each study's own, which is named by its key."""

_current = threading.local()
_lanes: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)


class Job(Generic[T]):
    """Work that starts at once. Jobs in one lane take turns, so that two clicks or two browsers fit a model once."""

    def __init__(self, label: str, work: Callable[[], T], lane: str) -> None:
        self.progress = (0.0, label)
        self.stopped = False
        self.future: futures.Future[T] = futures.Future()
        threading.Thread(target=self._run, args=(work, _lanes[lane]), daemon=True).start()

    def _run(self, work: Callable[[], T], lane: threading.Lock) -> None:
        _current.job = self
        try:
            with lane:
                self.future.set_result(work())
        except Exception as error:
            self.future.set_exception(error)

    def watch(self) -> T:
        """Show a progress bar until the work ends, then return its result or raise its error."""
        slot, waited = st.empty(), 0.0
        while not futures.wait([self.future], POLL_SECONDS).done:
            waited += POLL_SECONDS
            fraction, message = self.progress
            slot.progress(min(max(fraction, 0.0), 1.0), f"{message} ({waited:.0f} s). It is safe to leave this page.")
        if waited:
            slot.empty()
        return self.future.result()


def report(fraction: float, message: str) -> None:
    """The `progress` to hand to seqanno_core: it reports to whichever job calls it."""
    if job := getattr(_current, "job", None):
        if job.stopped:
            raise futures.CancelledError
        job.progress = (fraction, message)


def wait(label: str, work: Callable[[], T]) -> T:
    """Do `work`, which must not call Streamlit, in the open study's lane."""
    return Job(label, work, navigation.study_key() or LIBRARY).watch()


def once(name: str, inputs: object, label: str, work: Callable[[], T], lane: str = LIBRARY) -> T:
    """Like `wait`, but a later run with the same `inputs`, such as a second click, joins the first run's job."""
    kept = st.session_state.get(f"once/{name}")
    if kept is None or kept[0] != inputs:
        kept = st.session_state[f"once/{name}"] = inputs, Job(label, work, lane)
    try:
        return kept[1].watch()
    except Exception:
        forget(name)
        raise


def forget(*names: str) -> None:
    """Let go of what `once` keeps, which may be a whole table."""
    for name in names:
        st.session_state.pop(f"once/{name}", None)
