"""What is particular to the files of an HMIS export: names and SSNs, and rows that were deleted."""

from dataclasses import replace

import pandas as pd

from seqanno_core.files.cells.spelling import header_key
from seqanno_core.files.read.records import Records

_PRIVATE = ("firstname", "middlename", "lastname", "namesuffix", "ssn")


def as_hmis(name: str, records: Records) -> Records:
    """Without the rows that are marked as deleted, and with names and SSNs blanked and barred."""
    headers = {header_key(header): header for header in records.frame.columns}
    if "personalid" in headers and (private := [headers[key] for key in _PRIVATE if key in headers]):
        barred = {
            header: f'{name}, column "{header}" holds names or SSNs, which are never stored. Choose another column.'
            for header in private
        }
        blank = pd.Series(None, records.frame.index, dtype="str")
        frame = records.frame.assign(**dict.fromkeys(private, blank))
        records = replace(records, frame=frame, unreadable=records.unreadable | barred)
    if "datedeleted" in headers and "exportid" in headers:
        marks = records.frame[headers["datedeleted"]]
        if (deleted := marks.astype("str").str.contains(r"\d").to_numpy(bool)).any():
            count = f"{deleted.sum():,} rows of {name} are marked as deleted and are left out."
            return records.only(~deleted).saying(count)
    return records
