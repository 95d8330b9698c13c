"""One logistic regression for every scikit-learn."""

from sklearn.linear_model import LogisticRegression

_TAKES_ALPHA = "alpha" in LogisticRegression().get_params()


def logistic_regression(inverse_penalty: float, max_iter: int = 100) -> LogisticRegression:
    """scikit-learn 1.10 replaced `C` by `alpha` = 1 / C and began to choose the solver itself, so both are stated."""
    penalty = {"alpha": 1 / inverse_penalty} if _TAKES_ALPHA else {"C": inverse_penalty}
    return LogisticRegression(**penalty, solver="lbfgs", max_iter=max_iter)
