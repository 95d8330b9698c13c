"""Outcome models: ridge regression, then terms, then boosted trees, each added only where the data asks for it."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingRegressor

from seqanno_core.method.learners.base import ActionRegressor, check_layers, weights_of
from seqanno_core.method.learners.grouped_ridge import GroupedRidge
from seqanno_core.method.learners.term_search import TermSearch
from seqanno_core.method.models.features import Group, action_codes, side_by_side
from seqanno_core.method.trajectories import Floats, Ints

_ROWS_A_COLUMN = 10
"""With this many rows for each column, terms are judged beyond least squares on all columns; with fewer, beyond the
ridge fit and the action alone. It is the usual rule of thumb for least squares."""
_MOST_FOR_SCREENING = 4_000
"""The rows that `has_structure` reads. It looks for 1% of the variance, which at this size is a statistic of 40, above
its bound for chance on any usual number of columns."""
_UNSEARCHED = [Group.CODE, Group.SLOPE]


class LayeredRegressor(ActionRegressor):
    """The built-in outcome model: a `GroupedRidge`, a `TermRidge`, or `BoostedTrees` on top of either.

    Rows must be shuffled, as the later layers read only the first so many. `column_groups`, `n_actions` and
    `check_input` are described in the package's docstring.

    Parameters
    ----------
    layers : {"auto", "linear", "trees"}, default="auto"
        "auto" adds a layer where a test finds structure in the residuals; "linear" adds none, and "trees" both.
    ridge, terms, trees : estimator, default=None
        A `GroupedRidge`, a `TermRidge` and a `BoostedTrees` whose settings the layers take in place of the defaults.
    min_rows_terms : int, default=60
        The fewest rows on which "auto" searches for terms. On fewer, little but an outlier could clear the hurdles.
    min_rows_trees : int, default=500
        The fewest on which it tries trees, which are judged on a quarter of the rows and so need many.
    min_rows_forced : int, default=20
        The fewest on which "trees" adds its layers: the rows of two of the trees' smallest leaves.
    terms_for_trees : int, default=5
        With this many terms, the outcome is taken to be intricate enough to try trees without a further test.
    min_structure : float, default=0.01
        The share of the remaining error that the test must find before a layer is tried. Less is not worth the time.
    min_tree_gain : float, default=0.02
        The share of held-out error that trees must remove to be kept, since they slow every later prediction.

    Attributes
    ----------
    model_ : GroupedRidge, TermRidge or BoostedTrees
        The last layer that was kept, which holds those below it.
    """

    def __init__(
        self,
        layers: str = "auto",
        *,
        ridge: GroupedRidge | None = None,
        terms: "TermRidge | None" = None,
        trees: "BoostedTrees | None" = None,
        min_rows_terms: int = 60,
        min_rows_trees: int = 500,
        min_rows_forced: int = 20,
        terms_for_trees: int = 5,
        min_structure: float = 0.01,
        min_tree_gain: float = 0.02,
        column_groups: ArrayLike | None = None,
        n_actions: int | None = None,
        check_input: bool = True,
    ) -> None:
        self.layers = layers
        self.ridge = ridge
        self.terms = terms
        self.trees = trees
        self.min_rows_terms = min_rows_terms
        self.min_rows_trees = min_rows_trees
        self.min_rows_forced = min_rows_forced
        self.terms_for_trees = terms_for_trees
        self.min_structure = min_structure
        self.min_tree_gain = min_tree_gain
        self.column_groups = column_groups
        self.n_actions = n_actions
        self.check_input = check_input

    def _fit(self, values: Floats, target: Floats, weight: Floats | None, action: Ints) -> None:
        check_layers(self.layers)
        self.model_ = self._fit_layers(values, target, weight, action)
        self.is_linear_ = self.model_.is_linear_

    def _predict(self, values: Floats, action: Ints) -> Floats:
        return self.model_.predict(values, action)

    def _fit_layers(self, values: Floats, target: Floats, weight: Floats | None, action: Ints) -> ActionRegressor:
        rows, settings, forced = (values, target, weight, action), self._inner_settings(), self.layers == "trees"
        linear = _make(GroupedRidge, self.ridge, settings).fit(*rows)
        if self.layers == "linear" or len(target) < (self.min_rows_forced if forced else self.min_rows_terms):
            return linear
        if not forced and not has_structure(linear, values, target, action, self.min_structure):
            return linear

        with_terms = _make(TermRidge, self.terms, settings).fit(*rows, base=linear)
        found = len(with_terms.search_.terms_)
        model = with_terms if found else linear
        if not forced and len(target) < self.min_rows_trees:
            return model
        if forced or found >= self.terms_for_trees or has_structure(model, values, target, action, self.min_structure):
            trees = _make(BoostedTrees, self.trees, settings).fit(*rows, base=model)
            return trees if forced or trees.gains(self.min_tree_gain) else model
        return model


class _Layer(ActionRegressor):
    """A regressor that builds on a simpler one, kept as `base_`."""

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        action: ArrayLike | None = None,
        base: ActionRegressor | None = None,
    ) -> Self:
        """`base` is a model that is already fitted on the same columns. By default a `GroupedRidge` is fitted first."""
        rows = self._read_regression(X, y, sample_weight, action)
        self.base_ = GroupedRidge(**self._inner_settings()).fit(*rows) if base is None else base
        self._fit(*rows)
        return self


class TermRidge(_Layer):
    """Ridge regression on the columns and on the terms that a search finds in them and in the action.

    The `base` must be a `GroupedRidge`, whose settings the wider fit takes. The search ignores `sample_weight`.

    Parameters
    ----------
    search : TermSearch, default=None
        By default `TermSearch(min_share=0.0025)`: a quarter of the 1% that starts a search, as several terms may
        share what was found.
    max_rows : int, default=10_000
        The rows that the search reads, to bound its time. At this size the default share is a z² of 25, about that of
        the hurdles, so more rows would add few terms. The ridge regression reads all.

    Attributes
    ----------
    search_ : TermSearch
    ridge_ : GroupedRidge
    """

    def __init__(
        self,
        search: TermSearch | None = None,
        *,
        max_rows: int = 10_000,
        column_groups: ArrayLike | None = None,
        n_actions: int | None = None,
        check_input: bool = True,
    ) -> None:
        self.search = search
        self.max_rows = max_rows
        self.column_groups = column_groups
        self.n_actions = n_actions
        self.check_input = check_input

    def _fit(self, values: Floats, target: Floats, weight: Floats | None, action: Ints) -> None:
        groups, first = self.column_groups_, slice(self.max_rows)
        columns = self._with_action(values, action)
        searched = columns[first].copy()
        searched[:, np.flatnonzero(np.isin(groups, _UNSEARCHED))] = 0
        fitted = self.base_.predict(values[first], action[first])
        ample = len(searched) >= _ROWS_A_COLUMN * searched.shape[1]
        known = np.column_stack([fitted / (fitted.std() or 1), searched if ample else searched[:, len(groups) :]])
        search = TermSearch(min_share=0.0025, check_input=False) if self.search is None else clone(self.search)
        self.search_, self.ridge_ = search.fit(searched, target[first], known), self.base_
        if found := len(search.terms_):
            wider = self._inner_settings() | {"column_groups": np.append(groups, np.full(found, Group.TERM))}
            self.ridge_ = clone(self.base_).set_params(**wider)
            self.ridge_.fit(side_by_side([values, search.transform(columns)]), target, weight, action)

    def _predict(self, values: Floats, action: Ints) -> Floats:
        terms = self.search_.transform(self._with_action(values, action))
        return self.ridge_.predict(np.hstack([values, terms]), action)

    def _with_action(self, values: Floats, action: Ints) -> Floats:
        return np.hstack([values, action_codes(self.n_actions_)[action]])


class BoostedTrees(_Layer):
    """A simpler model plus boosted trees on its residuals, added for as long as held-out rows gain by them.

    The trees see the columns, the action and the simpler model's prediction. They are smaller and coarser than
    scikit-learn's defaults, since they only correct another model and are fitted for every fold, stage and policy.

    Parameters
    ----------
    learning_rate : float, default=0.1
        scikit-learn's default.
    max_iter : int, default=200
        The most trees, if early stopping does not end the fit first.
    max_leaf_nodes : int, default=8
        As many leaves as an interaction of three columns needs.
    min_samples_leaf : int, default=10
        Half of scikit-learn's default, as the rows may be only a few hundred labels.
    max_bins : int, default=63
        A quarter of scikit-learn's default: faster, with coarser thresholds.
    validation_fraction : float, default=0.25
        The rows that are held out. More than is usual, as they also decide whether the trees are kept at all.
    n_iter_no_change : int, default=8
        Boosting stops once this many trees in a row have not gained `tol`.
    tol : float, default=0.001
        As a share of the residuals' variance, so that the outcome's units do not matter.
    max_rows : int, default=40_000
        The rows that the trees are fitted on, which bounds the time on a large table.
    random_state : int, default=0
        Fixed, so that the same records give the same estimate.

    Attributes
    ----------
    trees_ : HistGradientBoostingRegressor
    """

    def __init__(
        self,
        *,
        learning_rate: float = 0.1,
        max_iter: int = 200,
        max_leaf_nodes: int = 8,
        min_samples_leaf: int = 10,
        max_bins: int = 63,
        validation_fraction: float = 0.25,
        n_iter_no_change: int = 8,
        tol: float = 1e-3,
        max_rows: int = 40_000,
        random_state: int = 0,
        column_groups: ArrayLike | None = None,
        n_actions: int | None = None,
        check_input: bool = True,
    ) -> None:
        self.learning_rate = learning_rate
        self.max_iter = max_iter
        self.max_leaf_nodes = max_leaf_nodes
        self.min_samples_leaf = min_samples_leaf
        self.max_bins = max_bins
        self.validation_fraction = validation_fraction
        self.n_iter_no_change = n_iter_no_change
        self.tol = tol
        self.max_rows = max_rows
        self.random_state = random_state
        self.column_groups = column_groups
        self.n_actions = n_actions
        self.check_input = check_input

    def gains(self, share: float) -> bool:
        """Whether the trees removed more than this share of the held-out rows' error."""
        first_loss, last_loss = -self.trees_.validation_score_[0], -self.trees_.validation_score_[-1]
        return bool(first_loss - last_loss > share * (first_loss or 1))

    def _fit(self, values: Floats, target: Floats, weight: Floats | None, action: Ints) -> None:
        first = slice(self.max_rows)
        fitted = self.base_.predict(values[first], action[first])
        residual = target[first] - fitted
        columns = _tree_columns(values[first], action[first], self.n_actions_, fitted)
        self.trees_ = HistGradientBoostingRegressor(
            learning_rate=self.learning_rate,
            max_iter=self.max_iter,
            max_leaf_nodes=self.max_leaf_nodes,
            min_samples_leaf=self.min_samples_leaf,
            max_bins=self.max_bins,
            early_stopping=True,
            validation_fraction=self.validation_fraction,
            n_iter_no_change=self.n_iter_no_change,
            tol=self.tol * residual.var() / 2,  # scikit-learn's loss is half the squared error
            random_state=self.random_state,
        ).fit(columns, residual, weights_of(weight, first))
        self.n_iter_ = self.trees_.n_iter_

    def _predict(self, values: Floats, action: Ints) -> Floats:
        fitted = self.base_.predict(values, action)
        if not len(fitted):
            return fitted
        return fitted + self.trees_.predict(_tree_columns(values, action, self.n_actions_, fitted))


