"""Opening a DuckDB file for one operation, with its failures put in plain words."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection as Connection

from seqanno_core.errors import SeqannoError
from seqanno_core.study.store.private import FILE_MODE

SETTINGS: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "storage_compatibility_version": "v1.0.0",
    "temp_directory": "",  # spilled files would hold notes, readable by others
}


def beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)


@contextmanager
def connect(path: Path, name: str, *, write: bool = False, source: Path | None = None) -> Iterator[Connection]:
    """The database at `path`, called `name` in messages, and `source` attached for reading. It can reach no other file.

    Attaching, rather than connecting to the path, keeps DuckDB from reading a meaning into the file's name.
    """
    log = beside(path, ".wal")
    try:
        with duckdb.connect(config=SETTINGS) as connection:
            connection.execute("SET enable_progress_bar = false")
            if source:
                _attach(connection, source, "source", write=False)
            _attach(connection, path, "study", write)
            connection.execute("USE study; SET enable_external_access = false")
            if write:  # left to itself, DuckDB makes the write-ahead log readable by everyone
                os.close(os.open(log, os.O_CREAT | os.O_WRONLY, FILE_MODE))
            yield connection
    except duckdb.Error as error:
        if isinstance(error.__cause__, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        raise SeqannoError(_explain(error, name)) from None
    finally:
        if write and log.exists() and not log.stat().st_size:
            log.unlink()


@contextmanager
def transaction(connection: Connection) -> Iterator[None]:
    """All or nothing: on an error nothing is committed, and closing the connection discards the rest."""
    connection.begin()
    yield
    connection.commit()


def damaged(name: str) -> str:
    return f"{name} is damaged or is not a seqanno study. It was left as it is. Restore a backup under a new name."


def _attach(connection: Connection, path: Path, alias: str, write: bool) -> None:
    literal = str(path).replace("'", "''")
    connection.execute(f"ATTACH '{literal}' AS {alias} (TYPE duckdb, READ_ONLY {not write})")


def _explain(error: duckdb.Error, name: str) -> str:
    """DuckDB's own message may quote stored values, so it is never passed on."""
    text = str(error).lower()
    if "could not set lock" in text or "already attached" in text or "being used by another process" in text:
        return f"{name} is open in another program, such as a database viewer. Close it there and try again."
    if isinstance(error, duckdb.OutOfMemoryException):
        return f"There is not enough memory to work on {name}. Nothing was changed. Close other programs and try again."
    if "permission denied" in text or "read-only file system" in text:
        return f"You have no permission to change {name} or its folder. Nothing was changed."
    if any(cause in text for cause in ("could not write", "no space left", "quota", "too large", "could not fsync")):
        return f"Could not save to {name}: the disk may be full. Nothing was changed. Make room and try again."
    if "version number" in text:
        return f"{name} was written by a newer DuckDB. It was left as it is. Update seqanno to open it."
    return damaged(name)
