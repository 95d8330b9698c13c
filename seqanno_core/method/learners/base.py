"""What the estimators share: reading and checking the arguments of `fit` and `predict`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from seqanno_core.method.models.features import Group
from seqanno_core.method.trajectories import Floats, Ints

LAYERS = ("auto", "linear", "trees")


class GroupedEstimator(BaseEstimator):
    """An estimator with the parameters `column_groups`, `n_actions` and `check_input`."""

    def _read_training(self, X: Any, y: Any, sample_weight: Any, **checks: Any) -> tuple[Floats, Any, Floats | None]:
        """X, y and the weights as arrays. Sets `n_features_in_` and `column_groups_`."""
        if self.check_input:
            X, y = validate_data(self, X, y, dtype=np.float64, **checks)
            sample_weight = None if sample_weight is None else _check_weights(sample_weight, len(y))
        self.n_features_in_ = width = X.shape[1]
        given = self.column_groups
        self.column_groups_: Ints = np.full(width, Group.STATE) if given is None else np.asarray(given)
        if self.column_groups_.shape != (width,):
            raise ValueError(f"column_groups must name a group for each of the {width} columns.")
        return X, y, sample_weight

    def _read_rows(self, X: Any) -> Floats:
        if not self.check_input:
            return X
        check_is_fitted(self)
        return validate_data(self, X, dtype=np.float64, reset=False)


class ActionRegressor(RegressorMixin, GroupedEstimator):
    """A regressor on columns and an action. A subclass implements `_fit` and `_predict`, which get checked arrays.

    Attributes
    ----------
    n_actions_ : int
    is_linear_ : bool
        Whether the fitted model is a ridge regression on the given columns and nothing more.
    """

    def fit(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None, action: ArrayLike | None = None
    ) -> Any:
        """Fit the outcome `y` and return the estimator. Without `action`, every row took action 0."""
        self._fit(*self._read_regression(X, y, sample_weight, action))
        return self

    def predict(self, X: ArrayLike, action: ArrayLike | None = None) -> Floats:
        """The expected outcome of each row under its `action`, by default action 0."""
        values = self._read_rows(X)
        return self._predict(values, self._read_action(action, len(values), self.n_actions_))

    def _fit(self, values: Floats, target: Floats, weight: Floats | None, action: Ints) -> None:
        raise NotImplementedError

    def _predict(self, values: Floats, action: Ints) -> Floats:
        raise NotImplementedError

    def _read_regression(
        self, X: Any, y: Any, sample_weight: Any, action: Any
    ) -> tuple[Floats, Floats, Floats | None, Ints]:
        X, y, sample_weight = self._read_training(X, y, sample_weight, y_numeric=True)
        action = self._read_action(action, len(y), self.n_actions)
        self.n_actions_: int = self.n_actions or int(action.max(initial=0)) + 1
        self.is_linear_ = False
        return X, y.astype(float) if self.check_input else y, sample_weight, action

    def _read_action(self, action: Any, rows: int, count: int | None) -> Ints:
        if action is None:
            return np.zeros(rows, np.int64)
        return check_actions(action, rows, count) if self.check_input else action

    def _inner_settings(self) -> dict[str, Any]:
        """For an estimator that is fitted inside this one, on arrays that are already checked."""
        return {"column_groups": self.column_groups_, "n_actions": self.n_actions_, "check_input": False}


def check_actions(action: ArrayLike, rows: int, count: int | None) -> Ints:
    """The actions as an array, if there is one a row and each is a whole number from 0 to `count` − 1."""
    array = np.asarray(action)
    if array.shape != (rows,) or array.dtype.kind not in "iub":
        raise ValueError(f"The actions must be {rows} whole numbers, one a row.")
    if array.min() < 0 or (count is not None and array.max() >= count):
        raise ValueError("The actions must be numbered from 0 to n_actions − 1.")
    return array.astype(np.int64, copy=False)


def check_layers(layers: str) -> None:
    """Refuse a name that is not a built-in learner's."""
    if layers not in LAYERS:
        raise ValueError(f"layers is {layers!r}. Choose {', '.join(LAYERS)}.")


def weights_of(weight: Floats | None, rows: Any) -> Floats | None:
    """The weights of these rows, if there are weights."""
    return None if weight is None else weight[rows]


def _check_weights(sample_weight: ArrayLike, rows: int) -> Floats:
    weight = check_array(sample_weight, ensure_2d=False, dtype=np.float64, input_name="sample_weight")
    if weight.shape != (rows,):
        raise ValueError(f"sample_weight has shape {weight.shape}, but there are {rows} rows.")
    if weight.min() < 0 or not weight.any():
        raise ValueError("No sample weight may be negative, and not all may be zero.")
    return weight
