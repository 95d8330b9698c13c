"""Ridge regression with one penalty for each group of columns, learned from the data (empirical Bayes).

A group that explains nothing, such as a useless silver label, is shrunk away and costs almost nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from seqanno_core.method.learners.level_effects import effect_variance, look_up, shrunken_means, without_levels
from seqanno_core.method.models.features import Group, Inputs, action_codes
from seqanno_core.method.trajectories import Floats, Ints, Mask

# A linear model's design matrix, described rather than built: least squares needs only its cross-products.
# Every column is a plain column times a number that depends on the action alone. So the plain columns' cross-products
# within each action give all the others, and the products with the action are never written out row by row.

_ROWS_AT_ONCE = 2_048
"""So few rows stay in the processor's cache."""


@dataclass(frozen=True)
class Design:
    """The constant, the used columns, the action's codes, the products of the two and, last, the target."""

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
        """Each row is scaled by the root of its weight."""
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


# Ridge regression with one penalty for each group of columns, learned from the data (empirical Bayes).

# The share of the outcome's variance that each group is expected to explain before any row is seen.
_LEADING_GROUPS = [
    *(Group.STATE, Group.CATEGORY, Group.TERM, Group.SLOPE, Group.SILVER, Group.EXPECTED_SILVER),
    *(Group.STAGE, Group.ANNOTATED, Group.HELD, Group.TEXT),
]
_LEADING_SHARE, _OTHER_SHARE, _INTERACTION_SHARE = 0.2, 0.02, 0.01
_INTERACTING = np.isin(
    np.arange(len(Group)),
    [Group.STATE, Group.CATEGORY, Group.TERM, Group.LAST_ACTION, Group.ANNOTATED, Group.STAGE, Group.SILVER],
)
_MOST_INTERACTIONS = 150
_ROUNDS = 4
_LOOSENESS = 3
"""Categories' effects are shrunk less than prediction would ask: what shrinking leaves of a confounder is bias."""


@dataclass(frozen=True)
class LinearModel:
    intercepts: Floats
    """One an action."""
    slopes: Floats
    """Columns × actions."""
    levels: tuple[tuple[int, Floats], ...] = ()
    """Each column of codes that matters, with its categories' effects."""

    def predict(self, values: Floats, action: Ints) -> Floats:
        return self.predict_all(values)[np.arange(len(values)), action]

    def predict_all(self, values: Floats) -> Floats:
        fitted = values @ self.slopes + self.intercepts
        for column, effects in self.levels:
            fitted += look_up(effects, values[:, column])[:, None]
        return fitted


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
) -> LinearModel:
    """Regress on the columns, the action and their products.

    `weight` holds sampling weights, or else `precision` says which rows are less noisy. A `predictability` below 1
    shrinks harder. With `size`, the fit is a correction: it starts from zero, and is expected to be about that large
    however noisy the target is.
    """
    if len(target) < 2 or not np.ptp(target):
        level = target.mean() if len(target) and size is None else 0.0
        return LinearModel(np.full(count, level), np.zeros((len(inputs.groups), count)))
    weight = np.ones(len(target)) if weight is None else weight * weight.sum() / (weight @ weight)
    if precision is not None:
        weight = precision / precision.mean()
    used: Mask = (inputs.values != inputs.values[0]).any(0) & (inputs.groups != Group.CODE)
    centre = weight @ inputs.values / weight.sum()
    groups = inputs.groups[used]
    codes = action_codes(count)
    codes = codes - weight @ codes[action] / weight.sum()
    interacting = np.flatnonzero(_INTERACTING[groups])[:_MOST_INTERACTIONS]
    crossed = codes.shape[1] if len(interacting) * codes.shape[1] <= _MOST_INTERACTIONS else 1

    level = 0.0 if size is not None else weight @ target / weight.sum()
    spread = np.sqrt(weight @ (target - level) ** 2 / weight.sum())
    membership, prior = _priors(groups, codes.shape[1], groups[interacting], crossed)
    design = Design(inputs.values, centre, used, action, codes, interacting, crossed, (target - level) / spread, weight)
    levels: tuple[tuple[int, Floats], ...] = ()
    if size is None:
        solve = partial(_solve, rows=weight.sum(), membership=membership, prior=prior * predictability, rounds=_ROUNDS)
        coded = {int(c): inputs.values[:, c].astype(np.int64) for c in np.flatnonzero(inputs.groups == Group.CODE)}
        coefficients, effects = _solve_with_levels(solve, design, coded)
        coefficients, levels = spread * coefficients, tuple((c, spread * each) for c, each in effects.items())
    else:
        expected = prior * (size / spread) ** 2
        coefficients = spread * _solve(design.cross_products(), weight.sum(), membership, expected, 0)

    constant, main, by_action, by_both = np.split(coefficients, np.cumsum([1, len(groups), codes.shape[1]]))
    used_slopes = np.repeat(main[:, None], count, axis=1)
    used_slopes[interacting] += by_both.reshape(-1, crossed) @ codes[:, :crossed].T
    slopes = np.zeros((len(used), count))
    slopes[used] = used_slopes
    return LinearModel(level + constant + codes @ by_action - centre @ slopes, slopes, levels)


def _solve_with_levels(
    solve: Callable[[Floats], Floats], design: Design, coded: dict[int, Ints]
) -> tuple[Floats, dict[int, Floats]]:
    """The coefficients, and a random effect for each category of those columns of codes that explain something."""
    coefficients = solve(design.cross_products())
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
        loose = _LOOSENESS * (effect_variance(coded[column], residual) or ratio)
        effects[column] = shrunken_means(coded[column], residual, loose)
        residual = residual - effects[column][coded[column]]
    return coefficients, effects


def _priors(groups: Ints, codes: int, interacting: Ints, crossed: int) -> tuple[Ints, Floats]:
    """Each coefficient's penalty group, and each group's prior variance for a coefficient.

    Coefficients come as the design has them: the constant, the columns, the action's `codes` (its trend, then any
    markers), and each `interacting` column times the first `crossed` codes.
    """
    kinds = len(Group)
    times_trend, times_marker = kinds, 2 * kinds  # each kind of column has a further group for either product
    trend, markers, constant = 3 * kinds, 3 * kinds + 1, 3 * kinds + 2

    is_marker = np.arange(codes) > 0
    action_groups = np.where(is_marker, markers, trend)
    product_groups = interacting[:, None] + np.where(is_marker[:crossed], times_marker, times_trend)
    membership = np.concatenate([[constant], groups, action_groups, product_groups.ravel()])

    shares = np.full(constant + 1, _INTERACTION_SHARE)
    shares[:kinds] = _OTHER_SHARE
    shares[[*_LEADING_GROUPS, trend, markers]] = _LEADING_SHARE
    shares[constant] = 1.0
    members = np.maximum(np.bincount(membership, minlength=len(shares)), 1)
    return membership, shares / members


def _solve(cross_products: Floats, rows: float, membership: Ints, prior: Floats, rounds: int) -> Floats:
    """The posterior mean, after rounds of MacKay's updates in which the prior counts as one coefficient."""
    gram, moment, total = cross_products[:-1, :-1], cross_products[:-1, -1], cross_products[-1, -1]
    variance, noise = prior, 0.5 if rounds else 1.0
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
