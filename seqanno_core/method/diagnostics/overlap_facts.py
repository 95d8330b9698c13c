"""Whether the records hold enough examples of what each policy would do. This is the one rule for overlap."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from seqanno_core.method.diagnostics.grades import Status, grade, major_stages, worst
from seqanno_core.method.models.density_ratios import Weights
from seqanno_core.method.problem import Problem

UNSUPPORTED_WARN, UNSUPPORTED_FAIL = 0.05, 0.2
EFFECTIVE_WARN, EFFECTIVE_FAIL = 30, 10
CLIPPED_WARN, CLIPPED_FAIL = 0.01, 0.05


@dataclass(frozen=True)
class Overlap:
    table: pd.DataFrame
    """policy, stage (from 0), units, effective (Kish's (Σw)² / Σw²), largest_weight, unsupported."""
    deciding: pd.DataFrame
    """Its rows for the stages that enough units reach."""
    clipped: int | None
    """Records that a policy relies on whose propensity was raised to the clip; None where propensities are given."""
    records: int

    @classmethod
    def of(cls, problem: Problem, weights: Weights) -> Self:
        data, tables = problem.data, []
        for row, policy in enumerate(problem.policies, 1):
            ratio, arriving = weights.density_ratio[row], weights.arriving[row]
            # A unit that has already left the policy's path has no weight, so what it would get next is no matter.
            unsupported = (arriving * weights.unsupported[row - 1]).sum(0) / np.maximum(arriving.sum(0), 1e-300)
            columns = {
                "policy": policy.name,
                "stage": np.arange(data.shape[1]),
                "units": data.present.sum(0),
                "effective": ratio.sum(0) ** 2 / np.maximum((ratio**2).sum(0), 1e-300),
                "largest_weight": ratio.max(0),
                "unsupported": unsupported,
            }
            tables.append(pd.DataFrame(columns))
        table = pd.concat(tables, ignore_index=True)
        relied_on = (weights.density_ratio[1:] > 0).any(0)
        clipped = None if data.propensity is not None else int((weights.clipped & relied_on).sum())
        return cls(table, table[major_stages(data)[table["stage"]]], clipped, int(data.present.sum()))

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
    def status(self) -> Status:
        return worst(self.support_status, self.size_status, self.clipping_status)
