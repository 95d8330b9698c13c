"""JSON and JSON Lines as a table. Nested objects become columns such as `metadata.model`, and lists stay JSON."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.cells.silver_values import has_score_key
from seqanno_core.files.cells.spelling import listed
from seqanno_core.files.read.decoded import Decoded
from seqanno_core.files.read.json_stream import JsonRecords, records_on_page
from seqanno_core.files.read.messages_in_cells import is_message_list
from seqanno_core.files.read.plain_values import cell_text
from seqanno_core.files.read.records import Records, RowNames, clean_text, text_series, unique_headers
from seqanno_core.messages import Message

_CHUNK_ROWS, _CHUNK_CHARACTERS = 5_000, 4_000_000


def read_json(text: Decoded) -> Records:
    """The table in a JSON or JSON Lines file, with every cell as text."""
    name, columns, numbers = text.name, GrowingColumns(text.name), []
    headers: list[str] | None = None
    with text.opened() as stream:
        source = JsonRecords(name, stream)
        for number, record in ((number, each) for number, page in source for each in records_on_page(page)):
            place = f"{name}, {source.word} {number}"
            if is_message_list(record):
                record = {"messages": record}
            elif isinstance(record, list) and headers is None:  # rows as lists, of which the first is the header
                headers = unique_headers([cell_text(title) for title in record])
                continue
            elif isinstance(record, list) and len(record) == len(headers or ()):
                record = dict(zip(headers or (), record, strict=True))
            if not isinstance(record, dict):
                raise SeqannoError(f'{place} is not a record. Write each as {{"client": "A", "month": 1}}.')
            if cells := dict(flatten_record(record, place)):
                columns.add(cells)
                numbers.append(number)
    if not numbers:
        raise SeqannoError(f"{name} is empty. Export it again with the data.")
    records = Records(columns.frame(), np.array(numbers), {}, row_names=RowNames(source.word))
    if source.passed_over:
        cause = f"{name} also lists other records, under {listed(sorted(source.passed_over))}, which were not read."
        records = records.with_remarks(
            Message.doubt("unread lists", cause, "If the study needs them, save them as a file apart.")
        )
    return text.noted_in(records)


def flatten_record(record: dict[str, Any], place: str, prefix: str = "", depth: int = 1) -> Iterator[tuple[str, str]]:
    """Each header and cell. An object with a score in it is also kept whole, so that it can be named as silver."""
    limits.NESTING.check(depth, f"{place},")
    for key, value in record.items():
        if isinstance(value, dict):
            yield from flatten_record(value, place, f"{prefix}{key}.", depth + 1)
        if isinstance(value, list) or (isinstance(value, dict) and has_score_key(value)):
            _check_nesting(value, place, depth + 1)
            yield f"{prefix}{key}", json.dumps(value, ensure_ascii=False, default=str)
        elif not isinstance(value, dict):
            yield f"{prefix}{key}", cell_text(value)


class GrowingColumns:
    """Columns of text from records that need not all have the same keys."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._pieces: dict[str, list[pa.Array | int]] = {}
        """A number stands for so many blanks."""
        self._spellings: dict[str, str] = {}
        self._waiting: list[dict[str, str]] = []
        self._stored = self._size = self._waiting_size = 0

    def add(self, record: dict[str, str]) -> None:
        if not record.keys() <= self._pieces.keys():
            record = {self._spelling(header, record): cell for header, cell in record.items()}
            limits.COLUMNS.check(len(record.keys() | self._pieces.keys()), self.name)
            for header in record:
                self._pieces.setdefault(header, [self._stored])
        self._waiting.append(record)
        self._waiting_size += sum(map(len, record.values()))
        if len(self._waiting) >= _CHUNK_ROWS or self._waiting_size > _CHUNK_CHARACTERS:
            self._store()

    def frame(self) -> pd.DataFrame:
        self._store()
        headers = unique_headers([_encodable(header).strip() for header in self._pieces])
        columns = (
            text_series(pa.nulls(piece, pa.large_string()) if isinstance(piece, int) else piece for piece in pieces)
            for pieces in self._pieces.values()
        )
        return pd.DataFrame(dict(zip(headers, columns, strict=True)), copy=False)

    def _spelling(self, header: str, record: dict[str, str]) -> str:
        """A key that some records write in another letter case is the same column."""
        first = self._spellings.setdefault(header.casefold(), header)
        return header if first in record else first

    def _store(self) -> None:
        waiting, self._waiting = self._waiting, []
        self._stored += len(waiting)
        self._size, self._waiting_size = self._size + self._waiting_size, 0
        limits.check_shape(self.name, self._stored, len(self._pieces))
        limits.UNPACKED_BYTES.check(self._size, self.name)
        used = set().union(*waiting)
        for header, pieces in self._pieces.items():
            pieces.append(_array([record.get(header, "") for record in waiting]) if header in used else len(waiting))


def _array(texts: list[str]) -> pa.Array:
    try:
        return clean_text(pa.array(texts, pa.large_string()))
    except UnicodeError:
        return _array(list(map(_encodable, texts)))


def _encodable(text: str) -> str:
    """Without half an emoji, which JSON can spell and UTF-8 cannot."""
    return text.encode(errors="replace").decode()


def _check_nesting(value: list[Any] | dict[str, Any], place: str, depth: int) -> None:
    limits.NESTING.check(depth, f"{place},")
    for inner in value.values() if isinstance(value, dict) else value:
        if isinstance(inner, list | dict):
            _check_nesting(inner, place, depth + 1)
