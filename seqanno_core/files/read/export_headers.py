"""The headers by which data-collection tools say whose child a row is, and when it was recorded.

This is all that the joins know of any one tool.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

from seqanno_core.files.cells.spelling import header_key


class ParentKey(NamedTuple):
    """How a repeat group's row names its parent's. Both are patterns, in which underscores count."""

    in_child: str
    in_parent: str


PARENT_KEYS = (
    ParentKey("_parent_index", "_index"),  # Kobo and Ona
    ParentKey("PARENT_KEY", "KEY"),  # ODK Central, ODK Briefcase and SurveyCTO
    ParentKey("__Submissions(-.+)?-id", "__id"),  # ODK Central's OData feed
    ParentKey("_submission__uuid", "_uuid"),  # Kobo, with the row numbers deleted
    ParentKey("_submission__id", "_id"),
)
PARENT_TABLE = "_parent_table_name"
SUBMISSION = "(_submission_)?_id"
"""The form that a row was sent with, which a child and its parent must share."""
ROW_NUMBER = "(_parent)?_index"
"""These keys start again from 1 in every tab and every export."""
_BOOKKEEPING = "|".join([*(name for pair in PARENT_KEYS for name in pair), PARENT_TABLE, "_submission_.+", "SET-OF-.+"])

# The rest are compared as `header_key` spells them. REDCap has a raw and a labelled form of each.

EVENT = ("redcapeventname", "eventname")
INSTRUMENT = ("redcaprepeatinstrument", "repeatinstrument")
INSTANCE = ("redcaprepeatinstance", "repeatinstance")
ARM = re.compile(r"_arm_\d+(?=[a-z]?$)|\s*\(arm \d+(:.*)?\)$", re.IGNORECASE)
"""The end of an event's name: visit_1_arm_2, or Visit 1 (Arm 2: Calls)."""

EPISODE = ("enrollmentid",)
"""HMIS: one of a person's stays in a project."""
EXPORT = ("exportid",)
"""In every file of an HMIS export, and not in a report that mixes their columns."""
COLLECTION_STAGE = ("datacollectionstage",)
AT_ENTRY = re.compile(r"1(\.0)?(\W.*)?|(project )?(start|entry)", re.IGNORECASE)
"""The collection stage of what was asked before any service, as a code or a label."""
ENTRY_DATE = ("entrydate",)
COLLECTION_DATE = ("informationdate", "dateprovided", "assessmentdate", "eventdate", "exitdate")
DATED_BY_ITSELF = ("moveindate", "dateofengagement")
"""These stand in the row from entry, but are filled in when the day comes."""


def header_like(pattern: str, headers: Iterable[str]) -> str | None:
    """The first header that fits a pattern, in any letter case."""
    return next((header for header in headers if re.fullmatch(pattern, header, re.IGNORECASE)), None)


def header_among(keys: tuple[str, ...], headers: Iterable[str]) -> str | None:
    """The header that has the first of these keys that any has."""
    by_key = {header_key(header): header for header in headers}
    return next((by_key[key] for key in keys if key in by_key), None)


def is_bookkeeping(header: str) -> bool:
    """Whether a tool added this column to link its tables. Tables that hold quite different things share these."""
    return header_like(_BOOKKEEPING, [header]) is not None
