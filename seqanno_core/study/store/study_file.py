"""One study file, shared safely by threads and processes."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from duckdb import BinderException, CatalogException
from duckdb import DuckDBPyConnection as Connection
from filelock import BaseFileLock, FileLock, Timeout

from seqanno_core.errors import SeqannoError
from seqanno_core.study.store import schema
from seqanno_core.study.store.connection import UnusableFileError, beside, connect, damaged, transaction
from seqanno_core.study.store.history import Change, record
from seqanno_core.study.store.private_files import FILE_MODE, PathLike, explained, is_database

SUFFIX = ".duckdb"
PATIENCE_SECONDS = 600
HEADER_BYTES = 3 * 4096
"""DuckDB's headers, which count checkpoints and so show a write that a coarse file clock would hide."""


class BusyError(SeqannoError):
    """Another job held the study for longer than the caller would wait."""


class StudyFile:
    """DuckDB lets one process in at a time, so each operation takes a lock, opens the file and closes it again."""

    def __init__(self, path: PathLike, patience: float = PATIENCE_SECONDS) -> None:
        self.path = Path(os.path.realpath(Path(path).expanduser()))
        self.name = self.path.name
        if "?" in str(self.path) or not str(self.path).isprintable() or not self.name:
            raise SeqannoError(
                f"{str(path)!r} cannot be a study's path. Use names without ? or unprintable characters."
            )
        self.log_path = beside(self.path, ".wal")
        self.lock_path = beside(self.path, ".lock")
        self.cache_path = beside(self.path, ".cache")
        self._patience = patience
        self._locks: dict[int, BaseFileLock] = {}

    @property
    def _lock(self) -> BaseFileLock:
        """This process's own: a lock that was made before a fork cannot be used in the child."""
        if (process := os.getpid()) not in self._locks:
            self._locks.setdefault(process, FileLock(self.lock_path, timeout=self._patience, mode=FILE_MODE))
        return self._locks[process]

    def require_exists(self) -> None:
        with explained(f"Could not open {self.path}"):
            if not self.path.is_file():
                raise SeqannoError(f"There is no study at {self.path}. Check the path, or create the study first.")

    def require_study(self) -> None:
        """Refuse a file of another kind before anything is put beside it. One named *.duckdb may be a damaged study."""
        self.require_exists()
        if self.path.suffix != SUFFIX and not is_database(self._header()):
            raise damaged(self.name)

    @contextmanager
    def locked(self, *, creating: bool = False) -> Iterator[None]:
        """Keep other threads and processes out; the same thread may nest this."""
        if not creating:
            self.require_exists()
        had_lock_file = os.path.lexists(self.lock_path)
        try:
            with ExitStack() as stack:
                with explained(f"Could not {'create' if creating else 'open'} {self.path}"):
                    # In a read-only folder nobody can write, and there is nowhere to put a lock.
                    if creating or os.access(self.path.parent, os.W_OK):
                        try:
                            stack.enter_context(self._lock)
                        except Timeout:
                            raise BusyError(f"{self.name} is busy with another job. Try again when it ends.") from None
                yield
        except UnusableFileError:
            if not had_lock_file:  # it may be someone else's file, and nothing of ours belongs beside it
                self.remove_lock_file()
            raise

    def remove_lock_file(self) -> None:
        with suppress(OSError):
            self.lock_path.unlink()

    def fingerprint(self) -> tuple[object, ...]:
        """Changes whenever the file does, and is found without opening the database."""
        with self.locked(), explained(f"Could not open {self.path}"):
            header = self._header()
            if not is_database(header):
                raise damaged(self.name)
            stats = [path.stat() for path in (self.path, self.log_path) if path.exists()]
            return header, *((stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns) for stat in stats)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A read-only connection. A newer format is refused untouched; an older one is used as it is."""
        with self.locked(), connect(self.path, self.name) as connection:
            checked_version(connection, self.name)
            yield connection

    def version(self) -> int:
        with self.reading() as connection:
            return checked_version(connection, self.name)

    def migrate(self) -> None:
        """To the present format, which only amendments and erasures need."""
        if (version := self.version()) == schema.FORMAT_VERSION:
            return
        with self.writing() as connection:
            for step in range(version, schema.FORMAT_VERSION):
                schema.MIGRATIONS[step](connection)
            connection.execute("UPDATE format SET version = ?", [schema.FORMAT_VERSION])
            summary = f"Brought the file from format {version} to format {schema.FORMAT_VERSION}."
            record(connection, "seqanno", Change("migrated", summary))

    def commit(self, actor: str, change: Change) -> int:
        """Write a change in one transaction. Call it under the lock that the change was decided under."""
        with self.writing() as connection:
            return record(connection, actor, change)

    def _header(self) -> bytes:
        with explained(f"Could not open {self.path}"), self.path.open("rb") as file:
            return file.read(HEADER_BYTES)

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        with (
            self.locked(),
            explained(f"Could not save to {self.path}"),
            connect(self.path, self.name, write=True) as connection,
            transaction(connection),
        ):
            yield connection


def has_study_tables(connection: Connection) -> bool:
    """Whether the database has the two tables that mark a study of any format."""
    try:
        connection.execute("SELECT format.version, format.head, history.digests FROM format, history LIMIT 0")
    except (CatalogException, BinderException):
        return False
    return True


def checked_version(connection: Connection, name: str) -> int:
    if not has_study_tables(connection):
        raise damaged(name)
    match connection.execute("SELECT version FROM format").fetchall():
        case [(int(version),)] if version > schema.FORMAT_VERSION:
            raise SeqannoError(
                f"{name} was written by a newer seqanno (format {version}; this one reads up to format "
                f"{schema.FORMAT_VERSION}). It was left as it is. Update seqanno to open it."
            )
        case [(int(version),)] if version >= 1:
            return version
    raise damaged(name)
