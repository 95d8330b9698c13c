"""What can be said of the records before any label is bought."""

import pandas as pd

from seqanno_core.checks.check import Case
from seqanno_core.checks.overlap import measure_overlap, overlap
from seqanno_core.checks.registry import judge
from seqanno_core.checks.verdict import Verdict
from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.method.analysis import Analysis
from seqanno_core.remembering import remembered
from seqanno_core.study.snapshot import Snapshot


@remembered
def design_verdict(snapshot: Snapshot) -> Verdict:
    """The verdict from the checks that need no label."""
    return judge(Case(snapshot.analysis, snapshot.panel.names), only="records").verdict


def overlap_table(analysis: Analysis, panel: Panel) -> pd.DataFrame:
    """policy, stage, units, effective (Kish's (Σw)² / Σw² of the density ratios), largest_weight, unsupported."""
    table = measure_overlap(analysis).table
    stages = ["all"] if analysis.problem.estimand.pooled else panel.names.stages
    return table.assign(stage=[stages[stage] for stage in table["stage"]])


def overlap_warnings(analysis: Analysis, panel: Panel) -> list[str]:
    """The verdict's reason about overlap, if it has one."""
    return list(Verdict.of(overlap.run(Case(analysis, panel.names))).reasons)
