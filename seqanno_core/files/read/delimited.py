"""CSV and TSV files, in whichever encoding and with whichever separator they were saved."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Literal

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.read.decoded import Decoded
from seqanno_core.files.read.records import HEAD_ROWS, Records, collect_records, find_header

SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}


class _QuoteError(SeqannoError):
    """Quotation marks that do not pair up."""


def read_delimited(text: Decoded, expect: Collection[str]) -> Records:
    """The table in a text file, read with the separator that best explains its first rows."""
    name, lines = text.name, partial(_lines, text)
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_LENGTH.most))
    separator = max(SEPARATORS, key=lambda separator: _fitness(lines(), separator, expect))
    try:
        records = collect_records(name, _rows(name, lines(), separator), expect)
    except _QuoteError:
        if separator == "\t":  # many programs write tab-separated text without quoting it
            rows = _rows(name, lines(), separator, quoting=False)
        else:
            padding = re.compile(rf'" +(?={re.escape(separator)}|\r|$)')
            rows = _rows(name, (padding.sub('"', line) for line in lines()), separator)
        records = collect_records(name, rows, expect)
    return text.noted_in(replace(records, detected={"separator": SEPARATORS[separator], **records.detected}))


def _lines(text: Decoded) -> Iterator[str]:
    with text.opened() as stream:
        line = stream.readline(limits.LINE_LENGTH.most + 1).lstrip("\ufeff")
        if "\x00" in line:
            raise SeqannoError(f"{text.name} is not a table that can be read. Save it as CSV or XLSX.")
        while line:
            if len(line) > limits.CELL_LENGTH.most:
                limits.LINE_LENGTH.check(len(line), text.name)
            yield line
            line = stream.readline(limits.LINE_LENGTH.most + 1)


def _rows(name: str, lines: Iterable[str], separator: str, quoting: bool = True) -> Iterator[list[str]]:
    mode: Literal[0, 3] = csv.QUOTE_MINIMAL if quoting else csv.QUOTE_NONE
    done = 0
    try:
        for row in csv.reader(lines, delimiter=separator, quoting=mode, skipinitialspace=True, strict=True):
            done += 1
            yield row
    except csv.Error:
        raise _QuoteError(
            f"{name}, row {done + 1}: a quotation mark opens a cell and does not close it. "
            'Close it, and write a quotation mark inside a cell twice ("").'
        ) from None


def _fitness(lines: Iterator[str], separator: str, expect: Collection[str]) -> tuple[int, bool, float, int]:
    """How well a separator explains the first rows: expected names found, then rows as wide as the header."""
    try:
        head = list(csv.reader(islice(lines, HEAD_ROWS), delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return 0, False, 0.0, 0
    header = find_header(head, expect)
    body = [row for row in head[header.position :] if row]
    even = sum(len(row) == len(body[0]) for row in body) / max(len(head), 1)
    return header.matches, header.width > 1, round(even, 1), header.width
