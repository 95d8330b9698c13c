"""Which ranks each policy or group may hold, given every comparison of two of them.

The ranges are simultaneous confidence sets for the ranks, built from each pair's interval at Šidák's level. If every
pair's interval holds, every true rank lies in its range.
"""

from math import comb

import numpy as np
import pandas as pd
import scipy

from seqanno_core.method.estimate.figures import FIGURES, UnitScores
from seqanno_core.method.estimate.intervals import sidak_level
from seqanno_core.method.trajectories import Floats, Ints, Mask

RANKS = ["best_rank", "worst_rank"]
COSTS = ["cost", "cost_low", "cost_high"]
_ROUNDING = 1e-12
"""An exact figure is given this relative error, so that rounding alone cannot tell two apart."""


def possible_ranks(beats: Mask) -> dict[str, Ints]:
    """`beats[i, j]` says that i is clearly better than j.

    >>> possible_ranks(np.array([[0, 0, 1], [0, 0, 0], [0, 0, 0]], bool))
    {'best_rank': array([1, 1, 2]), 'worst_rank': array([2, 3, 3])}
    """
    return {"best_rank": 1 + beats.sum(0), "worst_rank": len(beats) - beats.sum(1)}


def best_first(rows: pd.DataFrame, direction: int) -> pd.DataFrame:
    """In order of their estimates."""
    return rows.sort_values("estimate", ascending=direction < 0, kind="stable").reset_index(drop=True)


def policy_ranking(differences: pd.DataFrame, pairs: pd.DataFrame, price: pd.DataFrame, direction: int) -> pd.DataFrame:
    """From differences that hold together, and contrasts that do. With prices, each policy has its `COSTS` too."""
    above = np.zeros((len(differences), len(differences)), bool)
    first, second = np.triu_indices(len(differences), 1)
    above[first, second], above[second, first] = pairs["low"] > 0, pairs["high"] < 0
    table = differences[["policy", *FIGURES]].assign(**possible_ranks(above if direction > 0 else above.T))
    return best_first(table.join(price[COSTS]) if len(price) else table, direction)


def pair_p_values(rows: pd.DataFrame, covariance: Floats) -> Floats:
    """Groups × groups: by Welch's t, or by a paired t for two that share clusters. Two exact figures give 0 or 1.

    `rows` have each group's estimate, se, spread and dof.
    """
    estimate, se, spread, dof = (rows[name].to_numpy(float) for name in ("estimate", "se", "spread", "dof"))
    variance, most = np.maximum(spread, _ROUNDING * max(np.abs(estimate).max(), 1e-3)) ** 2, np.outer(se, se)
    apart = np.add.outer(variance, variance)
    satterthwaite = apart**2 / np.add.outer(variance**2 / dof, variance**2 / dof)
    pair_dof = np.where(covariance != 0, np.minimum.outer(dof, dof), satterthwaite)
    pair_se = np.sqrt(np.maximum(apart - 2 * np.clip(covariance, -most, most), _ROUNDING * apart))
    gap = np.abs(np.subtract.outer(estimate, estimate))
    return 2 * scipy.special.stdtr(np.maximum(pair_dof, 1), -gap / pair_se)


def groups_above(rows: pd.DataFrame, covariance: Floats, confidence: float, rankings: int) -> Mask:
    """Which group is clearly above which. The comparisons of so many `rankings` hold together."""
    estimate, level = rows["estimate"].to_numpy(float), sidak_level(confidence, rankings * comb(len(rows), 2))
    return np.greater.outer(estimate, estimate) & (pair_p_values(rows, covariance) < 1 - level)


def shared_covariances(scored: UnitScores, figures: list[int], members: list[Ints]) -> list[Floats]:
    """For each figure, groups × groups: the covariance that comes from clusters in which both groups have units.

    Systems that were all run on the same articles rise and fall together with the articles, and that cancels out of
    the gap between two. Where only the draw of labels is random, clusters play no part.
    """
    cluster, stratum = scored.data.cluster, scored.data.stratum
    if cluster is None or scored.corrections is not None or len(members) < 2:
        return [np.zeros((len(members), len(members))) for _ in figures]
    clusters = cluster.max() + 1
    within = np.zeros((len(members), clusters))
    for row, units in enumerate(members):
        within[row, cluster[units]] = np.ptp(cluster[units]) > 0  # inside one cluster, units count as independent
    share_a_cluster = within @ within.T > 0
    stratum_of = np.zeros(clusters, np.int64)
    if stratum is not None:
        stratum_of[cluster] = stratum
    size = np.bincount(stratum_of)[stratum_of]
    deviations = [scored.among(units).deviations / len(units) for units in members]

    def of_figure(figure: int) -> Floats:
        pairs = zip(members, deviations, strict=True)
        totals: Floats = np.stack([np.bincount(cluster[units], own[figure], clusters) for units, own in pairs])
        totals -= np.stack([np.bincount(stratum_of, row)[stratum_of] for row in totals]) / size * (size > 1)
        return np.where(share_a_cluster, (totals * size / np.maximum(size - 1, 1)) @ totals.T, 0.0)

    return [of_figure(figure) for figure in figures]
