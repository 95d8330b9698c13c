"""Reading a column for the part that it plays: identifier, state, or answer on a scale.

What a percentage means depends on the scale: 50% is 0.5 on a scale that ends at 1, and 50 on one that ends at 100.
"""

import re
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from seqanno_core.files.cells.column import Column, per_cell, texts_at
from seqanno_core.files.cells.dates import holds_dates, read_dates
from seqanno_core.files.cells.levels import categories
from seqanno_core.files.cells.numbers import parse_numbers
from seqanno_core.files.cells.spelling import answer_key, find_level, level_key, listed, number_text, showable
from seqanno_core.method.trajectories import Floats, Ints, Mask
from seqanno_core.spec import Scale

_SIGNS = ("%", "％")

Values: TypeAlias = np.ndarray | pd.api.extensions.ExtensionArray
"""Numbers with NaN for gaps, or text."""

_MOST_WORDS = 200
"""Only this many of a column's commonest texts are compared with the scale's levels."""
_MOST_CODES = 12
"""A remedy lists at most this many texts as missing. Beyond that, it declares all other text missing."""


def read_identifiers(column: Column) -> tuple[Ints, pd.Series]:
    """Identifiers exactly as typed, numbered in sorted order (9 before 10) so that the rows' order changes nothing."""
    codes, texts = column.distinct
    leave_out = column.leave_out_remedy([""])
    problem = "does not say whose row this is. Fill in the identifier, or delete the row."
    column.refuse(codes < 0, problem, remedies=[leave_out])
    cells = pa.array(texts)
    keys = pa.table({"length": pc.utf8_length(cells), "folded": pc.utf8_lower(cells), "text": cells})
    order = pc.sort_indices(keys, [(key, "ascending") for key in keys.column_names]).to_numpy()
    return np.argsort(order)[codes], pd.Series(texts.array.take(order.astype(np.int64)))


def read_state(column: Column) -> Values:
    """Numbers where the column holds numbers, years where it holds dates, and otherwise categories."""
    if not column.rules.categories and holds_dates(column):
        return as_years(read_dates(column, past=True))
    if not column.rules.categories and (column.numeric or not _holds_codes(column)):
        numbers, other = parse_numbers(column)
        if not other.any() or column.rules.other_text == "missing":
            return numbers
        known = numbers[~np.isnan(numbers)]
        if column.numeric or (len(known) >= 9 * other.sum() and len(np.unique(known)) > 10):
            gaps_for_other_text(column, other, "is not a number, as the rest of the column is.")
    levels = categories(column)
    return texts_at(levels.names, levels.codes)


def as_years(dates: np.ndarray) -> Floats:
    """Dates as the numbers that models see."""
    return 1970 + (dates - np.datetime64("1970-01-01")) / np.timedelta64(1, "D") / 365.25


def day_of(years: float) -> np.datetime64:
    """The inverse, without the time of day."""
    return np.datetime64(int(np.floor((years - 1970) * 365.25 + 1e-6)), "D")


def read_answers(column: Column, scale: Scale, *, ranks: bool = True) -> Floats:
    """Labels on a scale; NaN where blank. Without `ranks`, 1 is refused for low, medium, high: it could be either."""
    column = by_code(column, scale)
    shown = as_shown(column)
    if names_percents(scale):
        column = shown
    numbers, other = numbers_or_levels(column, scale, ranks or not _counts_words(scale))
    if counts_points(scale) and not names_percents(scale):
        numbers, percent = numbers.copy(), written_as_percent(column)
        numbers[percent] = _in_points(numbers[percent])
    shown.refuse(other | off_scale(numbers, scale), f"is not on the scale. Write {describe_scale(scale)}.")
    return numbers


