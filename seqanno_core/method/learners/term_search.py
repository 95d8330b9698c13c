"""Forward selection of terms by score tests, in the manner of Friedman's adaptive regression splines.

Every round screens all products of two simple shapes at once, tests the best of them and every single shape exactly,
and adds those that explain more than the best of so many candidates would by chance. Data with nothing to find costs
one round.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from seqanno_core.method.learners.terms import MOST_FACTORS, Factor, ProductTerm, Shapes, evaluate
from seqanno_core.method.trajectories import Floats, Ints

_WORTH_TESTING = 4.0
"""The z² from which a screened product is tested exactly: two standard errors, far below any hurdle."""
_PAIRS_SCANNED = 20
"""How many screened pairs are read for each one tested, since many of the best are steps in the same two columns."""
_FEWEST_ROWS = 5
"""A term must rest on about this many rows, the usual rule of thumb for a χ² test, so that no outlier gets its own."""
_REFINING_GAIN = 4.0
"""A term whose z² is within this of its hurdle has its knots moved. A judgement of how much that can gain."""
_CELLS_AT_ONCE = 100_000
"""Candidates are worked through in groups of columns that stay in the processor's cache."""


class TermSearch(TransformerMixin, BaseEstimator):
    """Finds steps, bends and products of columns that predict a target, and transforms rows into their values.

    A term enters if its z² exceeds 2·log(candidates), about the largest of so many by chance, plus a hurdle. The
    hurdles trade missed structure against spurious terms, each of which costs a later fit a coefficient.

    Parameters
    ----------
    max_terms : int, default=25
        The most terms, not counting slopes for categories. It bounds the time, and the width of later fits.
    min_share : float, default=0.0
        The share of the remaining variance that a term must explain, which keeps negligible ones out of large tables.
    families : sequence of arrays, default=()
        For each column of categories, the columns that mark them. A column may get a slope in each category.
    max_rounds : int, default=6
        A round can multiply a term of an earlier one by a further factor, so three factors may take three rounds.
        The search ends sooner once a round finds nothing.
    pairs_tested : int, default=8
        How many of the best screened pairs of columns a round tests exactly, each in up to 16 forms.
    single_hurdle : float, default=4.0
        The hurdle for a term in one column.
    knot_hurdle : float, default=3.0
        Added to that for a step or a bend, since choosing its knot is a search of its own.
    product_hurdle : float, default=9.0
        The hurdle for a product. It is the highest, as both sides' forms and knots are chosen.
    check_input : bool, default=True
        Whether to validate and convert the arrays.

    Attributes
    ----------
    terms_ : list of ProductTerm
    """

    def __init__(
        self,
        max_terms: int = 25,
        *,
        min_share: float = 0.0,
        families: Sequence[Ints] = (),
        max_rounds: int = 6,
        pairs_tested: int = 8,
        single_hurdle: float = 4.0,
        knot_hurdle: float = 3.0,
        product_hurdle: float = 9.0,
        check_input: bool = True,
    ) -> None:
        self.max_terms = max_terms
        self.min_share = min_share
        self.families = families
        self.max_rounds = max_rounds
        self.pairs_tested = pairs_tested
        self.single_hurdle = single_hurdle
        self.knot_hurdle = knot_hurdle
        self.product_hurdle = product_hurdle
        self.check_input = check_input

    def fit(self, X: Any, y: Any, known: Floats | None = None, shapes: Shapes | None = None) -> Self:
        """Search for terms that predict `y` beyond the columns of `known`, by default beyond its mean alone.

        `shapes` is `Shapes(X)`, for a caller that searches the same rows for several targets.
        """
        if self.check_input:
            X, y = validate_data(self, X, y, dtype=np.float64, y_numeric=True)
            y = y.astype(float)
        self.n_features_in_ = X.shape[1]
        self.terms_: list[ProductTerm] = []
        shapes = shapes or Shapes(X)
        if not shapes.columns or not np.ptp(y) or self.max_terms <= 0:
            return self
        search = _Search(self, shapes, _Residuals(X[:, :0] if known is None else known, y))
        for _ in range(self.max_rounds):
            before = len(search.found)
            search.add_slopes(self.families)
            search.add_best(self.max_terms)
            if len(search.found) == before or search.shapes_found >= self.max_terms:
                break
        self.terms_ = search.found
        return self

    def transform(self, X: Any) -> Floats:
        """Rows × terms: the value of each term that was found."""
        if self.check_input:
            check_is_fitted(self)
            X = validate_data(self, X, dtype=np.float64, reset=False)
        return evaluate(self.terms_, lambda number: X[:, number]) if self.terms_ else np.zeros((len(X), 0))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


