"""Tables in a web page, which many systems export under a name that ends in .xls."""

import re
from collections.abc import Iterator
from functools import partial
from html.parser import HTMLParser

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.read.decoded import Decoded
from seqanno_core.files.read.merged_cells import Worksheet
from seqanno_core.files.read.merges import MERGES, Merge
from seqanno_core.files.read.tabs import Tab

_BLOCK = 1 << 16
_SPACES = re.compile(r"[ \t\r\n\f]+")
_SECTIONS = ("thead", "tbody", "tfoot")
_MOST_TABLES = 50
"""Each is found by reading the page again."""


def html_tabs(text: Decoded) -> list[Tab]:
    """The tables with at least two rows, under their numbers. Smaller ones only lay the page out."""
    heights: dict[int, int] = {}
    cells, parser = 0, _Tables(text.name)
    for number, row in _rows(text, parser):
        heights[number] = heights.get(number, 0) + 1
        cells += len(row)
        limits.ROWS.check(heights[number], text.name)
        limits.CELLS.check(cells, text.name)
    numbers = sorted(number for number, height in heights.items() if height > 1)
    if not numbers:
        raise SeqannoError(f"{text.name} is a web page (HTML) without a table. Save the table as CSV or XLSX.")
    if len(numbers) > _MOST_TABLES:
        raise SeqannoError(f"{text.name} is a web page with over {_MOST_TABLES} tables. Save it as CSV or XLSX.")
    return [
        Worksheet(text.name, str(n), "HTML", False, partial(_rows_of, text, n), merges=parser.merges.get(n, []).copy)
        for n in numbers
    ]


def _rows_of(text: Decoded, wanted: int) -> Iterator[list[str]]:
    return (row for number, row in _rows(text, _Tables(text.name)) if number == wanted)


def _rows(text: Decoded, parser: "_Tables") -> Iterator[tuple[int, list[str]]]:
    """Every row, with the number of its table."""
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
    """One table as it is read. As in a workbook, a cell that spans others has its text in the first of them."""

    def __init__(self, number: int) -> None:
        self.number, self.height, self.across = number, 0, 1
        self.row: list[str] | None = None
        self.cell: list[str] | None = None
        self.merges: list[Merge] = []
        self.covered: dict[int, int] = {}
        """Under each column's number, the last row that a cell from above covers."""
        self.earlier_merges = 0
        """How many of the merges belong to sections that have ended."""

    def start_cell(self, across: int, down: int) -> None:
        self.row = self.row or []
        self.end_cell()
        while self.covered.get(len(self.row), -1) >= self.height:
            self.row.append("")
        self.cell, self.across = [], across
        if across > 1 or down > 1:
            merge = Merge(self.height, len(self.row), self.height + down - 1, len(self.row) + across - 1)
            self.merges.append(merge)
            if down > 1:
                self.covered |= dict.fromkeys(range(merge.left, merge.right + 1), merge.bottom)

    def end_cell(self) -> None:
        if self.row is not None and self.cell is not None:
            text = re.sub(r" *\n *", "\n", re.sub("  +", " ", "".join(self.cell)))
            self.row += [text, *[""] * (self.across - 1)]
            self.cell = None

    def end_section(self) -> None:
        """No cell reaches beyond the head, body or foot in which it starts."""
        for place in range(self.earlier_merges, len(self.merges)):
            self.merges[place] = self.merges[place]._replace(bottom=min(self.merges[place].bottom, self.height - 1))
        self.covered, self.earlier_merges = {}, len(self.merges)


class _Tables(HTMLParser):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.name, self.count, self.cell_length, self.merge_count = name, 0, 0, 0
        self.merges: dict[int, list[Merge]] = {}
        """Under the number of each table that has ended, if it has any."""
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
        elif self.open and tag in _SECTIONS:
            self._end_section()
        elif tag in ("br", "p", "div", "li"):
            self._write("\n")

    def handle_endtag(self, tag: str) -> None:
        if self.open and tag in ("td", "th"):
            self.open[-1].end_cell()
        elif self.open and tag == "tr":
            self._end_row()
        elif self.open and tag in _SECTIONS:
            self._end_section()
        elif self.open and tag == "table":
            self._end_section()
            if (grid := self.open.pop()).merges:
                self.merges[grid.number] = grid.merges

    def handle_data(self, data: str) -> None:
        if self.cdata_elem is None:  # not a script or a style
            self._write(_SPACES.sub(" ", data))

    def _start_cell(self, grid: _Grid, attributes: dict[str, str | None]) -> None:
        across, down = _span(attributes.get("colspan")) or 1, _span(attributes.get("rowspan"))
        limits.COLUMNS.check(across, self.name)
        grid.start_cell(across, down or limits.ROWS.most)  # 0 stands for all the rows that follow
        self.cell_length = 0
        self.merge_count += (across, down) != (1, 1)
        limits.COLUMNS.check(len(grid.row or []) + across, self.name)
        MERGES.check(self.merge_count, self.name)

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
            grid.height += 1
        grid.row = None

    def _end_section(self) -> None:
        self._end_row()
        self.open[-1].end_section()


def _span(text: str | None) -> int:
    digits = re.match(r"\s*([0-9]{1,7})", text or "")
    return int(digits[1]) if digits else 1
