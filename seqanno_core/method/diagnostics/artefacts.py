"""Parts of a finding that come from how the outcome is counted: more looks at it, more stages of it, a later date."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from seqanno_core.method.analysis import Analysis
from seqanno_core.method.diagnostics.grades import Status, grade
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.models.features import mean_of_known
from seqanno_core.method.trajectories import Labels, Mask, Trajectories
from seqanno_core.spec import Spec

CLEAR = 2.0
"""Standard errors from 0."""
NOTABLE, MOST = 0.5, 0.5
"""An artefact is notable from this many of the finding's standard errors, and is most of it from this share."""
FEW_EMPTY = 0.02
_FEWEST_STEPS = 30
_ANOTHER_SCALE = 2.0
"""Silver and gold count as on different scales if one spreads this many times as widely as the other."""


@dataclass(frozen=True)
class Looks:
    """A log in which the number of notes moves the outcome's measure."""

    rollup: str
    empty_share: float
    """Of windows, those without contact that score a fixed value."""
    carried_share: float
    """Those that are read from an earlier note."""
    drifting: bool
    """Whether silver is seen to move with time alone."""
    counted: bool
    """Whether the action is the number of contacts."""
    placebo: pd.DataFrame | None
    """Each policy's difference from looking alone; None without silver."""
    finding: pd.DataFrame | None
    """What it is set against: the estimate, or silver's before there is one."""

    @classmethod
    def of(cls, analysis: Analysis) -> Self | None:
        data, spec = analysis.problem.data, analysis.problem.spec
        if spec.log is None or spec.describes:
            return None
        empty, carried = (each[data.rewarded] for each in _without_contact(data, spec))
        looking = spec.log.reward in ("max", "sum")
        placebo, finding, drifting = None, None, False
        if data.placebo is not None and data.rolled_silver is not None:
            if not data.placebo[data.rewarded].any():
                return None
            placebo = analysis.differences_in(data.placebo, "placebo")
            finding = analysis.differences_in(data.rolled_silver, "rolled")
            drifting = not looking and bool(data.placebo[data.rewarded][~empty].any())
        elif not looking and not (empty | carried).any():
            return None
        return cls(spec.log.reward, empty.mean(), carried.mean(), drifting, not spec.columns.action, placebo, finding)

    def given(self, data: Trajectories, labels: Labels, estimation: Estimation) -> Self:
        """Set against the estimate. Silver that turns out to be on another scale than gold is brought onto gold's."""
        placebo, bought = self.placebo, labels.known & data.open
        if placebo is not None and data.rolled_silver is not None and bought.any():
            gold, silver = labels.gold[bought].std(), data.rolled_silver[bought].std()
            if max(gold, silver) > _ANOTHER_SCALE * min(gold, silver) > 0:
                numbers = placebo.select_dtypes("number")
                placebo = placebo.assign(**(numbers * gold / silver))
        return replace(self, placebo=placebo, finding=estimation.differences)

    @property
    def notable(self) -> pd.Series:
        """For each policy, whether the placebo is clearly there and large enough to count."""
        if self.placebo is None or self.finding is None:
            return pd.Series([], dtype=bool)
        size = self.placebo["estimate"].abs()
        return (size > CLEAR * self.placebo["se"]) & (size > NOTABLE * self.finding["se"].fillna(0))

    @property
    def explains(self) -> pd.Series:
        """For each policy, whether there is a clear finding and the placebo is most of it."""
        if self.placebo is None or self.finding is None:
            return self.notable
        clear = ~((self.finding["low"] <= 0) & (self.finding["high"] >= 0))
        return self.notable & clear & (self.placebo["estimate"] / self.finding["estimate"] > MOST)

    @property
    def status(self) -> Status:
        by_design = self.counted and (self.rollup in ("max", "sum") or self.empty_share > FEW_EMPTY)
        unmeasured = self.placebo is None and self.empty_share + self.carried_share > FEW_EMPTY
        return grade(by_design or unmeasured or self.notable.any(), self.explains.any())


def _without_contact(data: Trajectories, spec: Spec) -> tuple[Mask, Mask]:
    """The windows that score a fixed value, and those that are read from an earlier note."""
    if data.note_age is not None:
        return np.isnan(data.note_age), data.note_age > 0
    # Release 3d85f2a stored no ages. There, a window without contact shows as a held label with nothing to score.
    unscored = np.isnan(data.silver).all(-1) & bool(spec.columns.silver or not spec.columns.held)
    return unscored & (data.held == spec.empty_reward), np.zeros(data.shape, bool)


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
