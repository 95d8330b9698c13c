"""Whether a policy moves its result merely by changing how long units stay."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from seqanno_core import phrases
from seqanno_core.checks.check import IN_THE_OPTIONS, Case, rule, skipped
from seqanno_core.checks.looks import CLEAR, NOTABLE
from seqanno_core.messages import Message, Remedy, Status, grade
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.models.features import mean_of_known
from seqanno_core.remembering import remembered
from seqanno_core.vocabulary import Vocabulary

_FEWEST_STEPS = 30
"""Silver's trend is judged only from this many steps between stages, the usual least for a z test."""
_AS_LOST = Remedy("Count leavers as lost", (), "leaving", "lost")


def _policy_can_change_stays(analysis: Analysis) -> bool:
    """Whether a policy could move a value by keeping units for more stages, or fewer."""
    problem = analysis.problem
    counts_stays = problem.spec.leaving == "outcome" and problem.span > 1 and not problem.data.present.all()
    return counts_stays and bool(problem.policies)


@dataclass(frozen=True)
class Staying:
    """Stages after leaving add 0, so a policy that keeps units longer adds to the total with no stage any better."""

    stages: pd.DataFrame
    """Each policy's difference in the (discounted) number of stages that a unit stays."""
    usual_outcome: float | None
    """Of a stage under current practice: by the labels, else by silver; None where neither tells."""
    finding: pd.DataFrame | None = None

    @classmethod
    def of(cls, analysis: Analysis) -> Self | None:
        data, spec = analysis.problem.data, analysis.problem.spec
        if not _policy_can_change_stays(analysis) or spec.reward.terminal:
            return None
        silver, (low, high) = mean_of_known(data.silver)[data.present], spec.reward.bounds
        usual = None if np.isnan(silver).all() else float(np.nanmean(silver))
        on_scale = usual is not None and low <= usual <= high
        return cls(analysis.differences_in(np.ones(data.shape), "staying"), usual if on_scale else None)

    def given(self, analysis: Analysis, estimation: Estimation) -> "Staying":
        usual_stay = np.average(estimation.reward_weight[0].sum(1), weights=analysis.problem.unit_weight)
        return Staying(
            self.stages, float(estimation.estimates["estimate"].iloc[0] / usual_stay), estimation.differences
        )

    @property
    def share_of_outcome(self) -> pd.Series:
        """What each policy's effect on staying adds to its difference."""
        return self.stages["estimate"] * (np.nan if self.usual_outcome is None else self.usual_outcome)

    @property
    def notable(self) -> pd.Series:
        clear = self.stages["estimate"].abs() > CLEAR * self.stages["se"]
        if self.finding is None:
            return clear
        return clear & (self.share_of_outcome.abs() > NOTABLE * self.finding["se"].fillna(0))

    @property
    def status(self) -> Status:
        return grade(self.notable.any())


@dataclass(frozen=True)
class Timing:
    """A final outcome is taken on leaving, so a policy that keeps units longer measures them later."""

    stages: pd.DataFrame
    """Each policy's difference in the stage at which the outcome is taken."""
    trend: float | None
    """How far a unit's silver moves from one stage to the next: 0 unless beyond chance, None where silver is silent."""

    @classmethod
    def of(cls, analysis: Analysis) -> Self | None:
        data, spec = analysis.problem.data, analysis.problem.spec
        if not _policy_can_change_stays(analysis) or not spec.reward.terminal:
            return None
        steps = mean_of_known(np.diff(mean_of_known(data.silver), axis=1))
        steps, trend = steps[~np.isnan(steps)], None
        if len(steps) >= _FEWEST_STEPS and steps.any():
            trend = float(steps.mean()) * (abs(steps.mean()) > CLEAR * steps.std() / np.sqrt(len(steps)))
        undone = np.arange(data.shape[1]) / spec.discount ** np.arange(data.shape[1])  # the estimate discounts it
        return cls(analysis.differences_in(np.broadcast_to(undone, data.shape), "timing"), trend)

    @property
    def notable(self) -> pd.Series:
        return (self.stages["estimate"].abs() > CLEAR * self.stages["se"]) & (self.trend != 0)

    @property
    def status(self) -> Status:
        return grade(self.notable.any())


@remembered
def _measure_stays(analysis: Analysis) -> Staying | Timing | None:
    return Timing.of(analysis) or Staying.of(analysis)


@rule("Leaving", "records", needs="actions", each_outcome=True)
def leaving(case: Case) -> Message:
    found, words = _measure_stays(case.analysis), case.words
    if found is None:
        return skipped("Nobody leaves here, or leavers count as lost.")
    if isinstance(found, Staying) and case.estimation is not None:
        found = found.given(case.analysis, case.estimation)
    if isinstance(found, Timing) and case.further:
        found = replace(found, trend=None)  # silver says nothing about this outcome
    if found.status == "pass":
        cause = f"No policy clearly changes how long {words.units} stay, by enough to move its result."
        return Message.note("stays unchanged", cause)
    row = int(np.argmax(found.notable))
    policy, stages = found.stages[["policy", "estimate"]].iloc[row]
    if isinstance(found, Timing):
        code, effect = "outcome taken later", _taken_on_leaving(found, row, words)
        advice = (
            f"To compare all {words.units} at the last {words.stage}, set up or amend the study with leavers counted "
            "as lost."
        )
    else:
        code, effect = "leaving adds nothing", _counted_as_nothing(found, row, words)
        advice = (
            f"If leaving only means that contact was lost, count leavers as lost ({IN_THE_OPTIONS}); the labels stay "
            "valid. If leaving is itself a bad outcome, say so with the result."
        )
    cause = (
        f"Under “{policy}” {words.units} would stay {phrases.number(abs(stages))} {words.stages} "
        f"{'longer' if stages > 0 else 'less'}, and {effect}"
    )
    return Message(code, cause, "", (_AS_LOST,), found.status, advice, {"policy": policy, "stages": float(stages)})


def _counted_as_nothing(staying: Staying, row: int, words: Vocabulary) -> str:
    detail, part = f"{words.stages} after leaving count as 0.", staying.share_of_outcome.iloc[row]
    if staying.finding is not None:
        whole = staying.finding["estimate"].iloc[row]
        how_much = "all" if part * whole > whole**2 else f"about {words.gap(part, whole)}"
        detail += f" That alone makes {how_much} of the difference of {words.gap_in_full(whole)}."
    elif np.isfinite(part):
        detail += f" Going by silver, that alone would make a difference of about {words.gap_in_full(part)}."
    return detail


def _taken_on_leaving(timing: Timing, row: int, words: Vocabulary) -> str:
    detail = "the outcome is taken on leaving, so it includes whatever time alone changes."
    if timing.trend is None:
        return detail
    part = timing.trend * timing.stages["estimate"].iloc[row]
    return f"{detail} Going by silver, that alone would make a difference of about {words.gap_in_full(part)}."
