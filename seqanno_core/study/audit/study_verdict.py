"""The checks behind a study's verdict, which its estimate, its audit and its report all share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from seqanno_core.files.layouts.panel_types import Names
from seqanno_core.method.diagnostics.diagnosis import Diagnosis
from seqanno_core.method.diagnostics.sensitivity import sensitivity_table
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.report.sentences.check import Check
from seqanno_core.report.sentences.sensitivity_sentences import with_column_names
from seqanno_core.report.sentences.verdict import Verdict, further_outcome_checks, record_checks, support_checks
from seqanno_core.report.sentences.vocabulary import Vocabulary
from seqanno_core.study.audit import integrity, labelling
from seqanno_core.study.planning.first_checks import diagnosis_without_labels
from seqanno_core.study.planning.remembering import remembered
from seqanno_core.study.snapshot import Fitted, Snapshot


@dataclass(frozen=True)
class Judged:
    diagnosis: Diagnosis
    on_records: list[Check]
    on_labelling: list[Check]
    on_file: Check

    @property
    def verdict(self) -> Verdict:
        return Verdict.of([self.on_file, *self.on_records], self.on_labelling)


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
    return Judged(
        diagnosis, record_checks(diagnosis, spec, names, words), on_labelling, integrity.stored_records(tampering)
    )


def sensitivity_of(snapshot: Snapshot) -> pd.DataFrame:
    return with_column_names(_sensitivity(snapshot.fitted), snapshot.panel.names.state)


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
