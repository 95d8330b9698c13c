"""Whether the records hold enough examples of what each policy would do. This is the one rule for overlap."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from seqanno_core.method.diagnostics.grades import Status, grade, major_stages, worst
from seqanno_core.method.models.density_ratios import Weights
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats

UNSUPPORTED_WARN, UNSUPPORTED_FAIL = 0.05, 0.2
EFFECTIVE_WARN, EFFECTIVE_FAIL = 30, 10
CLIPPED_WARN, CLIPPED_FAIL = 0.01, 0.05
_COLUMNS = ["policy", "stage", "units", "effective", "largest_weight", "unsupported"]


@dataclass(frozen=True)
class Overlap:
    table: pd.DataFrame
    """policy, stage (from 0), units, effective (Kish's (Σw)² / Σw²), largest_weight, unsupported.

    With a horizon there is one pooled stage, whose `units` are records.
    """
    deciding: pd.DataFrame
    """Its rows for the stages that enough units reach; for all stages if leavers are lost, since all then count."""
    clipped: int | None
    """Records that a policy relies on whose propensity was raised to the clip; None where propensities are given."""
    records: int
    lost: pd.DataFrame
    """If leavers are lost: policy, stage, `vanished` (the share of weight whose like almost never stays on to that
    stage) and `effective`, for the stages where either is a problem."""

    @classmethod
    def of(cls, problem: Problem, weights: Weights) -> Self:
        data, tables = problem.data, []
        counted = _by_stage(problem, problem.starts if problem.spec.horizon else data.present)
        for row, policy in enumerate(problem.policies):
            ratio, arriving = (each[row + 1] for each in (weights.density_ratio, weights.arriving))
            ratio, arriving = (_by_stage(problem, each * _relative_weight(problem)) for each in (ratio, arriving))
            # A unit that has already left the policy's path has no weight, so what it would get next is no matter.
            unsupported = (arriving * _by_stage(problem, weights.unsupported[row])).sum(0)
            columns = {
                "policy": policy.name,
                "stage": np.arange(counted.shape[1]),
                "units": counted.sum(0),
                "effective": effective_size(ratio),
                "largest_weight": ratio.max(0),
                "unsupported": unsupported / np.maximum(arriving.sum(0), 1e-300),
            }
            tables.append(pd.DataFrame(columns))
        table = (
            pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(np.zeros((0, 6), int), columns=_COLUMNS)
        )
        relied_on = (weights.density_ratio[1:] > 0).any(0)
        clipped = None if data.propensity is not None else int((weights.clipped & relied_on).sum())
        deciding = table if problem.leavers_lost else table[major_stages(data)[table["stage"]]]
        return cls(table, deciding, clipped, int(data.present.sum()), _lost(problem, weights))

    @property
    def unsupported(self) -> pd.DataFrame:
        """Where a policy would give too many units an action that similar ones almost never get, worst first."""
        rows = self.deciding[self.deciding["unsupported"] > UNSUPPORTED_WARN]
        return rows.sort_values("unsupported", ascending=False, kind="stable")

    @property
    def thin(self) -> pd.DataFrame:
        """Where the weights leave too few units, worst first."""
        rows = self.deciding
        rows = rows[(rows["effective"] < EFFECTIVE_WARN) & (rows["effective"] < rows["units"] / 2)]
        return rows.sort_values("effective", kind="stable")

    @property
    def support_status(self) -> Status:
        return grade(len(self.unsupported) > 0, (self.unsupported["unsupported"] > UNSUPPORTED_FAIL).any())

    @property
    def size_status(self) -> Status:
        return grade(len(self.thin) > 0, (self.thin["effective"] < EFFECTIVE_FAIL).any())

    @property
    def clipping_status(self) -> Status:
        share = (self.clipped or 0) / self.records
        return grade(share > CLIPPED_WARN, share > CLIPPED_FAIL)

    @property
    def lost_status(self) -> Status:
        hopeless = (self.lost["vanished"] > UNSUPPORTED_FAIL) | (self.lost["effective"] < EFFECTIVE_FAIL)
        return grade(len(self.lost) > 0, hopeless.any())

    @property
    def status(self) -> Status:
        return worst(self.support_status, self.size_status, self.clipping_status, self.lost_status)


def _by_stage(problem: Problem, values: np.ndarray) -> np.ndarray:
    """A column for each stage that is judged: with a horizon, one for all."""
    return values.reshape(-1, 1) if problem.spec.horizon else values


def _relative_weight(problem: Problem) -> Floats:
    return problem.survey_weight[:, None] / problem.survey_weight.mean()


def effective_size(weight: Floats) -> Floats:
    return weight.sum(0) ** 2 / np.maximum((weight**2).sum(0), 1e-300)


def _lost(problem: Problem, weights: Weights) -> pd.DataFrame:
    """Where those who stay cannot stand in for those who left; the worst first."""
    if not problem.leavers_lost:
        return pd.DataFrame(columns=["policy", "stage", "vanished", "effective"])
    units, tables = problem.data.shape[0], []
    for row, name in enumerate(problem.names):
        if problem.spec.horizon:
            before, after = weights.density_ratio[row], weights.lag_weight(problem, problem.span - 1)[row]
            vanishing, after, stages = weights.vanishing, after * problem.unit_weight[:, None], np.zeros(1, int)
        else:
            before, after = weights.density_ratio[row, :, :-1], weights.density_ratio[row, :, 1:]
            vanishing, stages = weights.vanishing[:, :-1], np.arange(1, problem.span)
        before, after, vanishing = (_by_stage(problem, each) for each in (before, after, vanishing))
        vanished = (before * vanishing).sum(0) / np.maximum(before.sum(0), 1e-300)
        columns = {"stage": stages, "vanished": vanished, "effective": effective_size(after)}
        tables.append(pd.DataFrame({"policy": name, **columns}))
    table = pd.concat(tables, ignore_index=True)
    few_stay = (table["policy"] == problem.names[0]) & (table["effective"] < min(EFFECTIVE_WARN, units / 2))
    rows = table[(table["vanished"] > UNSUPPORTED_WARN) | few_stay]
    return rows.sort_values(["vanished", "effective"], ascending=[False, True], kind="stable")
