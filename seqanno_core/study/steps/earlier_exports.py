"""Telling our own reports, briefs and scores from files that somebody has worked on."""

import csv
import hashlib
import io
import re

_PAGE_START = re.compile(rb'<!DOCTYPE html>\s*<html lang="en">\s*<head>\s*<meta charset="utf-8">')
_SEAL = re.compile(rb"<!-- seqanno sha256 ([0-9a-f]{64}) -->\n")
_SCORE_NUMBERS = re.compile(
    r"row|fold|unit_weight|report_factor(:.*)?|"
    r"(propensity|inclusion_probability|labelled|gold|prediction|label_weight|density_ratio|increment|base|score):.*",
    re.DOTALL,
)
_SCORE_NAMES = re.compile(r"unit|cluster|(action|group):.*", re.DOTALL)
_NUMBER_OR_BLANK = re.compile(r"(-?(\d+(\.\d+)?(e[+-]?\d+)?|inf)|true|false)?", re.IGNORECASE)


def sealed(page: str) -> bytes:
    """An HTML document with a digest of itself in a comment, by which a later edit shows."""
    content = page.encode()
    body, end, rest = content.rpartition(b"</html>")
    return body + f"<!-- seqanno sha256 {hashlib.sha256(content).hexdigest()} -->\n".encode() + end + rest


def is_our_document(content: bytes) -> bool:
    """A report or a brief. Those from version 0.1.0 have no seal, and go by their looks."""
    if not _PAGE_START.match(content):
        return False
    if seal := _SEAL.search(content):
        return hashlib.sha256(content.replace(seal[0], b"", 1)).hexdigest().encode() == seal[1]
    return b"Made with seqanno " in content and content.rstrip().endswith(b"</html>")


def is_our_scores(content: bytes) -> bool:
    """A table of scores with no column, row or remark added."""
    if not content.removeprefix(b"\xef\xbb\xbf").startswith((b"unit,", b"row,")):
        return False
    try:
        rows = csv.reader(io.TextIOWrapper(io.BytesIO(content), "utf-8-sig", newline=""))
        headers = next(rows)
        numeric = [position for position, header in enumerate(headers) if not _SCORE_NAMES.fullmatch(header)]
        if not headers[-1].startswith(("score:", "report_factor")) or not {"row", "fold"} & set(headers):
            return False
        if not all(_SCORE_NUMBERS.fullmatch(headers[position]) for position in numeric):
            return False
        return all(_is_a_units_row(row, headers, numeric) for row in rows)
    except (UnicodeError, csv.Error):
        return False


def _is_a_units_row(row: list[str], headers: list[str], numeric: list[int]) -> bool:
    if len(row) != len(headers) or not row[headers.index("fold" if "fold" in headers else "row")].isdecimal():
        return False
    return all(_NUMBER_OR_BLANK.fullmatch(row[position]) for position in numeric)
