"""Classifiers of the action: what all share, and the built-in one."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets

from seqanno_core.method.learners.base import GroupedEstimator, check_actions, check_layers, weights_of
from seqanno_core.method.learners.grouped_ridge import GroupedRidge
from seqanno_core.method.learners.logistic import fit_logistic
from seqanno_core.method.learners.stack import BoostedTrees, has_structure
from seqanno_core.method.models.features import Group
from seqanno_core.method.policy_arrays import of_action
from seqanno_core.method.trajectories import Floats, Ints, Mask

_PRIOR_COUNT = 0.5
"""Added to each action's count, so that one that was never taken keeps a chance. A half is Jeffreys' prior."""
_FEWEST_AN_ACTION = 2
"""With fewer rows than this for each action, on average, every row gets the overall shares."""


class ActionClassifier(ClassifierMixin, GroupedEstimator):
    """A classifier that gives a probability to every action, also to one that no training row took.

    With `n_actions`, `y` holds the actions' numbers; without, any labels. A subclass implements `_fit` and
    `_predict_seen` for the actions that were taken.

    Attributes
    ----------
    classes_ : array of shape (n_actions,)
    shares_ : array of shape (n_actions,)
        Each action's smoothed share of the training rows.
    seen_ : array of shape (n_actions,)
        Whether any training row took it.
    is_constant_ : bool
        Whether there was nothing to learn from, so that every row gets `shares_`.
    """

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the probability of each action `y`, and return the estimator."""
        values, action, weight = self._read_training(X, y, sample_weight)
        if self.check_input:
            check_classification_targets(action)
        if self.n_actions is None:
            self.classes_, action = np.unique(action, return_inverse=True)
        else:
            self.classes_ = np.arange(self.n_actions)
            action = check_actions(action, len(values), self.n_actions) if self.check_input else action
        if weight is not None:
            values, action, weight = values[weight > 0], action[weight > 0], weight[weight > 0]
        counts = np.bincount(action, weight, len(self.classes_))
        self.seen_, self.shares_ = counts > 0, (counts + _PRIOR_COUNT) / (counts + _PRIOR_COUNT).sum()
        used = self._usable_columns() & (values != values[:1]).any(0)
        self.is_constant_ = bool(len(action) < _FEWEST_AN_ACTION * len(counts) or not np.ptp(action) or not used.any())
        self._fit(values, action, weight, used)
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Rows × actions."""
        values = self._read_rows(X)
        if self.is_constant_:
            return np.tile(self.shares_, (len(values), 1))
        return self._over_all_actions(self._predict_seen(values))

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Each row's likeliest action."""
        likeliest = self.predict_proba(X).argmax(1)
        return self.classes_[likeliest]

    def _usable_columns(self) -> Mask:
        return np.ones(self.n_features_in_, bool)

    def _fit(self, values: Floats, action: Ints, weight: Floats | None, used: Mask) -> None:
        raise NotImplementedError

    def _predict_seen(self, values: Floats) -> Floats:
        raise NotImplementedError

    def _over_all_actions(self, of_seen: Floats) -> Floats:
        result = np.tile(self.shares_, (len(of_seen), 1))
        result[:, self.seen_] = of_seen * self.shares_[self.seen_].sum()
        return result


