"""Density ratios μ: how much each observed stage counts under each policy. No gold label is involved.

They are the paper's (Section 4.1): a product of step ratios or, in the Markov setting, its recursion on the state.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seqanno_core.method.learners.fitting import fit_linear
from seqanno_core.method.learners.terms import pack_terms, unpack_terms
from seqanno_core.method.models.discovery import discover_scores, discover_terms, expected_silver
from seqanno_core.method.models.features import Covariates, Group, Inputs
from seqanno_core.method.models.folds import Split, assign_folds, cross_fit, one_thread
from seqanno_core.method.models.pooled_stages import lag_weight
from seqanno_core.method.models.propensities import estimate_behaviour, estimate_staying
from seqanno_core.method.policy_arrays import Remap, Stated, of_action, one_hot
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats, Ints, Mask, Progress

RARELY_GIVEN = 0.02
"""An action that current practice gives with less than this probability counts as unsupported. A judgement: one such
record would stand for over 50. It is twice the default clip, so that it is flagged before the clip hides it."""
_RARE_SHARE_OF_EVEN = 0.2
"""With over ten actions each is rare, so the threshold is instead this share of an even split. A judgement."""
_SHORTEST_RUN = 40
"""The least number of records in a row without an action that counts as a lack of overlap. A judgement: an action with
a chance of 10% is missing from so many 1.5% of the time."""
_FEWEST_EXPECTED = 8
"""The action's overall rate must also predict this many in the run. By chance, none would then occur about e^−8 of the
time, which leaves room for testing every stage and action."""
_MOST_RESCALING = 3.0
"""The largest factor by which a stage's weights are scaled to their expected total. A judgement: weights that are
further out show a lack of overlap, which scaling would only hide."""
_FEWEST_TO_NORMALISE = 10
"""With a horizon, stages with fewer units than this are scaled together, as their own totals are mostly noise. A
judgement."""


@dataclass(frozen=True)
class Weights:
    """All that is learned without gold. A first axis of 1 + policies starts with current practice."""

    fold: Ints
    behaviour: Floats
    """Units × stages × actions: current practice's probabilities, after clipping."""
    rare: Mask
    """Likewise: where an action is almost never given."""
    clipped: Mask
    """Where the estimated probability of the action taken was raised to the clip."""
    step_ratio: Floats
    """(1 + policies) × units × stages: π_e/π_b of the action taken."""
    density_ratio: Floats
    """(1 + policies) × units × stages: μ; 0 after leaving."""
    unsupported: Floats
    """Policies × units × stages: the probability that the policy picks an action that is almost never given there."""
    staying: Floats
    """Units × stages: 1 over the chance of having stayed on from the stage before, if leavers are lost; 0 if gone."""
    vanishing: Mask
    """If leavers are lost: where similar units almost never stay for the next stage."""
    terms: Floats
    """What `discover_terms` found, packed."""
    scores: Floats
    """What `discover_scores` found."""
    expected_silver: Floats
    starts: Mask | None = None
    """With a horizon: where the policy acts. Each such record is then weighted by its own step ratio alone."""

    def enrich(self, covariates: Covariates, learner: str) -> Covariates:
        """The covariates with all that was learned without labels."""
        terms = () if learner == "linear" else unpack_terms(self.terms)
        return replace(covariates, terms=terms, scores=_rows(self.scores), expected_silver=self.expected_silver)

    def for_policies(self, problem: Problem, covariates: Covariates) -> "Weights":
        """For other policies on the same records. Current practice is not fitted again."""
        return replace(self, **policy_ratios(problem, covariates, self.fold, self.behaviour, self.rare, self.staying))

    @property
    def arriving(self) -> Floats:
        """(1 + policies) × units × stages: a unit's weight on reaching a stage, before that stage's action."""
        if self.starts is not None:
            return np.broadcast_to(self.starts.astype(float), self.density_ratio.shape)
        return arriving(self.density_ratio, self.staying)

    def lag_weight(self, problem: Problem, lag: int) -> Floats:
        """With a horizon: each reward's weight as the outcome `lag` stages after a start."""
        staying = self.staying if problem.leavers_lost else None
        return lag_weight(self.step_ratio, staying, problem.starts, lag) * problem.data.present

    def reward_weight(self, problem: Problem) -> Floats:
        """(1 + policies) × units × stages: each reward's weight in its unit's score, as known without any label."""
        discounts = problem.spec.discount ** np.arange(problem.span)
        if self.starts is None:
            return problem.on_judged_units(self.density_ratio * discounts)
        by_lag = [discount * self.lag_weight(problem, lag) for lag, discount in enumerate(discounts)]
        return problem.on_judged_units(np.sum(by_lag, axis=0))


def _rows(array: Floats) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, array.tolist()))


def arriving(density_ratio: Floats, staying: Floats) -> Floats:
    """μ_{t−1} times the weight for staying: a unit's weight on reaching each stage."""
    return np.concatenate([np.ones_like(density_ratio[..., :1]), density_ratio[..., :-1]], axis=-1) * staying


