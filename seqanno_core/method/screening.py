"""Small statistics and limits that the checks share with the answers."""

from collections.abc import Iterable
from statistics import NormalDist

import numpy as np

from seqanno_core.method.models.folds import fair_sample
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats, Ints, Mask, Trajectories

Cells = tuple[Ints, Ints | int]
MINOR_STAGE = 0.1
"""A stage that fewer than this share of units reach adds too little to the outcome to decide a verdict."""
FALSE_ALARMS = 0.01
"""The chance with which one check may object to a harmless study. It is low because a verdict has many checks."""
UNSUPPORTED_FAIL = 0.2
"""A figure cannot be trusted when a model has to guess the outcomes of more than this share of the units."""
EFFECTIVE_FAIL = 10
"""Nor when its weights leave as much evidence as fewer than this many equal units: too few to estimate a variance."""
FEWEST_LABELS = 15
"""Nor when it rests on fewer labels than this, which is half of the 30 that a normal approximation is said to need."""
FEWEST_A_STAGE = 5
"""A stage with fewer labels than this is corrected by next to nothing."""
FEWEST_OFF_MODE = 5
"""A rare outcome needs this many labels that differ from the commonest, as the usual rule for expected counts does."""


def z_beyond(chance: float) -> float:
    """The value that a standard normal exceeds with this chance."""
    return -NormalDist().inv_cdf(chance)


def major_stages(data: Trajectories) -> Mask:
    return data.present.mean(0) >= MINOR_STAGE


def decisions(problem: Problem, units: Ints, stages: Iterable[int]) -> list[tuple[int, Cells]]:
    """These units' records that are judged together: each stage's, or with a horizon all starts, as stage 0."""
    if problem.estimand.pooled:
        unit, stage = np.nonzero(problem.starts[units])
        return [(0, (unit, stage))]
    return [(stage, (np.flatnonzero(problem.data.present[units, stage]), stage)) for stage in stages]


def some_units(data: Trajectories, most_rows: int) -> Ints:
    """A fair sample, which is all that a check needs of a large table."""
    return np.sort(fair_sample(data.shape, most_rows))


def to_come(values: Floats, span: int, discount: float = 1.0) -> Floats:
    """At each stage, the discounted sum of so many stages' values from there on.

    >>> to_come(np.array([[1.0, 2.0, 4.0]]), span=2)
    array([[3., 6., 4.]])
    """
    total = values.copy()
    for lag in range(1, span):
        total[:, :-lag] += discount**lag * values[:, lag:]
    return total


def left_by(columns: Floats, targets: Floats) -> Floats:
    """What least squares on the columns and a constant leaves of the targets."""
    columns, targets = columns - columns.mean(0), targets - targets.mean(0)
    return targets - columns @ np.linalg.lstsq(columns, targets, rcond=1e-8)[0]


def share_explained(columns: Floats, target: Floats) -> float:
    """R², adjusted for the number of columns; 0 where the rows are too few to tell."""
    width = np.count_nonzero(np.ptp(columns, axis=0)) if len(target) else 0
    if not width or len(target) < 3 * width + 5 or not np.ptp(target):
        return 0.0
    return float(1 - left_by(columns, target).var() / target.var() * (len(target) - 1) / (len(target) - 1 - width))


def correlation(one: Floats, other: Floats) -> float:
    spread = one.std() * other.std()
    return float(np.mean((one - one.mean()) * (other - other.mean())) / spread) if spread > 1e-12 else 0.0
