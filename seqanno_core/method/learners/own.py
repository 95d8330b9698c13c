"""Scikit-learn estimators that an analyst passes in place of the built-in models."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import softmax
from sklearn.base import clone, is_classifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler

from seqanno_core.errors import SeqannoError
from seqanno_core.method.learners.ridge import LinearModel
from seqanno_core.method.models.features import Group, Inputs
from seqanno_core.method.trajectories import Floats, Ints

_FEWEST_FOR_AN_ACTION = 10
_THIN = 100
"""An estimator that fails on fewer rows than this, or on a class of under a tenth as many, is not to blame."""
_MOST_MARKERS = 300
_LEARNED = [Group.TERM, Group.SLOPE, Group.EXPECTED_SILVER]


def _plain_columns(inputs: Inputs) -> Callable[[Floats], Floats]:
    """Picks what an outside estimator sees: the columns that vary, with markers for codes and none of our terms."""
    varies = (inputs.values != inputs.values[:1]).any(0)
    plain = varies & ~np.isin(inputs.groups, [*_LEARNED, Group.CODE])
    coded = np.flatnonzero(varies & (inputs.groups == Group.CODE))
    levels = [np.unique(inputs.values[:, column])[:_MOST_MARKERS] for column in coded]

    def pick(values: Floats) -> Floats:
        markers = [values[:, [column]] == seen for column, seen in zip(coded, levels, strict=True)]
        return np.hstack([values[:, plain], *markers])

    return pick


@dataclass(frozen=True)
class ModelByAction:
    """A regressor fitted apart for each action; the linear model serves actions with too few rows."""

    estimators: dict[int, Any]
    pick: Callable[[Floats], Floats]
    fallback: LinearModel

    def predict(self, values: Floats, action: Ints) -> Floats:
        result = self.fallback.predict(values, action)
        for level, estimator in self.estimators.items():
            if (rows := action == level).any():
                result[rows] = estimator.predict(self.pick(values[rows]))
        return result


def fit_by_action(
    learner: Any, inputs: Inputs, action: Ints, count: int, target: Floats, fallback: LinearModel
) -> ModelByAction:
    if is_classifier(learner):
        raise SeqannoError("The outcome learner is a classifier. Pass a regressor: its targets are expected rewards.")
    pick = _plain_columns(inputs)
    values = pick(inputs.values)
    levels = np.flatnonzero((np.bincount(action, minlength=count) >= _FEWEST_FOR_AN_ACTION) & bool(values.shape[1]))
    fitted = {int(a): _fitted(learner, values[action == a], target[action == a]) for a in levels}
    return ModelByAction({a: model for a, model in fitted.items() if model is not None}, pick, fallback)


def _fitted(learner: Any, values: Floats, target: Floats | Ints) -> Any:
    """The estimator, once it is seen to predict; None if the rows are too few for it, as for many neighbours."""
    errors = []
    for candidate in (clone(learner), make_pipeline(MinMaxScaler(clip=True), clone(learner))):  # some take no negatives
        try:
            candidate.fit(values, target).predict(values[:1])
            return candidate
        except (ValueError, IndexError) as error:
            errors.append(error)
    if min(len(target), _rarest(learner, target) * _FEWEST_FOR_AN_ACTION) < _THIN:
        return None
    raise SeqannoError(
        f"{type(learner).__name__} could not be fitted: {errors[0]} Change its settings, or leave the learner out."
    ) from errors[0]


def _rarest(learner: Any, target: Floats | Ints) -> int:
    return int(np.unique(target, return_counts=True)[1].min()) if is_classifier(learner) else len(target)


def fit_classifier(learner: Any, inputs: Inputs, action: Ints) -> Callable[[Floats], Floats]:
    """Gives a probability for each action that was seen, from a classifier's probabilities, scores or bare answers."""
    if not is_classifier(learner):
        raise SeqannoError("The propensity learner is not a classifier. Pass one, such as LogisticRegression().")
    pick = _plain_columns(inputs)
    seen, counts = np.unique(action, return_counts=True)
    model = _fitted(learner, pick(inputs.values), action)

    def probabilities(values: Floats) -> Floats:
        if model is None:
            return np.tile(counts / len(action), (len(values), 1))
        columns = pick(values)
        if hasattr(model, "predict_proba"):
            return model.predict_proba(columns)
        scores = model.decision_function(columns) if hasattr(model, "decision_function") else None
        if scores is not None and scores.ndim == 1:
            return softmax(np.column_stack([np.zeros(len(scores)), scores]), axis=1)
        if scores is not None and scores.shape[1] == len(seen):
            return softmax(scores, axis=1)
        return (model.predict(columns)[:, None] == seen).astype(float)

    return probabilities
