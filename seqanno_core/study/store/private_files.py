"""Files and folders that only their owner can read, written whole or not at all."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from seqanno_core.errors import SeqannoError
from seqanno_core.study.store.held_files import advice_for, patiently

FILE_MODE = 0o600
FOLDER_MODE = 0o777 if sys.platform == "win32" else 0o700
"""On Windows a folder takes its parent's permissions. There 0o700 would admit only the owner, which after a run as
administrator is the group of administrators, and so lock the user out of the folder and of every file built in it."""
DUCKDB_MARK = slice(8, 12), b"DUCK"

PathLike = str | os.PathLike[str]


def is_database(start: bytes) -> bool:
    """Whether a file that starts with these bytes is a DuckDB database."""
    where, mark = DUCKDB_MARK
    return start[where] == mark


@contextmanager
def explained(failure: str) -> Iterator[None]:
    """Turn an error of the operating system into a refusal that starts with `failure`."""
    try:
        yield
    except OSError as error:
        advice = advice_for(error) or "Check that the folder exists, that you may use it and that the disk has room."
        raise SeqannoError(f"{failure}: {error.strerror or error}. {advice} Nothing was changed.") from None


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """An owner-only file that takes the place of `path` once it is written in full."""
    handle, draft = tempfile.mkstemp(dir=path.parent, prefix=".", suffix=".partial")
    try:
        with os.fdopen(handle, "wb") as file:
            yield file
        patiently(Path(draft).replace, path)
    finally:
        with suppress(OSError):  # it is gone if all went well, and must not hide the error if not
            patiently(Path(draft).unlink)


def export(
    out: PathLike, content: bytes, sources: Collection[str | None], require_replaceable: Callable[[Path], None]
) -> None:
    """Save a sheet, a report or another export.

    It never replaces a study, a file whose SHA-256 is among `sources`, or one that `require_replaceable` refuses.
    """
    path = Path(out).expanduser()
    with explained(f"Could not write {path}"):
        if path.is_file():
            with path.open("rb") as file:
                if is_database(file.read(16)):
                    raise SeqannoError(f"{path} is a study file and would be overwritten. Choose another name.")
                file.seek(0)
                if hashlib.file_digest(file, "sha256").hexdigest() in sources:
                    raise SeqannoError(f"{path} is the study's table and would be overwritten. Choose another name.")
            require_replaceable(path)
        elif path.exists():  # a pipe or a device must be written to, not replaced
            path.write_bytes(content)
            return
        with replacing(path.resolve()) as file:
            file.write(content)
