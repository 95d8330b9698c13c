"""A linear model's design matrix, described rather than built: least squares needs only its cross-products.

Every column is a plain column times a number that depends on the action alone. So the plain columns' cross-products
within each action give all the others, and the products with the action are never written out row by row.
"""

from dataclasses import dataclass

import numpy as np

from seqanno_core.method.trajectories import Floats, Ints, Mask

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
