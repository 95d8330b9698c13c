"""Public: reading files before there is a study, guessing and trying out a spec, and the import review."""

from seqanno_core.checks.coding_guide import GUIDE_QUESTION, is_unanswered
from seqanno_core.files.findings import Finding, Review, ReviewError
from seqanno_core.files.layouts.declaring import expected_headers
from seqanno_core.files.layouts.import_files import ImportFiles, read_files
from seqanno_core.files.layouts.joining import find_joins, joins_in
from seqanno_core.files.layouts.panel import Names, Panel, find_levels, panel_of, with_any_policy
from seqanno_core.files.layouts.spec_guess import column_choices, guess_spec
from seqanno_core.files.read.table import DETECT, Table, read_table
from seqanno_core.files.rules import saved_rules, usual_columns
from seqanno_core.messages import Remedy
from seqanno_core.study.setup.answers import Carried, carried_over, lacking_levels, merged, same_setting
from seqanno_core.study.setup.trying_out import (
    Alternative,
    Outlook,
    hindsight_queries,
    nearer_questions,
    timelines,
    try_out,
)
from seqanno_core.study.steps.late_changes import late_sentences

__all__ = [
    "DETECT",
    "GUIDE_QUESTION",
    "Alternative",
    "Carried",
    "Finding",
    "ImportFiles",
    "Names",
    "Outlook",
    "Panel",
    "Remedy",
    "Review",
    "ReviewError",
    "Table",
    "carried_over",
    "column_choices",
    "expected_headers",
    "find_joins",
    "find_levels",
    "guess_spec",
    "hindsight_queries",
    "is_unanswered",
    "joins_in",
    "lacking_levels",
    "late_sentences",
    "merged",
    "nearer_questions",
    "panel_of",
    "read_files",
    "read_table",
    "same_setting",
    "saved_rules",
    "timelines",
    "try_out",
    "usual_columns",
    "with_any_policy",
]
