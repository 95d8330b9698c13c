"""The copy of a table that scoring writes: the marks that say who scored, and the guards against formulas."""

import re
from dataclasses import replace

import pandas as pd

from seqanno_core.files.read.records import Records

MARK = re.compile(r"model (?P<model>.+); prompt (?P<fingerprint>[0-9a-f]{12}); (?P<date>\d{4}-\d\d-\d\d)")
ORIGIN_SUFFIX = "source"
_FORMULA_START = r"'*\s*[=+\-@]"


def mark(model: str, fingerprint: str) -> str:
    """The start of the mark that stands beside each score. The date completes it."""
    return f"model {model}; prompt {fingerprint}; "


def holds_marks(cells: pd.Series) -> bool:
    """Whether a column's first filled cell is a mark of who scored."""
    first = cells.first_valid_index()
    return first is not None and bool(MARK.fullmatch(str(cells[first])))


def with_guards(cells: pd.Series) -> pd.Series:
    """With an apostrophe before whatever a spreadsheet would run, and before what looks guarded already."""
    risky = cells.str.match(_FORMULA_START) & ~cells.str.fullmatch(r"-\d+([.,]\d+)*")
    return cells.mask(risky, "'" + cells)


def without_guards(records: Records) -> Records:
    """Take the guards off a scored copy, so that it reads exactly as its original did.

    Otherwise an amendment would take its notes for changed.
    """
    frame = records.frame
    if not any(f"_{ORIGIN_SUFFIX}" in header and holds_marks(frame[header]) for header in frame.columns):
        return records
    plain = pd.DataFrame({header: _unguarded(cells) for header, cells in frame.items()}, copy=False)
    return replace(records, frame=plain.set_axis(_unguarded(pd.Series(frame.columns, dtype="str")).tolist(), axis=1))


def _unguarded(cells: pd.Series) -> pd.Series:
    return cells.str.replace(f"^'({_FORMULA_START})", r"\1", regex=True) if cells.dtype == "str" else cells
