"""Current practice: the probability of each action, and of staying for another stage.

The built-in `PropensityModel` is fitted on all units at once. Its own equations then balance the columns that it holds,
which protects the estimate where few labels leave the outcome model rough. An analyst's classifier could overfit the
rows that it weights, so it is cross-fitted and then calibrated.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import scipy

from seqanno_core.method.learners.fitting import Learner, fit_propensity
from seqanno_core.method.learners.level_effects import effect_variance
from seqanno_core.method.learners.logistic import fit_logistic
from seqanno_core.method.models.features import Covariates, Group, Inputs, take
from seqanno_core.method.models.folds import BLOCK_ROWS, Split, cross_fit, in_blocks, one_thread, shuffled
from seqanno_core.method.policy_arrays import of_action, one_hot
from seqanno_core.method.trajectories import Floats, Ints, Mask, Progress

if TYPE_CHECKING:
    from seqanno_core.method.learners.propensity_model import ActionClassifier

ChoiceData = Callable[[Covariates], tuple[Inputs, Ints, Mask]]
"""For some units: the columns, the choices to predict, and where there was a choice, each by unit and stage."""

_SMALLEST = 1e-3
"""Probabilities are raised to this before calibrating, so that one confident mistake cannot decide the result. It is a
tenth of the default clip on propensities."""
_FEWEST_TO_CALIBRATE = 10
"""The rows that Platt's scaling needs for each action, by the usual rule of thumb for a logistic regression."""
_LEVEL_LOOSENESS = 10.0
"""A factor on the estimated variance of categories' effects on the log odds. A judgement: shrinking them less than is
best for prediction gives noisier weights, but what shrinking leaves unbalanced is bias."""
_WIDEST_PRIOR = 6.0
"""The most that this variance may be, so that a category in which all took one action still gets a finite shift. A
judgement: it is a standard deviation of about 2.4 in log odds."""
_NEWTON_STEPS = 6
"""A fixed few steps bound the time, each being a pass over the rows. Convergence is not tested."""


def estimate_behaviour(
    covariates: Covariates, fold: Ints, markov: bool, learner: Learner, progress: Progress | None, pooled: bool = False
) -> Floats:
    """π_b, as units × stages × actions. `learner` is a scikit-learn classifier, or a built-in learner's name.

    Each stage has a model of its own. If `pooled`, those after the first, which has no history, share one.
    """

    def choices_of(some: Covariates) -> tuple[Inputs, Ints, Mask]:
        return _add_stage_columns(some.before_action(markov), some, pooled), some.action, some.present

    runs = _stages_by_model(covariates.present.shape[1], pooled)
    if not isinstance(learner, str):
        return _fit_out_of_fold(covariates, choices_of, runs, fold, learner, progress)
    behaviour = _fit_on_all(covariates, choices_of, runs, covariates.action_count, learner, progress)
    for cells in (_cells(covariates.present, run) for run in runs):
        behaviour[cells] = add_level_effects(
            behaviour[cells], _codes(covariates, pooled)[cells], covariates.action[cells]
        )
    return behaviour


def estimate_staying(covariates: Covariates, markov: bool, learner: str, pooled: bool = False) -> Floats:
    """Units × stages: the chance of being there, for a unit that was there at the stage before; 1 at the first."""

    def choices_of(some: Covariates) -> tuple[Inputs, Ints, Mask]:
        inputs = _add_stage_columns(some.before_leaving(some.before_action(markov)), some, pooled)
        return inputs[:, :-1], some.present[:, 1:].astype(np.int64), some.present[:, :-1]

    runs, stayed = _stages_by_model(covariates.present.shape[1] - 1, pooled), covariates.present[:, 1:].astype(np.int64)
    chances = _fit_on_all(covariates, choices_of, runs, 2, learner, None)
    for cells in (_cells(covariates.present, run) for run in runs):
        chances[cells] = add_level_effects(chances[cells], _codes(covariates, pooled)[cells], stayed[cells])
    return np.column_stack([np.ones(len(chances)), chances[..., 1]])


