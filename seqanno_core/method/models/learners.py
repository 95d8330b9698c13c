"""Outcome models: linear, linear plus boosted trees where held-out rows favour them, or any scikit-learn estimator."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from sklearn.base import clone, is_classifier
from sklearn.ensemble import HistGradientBoostingRegressor

from seqanno_core.errors import SeqannoError
from seqanno_core.method.models.features import Inputs, action_codes
from seqanno_core.method.models.linear import LinearModel, fit_linear
from seqanno_core.method.trajectories import Floats, Ints, Mask

Learner = Any
""""auto", "linear", "trees" or a scikit-learn estimator."""

_FEWEST_FOR_TREES = 100
_FEWEST_FOR_AN_ACTION = 10
_MOST_FOR_SCREENING = 4_000
_MOST_FOR_TREES = 40_000
_WORTH_BOOSTING = 0.02
"""The share of the linear model's error that trees must remove."""


class Model(Protocol):
    def predict(self, values: Floats, action: Ints) -> Floats: ...


def fit_model(learner: Learner, inputs: Inputs, action: Ints, count: int, target: Floats) -> Model:
    """Fit the outcome on the columns and the action. Rows must come in no meaningful order."""
    linear = fit_linear(inputs, action, count, target)
    if not isinstance(learner, str):
        return _fit_by_action(learner, inputs.values, action, count, target, linear)
    if learner == "linear" or len(target) < (_FEWEST_FOR_TREES if learner == "auto" else _FEWEST_FOR_AN_ACTION * 2):
        return linear
    values, action = inputs.values[:_MOST_FOR_TREES], action[:_MOST_FOR_TREES]
    fitted = linear.predict(values, action)
    columns, residual = _tree_columns(values, action, count, fitted), target[:_MOST_FOR_TREES] - fitted
    if learner == "auto" and not _has_structure(columns[:_MOST_FOR_SCREENING], residual[:_MOST_FOR_SCREENING]):
        return linear
    trees = HistGradientBoostingRegressor(
        learning_rate=0.15,
        max_iter=150,
        max_leaf_nodes=8,
        min_samples_leaf=10,
        max_bins=63,
        early_stopping=True,
        validation_fraction=0.25,
        n_iter_no_change=5,
        tol=1e-3 * residual.var() / 2,
        random_state=0,
    ).fit(columns, residual)
    better = trees.validation_score_[-1] > (1 - _WORTH_BOOSTING) * trees.validation_score_[0]  # minus the loss
    return BoostedModel(linear, trees) if better or learner == "trees" else linear


@dataclass(frozen=True)
class BoostedModel:
    """Trees fitted to what the linear model leaves."""

    linear: LinearModel
    trees: HistGradientBoostingRegressor

    def predict(self, values: Floats, action: Ints) -> Floats:
        fitted = self.linear.predict(values, action)
        columns = _tree_columns(values, action, len(self.linear.intercepts), fitted)
        return fitted + self.trees.predict(columns) if len(fitted) else fitted


def _tree_columns(values: Floats, action: Ints, count: int, fitted: Floats) -> Floats:
    return np.column_stack([values, action_codes(count)[action], fitted])


def _has_structure(columns: Floats, residual: Floats) -> bool:
    """A cheap test before boosting: do residuals follow a product of two columns, or the slices of one column?"""
    spread = columns.std(0)
    scaled = np.clip((columns - columns.mean(0))[:, spread > 1e-9] / spread[spread > 1e-9], -3, 3)
    rows, width = scaled.shape
    if not width:
        return False
    noise = (residual**2 + residual.var()) / 2  # guards against both outliers and rare events
    products = ((scaled.T * residual) @ scaled) ** 2 / ((scaled.T**2 * noise) @ scaled**2 + 1e-300)
    slices = (np.floor(2 * scaled).astype(np.int64) + 6 + 13 * np.arange(width)).ravel()
    totals = np.bincount(slices, np.repeat(residual, width), 13 * width)
    squares = np.bincount(slices, np.repeat(noise, width), 13 * width)
    sliced = (totals**2 / (squares + 1e-300) - (squares > 0)).reshape(width, 13).sum(1)
    by_chance = 4 * np.log(width) + 10  # noise alone seldom takes either statistic this high
    return bool(max(products.max(), sliced.max()) > max(by_chance, _WORTH_BOOSTING * rows))


@dataclass(frozen=True)
class _ModelByAction:
    """The user's estimator, fitted apart for each action; the linear model serves actions with too few rows."""

    estimators: dict[int, Any]
    used: Mask
    fallback: LinearModel

    def predict(self, values: Floats, action: Ints) -> Floats:
        result = self.fallback.predict(values, action)
        for level, estimator in self.estimators.items():
            if (rows := action == level).any():
                result[rows] = estimator.predict(values[rows][:, self.used])
        return result


def _fit_by_action(
    learner: Learner, values: Floats, action: Ints, count: int, target: Floats, fallback: LinearModel
) -> Model:
    if is_classifier(learner):
        raise SeqannoError("The outcome learner is a classifier. Pass a regressor: its targets are expected rewards.")
    used = (values != values[:1]).any(0)
    levels = np.flatnonzero((np.bincount(action, minlength=count) >= _FEWEST_FOR_AN_ACTION) & used.any())
    fitted = {int(a): clone(learner).fit(values[action == a][:, used], target[action == a]) for a in levels}
    return _ModelByAction(fitted, used, fallback)
