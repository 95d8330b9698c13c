"""All of a study's checks and the verdict from them, which its estimate, its audit and its report share."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from seqanno_core.files.layouts.panel_types import Names
from seqanno_core.method.diagnostics.diagnosis import Diagnosis
from seqanno_core.method.diagnostics.sensitivity import interval_robustness, sensitivity_table
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.report.sentences.check import Check
from seqanno_core.report.sentences.sensitivity_sentences import with_column_names
from seqanno_core.report.sentences.verdict import Verdict, further_outcome_checks, record_checks, support_checks
from seqanno_core.study.audit import integrity, labelling, signal_calibration
from seqanno_core.study.planning.first_checks import diagnosis_without_labels
from seqanno_core.study.planning.remembering import remembered
from seqanno_core.study.snapshot import Fitted, Snapshot
from seqanno_core.vocabulary import Vocabulary


@dataclass(frozen=True)
class Judged:
    diagnosis: Diagnosis
    on_records: list[Check]
    on_labelling: list[Check]
    on_file: Check
    on_draws: Sequence[Check] = ()
    on_progress: Sequence[Check] = ()
    """How well the budget was aimed, and what is still out. Neither can make an estimate wrong."""
    calibration: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def verdict(self) -> Verdict:
        return Verdict.of([self.on_file, *self.on_records], [*self.on_labelling, *self.on_draws], self.on_progress)


def judge(snapshot: Snapshot, estimation: Estimation | None, tampering: Sequence[str]) -> Judged:
    """`estimation` is the snapshot's own, where it has one."""
    spec, names, words = snapshot.spec, snapshot.panel.names, Vocabulary.of(snapshot.problem)
    diagnosis = diagnosis_without_labels(snapshot.analysis) if estimation is None else _diagnosis(snapshot.fitted)
    on_labelling = [
        *support_checks(diagnosis, spec, names, words, _influential_units(snapshot, diagnosis)),
        labelling.unclear_answers(snapshot, estimation),
        labelling.closed_batches(snapshot),
        labelling.double_coding(snapshot),
        labelling.top_ups(snapshot),
        labelling.amendments(snapshot),
        *(_further_outcomes(snapshot.fitted, names) if estimation else ()),
    ]
    bands = signal_calibration.calibration_table(snapshot, estimation)
    return Judged(
        diagnosis=diagnosis,
        on_records=record_checks(diagnosis, spec, names, words),
        on_labelling=on_labelling,
        on_progress=[signal_calibration.signal_calibration(snapshot, bands), labelling.outstanding_items(snapshot)],
        on_draws=_draw_checks(snapshot, tuple(tampering)),
        on_file=integrity.stored_records(tampering),
        calibration=bands,
    )


def sensitivity_of(snapshot: Snapshot, estimation: Estimation | None = None) -> pd.DataFrame:
    """`estimation` is the snapshot's own at another confidence level, if that is the one shown."""
    table = _sensitivity(snapshot.fitted)
    if estimation is not None:
        table = table.assign(interval_robustness=interval_robustness(estimation, table["scale"].to_numpy()))
    return with_column_names(table, snapshot.panel.names.state)


@remembered
def _draw_checks(snapshot: Snapshot, tampering: tuple[str, ...]) -> tuple[Check, ...]:
    with np.errstate(all="ignore"):  # changed probabilities can be anything
        return integrity.forward_monotonicity(snapshot, tampering), integrity.replayed_draws(snapshot, tampering)


@remembered
def _diagnosis(fitted: Fitted) -> Diagnosis:
    return diagnosis_without_labels(fitted.analysis).with_labels(fitted.analysis, fitted.labels, fitted.estimation)


def _further_outcomes(fitted: Fitted, names: Names) -> list[Check]:
    return further_outcome_checks(_diagnosis(fitted), fitted.answers, names)


@remembered
def _sensitivity(fitted: Fitted) -> pd.DataFrame:
    return sensitivity_table(fitted.analysis, fitted.labels, fitted.estimation)


def _influential_units(snapshot: Snapshot, diagnosis: Diagnosis) -> list[str]:
    if diagnosis.influence is None:
        return []
    rows = snapshot.panel.rows
    return rows["unit"].iloc[np.searchsorted(rows["unit_index"].to_numpy(), diagnosis.influence.units)].tolist()
