"""Standard errors and intervals from per-unit scores.

The paper's Theorem 3 and Proposition 5 give the estimator's normal limit. The allowances here for few labels, skew and
clusters are seqanno's own.
"""

from statistics import NormalDist

import numpy as np
import scipy

from seqanno_core.method.trajectories import Floats, Ints, Mask, Trajectories

_BEYOND_CHANCE = 2.0
"""A skew counts as far as it exceeds this many of its standard errors under normal labels, the conventional two.
Following every accident of a small sample would widen sound intervals by 2%."""
_SERIES_FROM_DOF = 200
"""From this many degrees of freedom, the series in `t_quantile` is good to nine digits."""
_SERIES_UP_TO = 0.9995
"""The highest probability for which that holds. It serves confidence levels up to 99.9%."""
_TINY = 1e-300
"""Keeps a division by 0 finite."""


def empirical_variance(scores: Floats, cluster: Ints | None, stratum: Ints | None = None) -> Floats:
    """The variance of each row's mean, by the jackknife over independent units, or over clusters within any strata.

    >>> empirical_variance(np.array([[1.0, 2.0, 6.0]]), None).round(3)
    array([2.333])
    """
    units = scores.shape[-1]
    if cluster is None:
        return scores.var(-1) / max(units - 1, 1)
    totals = _cluster_totals(scores, cluster)
    if stratum is not None:
        return _within_strata(totals, stratum[np.unique(cluster, return_index=True)[1]]) / units**2
    moves = totals / np.maximum(units - np.bincount(cluster), 1)  # of the mean, when a cluster is left out
    groups = totals.shape[-1]
    return (moves**2).sum(-1) * (groups - 1) / groups


def _within_strata(totals: Floats, stratum: Ints) -> Floats:
    """Σ n/(n − 1) · (total − its stratum's mean)². A stratum's only cluster is compared with the mean of all, 0."""
    size = np.bincount(stratum)[stratum]
    means = np.stack([np.bincount(stratum, row)[stratum] for row in totals]) / size * (size > 1)
    return ((totals - means) ** 2 * size / np.maximum(size - 1, 1)).sum(-1)


def _cluster_totals(scores: Floats, cluster: Ints) -> Floats:
    return np.stack([np.bincount(cluster, row - row.mean()) for row in scores])


def critical_value(data: Trajectories, confidence: float, dof: Floats | float = np.inf) -> Floats:
    """Student's t, for at most as many degrees of freedom as the independent groups allow.

    Unequal clusters count as 1 / Σ share² equal ones.
    """
    return t_quantile(np.clip(dof, 1, most_dof(data)), (1 + confidence) / 2)


def most_dof(data: Trajectories) -> float:
    """The degrees of freedom that the independent units or clusters allow."""
    most = data.shape[0] - 1.0
    if data.cluster is not None:
        shares = np.bincount(data.cluster) / len(data.cluster)
        strata = 1 if data.stratum is None else _strata_with_a_mean(data.cluster, data.stratum)
        most = min(float(len(shares) - strata), 1 / float(shares @ shares))
    return max(most, 1)


def dof_among(data: Trajectories, units: Mask) -> float:
    """The same, where only these units bear on a figure."""
    sizes = np.ones(units.sum()) if data.cluster is None else np.bincount(data.cluster[units])
    as_if_equal = sizes.sum() ** 2 / max(sizes @ sizes, 1)
    return float(np.clip(min(np.count_nonzero(sizes) - 1, as_if_equal), 1, most_dof(data)))


def _strata_with_a_mean(cluster: Ints, stratum: Ints) -> int:
    return max(int((np.bincount(stratum[np.unique(cluster, return_index=True)[1]]) > 1).sum()), 1)


def third_moment(deviations: Floats, cluster: Ints | None, variance: Floats, labels: int) -> Floats:
    """That of each row's mean, which has this `variance`, less what chance would show among so many labels."""
    totals = deviations if cluster is None else _cluster_totals(deviations, cluster)
    standard = totals / np.sqrt(np.maximum((totals * totals).sum(-1, keepdims=True), _TINY))
    skewness = (standard * standard * standard).sum(-1)
    by_chance = _BEYOND_CHANCE * np.sqrt(6) / max(labels, 1)
    return skewness * np.maximum(1 - by_chance**2 / np.maximum(skewness**2, _TINY), 0) * variance**1.5


def half_width(critical: Floats, variance: Floats, third: Floats, miss: Floats | float = 0.0) -> Floats:
    """How far above its estimate a score interval ends. For the lower end, give the third moment with its sign turned.

    As in Wilson's interval, the variance is taken at the tested value: h² = critical² · (variance + slope · h). The
    slope is the third moment over the variance, with one imagined label that moves the figure by `miss`. Where the
    slope is negative the end stays at Student's, since a sample's skew may be one unit's accident.

    >>> half_width(np.array(2.0), np.array(0.0), np.array(0.0), miss=0.01).round(3)  # no event in a hundred
    np.float64(0.04)
    """
    slope = np.maximum(third + miss**3, 0) / np.maximum(variance + miss**2, _TINY)
    shift = critical**2 * slope / 2
    return shift + np.sqrt(shift**2 + critical**2 * variance)


def few_labels_dof(data: Trajectories, labelled: Mask, added: Floats, total: Floats) -> Floats:
    """Satterthwaite's degrees of freedom, from each action's number of labels.

    `added` is the variance that sampling each item is expected to add to each estimate's `total`. A design for one
    policy leaves the other actions at the floor, and so few labels say little about how noisy those are.
    """
    labels = np.bincount(data.action[labelled & data.open], minlength=data.action_count)
    by_action = np.stack([np.bincount(data.action.ravel(), row.ravel(), data.action_count) for row in added])
    share = by_action / np.maximum(np.maximum(by_action.sum(1), total), _TINY)[:, None]
    return 1 / np.maximum((share**2 / np.maximum(labels - 1, 1)).sum(1), _TINY)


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
