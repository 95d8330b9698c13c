"""Whether the estimate rests on enough labels, and on no single unit."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from seqanno_core.method.diagnostics.grades import MINOR_STAGE, Status, grade
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats, Ints, Labels

SPREAD_WARN, SPREAD_FAIL = 0.5, 0.8
FEW_LABELS, FEWEST_LABELS, FEWEST_A_STAGE, FEWEST_OFF_MODE = 30, 15, 5, 5
UNCLEAR_WARN, UNCLEAR_FAIL = 0.05, 0.2
UNITS_SHOWN = 5


@dataclass(frozen=True)
class Influence:
    """The units that hold most of the scores' variance, for the aimed figure that leans most on one."""

    figure: pd.Series
    """policy, versus, target."""
    units: Ints
    moves: Floats
    """Of the estimate, if each were left out."""
    shares: Floats

    @classmethod
    def of(cls, problem: Problem, estimation: Estimation) -> Self:
        moves = -estimation.scored.deviations[problem.targets] / max(problem.data.shape[0] - 1, 1)
        spread = (moves**2).sum(axis=1, keepdims=True)
        shares = moves**2 / np.where(spread > 1e-24, spread, np.inf)
        policy = int(shares.max(axis=1).argmax())
        top = np.argsort(-shares[policy])[:UNITS_SHOWN]
        return cls(problem.figures[problem.targets].iloc[policy], top, moves[policy, top], shares[policy, top])

    @property
    def status(self) -> Status:
        return grade(self.shares[0] > SPREAD_WARN, self.shares[0] > SPREAD_FAIL)


@dataclass(frozen=True)
class LabelCount:
    """Bought labels only: held ones say nothing about the records that were left to sampling."""

    labels: int
    possible: int
    bare_stages: tuple[int, ...]
    off_mode: int
    """Labels that differ from the commonest."""

    @classmethod
    def of(cls, problem: Problem, labels: Labels) -> Self:
        drawable = problem.data.open
        known = labels.known & drawable
        labelled, records = known.sum(axis=0), drawable.sum(axis=0)
        bare = (labelled < np.minimum(FEWEST_A_STAGE, records)) & (records >= MINOR_STAGE * records.max())
        bare &= not problem.spec.has_long_histories  # where stages are pooled, none needs labels of its own
        commonest = np.unique(labels.gold[known], return_counts=True)[1].max(initial=0)
        total = int(known.sum())
        return cls(total, int(drawable.sum()), tuple(np.flatnonzero(bare).tolist()), total - int(commonest))

    @property
    def status(self) -> Status:
        if self.labels == self.possible:
            return "pass"
        few = self.labels < FEW_LABELS or bool(self.bare_stages) or self.off_mode < FEWEST_OFF_MODE
        return grade(few, self.labels < FEWEST_LABELS)


def could_erase_a_difference(estimation: Estimation) -> bool:
    """Whether the answers of "cannot tell" could bring a clear difference or contrast to 0."""
    compared = pd.concat([estimation.differences, estimation.contrasts], ignore_index=True)
    clear = compared.index[(compared["low"] > 0) | (compared["high"] < 0)] + len(estimation.estimates)
    ranges = estimation.unclear_range[estimation.unclear_range.index.isin(clear)]
    return bool(((ranges["low"] <= 0) & (ranges["high"] >= 0)).any())
