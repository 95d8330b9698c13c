"""Ridge regression with one penalty for each group of columns, learned from the data (empirical Bayes).

A group that explains nothing, such as a useless silver label, is shrunk away and costs almost nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy
from numpy.typing import ArrayLike

from seqanno_core.method.learners.base import ActionRegressor
from seqanno_core.method.learners.level_effects import effect_variance, look_up, shrunken_means, without_levels
from seqanno_core.method.models.features import Group, action_codes
from seqanno_core.method.trajectories import Floats, Ints, Mask

_LEADING_GROUPS = [
    *(Group.STATE, Group.CATEGORY, Group.TERM, Group.SLOPE, Group.SILVER, Group.EXPECTED_SILVER),
    *(Group.STAGE, Group.ANNOTATED, Group.HELD, Group.TEXT),
]
"""The groups that describe the record itself, and so are expected to explain more than those about other stages."""
_INTERACTING = np.isin(
    np.arange(len(Group)),
    [Group.STATE, Group.CATEGORY, Group.TERM, Group.LAST_ACTION, Group.ANNOTATED, Group.STAGE, Group.SILVER],
)
"""By group: whether its columns may have a different slope under each action."""
_ROWS_AT_ONCE = 2_048
"""Cross-products are summed over this many rows at a time, few enough to stay in the processor's cache."""


