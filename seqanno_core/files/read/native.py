"""The helper process that reads XLS, XLSB, ODS, SPSS, Stata and SAS files: bytes in, JSON Lines out.

These formats cannot be measured beforehand, and their libraries are compiled code. Here, a damaged or hostile file can
exhaust or crash only a process of its own. An object starts a table, and each list after it is a row.
"""

import io
import json
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.read.plain_values import cell_text, sheet_rows

STATISTICS = {"SPSS": "read_sav", "Stata": "read_dta", "SAS": "read_sas7bdat", "SAS transport": "read_xport"}
_LEAST_MEMORY = 600_000_000
"""The bytes of memory that reading any file may take."""
_MEMORY_A_BYTE = 60
"""How many more it may take for each byte of the file."""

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
            sheet = book.get_sheet_by_name(about.name)
            limits.WORKBOOK_CELLS.check((sheet.total_height + 1) * (sheet.total_width + 1), name)
            yield {"title": about.name, "hidden": about.visible != SheetVisibleEnum.Visible}
            yield from sheet_rows(sheet)


def _statistics(kind: str, name: str, content: bytes) -> Iterator[_Line]:
    import pyreadstat

    _cap_memory(len(content))
    read = getattr(pyreadstat, STATISTICS[kind])
    _, about = read(io.BytesIO(content), metadataonly=True, output_format="dict")
    limits.check_shape(name, about.number_rows or 0, about.number_columns)
    columns, about = read(io.BytesIO(content), output_format="dict")
    labels = {
        header: [(cell_text(code), label) for code, label in sorted(named.items(), key=lambda pair: _rank(pair[0]))]
        for header, named in about.variable_value_labels.items()
    }
    yield {"title": "", "headers": list(columns), "labels": labels}
    for row in zip(*columns.values(), strict=True):
        yield list(map(cell_text, row))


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
