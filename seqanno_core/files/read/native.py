"""The helper process that reads XLS, XLSB, ODS, SPSS, Stata and SAS files: bytes in, JSON Lines out.

These formats cannot be measured beforehand, and their libraries are compiled code. Here, a damaged or hostile file can
exhaust or crash only a process of its own. An object starts a table, and each list after it is a row.
"""

import io
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.read.merges import MERGES, merges_of, sheet_with_merges
from seqanno_core.files.read.plain_values import cell_text, sheet_rows
from seqanno_core.files.read.statistics_dates import Writer, date_writer

STATISTICS = {"SPSS": "read_sav", "Stata": "read_dta", "SAS": "read_sas7bdat", "SAS transport": "read_xport"}
BYTE_FOR_BYTE = "ISO-8859-1"
"""The encoding that turns each byte into one character. Texts of the statistics formats are passed on in it."""
_LEAST_MEMORY = 600_000_000
"""The bytes of memory that reading any file may take."""
_MEMORY_A_BYTE = 60
"""How many more it may take for each byte of the file."""
_LONG_TEXT_WIDTH = 0
"""The width that pyreadstat gives Stata's strL, which it decodes as UTF-8 whatever it is told."""

_Line = dict[str, Any] | list[str]


def main(kind: str, name: str) -> None:
    """Read the file from standard input, and write its tables or a refusal to standard output."""
    content, size = sys.stdin.buffer.read(), 0
    try:
        for line in _statistics(kind, name, content) if kind in STATISTICS else _workbook(name, content):
            size += sys.stdout.buffer.write(json.dumps(line, ensure_ascii=False).encode(errors="replace") + b"\n")
            limits.UNPACKED_BYTES.check(size, name)
    except SeqannoError as refusal:
        sys.stdout.buffer.write(json.dumps({"refusal": str(refusal)}).encode() + b"\n")


def _workbook(name: str, content: bytes) -> Iterator[_Line]:
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    _cap_memory(len(content))
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except PasswordError:
        raise SeqannoError(f"{name} is a workbook with a password. Save it as XLSX or CSV, without one.") from None
    limits.PARTS.check(len(book.sheets_metadata), name)
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = sheet_with_merges(book, about.name)
            limits.WORKBOOK_CELLS.check((sheet.total_height + 1) * (sheet.total_width + 1), name)
            MERGES.check(len(merges := merges_of(sheet)), name)
            yield {"title": about.name, "hidden": about.visible != SheetVisibleEnum.Visible, "merges": merges}
            yield from sheet_rows(sheet)


def _statistics(kind: str, name: str, content: bytes) -> Iterator[_Line]:
    import pyreadstat

    _cap_memory(len(content))
    read = getattr(pyreadstat, STATISTICS[kind])
    read = partial(read, output_format="dict", disable_datetime_conversion=True)
    _, about = read(io.BytesIO(content), metadataonly=True, encoding=BYTE_FOR_BYTE)
    limits.check_shape(name, about.number_rows or 0, about.number_columns)
    try:
        columns, about = read(io.BytesIO(content), encoding=BYTE_FOR_BYTE)
    except UnicodeDecodeError:
        raise SeqannoError(
            f"{name} has long texts (strL) that are not UTF-8. Convert it with Stata's unicode translate, or export "
            "it as CSV."
        ) from None
    labels, impossible = {}, {}
    for header, cells in columns.items():
        write = date_writer(kind, about.original_variable_types.get(header))
        if write:
            columns[header] = [_as_date(write, cell) for cell in cells]
            if None in columns[header]:
                impossible[header] = columns[header].index(None)
        elif kind == "Stata" and about.variable_storage_width[header] == _LONG_TEXT_WIDTH:
            columns[header] = [cell.encode().decode(BYTE_FOR_BYTE) if isinstance(cell, str) else cell for cell in cells]
        if named := about.variable_value_labels.get(header):
            texts = {code: (write and _as_date(write, code)) or cell_text(code) for code in named}
            labels[header] = [(texts[code], named[code]) for code in sorted(named, key=_rank)]
    stated = _stated_encoding(read, content)
    yield {"title": "", "headers": list(columns), "labels": labels, "impossible": impossible, "encoding": stated}
    for row in zip(*columns.values(), strict=True):
        yield list(map(cell_text, row))


def _as_date(write: Writer, cell: float | str | None) -> str | None:
    """None for a date that no calendar holds."""
    if cell is None or isinstance(cell, str) or cell != cell:
        return cell_text(cell)
    try:
        return write(float(cell))
    except (OverflowError, ValueError):
        return None


def _stated_encoding(read: Callable[..., Any], content: bytes) -> str | None:
    """None if the file states none, or one that its own names and labels do not fit."""
    import pyreadstat

    try:
        return read(io.BytesIO(content), metadataonly=True)[1].file_encoding
    except (pyreadstat.ReadstatError, UnicodeDecodeError):
        return None


def _rank(code: float | str) -> tuple[bool, float | str]:
    return isinstance(code, str), code


def _cap_memory(size: int) -> None:
    """Only Linux says how much is in use and enforces a cap."""
    with suppress(ImportError, OSError, ValueError):
        import resource

        in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        allowed = min(_LEAST_MEMORY + _MEMORY_A_BYTE * size, 8 * limits.UNPACKED_BYTES.most)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a dump would hold the notes
        resource.setrlimit(resource.RLIMIT_AS, (in_use + allowed, in_use + allowed))


if __name__ == "__main__":
    main(*sys.argv[1:])
