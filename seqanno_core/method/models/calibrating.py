"""Corrections to fitted probabilities, made on the very rows that they will weight."""

import numpy as np
import scipy

from seqanno_core.method.models.level_effects import effect_variance
from seqanno_core.method.models.logistic import fit_logistic
from seqanno_core.method.policy_arrays import of_action, one_hot
from seqanno_core.method.trajectories import Floats, Ints

_SMALLEST = 1e-3
_LOOSENESS = 10.0
"""Categories' effects are shrunk less than prediction would ask: what shrinking leaves unbalanced is bias."""
_WIDEST_PRIOR = 6.0
_STEPS = 6


def calibrated(chances: Floats, action: Ints) -> Floats:
    """Held-out probabilities after Platt's scaling, where BIC prefers that to leaving them as they are."""
    seen = np.unique(action)
    if len(seen) < 2 or len(action) < 10 * len(seen):
        return chances
    logs = np.log(np.maximum(chances[:, seen], _SMALLEST))
    logs -= logs.mean(1, keepdims=True)
    scaled = chances.copy()
    scaled[:, seen] = fit_logistic(logs, action, 1.0).predict_proba(logs) * chances[:, seen].sum(1).mean()
    before, after = (np.log(np.maximum(of_action(each, action), _SMALLEST)).sum() for each in (chances, scaled))
    parameters = len(seen) * (len(seen) - 1)
    return scaled if 2 * (after - before) > parameters * np.log(len(action)) else chances


def with_level_effects(chances: Floats, codes: Floats, action: Ints) -> Floats:
    """The probabilities with a shift in log odds for each category of each column of codes, by Newton's steps."""
    taken = one_hot(action, chances.shape[1])
    for code in codes.T.astype(np.int64) if len(action) else ():
        information = np.maximum((chances * (1 - chances)).mean(0), _SMALLEST)
        ratios = np.array([effect_variance(code, surprise) for surprise in (taken - chances).T])
        if not ratios.any():
            continue
        # With two actions both shifts move, so each has half of the variance and takes half of a step.
        prior = min(_LOOSENESS * float((ratios / information).max()), _WIDEST_PRIOR) / 2
        logs, shifts = np.log(np.maximum(chances, 1e-300)), np.zeros((code.max() + 1, chances.shape[1]))
        for _ in range(_STEPS):
            slope = _totals(code, taken - chances) - shifts / prior
            shifts += slope / (2 * _totals(code, chances * (1 - chances)) + 1 / prior)
            chances = scipy.special.softmax(logs + shifts[code], axis=1)
    return chances


def _totals(code: Ints, values: Floats) -> Floats:
    return np.column_stack([np.bincount(code, column) for column in values.T])