def numbers_or_levels(column: Column, scale: Scale, numbers_count: bool = True) -> tuple[Floats, Mask]:
    """Each cell's number, by the scale's own spellings first; and the cells that have none and are not gaps."""
    numbers, other = parse_numbers(column)
    if not numbers_count:
        numbers, other = np.full(len(numbers), np.nan), other | ~np.isnan(numbers)
    worded = [name for name, number in scale.choices.items() if level_key(name) != number_text(number)]
    if not other.any() and not worded:
        return numbers, other
    codes, texts = column.distinct
    counts = np.bincount(codes[(codes >= 0) & (np.isnan(numbers) | (len(texts) <= _MOST_WORDS))])
    candidates = np.argsort(-counts, kind="stable")[: min(np.count_nonzero(counts), _MOST_WORDS)]
    meanings = np.full(len(texts), np.nan)
    for code in candidates:
        if (place := find_level(texts[code], worded)) is not None:
            meanings[code] = scale.choices[worded[place]]
        elif not worded and level_key(texts[code]).isalpha():
            meanings[code] = {"0": 0.0, "1": 1.0}.get(answer_key(texts[code]), np.nan)
    named = per_cell(meanings, codes, np.nan)
    return np.where(np.isnan(named), numbers, named), other & np.isnan(named)


def by_code(column: Column, scale: Scale) -> Column:
    """Value labels count as their codes, unless they are the words of the scale."""
    labelled = column.value_codes and column.distinct[1].isin(column.value_codes).any()
    if not labelled or all(find_level(text, list(scale.choices)) is not None for text in column.distinct[1]):
        return column
    return replace(column, values=column.text.map(lambda text: column.value_codes.get(text, text)).astype("str"))


def gaps_for_other_text(column: Column, other: Mask, problem: str) -> None:
    """Refuse cells that hold no value, unless the spec says that they are gaps, which is the remedy offered."""
    if not other.any() or column.rules.other_text == "missing":
        return
    texts = column.text[other].unique().tolist()
    short = len(texts) <= _MOST_CODES and all(
        showable(text) and not re.search(r"[A-Z]\w+,? [A-Z]", text) for text in texts
    )
    key, value = ("missing", sorted(texts)) if short else ("other_text", "missing")
    remedy = column.remedy("Treat these as missing", key, value)
    column.refuse(other, f"{problem} Correct it, or leave it blank.", remedies=[remedy])


def off_scale(numbers: Floats, scale: Scale) -> Mask:
    """Which numbers are neither one of the scale's levels nor, where it has none, within its bounds."""
    if scale.choices:
        return ~np.isnan(numbers) & ~np.isin(numbers, list(scale.choices.values()))
    return (numbers < scale.bounds[0]) | (numbers > scale.bounds[1])


def describe_scale(scale: Scale) -> str:
    """What may be written, as in "a number from 0 to 4"."""
    if scale.kind == "binary":
        return "1 (yes) or 0 (no)"
    if scale.choices:
        return "one of " + ", ".join(scale.choices) if len(scale.choices) <= 30 else "one of " + listed(scale.choices)
    low, high = (None if bound is None else number_text(bound) for bound in (scale.min, scale.max))
    if low and high:
        return f"a number from {low} to {high}"
    return f"a number of at least {low}" if low else f"a number of at most {high}" if high else "a number"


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


def _counts_words(scale: Scale) -> bool:
    return isinstance(scale.levels, list) and isinstance(scale.levels[0], str)


def _holds_codes(column: Column) -> bool:
    """Whether the column holds categories by its type, or codes of one length such as 02134."""
    if isinstance(column.values.dtype, pd.CategoricalDtype):
        return column.values.dtype.categories.dtype.kind not in "iuf"
    texts = column.distinct[1]
    return bool(texts.str.fullmatch(r"0\d{4,}").any())


def _in_points(shares: Floats) -> Floats:
    """Rounded as a spreadsheet would, so that 7% is exactly 7."""
    return np.array([float(f"{100 * share:.15g}") for share in shares])


def _percent_text(share: object) -> object:
    try:
        return f"{(100 * Decimal(share)).normalize():f}%" if isinstance(share, str) else share
    except InvalidOperation:
        return share
