"""Whether the estimate rests on enough labels, and on no single unit."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seqanno_core.method.diagnostics.grades import MINOR_STAGE, Status, grade
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats, Ints, Labels

SPREAD_WARN, SPREAD_FAIL = 0.5, 0.8
FEW_LABELS, FEWEST_LABELS, FEWEST_A_STAGE, FEWEST_OFF_MODE = 30, 15, 5, 5
UNITS_SHOWN = 5


@dataclass(frozen=True)
class Influence:
    """The units that hold most of the scores' variance, for the policy whose target leans most on one."""

    policy: int
    units: Ints
    moves: Floats
    """Of the estimate, if each were left out."""
    shares: Floats

    @classmethod
    def of(cls, problem: Problem, estimation: Estimation) -> Self:
        scores = estimation.scores[1:] - (estimation.scores[0] if problem.spec.target == "difference" else 0)
        moves = (scores.mean(axis=1, keepdims=True) - scores) / max(scores.shape[1] - 1, 1)
        spread = (moves**2).sum(axis=1, keepdims=True)
        shares = moves**2 / np.where(spread > 1e-24, spread, np.inf)
        policy = int(shares.max(axis=1).argmax())
        top = np.argsort(-shares[policy])[:UNITS_SHOWN]
        return cls(policy, top, moves[policy, top], shares[policy, top])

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
        commonest = np.unique(labels.gold[known], return_counts=True)[1].max(initial=0)
        total = int(known.sum())
        return cls(total, int(drawable.sum()), tuple(np.flatnonzero(bare).tolist()), total - int(commonest))

    @property
    def status(self) -> Status:
        if self.labels == self.possible:
            return "pass"
        few = self.labels < FEW_LABELS or bool(self.bare_stages) or self.off_mode < FEWEST_OFF_MODE
        return grade(few, self.labels < FEWEST_LABELS)
