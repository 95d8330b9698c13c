"""A study as a file: making, opening, copying, checking and deleting it."""

import getpass
import hashlib
import tempfile
from collections.abc import Callable, Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any, Self, TypeVar

import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.read.table import Source, Upload
from seqanno_core.method.trajectories import Progress
from seqanno_core.simulate.samples import SAMPLES, SampleStudy
from seqanno_core.spec import Spec, SpecSource, load_spec
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.study.snapshot_loading import forget, listener, load_ledger, load_snapshot
from seqanno_core.study.steps.assigning import checked_name
from seqanno_core.study.steps.defining import importing, respecifying
from seqanno_core.study.steps.scenario_saving import deleting, saving
from seqanno_core.study.steps.status import Status, status_of
from seqanno_core.study.steps.unsaved_work import require_nothing_unsaved
from seqanno_core.study.store import lifecycle
from seqanno_core.study.store.connection import beside
from seqanno_core.study.store.history import Change, find_tampering
from seqanno_core.study.store.ledger import Ledger
from seqanno_core.study.store.private_files import PathLike, explained, export
from seqanno_core.study.store.study_file import StudyFile

Outcome = TypeVar("Outcome", bound=Change | None)


class StoredStudy:
    """Holds no open file and no state of its own, so any number of these, in any process, may share one study.

    `actor` goes into the history (the login name by default). `learner` and `propensity_learner` are scikit-learn
    estimators to use in place of the built-in models. `progress` is told of long steps.
    """

    def __init__(
        self,
        path: PathLike,
        *,
        actor: str | None = None,
        learner: Any = None,
        propensity_learner: Any = None,
        progress: Progress | None = None,
    ) -> None:
        self._file = StudyFile(path)
        self._file.require_study()
        self._learners = learner, propensity_learner
        self._progress = progress
        self.path = self._file.path
        self.actor = actor or _login()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self.path)!r})"

    @classmethod
    def new(
        cls,
        path: PathLike,
        table: Source,
        spec: SpecSource,
        *,
        name: str | None = None,
        baseline: Source | None = None,
        actor: str | None = None,
        progress: Progress | None = None,
    ) -> Self:
        """Import a table into a new study file. An existing file is never overwritten."""
        file = StudyFile(path)
        lifecycle.require_free(file)
        listener.set(progress)
        checked = load_spec(spec)
        title = checked_name(name, "study") if name else file.path.stem
        lifecycle.create(
            file, actor or _login(), importing(table, checked, title, baseline), len(checked.annotation.state)
        )
        return cls(path, actor=actor, progress=progress)

    @classmethod
    def from_sample(
        cls,
        path: PathLike,
        sample_name: str,
        *,
        name: str | None = None,
        actor: str | None = None,
        progress: Progress | None = None,
    ) -> Self:
        """A new study of a simulated sample, which can fill in its own sheets."""
        file, sample = StudyFile(path), sample_named(sample_name)
        lifecycle.require_free(file)
        listener.set(progress)
        made = sample.generate()
        spec = load_spec(made.spec)
        title = checked_name(name, "study") if name else sample.title
        change = importing(made.table, spec, title, None, sample_name, made.gold)
        lifecycle.create(file, actor or _login(), change, len(spec.annotation.state))
        return cls(path, actor=actor, progress=progress)

    @classmethod
    def restore(cls, backup: PathLike | Upload, path: PathLike, *, actor: str | None = None) -> Self:
        """A new study file from a backup. Sheets that were sent out before the backup still fit it."""
        if not isinstance(backup, Upload):
            source = Path(backup).expanduser()
            if beside(source, ".wal").exists():
                raise SeqannoError(f"{source} is a study in use, with writes still in its log. Back it up first.")
            with explained(f"Could not read {source}"):
                backup = Upload(source.name, source.read_bytes())
        details = {"file": backup.name, "sha256": hashlib.sha256(backup.content).hexdigest()}
        change = Change("restored", f"Restored from {backup.name}.", details)
        lifecycle.restore(backup.content, backup.name, StudyFile(path), actor or _login(), change)
        return cls(path, actor=actor)

    def status(self) -> Status:
        """Where the study stands and the one next step."""
        return status_of(self._ledger())

    def snapshot(self) -> Snapshot:
        """The study as it is now, without note text."""
        listener.set(self._progress)
        return load_snapshot(self._file, *self._learners)

    def spec(self) -> Spec:
        return self._ledger().definition.spec

    def history(self) -> pd.DataFrame:
        """Who did what and when: number, at, actor, event, details, summary, hash."""
        return self._ledger().history.copy()

    def respecify(self, spec: SpecSource) -> bool:
        """Change the policies, target, method, guide or confidence; returns whether anything was different."""
        new = load_spec(spec)
        return self._write(lambda ledger: respecifying(self._file, ledger, new)) is not None

    def scenarios(self) -> dict[str, dict[str, Any]]:
        return deepcopy(self._ledger().scenarios)

    def save_scenario(self, name: str, settings: Mapping[str, Any]) -> None:
        """Keep planning settings under a name, in place of any that had it."""
        self._write(lambda ledger: saving(ledger, name, settings))

    def delete_scenario(self, name: str) -> None:
        self._write(lambda ledger: deleting(ledger, name))

    def verify(self) -> list[str]:
        """A sentence on each stored label, probability, row or history entry that was changed outside the product."""
        self._announce(0.0, "Checking the stored records")
        with self._file.reading() as connection:
            return find_tampering(connection)

    def backup(self, out: PathLike) -> None:
        """Write a complete copy, notes included, to a new file."""
        self._ledger()  # refuses a newer format
        lifecycle.back_up(self._file, StudyFile(out))

    def backup_bytes(self) -> bytes:
        with explained("Could not make a backup"), tempfile.TemporaryDirectory() as folder:
            self.backup(out := Path(folder) / "backup.duckdb")
            return out.read_bytes()

    def delete(self) -> None:
        """Remove the study file and its cache. Backups, sheets and exports stay where they are."""
        lifecycle.delete(self._file)
        forget()

    def _ledger(self) -> Ledger:
        return load_ledger(self._file)

    def _announce(self, done: float, message: str) -> None:
        if self._progress:
            self._progress(done, message)

    def _export(self, out: PathLike, content: bytes) -> None:
        created: dict[str, Any] = next(iter(self._ledger().history["details"]), {})
        sources = {created.get("sha256"), created.get("baseline_sha256")}
        export(out, content, sources, lambda path: require_nothing_unsaved(path, self._file, self._ledger()))

    def _write(self, decide: Callable[[Ledger], Outcome]) -> Outcome:
        """Decide on a change and save it, with no other writer in between."""
        with self._file.locked():
            change = decide(self._ledger())
            if isinstance(change, Change):
                self._file.commit(self.actor, change)
            return change


def sample_named(name: str) -> SampleStudy:
    if name not in SAMPLES:
        raise SeqannoError(f'There is no sample "{name}". The samples are: {", ".join(SAMPLES)}.')
    return SAMPLES[name]


def _login() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):
        return "unknown"
