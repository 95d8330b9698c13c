"""Creating, copying and deleting study files. A new file appears whole or not at all, and never replaces another."""

import secrets
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from seqanno_core.errors import SeqannoError
from seqanno_core.study.store import schema
from seqanno_core.study.store.connection import DamagedFileError, beside, connect, transaction
from seqanno_core.study.store.held_files import patiently
from seqanno_core.study.store.history import Change, record
from seqanno_core.study.store.leftovers import (
    CLEAN,
    EDITED,
    OLD_FORMAT,
    WORKSHOP,
    noting_copy,
    remove_leftovers,
    workshop_for,
)
from seqanno_core.study.store.private_files import FILE_MODE, explained, is_database
from seqanno_core.study.store.study_file import BusyError, StudyFile, checked_version, has_study_tables


def require_free(file: StudyFile) -> None:
    with explained(f"Could not create {file.path}"):
        if file.path.exists():
            raise SeqannoError(f"{file.path} already exists and is never overwritten. Choose another name.")
        if not file.path.parent.is_dir():
            raise SeqannoError(f"There is no folder {file.path.parent}. Create it, or choose another place.")


def create(file: StudyFile, actor: str, change: Change, extra_questions: int) -> None:
    """A study whose first history entry is `change`, which brings the rows of `panel`."""
    panel = change.rows["panel"]
    row_bytes = panel.memory_usage(index=False).sum() / len(panel)
    with _building(file) as draft, connect(draft, file.name, write=True, row_bytes=row_bytes) as connection:
        with transaction(connection):
            schema.create_tables(connection, extra_questions)
            record(connection, actor, change)
        connection.execute("CHECKPOINT study")


def back_up(file: StudyFile, out: StudyFile) -> None:
    """A clean copy in one file, with whatever the write-ahead log still held."""
    require_free(out)
    with file.locked(), noting_copy(file, out.path), _building(out) as draft:
        _copy(file.path, draft, file.name)
    out.remove_lock_file()


def copy_as_bytes(file: StudyFile) -> bytes:
    """What `back_up` would write."""
    out = Path(tempfile.gettempdir()) / f"seqanno-{secrets.token_hex(16)}"
    with file.locked(), explained("Could not make a backup"), noting_copy(file, out), workshop_for(out) as workshop:
        _copy(file.path, workshop / CLEAN, file.name)
        _require_whole(workshop / CLEAN, StudyFile(out))
        return (workshop / CLEAN).read_bytes()


def bring_up_to_date(file: StudyFile) -> None:
    """Migrate an older format, with a backup beside the study first. Call it under the lock."""
    if (version := file.version()) < schema.FORMAT_VERSION:
        backup = beside(file.path, f"{OLD_FORMAT}{version}")
        if not backup.exists():
            back_up(file, StudyFile(backup))
        file.migrate()


def rewrite(file: StudyFile, edit: Callable[[StudyFile], None]) -> list[Path]:
    """Replace a study by an edited copy, and remove what is kept beside it; returns what could not be removed.

    DuckDB leaves deleted text in its file, so the edited copy is copied once more.
    """
    with file.locked(), explained(f"Could not save to {file.path}"):
        with connect(file.path, file.name, write=True) as connection:
            connection.execute("CHECKPOINT study")  # a log that is left over must not be replayed into the copy
        remove_leftovers(file)  # first, so that a kill cannot leave them beside a study that looks erased
        with workshop_for(file.path) as workshop:
            edited, clean = workshop / EDITED, workshop / CLEAN
            _copy(file.path, edited, file.name)
            edit(StudyFile(edited))
            _copy(edited, clean, file.name)
            _require_whole(clean, file)
            patiently(edited.unlink)
            clean.chmod(FILE_MODE)
            patiently(clean.replace, file.path)
        return remove_leftovers(file)  # a fit may have ended meanwhile


def restore(content: bytes, name: str, file: StudyFile, actor: str, change: Change) -> None:
    """A study from a backup's bytes. Copying reads every block, so a damaged backup is refused."""
    if not is_database(content):
        raise SeqannoError(f"{name} is not a seqanno backup. Choose a file made by Back up or `seqanno backup`.")
    with _building(file) as draft:
        received = beside(draft, ".received")
        received.touch(FILE_MODE)
        received.write_bytes(content)
        with connect(received, name) as connection:
            checked_version(connection, name)
        _copy(received, draft, name)
        StudyFile(draft).commit(actor, change)


def delete(file: StudyFile) -> None:
    """Remove a study and all that was kept beside it. A file that is not known to be a study is refused.

    The study goes last, so that a deletion that fails can be repeated.
    """
    with file.locked(), explained(f"Could not delete {file.path}"):
        _require_known_study(file)
        if stuck := remove_leftovers(file):
            raise SeqannoError(f"{file.name} was not deleted. {not_removed(stuck)} Then delete the study again.")
        patiently(file.path.unlink)
        stuck = remove_leftovers(file)  # a fit may have ended meanwhile
        with suppress(OSError):
            patiently(file.log_path.unlink)
    file.remove_lock_file()
    if stuck := stuck + [file.log_path] * file.log_path.exists():
        raise SeqannoError(f"{file.name} was deleted, but not all that was beside it. {not_removed(stuck)}")


def not_removed(stuck: list[Path]) -> str:
    return (
        f"Could not remove {', '.join(map(str, stuck))}, which may hold clients' data. Close any program that is using "
        "it, and remove it by hand."
    )


def _require_whole(draft: Path, file: StudyFile) -> None:
    if beside(draft, ".wal").exists():
        raise SeqannoError(f"Could not create {file.path}: the disk may be full. Make room and try again.")


def _require_known_study(file: StudyFile) -> None:
    """A name proves nothing, and a study too damaged to open cannot be told from someone else's file."""
    with suppress(DamagedFileError):
        file.fingerprint()  # refuses what is not a database
        with connect(file.path, file.name) as connection:
            if has_study_tables(connection):
                return
    raise DamagedFileError(
        f"{file.name} is damaged or is not a seqanno study, so it was not deleted. If you are sure that you no longer "
        f"need it, remove {file.path} by hand, with any .wal, .lock and .cache of the same name."
    )


def _copy(source: Path, draft: Path, name: str) -> None:
    with connect(draft, name, write=True, source=source) as connection:
        connection.execute("COPY FROM DATABASE source TO study; CHECKPOINT study")


@contextmanager
def _leaving_no_lock_on_failure(file: StudyFile) -> Iterator[None]:
    try:
        yield
    except BusyError:  # the lock is another import's
        raise
    except BaseException:
        if not file.path.exists() and not beside(file.path, WORKSHOP).exists():
            file.remove_lock_file()
        raise


@contextmanager
def _building(file: StudyFile) -> Iterator[Path]:
    require_free(file)
    with _leaving_no_lock_on_failure(file), file.locked(creating=True), explained(f"Could not create {file.path}"):
        require_free(file)
        with workshop_for(file.path) as workshop:
            draft = workshop / file.name
            yield draft
            _require_whole(draft, file)
            draft.chmod(FILE_MODE)
            with suppress(FileNotFoundError):  # a deleted study's log must not be replayed into this one
                patiently(file.log_path.unlink)
            patiently(draft.rename, file.path)
