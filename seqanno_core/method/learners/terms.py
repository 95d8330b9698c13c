"""Terms: bends, thresholds and products of columns, which let a linear model follow what is not linear."""

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, replace
from functools import cached_property

import numpy as np

from seqanno_core.method.trajectories import Floats

MOST_FACTORS = 3
"""The most factors in a product. A judgement: each further one multiplies the candidates and rests on fewer rows."""

_GRID = np.array([0, 0.02, *np.arange(1, 20) / 20, 0.98, 1])
"""The quantiles at which a knot may lie: every 5%, and one in each tail. Quantiles suit skewed columns too."""
_FIFTHS = [5, 9, 13, 17]
"""The places in the grid of 20%, 40%, 60% and 80%. A search starts from a few knots, and then moves the best."""
_QUARTERS = [6, 11, 16]
"""The places of 25%, 50% and 75%."""
_TAILS = [3, 19]
"""The places of 10% and 90%."""

# The next three bound a search's time on a wide table, at the price of missing a term in the columns left out.
_MOST_BENT = 80
"""The most columns that are tried with steps and bends, at about 16 candidates each."""
_MOST_IN_PRODUCTS = 150
"""The most columns that are screened in pairs, which costs the square of their number."""
_MOST_WITH_STEPS = 25
"""The most of those whose steps are screened in pairs too, at three more candidates each."""

Column = Callable[[int], Floats]
"""Gives the column with that number."""


@dataclass(frozen=True)
class Factor:
    """A column rising from 0 at `low` to 1 at `high`, less `offset`; a step where the two are equal.

    It is flat beyond both, so no term runs on past the values that it was learned from.

    >>> Factor(0, low=1, high=3)(np.array([0.0, 2.0, 9.0])), Factor(0, 1, 1)(np.array([1.0, 2.0])) > 0
    (array([0. , 0.5, 1. ]), array([False,  True]))
    """

    column: int
    low: float
    high: float
    offset: float = 0.0

    def __call__(self, values: Floats) -> Floats:
        if self.low == self.high:
            return np.where(values > self.low, 1 - self.offset, -self.offset)
        return (np.minimum(np.maximum(values, self.low), self.high) - self.low) / (self.high - self.low) - self.offset


@dataclass(frozen=True)
class ProductTerm:
    """A product of one or more factors, times `scale`."""

    factors: tuple[Factor, ...]
    scale: float = 1.0
    is_slope: bool = False
    """Whether it is one of a set that gives a column its own slope in each category."""

    def __call__(self, column: Column) -> Floats:
        first, *others = self.factors
        product = first(column(first.column)) * self.scale
        for factor in others:
            product = product * factor(column(factor.column))
        return product

    @property
    def columns(self) -> set[int]:
        return {factor.column for factor in self.factors}


def evaluate(terms: Sequence[ProductTerm], column: Column) -> Floats:
    """The terms' values, along a new last axis."""
    return np.stack([term(column) for term in terms], axis=-1)


def pack_terms(terms: Sequence[ProductTerm]) -> Floats:
    """The terms as one array, for the cache: a row for the term's own settings, then one a factor."""
    array = np.zeros((len(terms), 1 + MOST_FACTORS, 4))
    for rows, term in zip(array, terms, strict=True):
        rows[0, :3] = len(term.factors), term.scale, term.is_slope
        rows[1 : 1 + len(term.factors)] = [astuple(factor) for factor in term.factors]
    return array


def unpack_terms(array: Floats) -> tuple[ProductTerm, ...]:
    """The terms that `pack_terms` stored."""
    terms = []
    for (count, scale, is_slope, _), *rows in array.tolist():
        factors = tuple(Factor(int(column), *knots) for column, *knots in rows[: int(count)])
        terms.append(ProductTerm(factors, scale, bool(is_slope)))
    return tuple(terms)


