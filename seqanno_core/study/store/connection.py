"""Opening a DuckDB file for one operation, with its failures put in plain words."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection as Connection

from seqanno_core.errors import SeqannoError, not_enough_memory
from seqanno_core.study.store.engines import engine_for
from seqanno_core.study.store.private_files import FILE_MODE
from seqanno_core.study.store.schema import CONTENTS

_VECTOR, _USUAL_GROUP, _GROUP_BYTES = 2_048, 122_880, 40_000_000

SIGNS_OF_DAMAGE = (
    "corrupt database file",
    "corrupt wal",
    "could not read enough bytes",
    "not a valid duckdb database",
    *(f"table with name {table} does not exist" for table in ("format", "history", "moves", "placings", *CONTENTS)),
    "table with name panel_",
)
SIGNS_OF_A_FULL_DISK = ("could not write", "no space left", "quota", "too large", "could not fsync")
SIGNS_OF_A_LOCK = ("could not set lock", "already attached", "already open in", "being used by another process")
SIGNS_OF_NO_MEMORY = ("out of memory", "failed to allocate", "could not allocate", "bad_alloc", "allocation failure")
SIGNS_OF_NO_ACCESS = ("cannot open file", "could not move file", "failed to delete file")
"""DuckDB's own words. On Windows the reason that follows them is in the system's language."""


class UnusableFileError(SeqannoError):
    """The file could not be used as a study."""


class DamagedFileError(UnusableFileError):
    """The file is known to be damaged, or to be of another kind."""


class DatabaseError(Exception):
    """Stands in for DuckDB's error in a traceback: its kind and where it arose, without its text."""


def beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)


@contextmanager
def connect(
    path: Path, name: str, *, write: bool = False, source: Path | None = None, row_bytes: float = 1
) -> Iterator[Connection]:
    """The database at `path`, called `name` in messages, and `source` attached for reading. It can reach no other file.

    Attaching, rather than connecting to the path, keeps DuckDB from reading a meaning into the file's name. DuckDB
    holds a group of rows in memory twice as it writes them, so groups are smaller where `row_bytes` is large.
    """
    log = beside(path, ".wal")
    try:
        with engine_for(path, reuse=not source) as engine, engine.cursor() as connection:
            connection.execute("SET enable_progress_bar = false")
            if source:
                _attach(connection, source, "source", write=False)
            _attach(connection, path, "study", write, _rows_a_group(row_bytes))
            connection.execute("USE study; SET enable_external_access = false")
            if write:  # left to itself, DuckDB makes the write-ahead log readable by everyone
                os.close(os.open(log, os.O_CREAT | os.O_WRONLY, FILE_MODE))
            yield connection
    except duckdb.Error as error:
        if isinstance(error.__cause__, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        cause = DatabaseError(f"duckdb.{type(error).__name__}").with_traceback(error.__traceback__)
        if any(sign in _own_words(error) for sign in SIGNS_OF_DAMAGE):
            raise damaged(name) from cause
        if isinstance(error, duckdb.OutOfMemoryException) or any(s in _own_words(error) for s in SIGNS_OF_NO_MEMORY):
            raise not_enough_memory() from cause
        raise UnusableFileError(_explain(error, name)) from cause
    finally:
        with suppress(OSError):  # an empty log that another program holds does no harm, and the write has succeeded
            if write and not log.stat().st_size:
                log.unlink()


@contextmanager
def transaction(connection: Connection) -> Iterator[None]:
    """All or nothing: on an error nothing is committed, and closing the connection discards the rest."""
    connection.begin()
    yield
    connection.commit()


def damaged(name: str) -> DamagedFileError:
    return DamagedFileError(
        f"{name} is damaged or is not a seqanno study. It was left as it is. "
        "If it was a study, restore a backup under a new name."
    )


def _rows_a_group(row_bytes: float) -> int:
    vectors = int(_GROUP_BYTES / row_bytes) // _VECTOR
    return min(max(vectors, 1) * _VECTOR, _USUAL_GROUP)


def _attach(connection: Connection, path: Path, alias: str, write: bool, group: int = _USUAL_GROUP) -> None:
    literal = str(path).replace("'", "''")
    options = f"TYPE duckdb, READ_ONLY {not write}, ROW_GROUP_SIZE {group:d}"
    try:
        connection.execute(f"ATTACH '{literal}' AS {alias} ({options})")
    except UnicodeDecodeError as error:  # DuckDB's message held Windows' own words, in the system's code page
        raise duckdb.IOException(error.object.decode(errors="replace")) from None


def _explain(error: duckdb.Error, name: str) -> str:
    """DuckDB's own message may quote stored values, so it is never passed on."""
    text = _own_words(error)
    if any(sign in text for sign in SIGNS_OF_A_LOCK):
        return f"{name} is open in another program, such as a database viewer. Close it there and try again."
    if "permission denied" in text or "read-only file system" in text:
        return f"You have no permission to change {name} or its folder. Nothing was changed."
    if any(cause in text for cause in SIGNS_OF_A_FULL_DISK):
        return f"Could not save to {name}: the disk may be full. Nothing was changed. Make room and try again."
    if any(sign in text for sign in SIGNS_OF_NO_ACCESS):
        return (
            f"{name} could not be used. If it is open in another program, such as a database viewer, close it there "
            "and try again. Otherwise check that you may change it and its folder."
        )
    if "version number" in text:
        return f"{name} was written by a newer DuckDB. It was left as it is. Update seqanno to open it."
    return (
        f"The database met an unexpected error ({type(error).__name__}) in {name}. This does not show that the file "
        "is damaged, and a study is never left half-written. Try again; if it recurs, send this message to seqanno's "
        "maintainers."
    )


def _own_words(error: duckdb.Error) -> str:
    """DuckDB's message without the paths and values that it quotes, which could be mistaken for a cause."""
    if isinstance(error, duckdb.DataError | duckdb.IntegrityError):  # these are about a value, never about the file
        return ""
    return re.sub(r'"[^"]*"', "", str(error)).lower()
