"""Telling whoever asked for a step how far it has come."""

from contextvars import ContextVar

from seqanno_core.method.trajectories import Progress

listener: ContextVar[Progress | None] = ContextVar("listener", default=None)
"""Who is told of fits in this thread. Snapshots are shared, so they cannot hold one caller's progress bar."""


def announce(done: float, message: str) -> None:
    """Tell the listener, if there is one, the share that is done and what is happening."""
    if progress := listener.get():
        progress(done, message)