def has_structure(model: ActionRegressor, values: Floats, target: Floats, action: Ints, min_share: float) -> bool:
    """A quick test of whether a fitted model's residuals follow a product of two columns, or slices of one column.

    It must find more than chance would, and more than `min_share` of the residuals' variance.
    """
    values, action = values[:_MOST_FOR_SCREENING], action[:_MOST_FOR_SCREENING]
    fitted = model.predict(values, action)
    residual = target[:_MOST_FOR_SCREENING] - fitted
    columns = _tree_columns(values[:, ~np.isin(model.column_groups_, _UNSEARCHED)], action, model.n_actions_, fitted)
    spread = columns.std(0)
    scaled = np.clip((columns - columns.mean(0))[:, spread > 1e-9] / spread[spread > 1e-9], -3, 3)
    rows, width = scaled.shape
    if not width:
        return False
    noise = (residual**2 + residual.var()) / 2  # guards against both outliers and rare events
    products = ((scaled.T * residual) @ scaled) ** 2 / ((scaled.T**2 * noise) @ scaled**2 + 1e-300)
    # Slices are half a standard deviation wide, which makes 13 from −3 to 3.
    slices = (np.floor(2 * scaled).astype(np.int64) + 6 + 13 * np.arange(width)).ravel()
    totals = np.bincount(slices, np.repeat(residual, width), 13 * width)
    squares = np.bincount(slices, np.repeat(noise, width), 13 * width)
    sliced = (totals**2 / (squares + 1e-300) - (squares > 0)).reshape(width, 13).sum(1)
    by_chance = 4 * np.log(width) + 8  # the largest z² of width² products is about 2·log(width²); 8 is a margin
    return bool(max(products.max(), sliced.max()) > max(by_chance, min_share * rows))


def _tree_columns(values: Floats, action: Ints, count: int, fitted: Floats) -> Floats:
    return np.column_stack([values, action_codes(count)[action], fitted])


def _make(kind: type, given: Any, settings: dict[str, Any]) -> Any:
    """An unfitted layer: a copy of the given one, or else the default, which saves the time of cloning."""
    return kind(**settings) if given is None else clone(given).set_params(**settings)
