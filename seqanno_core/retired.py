"""Functions of version 0.1.0 that seqanno no longer uses. moved.py gives them out under their released paths."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from seqanno_core.checks import registry
from seqanno_core.checks.check import Case, Check, Rule
from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.column import Column
from seqanno_core.files.cells.dates import WrittenDates
from seqanno_core.files.layouts import panel as layouts
from seqanno_core.files.layouts.column_roles import Staged
from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.files.read.table import Source, Table, Upload, read_table
from seqanno_core.files.sheets.sheet_format import read_sheet
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.design.registry import Design, rules_of
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats, Labels, Mask
from seqanno_core.simulate.rehearsal import Rehearsal
from seqanno_core.spec import Spec, SpecSource, loading
from seqanno_core.spec.layout import FileOptions
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.study.steps import wording
from seqanno_core.study.steps.gold_upload import GoldPreview
from seqanno_core.study.store.ledger import Ledger
from seqanno_core.vocabulary import PLAIN


def parse_dates(column: Column) -> tuple[np.ndarray, Mask]:
    """Each cell's moment, and which cells hold something else."""
    written = WrittenDates(column)
    return written.moments(), written.cells(written.unread)


def read_workbook(name: str, content: bytes, sheet: str | None, expect: Collection[str]) -> Table:
    return read_table(Upload(name, content), FileOptions(sheet=sheet), expect)


def checked(staged: Staged, spec: Spec, file: str) -> Staged:
    return layouts._check_entries(staged, spec, file, [])


def explain(error: ValidationError) -> str:
    return loading.list_problems([(each.fields["key"], each.cause) for each in loading._problems(error)])


def guarded_variance(empirical: Floats, realised: Floats, expected: Floats, planned: Floats) -> Floats:
    """That version's allowance for heavy weights. Present intervals are made in method/estimate/intervals.py."""
    return empirical + np.maximum(expected - realised, 0) / 2 + np.maximum(planned - expected, 0) / 8


def priority(design: Design, variance: Floats, cost: Floats) -> Floats:
    return rules_of(design).priority(variance, cost)


def labelled_problem(table: Source, spec: SpecSource, gold: str, baseline: Source | None) -> tuple[Problem, Labels]:
    rehearsal = Rehearsal.of(table, spec, gold, baseline=baseline)
    return rehearsal.analysis.problem, rehearsal.truth


def subject(policy: str, target: str) -> str:
    return PLAIN.subject(policy, target)


def unconfirmed(preview: GoldPreview) -> SeqannoError:
    return SeqannoError(wording.unconfirmed_corrections(preview.file, preview.corrections))


def require_no_unsaved_labels(path: Path, ledger: Ledger) -> None:
    """Refuses a sheet that answers items which are still outstanding."""
    try:
        rows = read_sheet(path, ledger.definition.spec).rows
    except SeqannoError:
        return
    answered = rows.loc[rows["gold"].notna() | rows["unclear"], "item"]
    if unsaved := int(answered.isin(ledger.outstanding["item"]).sum()):
        raise SeqannoError(wording.unsaved_labels(path, unsaved, 0))


def overlap_checks(analysis: Analysis, panel: Panel) -> list[Check]:
    rules = registry.overlap, registry.effective_sample_size, registry.clipping
    return [check for rule in rules for check in rule.run(Case(analysis, panel.names))]


def influential_units(snapshot: Snapshot, estimation: Estimation | None) -> Check:
    return _check(registry.influence, snapshot, estimation)


def enough_labels(snapshot: Snapshot) -> Check:
    complete = snapshot.labels.known.any() and not snapshot.outstanding and snapshot.sample.next_stage is None
    return _check(registry.label_count, snapshot, snapshot.estimation if complete else None)


def outstanding_items(snapshot: Snapshot) -> Check:
    return _check(registry.outstanding, snapshot, None)


def unclear_answers(snapshot: Snapshot, estimation: Estimation | None) -> Check:
    return _check(registry.unclear, snapshot, estimation)


def _check(rule: Rule, snapshot: Snapshot, estimation: Estimation | None) -> Check:
    (check,) = rule.run(Case(snapshot.analysis, snapshot.panel.names, snapshot.labels, estimation, paperwork=snapshot))
    return check
