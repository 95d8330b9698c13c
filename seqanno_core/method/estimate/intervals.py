"""Standard errors and intervals from per-unit scores."""

from statistics import NormalDist

import numpy as np
import scipy

from seqanno_core.method.trajectories import Floats, Ints, Mask, Trajectories

_HANDFUL = 15
_TINY = 1e-300


def empirical_variance(scores: Floats, cluster: Ints | None) -> Floats:
    """The variance of each row's mean, by the jackknife over independent units or clusters.

    >>> empirical_variance(np.array([[1.0, 2.0, 6.0]]), None).round(3)
    array([2.333])
    """
    units = scores.shape[-1]
    if cluster is None:
        return scores.var(-1) / max(units - 1, 1)
    totals = _cluster_totals(scores, cluster)
    moves = totals / np.maximum(units - np.bincount(cluster), 1)  # of the mean, when a cluster is left out
    groups = totals.shape[-1]
    return (moves**2).sum(-1) * (groups - 1) / groups


def _cluster_totals(scores: Floats, cluster: Ints) -> Floats:
    return np.stack([np.bincount(cluster, row - row.mean()) for row in scores])


def quantile(data: Trajectories, confidence: float, freedom: Floats | float = np.inf) -> Floats:
    """Student's t, for at most as many degrees of freedom as the independent groups allow.

    Unequal clusters count as 1 / Σ share² equal ones.
    """
    return t_quantile(np.clip(freedom, 1, _most_freedom(data)), (1 + confidence) / 2)


def _most_freedom(data: Trajectories) -> float:
    most = data.shape[0] - 1.0
    if data.cluster is not None:
        shares = np.bincount(data.cluster) / len(data.cluster)
        most = min(len(shares) - 1.0, 1 / float(shares @ shares))
    return max(most, 1)


def tail_freedom(data: Trajectories, deviations: Floats) -> Floats:
    """Satterthwaite's degrees of freedom for the variance of each row's mean, which fall where tails are heavy."""
    squares = deviations**2 / np.maximum((deviations**2).sum(-1, keepdims=True), _TINY)
    return np.clip(_from_kurtosis(squares), 1, _most_freedom(data))


def _from_kurtosis(squares: Floats) -> Floats:
    """`squares` are each unit's share of the sum of squares."""
    return 2 / np.maximum((squares * squares).sum(-1) - 1 / squares.shape[-1], _TINY)


def reach(
    data: Trajectories, scores: Floats, variance: Floats, confidence: float, freedom: Floats
) -> tuple[Floats, Floats]:
    """How far each interval reaches below and above its estimate: as far as Student's or Hall's does, on each side.

    Hall's allows for skewed scores. Student's is kept as the least, since a sample's skew may be one unit's accident.
    Hall's runs away where the skew is great, so it stops at Chebyshev's bound, which holds for any shape.
    """
    student = quantile(data, confidence, freedom) * np.sqrt(variance)
    below, above = hall_reach(scores, confidence, freedom)
    if data.cluster is not None:  # a skew in the clusters' effects shows only in their totals
        totals = _cluster_totals(scores, data.cluster)
        to_mean = np.sqrt(variance / np.maximum(empirical_variance(totals, None), _TINY))
        below, above = np.maximum((below, above), to_mean * np.array(hall_reach(totals, confidence, freedom)))
    chebyshev = np.sqrt(variance / (1 - confidence))
    return np.maximum(student, np.minimum(below, chebyshev)), np.maximum(student, np.minimum(above, chebyshev))


def hall_reach(scores: Floats, confidence: float, freedom: Floats) -> tuple[Floats, Floats]:
    """The interval from Hall's transformation, under which a mean's t statistic is symmetric.

    With g the skewness of the mean, t + g·t²/3 + g²·t³/27 + g/6 is compared with Student's quantile. The degrees of
    freedom are Satterthwaite's for the variance of the squared scores, and so fall where tails are heavy.
    """
    units = scores.shape[-1]
    centred = scores - scores.mean(-1, keepdims=True)
    standard = centred / np.sqrt(np.maximum((centred**2).sum(-1, keepdims=True), _TINY))
    squares = standard * standard
    skewness = (squares * standard).sum(-1)
    freedom = np.minimum(_from_kurtosis(squares), freedom)
    critical = t_quantile(np.clip(freedom, 1, max(units - 1, 1)), (1 + confidence) / 2)

    def inverse(transformed: Floats) -> Floats:
        shifted = transformed - skewness / 6
        root = np.cbrt(1 + skewness * shifted)
        return 3 * shifted / (root**2 + root + 1)  # 3·(root − 1) / g, in a form that holds at g = 0

    se = np.sqrt(empirical_variance(scores, None))
    return inverse(critical) * se, -inverse(-critical) * se


def thin_label_freedom(data: Trajectories, labelled: Mask, added: Floats, total: Floats) -> Floats:
    """Satterthwaite's degrees of freedom, where an estimate leans on actions that have only a handful of labels.

    `added` is the variance that sampling each item is expected to add to each estimate's `total`. A design for one
    policy leaves the other actions at the floor, and so few labels say little about how noisy those are.
    """
    labels = np.bincount(data.action[labelled & data.open], minlength=data.action_count)
    by_action = np.stack([np.bincount(data.action.ravel(), row.ravel(), data.action_count) for row in added])
    share = by_action / np.maximum(np.maximum(by_action.sum(1), total), _TINY)[:, None]
    return 1 / np.maximum((share**2 / np.maximum(labels - 1, 1) * (labels < _HANDFUL)).sum(1), _TINY)


def simultaneous(confidence: float, count: int) -> float:
    """Šidák's level for each of so many intervals. All then hold together, however they are correlated.

    >>> round(simultaneous(0.95, 5), 4)
    0.9898
    """
    return confidence ** (1 / max(count, 1))


# Quantiles of Student's t. A series serves most studies, so that a plan need not wait for SciPy to load.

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
