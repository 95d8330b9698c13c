"""Typed values as the text that a CSV file would hold. This needs no heavy library, so a helper process starts fast."""

import datetime
import re
from collections.abc import Iterator

from python_calamine import CalamineSheet

from seqanno_core.files.cells.spelling import number_text

_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def cell_text(cell: object) -> str:
    """A typed value as text; "" for None and NaN."""
    if isinstance(cell, str):
        return cell
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, float):
        text = number_text(cell)
        return text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text  # 1.2340 cannot be taken for 1,234
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ", "seconds")
    return str(cell)


def sheet_rows(sheet: CalamineSheet) -> Iterator[list[str]]:
    """From cell A1. python-calamine's own rows start at the first column that is used."""
    if sheet.start:
        margin = [""] * sheet.start[1]
        for row in sheet.iter_rows():
            yield margin + [cell if isinstance(cell, str) else cell_text(cell) for cell in row]
