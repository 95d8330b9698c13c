"""XLSX workbooks. They are measured before they are opened, since a small file can unpack into a huge one."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.read.cell_formats import Formatted, column_number, inspect_formats, read_blocks
from seqanno_core.files.read.merged_cells import Worksheet
from seqanno_core.files.read.merges import MERGES, Merge, merges_of, sheet_with_merges
from seqanno_core.files.read.plain_values import sheet_rows
from seqanno_core.files.read.tabs import Tab

_FILLED_CELL = re.compile(rb"""[<:]c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
_MERGE = re.compile(rb"mergeCell\s")
_SHARED_TEXT = re.compile(rb"[<:]si[\s>/].*?(?=<(?:\w+:)?si[\s>/]|\Z)", re.DOTALL)
_SHARED_USE = re.compile(rb"""\bt=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d{1,9})<""")


def open_tabs(name: str, content: bytes) -> list[Tab]:
    """The worksheets of an XLSX workbook. Each is parsed only when its rows are first asked for."""
    with _refusing_damage(name):
        _measure(name, content)
        content, formatted = inspect_formats(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    tabs: list[Tab] = []
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = cache(partial(sheet_with_merges, book, about.name))
            place = f'{name}, tab "{about.name}"'
            rows = partial(_rows, place, sheet)
            hidden = about.visible != SheetVisibleEnum.Visible
            formats, merges = formatted.get(about.name, Formatted()), partial(_merges, place, sheet)
            tabs.append(Worksheet(name, about.name, "XLSX", hidden, rows, formats, merges))
    return tabs


def _rows(place: str, sheet: Callable[[], CalamineSheet]) -> Iterator[list[str]]:
    with _refusing_damage(place):
        yield from sheet_rows(sheet())


def _merges(place: str, sheet: Callable[[], CalamineSheet]) -> list[Merge]:
    with _refusing_damage(place):
        return merges_of(sheet())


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


def _count_merges(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> int:
    """They follow the last row, where `read_blocks` keeps only the end. One that two blocks share is missed."""
    with archive.open(part) as stream:
        return sum(len(_MERGE.findall(block)) for block in iter(partial(stream.read, 1 << 22), b""))


def _measure(name: str, content: bytes) -> None:
    """Refuse what would not fit in memory: the unpacked parts, the cells' rectangle, repeated text and merges."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        limits.UNPACKED_BYTES.check(sum(part.file_size for part in parts), name)
        shared = [part for part in parts if part.filename.lower().endswith("sharedstrings.xml")]
        lengths = [len(text) for part in shared for text in _SHARED_TEXT.findall(archive.read(part))]
        MERGES.check(sum(_count_merges(archive, part) for part in parts), name)
        for part in parts:
            height = width = text = 0
            for block in read_blocks(archive, part):
                if cells := _FILLED_CELL.findall(block):
                    letters, numbers = zip(*cells, strict=True)
                    width = max(width, *map(column_number, set(letters)))
                    height = max(height, *(int(number[:12]) for number in set(numbers)))
                text += sum(lengths[i] for i in map(int, _SHARED_USE.findall(block)) if i < len(lengths))
                limits.WORKBOOK_CELLS.check(height * width, name)
                limits.UNPACKED_BYTES.check(text, name)
