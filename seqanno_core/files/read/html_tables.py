"""Tables in a web page, which many systems export under a name that ends in .xls."""

import re
from collections.abc import Iterator
from functools import partial
from html.parser import HTMLParser

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.read.decoded import Decoded
from seqanno_core.files.read.tabs import Tab

_BLOCK = 1 << 16
_SPACES = re.compile(r"[ \t\r\n\f]+")
_MOST_TABLES = 50
"""Each is found by reading the page again."""


def html_tabs(text: Decoded) -> list[Tab]:
    """The tables with at least two rows, under their numbers. Smaller ones only lay the page out."""
    heights: dict[int, int] = {}
    cells = 0
    for number, row in _rows(text):
        heights[number] = heights.get(number, 0) + 1
        cells += len(row)
        limits.ROWS.check(heights[number], text.name)
        limits.CELLS.check(cells, text.name)
    numbers = sorted(number for number, height in heights.items() if height > 1)
    if not numbers:
        raise SeqannoError(f"{text.name} is a web page (HTML) without a table. Save the table as CSV or XLSX.")
    if len(numbers) > _MOST_TABLES:
        raise SeqannoError(f"{text.name} is a web page with over {_MOST_TABLES} tables. Save it as CSV or XLSX.")
    return [Tab(text.name, str(number), "HTML", False, partial(_rows_of, text, number)) for number in numbers]


def _rows_of(text: Decoded, wanted: int) -> Iterator[list[str]]:
    return (row for number, row in _rows(text) if number == wanted)


def _rows(text: Decoded) -> Iterator[tuple[int, list[str]]]:
    """Every row, with the number of its table."""
    parser = _Tables(text.name)
    with text.opened() as stream:
        while block := stream.read(_BLOCK):
            try:
                parser.feed(block)
            except SeqannoError:
                raise
            except (AssertionError, ValueError):  # how the parser rejects a malformed declaration or entity
                raise SeqannoError(f"{text.name} is a damaged web page (HTML). Save it as CSV or XLSX.") from None
            limits.LINE_LENGTH.check(len(parser.rawdata), text.name)
            yield from parser.done
            parser.done.clear()
    if parser.open:
        raise SeqannoError(f"{text.name} is a web page (HTML) that ends inside a table. Export it again.")


class _Grid:
    """One table as it is read. A cell that spans rows is repeated down them, and one that spans columns is not."""

    def __init__(self, number: int) -> None:
        self.number = number
        self.row: list[str] | None = None
        self.cell: list[str] | None = None
        self.across = self.down = 1
        self.hanging: dict[int, tuple[str, int]] = {}

    def end_cell(self) -> None:
        if self.row is None:
            return
        if self.cell is not None:
            text = re.sub(r" *\n *", "\n", re.sub("  +", " ", "".join(self.cell)))
            if self.down > 1:
                self.hanging[len(self.row)] = text, self.down - 1
            self.row += [text, *[""] * (self.across - 1)]
            self.cell = None
        while len(self.row) in self.hanging:
            text, left = self.hanging.pop(len(self.row))
            if left > 1:
                self.hanging[len(self.row)] = text, left - 1
            self.row.append(text)


class _Tables(HTMLParser):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.name, self.count, self.cell_length = name, 0, 0
        self.open: list[_Grid] = []
        self.done: list[tuple[int, list[str]]] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.count += 1
            self.open.append(_Grid(self.count))
            limits.NESTING.check(len(self.open), self.name)
        elif self.open and tag == "tr":
            self._end_row()
            self.open[-1].row = []
        elif self.open and tag in ("td", "th"):
            self._start_cell(self.open[-1], dict(attrs))
        elif tag in ("br", "p", "div", "li"):
            self._write("\n")

    def handle_endtag(self, tag: str) -> None:
        if self.open and tag in ("td", "th"):
            self.open[-1].end_cell()
        elif self.open and tag in ("tr", "table"):
            self._end_row()
            if tag == "table":
                self.open.pop()

    def handle_data(self, data: str) -> None:
        if self.cdata_elem is None:  # not a script or a style
            self._write(_SPACES.sub(" ", data))

    def _start_cell(self, grid: _Grid, attributes: dict[str, str | None]) -> None:
        grid.row = grid.row or []
        grid.end_cell()
        grid.cell, grid.across, grid.down = [], _span(attributes.get("colspan")), _span(attributes.get("rowspan"))
        self.cell_length = 0
        limits.COLUMNS.check(len(grid.row) + grid.across, self.name)

    def _write(self, text: str) -> None:
        if self.open and (cell := self.open[-1].cell) is not None:
            cell.append(text)
            self.cell_length += len(text)
            limits.LINE_LENGTH.check(self.cell_length, self.name)

    def _end_row(self) -> None:
        grid = self.open[-1]
        grid.end_cell()
        if grid.row is not None:
            self.done.append((grid.number, grid.row))
        grid.row = None


def _span(text: str | None) -> int:
    return max(int(text), 1) if text and re.fullmatch("[0-9]{1,7}", text) else 1
