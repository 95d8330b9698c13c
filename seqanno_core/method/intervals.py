"""Standard errors and intervals from per-unit scores."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from seqanno_core.method.data import Floats, Ints


@dataclass(frozen=True)
class Spread:
    """The variance of each estimate, and the degrees of freedom with which it is known."""

    variance: Floats
    freedom: Floats

    def half_width(self, confidence: float) -> Floats:
        return stdtrit(self.freedom, (1 + confidence) / 2) * np.sqrt(self.variance)


def empirical_variance(scores: Floats, cluster: Ints | None) -> Floats:
    """The variance of each row's mean, from the totals of independent units or clusters."""
    centred = scores - scores.mean(-1, keepdims=True)
    totals = centred if cluster is None else np.stack([np.bincount(cluster, row) for row in centred])
    groups = totals.shape[-1]
    return (totals**2).sum(-1) * groups / max(groups - 1, 1) / scores.shape[-1] ** 2


def spread(scores: Floats, realised: Floats, expected: Floats, cluster: Ints | None) -> Spread:
    """The empirical variance, made safe against a few heavy labels that happened to land near their predictions.

    `realised` holds each label's squared weighted increment and `expected` the model's expectation of it.
    """
    units = scores.shape[-1]
    empirical = empirical_variance(scores, cluster)
    shortfall = (expected - realised).sum((1, 2)) / units**2
    variance = empirical + np.maximum(shortfall, 0)
    groups = units if cluster is None else cluster.max() + 1
    return Spread(variance, np.full(len(scores), max(groups - 1, 1.0)))