class PropensityModel(ActionClassifier):
    """Penalised logistic regression around an index, mixed with a share of decisions that ignore the columns.

    The index is a ridge regression's prediction of the action's place in the order of levels. It carries the strong
    effects and is barely penalised, so that all other coefficients can be shrunk hard. Where held-out rows favour
    boosted trees, what those add is a second index. Columns of `Group.CODE` are ignored. `column_groups`, `n_actions`
    and `check_input` are described in the package's docstring.

    Parameters
    ----------
    layers : {"auto", "linear", "trees"}, default="auto"
        Whether the second index is added where it helps, never, or always.
    inverse_penalty : float, default=0.02
        scikit-learn's `C`: a prior standard deviation of 0.14 in log odds for a standardised column. A weaker penalty
        balances the columns better, and gives noisier weights.
    index_scale : float, default=10
        The action's place is scaled to this standard deviation, which divides the index's penalty by its square.
    term_scale : float, default=3
        Likewise for terms, which have passed a test already, and for markers of categories, which vary little.
    exception_shares : tuple of float, default=(0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3)
        The shares of decisions that may ignore the columns, equally likely beforehand, and closer together near 0.
        Staff make exceptions. A logistic curve runs on towards 0 regardless, and would give each a huge weight.
    max_rows_exceptions : int, default=20_000
        The rows on which those shares are compared. It bounds the time spent on fitting one number.
    min_rows_trees : int, default=1_000
        The fewest rows on which "auto" tries trees. Twice an outcome model's, as an action says less than a number.
    min_rows_forced : int, default=60
        The fewest on which "trees" adds them, which leaves each fold's trees three of their smallest leaves.
    min_tree_gain : float, default=0.01
        The share of the index's error that a quick test must find, and trees then remove on held-out rows. Half of an
        outcome model's, as most of an action's variance is chance that no model removes.
    tree_folds : int, default=3
        The logistic model weighs the second index by predictions from other folds. Each costs a fit of the trees.

    Attributes
    ----------
    index_ : GroupedRidge
    trees_ : BoostedTrees or None
    logistic_ : LogisticRegression
    exception_share_ : float
        The posterior mean over `exception_shares`.
    training_proba_ : array of shape (n_samples, n_actions)
        The probabilities of the training rows whose weight is not 0. Unlike `predict_proba`, it takes the second
        index from other folds, so that trees cannot flatter their own rows.
    """

    def __init__(
        self,
        layers: str = "auto",
        *,
        inverse_penalty: float = 0.02,
        index_scale: float = 10,
        term_scale: float = 3,
        exception_shares: tuple[float, ...] = (0, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3),
        max_rows_exceptions: int = 20_000,
        min_rows_trees: int = 1_000,
        min_rows_forced: int = 60,
        min_tree_gain: float = 0.01,
        tree_folds: int = 3,
        column_groups: ArrayLike | None = None,
        n_actions: int | None = None,
        check_input: bool = True,
    ) -> None:
        self.layers = layers
        self.inverse_penalty = inverse_penalty
        self.index_scale = index_scale
        self.term_scale = term_scale
        self.exception_shares = exception_shares
        self.max_rows_exceptions = max_rows_exceptions
        self.min_rows_trees = min_rows_trees
        self.min_rows_forced = min_rows_forced
        self.min_tree_gain = min_tree_gain
        self.tree_folds = tree_folds
        self.column_groups = column_groups
        self.n_actions = n_actions
        self.check_input = check_input

    def _usable_columns(self) -> Mask:
        return self.column_groups_ != Group.CODE

    def _fit(self, values: Floats, action: Ints, weight: Floats | None, used: Mask) -> None:
        check_layers(self.layers)
        if self.is_constant_:
            self.training_proba_ = np.tile(self.shares_, (len(values), 1))
            return
        values, groups = values[:, used], self.column_groups_[used]
        self._used = used
        self._scale = np.where(np.isin(groups, [Group.TERM, Group.SLOPE, Group.CATEGORY]), self.term_scale, 1)
        index = self._fit_index(values, groups, action, weight)
        columns = np.column_stack([values * self._scale, index])
        self.logistic_ = fit_logistic(columns, action, self.inverse_penalty, weight)

        taken, first = np.searchsorted(self.logistic_.classes_, action), slice(self.max_rows_exceptions)
        counts = np.bincount(taken, weight)
        self._usual = counts / counts.sum()
        fitted = self.logistic_.predict_proba(columns[first])
        self.exception_share_ = self._fit_exceptions(fitted, taken[first], weights_of(weight, first))
        self.training_proba_ = self._over_all_actions(self._chances(columns))

    def _predict_seen(self, values: Floats) -> Floats:
        values = values[:, self._used]
        index = self.index_.predict_all(values)
        if self.trees_ is not None:
            index = np.column_stack([index, self.trees_.predict(values) - index[:, 0]])
        return self._chances(np.column_stack([values * self._scale, index]))

    def _chances(self, columns: Floats) -> Floats:
        return _mix_exceptions(self.logistic_.predict_proba(columns), self._usual, self.exception_share_)

    def _fit_index(self, values: Floats, groups: Ints, action: Ints, weight: Floats | None) -> Floats:
        """Fit `index_` and `trees_`, and return the training rows' one or two indexes."""
        place = (action - action.mean()) / action.std() * self.index_scale
        self.index_ = GroupedRidge(column_groups=groups, check_input=False).fit(values, place, weight)
        fitted = self.index_.predict(values)

        def boost(rows: Mask | slice) -> BoostedTrees:
            trees = BoostedTrees(column_groups=groups, check_input=False)
            return trees.fit(values[rows], place[rows], weights_of(weight, rows), base=self.index_)

        self.trees_: BoostedTrees | None = None
        if self.layers == "trees" and len(action) >= self.min_rows_forced:
            self.trees_ = boost(slice(None))
        elif self.layers == "auto" and len(action) >= self.min_rows_trees:
            promising = has_structure(self.index_, values, place, np.zeros_like(action), self.min_tree_gain)
            if promising and (trees := boost(slice(None))).gains(self.min_tree_gain):
                self.trees_ = trees
        if self.trees_ is None:
            return fitted

        added = np.zeros(len(action))
        for fold in range(self.tree_folds):
            held_out = np.arange(len(action)) % self.tree_folds == fold
            added[held_out] = boost(~held_out).predict(values[held_out]) - fitted[held_out]
        return np.column_stack([fitted, added])

    def _fit_exceptions(self, fitted: Floats, taken: Ints, weight: Floats | None) -> float:
        weight = np.ones(len(taken)) if weight is None else weight
        shares, usual = np.array(self.exception_shares), np.bincount(taken, weight, fitted.shape[1]) / weight.sum()
        chances = [of_action(_mix_exceptions(fitted, usual, share), taken) for share in shares]
        return float(softmax((weight * np.log(np.maximum(chances, 1e-300))).sum(1)) @ shares)


def _mix_exceptions(fitted: Floats, usual: Floats, share: float) -> Floats:
    """Mix in the usual frequencies, after steepening the curve that those exceptions had flattened."""
    steeper = fitted ** (1 + 2 * share)
    return (1 - share) * steeper / steeper.sum(1, keepdims=True) + share * usual
