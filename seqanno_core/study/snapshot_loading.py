"""Reading a study's rows into a snapshot, and keeping it for as long as the file allows."""

from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.files.to_arrays import encode
from seqanno_core.messages import Message
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.problem import Problem
from seqanno_core.study.announcing import announce, listener
from seqanno_core.study.ledger_loading import blaming_tampering, forget_ledgers, lineage_of, load_ledger
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.study.steps.double_coding import agreement
from seqanno_core.study.store.fit_cache import FolderMemo
from seqanno_core.study.store.large_tables import read_panel_rows
from seqanno_core.study.store.ledger import RATES_SET, STOPPED, Definition, Ledger
from seqanno_core.study.store.study_file import StudyFile
from seqanno_core.study.stored_arrays import assemble, replay_earlier_editions
from seqanno_core.study.stored_readings import last_recheck

__all__ = ["announce", "forget", "listener", "load_ledger", "load_problem", "load_snapshot"]

VERSION_TRIED = "judge tried"
PAPERWORK = {"assigned", "taken", "scenario saved", "scenario deleted", "published", STOPPED, RATES_SET, VERSION_TRIED}
"""Events that change neither the sample nor the labels."""
LABELLING = {"drawn", "uploaded", "labelled", "undone", "closed", "settled", "corrected", "reread"}
"""Events that change neither the rows nor the spec."""
BATCH_COLUMNS = (
    "batch kind design budget stage seed drawn_at closed planned_cost projected_se nested wave waves stop_at stopped"
    " continues period"
)
ASSIGNMENT_COLUMNS = "item batch unit_index stage_index copy annotator cost status gold drawn_in"


@dataclass
class _Kept:
    """The last snapshot, with the lineage of the ledger that it was built from."""

    lineage: object = None
    snapshot: Snapshot | None = None


@lru_cache(maxsize=4)
def _kept_snapshot(path: Path, learners: tuple[tuple[int, str], ...]) -> _Kept:
    return _Kept()


def forget() -> None:
    """Let go of all that is kept in memory, as a restart would."""
    forget_ledgers()
    _kept_snapshot.cache_clear()


def load_snapshot(file: StudyFile, learner: Any = None, propensity_learner: Any = None) -> Snapshot:
    """The study as it is now, built from the last snapshot wherever the events since then allow."""
    kept = _kept_snapshot(file.path, tuple((id(model), repr(model)) for model in (learner, propensity_learner)))
    with file.locked(), blaming_tampering(file):
        ledger, lineage = load_ledger(file), lineage_of(file)
        last = kept.snapshot if kept.lineage is lineage else None
        if last and last.revision == ledger.revision:
            return last
        definition, history = ledger.definition, ledger.history
        events = set(history["event"][history["number"] > last.revision]) if last else set()
        if last and events <= PAPERWORK | LABELLING:
            panel, problem, analysis, late_silver = last.panel, last.problem, last.analysis, last.late_silver
        else:
            announce(0.0, "Reading the study")
            panel, problem, late_silver = _load_counted(file, ledger)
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
            bought=ledger.bought,
            scenarios=ledger.scenarios,
            since_last_draw=ledger.since_last_draw,
            replay_earlier=partial(_replay_earlier, file, ledger) if definition.edition else list,
            late_silver=late_silver,
            last_recheck=last_recheck(ledger),
        )
        return kept.snapshot


def load_problem(file: StudyFile, definition: Definition) -> tuple[Panel, Problem]:
    """The rows as they are stored, encoded under the definition's spec."""
    panel = _read_panel(file, definition)
    return _without_notes(panel), encode(panel, definition.spec)


def _load_counted(file: StudyFile, ledger: Ledger) -> tuple[Panel, Problem, Message | None]:
    """The same with the silver that counts, and what is said of any that does not."""
    if not ledger.definition.edition:
        return *load_problem(file, ledger.definition), None
    from seqanno_core.study.scoring.late_silver import counted_problem

    panel = _read_panel(file, ledger.definition)
    with file.reading() as connection:
        panel, problem, late_silver = counted_problem(connection, ledger, panel)
    return _without_notes(panel), problem, late_silver


def _read_panel(file: StudyFile, definition: Definition) -> Panel:
    """Notes are read only to make text features."""
    with file.reading() as connection:
        rows = read_panel_rows(connection, definition.edition, text=definition.spec.method.text_features)
    return Panel(rows, definition.names, definition.review)


def _without_notes(panel: Panel) -> Panel:
    return replace(panel, rows=panel.rows.drop(columns="text", errors="ignore"))


def _replay_earlier(file: StudyFile, ledger: Ledger) -> list[bool]:
    with file.reading() as connection:
        return replay_earlier_editions(connection, ledger)