class Shapes:
    """The candidate terms in these columns. Building them sorts every column, so several searches may share them."""

    def __init__(self, values: Floats) -> None:
        self.values = np.asfortranarray(values)
        places = np.rint(_GRID * (len(values) - 1)).astype(int)
        self._knots: list[list[float]] = np.sort(self.values, axis=0)[places].T.tolist()
        self.columns = [column for column, knots in enumerate(self._knots) if knots[0] < knots[-1]]
        self._graded = [column for column in self.columns if len(set(self._knots[column])) > 2]
        """The columns with more than two values, which alone can bend."""
        self._worked_out: dict[Factor, Floats] = {}
        self._lines = {column: self._centred(Factor(column, *self._ends(column))) for column in self.columns}

    def column(self, number: int) -> Floats:
        """The column with that number."""
        return self.values[:, number]

    def line(self, column: int) -> Factor:
        """The column as it is, centred."""
        return self._lines[column]

    def has_knot(self, factor: Factor) -> bool:
        """Whether the factor steps or bends inside its column's range."""
        return (factor.low, factor.high) != self._ends(factor.column)

    def values_of(self, terms: Sequence[ProductTerm]) -> Floats:
        """Rows × terms. Most factors recur in many candidates, so each is worked out once."""
        values = np.empty((len(self.values), len(terms)), order="F")
        for place, term in enumerate(terms):
            values[:, place] = term.scale
            for factor in term.factors:
                if factor not in self._worked_out:
                    self._worked_out[factor] = factor(self.column(factor.column))
                values[:, place] *= self._worked_out[factor]
        return values

    @cached_property
    def single_values(self) -> Floats:
        """Rows × `singles`."""
        return np.stack([term(self.column) for term in self.singles]).T

    @cached_property
    def singles(self) -> list[ProductTerm]:
        """Each column itself, and its steps, its bends and a ramp that levels off at both ends."""
        factors = [self.line(column) for column in self.columns]
        for column in self._graded[:_MOST_BENT]:
            knots = self._knots[column]
            cuts = self._cuts(column, _FIFTHS + _TAILS)
            spans = [(cut, cut) for cut in cuts] + [(cut, knots[-1]) for cut in cuts if cut > knots[0]]
            spans += [(knots[0], knots[place]) for place in _QUARTERS] + [(knots[_FIFTHS[0]], knots[_FIFTHS[-1]])]
            factors += [Factor(column, low, high) for low, high in dict.fromkeys(spans)]
        return [ProductTerm((factor,)) for factor in factors]

    def halves(self, residual: Floats) -> list[ProductTerm]:
        """The candidates for either side of a product: the columns and their steps.

        Where there are too many, those that go most with the residuals or their size are kept.
        """
        ranked = self.columns
        if len(self._graded) > _MOST_WITH_STEPS or len(ranked) > _MOST_IN_PRODUCTS:
            centred = self.values[:, ranked] - self.values[:, ranked].mean(0)
            relevance = (np.abs(residual @ centred) + np.abs(np.abs(residual) @ centred)) / centred.std(0)
            ranked = [ranked[place] for place in np.argsort(-relevance)[:_MOST_IN_PRODUCTS]]
        factors = [self._trimmed(column) for column in ranked]
        for column in [column for column in ranked if column in self._graded][:_MOST_WITH_STEPS]:
            factors += [Factor(column, cut, cut) for cut in self._cuts(column, _QUARTERS)]
        return [ProductTerm((factor,)) for factor in factors]

    def variants(self, half: ProductTerm) -> list[tuple[Factor, ...]]:
        """Forms that one side of a product may take: either side of a step, and a column with or without its tails."""
        first, *others = half.factors
        if others:
            return [half.factors]
        either_side = [replace(first, offset=0.0), replace(first, offset=1.0)]
        if first.column not in self._graded:
            return [(factor,) for factor in either_side]
        forms = [*either_side, self.line(first.column), self._centred(first)]
        return [(factor,) for factor in (forms[:3] if first.low == first.high else forms)]

    def moved(self, factor: Factor) -> list[Factor]:
        """The factor with a knot elsewhere on the grid."""
        if factor.column not in self._graded or not self.has_knot(factor):
            return []
        knots = sorted(set(self._knots[factor.column]))
        if factor.low == factor.high:
            return [replace(factor, low=knot, high=knot) for knot in knots[:-1]]
        lows = [replace(factor, low=knot) for knot in knots[::2] if knot < factor.high]
        return lows + [replace(factor, high=knot) for knot in knots[::-2] if knot > factor.low]

    def _ends(self, column: int) -> tuple[float, float]:
        return self._knots[column][0], self._knots[column][-1]

    def _cuts(self, column: int, places: list[int]) -> list[float]:
        knots = self._knots[column]
        below_top = max(knot for knot in knots if knot < knots[-1])
        return sorted({min(knots[place], below_top) for place in places})

    def _trimmed(self, column: int) -> Factor:
        knots = self._knots[column]
        low, high = (knots[1], knots[-2]) if knots[1] < knots[-2] else (knots[0], knots[-1])
        return Factor(column, low, high)

    def _centred(self, factor: Factor) -> Factor:
        plain = replace(factor, offset=0.0)
        return replace(factor, offset=float(plain(self.column(factor.column)).mean()))
