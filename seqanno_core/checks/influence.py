"""Whether the estimate leans on a single unit."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from seqanno_core import phrases
from seqanno_core.checks.check import Case, rule, skipped
from seqanno_core.messages import Message, Status, grade
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats, Ints

SPREAD_WARN = 0.5
"""Warn when one unit holds more of the variance than all the others together."""
SPREAD_FAIL = 0.8
"""Fail when the interval's width is all but that unit's alone."""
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
        scored, others = estimation.scored, max(problem.data.shape[0] - 1, 1)
        moves = judged = -scored.deviations[problem.targets] / others
        if problem.spec.reward.kind == "binary":  # the interval allows for a judge's miss that stands for many records
            unweighted = estimation.base + (estimation.increments * (estimation.label_weight > 0)).sum(-1)
            judged = replace(scored, scores=unweighted).deviations[problem.targets] / others
        spread = (moves**2).sum(axis=1, keepdims=True)
        shares = np.minimum(moves**2, judged**2) / np.where(spread > 1e-24, spread, np.inf)
        policy = int(shares.max(axis=1).argmax())
        top = np.argsort(-shares[policy])[:UNITS_SHOWN]
        return cls(problem.figures[problem.targets].iloc[policy], top, moves[policy, top], shares[policy, top])

    @property
    def status(self) -> Status:
        return grade(self.shares[0] > SPREAD_WARN, self.shares[0] > SPREAD_FAIL)


@rule("Influential units", "labelling", each_outcome=True)
def influence(case: Case) -> Message:
    if case.estimation is None:
        return skipped("This is checked once there is an estimate.")
    found, words = Influence.of(case.problem, case.estimation), case.words
    subject = words.subject(*found.figure[["policy", "target", "versus"]])
    cause = (
        f"Leaving out the most influential {words.unit} would move {subject} by "
        f"{words.gap_in_full(abs(found.moves[0]))}. "
        f"It accounts for {phrases.percent(found.shares[0])} of the variance."
    )
    gentler = ", or evaluate a policy closer to current practice" if case.problem.policies else ""
    advice = (
        f"Keep that {words.unit} and top up the budget{gentler}. Correct a slip of the hand, but do not have only the "
        "surprising labels read again: that pulls the result towards silver."
    )
    examples = tuple(
        f"Leaving out {words.unit} {unit} would move it by {words.gap(move)}."
        for unit, move, share in zip(_identifiers(case, found.units), found.moves, found.shares, strict=False)
        if share > 0
    )
    fields = {"share": float(found.shares[0]), "move": float(found.moves[0])}
    return Message("influence", cause, status=found.status, advice=advice, fields=fields, examples=examples)


def _identifiers(case: Case, units: Ints) -> list[str]:
    """Only a study names its units."""
    if case.paperwork is None:
        return []
    rows = case.study.panel.rows
    return rows["unit"].iloc[np.searchsorted(rows["unit_index"].to_numpy(), units)].tolist()
