"""XLSX workbooks. They are measured before they are opened, since a small file can unpack into a huge one."""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import islice

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.records import HEAD_ROWS, Records, collect, find_header
from seqanno_core.files.words import fold, listed, number_text

_FILLED_CELL = re.compile(rb"""[<:]c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
_SHARED_TEXT = re.compile(rb"[<:]si[\s>/].*?(?=<(?:\w+:)?si[\s>/]|\Z)", re.DOTALL)
_SHARED_USE = re.compile(rb"""\bt=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d{1,9})<""")
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def read_workbook(name: str, content: bytes, sheet: str | None, expect: Collection[str]) -> Records:
    """The chosen tab; else the visible one with most of the expected columns; else the first that holds a table."""
    try:
        _measure(name, content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        tab = _choose(name, book, sheet, expect)
        records = collect(name, _rows(tab), expect)
    except (zipfile.BadZipFile, zlib.error, CalamineError, EOFError, NotImplementedError, RuntimeError):
        raise SeqannoError(f"{name} is damaged or is not an XLSX workbook. Save it again as XLSX or CSV.") from None
    return replace(records, detected={"sheet": tab.name, **records.detected})


def _choose(name: str, book: CalamineWorkbook, sheet: str | None, expect: Collection[str]) -> CalamineSheet:
    if sheet is not None:
        for title in book.sheet_names:
            if fold(title) == fold(sheet):
                return book.get_sheet_by_name(title)
        raise SeqannoError(f'{name} has no tab "{sheet}". Choose one of {listed(book.sheet_names)}.')
    best, best_fit = None, (-1, False)
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
            tab = book.get_sheet_by_name(about.name)
            header = find_header(list(islice(_rows(tab), HEAD_ROWS)), expect)
            if (fit := (header.matches, header.width > 2)) > best_fit:
                best, best_fit = tab, fit
            if best_fit >= (len(expect), True):
                break
    if best is None:
        raise SeqannoError(f"{name} has no visible worksheet. Unhide the tab that holds the table.")
    return best


def _rows(tab: CalamineSheet) -> Iterator[list[str]]:
    for row in tab.iter_rows() if tab.start else ():
        yield [cell if isinstance(cell, str) else _text(cell) for cell in row]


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
            for block in _blocks(archive, part):
                if cells := _FILLED_CELL.findall(block):
                    letters, numbers = zip(*cells, strict=True)
                    width = max(width, *map(_column_number, set(letters)))
                    height = max(height, *(int(number[:12]) for number in set(numbers)))
                text += sum(lengths[i] for i in map(int, _SHARED_USE.findall(block)) if i < len(lengths))
                limits.WORKBOOK_CELLS.check(height * width, name)
                limits.UNPACKED_BYTES.check(text, name)


def _blocks(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    """A part in pieces that end between rows."""
    rest = b""
    with archive.open(part) as stream:
        while block := stream.read(1 << 22):
            whole, _, rest = (rest[-(1 << 22) :] + block).rpartition(b"row>")
            yield whole
    yield rest


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters.upper()[:6][::-1]))
