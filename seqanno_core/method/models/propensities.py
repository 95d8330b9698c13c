"""Current practice: the probability of each action, and of staying for another stage.

The built-in model is a penalised logistic regression on all units at once. Its own equations then balance the columns
that it holds, which protects the estimate where few labels leave the outcome model rough. What could flatter its own
rows, trees or an analyst's classifier, is cross-fitted first and then calibrated.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from seqanno_core.method.learners.level_effects import effect_variance
from seqanno_core.method.learners.logistic import fit_logistic
from seqanno_core.method.learners.ridge import fit_linear
from seqanno_core.method.learners.stack import BoostedModel, Model, boosted, has_structure
from seqanno_core.method.models.features import Covariates, Group, Inputs, take
from seqanno_core.method.models.folds import BLOCK_ROWS, Split, cross_fit, in_blocks, one_thread, shuffled
from seqanno_core.method.policy_arrays import of_action, one_hot
from seqanno_core.method.trajectories import Floats, Ints, Mask, Progress

Classifier = Callable[[Floats], Floats]
Question = Callable[[Covariates], tuple[Inputs, Ints, Mask]]
"""For some units: the columns, the choices to predict, and where there was a choice, each by unit and stage."""

_INDEX_SCALE = 10
_INVERSE_PENALTY = 0.02
_TERM_SCALE = 3
_FEWEST_FOR_TREES = 1_000
_WORTH_BOOSTING = 0.01
_EXCEPTIONS = np.array([0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3])
_MOST_FOR_EXCEPTIONS = 20_000


def estimate_behaviour(
    covariates: Covariates, fold: Ints, markov: bool, learner: Any, progress: Progress | None, pooled: bool = False
) -> Floats:
    """Units × stages × actions. `learner` is a scikit-learn classifier, or the name of a built-in learner.

    Each stage has a model of its own. If `pooled`, those after the first, which has no history, share one.
    """

    def question(some: Covariates) -> tuple[Inputs, Ints, Mask]:
        return _timed(some.before_action(markov), some, pooled), some.action, some.present

    runs = _runs(covariates.present.shape[1], pooled)
    if not isinstance(learner, str):
        return _cross_fitted(covariates, question, runs, fold, learner, progress)
    behaviour = _fitted_on_all(covariates, question, runs, covariates.action_count, learner, progress)
    for cells in (_cells(covariates.present, run) for run in runs):
        behaviour[cells] = with_level_effects(
            behaviour[cells], _codes(covariates, pooled)[cells], covariates.action[cells]
        )
    return behaviour


def estimate_staying(covariates: Covariates, markov: bool, learner: str, pooled: bool = False) -> Floats:
    """Units × stages: the chance of being there, for a unit that was there at the stage before; 1 at the first."""

    def question(some: Covariates) -> tuple[Inputs, Ints, Mask]:
        inputs = _timed(some.before_leaving(some.before_action(markov)), some, pooled)
        return inputs[:, :-1], some.present[:, 1:].astype(np.int64), some.present[:, :-1]

    runs, stayed = _runs(covariates.present.shape[1] - 1, pooled), covariates.present[:, 1:].astype(np.int64)
    chances = _fitted_on_all(covariates, question, runs, 2, learner, None)
    for cells in (_cells(covariates.present, run) for run in runs):
        chances[cells] = with_level_effects(chances[cells], _codes(covariates, pooled)[cells], stayed[cells])
    return np.column_stack([np.ones(len(chances)), chances[..., 1]])


def _runs(stages: int, pooled: bool) -> list[slice]:
    """The stages that each model serves."""
    if pooled and stages > 1:
        return [slice(0, 1), slice(1, stages)]
    return [slice(stage, stage + 1) for stage in range(stages)]


def _cells(asked: Mask, run: slice) -> tuple[Ints, Ints]:
    unit, stage = np.nonzero(asked[:, run])
    return unit, stage + run.start


def _timed(inputs: Inputs, covariates: Covariates, pooled: bool) -> Inputs:
    if not pooled:
        return inputs
    return inputs.plus((Group.STAGE, covariates.stage_columns()), (Group.CODE, covariates.stage_codes()))


def _codes(covariates: Covariates, pooled: bool) -> Floats:
    return np.concatenate([covariates.codes, covariates.stage_codes()], axis=-1) if pooled else covariates.codes


def _applied(models: list[Classifier], runs: list[slice], values: Floats) -> Floats:
    parts = []
    for model, run in zip(models, runs, strict=True):
        shape = values[:, run].shape
        parts.append(model(values[:, run].reshape(shape[0] * shape[1], shape[2])).reshape(*shape[:2], -1))
    return np.concatenate(parts, axis=1)


def _fitted_on_all(
    covariates: Covariates, question: Question, runs: list[slice], count: int, learner: str, progress: Progress | None
) -> Floats:
    """A table that is larger than a block is fitted on one block."""
    units, stages = covariates.present.shape
    order, block = shuffled(units), max(BLOCK_ROWS // stages, 1)
    inputs, choice, asked = question(take(covariates, order[:block]))
    chances, models = np.full((units, choice.shape[1], count), 1 / count), []
    with one_thread():
        for done, run in enumerate(runs):
            if progress:
                progress(done / len(runs), "Learning current practice")
            unit, stage = _cells(asked, run)
            model, chances[order[unit], stage] = _fit(learner, inputs[unit, stage], choice[unit, stage], count)
            models.append(model)
        for some in in_blocks(np.sort(order[block:]), block):
            chances[some] = _applied(models, runs, question(take(covariates, some))[0].values)
    return chances


def _cross_fitted(
    covariates: Covariates, question: Question, runs: list[slice], fold: Ints, learner: Any, progress: Progress | None
) -> Floats:
    from seqanno_core.method.learners.own import fit_classifier

    stages, count = covariates.present.shape[1], covariates.action_count
    behaviour = np.empty((*covariates.present.shape, count))

    def fit(inputs: Inputs, action: Ints) -> Classifier:
        if _nothing_to_learn(inputs, action, count):
            return _constant(action, count)
        return _over_all_actions(fit_classifier(learner, inputs, action), action, count)

    def work(split: Split) -> None:
        inputs, action, asked = question(take(covariates, split.training()))
        models = [fit(inputs[cells], action[cells]) for cells in (_cells(asked, run) for run in runs)]
        for units in split.blocks():
            behaviour[units] = _applied(models, runs, question(take(covariates, units))[0].values)

    cross_fit(fold, stages, work, progress, "Learning current practice")
    for cells in (_cells(covariates.present, run) for run in runs):
        behaviour[cells] = calibrated(behaviour[cells], covariates.action[cells])
    return behaviour


def _fit(learner: str, inputs: Inputs, action: Ints, count: int) -> tuple[Classifier, Floats]:
    """The model, and its probabilities for the rows that it was fitted on."""
    numbers = inputs.groups != Group.CODE
    if _nothing_to_learn(Inputs(inputs.values[:, numbers], inputs.groups[numbers]), action, count):
        constant = _constant(action, count)
        return constant, constant(inputs.values)
    used = numbers & (inputs.values != inputs.values[:1]).any(0)
    own = Inputs(inputs.values[:, used], inputs.groups[used])
    scale = np.where(np.isin(own.groups, [Group.TERM, Group.SLOPE, Group.CATEGORY]), _TERM_SCALE, 1)
    index, training_index = _fit_index(learner, own, action)
    columns = np.column_stack([own.values * scale, training_index])
    logistic = fit_logistic(columns, action, _INVERSE_PENALTY)

    taken = np.searchsorted(logistic.classes_, action)
    usual = np.bincount(taken) / len(taken)
    exceptions = _fit_exceptions(logistic.predict_proba(columns[:_MOST_FOR_EXCEPTIONS]), taken[:_MOST_FOR_EXCEPTIONS])
    chances = _over_all_actions(lambda x: _with_exceptions(logistic.predict_proba(x), usual, exceptions), action, count)

    def predict(values: Floats) -> Floats:
        return chances(np.column_stack([values[:, used] * scale, index(values[:, used])]))

    return predict, chances(columns)


def _nothing_to_learn(inputs: Inputs, action: Ints, count: int) -> bool:
    return len(action) < 2 * count or not np.ptp(action) or not (inputs.values != inputs.values[:1]).any()


def _smoothed_shares(action: Ints, count: int) -> Floats:
    seen = np.bincount(action, minlength=count) + 0.5
    return seen / seen.sum()


def _constant(action: Ints, count: int) -> Classifier:
    return lambda values: np.tile(_smoothed_shares(action, count), (len(values), 1))


def _over_all_actions(model: Classifier, action: Ints, count: int) -> Classifier:
    """From a model of the actions that were seen, one that leaves a little for the others."""
    seen, shares = np.bincount(action, minlength=count) > 0, _smoothed_shares(action, count)

    def predict(values: Floats) -> Floats:
        result = np.tile(shares, (len(values), 1))
        result[:, seen] = model(values) * shares[seen].sum()
        return result

    return predict


def _fit_exceptions(fitted: Floats, taken: Ints) -> float:
    """The share of decisions that ignore the state, as a posterior mean.

    Staff make exceptions. A logistic curve runs on towards 0 regardless, and gives each exception a huge weight.
    """
    usual = np.bincount(taken, minlength=fitted.shape[1]) / len(taken)
    chances = [of_action(_with_exceptions(fitted, usual, share), taken) for share in _EXCEPTIONS]
    return float(scipy.special.softmax(np.log(np.maximum(chances, 1e-300)).sum(1)) @ _EXCEPTIONS)


def _with_exceptions(fitted: Floats, usual: Floats, share: float) -> Floats:
    """Mix in the usual frequencies, after steepening the curve that those exceptions had flattened."""
    steeper = fitted ** (1 + 2 * share)
    return (1 - share) * steeper / steeper.sum(1, keepdims=True) + share * usual


def _fit_index(learner: str, inputs: Inputs, action: Ints) -> tuple[Classifier, Floats]:
    """Lightly penalised columns for the logistic model: the action's predicted place in the order of levels.

    They carry the strong effects, so that all other coefficients can be shrunk hard. Where held-out rows favour
    trees, what those add is a second column, which the logistic model weighs by predictions from other rows.
    """
    place, none = (action - action.mean()) / action.std() * _INDEX_SCALE, np.zeros_like(action)
    linear = fit_linear(inputs, none, 1, place)
    fitted = linear.predict(inputs.values, none)
    stack: Model = linear
    if learner == "trees" and len(action) >= 60:
        stack = boosted(linear, inputs, none, 1, place)
    elif learner == "auto" and len(action) >= _FEWEST_FOR_TREES and has_structure(linear, inputs, none, 1, place):
        stack = boosted(linear, inputs, none, 1, place, _WORTH_BOOSTING)
    if not isinstance(stack, BoostedModel):
        return linear.predict_all, fitted

    added = np.zeros(len(action))
    for part in range(3):
        held_out = np.arange(len(action)) % 3 == part
        inner = boosted(linear, inputs[~held_out], none[~held_out], 1, place[~held_out])
        added[held_out] = inner.predict(inputs.values[held_out], none[held_out]) - fitted[held_out]

    def index(values: Floats) -> Floats:
        simple = linear.predict_all(values)[:, 0]
        return np.column_stack([simple, stack.predict(values, np.zeros(len(values), np.int64)) - simple])

    return index, np.column_stack([fitted, added])


# Corrections to fitted probabilities, made on the very rows that they will weight.

_SMALLEST = 1e-3
_LOOSENESS = 10.0
"""Categories' effects are shrunk less than prediction would ask: what shrinking leaves unbalanced is bias."""
_WIDEST_PRIOR = 6.0
_STEPS = 6


