"""Labels written as percentages, whose number depends on the scale: 50% is 0.5 of 1, and 50 of 100."""

from dataclasses import replace
from decimal import Decimal, InvalidOperation

import numpy as np

from seqanno_core.files.cells.column import Column
from seqanno_core.method.trajectories import Floats, Mask
from seqanno_core.spec import Scale

_SIGNS = ("%", "％")


def counts_points(scale: Scale) -> bool:
    """Whether the scale ends at 100, so that 50% is 50."""
    return scale.bounds[1] == 100


def counts_shares(scale: Scale) -> bool:
    """Whether the scale ends at 1 or below, so that 50% is 0.5."""
    return 0 < scale.bounds[1] <= 1


def names_percents(scale: Scale) -> bool:
    """Whether levels are called 25%, 50% and so on. They then mean what the scale says."""
    return any(level.strip().endswith(_SIGNS) for level in scale.choices)


def written_as_percent(column: Column) -> Mask:
    """Cells that end in a percent sign, as typed or as a workbook shows them."""
    if column.numeric:
        return np.zeros(len(column.rows), bool)
    return column.text.str.endswith(_SIGNS).to_numpy(bool) | column.shown_as_percent


def as_shown(column: Column) -> Column:
    """With 50% for a workbook's cell that holds 0.5 and shows 50%."""
    formatted = column.shown_as_percent
    if not formatted.any():
        return column
    return replace(column, values=column.text.mask(formatted, column.text[formatted].map(_percent_text)))


def in_points(shares: Floats) -> Floats:
    """Rounded as a spreadsheet would, so that 7% is exactly 7."""
    return np.array([float(f"{100 * share:.15g}") for share in shares])


def _percent_text(share: object) -> object:
    try:
        return f"{(100 * Decimal(share)).normalize():f}%" if isinstance(share, str) else share
    except InvalidOperation:
        return share
