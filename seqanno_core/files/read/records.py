"""From rows of text, as a CSV file or a worksheet holds them, to named columns."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.cells.spelling import header_key
from seqanno_core.files.findings import Remark
from seqanno_core.files.read.margins import data_rows, further_header_rows, reordered_header
from seqanno_core.files.read.row_names import RowNames
from seqanno_core.method.trajectories import Ints, Mask

HEAD_ROWS = 100
"""The header is looked for in this many rows."""

_CHUNK_CELLS, _CHUNK_CHARACTERS = 50_000, 4_000_000
_SPACES = " \t\r\n\u00a0\u202f\u200b\u3000\ufeff\x00\x1a"
_NUMERIC = re.compile(r"[\d\s.,:/+-]+")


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
    value_codes: dict[str, dict[str, str]] = field(default_factory=dict)
    """Under each header that has value labels, the code of each label."""
    row_names: RowNames = field(default_factory=RowNames)
    remarks: tuple[Remark, ...] = ()

    def saying(self, *remarks: Remark) -> Self:
        return replace(self, remarks=(*self.remarks, *remarks))

    def only(self, keep: Mask) -> Self:
        """With just these records."""
        return (
            self if keep.all() else replace(self, frame=self.frame[keep].reset_index(drop=True), rows=self.rows[keep])
        )


@dataclass(frozen=True)
class Header:
    position: int
    matches: int
    """How many of the expected names it holds."""
    titles: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        return len(self.titles)

    @classmethod
    def of(cls, titles: Sequence[str], expect: Collection[str]) -> Self:
        """Of a table whose columns have names already."""
        return cls(0, len(set(map(header_key, expect)) & set(map(header_key, titles))), tuple(titles))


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
    return Header(position, matches[position], tuple(cells[position])) if head else Header(0, 0)


def clean_text(cells: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """Without the spaces around it, and missing where it is blank. Text that is clean already is not copied."""
    if isinstance(cells, pa.ChunkedArray):
        return pa.chunked_array(map(clean_text, cells.chunks), cells.type)
    trimmed = pc.utf8_trim(cells, _SPACES)
    if pc.any(blank := pc.equal(trimmed, "")).as_py():
        return pc.if_else(blank, None, trimmed)
    return cells if trimmed.equals(cells) else trimmed


def collect(name: str, source: Iterator[Sequence[str]], expect: Collection[str]) -> Records:
    """The table in these rows, without titles, empty rows, repeated headers and a footer."""
    head = list(islice(source, HEAD_ROWS))
    header = find_header(head, expect)
    if not header.width:
        raise SeqannoError(f"{name} is empty. Save the table with a header row and try again.")
    limits.COLUMNS.check(header.width, name)
    titles = clean_text(pa.array(head[header.position][: limits.COLUMNS.most], pa.large_string())).to_pylist()
    start = header.position + 1 + further_header_rows(head[header.position :])
    frame = text_columns(name, len(titles), chain(head[start:], source), start)
    if (again := reordered_header(frame, titles)) is not None:
        raise SeqannoError(
            f"{name}, row {start + again + 1} repeats the header with its columns in another order. Give the two "
            "exports as separate files, which are stacked by their headers."
        )
    keep, footer = data_rows(frame, titles)
    used = [i for i, title in enumerate(titles) if title or frame[i].notna().any()]
    frame = frame[used].set_axis(unique_headers([titles[i] or f"column {i + 1}" for i in used]), axis=1)
    rows, detected = start + 1 + np.arange(len(frame)), {"header row": str(header.position + 1)}
    if footer is None:
        return Records(frame, rows, detected).only(keep)
    left_out = f"{name} ends with totals or remarks, from row {rows[footer]}. They are left out."
    return Records(frame, rows, detected | {"footer from row": str(rows[footer])}, remarks=(left_out,)).only(keep)


def text_columns(name: str, width: int, body: Iterator[Sequence[str]], above: int) -> pd.DataFrame:
    """Rows as numbered columns of text, within the limits. `above` counts the rows before the first."""
    parts: list[list[pa.Array]] = [[] for _ in range(width)]
    done, size, at_once = above, 0, 20
    while chunk := list(islice(body, at_once)):
        if set(map(len, chunk)) != {width}:
            chunk = [row if len(row) == width else _fit(row, width, name, done + i + 1) for i, row in enumerate(chunk)]
        cells = clean_text(pa.array(list(chain.from_iterable(chunk)), pa.large_string()))
        for column, part in enumerate(parts):
            part.append(cells.take(np.arange(column, len(cells), width)))
        size += cells.nbytes
        done += len(chunk)
        limits.ROWS.check(done - above, name)
        limits.CELLS.check(done * width, name)
        limits.UNPACKED_BYTES.check(size - 8 * done * width, name)
        at_once = min(max(200, _CHUNK_CELLS // width), 1 + _CHUNK_CHARACTERS * len(chunk) // cells.nbytes)
    return pd.DataFrame({i: text_series(part) for i, part in enumerate(parts)}, copy=False)


def text_series(pieces: Iterable[pa.Array]) -> pd.Series:
    return pd.Series(pa.chunked_array(pieces, pa.large_string()), dtype="str")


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
