"""Where a merged cell lies, in any format."""

from collections.abc import Sequence
from typing import NamedTuple

from python_calamine import CalamineSheet, CalamineWorkbook, MergedCellsNotSupported

from seqanno_core.files.limits import Limit
from seqanno_core.files.read.cell_formats import column_letters

MERGES = Limit(1_000_000, "merged cells", "Split the table over several files, which are stacked.")
"""Each takes a few hundred bytes of memory while the file is read."""


class Merge(NamedTuple):
    """Its first and last row and column, counted from 0."""

    top: int
    left: int
    bottom: int
    right: int

    def __str__(self) -> str:
        return f"{column_letters(self.left + 1)}{self.top + 1}:{column_letters(self.right + 1)}{self.bottom + 1}"

    def value_in(self, top_row: Sequence[str]) -> str:
        """What it shows; "" if it is blank."""
        return top_row[self.left].strip() if self.left < len(top_row) else ""


def sheet_with_merges(book: CalamineWorkbook, name: str) -> CalamineSheet:
    """python-calamine finds the merged cells of Excel's formats, and refuses to look for those of ODS."""
    try:
        return book.get_sheet_by_name(name, load_merged_cells=True)
    except MergedCellsNotSupported:
        return book.get_sheet_by_name(name, load_merged_cells=False)


def merges_of(sheet: CalamineSheet) -> list[Merge]:
    """Of a sheet from `sheet_with_merges`."""
    try:
        return [Merge(*first, *last) for first, last in sheet.merged_cell_ranges]
    except MergedCellsNotSupported:
        return []
