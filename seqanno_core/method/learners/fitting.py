"""Fit a learner on the method's own arrays. Importing this module does not load scikit-learn; calling it does."""

from typing import TYPE_CHECKING, Any, Protocol

from seqanno_core.method.models.features import Inputs
from seqanno_core.method.trajectories import Floats, Ints

if TYPE_CHECKING:
    from seqanno_core.method.learners.grouped_ridge import GroupedRidge
    from seqanno_core.method.learners.propensity_model import ActionClassifier

Learner = Any
"""The name of a built-in learner ("auto", "linear" or "trees"), or a scikit-learn estimator."""


class OutcomeModel(Protocol):
    """A fitted regressor, built in or the analyst's own."""

    is_linear_: bool

    def predict(self, X: Floats, action: Ints | None = None) -> Floats: ...


def fit_linear(
    inputs: Inputs,
    action: Ints,
    count: int,
    target: Floats,
    *,
    weight: Floats | None = None,
    predictability: float = 1.0,
    size: float | None = None,
    precision: Floats | None = None,
) -> "GroupedRidge":
    """Regress the target on the columns, the action (one of `count`) and their products.

    Rows are weighted by sampling `weight` or by `precision`, not both. `size` is `GroupedRidge`'s `correction_size`.
    """
    from seqanno_core.method.learners.grouped_ridge import GroupedRidge

    weighting, weight = ("sampling", weight) if precision is None else ("precision", precision)
    settings = _describe(inputs, count)
    model = GroupedRidge(weighting=weighting, predictability=predictability, correction_size=size, **settings)
    return model.fit(inputs.values, target, weight, action)


def fit_outcome(learner: Learner, inputs: Inputs, action: Ints, count: int, target: Floats) -> OutcomeModel:
    """Fit the outcome on the columns and the action. Rows must be shuffled, as some layers read only the first."""
    from seqanno_core.method.learners.own import RegressorByAction
    from seqanno_core.method.learners.stack import LayeredRegressor

    estimator = LayeredRegressor if isinstance(learner, str) else RegressorByAction
    return estimator(learner, **_describe(inputs, count)).fit(inputs.values, target, action=action)


def fit_propensity(learner: Learner, inputs: Inputs, action: Ints, count: int) -> "ActionClassifier":
    """Fit the probability of each of `count` actions, those that no row took included."""
    from seqanno_core.method.learners.own import OwnClassifier
    from seqanno_core.method.learners.propensity_model import PropensityModel

    estimator = PropensityModel if isinstance(learner, str) else OwnClassifier
    return estimator(learner, **_describe(inputs, count)).fit(inputs.values, action)


def _describe(inputs: Inputs, count: int) -> dict[str, Any]:
    return {"column_groups": inputs.groups, "n_actions": count, "check_input": False}
