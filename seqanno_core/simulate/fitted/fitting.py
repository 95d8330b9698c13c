"""From a study's records and its completed gold to a simulator."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from seqanno_core.method.analysis import Analysis
from seqanno_core.method.models.features import Group, Inputs, shifted
from seqanno_core.method.models.folds import one_thread
from seqanno_core.method.models.propensities import estimate_behaviour, estimate_staying
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats, Ints
from seqanno_core.simulate.fitted.completion import Completed, empty_windows
from seqanno_core.simulate.fitted.outcomes import (
    EmptyWindows,
    GoldLaw,
    GoldMean,
    Pool,
    SilverLaw,
    gold_law,
    path_inputs,
    pool_of,
)
from seqanno_core.simulate.fitted.paths import Paths, RealPast, SilverSummary, flat
from seqanno_core.simulate.fitted.random_draws import Sharing
from seqanno_core.simulate.fitted.simulator import Simulator
from seqanno_core.simulate.fitted.unit_choices import Choices, chosen

_MOST_SHARED = 0.98
"""The most of their noise that records may share. Estimated shares can add up to over 1, and each record must keep some
noise of its own; how little is arbitrary."""

Pairs = list[tuple[int, Ints]]
"""A set of pairs of records: those within one grouping (+1), less those within a finer one (−1), and so on."""


def fit_simulator(analysis: Analysis, completed: Completed, rng: np.random.Generator) -> Simulator:
    """Fit how actions, leaving, gold and silver arise in the study."""
    problem = analysis.problem
    data, read = problem.data, completed.read
    paths, summary = Paths.of(problem, rng), SilverSummary.of(data)
    past, state = RealPast.of(data, summary), paths.state_inputs(problem, analysis.covariates.terms)
    history = state if problem.spec.method.markov else state.plus((Group.EARLIER, shifted(paths.changing, 1)))
    path, behaviour = path_inputs(problem, paths, state, summary), _behaviour(analysis)
    with one_thread():
        mean = GoldMean.fit(problem, completed, path, past)
        unit, stage = np.nonzero(read)
        pool = pool_of(problem, completed, mean.at(unit, stage, past.columns[read], data.action[read]))
        law = gold_law(problem, pool)
        return Simulator(
            problem=_as_simulated(problem),
            paths=paths,
            practice=_practice(problem, behaviour, paths, history, past),
            staying=_staying(analysis, history, past) if problem.leavers_lost else None,
            mean=mean,
            pool=pool,
            law=law,
            silver=SilverLaw.fit(problem, completed, path),
            summary=summary,
            empty=EmptyWindows.fit(problem, empty_windows(problem)),
            sharing=estimate_sharing(problem, completed, pool, law, behaviour, rng),
            unclear_share=completed.unclear_share,
            lift=np.zeros(behaviour.shape),
        )


def _behaviour(analysis: Analysis) -> Floats:
    """Every action's chance. A column of propensities settles them all only where there are two actions."""
    data, spec = analysis.problem.data, analysis.problem.spec
    if data.propensity is None or data.action_count <= 2:
        return analysis.weights.behaviour
    method, pooled = spec.method, spec.estimand.pooled
    return estimate_behaviour(analysis.covariates, analysis.weights.fold, method.markov, method.learner, None, pooled)


def _practice(problem: Problem, behaviour: Floats, paths: Paths, history: Inputs, past: RealPast) -> Choices:
    data = problem.data
    if problem.spec.describes or (data.propensity is not None and data.action_count == 2):
        return Choices.fixed(flat(behaviour)[paths.record], past)
    remembered = np.full(past.columns.shape[-1], not problem.spec.method.markov)
    return Choices.imitating(behaviour, data.present, history, past, remembered)


def _staying(analysis: Analysis, history: Inputs, past: RealPast) -> Choices:
    """Leaving, then staying. Either is chosen before a stage, from what was known at the end of the last."""
    spec, present = analysis.problem.spec, analysis.problem.data.present
    chance = estimate_staying(analysis.covariates, spec.method.markov, spec.method.learner, spec.estimand.pooled)
    known = replace(history, values=shifted(history.values, 1))
    remembered = past.of_last_stage | (not spec.method.markov)
    could_leave = shifted(present.astype(float), 1) > 0
    return Choices.imitating(np.stack([1 - chance, chance], -1), could_leave, known, past, remembered)


def _as_simulated(problem: Problem) -> Problem:
    """Without text features, further outcomes and the names of groups, which no simulated table needs."""
    data = replace(problem.data, text=None, held_outcomes=None, rolled_silver=None, placebo=None, note_age=None)
    method = problem.spec.method.model_copy(update={"text_features": False, "text_embeddings": False})
    numbered = tuple(replace(each, levels=tuple(map(str, range(len(each.levels))))) for each in problem.groupings)
    return replace(problem, data=data, groupings=numbered).with_spec(method=method, outcome=[])


def estimate_sharing(
    problem: Problem, completed: Completed, pool: Pool, law: GoldLaw, behaviour: Floats, rng: np.random.Generator
) -> Sharing:
    """How much of their noise the study's records share within a unit and within a cluster, by moments."""
    data, read = problem.data, completed.read
    unit, action = np.nonzero(read)[0], data.action[read]
    foreseen = completed.expected[read] - pool.mean[: len(unit)]
    parts = [foreseen - foreseen.mean(), completed.surprise[read]]
    nothing = np.zeros(len(pool.mean))
    scale = _covariance_scale(
        lambda quantile: law.draw(pool.mean, nothing, pool.action, quantile, nothing)[0], len(nothing), rng
    )

    def share(pairs: Pairs) -> float:
        return max(sum(_mean_product(first, second, pairs) for first in parts for second in parts) / scale, 0.0)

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
    scale = _covariance_scale(lambda quantile: chosen(chances, quantile), len(chances), rng)
    return float(np.clip(_mean_product(unexpected, unexpected, pairs) / scale, 0, _MOST_SHARED))


def _covariance_scale(draw: Callable[[Floats], np.ndarray], size: int, rng: np.random.Generator) -> float:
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
