"""The records of a JSON or JSON Lines file, one at a time, so that a large file is never parsed whole.

The standard library's decoder parses each record; this module only finds where records start. ijson cannot do that job:
it rejects the NaN that Python writes and line breaks inside strings, its errors give no line number, and its fast
interface builds a record before the limits on length and nesting can be checked.
"""

import json
import re
from collections.abc import Iterator
from io import TextIOBase
from typing import Any

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.read.messages_in_cells import is_message_list
from seqanno_core.files.read.records import SOURCE

_BLOCK = 1 << 20
_BETWEEN = re.compile(r"[\s,\ufeff\x1e]*")
_WRAPPED_LIST = re.compile(r'"([^"\\]{0,200})"\s*:\s*(?=\[\s*\{)')
_PAGING = re.compile("page|next|prev|count$|total|more|cursor|offset|limit|links|meta|^object$|^done$", re.IGNORECASE)
_DECODER = json.JSONDecoder(strict=False)


class _TooLongError(Exception):
    """A value is longer than one record may be."""


class JsonRecords:
    """Iterates over each record's number and value. `word` is what that number counts."""

    def __init__(self, name: str, stream: TextIOBase) -> None:
        self.name, self.word = name, "line"
        self.passed_over: dict[str, None] = {}
        """The keys of lists whose objects are not like the table's."""
        self._stream, self._text, self._at, self._line = stream, "", 0, 1

    def __iter__(self) -> Iterator[tuple[int, Any]]:
        self._peek()
        line = self._line
        try:
            first = self._value()
        except _TooLongError:
            self.word = "record"
            yield from enumerate(self._long_list(), 1)
            return
        if not self._peek():
            self.word = "record"
            yield from enumerate(_records_in(first, self.passed_over), 1)
            return
        yield line, first
        while self._peek():
            yield self._line, self._record()

    def _long_list(self) -> Iterator[Any]:
        """The items of the list that the file is, or of the lists of objects that it wraps."""
        if self._peek() == "[":
            yield from self._items()
            if self._peek():
                limits.RECORD_LENGTH.check(float("inf"), self.name)
            return
        found = _WRAPPED_LIST.search(self._text, self._at, self._at + _BLOCK)
        first = self._first_item(found.end()) if found else None
        if not isinstance(first, dict) or is_message_list([first]):
            self._record()
        while found:
            self._advance(found.end())
            wanted = None
            for item in self._items():
                wanted = _alike(item, first) if wanted is None else wanted
                if wanted:
                    yield {SOURCE: found[1]} | item if isinstance(item, dict) else item
            self.passed_over |= {} if wanted else {found[1]: None}
            found = self._next_list()

    def _items(self) -> Iterator[Any]:
        self._advance(self._at + 1)
        while (following := self._peek()) != "]":
            if not following:
                raise SeqannoError(f"{self.name} is a JSON file that was cut short. Export it again.")
            yield self._record()
        self._advance(self._at + 1)

    def _next_list(self) -> re.Match[str] | None:
        while not (found := _WRAPPED_LIST.search(self._text, self._at)):
            self._advance(max(self._at, len(self._text) - 1_000))
            if not self._read():
                break
        return found

    def _first_item(self, list_start: int) -> Any:
        try:
            return _DECODER.raw_decode(self._text, self._text.index("{", list_start))[0]
        except (ValueError, RecursionError):
            return None

    def _record(self) -> Any:
        try:
            return self._value()
        except _TooLongError:
            limits.RECORD_LENGTH.check(float("inf"), f"{self.name}, line {self._line},")

    def _value(self) -> Any:
        while True:
            try:
                value, end = _DECODER.raw_decode(self._text, self._at)
            except RecursionError:
                limits.NESTING.check(float("inf"), f"{self.name}, line {self._line},")
            except ValueError as error:
                self._read_on_or_refuse(error)
            else:
                self._advance(end)
                return value

    def _read_on_or_refuse(self, error: ValueError) -> None:
        """A value that does not parse may only be cut off where the text read so far ends."""
        fault = getattr(error, "pos", self._at)
        at_the_end = fault > len(self._text) - 20 or "Unterminated" in str(error)
        line = self._line + self._text.count("\n", self._at, fault)
        if at_the_end and len(self._text) - self._at > limits.RECORD_LENGTH.most:
            raise _TooLongError
        if not (at_the_end and self._read()):
            raise SeqannoError(f"{self.name}, line {line}: this is not valid JSON. Correct it, or export it again.")

    def _peek(self) -> str:
        """The next character that starts or ends a value; empty at the end of the file."""
        while True:
            between = _BETWEEN.match(self._text, self._at)
            self._advance(between.end() if between else self._at)
            if self._at < len(self._text) or not self._read():
                return self._text[self._at : self._at + 1]

    def _advance(self, to: int) -> None:
        self._line += self._text.count("\n", self._at, to)
        self._at = to

    def _read(self) -> bool:
        block = self._stream.read(_BLOCK)
        self._text, self._at = self._text[self._at :] + block, 0
        return bool(block)


def records_on_page(value: Any) -> list[Any]:
    """A saved page of an API's answers is as many records as it lists."""
    if _is_table(value) and not is_message_list(value):
        return value
    listed = [key for key, part in value.items() if _is_table(part)] if isinstance(value, dict) else []
    if len(listed) == 1 and all(map(_PAGING.search, value.keys() - listed)) and not is_message_list(value[listed[0]]):
        return value[listed[0]]
    return [value]


def _records_in(value: Any, passed_over: dict[str, None]) -> list[Any]:
    """The records of a file that is one value: a list, an object around a list, or pandas' layouts by column."""
    if not isinstance(value, dict):
        return value if isinstance(value, list) else [value]
    if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
        return [value["columns"], *value["data"]]
    lists = [part for part in value.values() if isinstance(part, list)]
    if any(map(is_message_list, lists)):
        return [value]
    tables = {key: part for key, part in value.items() if _is_table(part)}
    if tables:
        main = tables.get("data") or max(tables.values(), key=len)
        alike = {key: part for key, part in tables.items() if _alike(part[0], main[0])}
        passed_over |= dict.fromkeys(tables.keys() - alike.keys())
        return main if len(alike) == 1 else [{SOURCE: key} | item for key, part in alike.items() for item in part]
    if lists and len(lists) == len(value) and len(set(map(len, lists))) == 1:
        return [dict(zip(value, row, strict=True)) for row in zip(*lists, strict=True)]
    if value and all(isinstance(part, dict) for part in value.values()):
        return _keyed(value)
    return [value]


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(item, dict) for item in value)


def _alike(record: Any, other: Any) -> bool:
    """Whether two records share at least half the keys of the fuller one."""
    both = isinstance(record, dict) and isinstance(other, dict)
    return both and 2 * len(record.keys() & other.keys()) >= max(len(record), len(other))


def _keyed(value: dict[str, dict[str, Any]]) -> list[dict[str, Any]]:
    """Objects under keys are columns if their own keys are row numbers, and otherwise records."""
    if not all(key.isdecimal() for part in value.values() for key in part):
        return [{"key": key} | record for key, record in value.items()]
    rows: dict[str, dict[str, Any]] = {}
    for header, cells in value.items():
        for row, cell in cells.items():
            rows.setdefault(row, {})[header] = cell
    return list(rows.values())
