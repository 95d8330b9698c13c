"""What a fit depends on besides its inputs: the method's source and the numerical libraries."""

import hashlib
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from pathlib import Path

import seqanno_core

SOURCE_FOLDERS = ("estimands", "method", "spec")
LIBRARIES = {name: version(name) for name in ("numpy", "scipy", "scikit-learn")}
"""As installed, since importing scikit-learn to ask takes longer than most commands do."""


def fingerprint_of(package: Path, folders: Iterable[str], libraries: Mapping[str, str]) -> str:
    """A hash of every Python file under these folders and of the versions, the same on any system and at any path."""
    paths = [path for folder in folders for path in (package / folder).rglob("*.py") if path.is_file()]
    sources = {path.relative_to(package).as_posix(): path.read_bytes().splitlines() for path in paths}
    described = repr((sorted(sources.items()), sorted(libraries.items())))
    return hashlib.sha256(described.encode()).hexdigest()[:16]


METHOD_FINGERPRINT = fingerprint_of(Path(seqanno_core.__file__).parent, SOURCE_FOLDERS, LIBRARIES)
"""Taken on import, so that it still describes the running code after an update replaces the files."""
