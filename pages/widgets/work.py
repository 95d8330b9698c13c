"""Slow work, run beside the page: the page shows its progress, and leaving the page does not interrupt it."""

import logging
import threading
import traceback
from collections.abc import Callable
from concurrent import futures
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar
from weakref import WeakValueDictionary

import streamlit as st

from pages.widgets import navigation
from seqanno_core import SeqannoError
from seqanno_core.workspace import refusing_lack_of_memory

T = TypeVar("T")
POLL_SECONDS = 0.4
READING = "/reading"
"""The lane in which a visitor's tables are read. Each visitor has their own, as each study has, named by its key."""
REHEARSING = "/rehearsing"
"""One lane for all visitors, because a rehearsal uses every core."""

_current = threading.local()
_lanes: WeakValueDictionary[str, threading.Semaphore] = WeakValueDictionary()
_starting = threading.Lock()


class Job(Generic[T]):
    """Work that starts at once. Jobs in one lane take turns, so that two clicks or two browsers fit a model once."""

    def __init__(self, label: str, work: Callable[[], T], lane: str | None = None) -> None:
        self.label = label
        self.progress = (0.0, f"{label}: waiting for another job to end")
        self.stopped = False
        self.future: futures.Future[T] = futures.Future()
        with _starting:
            turn = threading.Semaphore() if lane is None else _lanes.setdefault(lane, threading.Semaphore())
        threading.Thread(target=self._run, args=(work, turn), daemon=True).start()

    def _run(self, work: Callable[[], T], turn: threading.Semaphore) -> None:
        _current.job = self
        try:
            with turn, refusing_lack_of_memory():
                self.progress = (0.0, self.label)
                self.future.set_result(work())
        except Exception as error:
            self.future.set_exception(error)
        except BaseException as crash:  # such as a panic in a library written in Rust, which no page would catch
            self.future.set_exception(_refusal_for(crash, self.label))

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
    return Job(label, work, navigation.study_key()).watch()


def once(name: str, inputs: object, label: str, work: Callable[[], T], lane: str | None = None) -> T:
    """Like `wait`, but a later run with the same `inputs`, such as a second click, joins the first run's job.

    `lane` is one of this visitor's own, so nobody else waits for the work.
    """
    visitor = _visitor()
    with visitor.lock:  # no call to Streamlit here: a second click would end this run with its job started but not kept
        if name not in visitor.jobs or visitor.jobs[name][0] != inputs:
            visitor.jobs[name] = inputs, Job(label, work, lane and f"{lane}/{id(visitor)}")
        job: Job[T] = visitor.jobs[name][1]
    try:
        return job.watch()
    except Exception:
        forget(name)
        raise


def forget(*names: str) -> None:
    """Let go of what `once` keeps, which may be a whole table."""
    for name in names:
        _visitor().jobs.pop(name, None)


@dataclass
class _Visitor:
    """The jobs that `once` keeps for one browser tab, each with its inputs."""

    jobs: dict[str, tuple[object, Job[Any]]] = field(default_factory=dict)
    lock: threading.Lock = field(default_factory=threading.Lock)


def _visitor() -> _Visitor:
    return st.session_state.setdefault("once", _Visitor())


def _refusal_for(crash: BaseException, label: str) -> SeqannoError:
    """The crash's own message may quote a user's text, so only its kind and its place are passed on."""
    kind, place = type(crash).__name__, "".join(traceback.format_tb(crash.__traceback__))
    logging.getLogger("seqanno").error("A background job ended in %s:\n%s", kind, place)
    return SeqannoError(
        f"{label} stopped unexpectedly ({kind}). A study is never left half-written. Try again; if a file was being "
        "read, save it afresh as CSV first."
    )