def calibrated(chances: Floats, action: Ints) -> Floats:
    """Held-out probabilities after Platt's scaling, where BIC prefers that to leaving them as they are."""
    seen = np.unique(action)
    if len(seen) < 2 or len(action) < 10 * len(seen):
        return chances
    logs = np.log(np.maximum(chances[:, seen], _SMALLEST))
    logs -= logs.mean(1, keepdims=True)
    scaled = chances.copy()
    scaled[:, seen] = fit_logistic(logs, action, 1.0).predict_proba(logs) * chances[:, seen].sum(1).mean()
    before, after = (np.log(np.maximum(of_action(each, action), _SMALLEST)).sum() for each in (chances, scaled))
    parameters = len(seen) * (len(seen) - 1)
    return scaled if 2 * (after - before) > parameters * np.log(len(action)) else chances


def with_level_effects(chances: Floats, codes: Floats, action: Ints) -> Floats:
    """The probabilities with a shift in log odds for each category of each column of codes, by Newton's steps."""
    taken = one_hot(action, chances.shape[1])
    for code in codes.T.astype(np.int64) if len(action) else ():
        information = np.maximum((chances * (1 - chances)).mean(0), _SMALLEST)
        ratios = np.array([effect_variance(code, surprise) for surprise in (taken - chances).T])
        if not ratios.any():
            continue
        # With two actions both shifts move, so each has half of the variance and takes half of a step.
        prior = min(_LOOSENESS * float((ratios / information).max()), _WIDEST_PRIOR) / 2
        logs, shifts = np.log(np.maximum(chances, 1e-300)), np.zeros((code.max() + 1, chances.shape[1]))
        for _ in range(_STEPS):
            slope = _totals(code, taken - chances) - shifts / prior
            shifts += slope / (2 * _totals(code, chances * (1 - chances)) + 1 / prior)
            chances = scipy.special.softmax(logs + shifts[code], axis=1)
    return chances


def _totals(code: Ints, values: Floats) -> Floats:
    return np.column_stack([np.bincount(code, column) for column in values.T])