class GroupedRidge(ActionRegressor):
    """Ridge regression on the columns, the action and their products, with a learned penalty for each group.

    A column of `Group.CODE` numbers categories from 0, and gets a random effect for each instead of a slope.
    `column_groups`, `n_actions` and `check_input` are described in the package's docstring.

    Parameters
    ----------
    weighting : {"sampling", "precision"}, default="sampling"
        What `sample_weight` means. Sampling weights are scaled to add up to Kish's effective number of rows, so that
        uneven ones shrink the fit harder. Precisions say which rows are less noisy, and are scaled to a mean of 1.
    predictability : float, default=1.0
        A factor on every prior variance. Below 1 it shrinks harder, for a target that is known to be mostly noise.
    correction_size : float, default=None
        If given, the fit is a correction to another: it is shrunk towards zero instead of the mean, and is expected
        to be about this large however noisy the target is. The penalties are then not learned.
    leading_share : float, default=0.2
        The share of the target's variance that the action, and each group about the record itself, is expected to
        explain before any row is seen. The prior counts as one coefficient, so it matters only with few rows.
    other_share : float, default=0.02
        The same for every other group. A tenth as much, so that a long history costs a small study little.
    interaction_share : float, default=0.01
        The same for each group's products with the action. Small, so that slopes differ by action only on evidence.
    max_interactions : int, default=150
        The most products of a column with the action, since a fit costs the cube of its coefficients. Beyond it,
        columns are multiplied only by the action's place in the order, and then only the first so many.
    n_updates : int, default=4
        Rounds of MacKay's updates of the penalties. Each costs a Cholesky factorisation; a fixed few bound the time,
        at the price of stopping short of convergence.
    level_looseness : float, default=3
        A factor on the estimated variance of categories' effects. Above 1 it shrinks them less than is best for
        prediction, because what shrinking leaves of a confounder is bias.

    Attributes
    ----------
    intercepts_ : array of shape (n_actions,)
    slopes_ : array of shape (n_features, n_actions)
    level_effects_ : dict
        For each column of codes that explains something, its categories' effects.

    Examples
    --------
    >>> x = np.linspace(-1, 1, 200)[:, None]
    >>> GroupedRidge().fit(x, 1 + 2 * x[:, 0]).predict([[0.5]]).round(1)
    array([2.])
    """

    def __init__(
        self,
        *,
        weighting: str = "sampling",
        predictability: float = 1.0,
        correction_size: float | None = None,
        leading_share: float = 0.2,
        other_share: float = 0.02,
        interaction_share: float = 0.01,
        max_interactions: int = 150,
        n_updates: int = 4,
        level_looseness: float = 3,
        column_groups: ArrayLike | None = None,
        n_actions: int | None = None,
        check_input: bool = True,
    ) -> None:
        self.weighting = weighting
        self.predictability = predictability
        self.correction_size = correction_size
        self.leading_share = leading_share
        self.other_share = other_share
        self.interaction_share = interaction_share
        self.max_interactions = max_interactions
        self.n_updates = n_updates
        self.level_looseness = level_looseness
        self.column_groups = column_groups
        self.n_actions = n_actions
        self.check_input = check_input

    def predict_all(self, X: ArrayLike) -> Floats:
        """Rows × actions: the expected outcome of each row under every action."""
        return self._predict_all(self._read_rows(X))

    def _predict(self, values: Floats, action: Ints) -> Floats:
        return self._predict_all(values)[np.arange(len(values)), action]

    def _predict_all(self, values: Floats) -> Floats:
        fitted = values @ self.slopes_ + self.intercepts_
        for column, effects in self.level_effects_.items():
            fitted += look_up(effects, values[:, column])[:, None]
        return fitted

    def _fit(self, values: Floats, target: Floats, weight: Floats | None, action: Ints) -> None:
        count, size = self.n_actions_, self.correction_size
        weight = self._scale_weights(weight, len(target))
        self.is_linear_ = True
        self.level_effects_: dict[int, Floats] = {}
        self.slopes_: Floats = np.zeros((values.shape[1], count))
        if len(target) < 2 or not np.ptp(target if weight.all() else target[weight > 0]):
            level = target[weight > 0].mean() if len(target) and size is None else 0.0
            self.intercepts_: Floats = np.full(count, level)
            return
        used: Mask = (values != values[0]).any(0) & (self.column_groups_ != Group.CODE)
        centre = weight @ values / weight.sum()
        groups = self.column_groups_[used]
        codes = action_codes(count)
        codes = codes - weight @ codes[action] / weight.sum()
        interacting = np.flatnonzero(_INTERACTING[groups])[: self.max_interactions]
        crossed = codes.shape[1] if len(interacting) * codes.shape[1] <= self.max_interactions else 1

        level = 0.0 if size is not None else weight @ target / weight.sum()
        spread = np.sqrt(weight @ (target - level) ** 2 / weight.sum())
        membership, prior = self._priors(groups, codes.shape[1], groups[interacting], crossed)
        standard = (target - level) / spread
        design = DesignMatrix(values, centre, used, action, codes, interacting, crossed, standard, weight)
        solve = partial(_solve, rows=weight.sum(), membership=membership)
        if size is None:
            learn = partial(solve, prior=prior * self.predictability, rounds=self.n_updates)
            coefficients, effects = self._solve_with_levels(learn, design)
            self.level_effects_ = {column: spread * each for column, each in effects.items()}
        else:
            coefficients = solve(design.cross_products(), prior=prior * (size / spread) ** 2, rounds=0)

        ends = np.cumsum([1, len(groups), codes.shape[1]])
        constant, main, by_action, by_both = np.split(spread * coefficients, ends)
        used_slopes = np.repeat(main[:, None], count, axis=1)
        used_slopes[interacting] += by_both.reshape(-1, crossed) @ codes[:, :crossed].T
        self.slopes_[used] = used_slopes
        self.intercepts_ = level + constant + codes @ by_action - centre @ self.slopes_

    def _scale_weights(self, weight: Floats | None, rows: int) -> Floats:
        if self.weighting not in ("sampling", "precision"):
            raise ValueError(f"weighting is {self.weighting!r}. Choose sampling or precision.")
        if weight is None or not rows:
            return np.ones(rows)
        return weight * weight.sum() / (weight @ weight) if self.weighting == "sampling" else weight / weight.mean()

    def _priors(self, groups: Ints, codes: int, interacting: Ints, crossed: int) -> tuple[Ints, Floats]:
        """Each coefficient's penalty group, and each group's prior variance for a coefficient.

        Coefficients come as the design has them: the constant, the columns, the action's `codes` (its trend, then any
        markers), and each `interacting` column times the first `crossed` codes.
        """
        kinds = len(Group)
        times_trend, times_marker = kinds, 2 * kinds  # each kind of column has a group for either product
        trend, markers, constant = 3 * kinds, 3 * kinds + 1, 3 * kinds + 2

        is_marker = np.arange(codes) > 0
        action_groups = np.where(is_marker, markers, trend)
        product_groups = interacting[:, None] + np.where(is_marker[:crossed], times_marker, times_trend)
        membership = np.concatenate([[constant], groups, action_groups, product_groups.ravel()])

        shares = np.full(constant + 1, self.interaction_share)
        shares[:kinds] = self.other_share
        shares[[*_LEADING_GROUPS, trend, markers]] = self.leading_share
        shares[constant] = 1.0
        members = np.maximum(np.bincount(membership, minlength=len(shares)), 1)
        return membership, shares / members

    def _solve_with_levels(
        self, solve: Callable[[Floats], Floats], design: "DesignMatrix"
    ) -> tuple[Floats, dict[int, Floats]]:
        """The coefficients, and a random effect for each category of the columns of codes that matter."""
        coefficients = solve(design.cross_products())
        coded = {
            int(c): design.values[:, c].astype(np.int64) for c in np.flatnonzero(self.column_groups_ == Group.CODE)
        }
        if not coded:
            return coefficients, {}
        both = design.matrix()
        columns, outcome = both[:, :-1], both[:, -1]
        residual = outcome - columns @ coefficients
        ratios = {column: ratio for column, code in coded.items() if (ratio := effect_variance(code, residual))}
        if not ratios:
            return coefficients, {}
        for column, ratio in ratios.items():
            both = without_levels(coded[column], both, ratio)
        coefficients = solve(both.T @ both)
        residual, effects = outcome - columns @ coefficients, {}
        for column, ratio in ratios.items():
            loose = self.level_looseness * (effect_variance(coded[column], residual) or ratio)
            effects[column] = shrunken_means(coded[column], residual, loose)
            residual = residual - effects[column][coded[column]]
        return coefficients, effects


