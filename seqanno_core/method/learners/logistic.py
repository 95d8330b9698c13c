"""Logistic regression, set up so that it gives the same fit under every supported version of scikit-learn."""

from typing import TYPE_CHECKING

import numpy as np

from seqanno_core.method.trajectories import Floats, Ints

if TYPE_CHECKING:
    from sklearn.linear_model import LogisticRegression

_MOST_FOR_NEWTON = 600
"""The most coefficients for Newton's method. Each of its steps costs their cube, so beyond this L-BFGS is used. Where
exactly to switch is a judgement about speed: both solve the same problem."""


def logistic_regression(inverse_penalty: float, max_iter: int = 100, solver: str = "lbfgs") -> "LogisticRegression":
    """An unfitted model. scikit-learn 1.10 replaced `C` by `alpha` = 1 / C and began to choose the solver itself."""
    from sklearn.linear_model import LogisticRegression

    takes_alpha = "alpha" in LogisticRegression().get_params()
    penalty = {"alpha": 1 / inverse_penalty} if takes_alpha else {"C": inverse_penalty}
    return LogisticRegression(**penalty, solver=solver, max_iter=max_iter)


def fit_logistic(
    columns: Floats, choice: Ints, inverse_penalty: float, weight: Floats | None = None
) -> "LogisticRegression":
    """Fit by Newton's method, which minds neither the columns' scales nor their correlation, if they are few enough."""
    coefficients = columns.shape[1] * (len(np.unique(choice)) - 1)
    solver = "newton-cholesky" if coefficients <= _MOST_FOR_NEWTON else "lbfgs"
    return logistic_regression(inverse_penalty, max_iter=5_000, solver=solver).fit(columns, choice, weight)