def _fit_on_all(
    covariates: Covariates,
    choices_of: ChoiceData,
    runs: list[slice],
    count: int,
    learner: str,
    progress: Progress | None,
) -> Floats:
    """Fit the built-in model on the units that it weights, or on one block of them if there are more."""
    units, stages = covariates.present.shape
    order, block = shuffled(units), max(BLOCK_ROWS // stages, 1)
    inputs, choice, asked = choices_of(take(covariates, order[:block]))
    chances, models = np.full((units, choice.shape[1], count), 1 / count), []
    with one_thread():
        for done, run in enumerate(runs):
            if progress:
                progress(done / len(runs), "Learning current practice")
            unit, stage = _cells(asked, run)
            models.append(fit_propensity(learner, inputs[unit, stage], choice[unit, stage], count))
            chances[order[unit], stage] = models[-1].training_proba_
        for some in in_blocks(np.sort(order[block:]), block):
            chances[some] = _predict(models, runs, choices_of(take(covariates, some))[0].values)
    return chances


def _fit_out_of_fold(
    covariates: Covariates,
    choices_of: ChoiceData,
    runs: list[slice],
    fold: Ints,
    learner: Learner,
    progress: Progress | None,
) -> Floats:
    """Cross-fit an analyst's classifier, and calibrate its held-out probabilities."""
    stages, count = covariates.present.shape[1], covariates.action_count
    behaviour = np.empty((*covariates.present.shape, count))

    def work(split: Split) -> None:
        inputs, action, asked = choices_of(take(covariates, split.training()))
        by_run = (_cells(asked, run) for run in runs)
        models = [fit_propensity(learner, inputs[cells], action[cells], count) for cells in by_run]
        for units in split.blocks():
            behaviour[units] = _predict(models, runs, choices_of(take(covariates, units))[0].values)

    cross_fit(fold, stages, work, progress, "Learning current practice")
    for cells in (_cells(covariates.present, run) for run in runs):
        behaviour[cells] = calibrate(behaviour[cells], covariates.action[cells])
    return behaviour


def calibrate(chances: Floats, action: Ints) -> Floats:
    """Held-out probabilities after Platt's scaling, where BIC prefers that to leaving them as they are."""
    seen = np.unique(action)
    if len(seen) < 2 or len(action) < _FEWEST_TO_CALIBRATE * len(seen):
        return chances
    logs = np.log(np.maximum(chances[:, seen], _SMALLEST))
    logs -= logs.mean(1, keepdims=True)
    scaled = chances.copy()
    scaled[:, seen] = fit_logistic(logs, action, 1.0).predict_proba(logs) * chances[:, seen].sum(1).mean()
    before, after = (np.log(np.maximum(of_action(each, action), _SMALLEST)).sum() for each in (chances, scaled))
    parameters = len(seen) * (len(seen) - 1)
    return scaled if 2 * (after - before) > parameters * np.log(len(action)) else chances


def add_level_effects(chances: Floats, codes: Floats, action: Ints) -> Floats:
    """The probabilities with a shift in log odds for each category of each column of codes, by Newton's steps."""
    taken = one_hot(action, chances.shape[1])
    for code in codes.T.astype(np.int64) if len(action) else ():
        information = np.maximum((chances * (1 - chances)).mean(0), _SMALLEST)
        ratios = np.array([effect_variance(code, surprise) for surprise in (taken - chances).T])
        if not ratios.any():
            continue
        # With two actions both shifts move, so each has half of the variance and takes half of a step.
        prior = min(_LEVEL_LOOSENESS * float((ratios / information).max()), _WIDEST_PRIOR) / 2
        logs, shifts = np.log(np.maximum(chances, 1e-300)), np.zeros((code.max() + 1, chances.shape[1]))
        for _ in range(_NEWTON_STEPS):
            slope = _totals(code, taken - chances) - shifts / prior
            shifts += slope / (2 * _totals(code, chances * (1 - chances)) + 1 / prior)
            chances = scipy.special.softmax(logs + shifts[code], axis=1)
    return chances


def _stages_by_model(stages: int, pooled: bool) -> list[slice]:
    """The stages that each model serves."""
    if pooled and stages > 1:
        return [slice(0, 1), slice(1, stages)]
    return [slice(stage, stage + 1) for stage in range(stages)]


def _cells(asked: Mask, run: slice) -> tuple[Ints, Ints]:
    """The unit and the stage of each record in this run of stages where there was a choice."""
    unit, stage = np.nonzero(asked[:, run])
    return unit, stage + run.start


def _add_stage_columns(inputs: Inputs, covariates: Covariates, pooled: bool) -> Inputs:
    if not pooled:
        return inputs
    return inputs.plus((Group.STAGE, covariates.stage_columns()), (Group.CODE, covariates.stage_codes()))


def _codes(covariates: Covariates, pooled: bool) -> Floats:
    return np.concatenate([covariates.codes, covariates.stage_codes()], axis=-1) if pooled else covariates.codes


def _predict(models: list["ActionClassifier"], runs: list[slice], values: Floats) -> Floats:
    parts = []
    for model, run in zip(models, runs, strict=True):
        shape = values[:, run].shape
        parts.append(model.predict_proba(values[:, run].reshape(shape[0] * shape[1], shape[2])).reshape(*shape[:2], -1))
    return np.concatenate(parts, axis=1)


def _totals(code: Ints, values: Floats) -> Floats:
    return np.column_stack([np.bincount(code, column) for column in values.T])
