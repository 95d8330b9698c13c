"""How much of their noise the study's records share within a unit and within a cluster."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats, Ints
from seqanno_core.simulate.fitted.completion import Completed
from seqanno_core.simulate.fitted.gold_laws import GoldLaw, Pool
from seqanno_core.simulate.fitted.luck import Sharing
from seqanno_core.simulate.fitted.unit_choices import chosen

_MOST_SHARED = 0.98

Pairs = list[tuple[int, Ints]]
"""A set of pairs of records: those within one grouping (+1), less those within a finer one (−1), and so on."""


def estimate_sharing(
    problem: Problem, completed: Completed, pool: Pool, law: GoldLaw, behaviour: Floats, rng: np.random.Generator
) -> Sharing:
    data, read = problem.data, completed.read
    unit, action = np.nonzero(read)[0], data.action[read]
    foreseen = completed.expected[read] - pool.mean[: len(unit)]
    parts = [foreseen - foreseen.mean(), completed.surprise[read]]
    nothing = np.zeros(len(pool.mean))
    reach = _reach(lambda quantile: law.draw(pool.mean, nothing, pool.action, quantile, nothing)[0], len(nothing), rng)

    def share(pairs: Pairs) -> float:
        return max(sum(_mean_product(first, second, pairs) for first in parts for second in parts) / reach, 0.0)

    within_unit = share([(1, unit), (-1, np.arange(len(unit)))])
    if problem.spec.method.markov and problem.leavers_lost:  # the study assumes that nothing unrecorded lasts
        within_unit = 0.0
    if data.cluster is None:
        return Sharing(unit=min(within_unit, _MOST_SHARED))

    cluster, count = data.cluster[unit], data.action_count
    same_action = [(1, cluster * count + action), (-1, unit * count + action)]
    other_action = [(1, cluster), (-1, unit), *((-sign, group) for sign, group in same_action)]
    of_cluster = share(other_action if count > 1 else same_action)
    of_action = max(share(same_action) - of_cluster, 0.0)
    shares = np.array([max(within_unit - of_cluster - of_action / count, 0.0), of_cluster, of_action])
    shares /= max(shares.sum() / _MOST_SHARED, 1.0)
    of_unit, of_cluster, of_action = shares.tolist()
    return Sharing(of_unit, of_cluster, of_action, _shared_practice(problem, data.cluster, behaviour, rng))


def _shared_practice(problem: Problem, cluster: Ints, behaviour: Floats, rng: np.random.Generator) -> float:
    data = problem.data
    if data.action_count == 1:
        return 0.0
    (unit, stage), chances = np.nonzero(data.present), behaviour[data.present]
    unexpected = data.action[data.present] - chances @ np.arange(data.action_count)
    pairs = [(1, cluster[unit] * data.shape[1] + stage), (-1, np.arange(len(unit)))]
    reach = _reach(lambda quantile: chosen(chances, quantile), len(chances), rng)
    return float(np.clip(_mean_product(unexpected, unexpected, pairs) / reach, 0, _MOST_SHARED))


def _reach(draw: Callable[[Floats], np.ndarray], size: int, rng: np.random.Generator) -> float:
    """Cov(draw, its normal noise)². Two draws whose noise correlates ρ have about ρ times this as their covariance."""
    noise = rng.normal(size=size)
    covariance = np.mean((draw(ndtr(noise)) - draw(ndtr(-noise))) * noise) / 2
    return float(covariance**2) or np.inf


def _mean_product(first: Floats, second: Floats, pairs: Pairs) -> float:
    """The mean of first[i] · second[j] over those of the pairs in which both are known; 0 if there are none."""

    def total(left: np.ndarray, right: np.ndarray) -> float:
        return float(sum(sign * np.bincount(group, left) @ np.bincount(group, right) for sign, group in pairs))

    count = total(~np.isnan(first), ~np.isnan(second))
    return total(np.nan_to_num(first), np.nan_to_num(second)) / count if count else 0.0
