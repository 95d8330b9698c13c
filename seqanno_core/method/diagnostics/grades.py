"""What all diagnostics share."""

from typing import Literal

import numpy as np

from seqanno_core.method.models.folds import fair_sample
from seqanno_core.method.trajectories import Floats, Ints, Mask, Trajectories

Status = Literal["pass", "warn", "fail"]
SEVERITY: tuple[Status, ...] = ("pass", "warn", "fail")
MINOR_STAGE = 0.1
"""A stage that fewer than this share of units reach adds too little to the outcome to decide a verdict."""


def grade(warn: bool, fail: bool = False) -> Status:
    return "fail" if fail else "warn" if warn else "pass"


def worst(*statuses: Status) -> Status:
    return max(statuses, key=SEVERITY.index, default="pass")


def major_stages(data: Trajectories) -> Mask:
    return data.present.mean(0) >= MINOR_STAGE


def some_units(data: Trajectories, most_rows: int) -> Ints:
    """A fair sample, which is all that a check needs of a large table."""
    return np.sort(fair_sample(data.shape, most_rows))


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
