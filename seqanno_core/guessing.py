"""Public: reading a table before there is a study, and guessing its spec for a form to start from."""

from seqanno_core.files.layouts.panel import Names, expected_headers, find_levels
from seqanno_core.files.layouts.spec_guess import column_choices, guess_spec
from seqanno_core.files.read.table import DETECT, Table, read_table

__all__ = ["DETECT", "Names", "Table", "column_choices", "expected_headers", "find_levels", "guess_spec", "read_table"]
