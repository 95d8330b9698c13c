"""Reading a study, and keeping what was read for as long as the file allows."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from seqanno_core.errors import SeqannoError
from seqanno_core.files.layouts.panel import Panel
from seqanno_core.files.to_arrays import encode
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Progress
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.study.steps.double_coding import agreement
from seqanno_core.study.store.fit_cache import FolderMemo
from seqanno_core.study.store.history import Change, find_tampering, read_history, record
from seqanno_core.study.store.large_tables import read_panel_rows
from seqanno_core.study.store.ledger import Definition, Ledger, read_ledger
from seqanno_core.study.store.single_answers import ledger_after
from seqanno_core.study.store.study_file import StudyFile
from seqanno_core.study.stored_arrays import assemble, replay_earlier_editions

PAPERWORK = {"assigned", "taken", "scenario saved", "scenario deleted"}
"""Events that change neither the sample nor the labels."""
LABELLING = {"drawn", "uploaded", "labelled", "undone", "closed", "settled", "reread"}
"""Events that change neither the rows nor the spec."""
BATCH_COLUMNS = "batch kind design budget stage seed drawn_at closed planned_cost projected_se"
ASSIGNMENT_COLUMNS = "item batch unit_index stage_index copy annotator cost status gold"

listener: ContextVar[Progress | None] = ContextVar("listener", default=None)
"""Who is told of fits in this thread. Snapshots are shared, so they cannot hold one caller's progress bar."""


def announce(done: float, message: str) -> None:
    if progress := listener.get():
        progress(done, message)


@dataclass
class _Kept:
    """The last thing read. `lineage` stays the same object while the file changes only by new history entries."""

    fingerprint: object = None
    lineage: object = field(default_factory=object)
    ledger: Ledger | None = None
    snapshot: Snapshot | None = None


@lru_cache(maxsize=64)
def _kept_ledger(path: Path) -> _Kept:
    return _Kept()


@lru_cache(maxsize=4)
def _kept_snapshot(path: Path, learners: tuple[tuple[int, str], ...]) -> _Kept:
    return _Kept()


def forget() -> None:
    """Let go of all that is kept in memory, as a restart would."""
    _kept_ledger.cache_clear()
    _kept_snapshot.cache_clear()


def load_ledger(file: StudyFile) -> Ledger:
    with file.locked():
        kept, fingerprint = _kept_ledger(file.path), file.fingerprint()
        if kept.ledger is None or kept.fingerprint != fingerprint:
            with _blaming_tampering(file), file.reading() as connection:
                ledger = read_ledger(connection)
            if kept.ledger is None or not _continues(ledger, kept.ledger):
                kept.lineage = object()
            kept.fingerprint, kept.ledger = fingerprint, ledger
        return kept.ledger


def commit_answer(file: StudyFile, actor: str, change: Change) -> None:
    """Like `file.commit`, for one answer from the browser. The kept ledger follows it where it can."""
    with file.locked():
        before = load_ledger(file)
        with file.writing() as connection:
            entry = read_history(connection, only=record(connection, actor, change))
        if after := ledger_after(before, change, entry):
            kept = _kept_ledger(file.path)
            kept.fingerprint, kept.ledger = file.fingerprint(), after


def load_snapshot(file: StudyFile, learner: Any = None, propensity_learner: Any = None) -> Snapshot:
    """The study as it is now, built from the last snapshot wherever the events since then allow."""
    kept = _kept_snapshot(file.path, tuple((id(model), repr(model)) for model in (learner, propensity_learner)))
    with file.locked(), _blaming_tampering(file):
        ledger, lineage = load_ledger(file), _kept_ledger(file.path).lineage
        last = kept.snapshot if kept.lineage is lineage else None
        if last and last.revision == ledger.revision:
            return last
        definition, history = ledger.definition, ledger.history
        events = set(history["event"][history["number"] > last.revision]) if last else set()
        if last and events <= PAPERWORK | LABELLING:
            panel, problem, analysis = last.panel, last.problem, last.analysis
        else:
            announce(0.0, "Reading the study")
            panel, problem = load_problem(file, definition)
            models = {"learner": learner, "propensity_learner": propensity_learner}
            analysis = Analysis(problem, **models, memo=FolderMemo(file.cache_path), progress=announce)
        if last and events <= PAPERWORK:
            fitted = last.fitted
        else:
            with file.reading() as connection:
                fitted = assemble(connection, problem, analysis, ledger)
        kept.lineage = lineage
        kept.snapshot = Snapshot(
            name=definition.name,
            study_id=definition.study_id,
            revision=ledger.revision,
            sample_name=definition.sample_name,
            panel=panel,
            problem=problem,
            fitted=fitted,
            batches=ledger.batches[BATCH_COLUMNS.split()],
            assignments=ledger.assignments[ASSIGNMENT_COLUMNS.split()],
            double_coding=agreement(ledger, panel),
            history=history.drop(columns="hash"),
            spent=ledger.spent,
            outstanding=len(ledger.outstanding),
            since_last_draw=ledger.since_last_draw,
            replay_earlier=partial(_replay_earlier, file, ledger) if definition.edition else list,
        )
        return kept.snapshot


def load_problem(file: StudyFile, definition: Definition) -> tuple[Panel, Problem]:
    """The stored rows, encoded under the definition's spec. Notes are read only to make text features."""
    with file.reading() as connection:
        rows = read_panel_rows(connection, definition.edition, text=definition.spec.method.text_features)
    problem = encode(Panel(rows, definition.names, definition.review), definition.spec)
    return Panel(rows.drop(columns="text", errors="ignore"), definition.names, definition.review), problem


def _replay_earlier(file: StudyFile, ledger: Ledger) -> list[bool]:
    with file.reading() as connection:
        return replay_earlier_editions(connection, ledger)


def _continues(ledger: Ledger, earlier: Ledger) -> bool:
    known = list(earlier.history["hash"])
    return len(ledger.history) > len(known) and list(ledger.history["hash"][: len(known)]) == known


@contextmanager
def _blaming_tampering(file: StudyFile) -> Iterator[None]:
    """Stored values that make no sense get a plain refusal when an outside change or a newer version explains them."""
    try:
        yield
    except SeqannoError:
        raise
    except (ValueError, TypeError, LookupError) as error:
        with file.reading() as connection:
            findings = find_tampering(connection)
        if isinstance(error, ValidationError) and not findings:
            raise SeqannoError(f"{file.name} has a spec that this version cannot read. Update seqanno.") from None
        if not findings:
            raise
        raise SeqannoError(f"{file.name} can no longer be read. {' '.join(findings)} Restore a backup.") from None