def estimate_weights(problem: Problem, covariates: Covariates, learner: Any, progress: Progress | None) -> Weights:
    """Search for terms, fit current practice and leaving, and work out each policy's ratios."""
    data, method = problem.data, problem.spec.method
    fold = assign_folds(data, method.folds, method.fold_seed)
    with one_thread():
        scores = discover_scores(covariates)
        covariates = replace(covariates, scores=_rows(scores))
        terms = discover_terms(covariates, method.markov)
    covariates = replace(covariates, terms=() if method.learner == "linear" else terms)
    behaviour, rare, clipped = _current_practice(problem, covariates, fold, learner, progress)

    staying, vanishing = _staying(problem, covariates)
    return Weights(
        fold=fold,
        behaviour=behaviour,
        rare=rare,
        clipped=clipped,
        staying=staying,
        vanishing=vanishing,
        terms=pack_terms(terms),
        scores=scores,
        expected_silver=expected_silver(covariates, fold, method.markov),
        starts=problem.starts if problem.estimand.pooled else None,
        **policy_ratios(problem, covariates, fold, behaviour, rare, staying),
    )


def policy_ratios(
    problem: Problem, covariates: Covariates, fold: Ints, behaviour: Floats, rare: Mask, staying: Floats
) -> dict[str, Any]:
    """The parts of `Weights` that depend on the policies."""
    data = problem.data
    step_ratio, unsupported = [np.ones(data.shape)], np.zeros((len(problem.policies), *data.shape))
    for row, policy in enumerate(problem.policies):
        target = policy.probabilities(behaviour)
        step_ratio.append(of_action(target, data.action) / of_action(behaviour, data.action))
        unsupported[row] = (target * (rare & (target > 2 * behaviour))).sum(-1) * data.present
    steps: Floats = np.stack(step_ratio) * data.present
    if problem.estimand.pooled:
        ratio = steps = _normalise_starts(steps * problem.starts, problem.starts)
    elif problem.spec.method.markov:
        steps = normalise(steps, staying, markov=True)
        ratio = _marginal_ratio(covariates, fold, steps, staying, first=0 if problem.leavers_lost else 1)
    else:
        steps = normalise(steps, staying, markov=False)
        ratio = (steps * staying).cumprod(axis=2)
    return {"step_ratio": steps, "density_ratio": ratio, "unsupported": unsupported}


def fits_propensities(problem: Problem) -> bool:
    """Whether propensities must be fitted: a column of them gives only the chance of the action taken."""
    data = problem.data
    return data.propensity is None or (data.action_count != 2 and _needs_other_actions(problem))


def _current_practice(
    problem: Problem, covariates: Covariates, fold: Ints, learner: Any, progress: Progress | None
) -> tuple[Floats, Mask, Mask]:
    """Each action's probability, where an action is almost never given, and where the clip was needed."""
    data, method, pooled = problem.data, problem.spec.method, problem.estimand.pooled
    if problem.spec.describes:
        return np.ones((*data.shape, 1)), np.zeros((*data.shape, 1), bool), np.zeros(data.shape, bool)
    if not fits_propensities(problem):
        behaviour = np.full((*data.shape, data.action_count), 1 / data.action_count)
        rare = np.zeros(behaviour.shape, bool)
    else:
        chosen = method.learner if learner is None else learner
        behaviour = estimate_behaviour(covariates, fold, method.markov, chosen, progress, pooled)
        rare = _rarely_given(behaviour, data.action, data.present, pooled)
    clipped = (of_action(behaviour, data.action) < method.propensity_clip) & data.present
    behaviour = np.maximum(behaviour, method.propensity_clip)
    behaviour /= behaviour.sum(-1, keepdims=True)
    if data.propensity is None:
        return behaviour, rare, clipped

    taken = one_hot(data.action, data.action_count)
    others = behaviour * (1 - taken)
    others *= (1 - data.propensity[..., None]) / np.maximum(others.sum(-1, keepdims=True), 1e-300)
    behaviour = np.maximum(others + taken * data.propensity[..., None], 1e-300)
    return behaviour, behaviour < RARELY_GIVEN if data.action_count == 2 else rare, np.zeros(data.shape, bool)


def _staying(problem: Problem, covariates: Covariates) -> tuple[Floats, Mask]:
    present, method, pooled = problem.data.present, problem.spec.method, problem.estimand.pooled
    vanishing = np.zeros(present.shape, bool)
    if not problem.leavers_lost:
        return present.astype(float), vanishing
    # An export's end cuts all late entrants short, so by calendar time nobody would be left to stand in for them.
    chance = estimate_staying(covariates.without(covariates.sources.calendar), method.markov, method.learner, pooled)
    staying = present / np.maximum(chance, method.propensity_clip)
    staying[:, 1:] *= present[:, :-1]  # one who starts late, or comes back, stands in for nobody
    staying[:, 1:] *= present[:, :-1].sum(0) / np.maximum(staying[:, 1:].sum(0), 1e-300)
    leave_or_stay = np.stack([1 - chance, chance], axis=-1)[:, 1:]
    stayed = present[:, 1:].astype(np.int64)
    vanishing[:, :-1] = _rarely_given(leave_or_stay, stayed, present[:, :-1], pooled)[..., 1]
    return staying, vanishing


