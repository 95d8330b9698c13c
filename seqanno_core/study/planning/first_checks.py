"""What can be said of the records before any label is bought."""

import pandas as pd

from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.diagnostics.diagnosis import Diagnosis
from seqanno_core.method.diagnostics.overlap_facts import Overlap
from seqanno_core.report.sentences.verdict import Verdict, record_checks
from seqanno_core.report.sentences.weighting_sentences import overlap_check
from seqanno_core.study.planning.remembering import remembered
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.vocabulary import Vocabulary


@remembered
def diagnosis_without_labels(analysis: Analysis) -> Diagnosis:
    return Diagnosis.without_labels(analysis)


@remembered
def design_verdict(snapshot: Snapshot) -> Verdict:
    """The verdict from the checks that need no label."""
    diagnosis, words = diagnosis_without_labels(snapshot.analysis), Vocabulary.of(snapshot.problem)
    return Verdict.of(record_checks(diagnosis, snapshot.spec, snapshot.panel.names, words))


def overlap_table(analysis: Analysis, panel: Panel) -> pd.DataFrame:
    """policy, stage, units, effective (Kish's (Σw)² / Σw² of the density ratios), largest_weight, unsupported."""
    table = Overlap.of(analysis.problem, analysis.weights).table
    stages = ["all"] if analysis.problem.spec.horizon else panel.names.stages
    return table.assign(stage=[stages[stage] for stage in table["stage"]])


def overlap_warnings(analysis: Analysis, panel: Panel) -> list[str]:
    """The verdict's reason about overlap, if it has one."""
    overlap = Overlap.of(analysis.problem, analysis.weights)
    check = overlap_check(overlap, analysis.problem.spec, panel.names.stages, Vocabulary.of(analysis.problem))
    return list(Verdict.of([check]).reasons)
