"""Copying a study whole, and making a study from such a copy."""

import hashlib
from pathlib import Path

from seqanno_core.errors import SeqannoError
from seqanno_core.files.read.table import Upload
from seqanno_core.report.sentences import step_summaries
from seqanno_core.study.ledger_loading import load_ledger
from seqanno_core.study.store import lifecycle
from seqanno_core.study.store.connection import beside
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.private_files import PathLike, explained
from seqanno_core.study.store.study_file import StudyFile


def back_up(file: StudyFile, out: PathLike) -> None:
    load_ledger(file)  # refuses a newer format
    lifecycle.back_up(file, StudyFile(out))


def backup_bytes(file: StudyFile) -> bytes:
    load_ledger(file)
    return lifecycle.copy_as_bytes(file)


def restore(backup: PathLike | Upload, path: PathLike, actor: str) -> None:
    if not isinstance(backup, Upload):
        backup = _read(Path(backup).expanduser())
    details = {"file": backup.name, "sha256": hashlib.sha256(backup.content).hexdigest()}
    change = Change("restored", step_summaries.restored(backup.name), details)
    lifecycle.restore(backup.content, backup.name, StudyFile(path), actor, change)


def _read(source: Path) -> Upload:
    if beside(source, ".wal").exists():
        raise SeqannoError(f"{source} is a study in use, with writes still in its log. Back it up first.")
    with explained(f"Could not read {source}"):
        return Upload(source.name, source.read_bytes())
