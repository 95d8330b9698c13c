"""The tables in one file: a workbook's tabs, an archive's files, a web page's tables, or the only one."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import TypeVar

import numpy as np

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.spelling import fold, header_key, listed
from seqanno_core.files.read.cell_formats import Cell, Formatted
from seqanno_core.files.read.export_headers import is_bookkeeping
from seqanno_core.files.read.records import HEAD_ROWS, Header, Records, collect_records, find_header
from seqanno_core.files.read.typed_dates import impossible_date

_SHARED_HEADERS = 0.75
"""A tab continues a table if it has this share of the table's headers."""

_AnyPart = TypeVar("_AnyPart", bound="Part")


@dataclass(frozen=True, eq=False)
class Part(ABC):
    """One of a file's tables."""

    file: str
    title: str
    kind: str
    hidden: bool

    @property
    @abstractmethod
    def called(self) -> str:
        """Among the others of its file."""

    @property
    def place(self) -> str:
        return f"{self.file}, {self.called}"

    @abstractmethod
    def header(self, expect: Collection[str]) -> Header: ...

    @abstractmethod
    def records(self, name: str, expect: Collection[str]) -> Records:
        """Its table, which messages call `name`."""


@dataclass(frozen=True, eq=False)
class SingleTable(Part):
    """A file that is one table."""

    table: Records = field(repr=False)

    @property
    def called(self) -> str:
        return self.title

    @property
    def place(self) -> str:
        return self.file

    def header(self, expect: Collection[str]) -> Header:
        return Header.of(list(self.table.frame.columns), expect)

    def records(self, name: str, expect: Collection[str]) -> Records:
        return self.table


@dataclass(frozen=True, eq=False)
class Tab(Part):
    """A grid of cells with a table somewhere in it, which is read when it is first asked about."""

    rows: Callable[[], Iterator[list[str]]] = field(repr=False)
    """From the first row and the first column."""
    formatted: Formatted = field(default_factory=Formatted, repr=False)

    @property
    def called(self) -> str:
        return f"table {self.title}" if self.kind == "HTML" else f'tab "{self.title}"'

    def texts(self) -> Iterator[str]:
        """The cells that are not blank."""
        return (cell for row in self.rows() for cell in row if cell.strip())

    def header(self, expect: Collection[str]) -> Header:
        return find_header(list(islice(self.rows(), HEAD_ROWS)), expect)

    def records(self, name: str, expect: Collection[str]) -> Records:
        records = collect_records(name, self.rows(), expect)
        header_row = int(records.detected["header row"])
        unreadable = {
            header: impossible_date(f'{self.place}, cell {cells[0]} (row {cells[0].row}, column "{header}")')
            for header, cells in self._by_header(self.formatted.impossible_dates, header_row).items()
        }
        percent_rows = {
            header: np.array([cell.row for cell in cells])
            for header, cells in self._by_header(self.formatted.percents, header_row).items()
        }
        detected = {"sheet": self.title, **records.detected}
        return replace(records, detected=detected, unreadable=unreadable, percent_rows=percent_rows)

    def _by_header(self, cells: list[Cell], header_row: int) -> dict[str, list[Cell]]:
        titles = next(islice(self.rows(), header_row - 1, None)) if cells else []
        headers = {i: title.strip() or f"column {i}" for i, title in enumerate(titles, 1)}
        grouped = defaultdict(list)
        for cell in cells:
            if cell.row > header_row and cell.column in headers:
                grouped[headers[cell.column]].append(cell)
        return grouped


def choose_tab(name: str, tabs: Sequence[_AnyPart], sheet: str | None, expect: Collection[str]) -> _AnyPart:
    """The tab named `sheet`; else the visible one with most of the expected columns; else the first with a table."""
    if sheet is not None:
        for tab in tabs:
            if fold(tab.title) == fold(sheet):
                return tab
        raise SeqannoError(f'{name} has no tab "{sheet}". Choose one of {listed(tab.title for tab in tabs)}.')
    best, best_fit = None, (-1, False)
    for tab in tabs:
        if not tab.hidden:
            header = tab.header(expect)
            if (fit := (header.matches, header.width > 2)) > best_fit:
                best, best_fit = tab, fit
            if best_fit >= (len(expect), True):
                break
    if best is None:
        raise SeqannoError(f"{name} has no visible worksheet. Unhide the tab that holds the table.")
    return best


def same_table(part: Part, titles: Collection[str], expect: Collection[str]) -> bool:
    """Whether a part holds more rows of the table with these titles: it has most of them, or of the expected ones."""
    ours = {header_key(title) for title in titles if not is_bookkeeping(title)} or set(map(header_key, titles))
    theirs = set(map(header_key, part.header(expect).titles))
    ours = ours & set(map(header_key, expect)) or ours
    return len(ours & theirs) >= max(_SHARED_HEADERS * len(ours), min(len(ours), 2))
