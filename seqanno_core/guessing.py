"""Public: reading files before there is a study, guessing a spec for a form to start from, and the import review."""

from seqanno_core.files.findings import Finding, Remedy, Review, ReviewError
from seqanno_core.files.layouts.import_files import ImportFiles, read_files
from seqanno_core.files.layouts.panel import Names, find_levels, panel_of, with_any_policy
from seqanno_core.files.layouts.spec_guess import column_choices, guess_spec
from seqanno_core.files.layouts.spec_headers import expected_headers
from seqanno_core.files.read.table import DETECT, Table, read_table

__all__ = [
    "DETECT",
    "Finding",
    "ImportFiles",
    "Names",
    "Remedy",
    "Review",
    "ReviewError",
    "Table",
    "column_choices",
    "expected_headers",
    "find_levels",
    "guess_spec",
    "panel_of",
    "read_files",
    "read_table",
    "with_any_policy",
]