def _solve(cross_products: Floats, rows: float, membership: Ints, prior: Floats, rounds: int) -> Floats:
    """The posterior mean, after rounds of MacKay's updates in which the prior counts as one coefficient."""
    gram, moment, total = cross_products[:-1, :-1], cross_products[:-1, -1], cross_products[-1, -1]
    variance, noise = prior, 0.5 if rounds else 1.0  # shares of the target's variance, which is 1
    while True:
        penalty = noise / variance[membership] + 1e-12 * gram.diagonal()
        lower, _ = scipy.linalg.lapack.dpotrf(gram + np.diag(penalty), lower=True)
        root, _ = scipy.linalg.lapack.dtrtri(lower, lower=True)  # rootᵀ·root is the inverse
        coefficients = root.T @ (root @ moment)
        if not rounds:
            return coefficients
        rounds -= 1
        determined = 1 - penalty * (root**2).sum(0)
        squares = np.bincount(membership, coefficients**2, len(prior))
        variance = (squares + prior) / (np.bincount(membership, determined, len(prior)) + 1)
        unexplained = total - coefficients @ moment - penalty @ coefficients**2
        noise = (max(unexplained, 0) + 0.5) / (max(rows - determined.sum(), 0) + 1)


@dataclass(frozen=True)
class DesignMatrix:
    """The constant, the used columns, the action's codes, the products of the two and, last, the target.

    It is described rather than built, since least squares needs only its cross-products. Every column is a plain column
    times a number that depends on the action alone, so the plain columns' cross-products within each action give all
    the others.
    """

    values: Floats
    centre: Floats
    used: Mask
    action: Ints
    codes: Floats
    """One row an action."""
    interacting: Ints
    """The places, among the used columns, of those that are multiplied by the first `crossed` codes."""
    crossed: int
    target: Floats
    weight: Floats

    def cross_products(self) -> Floats:
        """`matrix`ᵀ·`matrix`."""
        sources, factors = self._recipe()
        total = np.zeros((len(sources), len(sources)))
        for level in np.flatnonzero(np.bincount(self.action)):
            plain = self._plain_cross_products(np.flatnonzero(self.action == level))
            total += plain[sources][:, sources] * np.outer(factors[level], factors[level])
        return total

    def matrix(self) -> Floats:
        """The matrix written out, with each row scaled by the root of its weight."""
        sources, factors = self._recipe()
        matrix = self._plain(np.arange(len(self.action)))[:, sources]
        matrix *= factors[self.action]
        return matrix

    def _recipe(self) -> tuple[Ints, Floats]:
        """The plain column behind each of the design's, and by action what it is multiplied by."""
        actions, codes = self.codes.shape
        width, products = 1 + np.count_nonzero(self.used), np.repeat(1 + self.interacting, self.crossed)
        as_they_are = np.arange(width), np.ones((actions, width))
        constant_by_codes = np.zeros(codes, np.int64), self.codes
        columns_by_codes = products, np.tile(self.codes[:, : self.crossed], len(self.interacting))
        target = np.array([width]), np.ones((actions, 1))
        sources, factors = zip(as_they_are, constant_by_codes, columns_by_codes, target, strict=True)
        return np.concatenate(sources), np.hstack(factors)

    def _plain_cross_products(self, rows: Ints) -> Floats:
        parts = (self._plain(rows[start : start + _ROWS_AT_ONCE]) for start in range(0, len(rows), _ROWS_AT_ONCE))
        return np.asarray(sum(part.T @ part for part in parts))

    def _plain(self, rows: Ints) -> Floats:
        """The constant, the centred columns and the target."""
        plain = np.empty((len(rows), 2 + np.count_nonzero(self.used)))
        plain[:, 0], plain[:, -1] = 1, self.target[rows]
        np.subtract(self.values[rows].compress(self.used, axis=1), self.centre[self.used], out=plain[:, 1:-1])
        plain *= np.sqrt(self.weight[rows, None])
        return plain
