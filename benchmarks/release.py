"""The released seqanno beside this one, to be run by the same interpreter with the same libraries."""

import compileall
import io
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from seqanno_core.simulate.simulated import Simulated

RELEASE = "3d85f2a"
ROOT = Path(__file__).resolve().parents[1]


@contextmanager
def both_versions() -> Iterator[dict[str, Path]]:
    """The folder of each, the release first. Both are compiled to bytecode, as an installation would be."""
    archive = subprocess.check_output(["git", "archive", RELEASE, "seqanno_core"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as name:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(name, filter="data")
        versions = {f"Release {RELEASE}": Path(name), "This version": ROOT}
        for folder in versions.values():
            compileall.compile_dir(folder / "seqanno_core", quiet=1)
        yield versions


def without_names(process: Simulated) -> Simulated:
    """The release's spec has no keys for a study's own nouns."""
    spec = {key: section for key, section in process.spec.items() if key != "names"}
    reward = {key: value for key, value in spec["reward"].items() if key != "name"}
    return replace(process, spec=spec | {"reward": reward})
