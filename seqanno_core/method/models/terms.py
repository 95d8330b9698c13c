"""Terms: bends, thresholds and products of columns, which let a linear model follow what is not linear."""

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass

import numpy as np

from seqanno_core.method.trajectories import Floats

MOST_FACTORS = 3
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
class Term:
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


def evaluate(terms: Sequence[Term], column: Column) -> Floats:
    """The terms' values, along a new last axis."""
    return np.stack([term(column) for term in terms], axis=-1)


def packed(terms: Sequence[Term]) -> Floats:
    """The terms as one array, for the cache: a row for the term's own settings, then one a factor."""
    array = np.zeros((len(terms), 1 + MOST_FACTORS, 4))
    for rows, term in zip(array, terms, strict=True):
        rows[0, :3] = len(term.factors), term.scale, term.is_slope
        rows[1 : 1 + len(term.factors)] = [astuple(factor) for factor in term.factors]
    return array


def unpacked(array: Floats) -> tuple[Term, ...]:
    terms = []
    for (count, scale, is_slope, _), *rows in array.tolist():
        factors = tuple(Factor(int(column), *knots) for column, *knots in rows[: int(count)])
        terms.append(Term(factors, scale, bool(is_slope)))
    return tuple(terms)