class _Search:
    """The state of one search: the terms so far, and what they leave of the target and of each candidate."""

    def __init__(self, settings: TermSearch, shapes: Shapes, residuals: "_Residuals") -> None:
        self.settings, self.shapes, self.residuals = settings, shapes, residuals
        self.least = settings.min_share * len(residuals.left)
        self.found: list[ProductTerm] = []
        self.singles = shapes.singles
        self.single_parts = residuals.new_part(shapes.single_values)

    @property
    def shapes_found(self) -> int:
        return sum(not term.is_slope for term in self.found)

    def add_best(self, most: int) -> None:
        """Add the strongest candidate, and again, until none clears its hurdle."""
        products = self._promising_products()
        candidates, parts = [*self.singles, *products], self.single_parts
        if products:
            parts = np.hstack([parts, self.residuals.new_part(self.shapes.values_of(products))])
        passed_over = np.zeros(len(candidates), bool)
        while self.shapes_found < most:
            used = {factor.column for term in self.found for factor in term.factors}
            hurdles = np.array([self._hurdle(term, used) for term in candidates])
            margin = np.where(passed_over, -np.inf, self.residuals.evidence(parts) - hurdles)
            best = int(margin.argmax())
            if margin[best] < -_REFINING_GAIN:
                break
            term, evidence = self._refined(candidates[best])
            if evidence < hurdles[best]:
                break
            passed_over[best] = True
            directions = self._accept([replace(term, scale=1 / term(self.shapes.column).std())])
            _take_out(directions, parts)
        self.single_parts = parts[:, : len(self.singles)]

    def add_slopes(self, families: Sequence[Ints]) -> None:
        """Give a column a slope in each category, where a χ² test over the categories asks for it."""
        shapes, left, noise = self.shapes, self.residuals.left, self.residuals.noise
        if not families:
            return
        lines = [shapes.line(column) for column in shapes.columns if not any(column in marks for marks in families)]
        if not lines:
            return
        slopes = shapes.values_of([ProductTerm((line,)) for line in lines])
        rarity = np.log(len(lines) * len(families)) + 1
        for marks in families:
            inside = shapes.values[:, marks]
            evidence = (((inside.T * left) @ slopes) ** 2 / ((inside.T * noise) @ slopes**2 + 1e-9)).sum(0)
            by_chance = len(marks) + 2 * np.sqrt(len(marks) * rarity) + 2 * rarity  # Laurent and Massart's bound
            if evidence.max() > max(by_chance, len(marks) + self.least):
                line, spread = lines[evidence.argmax()], slopes[:, evidence.argmax()].std()
                directions = self._accept(
                    [ProductTerm((Factor(int(m), 0.5, 0.5), line), 1 / spread, True) for m in marks]
                )
                _take_out(directions, self.single_parts)
                return

    def _accept(self, terms: list[ProductTerm]) -> Floats:
        self.found += terms
        return self.residuals.add(self.shapes.values_of(terms))

    def _hurdle(self, term: ProductTerm, used: set[int]) -> float:
        """Columns that are in a term already are few, so a further term in them needs less evidence."""
        hurdle = 0.0
        for factor in term.factors:
            hurdle += 2 * math.log(len(used) if factor.column in used else len(self.shapes.columns))
        if len(term.factors) > 1:
            return max(hurdle + self.settings.product_hurdle - 2 * math.log(2), self.least)
        for_knot = self.settings.knot_hurdle * self.shapes.has_knot(term.factors[0])
        return max(hurdle + self.settings.single_hurdle + for_knot, self.least)

    def _promising_products(self) -> list[ProductTerm]:
        """Variants of the pairs whose centred product follows the residuals most closely."""
        left, noise = self.residuals.left, self.residuals.noise
        parents = [term for term in self.found if len(term.factors) < MOST_FACTORS and not term.is_slope]
        halves = [*self.shapes.halves(left), *parents]
        centred = self.shapes.values_of(halves).astype(np.float32)
        centred -= centred.mean(0)
        squares = centred * centred
        totals, variances = (
            (centred.T * left.astype(np.float32)) @ centred,
            (squares.T * noise.astype(np.float32)) @ squares,
        )
        evidence = np.triu(totals**2 / (variances + 1e-9))
        candidates: list[ProductTerm] = []
        seen: set[frozenset[int]] = set()
        promising = np.flatnonzero(evidence > _WORTH_TESTING)
        for place in promising[np.argsort(-evidence.flat[promising])][: _PAIRS_SCANNED * self.settings.pairs_tested]:
            first, second = (halves[index] for index in divmod(place, len(halves)))
            columns = frozenset(first.columns | second.columns)
            if (
                len(first.factors + second.factors) <= MOST_FACTORS
                and columns not in seen
                and len(seen) < self.settings.pairs_tested
            ):
                seen.add(columns)
                variants = product(self.shapes.variants(first), self.shapes.variants(second))
                candidates += [ProductTerm(one + other) for one, other in variants]
        return candidates

    def _refined(self, term: ProductTerm) -> tuple[ProductTerm, float]:
        """The term with each factor's knots moved to where they fit best, and its z²."""
        for place, factor in enumerate(term.factors):
            options = [factor, *self.shapes.moved(factor)]
            others = term.factors[:place] + term.factors[place + 1 :]
            columns = np.column_stack([option(self.shapes.column(factor.column)) for option in options])
            if others:
                columns *= ProductTerm(others)(self.shapes.column)[:, None]
            evidence = self.residuals.evidence(self.residuals.new_part(columns))
            term = ProductTerm((*others[:place], options[evidence.argmax()], *others[place:]))
        return term, float(evidence.max())


