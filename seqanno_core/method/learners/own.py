"""Meta-estimators that let an analyst's own scikit-learn estimator take the place of a built-in one.

It sees the plain columns: those that vary, with markers for codes and without the terms that seqanno found.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.base import MetaEstimatorMixin, clone, is_classifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler

from seqanno_core.errors import SeqannoError
from seqanno_core.method.learners.base import ActionRegressor, weights_of
from seqanno_core.method.learners.grouped_ridge import GroupedRidge
from seqanno_core.method.learners.propensity_model import ActionClassifier
from seqanno_core.method.models.features import Group
from seqanno_core.method.trajectories import Floats, Ints, Mask

_FEWEST_TO_BLAME = 100
"""If an estimator fails on fewer rows than this, a simpler model stands in; on more, the analyst is told. A judgement:
it is above what usual settings need, such as a number of neighbours."""
_FEWEST_OF_A_CLASS = 10
"""Likewise for a classifier's rarest action, which an inner cross-validation may need in each of its folds."""
_LEARNED = [Group.TERM, Group.SLOPE, Group.EXPECTED_SILVER]


class RegressorByAction(MetaEstimatorMixin, ActionRegressor):
    """A regressor that is fitted apart for each action. A `GroupedRidge` serves the actions with too few rows.

    Parameters
    ----------
    estimator : regressor
    min_rows : int, default=10
        The fewest rows on which an action gets its own fit. Below that, a model that pools the actions is safer.
    max_markers : int, default=300
        The most categories of a column of codes that get a marker, commonest first. It bounds the memory.

    Attributes
    ----------
    estimators_ : dict
        The fitted estimator of each action that has one.
    fallback_ : GroupedRidge
    """

    def __init__(
        self,
        estimator: Any,
        *,
        min_rows: int = 10,
        max_markers: int = 300,
        column_groups: ArrayLike | None = None,
        n_actions: int | None = None,
        check_input: bool = True,
    ) -> None:
        self.estimator = estimator
        self.min_rows = min_rows
        self.max_markers = max_markers
        self.column_groups = column_groups
        self.n_actions = n_actions
        self.check_input = check_input

    def _fit(self, values: Floats, target: Floats, weight: Floats | None, action: Ints) -> None:
        if is_classifier(self.estimator):
            raise SeqannoError(
                "The outcome learner is a classifier. Pass a regressor: its targets are expected rewards."
            )
        self.fallback_ = GroupedRidge(**self._inner_settings()).fit(values, target, weight, action)
        self._columns = _PlainColumns.of(values, self.column_groups_, self.max_markers)
        plain = self._columns.pick(values)
        self.estimators_: dict[int, Any] = {}
        for level in np.flatnonzero((np.bincount(action) >= self.min_rows) & bool(plain.shape[1])):
            rows = action == level
            if (model := _try_fitting(self.estimator, plain[rows], target[rows], weights_of(weight, rows))) is not None:
                self.estimators_[int(level)] = model

    def _predict(self, values: Floats, action: Ints) -> Floats:
        result = self.fallback_.predict(values, action)
        for level, estimator in self.estimators_.items():
            if (rows := action == level).any():
                result[rows] = estimator.predict(self._columns.pick(values[rows]))
        return result


class OwnClassifier(MetaEstimatorMixin, ActionClassifier):
    """Each action's probability from any classifier: from its probabilities, its scores or its bare answers.

    Parameters
    ----------
    estimator : classifier
    max_markers : int, default=300
        As for `RegressorByAction`.

    Attributes
    ----------
    estimator_ : classifier or None
        None if the rows were too few for it. Every row then gets the overall shares.
    """

    def __init__(
        self,
        estimator: Any,
        *,
        max_markers: int = 300,
        column_groups: ArrayLike | None = None,
        n_actions: int | None = None,
        check_input: bool = True,
    ) -> None:
        self.estimator = estimator
        self.max_markers = max_markers
        self.column_groups = column_groups
        self.n_actions = n_actions
        self.check_input = check_input

    def _fit(self, values: Floats, action: Ints, weight: Floats | None, used: Mask) -> None:
        self.estimator_ = None
        if self.is_constant_:
            return
        if not is_classifier(self.estimator):
            raise SeqannoError("The propensity learner is not a classifier. Pass one, such as LogisticRegression().")
        self._columns = _PlainColumns.of(values, self.column_groups_, self.max_markers)
        counts = np.bincount(action, weight, len(self.classes_))[self.seen_]
        self._usual = counts / counts.sum()
        self.estimator_ = _try_fitting(self.estimator, self._columns.pick(values), action, weight)

    def _predict_seen(self, values: Floats) -> Floats:
        model, seen = self.estimator_, np.flatnonzero(self.seen_)
        if model is None:
            return np.tile(self._usual, (len(values), 1))
        columns = self._columns.pick(values)
        if hasattr(model, "predict_proba"):
            return model.predict_proba(columns)
        scores = model.decision_function(columns) if hasattr(model, "decision_function") else None
        if scores is not None and scores.ndim == 1:
            return softmax(np.column_stack([np.zeros(len(scores)), scores]), axis=1)
        if scores is not None and scores.shape[1] == len(seen):
            return softmax(scores, axis=1)
        return (model.predict(columns)[:, None] == seen).astype(float)


@dataclass(frozen=True)
class _PlainColumns:
    numbers: Mask
    levels: dict[int, Floats]
    """For each column of codes, those that get a marker."""

    @classmethod
    def of(cls, values: Floats, groups: Ints, max_markers: int) -> Self:
        varies = (values != values[:1]).any(0)
        coded = np.flatnonzero(varies & (groups == Group.CODE))
        levels = {int(column): np.unique(values[:, column])[:max_markers] for column in coded}
        return cls(varies & ~np.isin(groups, [*_LEARNED, Group.CODE]), levels)

    def pick(self, values: Floats) -> Floats:
        markers = [values[:, [column]] == seen for column, seen in self.levels.items()]
        return np.hstack([values[:, self.numbers], *markers])


def _try_fitting(estimator: Any, values: Floats, target: Floats | Ints, weight: Floats | None) -> Any:
    """A fitted copy that is seen to predict; None if it fails on so few rows that their number may be the cause."""
    errors = []
    rescaled = make_pipeline(MinMaxScaler(clip=True), clone(estimator))  # some estimators take no negative values
    for candidate, prefix in (clone(estimator), ""), (rescaled, f"{rescaled.steps[-1][0]}__"):
        weights = {} if weight is None else {f"{prefix}sample_weight": weight}
        try:
            candidate.fit(values, target, **weights).predict(values[:1])
            return candidate
        except (ValueError, IndexError) as error:
            errors.append(error)
    rare_class = is_classifier(estimator) and np.unique(target, return_counts=True)[1].min() < _FEWEST_OF_A_CLASS
    if len(target) < _FEWEST_TO_BLAME or rare_class:
        return None
    raise SeqannoError(
        f"{type(estimator).__name__} could not be fitted: {errors[0]} Change its settings, or leave the learner out."
    ) from errors[0]
