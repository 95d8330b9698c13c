"""The checks on a study as it stands. Its plans, its estimate, its audit and its report share them."""

from collections.abc import Sequence

import pandas as pd

from seqanno_core.checks.check import Case
from seqanno_core.checks.overlap import measure_overlap, overlap
from seqanno_core.checks.registry import Judged, judge
from seqanno_core.checks.verdict import Verdict
from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.method.analysis import Analysis
from seqanno_core.remembering import remembered
from seqanno_core.study.snapshot import Snapshot


@remembered
def design_verdict(snapshot: Snapshot) -> Verdict:
    """The verdict from the checks that need no label."""
    return judge(Case(snapshot.analysis, snapshot.panel.names), only="records").verdict


def case_of(snapshot: Snapshot, estimated: bool, tampering: Sequence[str] = ()) -> Case:
    """`estimated` says whether the snapshot has an estimate."""
    estimation, outcomes = (snapshot.estimation, snapshot.answers.outcomes) if estimated else (None, {})
    names = snapshot.panel.names
    return Case(snapshot.analysis, names, snapshot.labels, estimation, outcomes, snapshot, tuple(tampering))


@remembered
def judge_study(snapshot: Snapshot, estimated: bool, tampering: tuple[str, ...]) -> Judged:
    """Every check."""
    return judge(case_of(snapshot, estimated, tampering))


def overlap_table(analysis: Analysis, panel: Panel) -> pd.DataFrame:
    """policy, stage, units, effective (Kish's (Σw)² / Σw² of the density ratios), largest_weight, unsupported."""
    table = measure_overlap(analysis).table
    stages = ["all"] if analysis.problem.estimand.pooled else panel.names.stages
    return table.assign(stage=[stages[stage] for stage in table["stage"]])


def overlap_warnings(analysis: Analysis, panel: Panel) -> list[str]:
    """The verdict's reason about overlap, if it has one."""
    return list(Verdict.of(overlap.run(Case(analysis, panel.names))).reasons)
