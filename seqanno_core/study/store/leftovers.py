"""The folders in which copies of a study are built, and removing whatever holds a study's rows besides its file.

A process that is killed leaves its folder behind, with a whole copy in it.
"""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from seqanno_core.errors import SeqannoError
from seqanno_core.study.store import schema
from seqanno_core.study.store.connection import beside
from seqanno_core.study.store.fit_cache import FolderMemo
from seqanno_core.study.store.held_files import patiently
from seqanno_core.study.store.private_files import FILE_MODE, FOLDER_MODE
from seqanno_core.study.store.study_file import StudyFile

WORKSHOP = ".partial"
"""Suffix of the owner-only folder in which a file is built."""
OLD_FORMAT = ".format-"
"""With its number, the suffix of the backup that is made before a migration."""
COPYING = ".copying"
"""Suffix of the file that names the folder in which a backup of the study is being built."""
EDITED, CLEAN = "edited.duckdb", "clean.duckdb"


@contextmanager
def workshop_for(path: Path) -> Iterator[Path]:
    """An empty folder in which to build the file at `path`. Hold that file's lock."""
    workshop = beside(path, WORKSHOP)
    with suppress(FileNotFoundError):
        patiently(shutil.rmtree, workshop)
    workshop.mkdir(FOLDER_MODE)
    try:
        yield workshop
    finally:
        with suppress(OSError):
            patiently(shutil.rmtree, workshop)
        shutil.rmtree(workshop, ignore_errors=True)  # if one file is still held, the others go


@contextmanager
def noting_copy(file: StudyFile, out: Path) -> Iterator[None]:
    """Around a backup to `out`, under the study's lock: if it is killed, an erasure or a deletion still finds it."""
    note = beside(file.path, COPYING)
    with suppress(OSError):  # a study in a read-only folder can be backed up too
        for earlier in _noted(file):
            _remove_if_abandoned(earlier)
        note.touch(FILE_MODE)
        note.write_bytes(os.fsencode(beside(out, WORKSHOP)))
    try:
        yield
    finally:
        with suppress(OSError):
            note.unlink()


def remove_leftovers(file: StudyFile) -> list[Path]:
    """Remove the cache, the backups that migrations made, and unfinished copies; returns what could not be removed.

    Hold the study's lock. An unfinished import or restore may hold the same people under any name, so all those in the
    study's folder go.
    """
    own, note = beside(file.path, WORKSHOP), beside(file.path, COPYING)
    noted = _noted(file)
    removals: list[tuple[Path, Callable[[Path], object]]] = [
        (file.cache_path, lambda folder: FolderMemo(folder).clear()),
        *((beside(file.path, f"{OLD_FORMAT}{version}"), Path.unlink) for version in schema.MIGRATIONS),
        (own, shutil.rmtree),
        *((folder, _remove_if_abandoned) for folder in {*noted, *file.path.parent.glob(f"*{WORKSHOP}")} - {own}),
    ]
    stuck = []
    for path, remove in removals:
        try:
            patiently(remove, path)
        except OSError:
            stuck += [path] * os.path.lexists(path)
    if set(noted).isdisjoint(stuck):
        with suppress(OSError):
            note.unlink()
    return sorted(stuck)


def _noted(file: StudyFile) -> list[Path]:
    with suppress(OSError):
        return [Path(os.fsdecode(beside(file.path, COPYING).read_bytes()))]
    return []


def _remove_if_abandoned(folder: Path) -> None:
    """A folder is someone else's if it cannot be read or holds more than drafts, and in use if its file is locked."""
    if folder.suffix != WORKSHOP or folder.is_symlink() or not folder.is_dir():
        return
    if not os.access(folder, os.R_OK) or not _holds_only_drafts(folder):
        return
    with suppress(SeqannoError):
        target = StudyFile(folder.with_suffix(""), patience=0)
        with target.locked(creating=True):
            shutil.rmtree(folder)
        if not target.path.exists():
            target.remove_lock_file()


def _holds_only_drafts(folder: Path) -> bool:
    drafts = {name + suffix for name in (folder.stem, EDITED, CLEAN) for suffix in ("", ".wal", ".lock", ".received")}
    return {path.name for path in folder.iterdir()} <= drafts
