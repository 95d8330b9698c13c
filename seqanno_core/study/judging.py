"""The checks on a study as it stands. Its estimate, its audit and its report share them."""

from collections.abc import Sequence

from seqanno_core.checks.check import Case
from seqanno_core.checks.registry import Judged, judge
from seqanno_core.remembering import remembered
from seqanno_core.study.snapshot import Snapshot


def case_of(snapshot: Snapshot, estimated: bool, tampering: Sequence[str] = ()) -> Case:
    """`estimated` says whether the snapshot has an estimate."""
    estimation, outcomes = (snapshot.estimation, snapshot.answers.outcomes) if estimated else (None, {})
    names, analysis = snapshot.panel.names, snapshot.answers.analysis if estimated else snapshot.analysis
    return Case(analysis, names, snapshot.labels, estimation, outcomes, snapshot, tuple(tampering))


@remembered
def judge_study(snapshot: Snapshot, estimated: bool, tampering: tuple[str, ...]) -> Judged:
    """Every check."""
    return judge(case_of(snapshot, estimated, tampering))
