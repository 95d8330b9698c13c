"""A unit that is mispredicted at one stage tends to be mispredicted the same way at the next.

A nested draw takes a unit's stages together, so those errors add up. With residuals correlated as φ^lag, its variance
is still Σ σ²/Λ once each stage's σ² takes in the covariance with all later stages.
"""

import numpy as np

from seqanno_core.method.trajectories import Floats, Ints

ASSUMED_PERSISTENCE = 0.25
_PRIOR_PAIRS = 20


def persistence(standardised_residual: Floats, fold: Ints) -> Floats:
    """φ for each unit, from the labelled neighbouring stages of other folds' units. Residuals are NaN elsewhere."""
    first, second = standardised_residual[:, :-1], standardised_residual[:, 1:]
    products, squares = np.nansum(first * second, axis=1), np.nansum((first**2 + second**2) / 2, axis=1)
    products, squares = (values.sum() - np.bincount(fold, values) for values in (products, squares))
    return ((products + _PRIOR_PAIRS * ASSUMED_PERSISTENCE) / (squares + _PRIOR_PAIRS))[fold]


def later_covariance(swing: Floats, correlation: Floats | float) -> Floats:
    """2 s_t Σ_{u>t} φ^(u−t) s_u, where s is the weight times the residual's standard deviation."""
    later = np.zeros(swing.shape)
    for stage in reversed(range(swing.shape[-1] - 1)):
        later[..., stage] = correlation * (swing[..., stage + 1] + later[..., stage + 1])
    return 2 * swing * later
