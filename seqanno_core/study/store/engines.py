"""DuckDB engines kept between operations, since starting one takes ten times as long as opening a file in it.

An idle engine holds no file. It stays tied to the file that it first opened, the only one that it may reach.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection as Connection

SETTINGS: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "storage_compatibility_version": "v1.0.0",
    "temp_directory": "",  # spilled files would hold notes, readable by others
}

_MOST_IDLE = 4
_idle: dict[str, Connection] = {}
"""By path, oldest first. Threads share it without a lock, so each use is a single call."""

if hasattr(os, "register_at_fork"):  # a forked child would inherit the engines without their threads
    os.register_at_fork(before=_idle.clear)


@contextmanager
def engine_for(path: Path, *, reuse: bool) -> Iterator[Connection]:
    """An engine for the caller alone, who attaches `path` as "study". After any error it is closed, not kept."""
    engine = (_idle.pop(str(path), None) if reuse else None) or duckdb.connect(config=SETTINGS)
    try:
        yield engine
    except BaseException:
        engine.close()
        raise
    if reuse and _let_go_of_the_file(engine):
        _keep(path, engine)
    else:
        engine.close()


def _keep(path: Path, engine: Connection) -> None:
    _idle[str(path)] = engine
    for oldest in list(_idle)[:-_MOST_IDLE]:
        _idle.pop(oldest, None)


def _let_go_of_the_file(engine: Connection) -> bool:
    """A failure here loses nothing: what was committed is in the write-ahead log."""
    try:
        engine.execute("DETACH study")
    except duckdb.Error:
        return False
    return True
