"""The dashboard's folder of studies: $SEQANNO_HOME, or ~/seqanno."""

import os
import re
import unicodedata
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from seqanno_core.errors import SeqannoError
from seqanno_core.study.reader import load_ledger
from seqanno_core.study.status import Status, status_of
from seqanno_core.study.store.file import SUFFIX, StudyFile
from seqanno_core.study.store.private import FOLDER_MODE, PathLike, explained

STEM_LENGTH = 60
WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


@dataclass(frozen=True)
class Entry:
    """A study in the folder, with its status or the reason that it cannot be read."""

    key: str
    path: Path
    status: Status | None
    problem: str | None


def folder(home: PathLike | None = None) -> Path:
    return Path(home or os.environ.get("SEQANNO_HOME") or "~/seqanno").expanduser().absolute()


def list_studies(home: PathLike | None = None) -> list[Entry]:
    """The most recently changed study comes first."""
    entries = []
    for key, path in _paths(home).items():
        try:
            entries.append(Entry(key, path, status_of(load_ledger(StudyFile(path))), None))
        except SeqannoError as error:
            entries.append(Entry(key, path, None, str(error)))
    return entries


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
        return next(path for path in paths if not os.path.lexists(path))


def _paths(home: PathLike | None) -> dict[str, Path]:
    root = folder(home)
    with explained(f"Could not read the folder of studies {root}"):
        paths = [path for path in root.glob(f"*{SUFFIX}") if path.is_file() and not path.is_symlink()]
        return {path.stem: path for path in sorted(paths, key=lambda path: -path.stat().st_mtime_ns)}
