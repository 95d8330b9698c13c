"""XLSX workbooks. They are measured before they are opened, since a small file can unpack into a huge one."""

import datetime
import io
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from xml.etree.ElementTree import ParseError

import numpy as np
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.cells.spelling import fold, listed, number_text
from seqanno_core.files.read.cell_formats import Cell, Formatted, blocks, column_number, inspect_formats
from seqanno_core.files.read.records import HEAD_ROWS, Header, Records, collect, find_header
from seqanno_core.files.read.typed_dates import impossible_date

_FILLED_CELL = re.compile(rb"""[<:]c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
_SHARED_TEXT = re.compile(rb"[<:]si[\s>/].*?(?=<(?:\w+:)?si[\s>/]|\Z)", re.DOTALL)
_SHARED_USE = re.compile(rb"""\bt=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d{1,9})<""")
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


@dataclass(frozen=True)
class Tab:
    """A worksheet, which is unpacked when it is first asked about."""

    file: str
    title: str
    hidden: bool
    book: CalamineWorkbook = field(repr=False)
    formatted: Formatted = field(repr=False)

    @property
    def place(self) -> str:
        return f'{self.file}, tab "{self.title}"'

    def rows(self) -> Iterator[list[str]]:
        with _refusing_damage(self.place):
            for row in self._sheet.iter_rows() if self._sheet.start else ():
                yield [cell if isinstance(cell, str) else _text(cell) for cell in row]

    def texts(self) -> Iterator[str]:
        """The cells that are not blank."""
        return (cell for row in self.rows() for cell in row if cell.strip())

    def header(self, expect: Collection[str]) -> Header:
        return find_header(list(islice(self.rows(), HEAD_ROWS)), expect)

    def records(self, name: str, expect: Collection[str]) -> Records:
        """The tab's table, which messages call `name`."""
        records = collect(name, self.rows(), expect)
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

    @cached_property
    def _sheet(self) -> CalamineSheet:
        return self.book.get_sheet_by_name(self.title)

    def _by_header(self, cells: list[Cell], header_row: int) -> dict[str, list[Cell]]:
        titles = next(islice(self.rows(), header_row - 1, None))
        skipped = self._sheet.start[1] if self._sheet.start else 0  # rows start at the first column that is used
        headers = {skipped + i: title.strip() or f"column {i}" for i, title in enumerate(titles, 1)}
        grouped = defaultdict(list)
        for cell in cells:
            if cell.row > header_row and cell.column in headers:
                grouped[headers[cell.column]].append(cell)
        return grouped


def open_tabs(name: str, content: bytes) -> list[Tab]:
    with _refusing_damage(name):
        _measure(name, content)
        content, formatted = inspect_formats(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return [
            Tab(name, tab.name, tab.visible != SheetVisibleEnum.Visible, book, formatted.get(tab.name, Formatted()))
            for tab in book.sheets_metadata
            if tab.typ == SheetTypeEnum.WorkSheet
        ]


def choose_tab(name: str, tabs: list[Tab], sheet: str | None, expect: Collection[str]) -> Tab:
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


def has_attachments(content: bytes) -> bool:
    """Whether a workbook holds more than cells: notes on cells, text boxes, pictures, charts or macros."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        drawings = [archive.read(name) for name in names if re.search(r"drawings/[^/]*\.xml$", name)]
        drawn = any(b"Anchor" in drawing for drawing in drawings)  # some programs write an empty drawing
        return drawn or any(re.search("comment|media/|embeddings/|vbaproject", name.lower()) for name in names)


@contextmanager
def _refusing_damage(place: str) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, CalamineError, ParseError, EOFError, NotImplementedError, RuntimeError):
        raise SeqannoError(f"{place} is damaged or is not an XLSX workbook. Save it again as XLSX or CSV.") from None
    except BaseException as error:
        # A panic in python-calamine is not an Exception, and its class cannot be imported.
        if not isinstance(error, OverflowError) and type(error).__name__ != "PanicException":
            raise
        raise SeqannoError(
            f"{place} has a cell that cannot be read, such as a date far out of range. "
            "Correct the cells that show as ####, or save the tab as CSV."
        ) from None


def _text(cell: object) -> str:
    if isinstance(cell, float):
        text = number_text(cell)
        return text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text  # 1.2340 cannot be taken for 1,234
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ", "seconds")
    return str(cell)


def _measure(name: str, content: bytes) -> None:
    """Refuse what would not fit in memory: the unpacked parts, the rectangle around the cells, and repeated text."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        limits.UNPACKED_BYTES.check(sum(part.file_size for part in parts), name)
        if not any(part.filename.lower().endswith("workbook.xml") for part in parts):
            raise SeqannoError(f"{name} is not an XLSX workbook. Unzip it, or save it as XLSX or CSV.")
        shared = [part for part in parts if part.filename.lower().endswith("sharedstrings.xml")]
        lengths = [len(text) for part in shared for text in _SHARED_TEXT.findall(archive.read(part))]
        for part in parts:
            height = width = text = 0
            for block in blocks(archive, part):
                if cells := _FILLED_CELL.findall(block):
                    letters, numbers = zip(*cells, strict=True)
                    width = max(width, *map(column_number, set(letters)))
                    height = max(height, *(int(number[:12]) for number in set(numbers)))
                text += sum(lengths[i] for i in map(int, _SHARED_USE.findall(block)) if i < len(lengths))
                limits.WORKBOOK_CELLS.check(height * width, name)
                limits.UNPACKED_BYTES.check(text, name)
