"""Figures that staff work out from several entries before they act: ratios, changes, extremes, scores and counts.

A threshold on one of these cuts across the columns, so that steps in single columns follow it badly. They are only
candidates for terms: no model sees one unless the search finds that it matters.
"""

from itertools import combinations

import numpy as np

from seqanno_core.method.trajectories import Floats

MOST_COLUMNS = 8
"""How many columns are tried in ratios, and how many series in changes and extremes."""
_FEWEST_IN_A_SCORE = 2
_WORTH_COUNTING = 1.0
"""The z from which a yes-or-no column joins a count."""


def log_ratios(amounts: Floats) -> Floats:
    """Of each pair of positive columns."""
    pairs = np.array(list(combinations(range(amounts.shape[-1]), 2)), np.int64).reshape(-1, 2)
    logs = np.log(amounts)
    return logs[..., pairs[:, 0]] - logs[..., pairs[:, 1]]


def course(series: Floats) -> Floats:
    """Each series' latest change, then its highest value so far, then its lowest.

    >>> course(np.array([[[2.0], [5.0], [1.0]]]))[0].T
    array([[ 0.,  3., -4.],
           [ 2.,  5.,  5.],
           [ 2.,  2.,  1.]])
    """
    change = np.diff(series, axis=1, prepend=series[:, :1])
    highest, lowest = series.copy(), series.copy()
    for stage in range(1, series.shape[1]):  # `accumulate` is slow along a short axis
        np.maximum(highest[:, stage - 1], series[:, stage], out=highest[:, stage])
        np.minimum(lowest[:, stage - 1], series[:, stage], out=lowest[:, stage])
    return np.concatenate([change, highest, lowest], axis=-1)


def score_weights(state: Floats, target: Floats) -> Floats:
    """Scores × columns: least squares' weights for the target; and ±1 for the yes-or-no columns that bear on it."""
    centred = state - state.mean(0)
    inverse = np.linalg.pinv(centred.T @ centred, rcond=1e-8, hermitian=True)
    slopes = inverse @ (centred.T @ target)
    z = slopes / np.sqrt(np.maximum(np.diag(inverse) * (target - centred @ slopes).var(), 1e-300))
    is_tick = ((state == 0) | (state == 1)).all(0)
    ticks = np.sign(slopes) * (is_tick & (np.abs(z) > _WORTH_COUNTING))
    wanted = [(np.abs(z) > 2).sum() >= _FEWEST_IN_A_SCORE, np.count_nonzero(ticks) > _FEWEST_IN_A_SCORE]
    return np.stack([slopes / (target.std() or 1), ticks])[wanted]
