"""The candidates of a search for terms. Knots lie at quantiles, so a skewed column is as easy as any other."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from seqanno_core.method.models.terms import Factor, Term
from seqanno_core.method.trajectories import Floats

_GRID = np.array([0, 0.02, *np.arange(1, 20) / 20, 0.98, 1])
_FIFTHS, _QUARTERS, _TAILS = [5, 9, 13, 17], [6, 11, 16], [3, 19]
"""Places in the grid."""
_MOST_BENT, _MOST_IN_PRODUCTS, _MOST_WITH_STEPS = 80, 150, 25
"""How many columns are tried in each way."""


class Shapes:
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
        return self.values[:, number]

    def line(self, column: int) -> Factor:
        """The column as it is, centred."""
        return self._lines[column]

    def has_knot(self, factor: Factor) -> bool:
        return (factor.low, factor.high) != self._ends(factor.column)

    def values_of(self, terms: Sequence[Term]) -> Floats:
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
        return np.stack([term(self.column) for term in self.singles]).T

    @cached_property
    def singles(self) -> list[Term]:
        """Each column itself, and its steps, its bends and a ramp that levels off at both ends."""
        factors = [self.line(column) for column in self.columns]
        for column in self._graded[:_MOST_BENT]:
            knots = self._knots[column]
            cuts = self._cuts(column, _FIFTHS + _TAILS)
            spans = [(cut, cut) for cut in cuts] + [(cut, knots[-1]) for cut in cuts if cut > knots[0]]
            spans += [(knots[0], knots[place]) for place in _QUARTERS] + [(knots[_FIFTHS[0]], knots[_FIFTHS[-1]])]
            factors += [Factor(column, low, high) for low, high in dict.fromkeys(spans)]
        return [Term((factor,)) for factor in factors]

    def halves(self, residual: Floats) -> list[Term]:
        """What products are screened on: the columns and their steps, first those that move the residuals' size."""
        ranked = self.columns
        if len(self._graded) > _MOST_WITH_STEPS or len(ranked) > _MOST_IN_PRODUCTS:
            centred = self.values[:, ranked] - self.values[:, ranked].mean(0)
            relevance = (np.abs(residual @ centred) + np.abs(np.abs(residual) @ centred)) / centred.std(0)
            ranked = [ranked[place] for place in np.argsort(-relevance)[:_MOST_IN_PRODUCTS]]
        factors = [self._trimmed(column) for column in ranked]
        for column in [column for column in ranked if column in self._graded][:_MOST_WITH_STEPS]:
            factors += [Factor(column, cut, cut) for cut in self._cuts(column, _QUARTERS)]
        return [Term((factor,)) for factor in factors]

    def variants(self, half: Term) -> list[tuple[Factor, ...]]:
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
