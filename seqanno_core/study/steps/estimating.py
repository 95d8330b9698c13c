"""A study's estimates with what a reader must know about them, and what its policies would take in actions and cost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from seqanno_core.checks.verdict import Verdict
from seqanno_core.errors import SeqannoError
from seqanno_core.messages import Message
from seqanno_core.method.answers import pricing
from seqanno_core.method.answers.all_answers import Answering, Answers
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.sensitivity import interval_robustness, sensitivity_table, with_column_names
from seqanno_core.remembering import remembered
from seqanno_core.study import standing
from seqanno_core.study.json_values import plain
from seqanno_core.study.judging import judge_study
from seqanno_core.study.ledger_loading import known_tampering
from seqanno_core.study.published import Published
from seqanno_core.study.snapshot import Fitted, Snapshot
from seqanno_core.study.snapshot_loading import load_ledger
from seqanno_core.study.standing import notes_on
from seqanno_core.study.steps.undo_and_close import require_complete
from seqanno_core.study.store.ledger import Ledger
from seqanno_core.study.store.study_file import StudyFile


@dataclass(frozen=True)
class Results(Answering):
    """A study's estimates, with their verdict and what a reader must know about them.

    Figures are totals over the stages: see docs/analysts/reports.md#the-scale-of-the-figures. The tables from
    `contrasts` on are worked out when they are first read: see docs/analysts/questions.md.
    """

    estimation: Estimation
    """The arrays and further tables behind the estimates."""
    silver: Estimation | None
    """What trusting the silver labels would say; None without silver."""
    cost: float
    """What was spent on labels."""
    messages: tuple[Message, ...]
    """What a reader must know about the estimates, as data."""
    verdict: Verdict
    """Whether the checks object to the estimates."""
    sensitivity: pd.DataFrame
    """policy, robustness and more: how strong a hidden confounder must be to erase each difference. See
    docs/analysts/checks.md#hidden-confounding."""
    answers: Answers = field(repr=False)
    """All the tables about the main outcome."""
    published: Published = field(default_factory=Published, repr=False)
    """The figures that were published."""

    @property
    def periods(self) -> pd.DataFrame:
        """With calendar periods: period, estimate, se, low, high, records, labels, the `change` from the period before
        with change_se, change_low and change_high, and a caution. A `published` period has its figures as they were
        reported, and the present ones in now_estimate, now_low and now_high. `confidence` is each row's level."""
        return self.published.periods(self.answers.periods, self.estimation.confidence)

    @property
    def period_groups(self) -> pd.DataFrame:
        """column and level, then the same within that group."""
        return self.published.groups(self.answers.period_groups, self.estimation.confidence)

    @property
    def estimates(self) -> pd.DataFrame:
        """policy, estimate, se, low, high; current practice comes first."""
        return self.estimation.estimates.copy()

    @property
    def differences(self) -> pd.DataFrame:
        """The same for each policy minus current practice."""
        return self.estimation.differences.copy()

    @property
    def notes(self) -> list[str]:
        """What a reader must know about the estimates, a sentence each."""
        return [message.text for message in self.messages]

    @property
    def interim(self) -> str:
        """Why this is not the final result, after a pilot or between waves; empty if it is."""
        return standing.interim(self.messages)

    def as_json(self, *, stages: bool = False) -> dict[str, Any]:
        """The results as plain values for JSON. `stages` adds the tables by stage, which take further fits."""
        by_period = self.answers.analysis.problem.spec.by_period
        return {
            "cost": self.cost,
            **plain(self.answers.tables(stages=stages)),
            **{name: plain(getattr(self, name)) for name in ("periods", "period_groups") if by_period},
            "outcomes": {name: plain(each.tables(stages=stages)) for name, each in self.outcomes.items()},
            "confidence": self.estimation.confidence,
            "valid_interval": self.estimation.valid_interval,
            "unclear_range": plain(self.estimation.unclear_range),
            "silver": _tables(self.silver) if self.silver else None,
            "notes": self.notes,
            "interim": bool(self.interim),
            "verdict": self.verdict.as_json(),
            "sensitivity": plain(self.sensitivity),
        }


def current_results(file: StudyFile, read: Callable[[], Snapshot], confidence: float | None) -> Results:
    """The snapshot and the ledger are read at one revision; the fitting is done after the lock is given back."""
    with file.locked():
        snapshot, ledger, tampering = read(), load_ledger(file), known_tampering(file)
    return _results_of(snapshot, ledger, confidence, tampering)


def _results_of(snapshot: Snapshot, ledger: Ledger, confidence: float | None, tampering: Sequence[str] = ()) -> Results:
    require_complete(ledger, "An estimate needs an answer for every item that was drawn")
    if confidence in (None, snapshot.spec.confidence):
        answers = snapshot.answers
    else:
        answers = Answers.of(snapshot.analysis, snapshot.sample, snapshot.labels, confidence)
    estimation = answers.estimation
    silver = snapshot.analysis.silver_estimate(confidence)
    verdict = judge_study(snapshot, True, tuple(tampering)).verdict
    sensitivity = sensitivity_of(snapshot, estimation)
    return Results(
        estimation,
        silver,
        snapshot.spent,
        notes_on(snapshot),
        verdict,
        sensitivity,
        answers,
        Published.of(snapshot),
    )


def _tables(estimation: Estimation) -> dict[str, Any]:
    return {"estimates": plain(estimation.estimates), "differences": plain(estimation.differences)}


def action_use(snapshot: Snapshot) -> pd.DataFrame:
    if snapshot.spec.describes:
        raise SeqannoError(
            "This study has no action and no policy, so there is nothing to count. Amend it to add them."
        )
    return pricing.action_use(snapshot.analysis, snapshot.spec.confidence)


def extra_cost(snapshot: Snapshot) -> pd.DataFrame:
    return pricing.extra_cost(snapshot.analysis, snapshot.spec.confidence)


def sensitivity_of(snapshot: Snapshot, estimation: Estimation | None = None) -> pd.DataFrame:
    """The table on hidden confounding. `estimation` is given if it is shown at another confidence level."""
    table = _sensitivity(snapshot.fitted)
    if estimation is not None:
        table = table.assign(interval_robustness=interval_robustness(estimation, table["scale"].to_numpy()))
    return with_column_names(table, snapshot.problem.column_names)


@remembered
def _sensitivity(fitted: Fitted) -> pd.DataFrame:
    return sensitivity_table(fitted.analysis, fitted.labels, fitted.estimation)
