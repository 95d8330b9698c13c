"""Forward selection of terms by score tests, in the manner of Friedman's adaptive regression splines.

Every round screens all products of two simple shapes at once, tests the best of them and every single shape exactly,
and adds those that explain more than the best of so many candidates would by chance. Data with nothing to find costs
one round.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from seqanno_core.method.learners.terms import MOST_FACTORS, Factor, Shapes, Term
from seqanno_core.method.trajectories import Floats, Ints

_ROUNDS = 6
_PAIRS_TESTED = 8
_WORTH_TESTING = 4.0
"""The z² from which a screened product is tested exactly."""
_FEWEST_ROWS = 5
"""A term must rest on about this many rows."""
_SINGLE_HURDLE, _KNOT_HURDLE, _PRODUCT_HURDLE = 4.0, 3.0, 9.0
"""Added to 2·log(candidates), about the largest z² of so many by chance. Choosing a knot is a search of its own."""
_REFINING_GAIN = 4.0
"""How far short of its hurdle a term may be before its knots are moved."""
_CELLS_AT_ONCE = 100_000
"""Candidates are worked through in groups of columns that stay in the processor's cache."""


def find_terms(
    shapes: Shapes, known: Floats, target: Floats, most: int, families: Sequence[Ints] = (), least_share: float = 0.0
) -> list[Term]:
    """Up to `most` terms in the columns of `shapes` that predict the target beyond the columns of `known`.

    Each of `families` lists the markers of one category column; slopes for them come on top of `most`. A term must
    explain `least_share` of what is left, which keeps trifles out of large tables.
    """
    if not shapes.columns or not np.ptp(target) or most <= 0:
        return []
    search = _Search(shapes, _Residuals(known, target), least_share * len(target))
    for _ in range(_ROUNDS):
        before = len(search.found)
        search.add_slopes(families)
        search.add_best(most)
        if len(search.found) == before or search.shapes_found >= most:
            break
    return search.found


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
        # Half of each row's own square guards against outliers, and half of their mean against rare events.
        freedom = max(1 - self.basis.shape[1] / len(fresh), 0.1)
        self.noise = (self.left**2 + self.left.var()) / 2 / freedom + 1e-6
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


class _Search:
    def __init__(self, shapes: Shapes, residuals: _Residuals, least: float) -> None:
        self.shapes, self.residuals, self.least = shapes, residuals, least
        self.found: list[Term] = []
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
        slopes = shapes.values_of([Term((line,)) for line in lines])
        rarity = np.log(len(lines) * len(families)) + 1
        for marks in families:
            inside = shapes.values[:, marks]
            evidence = (((inside.T * left) @ slopes) ** 2 / ((inside.T * noise) @ slopes**2 + 1e-9)).sum(0)
            by_chance = len(marks) + 2 * np.sqrt(len(marks) * rarity) + 2 * rarity  # Laurent and Massart's bound
            if evidence.max() > max(by_chance, len(marks) + self.least):
                line, spread = lines[evidence.argmax()], slopes[:, evidence.argmax()].std()
                directions = self._accept([Term((Factor(int(m), 0.5, 0.5), line), 1 / spread, True) for m in marks])
                _take_out(directions, self.single_parts)
                return

    def _accept(self, terms: list[Term]) -> Floats:
        self.found += terms
        return self.residuals.add(self.shapes.values_of(terms))

    def _hurdle(self, term: Term, used: set[int]) -> float:
        """Columns that are in a term already are few, so a further term in them needs less evidence."""
        hurdle = 0.0
        for factor in term.factors:
            hurdle += 2 * math.log(len(used) if factor.column in used else len(self.shapes.columns))
        if len(term.factors) > 1:
            return max(hurdle + _PRODUCT_HURDLE - 2 * math.log(2), self.least)
        return max(hurdle + _SINGLE_HURDLE + _KNOT_HURDLE * self.shapes.has_knot(term.factors[0]), self.least)

    def _promising_products(self) -> list[Term]:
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
        candidates: list[Term] = []
        seen: set[frozenset[int]] = set()
        promising = np.flatnonzero(evidence > _WORTH_TESTING)
        for place in promising[np.argsort(-evidence.flat[promising])][: 20 * _PAIRS_TESTED]:
            first, second = (halves[index] for index in divmod(place, len(halves)))
            columns = frozenset(first.columns | second.columns)
            if (
                len(first.factors + second.factors) <= MOST_FACTORS
                and columns not in seen
                and len(seen) < _PAIRS_TESTED
            ):
                seen.add(columns)
                variants = product(self.shapes.variants(first), self.shapes.variants(second))
                candidates += [Term(one + other) for one, other in variants]
        return candidates

    def _refined(self, term: Term) -> tuple[Term, float]:
        """The term with each factor's knots moved to where they fit best, and its z²."""
        for place, factor in enumerate(term.factors):
            options = [factor, *self.shapes.moved(factor)]
            others = term.factors[:place] + term.factors[place + 1 :]
            columns = np.column_stack([option(self.shapes.column(factor.column)) for option in options])
            if others:
                columns *= Term(others)(self.shapes.column)[:, None]
            evidence = self.residuals.evidence(self.residuals.new_part(columns))
            term = Term((*others[:place], options[evidence.argmax()], *others[place:]))
        return term, float(evidence.max())
