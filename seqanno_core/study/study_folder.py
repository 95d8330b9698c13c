"""The dashboard's folder of studies: $SEQANNO_HOME, or ~/seqanno."""

import os
import re
import threading
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from seqanno_core.errors import SeqannoError
from seqanno_core.study.ledger_loading import load_ledger
from seqanno_core.study.steps.status import Status, status_of
from seqanno_core.study.store.private_files import FOLDER_MODE, PathLike, explained
from seqanno_core.study.store.study_file import SUFFIX, BusyError, StudyFile

STEM_LENGTH = 60
"""The most characters of a study's name that go into its file's name, which keeps paths short."""
WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d")
LISTING_PATIENCE_SECONDS = 0.5
"""Enough to outlast a quick read or write, after which a study is listed as busy."""

_reserved: set[Path] = set()
"""The paths of the studies that this process is making."""
_reserving = threading.Lock()


@dataclass(frozen=True)
class Entry:
    """A study in the folder, with its status or the reason that it cannot be read."""

    key: str
    path: Path
    status: Status | None
    problem: str | None
    busy: bool = False
    """Whether the problem is only that another job is making or using it."""
    study_id: str = ""
    """Tells it from an earlier study of the same name."""
    latest_hash: str = ""
    """That of its last history entry."""


def folder(home: PathLike | None = None) -> Path:
    return Path(home or os.environ.get("SEQANNO_HOME") or "~/seqanno").expanduser().absolute()


def list_studies(home: PathLike | None = None) -> list[Entry]:
    """Studies being made come first, then the most recently changed. A busy study is not waited for."""
    with _reserving:
        being_made = sorted(path for path in _reserved if path.parent == folder(home))
    paths = _paths(home)
    coming = [
        Entry(path.stem, path, None, f"{path.name} is being created.", busy=True)
        for path in being_made
        if path.stem not in paths
    ]
    return coming + [_entry(key, path) for key, path in paths.items()]


def path_for(key: str, home: PathLike | None = None) -> Path:
    """The study with this key. A key is looked up, never joined to a path, so it cannot lead out of the folder."""
    if path := _paths(home).get(key):
        return path
    raise SeqannoError("There is no such study in the folder of studies. It may have been deleted or renamed.")


def new_path(name: str, home: PathLike | None = None) -> Path:
    """A free path for a study of any name, made from the name's plain letters and digits."""
    root = folder(home)
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    stem = "-".join(re.findall(r"[a-z0-9]+", plain))[:STEM_LENGTH]
    if not stem or WINDOWS_DEVICE.fullmatch(stem):
        stem = "study"
    with explained(f"Could not use the folder of studies {root}"):
        root.mkdir(FOLDER_MODE, parents=True, exist_ok=True)
        paths = (root / f"{stem}{f'-{number}' if number > 1 else ''}{SUFFIX}" for number in count(1))
        return next(path for path in paths if path not in _reserved and not os.path.lexists(path))


@contextmanager
def reserved_path(name: str, home: PathLike | None = None) -> Iterator[Path]:
    """A `new_path` that is given to nobody else during the block, so that two imports of one name can run at once."""
    with _reserving:
        path = new_path(name, home)
        _reserved.add(path)
    try:
        yield path
    finally:
        with _reserving:
            _reserved.remove(path)


def _entry(key: str, path: Path) -> Entry:
    try:
        ledger = load_ledger(StudyFile(path, LISTING_PATIENCE_SECONDS))
    except SeqannoError as error:
        return Entry(key, path, None, str(error), busy=isinstance(error, BusyError))
    return Entry(
        key,
        path,
        status_of(ledger),
        None,
        study_id=ledger.definition.study_id,
        latest_hash="".join(ledger.history["hash"].tail(1)),
    )


def _paths(home: PathLike | None) -> dict[str, Path]:
    root = folder(home)
    with explained(f"Could not read the folder of studies {root}"):
        changed_at = {}
        # Unlike `glob`, `iterdir` does not take a folder that it may not read for an empty one.
        for path in root.iterdir() if root.is_dir() else ():
            with suppress(FileNotFoundError):  # someone has just deleted it
                if path.match(f"*{SUFFIX}") and path.is_file() and not path.is_symlink():
                    changed_at[path] = path.stat().st_mtime_ns
    return {path.stem: path for path in sorted(changed_at, key=lambda path: -changed_at[path])}
