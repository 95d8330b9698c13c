"""The plain conditions on a column from which a suggested rule is built."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import pandas as pd

from seqanno_core.files.cells.cell_values import as_years, day_of
from seqanno_core.files.cells.levels import natural_order
from seqanno_core.files.cells.spelling import number_text
from seqanno_core.files.rules import COMPARISONS
from seqanno_core.method.problem import FEWEST_IN_A_GROUP
from seqanno_core.method.suggesting.search import RuleColumn
from seqanno_core.method.trajectories import Floats, Ints, Mask
from seqanno_core.spec.policies import Condition, Test

_THRESHOLDS = 32
"""How many a column of numbers gets, at even steps through its rows. Spending can be met to about one such step."""
_LEAST_SHARE = 0.02
"""The least share of the rows that a condition must pass, and leave out. The data can say little about fewer."""


def rule_column(name: str, values: pd.Series, unit: Ints, dated: bool = False) -> RuleColumn | None:
    """The plain conditions on one state column; None if it has none. No condition picks out a handful of units."""
    numeric = values.dtype.kind in "fiu"
    if numeric:
        numbers = values.to_numpy(float)
        round_cut, written = cutting(dated)
        cuts = _round_cuts(numbers[~np.isnan(numbers)], round_cut)
        code = np.where(np.isnan(numbers), -1, np.searchsorted(cuts, numbers, side="right"))
        levels, order = ["", *map(written, cuts)], list(range(len(cuts) + 1))
    else:
        code, found = pd.factorize(values, sort=True)
        levels = found.tolist()
        order = (natural_order(levels, counted=False) if len(levels) > 2 else None) or []
    rank = np.argsort(order) if order else np.arange(len(levels))
    kinds: tuple[Test, ...] = (">=", "<") if order else ("==", "!=") if len(levels) > 2 else ("==",)
    tests = [(test, at, COMPARISONS[test](rank, rank[at])) for test in kinds for at in order[1:] or range(len(levels))]
    code = np.where(code < 0, len(levels), code)  # gaps make a last bin, which nothing passes
    rows = np.bincount(code, minlength=len(levels) + 1)[:-1]
    units = np.bincount(np.unique(unit * (len(levels) + 1) + code) % (len(levels) + 1), minlength=len(levels) + 1)[:-1]

    def large(among: Mask) -> bool:
        return bool(rows[among].sum() >= _LEAST_SHARE * len(code) and units[among].sum() >= FEWEST_IN_A_GROUP)

    tests = [(test, at, passing) for test, at, passing in tests if large(passing) and large(~passing)]
    if not tests:
        return None
    conditions = tuple(Condition(column=name, test=test, value=levels[at]) for test, at, _ in tests)
    if numeric and set(numbers[~np.isnan(numbers)]) == {0, 1}:  # as yes and no are stored
        conditions = tuple(Condition(column=name, test="==", value=value) for value in "10")
    passing, merged = np.unique([np.append(each, False) for *_, each in tests], axis=1, return_inverse=True)
    return RuleColumn(
        merged.ravel()[code],
        conditions,
        passing,
        ordered=bool(order) and len(tests) > _THRESHOLDS // 2,
    )


def _round_cuts(numbers: Floats, round_cut: Callable[[float, float], float]) -> Floats:
    """Between each two quantiles, the roundest number that has a row at or above it and a row below."""
    if not len(numbers):
        return numbers
    edges = np.unique(np.quantile(numbers, np.linspace(0, 1, _THRESHOLDS + 1), method="lower"))
    return np.unique([round_cut(low, high) for low, high in pairwise(edges)])


def cutting(dated: bool) -> tuple[Callable[[float, float], float], Callable[[float], str]]:
    """For a column of dates or of other numbers: how to pick a threshold between two values, and how to write it."""
    return (_roundest_date, lambda years: str(day_of(years))) if dated else (roundest, number_text)


def _roundest_date(low: float, high: float) -> float:
    """The start of a year, a month or else a day, after `low` and at most `high`."""
    starts = as_years(np.array([day_of(high).astype(f"M8[{unit}]") for unit in "YMD"], "M8[D]"))
    return float(next((start for start in starts if start > low), starts[-1]))


def roundest(low: float, high: float) -> float:
    """The number with the fewest digits that is above `low` and at most `high`.

    >>> roundest(48, 52), roundest(0.31, 0.347), roundest(-3.2, 0.4), roundest(0, 1), roundest(0, 5)
    (50.0, 0.34, 0.0, 1.0, 5.0)
    """
    magnitude = math.floor(math.log10(max(abs(low), abs(high))))
    for digits in range(-magnitude - 1, 15 - magnitude):
        rounded = round(float(high), digits)
        rounded = round(rounded - 10.0**-digits, digits) if rounded > high else rounded
        if rounded > low:
            return rounded + 0.0
    return float(high)
