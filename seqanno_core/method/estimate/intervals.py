"""Standard errors and intervals from per-unit scores.

The paper's Theorem 3 and Proposition 5 give the estimator's normal limit. The allowances here for few labels, skew and
clusters are seqanno's own.
"""

from statistics import NormalDist

import numpy as np
import scipy

from seqanno_core.method.trajectories import Floats, Ints, Mask, Trajectories

_FEW_LABELS = 15
"""An action with fewer labels than this lowers the degrees of freedom. Without that, a figure that rested on about four
labels covered 83%. The cut-off is a judgement: from here on, Student's 95% quantile is within 10% of the normal's."""
_SERIES_FROM_DOF = 200
"""From this many degrees of freedom, the series in `t_quantile` is good to nine digits."""
_SERIES_UP_TO = 0.9995
"""The highest probability for which that holds. It serves confidence levels up to 99.9%."""
_TINY = 1e-300
"""Keeps a division by 0 finite."""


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


def critical_value(data: Trajectories, confidence: float, dof: Floats | float = np.inf) -> Floats:
    """Student's t, for at most as many degrees of freedom as the independent groups allow.

    Unequal clusters count as 1 / Σ share² equal ones.
    """
    return t_quantile(np.clip(dof, 1, _most_dof(data)), (1 + confidence) / 2)


def _most_dof(data: Trajectories) -> float:
    most = data.shape[0] - 1.0
    if data.cluster is not None:
        shares = np.bincount(data.cluster) / len(data.cluster)
        most = min(len(shares) - 1.0, 1 / float(shares @ shares))
    return max(most, 1)


def kurtosis_dof(data: Trajectories, deviations: Floats) -> Floats:
    """Satterthwaite's degrees of freedom for the variance of each row's mean, which fall where tails are heavy."""
    squares = deviations**2 / np.maximum((deviations**2).sum(-1, keepdims=True), _TINY)
    return np.clip(_dof_from_squares(squares), 1, _most_dof(data))


def _dof_from_squares(squares: Floats) -> Floats:
    """`squares` are each unit's share of the sum of squares."""
    return 2 / np.maximum((squares * squares).sum(-1) - 1 / squares.shape[-1], _TINY)


def half_widths(
    data: Trajectories, scores: Floats, variance: Floats, confidence: float, dof: Floats
) -> tuple[Floats, Floats]:
    """Each interval's half-widths below and above its estimate: on each side, the larger of Student's and Hall's.

    Hall's allows for skewed scores. Student's is kept as the least, since a sample's skew may be one unit's accident.
    Hall's grows without limit with the skew, so it is capped at Chebyshev's bound, which holds for any shape.
    """
    student = critical_value(data, confidence, dof) * np.sqrt(variance)
    below, above = hall_half_widths(scores, confidence, dof)
    if data.cluster is not None:  # a skew in the clusters' effects shows only in their totals
        totals = _cluster_totals(scores, data.cluster)
        to_mean = np.sqrt(variance / np.maximum(empirical_variance(totals, None), _TINY))
        below, above = np.maximum((below, above), to_mean * np.array(hall_half_widths(totals, confidence, dof)))
    chebyshev = np.sqrt(variance / (1 - confidence))
    return np.maximum(student, np.minimum(below, chebyshev)), np.maximum(student, np.minimum(above, chebyshev))


def hall_half_widths(scores: Floats, confidence: float, dof: Floats) -> tuple[Floats, Floats]:
    """The interval from Hall's transformation, under which a mean's t statistic is symmetric.

    With g the skewness of the mean, t + g·t²/3 + g²·t³/27 + g/6 is compared with Student's quantile. The degrees of
    freedom are Satterthwaite's for the variance of the squared scores, and so fall where tails are heavy.
    """
    units = scores.shape[-1]
    centred = scores - scores.mean(-1, keepdims=True)
    standard = centred / np.sqrt(np.maximum((centred**2).sum(-1, keepdims=True), _TINY))
    squares = standard * standard
    skewness = (squares * standard).sum(-1)
    dof = np.minimum(_dof_from_squares(squares), dof)
    critical = t_quantile(np.clip(dof, 1, max(units - 1, 1)), (1 + confidence) / 2)

    def inverse(transformed: Floats) -> Floats:
        shifted = transformed - skewness / 6
        root = np.cbrt(1 + skewness * shifted)
        return 3 * shifted / (root**2 + root + 1)  # 3·(root − 1) / g, in a form that holds at g = 0

    se = np.sqrt(empirical_variance(scores, None))
    return inverse(critical) * se, -inverse(-critical) * se


def few_labels_dof(data: Trajectories, labelled: Mask, added: Floats, total: Floats) -> Floats:
    """Satterthwaite's degrees of freedom, where an estimate leans on actions that have only a handful of labels.

    `added` is the variance that sampling each item is expected to add to each estimate's `total`. A design for one
    policy leaves the other actions at the floor, and so few labels say little about how noisy those are.
    """
    labels = np.bincount(data.action[labelled & data.open], minlength=data.action_count)
    by_action = np.stack([np.bincount(data.action.ravel(), row.ravel(), data.action_count) for row in added])
    share = by_action / np.maximum(np.maximum(by_action.sum(1), total), _TINY)[:, None]
    return 1 / np.maximum((share**2 / np.maximum(labels - 1, 1) * (labels < _FEW_LABELS)).sum(1), _TINY)


def sidak_level(confidence: float, count: int) -> float:
    """Šidák's level for each of so many intervals. All then hold together, however they are correlated.

    >>> round(sidak_level(0.95, 5), 4)
    0.9898
    """
    return confidence ** (1 / max(count, 1))


def looks_as_intervals(looks: int) -> int:
    """The k-th look at a finding may miss with 1 / (k(k + 1)) of the allowed chance, as one of so many intervals may.

    Those shares add up to 1 over any number of looks, whatever the looks have in common.

    >>> sum(1 / looks_as_intervals(look) for look in range(1, 1000)) < 1
    True
    """
    return looks * (looks + 1)


def t_quantile(dof: Floats, probability: float) -> Floats:
    """Student's quantile at `dof` degrees of freedom, for a probability above a half.

    SciPy serves the hard cases, and Fisher's series in powers of 1 / dof the usual ones. That spares `seqanno plan` on
    a cached study the import of `scipy.special`, measured at 0.2 s of CPU time on top of the command's 1.5 s.

    >>> bool(abs(t_quantile(np.array(200.0), 0.9995) / scipy.special.stdtrit(200, 0.9995) - 1) < 1e-9)
    True
    """
    if probability > _SERIES_UP_TO or not np.all(dof >= _SERIES_FROM_DOF):
        return scipy.special.stdtrit(dof, probability)
    z = NormalDist().inv_cdf(probability)
    corrections = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
    )
    return np.asarray(z + sum(each / dof**power for power, each in enumerate(corrections, 1)))
