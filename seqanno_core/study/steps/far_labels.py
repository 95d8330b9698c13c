"""Labels that lie far from all the others, as 75 does among labels from 0 to 1."""

from collections.abc import Sequence

import numpy as np

from seqanno_core.method.trajectories import Floats, Mask

FEWEST_OTHERS = 4
FEWEST_NONZERO = 3
"""Among amounts that are nearly all 0, the first few real ones are no surprise."""
USUAL_SHARE = 0.75
SPANS, SPANS_AMONG_FEW, FEW = 10, 30, 20
SPANS_WHILE_TYPING = 3


def far_from_the_rest(labels: Floats) -> Mask:
    """The labels that a wide empty gap parts from the usual ones: a gap ten times the whole range of those.

    A long tail has no such gap, so skewed labels seldom count. A few labels, zeros aside, say less about their
    range, and need a gap three times as wide.

    >>> far_from_the_rest(np.array([0.1, 0.9, 75, 0.5, 0.3])).tolist()
    [False, False, True, False, False]
    """
    far = np.zeros(len(labels), bool)
    if len(labels) <= FEWEST_OTHERS:
        return far
    order = np.argsort(np.abs(labels - np.median(labels)), kind="stable")
    nearest_first = labels[order]

    # Entry i takes the nearest i + 1 labels for the usual ones, and sets the next label against them.
    usual, following = nearest_first[:-1], nearest_first[1:]
    count, nonzero = np.arange(1, len(labels)), np.cumsum(usual != 0)
    low, high = np.minimum.accumulate(usual), np.maximum.accumulate(usual)
    span = np.where(high > low, high - low, np.abs(high))
    gap = np.maximum(following - high, low - following)
    enough = (count >= max(FEWEST_OTHERS, USUAL_SHARE * len(labels))) & (nonzero >= FEWEST_NONZERO)
    parted = enough & (gap >= span * np.where(nonzero < FEW, SPANS_AMONG_FEW, SPANS))
    if parted.any():
        far[order[count[parted.argmax()] :]] = True
    return far


def stands_out(label: float, earlier: Sequence[float]) -> bool:
    """A readier doubt, for someone who has just typed the label and can check it at once.

    >>> stands_out(410, [30, 12, 55, 41, 38]), stands_out(90, [30, 12, 55, 41, 38])
    (True, False)
    """
    if len(earlier) <= FEWEST_OTHERS or np.count_nonzero(earlier) < FEWEST_NONZERO:
        return False
    low, high = np.quantile(earlier, [0.05, 0.95], method="nearest")  # so that one earlier slip does not hide the next
    return bool(max(label - high, low - label) > SPANS_WHILE_TYPING * (high - low or abs(high)))
