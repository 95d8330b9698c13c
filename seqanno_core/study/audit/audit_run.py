"""The whole audit of a snapshot, at any step of a study."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.checks.balance import column_name, measure_balance
from seqanno_core.checks.calibration import calibration_table
from seqanno_core.checks.check import Check
from seqanno_core.checks.verdict import Verdict
from seqanno_core.errors import SeqannoError
from seqanno_core.messages import Message, Status, worst
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.silver.score_origin import ScoreOrigin
from seqanno_core.study import standing
from seqanno_core.study.audit import accounts, silver_comparison, silver_worth, wording
from seqanno_core.study.json_values import plain
from seqanno_core.study.judging import case_of, judge_study
from seqanno_core.study.planning.first_checks import overlap_table
from seqanno_core.study.planning.prices import Rates
from seqanno_core.study.planning.rates import measured_rates
from seqanno_core.study.scoring.origins import present_origins
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.study.standing import notes_on
from seqanno_core.study.steps.estimating import sensitivity_of


@dataclass(frozen=True)
class Audit:
    """How a study's result was reached, and whether it can be defended.

    Each table is empty until the study reaches the step that fills it. For their columns, see
    docs/analysts/checks.md#the-audits-tables.
    """

    checks: tuple[Check, ...]
    """The result of each check. See docs/analysts/checks.md."""
    estimation: Estimation | None
    """The estimate; None if there is none yet."""
    no_estimate: str
    """Why there is no estimate; empty when there is one."""
    spend: pd.DataFrame
    """What was planned, drawn, returned and spent, by batch and stage."""
    spend_sentence: str
    """That in words."""
    precision: pd.DataFrame
    """The standard error that was projected at each draw, and the one achieved."""
    precision_sentence: str
    """That in words."""
    variance: pd.DataFrame
    """The part of each figure's variance that more labels could remove."""
    variance_sentence: str
    """That in words."""
    overlap: pd.DataFrame
    """How many units in effect support each policy, by stage."""
    calibration: pd.DataFrame
    """Expected against realised errors of prediction, by band."""
    silver: pd.DataFrame
    """Silver against gold, overall and by stage and action."""
    silver_sentence: str
    """That in words."""
    silver_worth: pd.DataFrame
    """What each silver column is worth in expert hours."""
    silver_worth_sentence: str
    """That in words."""
    silver_origins: tuple[ScoreOrigin, ...]
    """The model, prompt and dates behind each silver column that a model scored."""
    confusion: dict[str, pd.DataFrame]
    """For each silver column, the share of records at each gold and silver level."""
    history: pd.DataFrame
    """Each change to the study."""
    verdict: Verdict
    """The estimate's verdict, or the plan's before there is one. `status` also counts checks that do not bear on
    whether the estimate is right."""
    balance: pd.DataFrame
    """Each state column's widest gap, before and after weighting."""
    sensitivity: pd.DataFrame
    """How strong a hidden confounder must be to erase each difference."""
    messages: tuple[Message, ...] = ()
    """What a reader must know about the estimate, as data; empty without one."""
    revision: int = 0
    """The study's revision when it was audited."""

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader must know about the estimate, a sentence each."""
        return tuple(message.text for message in self.messages)

    @property
    def interim(self) -> str:
        """Why the estimate is not the final one; empty if it is, or if there is none."""
        return standing.interim(self.messages)

    @property
    def status(self) -> Status:
        """The worst of the checks."""
        return worst(*(check.status for check in self.checks))

    @property
    def sentence(self) -> str:
        """The checks' results in words."""
        return wording.verdicts(self.checks, self.estimation is not None, interim=bool(self.interim))

    def as_json(self) -> dict[str, Any]:
        """The audit as plain values for JSON."""
        tables = (
            "spend",
            "precision",
            "variance",
            "overlap",
            "calibration",
            "silver",
            "silver_worth",
            "history",
            "balance",
            "sensitivity",
        )
        return plain(
            {
                "status": self.status,
                "verdict": self.verdict.as_json(),
                "checks": [check.as_json() for check in self.checks],
            }
            | {"notes": list(self.notes), "interim": bool(self.interim)}
            | {name: getattr(self, name) for name in tables}
            | {"silver_origins": [vars(origin) for origin in self.silver_origins]}
            | {"confusion": {name: table.to_dict("index") for name, table in self.confusion.items()}}
        )


def run_audit(snapshot: Snapshot, tampering: Sequence[str], rates: Rates | None = None) -> Audit:
    """`tampering` holds a sentence on each stored value that was changed outside the product."""
    rates = rates or measured_rates(snapshot)
    with np.errstate(all="ignore"):  # changed probabilities can be anything
        estimation, no_estimate = _estimate(snapshot, tampered=bool(tampering))
        precision = accounts.precision_table(snapshot, estimation)
        variance = accounts.variance_table(estimation)
        comparison = silver_comparison.silver_table(snapshot)
        estimated = estimation is not None
        judged = judge_study(snapshot, estimated, tuple(tampering))
        balance = measure_balance(snapshot.analysis).by_column
        return Audit(
            checks=judged.checks,
            estimation=estimation,
            no_estimate=no_estimate,
            spend=accounts.spend_table(snapshot),
            spend_sentence=accounts.spend_sentence(snapshot, rates),
            precision=precision,
            precision_sentence=accounts.precision_sentence(snapshot, precision),
            variance=variance,
            variance_sentence=accounts.variance_sentence(snapshot, variance),
            overlap=overlap_table(snapshot.analysis, snapshot.panel),
            calibration=calibration_table(case_of(snapshot, estimated)),
            silver=comparison,
            silver_sentence=silver_comparison.silver_sentence(snapshot, comparison),
            silver_worth=silver_worth.worth_table(snapshot, rates),
            silver_worth_sentence=silver_worth.worth_sentence(snapshot, rates),
            silver_origins=tuple(present_origins(snapshot.history, snapshot.spec)),
            confusion=silver_comparison.confusion_tables(snapshot),
            history=accounts.history_table(snapshot),
            verdict=judged.verdict,
            balance=balance.assign(column=[column_name(column, snapshot.problem) for column in balance["column"]]),
            sensitivity=sensitivity_of(snapshot) if estimation else pd.DataFrame(columns=["policy", "robustness"]),
            messages=notes_on(snapshot) if estimation else (),
            revision=snapshot.revision,
        )


def _estimate(snapshot: Snapshot, tampered: bool) -> tuple[Estimation | None, str]:
    if snapshot.outstanding:
        return None, wording.still_to_come_back(snapshot.outstanding)
    try:
        estimation = snapshot.estimation
    except SeqannoError:
        return None, wording.STILL_TO_DRAW
    except ValueError:
        if not tampered:
            raise
        return None, wording.CHANGED_OUTSIDE
    return (estimation, "") if np.isfinite(estimation.scores).all() else (None, wording.CHANGED_OUTSIDE)
