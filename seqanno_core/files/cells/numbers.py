"""Numbers as people write them: 1,234.5 and 1.234,5, −3, 40% and $12."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from seqanno_core.files.cells.column import Column, per_cell
from seqanno_core.files.cells.spelling import GAPS
from seqanno_core.files.read.records import PART_STEP
from seqanno_core.messages import Remedy
from seqanno_core.method.trajectories import Floats, Mask

_SHAPE = r"[+-]?((\d+|[1-9]\d{0,2}(G\d{2,3})*G\d{3})(D\d*)?|D\d+)(e[+-]?\d+)?".replace(r"\d", "[0-9]")
_WRITTEN = {".": _SHAPE.replace("G", ",").replace("D", r"\."), ",": _SHAPE.replace("G", r"\.").replace("D", ",")}
_NO_NUMBER = [*GAPS, "none", "missing", "unknown"]
_FIRST_ROWS = 2_000
"""The decimal mark is detected from this many rows."""
_FEWEST_FRACTIONS = 5
"""A column that need not hold numbers is evidence of the mark only with this many different fractions."""
_MOST_BOXES = 25
"""A list of ticked boxes, such as 1,3, has only numbers below this."""
_MARKS = (
    Remedy("The decimal mark is a point", ("file",), "decimal", "."),
    Remedy("The decimal mark is a comma", ("file",), "decimal", ","),
)


def read_numbers(column: Column) -> Floats:
    """The numbers, NaN for a gap. Any other text is refused."""
    values, other = parse_numbers(column)
    column.refuse(other, "is not a number. Correct it.")
    return values


def parse_numbers(column: Column) -> tuple[Floats, Mask]:
    """The numbers, NaN where there is none, and which cells hold something else than a number or a gap."""
    if not column.row_names.separators:
        return _parse_one_file(column)
    numbers, other = np.full(len(column.rows), np.nan), np.zeros(len(column.rows), bool)
    for own, part in column.by_part():
        separator = column.row_names.separators[part.rows[0] // PART_STEP]
        numbers[own], other[own] = _parse_one_file(
            replace(part, detected={"format": part.detected["format"], "separator": separator})
        )
    return numbers, other


def detect_decimal(amounts: Iterable[Column], others: Iterable[Column]) -> str | None:
    """The decimal mark, if the first rows show exactly one.

    `amounts` must hold numbers. The `others` count only if they plainly do: a version 4.1 or the choices 1,3 do not.
    """
    shown = [_first_texts(column) for column in amounts if column.values.dtype == "str"]
    for texts in (_first_texts(column) for column in others if column.values.dtype == "str"):
        readable, marked = _readable(texts), texts[texts.str.contains("[.,]")]
        if (readable["."].all() or readable[","].all()) and len(marked) >= _FEWEST_FRACTIONS and not are_choices(texts):
            shown.append(texts)
    return _only_mark(_readable(pd.concat(shown))) if shown else None


def are_choices(texts: pd.Series) -> bool:
    """Whether these different texts read as ticked boxes: small numbers, alone or rising after commas as in 1,3."""
    if not texts.str.fullmatch(r"\d\d?(, ?[1-9]\d?)*").all() or not texts.str.contains(",").any():
        return False
    ticked = [list(map(int, text.split(","))) for text in texts]
    halves = all(boxes[1:] in ([], [5]) for boxes in ticked)
    return not halves and all(boxes == sorted(set(boxes)) and boxes[-1] < _MOST_BOXES for boxes in ticked)


def _first_texts(column: Column) -> pd.Series:
    texts = column.values.head(_FIRST_ROWS).dropna().drop_duplicates().str.lower()
    return _bare(texts[~texts.isin(_NO_NUMBER)])


def _parse_one_file(column: Column) -> tuple[Floats, Mask]:
    values = _parse_quickly(column)
    if values is not None:
        infinite = np.isinf(values)
        return np.where(infinite, np.nan, values), infinite
    codes, texts = column.distinct
    texts = pd.Series(pc.utf8_normalize(pa.array(texts), "NFKC"), dtype="str").str.lower()
    bare = _bare(texts)
    readable = _readable(bare)
    either = readable["."] & readable[","] & bare.str.contains("[.,]").to_numpy(bool)
    mark = column.options.decimal or _only_mark(readable) or column.detected.get("decimal")
    if mark is None:
        doubtful = either & (bare.str.contains(",").to_numpy(bool) | _commas_likely(column))
        column.refuse(
            per_cell(doubtful, codes, False),
            "could have a decimal mark or a thousands separator. Choose the decimal mark, or drop the separators.",
            remedies=_MARKS,
        )
    comma = readable[","] & (~readable["."] | (mark == ","))
    digits = bare.str.replace(",", "").mask(comma, bare.str.replace(".", "").str.replace(",", "."))
    numbers = _cast(digits.where(readable["."] | readable[","]))
    numbers = np.where(texts.str.endswith("%"), numbers / 100, numbers)
    other = ~np.isfinite(numbers) & ~texts.isin(_NO_NUMBER).to_numpy()
    return per_cell(np.where(other, np.nan, numbers), codes, np.nan), per_cell(other, codes, False)


def _parse_quickly(column: Column) -> Floats | None:
    """The quick way, for numbers that are typed or written as a program would."""
    if column.values.dtype == np.float32:  # by way of text, so that 0.1 stays 0.1
        return _cast(column.values.astype("str"))
    if column.numeric:
        return column.values.to_numpy(float, na_value=np.nan)
    if not _commas_likely(column):
        with suppress(pa.ArrowInvalid):
            return _cast(column.text)
    return None


def _commas_likely(column: Column) -> bool:
    mark = column.decimal_mark
    return mark == "," or (mark is None and column.detected.get("separator") == "semicolon")


def _cast(texts: pd.Series) -> Floats:
    return pc.cast(pa.array(texts), pa.float64()).to_numpy(zero_copy_only=False)


def _bare(texts: pd.Series) -> pd.Series:
    """Without currency and percent signs or spaces between thousands, and with a plain minus."""
    for pattern, plain in (
        (r"^'|[$€£¥] ?| ?[$€£¥]| ?%$", ""),
        (r"[ '’](\d{3})", r"\1"),
        (r"^\((.*)\)$", r"-\1"),
        ("^[−–]", "-"),
        (r"^([\d.,]+)-$", r"-\1"),
    ):
        texts = texts.str.replace(pattern, plain, regex=True)
    return texts


def _readable(texts: pd.Series) -> dict[str, Mask]:
    return {mark: texts.str.fullmatch(pattern).to_numpy(bool) for mark, pattern in _WRITTEN.items()}


def _only_mark(readable: dict[str, Mask]) -> str | None:
    point, comma = (readable["."] & ~readable[","]).any(), (readable[","] & ~readable["."]).any()
    return None if point == comma else "." if point else ","
