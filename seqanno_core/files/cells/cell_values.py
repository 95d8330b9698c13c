"""Reading a column for the part that it plays: identifier, state, silver label or answer on a scale."""

from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from seqanno_core.files.cells import percents
from seqanno_core.files.cells.column import Column, spread
from seqanno_core.files.cells.dates import looks_dated, read_dates
from seqanno_core.files.cells.levels import categories, natural_order
from seqanno_core.files.cells.numbers import parse_numbers
from seqanno_core.files.cells.spelling import answer_key, find_level, level_key, listed, number_text
from seqanno_core.method.trajectories import Floats, Ints, Mask
from seqanno_core.spec import Scale

Values: TypeAlias = np.ndarray | pd.api.extensions.ExtensionArray
"""Numbers with NaN for gaps, or text."""

_MOST_WORDS = 200


def texts_at(texts: list[str] | pd.Series, codes: Ints) -> Values:
    """The text that each code stands for; missing for −1."""
    return pd.array(texts, dtype="str").take(codes, allow_fill=True)


def read_identifiers(column: Column) -> tuple[Ints, pd.Series]:
    """Identifiers exactly as typed, numbered in sorted order (9 before 10) so that the rows' order changes nothing."""
    codes, texts = column.distinct
    column.refuse(codes < 0, "does not say whose row this is. Fill in the identifier, or delete the row.")
    cells = pa.array(texts)
    keys = pa.table({"length": pc.utf8_length(cells), "folded": pc.utf8_lower(cells), "text": cells})
    order = pc.sort_indices(keys, [(key, "ascending") for key in keys.column_names]).to_numpy()
    return np.argsort(order)[codes], pd.Series(texts.array.take(order.astype(np.int64)))


def read_state(column: Column) -> Values:
    """Numbers where the column holds numbers, years where it holds dates, and otherwise categories."""
    if not column.numeric and looks_dated(column.distinct[1]):
        return 1970 + (read_dates(column) - np.datetime64("1970-01-01")) / np.timedelta64(1, "D") / 365.25
    if column.numeric or not _holds_codes(column):
        numbers, other = parse_numbers(column)
        if not other.any():
            return numbers
        known = numbers[~np.isnan(numbers)]
        if column.numeric or (len(known) >= 9 * other.sum() and len(np.unique(known)) > 10):
            column.refuse(other, "is not a number, as the rest of the column is. Correct it, or leave it blank.")
    levels = categories(column)
    return texts_at(levels.names, levels.codes)


def read_silver(column: Column, scale: Scale) -> Floats:
    """Any numbers, the scale's levels, yes and no, or words in an evident order."""
    numbers, other = _numbers_or_levels(column, scale)
    if other.any() and np.isnan(numbers).all() and not scale.choices:
        levels = categories(column)
        if len(levels.names) > 1 and (order := natural_order(levels.names)):
            return spread(range(len(order)), levels.arranged(order).codes, np.nan)
    column.refuse(other, "is not a number, yes or no, or a level of the reward. Correct it, or leave it blank.")
    return numbers


def read_answers(column: Column, scale: Scale, *, ranks: bool = True) -> Floats:
    """Labels on a scale; NaN where blank. Without `ranks`, 1 is refused for low, medium, high: it could be either."""
    shown = percents.as_shown(column)
    if percents.names_percents(scale):
        column = shown
    numbers, other = _numbers_or_levels(column, scale, ranks or not _counts_words(scale))
    if percents.counts_points(scale) and not percents.names_percents(scale):
        numbers, percent = numbers.copy(), percents.written_as_percent(column)
        numbers[percent] = percents.in_points(numbers[percent])
    shown.refuse(other | off_scale(numbers, scale), f"is not on the scale. Write {describe_scale(scale)}.")
    return numbers


def off_scale(numbers: Floats, scale: Scale) -> Mask:
    if scale.choices:
        return ~np.isnan(numbers) & ~np.isin(numbers, list(scale.choices.values()))
    return (numbers < scale.bounds[0]) | (numbers > scale.bounds[1])


def describe_scale(scale: Scale) -> str:
    if scale.kind == "binary":
        return "1 (yes) or 0 (no)"
    if scale.choices:
        return "one of " + ", ".join(scale.choices) if len(scale.choices) <= 30 else "one of " + listed(scale.choices)
    low, high = (None if bound is None else number_text(bound) for bound in (scale.min, scale.max))
    if low and high:
        return f"a number from {low} to {high}"
    return f"a number of at least {low}" if low else f"a number of at most {high}" if high else "a number"


def _counts_words(scale: Scale) -> bool:
    return isinstance(scale.levels, list) and isinstance(scale.levels[0], str)


def _holds_codes(column: Column) -> bool:
    """Whether the column holds categories by its type, or codes of one length such as 02134."""
    if isinstance(column.values.dtype, pd.CategoricalDtype):
        return column.values.dtype.categories.dtype.kind not in "iuf"
    texts = column.distinct[1]
    return bool(texts.str.fullmatch(r"0\d{4,}").any())


def _numbers_or_levels(column: Column, scale: Scale, numbers_count: bool = True) -> tuple[Floats, Mask]:
    """Each cell's number, by the scale's own spellings first; and the cells that have none and are not gaps."""
    numbers, other = parse_numbers(column)
    if not numbers_count:
        numbers, other = np.full(len(numbers), np.nan), other | ~np.isnan(numbers)
    worded = [name for name, number in scale.choices.items() if level_key(name) != number_text(number)]
    if not other.any() and not worded:
        return numbers, other
    codes, texts = column.distinct
    candidates = np.unique(codes[(codes >= 0) & (np.isnan(numbers) | (len(texts) <= _MOST_WORDS))])[:_MOST_WORDS]
    meanings = np.full(len(texts), np.nan)
    for code in candidates:
        if (place := find_level(texts[code], worded)) is not None:
            meanings[code] = scale.choices[worded[place]]
        elif not worded and level_key(texts[code]).isalpha():
            meanings[code] = {"0": 0.0, "1": 1.0}.get(answer_key(texts[code]), np.nan)
    named = spread(meanings, codes, np.nan)
    return np.where(np.isnan(named), numbers, named), other & np.isnan(named)