def normalise(steps: Floats, staying: Floats, markov: bool) -> Floats:
    """The step ratios, scaled so that no stage's action adds to the total weight or takes from it (Hájek).

    >>> normalise(np.array([[[3.0], [1.0]]]), np.ones((2, 1)), markov=False).ravel()
    array([1.5, 0.5])
    """
    steps, carried = steps.copy(), np.ones(steps.shape[:2])
    for stage in range(steps.shape[2]):
        carried = (1 if markov else carried) * np.broadcast_to(staying[:, stage], carried.shape)
        before, after = carried.sum(1), (carried * steps[..., stage]).sum(1)
        factor = np.divide(before, after, out=np.ones(len(before)), where=after > 0)
        steps[..., stage] *= np.clip(factor, 1 / _MOST_RESCALING, _MOST_RESCALING)[:, None]
        carried = carried * steps[..., stage]
    return steps


def _normalise_starts(steps: Floats, starts: Mask) -> Floats:
    """Stage by stage, so that what a whole stage shares cancels out. Stages with only a few units go together."""
    large = starts.sum(0) >= _FEWEST_TO_NORMALISE
    steps[..., large] = normalise(steps[..., large], starts[:, large].astype(float), markov=True)
    rest = starts & ~large
    steps[:, rest] = normalise(steps[:, rest, None], np.ones((1, 1)), markov=True)[..., 0]
    return steps


def _rarely_given(chances: Floats, choice: Ints, asked: Mask, pooled: bool = False) -> Mask:
    """Where a choice's estimated probability is tiny, or its least likely units are seen almost never to get it.

    In a small study the estimates are shrunk too hard to reach the threshold, so the second test is what fires.
    """
    if pooled:
        as_one_stage = chances.reshape(-1, 1, chances.shape[-1]), choice.reshape(-1, 1), asked.reshape(-1, 1)
        return _rarely_given(*as_one_stage).reshape(chances.shape)
    threshold = rarity_threshold(chances.shape[-1])
    rare = chances < threshold
    for stage, level in np.ndindex(chances.shape[1:]):
        units = np.flatnonzero(asked[:, stage])
        units = units[np.argsort(chances[units, stage, level])]
        rare[units[: count_unsupported_rows(choice[units, stage] == level, threshold)], stage, level] = True
    return rare


def rarity_threshold(choices: int) -> float:
    """The probability below which one of so many choices counts as almost never given."""
    return min(RARELY_GIVEN, _RARE_SHARE_OF_EVEN / choices)


def count_unsupported_rows(given: Mask, threshold: float, weight: Floats | None = None) -> int:
    """How many of the first rows got a choice at a rate under the threshold; 0 if they are too few to tell."""
    weight = np.ones(len(given)) if weight is None else weight
    run = int(np.argmax(np.append(0, np.cumsum(weight * (threshold - given)))))
    if not run:
        return 0
    # Rows that got the choice may have been sampled more thinly than the run's, and so be missing from it.
    length = weight[:run].sum() / max(weight[:run].mean(), weight[given].mean() if given.any() else 0)
    return run if length >= _SHORTEST_RUN and length * np.average(given, weights=weight) >= _FEWEST_EXPECTED else 0


def _needs_other_actions(problem: Problem) -> bool:
    """Whether any policy's ratio depends on more than the probability of the action taken."""
    return not all(
        isinstance(policy, Stated) or (isinstance(policy, Remap) and not np.ptp(policy.to, axis=-1).any())
        for policy in problem.policies
    )


def _marginal_ratio(covariates: Covariates, fold: Ints, steps: Floats, staying: Floats, first: int) -> Floats:
    """The Markov recursion μ_t = E[μ_{t−1} | S_t] · π_e/π_b, cross-fitted, for the policies from `first` on."""
    ratio = steps.copy()
    stages = steps.shape[2]

    def work(split: Split) -> None:
        train = split.training()
        for policy in range(first, len(steps)):
            carried = steps[policy, train, 0]
            for t in range(1, stages):
                state, rows = covariates.state[train, t], covariates.present[train, t]
                none = np.zeros(rows.sum(), np.int64)
                model = fit_linear(Inputs.of((Group.STATE, state[rows])), none, 1, (carried * staying[train, t])[rows])
                carried = np.maximum(model.predict_all(state)[:, 0], 0) * steps[policy, train, t]
                ratio[policy, split.own, t] *= np.maximum(model.predict_all(covariates.state[split.own, t])[:, 0], 0)

    cross_fit(fold, stages, work, None, "")
    return ratio
