"""Standard errors and intervals from per-unit scores."""

import numpy as np
from scipy.special import stdtrit

from seqanno_core.method.data import Floats, Ints, Trajectories


def empirical_variance(scores: Floats, cluster: Ints | None) -> Floats:
    """The variance of each row's mean, from the totals of independent units or clusters."""
    centred = scores - scores.mean(-1, keepdims=True)
    totals = centred if cluster is None else np.stack([np.bincount(cluster, row) for row in centred])
    groups = totals.shape[-1]
    return (totals**2).sum(-1) * groups / max(groups - 1, 1) / scores.shape[-1] ** 2


def guarded_variance(scores: Floats, realised: Floats, expected: Floats, cluster: Ints | None) -> Floats:
    """The empirical variance, guarded against a few heavy labels that happened to land near their predictions.

    `realised` holds each label's squared weighted increment, and `expected` the model's expectation of it. Where the
    model expected more in all, half of the shortfall is added: none covers too seldom, and all of it too often.
    """
    shortfall = (expected - realised).sum((1, 2)) / scores.shape[-1] ** 2
    return empirical_variance(scores, cluster) + np.maximum(shortfall, 0) / 2


def quantile(data: Trajectories, confidence: float) -> float:
    """How many standard errors an interval reaches either side: Student's t, for the number of independent groups."""
    groups = data.shape[0] if data.cluster is None else data.cluster.max() + 1
    return float(stdtrit(max(groups - 1, 1), (1 + confidence) / 2))
