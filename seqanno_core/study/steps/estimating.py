"""A study's estimates, with what a reader must know about them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from seqanno_core.method.answers.all_answers import Answering, Answers
from seqanno_core.method.design.stopping import widest_margin
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.report.sentences import result_notes
from seqanno_core.report.sentences.verdict import Verdict
from seqanno_core.study.audit.study_verdict import judge, sensitivity_of
from seqanno_core.study.json_values import plain
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.study.snapshot_loading import load_ledger
from seqanno_core.study.steps.undo_and_close import require_complete
from seqanno_core.study.store.history import find_tampering
from seqanno_core.study.store.ledger import Ledger
from seqanno_core.study.store.study_file import StudyFile


@dataclass(frozen=True)
class Results(Answering):
    estimation: Estimation
    silver: Estimation | None
    """What trusting the silver labels would say; None without silver."""
    cost: float
    notes: list[str]
    verdict: Verdict
    sensitivity: pd.DataFrame
    """policy, robustness and more: how strong a hidden confounder must be to erase each difference."""
    answers: Answers = field(repr=False)

    @property
    def estimates(self) -> pd.DataFrame:
        """policy, estimate, se, low, high; current practice comes first."""
        return self.estimation.estimates.copy()

    @property
    def differences(self) -> pd.DataFrame:
        """The same for each policy minus current practice."""
        return self.estimation.differences.copy()

    def as_json(self, *, stages: bool = False) -> dict[str, Any]:
        return {
            "cost": self.cost,
            **plain(self.answers.tables(stages=stages)),
            "outcomes": {name: plain(each.tables(stages=stages)) for name, each in self.outcomes.items()},
            "confidence": self.estimation.confidence,
            "valid_interval": self.estimation.valid_interval,
            "unclear_range": plain(self.estimation.unclear_range),
            "silver": _tables(self.silver) if self.silver else None,
            "notes": self.notes,
            "verdict": self.verdict.as_json(),
            "sensitivity": plain(self.sensitivity),
        }


def current_results(file: StudyFile, read: Callable[[], Snapshot], confidence: float | None) -> Results:
    """The snapshot and the ledger are read at one revision; the fitting is done after the lock is given back."""
    with file.locked():
        snapshot, ledger = read(), load_ledger(file)
        with file.reading() as connection:
            tampering = find_tampering(connection)
    return results_of(snapshot, ledger, confidence, tampering)


def results_of(snapshot: Snapshot, ledger: Ledger, confidence: float | None, tampering: Sequence[str] = ()) -> Results:
    require_complete(ledger, "An estimate needs an answer for every item that was drawn")
    if confidence in (None, snapshot.spec.confidence):
        answers = snapshot.answers
    else:
        answers = Answers.of(snapshot.analysis, snapshot.sample, snapshot.labels, confidence)
    estimation = answers.estimation
    silver = snapshot.analysis.silver_estimate(confidence)
    verdict = judge(snapshot, snapshot.estimation, tampering).verdict
    notes = _notes(snapshot, ledger, estimation)
    return Results(estimation, silver, snapshot.spent, notes, verdict, sensitivity_of(snapshot), answers)


def _tables(estimation: Estimation) -> dict[str, Any]:
    return {"estimates": plain(estimation.estimates), "differences": plain(estimation.differences)}


def _wider_than_asked(snapshot: Snapshot, ledger: Ledger) -> bool:
    """Whether the latest round is over, and the interval is wider than the margin that it was to stop at."""
    asked = ledger.batches.tail(1).query("stopped or not continues")["stop_at"].dropna().tolist()
    return bool(asked) and widest_margin(snapshot.problem, snapshot.estimation) > asked[0]


def _notes(snapshot: Snapshot, ledger: Ledger, estimation: Estimation) -> list[str]:
    batches, items = ledger.batches, ledger.assignments
    counted = batches[batches["batch"].isin(ledger.answered["batch"])]  # not those that were cancelled
    unfinished = batches.tail(1).query("continues")
    several_more = (unfinished["waves"] > 2).any() or unfinished["stop_at"].notna().any()
    return result_notes.notes(
        simulated=bool(snapshot.sample_name),
        summed_stages=1 if snapshot.spec.reward.terminal else snapshot.problem.span,
        valid_interval=estimation.valid_interval,
        only_pilot=(unfinished["kind"] == "pilot").any() and not several_more,
        waves_to_come=unfinished["wave"].any(),
        stopped=batches["stopped"].tail(1).any(),
        too_wide=_wider_than_asked(snapshot, ledger),
        topped_up=(counted["kind"] == "top-up").any(),
        dropped=int(((items["status"] == "dropped") & items["batch"].isin(counted["batch"])).sum()),
        unclear=int(snapshot.labels.unclear.sum()),
        unsettled=snapshot.double_coding.unsettled,
    )
