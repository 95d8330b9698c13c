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


@dataclass(frozen=True)
class Overlap:
    table: pd.DataFrame
    """policy, stage (from 0), units, effective (Kish's (Σw)² / Σw²), largest_weight, unsupported."""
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
        on_path = zip(problem.policies, weights.density_ratio[1:], weights.arriving[1:], strict=True)
        for row, (policy, ratio, arriving) in enumerate(on_path):
            # A unit that has already left the policy's path has no weight, so what it would get next is no matter.
            unsupported = (arriving * weights.unsupported[row]).sum(0) / np.maximum(arriving.sum(0), 1e-300)
            columns = {
                "policy": policy.name,
                "stage": np.arange(data.shape[1]),
                "units": data.present.sum(0),
                "effective": _effective(ratio),
                "largest_weight": ratio.max(0),
                "unsupported": unsupported,
            }
            tables.append(pd.DataFrame(columns))
        table = pd.concat(tables, ignore_index=True)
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


def _effective(weight: Floats) -> Floats:
    return weight.sum(0) ** 2 / np.maximum((weight**2).sum(0), 1e-300)


def _lost(problem: Problem, weights: Weights) -> pd.DataFrame:
    """Where those who stay cannot stand in for those who left; the worst first."""
    if not problem.leavers_lost:
        return pd.DataFrame(columns=["policy", "stage", "vanished", "effective"])
    units, stages = problem.data.shape
    tables = []
    for name, ratio in zip(problem.names, weights.density_ratio, strict=True):
        vanished = (ratio * weights.vanishing).sum(0) / np.maximum(ratio.sum(0), 1e-300)
        columns = {"stage": np.arange(1, stages), "vanished": vanished[:-1], "effective": _effective(ratio)[1:]}
        tables.append(pd.DataFrame({"policy": name, **columns}))
    table = pd.concat(tables, ignore_index=True)
    few_stay = (table["policy"] == problem.names[0]) & (table["effective"] < min(EFFECTIVE_WARN, units / 2))
    rows = table[(table["vanished"] > UNSUPPORTED_WARN) | few_stay]
    return rows.sort_values(["vanished", "effective"], ascending=[False, True], kind="stable")
