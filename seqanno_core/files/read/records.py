"""From rows of text, as a CSV file or a worksheet holds them, to named columns."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.cells.spelling import header_key
from seqanno_core.method.trajectories import Ints, Mask

HEAD_ROWS = 100
"""The header is looked for in this many rows."""

_CHUNK_CELLS = 50_000
_MOST_FOOTER_ROWS = 5
_NUMERIC = re.compile(r"[\d\s.,:/+-]+")
_FOOTER = re.compile(r"((grand |sub)?totals?|sum)( rows| records)?:?[\d\s]*|[-=`]{3,}", re.IGNORECASE)


@dataclass(frozen=True)
class Records:
    frame: pd.DataFrame
    rows: Ints
    """Each record's row, as a spreadsheet numbers it."""
    detected: dict[str, str]
    unreadable: dict[str, str] = field(default_factory=dict)
    """The refusal for each column that has a cell which cannot be read."""
    percent_rows: dict[str, Ints] = field(default_factory=dict)
    """Under each header, the rows that a workbook shows as percentages."""


@dataclass(frozen=True)
class Header:
    position: int
    matches: int
    """How many of the expected names it holds."""
    width: int


def find_header(head: Sequence[Sequence[str]], expect: Collection[str]) -> Header:
    """The row with most of the expected names; failing that, the first row of words that is about as full as any."""
    wanted = {header_key(name) for name in expect}
    cells = [[cell.strip() for cell in row[: limits.COLUMNS.most + 1] if cell.strip()] for row in head]
    matches = [len(wanted & {header_key(cell) for cell in row if len(cell) < 200}) if wanted else 0 for row in cells]
    if max(matches, default=0) >= 2:
        position = matches.index(max(matches))
    else:
        widths = sorted(len(row) for row in cells if row) or [0]
        full = [i for i, row in enumerate(cells) if row and len(row) >= 0.75 * widths[len(widths) * 3 // 4]]
        worded = [i for i in full[:3] if 2 * sum(bool(_NUMERIC.fullmatch(cell)) for cell in cells[i]) < len(cells[i])]
        position = (worded or full or [0])[0]
    return Header(position, matches[position], len(cells[position])) if head else Header(0, 0, 0)


def clean_text(cells: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """Without the spaces around it, and missing where it is blank."""
    trimmed = pc.utf8_trim(cells, " \t\r\n\u00a0\u202f\u200b\u3000\ufeff\x00\x1a")
    return pc.if_else(pc.equal(trimmed, ""), None, trimmed)


def collect(name: str, source: Iterator[Sequence[str]], expect: Collection[str]) -> Records:
    """The table in these rows, without titles, empty rows, repeated headers and a footer."""
    head = list(islice(source, HEAD_ROWS))
    header = find_header(head, expect)
    if not header.width:
        raise SeqannoError(f"{name} is empty. Save the table with a header row and try again.")
    limits.COLUMNS.check(header.width, name)
    titles = clean_text(pa.array(head[header.position][: limits.COLUMNS.most], pa.large_string())).to_pylist()
    width, done = len(titles), header.position + 1
    body = chain(head[done:], source)
    parts: list[list[pa.Array]] = [[] for _ in titles]
    first, size = done + 1, 0
    while chunk := list(islice(body, max(200, _CHUNK_CELLS // width))):
        if set(map(len, chunk)) != {width}:
            chunk = [row if len(row) == width else _fit(row, width, name, done + i + 1) for i, row in enumerate(chunk)]
        cells = clean_text(pa.array(list(chain.from_iterable(chunk)), pa.large_string()))
        for column, part in enumerate(parts):
            part.append(cells.take(np.arange(column, len(cells), width)))
        size += cells.nbytes
        done += len(chunk)
        limits.ROWS.check(done - first + 1, name)
        limits.CELLS.check(done * width, name)
        limits.UNPACKED_BYTES.check(size - 8 * done * width, name)
    frame = pd.DataFrame(
        {i: pd.Series(pa.chunked_array(part, pa.large_string()), dtype="str") for i, part in enumerate(parts)}
    )
    keep, footer = _data_rows(frame, titles)
    used = [i for i, title in enumerate(titles) if title or frame[i].notna().any()]
    frame = frame[used] if keep.all() else frame.loc[keep, used].reset_index(drop=True)
    frame.columns = unique_headers([titles[i] or f"column {i + 1}" for i in used])
    detected = {"header row": str(first - 1)} | ({"footer from row": str(first + footer)} if footer else {})
    return Records(frame, first + np.flatnonzero(keep), detected)


def unique_headers(titles: Sequence[str]) -> list[str]:
    """A repeated header is marked, so that it is refused only if the study reads it."""
    return [repeat_of(title, i) if title in titles[:i] else title for i, title in enumerate(titles)]


def repeat_of(title: str, position: int) -> str:
    return f"{title} (again, column {position + 1})"


def _fit(row: Sequence[str], width: int, name: str, number: int) -> Sequence[str]:
    if any(cell.strip() for cell in row[width:]):
        raise SeqannoError(
            f"{name}, row {number} has {len(row):,} cells, but the header has {width}. "
            "Put quotation marks around text that holds the separator, or give every column a header."
        )
    return [*row[:width], *[""] * (width - len(row))]


def _data_rows(frame: pd.DataFrame, titles: list[str | None]) -> tuple[Mask, int | None]:
    """Which rows hold data, and where a footer of totals or remarks starts."""
    keep = _filled_rows(frame) & ~_repeated_headers(frame, titles)
    footer = _footer_start(frame, keep)
    if footer is not None:
        keep[footer:] = False
    return keep, footer


def _filled_rows(frame: pd.DataFrame) -> Mask:
    """Found a column at a time, so that no second table of the frame's size is made."""
    filled = np.zeros(len(frame), bool)
    for column in frame.columns:
        filled |= frame[column].notna().to_numpy()
    return filled


def _repeated_headers(frame: pd.DataFrame, titles: list[str | None]) -> Mask:
    """The rows that say every title again, as an export does on each page, or two files that were pasted together."""
    repeated = np.ones(len(frame), bool)
    for column, title in enumerate(titles):
        if not repeated.any():  # usual after the first column, and then the others need not be compared
            break
        if title:
            repeated &= (frame[column] == title).to_numpy()
    return repeated


def _footer_start(frame: pd.DataFrame, keep: Mask) -> int | None:
    """Goes up from the last row for as long as rows look like a footer.

    To take data for a footer would lose it, so only the last few rows can be one, and never the first.
    """
    below_the_first = np.flatnonzero(keep)[1:]
    start = None
    for position in reversed(below_the_first[-_MOST_FOOTER_ROWS:]):
        cells = frame.iloc[position].dropna()
        if not (_is_remark(cells, frame.shape[1]) or _is_total(cells, frame.shape[1])):
            break
        start = int(position)
    return start


def _is_remark(cells: pd.Series, width: int) -> bool:
    """Several words alone in the first column. With just two columns, that could be a record with a blank."""
    alone_in_first_column = list(cells.index) == [0]
    return width > 2 and alone_in_first_column and " " in cells.iloc[0]


def _is_total(cells: pd.Series, width: int) -> bool:
    """Starts with a word such as "Total", or with a ruled line. A row without a blank is data, whatever it says."""
    has_blanks = len(cells) < width
    return has_blanks and _FOOTER.fullmatch(cells.iloc[0]) is not None
