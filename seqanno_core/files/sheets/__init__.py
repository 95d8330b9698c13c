"""Annotation sheets, going out and coming back."""

from seqanno_core.files.sheets.sheet_format import Returned, guarded, read_sheet, write_sheet

__all__ = ["Returned", "guarded", "read_sheet", "write_sheet"]
