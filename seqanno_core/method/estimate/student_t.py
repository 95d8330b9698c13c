"""Quantiles of Student's t. A series serves most studies, so that a plan need not wait for SciPy to load."""

from statistics import NormalDist

import numpy as np
import scipy

from seqanno_core.method.trajectories import Floats

_FEWEST_FOR_THE_SERIES = 200
_HIGHEST_FOR_THE_SERIES = 0.9995


def t_quantile(freedom: Floats, probability: float) -> Floats:
    """For a probability above a half. The series is Fisher's, in powers of 1 / freedom, and is good to nine digits.

    >>> bool(abs(t_quantile(np.array(200.0), 0.9995) / scipy.special.stdtrit(200, 0.9995) - 1) < 1e-9)
    True
    """
    if probability > _HIGHEST_FOR_THE_SERIES or not np.all(freedom >= _FEWEST_FOR_THE_SERIES):
        return scipy.special.stdtrit(freedom, probability)
    z = NormalDist().inv_cdf(probability)
    corrections = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
    )
    return np.asarray(z + sum(each / freedom**power for power, each in enumerate(corrections, 1)))
