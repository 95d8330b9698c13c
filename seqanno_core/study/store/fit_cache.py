"""Fitted results kept beside a study, so that they survive a restart. Losing them only costs time."""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from seqanno_core.study.store.private_files import FOLDER_MODE, replacing

Arrays = dict[str, np.ndarray]

KEPT_OF_EACH_KIND = 3
MODEL_ANSWERS = "model.answers"
OWN_FILE = re.compile(rf"\w+-[0-9a-f]{{32}}\.npz|\..*\.partial|{re.escape(MODEL_ANSWERS)}")


@dataclass(frozen=True)
class FolderMemo:
    """Called with a key, "<kind>-<hash of the method and its inputs>", and a way to compute missing arrays."""

    folder: Path
    _made_for: int | None = field(init=False, compare=False)
    """The study's file when this was made. An erasure replaces that file, and a deletion removes it."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "_made_for", self._study_file())

    def __call__(self, key: str, compute: Callable[[], Arrays]) -> Arrays:
        kind = key.partition("-")[0]
        digest = hashlib.sha256(key.encode()).hexdigest()[:32]
        path = self.folder / f"{kind}-{digest}.npz"
        arrays = _load(path)
        if arrays is None:
            arrays = compute()
            with suppress(OSError):
                self._save(path, arrays)
                self._prune(kind, path)
        return arrays

    def clear(self) -> None:
        """Raises an OSError if one of our files stays. Anyone else's file stays, and so the folder."""
        for path in self.folder.iterdir() if self.folder.is_dir() else ():
            if OWN_FILE.fullmatch(path.name):
                path.unlink(missing_ok=True)
        with suppress(OSError):
            self.folder.rmdir()

    def _study_file(self) -> int | None:
        with suppress(OSError):
            return self.folder.with_suffix("").stat().st_ino
        return None

    def _is_current(self) -> bool:
        return self._made_for is not None and self._made_for == self._study_file()

    def _save(self, path: Path, arrays: dict[str, Any]) -> None:
        """A fit may end after someone in it was erased, or its study deleted, even while it is being saved."""
        if self._is_current():
            self.folder.mkdir(FOLDER_MODE, exist_ok=True)
            with replacing(path) as file:
                np.savez(file, **arrays)
            if not self._is_current():
                path.unlink()
                self.folder.rmdir()

    def _prune(self, kind: str, newest: Path) -> None:
        by_last_use = sorted(
            set(self.folder.glob(f"{kind}-*.npz")) - {newest}, key=lambda path: path.stat().st_mtime_ns
        )
        for path in by_last_use[: 1 - KEPT_OF_EACH_KIND]:
            path.unlink()


def _load(path: Path) -> Arrays | None:
    # A spoiled archive fails in many ways (zip, checksum, header, pickle), and all of them mean: compute it again.
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = {name: archive[name] for name in archive.files}
    except Exception:
        return None
    with suppress(OSError):
        path.touch()
    return arrays
