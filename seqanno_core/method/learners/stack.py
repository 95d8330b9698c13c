"""Outcome models: a stack of ridge regression, terms and boosted trees, in which each layer must earn its place."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from seqanno_core.method.learners.ridge import LinearModel, fit_linear
from seqanno_core.method.learners.term_search import find_terms
from seqanno_core.method.learners.terms import Shapes, Term, evaluate
from seqanno_core.method.models.features import Group, Inputs, action_codes
from seqanno_core.method.trajectories import Floats, Ints

if TYPE_CHECKING:
    from sklearn.ensemble import HistGradientBoostingRegressor


Learner = Any
""""auto", "linear", "trees" or a scikit-learn estimator."""

_FEWEST_FOR_TERMS, _FEWEST_FOR_TREES, _FEWEST_IF_ASKED = 60, 500, 20
_MOST_FOR_SCREENING = 4_000
_MOST_FOR_TERMS = 10_000
_MOST_FOR_TREES = 40_000
_MOST_TERMS = 25
_TERMS_FOR_TREES = 5
"""So many terms show an outcome that is intricate enough for trees to be worth a try."""
_WORTH_SEARCHING, _WORTH_BOOSTING = 0.01, 0.02
"""The share of the error so far that a further layer must promise to remove."""


class Model(Protocol):
    def predict(self, values: Floats, action: Ints) -> Floats: ...


def fit_model(learner: Learner, inputs: Inputs, action: Ints, count: int, target: Floats) -> Model:
    """Fit the outcome on the columns and the action. Rows must come in no meaningful order."""
    linear = fit_linear(inputs, action, count, target)
    if not isinstance(learner, str):
        from seqanno_core.method.learners.own import fit_by_action

        return fit_by_action(learner, inputs, action, count, target, linear)
    if learner == "linear" or len(target) < (_FEWEST_FOR_TERMS if learner == "auto" else _FEWEST_IF_ASKED):
        return linear
    if learner == "auto" and not has_structure(linear, inputs, action, count, target):
        return linear
    model = _with_terms(linear, inputs, action, count, target)
    if learner == "trees":
        return boosted(model, inputs, action, count, target)
    intricate = isinstance(model, TermModel) and len(model.terms) >= _TERMS_FOR_TREES
    if len(target) >= _FEWEST_FOR_TREES and (intricate or has_structure(model, inputs, action, count, target)):
        return boosted(model, inputs, action, count, target, _WORTH_BOOSTING)
    return model


@dataclass(frozen=True)
class TermModel:
    """A linear model with further terms, which may hold the action."""

    terms: list[Term]
    linear: LinearModel

    def predict(self, values: Floats, action: Ints) -> Floats:
        columns = np.hstack([values, action_codes(len(self.linear.intercepts))[action]])
        return self.linear.predict(np.hstack([values, evaluate(self.terms, lambda n: columns[:, n])]), action)


def _with_terms(linear: LinearModel, inputs: Inputs, action: Ints, count: int, target: Floats) -> Model:
    columns = np.hstack([inputs.values, action_codes(count)[action]])
    searched = columns[:_MOST_FOR_TERMS].copy()
    searched[:, np.flatnonzero(np.isin(inputs.groups, [Group.CODE, Group.SLOPE]))] = 0
    fitted = linear.predict(inputs.values[:_MOST_FOR_TERMS], action[:_MOST_FOR_TERMS])
    ample = len(searched) >= 10 * searched.shape[1]
    known = np.column_stack([fitted / (fitted.std() or 1), searched if ample else searched[:, len(inputs.groups) :]])
    terms = find_terms(Shapes(searched), known, target[:_MOST_FOR_TERMS], _MOST_TERMS, least_share=_WORTH_SEARCHING / 4)
    if not terms:
        return linear
    wider = inputs.plus((Group.TERM, evaluate(terms, lambda number: columns[:, number])))
    return TermModel(terms, fit_linear(wider, action, count, target))


@dataclass(frozen=True)
class BoostedModel:
    """Trees fitted to what a simpler model leaves."""

    simpler: Model
    trees: "HistGradientBoostingRegressor"
    count: int

    def predict(self, values: Floats, action: Ints) -> Floats:
        fitted = self.simpler.predict(values, action)
        return fitted + self.trees.predict(_tree_columns(values, action, self.count, fitted)) if len(fitted) else fitted


def boosted(simpler: Model, inputs: Inputs, action: Ints, count: int, target: Floats, worth: float = -np.inf) -> Model:
    """Add trees for as long as held-out rows gain by them; keep them if they remove `worth` of those rows' error."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    values, action = inputs.values[:_MOST_FOR_TREES], action[:_MOST_FOR_TREES]
    fitted = simpler.predict(values, action)
    residual = target[:_MOST_FOR_TREES] - fitted
    trees = HistGradientBoostingRegressor(
        learning_rate=0.1,
        max_iter=200,
        max_leaf_nodes=8,
        min_samples_leaf=10,
        max_bins=63,
        early_stopping=True,
        validation_fraction=0.25,
        n_iter_no_change=8,
        tol=1e-3 * residual.var() / 2,
        random_state=0,
    ).fit(_tree_columns(values, action, count, fitted), residual)
    first_loss, last_loss = -trees.validation_score_[0], -trees.validation_score_[-1]
    return BoostedModel(simpler, trees, count) if first_loss - last_loss > worth * (first_loss or 1) else simpler


def _tree_columns(values: Floats, action: Ints, count: int, fitted: Floats) -> Floats:
    return np.column_stack([values, action_codes(count)[action], fitted])


def has_structure(model: Model, inputs: Inputs, action: Ints, count: int, target: Floats) -> bool:
    """The fast path's test: do the residuals follow a product of two columns, or the slices of one column?"""
    values, action = inputs.values[:_MOST_FOR_SCREENING], action[:_MOST_FOR_SCREENING]
    fitted = model.predict(values, action)
    residual = target[:_MOST_FOR_SCREENING] - fitted
    columns = _tree_columns(values[:, ~np.isin(inputs.groups, [Group.CODE, Group.SLOPE])], action, count, fitted)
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
    by_chance = 4 * np.log(width) + 8  # noise alone seldom takes either statistic this high
    return bool(max(products.max(), sliced.max()) > max(by_chance, _WORTH_SEARCHING * rows))