class _Residuals:
    """What least squares on the columns so far leaves of the target."""

    def __init__(self, known: Floats, target: Floats) -> None:
        self.basis = np.full((len(target), 1), len(target) ** -0.5)
        self.left = (target - target.mean()) / target.std()
        self.add(known)

    def new_part(self, columns: Floats) -> Floats:
        explained = ((columns.T @ self.basis) @ self.basis.T).T  # laid out column by column, as candidates are
        return np.subtract(columns, explained, out=explained)

    def add(self, columns: Floats) -> Floats:
        """Take these columns in; returns the directions that they add."""
        fresh = self.new_part(columns)
        sizes, axes = np.linalg.eigh(fresh.T @ fresh)
        kept = sizes > 1e-8 * len(fresh)
        directions = fresh @ (axes[:, kept] / np.sqrt(sizes[kept]))
        self.basis = np.hstack([self.basis, directions])
        self.left = self.left - directions @ (directions.T @ self.left)
        # A row's noise averages its own square, which allows for outliers, and the mean square, for rare events.
        unfitted_share = max(1 - self.basis.shape[1] / len(fresh), 0.1)
        self.noise = (self.left**2 + self.left.var()) / 2 / unfitted_share + 1e-6
        return directions

    def evidence(self, fresh: Floats) -> Floats:
        """z² of each column, from which the columns so far have been taken out."""
        return np.concatenate([self._evidence(group) for group in _in_groups(fresh)])

    def _evidence(self, fresh: Floats) -> Floats:
        squares = fresh * fresh
        size = squares.sum(0)
        usable = (size > 1e-6) & (size**2 >= _FEWEST_ROWS * np.einsum("ij,ij->j", squares, squares))
        return usable * (self.left @ fresh) ** 2 / (self.noise @ squares + 1e-300)


def _in_groups(columns: Floats) -> Iterator[Floats]:
    width = max(_CELLS_AT_ONCE // len(columns), 1)
    return (columns[:, start : start + width] for start in range(0, columns.shape[1], width))


def _take_out(directions: Floats, columns: Floats) -> None:
    """Remove these orthonormal directions from the columns, in place."""
    for group in _in_groups(columns):
        group -= np.dot(group.T @ directions, directions.T).T
