"""Current practice: the cross-fitted probability of each action."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression

from seqanno_core.method.data import Floats, Ints, Progress
from seqanno_core.method.features import Covariates, Inputs, take
from seqanno_core.method.folds import Split, cross_fit
from seqanno_core.method.learners import BoostedModel, fit_model

Classifier = Callable[[Floats], Floats]

_INDEX_SCALE = 10
_INVERSE_PENALTY = 0.05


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
        model = LogisticRegression(C=_INVERSE_PENALTY, max_iter=500).fit(columns, action)
    else:
        index, model = (lambda values: values[:, :0]), clone(learner).fit(inputs.values[:, used], action)

    def predict(values: Floats) -> Floats:
        result = np.tile(smoothed, (len(values), 1))
        fitted = model.predict_proba(np.column_stack([values[:, used], index(values)]))
        result[:, model.classes_] = fitted * (1 - smoothed[seen == 0].sum())
        return result

    return predict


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
