"""Making a study file from a table, a simulated sample or a backup, and making that backup."""

import getpass
import hashlib
from pathlib import Path

from seqanno_core.errors import SeqannoError
from seqanno_core.files.read.table import Sources, Upload
from seqanno_core.method.trajectories import Progress
from seqanno_core.spec import SpecSource, load_spec
from seqanno_core.study.announcing import listener
from seqanno_core.study.ledger_loading import load_ledger
from seqanno_core.study.steps import wording
from seqanno_core.study.steps.assigning import checked_name
from seqanno_core.study.store import lifecycle
from seqanno_core.study.store.connection import beside
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.private_files import PathLike, explained
from seqanno_core.study.store.study_file import StudyFile


def from_table(
    file: StudyFile,
    table: Sources,
    spec: SpecSource,
    name: str | None,
    baseline: Sources | None,
    actor: str | None,
    progress: Progress | None,
) -> None:
    from seqanno_core.study.steps.defining import change_to_import

    lifecycle.require_free(file)  # before the import, which may be long
    listener.set(progress)
    checked = load_spec(spec)
    title = checked_name(name, "study") if name else file.path.stem
    change = change_to_import(table, checked, title, baseline)
    lifecycle.create(file, actor_or_login(actor), change, len(checked.extra_questions))


def from_sample(
    file: StudyFile, sample_name: str, name: str | None, actor: str | None, progress: Progress | None
) -> None:
    from seqanno_core.simulate.samples import sample_named
    from seqanno_core.study.steps.defining import change_to_import

    sample = sample_named(sample_name)
    lifecycle.require_free(file)
    listener.set(progress)
    made = sample.generate()
    spec = load_spec(made.spec)
    title = checked_name(name, "study") if name else sample.title
    change = change_to_import(made.table, spec, title, None, sample_name, made.gold)
    lifecycle.create(file, actor_or_login(actor), change, len(spec.extra_questions))


def actor_or_login(actor: str | None) -> str:
    """The name that goes into the history."""
    try:
        return actor or getpass.getuser()
    except (OSError, KeyError):
        return "unknown"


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
    change = Change("restored", wording.restored(backup.name), details)
    lifecycle.restore(backup.content, backup.name, StudyFile(path), actor, change)


def _read(source: Path) -> Upload:
    if beside(source, ".wal").exists():
        raise SeqannoError(f"{source} is a study in use, with writes still in its log. Back it up first.")
    with explained(f"Could not read {source}"):
        return Upload(source.name, source.read_bytes())
