"""Current practice: the cross-fitted probability of each action."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import softmax
from sklearn.base import clone

from seqanno_core.method.models.features import Covariates, Inputs, take
from seqanno_core.method.models.folds import Split, cross_fit
from seqanno_core.method.models.learners import BoostedModel, fit_model
from seqanno_core.method.models.logistic import logistic_regression
from seqanno_core.method.policy_arrays import of_action
from seqanno_core.method.trajectories import Floats, Ints, Progress

Classifier = Callable[[Floats], Floats]

_INDEX_SCALE = 10
_INVERSE_PENALTY = 0.02
_EXCEPTIONS = np.array([0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3])
_MOST_FOR_EXCEPTIONS = 20_000


def estimate_behaviour(
    covariates: Covariates, fold: Ints, markov: bool, learner: Any, progress: Progress | None
) -> Floats:
    """Units × stages × actions. `learner` is a scikit-learn classifier, or the name of a built-in learner."""
    stages, count = covariates.present.shape[1], covariates.action_count
    behaviour = np.empty((*covariates.present.shape, count))

    def work(split: Split) -> None:
        train = take(covariates, split.training())
        inputs = train.before_action(markov)
        models = [
            _fit(learner, inputs[train.present[:, t], t], train.action[train.present[:, t], t], count)
            for t in range(stages)
        ]
        for units in split.blocks():
            values = take(covariates, units).before_action(markov).values
            behaviour[units] = np.stack([model(values[:, t]) for t, model in enumerate(models)], axis=1)

    cross_fit(fold, stages, work, progress, "Learning current practice")
    return behaviour


def _fit(learner: Any, inputs: Inputs, action: Ints, count: int) -> Classifier:
    used = (inputs.values != inputs.values[:1]).any(0)
    seen = np.bincount(action, minlength=count)
    smoothed = (seen + 0.5) / (seen + 0.5).sum()
    if not used.any() or np.count_nonzero(seen) < 2 or len(action) < 2 * count:
        return lambda values: np.tile(smoothed, (len(values), 1))
    if isinstance(learner, str):
        index, training_index = _fit_index(learner, inputs, action)
        columns = np.column_stack([inputs.values[:, used], training_index])
        model = logistic_regression(_INVERSE_PENALTY, max_iter=500).fit(columns, action)
        taken = np.searchsorted(model.classes_, action[:_MOST_FOR_EXCEPTIONS])
        exceptions = _fit_exceptions(model.predict_proba(columns[:_MOST_FOR_EXCEPTIONS]), taken)
    else:
        index, model = (lambda values: values[:, :0]), clone(learner).fit(inputs.values[:, used], action)
        exceptions = 0.0

    def predict(values: Floats) -> Floats:
        result = np.tile(smoothed, (len(values), 1))
        fitted = model.predict_proba(np.column_stack([values[:, used], index(values)]))
        fitted = _with_exceptions(fitted, seen[seen > 0] / len(action), exceptions)
        result[:, model.classes_] = fitted * (1 - smoothed[seen == 0].sum())
        return result

    return predict


def _fit_exceptions(fitted: Floats, taken: Ints) -> float:
    """The share of decisions that ignore the state, as a posterior mean.

    Staff make exceptions. A logistic curve runs on towards 0 regardless, and gives each exception a huge weight.
    """
    usual = np.bincount(taken, minlength=fitted.shape[1]) / len(taken)
    chances = [of_action(_with_exceptions(fitted, usual, share), taken) for share in _EXCEPTIONS]
    return float(softmax(np.log(np.maximum(chances, 1e-300)).sum(1)) @ _EXCEPTIONS)


def _with_exceptions(fitted: Floats, usual: Floats, share: float) -> Floats:
    """Mix in the usual frequencies, after steepening the curve that those exceptions had flattened."""
    steeper = fitted ** (1 + 2 * share)
    return (1 - share) * steeper / steeper.sum(1, keepdims=True) + share * usual


def _fit_index(learner: str, inputs: Inputs, action: Ints) -> tuple[Classifier, Floats]:
    """A lightly penalised column for the logistic model: the action's predicted place in the order of levels.

    It carries the strong and the non-linear effects, so that all other coefficients can be shrunk hard.
    """
    place, none = (action - action.mean()) / action.std() * _INDEX_SCALE, np.zeros_like(action)
    model = fit_model(learner, inputs, none, 1, place)
    fitted = model.predict(inputs.values, none)
    if isinstance(model, BoostedModel):  # trees flatter their own rows, which would make the logistic model too sure
        for part in range(3):
            held_out = np.arange(len(action)) % 3 == part
            inner = fit_model("trees", inputs[~held_out], none[~held_out], 1, place[~held_out])
            fitted[held_out] = inner.predict(inputs.values[held_out], none[held_out])
    return (lambda values: model.predict(values, np.zeros(len(values), np.int64))), fitted
