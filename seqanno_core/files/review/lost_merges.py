"""What merged cells leave behind in a file that cannot hold them: a value, then blanks until the next value."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from seqanno_core.files.cells.column import Column
from seqanno_core.files.cells.spelling import FIGURES
from seqanno_core.files.read.table import Table
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Ints
from seqanno_core.spec import Spec

_LEAST_BLANK = 0.3
"""Merged cells of two rows leave half of a column blank, and some cells are not merged at all."""
_BY_CHANCE = 0.05
"""The pattern is named if values that are missing at random would give it less often than this."""
_MOST_UNITS = 0.5
"""A column that is filled in for more than this share of the units is given unit by unit, and has real gaps."""
_ADVICE = (
    "Give the workbook with its merged cells, as XLSX, XLS or ODS, or copy each value into the blank cells below it."
)


def review_lost_merges(table: Table, spec: Spec) -> Iterator[Message]:
    """A finding for each column with the pattern. Units with it are refused, since their rows must not be left out."""
    roles = spec.columns
    unit_parts = [table.column(name) for name in roles.unit_parts if table.find(name)]
    for column in unit_parts:
        if _has_pattern(column):
            problem = f"does not say whose row this is. The column looks like merged cells that were lost. {_ADVICE}"
            column.refuse(column.distinct[0] < 0, problem)
    date = spec.log.date if spec.log else None
    names = [date, roles.stage, roles.action, *roles.cluster_parts, *roles.state, *roles.groups]
    for name in dict.fromkeys(filter(None, names)):
        header = table.find(name)
        if header is None or header in table.unreadable or not table.frame[header].hasnans:
            continue
        column = table.as_written(name)
        if _has_pattern(column) and (name == date or not _given_by_unit(column, unit_parts)):
            blank = column.rows_of(column.distinct[0] < 0)
            cause = f"each value is followed by blanks ({blank}), as when merged cells are saved as CSV."
            yield column.finding("lost merges", cause, f"The blanks count as unknown. {_ADVICE}")


def _has_pattern(column: Column) -> bool:
    if not column.values.hasnans:
        return False
    codes, texts = column.distinct
    filled = np.flatnonzero(codes >= 0)
    if len(texts) < 2 or filled[0] > 0 or len(filled) > (1 - _LEAST_BLANK) * len(codes):
        return False
    named = not FIGURES.fullmatch(texts[0])
    return _chance_of(filled, codes[filled], len(codes), named) < _BY_CHANCE


def _chance_of(filled: Ints, values: Ints, rows: int, named: bool) -> float:
    """How often chance would fill the first row, and so seldom fill the row after a value or repeat that value."""
    share, pairs = len(filled) / rows, len(filled) - 1
    counts = np.bincount(values)
    same = float((counts * (counts - 1)).sum()) / (len(values) * pairs)
    if named:  # unlike amounts, categories would repeat by chance even if none does here
        same = max(same, 1 / len(counts))
    adjacent, repeated = (np.diff(filled) == 1).sum(), (np.diff(values) == 0).sum()
    return share * _as_few(adjacent / pairs, share, pairs) * _as_few(repeated / pairs, same, pairs)


def _as_few(seen: float, expected: float, trials: int) -> float:
    """Chernoff's bound on the chance of so low a share. One above half of the expected share is no evidence."""
    if seen >= expected / 2:
        return 1.0
    divergence = sum(p * math.log(p / q) for p, q in ((seen, expected), (1 - seen, 1 - expected)) if p)
    return math.exp(-trials * divergence)


def _given_by_unit(column: Column, unit_parts: list[Column]) -> bool:
    """Whether most units have a value of their own, such as one at intake."""
    if not unit_parts:
        return False
    filled = pd.Series(column.distinct[0] >= 0)
    return bool(filled.groupby([part.distinct[0] for part in unit_parts]).any().mean() > _MOST_UNITS)
