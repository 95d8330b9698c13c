"""The one reader of tables, logs and returned sheets, whatever their format.

It chooses among a file's tabs, stacks several files or tabs into one table, and keeps the names, SSNs and deleted rows
of an HMIS export out of it.
"""

import hashlib
import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.cells.column import NO_RULES, Column, texts_of
from seqanno_core.files.cells.declared import as_declared
from seqanno_core.files.cells.spelling import header_key, its_columns, suggestion
from seqanno_core.files.read.chats import with_chats
from seqanno_core.files.read.messages_in_cells import messages_in
from seqanno_core.files.read.opening import Opened, Source, Upload, load, open_file
from seqanno_core.files.read.records import PART_STEP, SOURCE, Records, RowNames, repeat_of
from seqanno_core.files.read.scored_copies import without_guards
from seqanno_core.files.read.tabs import Part, Tab, choose_tab, same_table
from seqanno_core.files.read.typed_frames import typed_records
from seqanno_core.messages import Message
from seqanno_core.spec.layout import CellRules, FileOptions

__all__ = ["DETECT", "Source", "Sources", "Table", "Upload", "each_of", "load", "read_table", "table_of"]

DETECT = FileOptions()
"""No choices made: detect everything."""

Sources: TypeAlias = Source | Sequence[Source]
"""One `Source`, or a list of them. Tables are stacked, and baseline tables joined."""

_PRIVATE = ("firstname", "middlename", "lastname", "namesuffix", "ssn")


@dataclass(frozen=True, kw_only=True)
class Table(Records):
    """Cells stay text, missing where blank, until a column's role says how to read them. Typed ones keep their type."""

    name: str
    options: FileOptions = DETECT
    file_hashes: tuple[str, ...] = ()
    others: tuple[Part, ...] = field(default=(), repr=False)
    """The other tabs or packed files, which were not read."""
    rules: Mapping[str, tuple[str, CellRules]] = field(default_factory=dict)
    """Under a header's key, the spec's name for that column and its rules."""
    _columns: dict[str, Column] = field(default_factory=dict, init=False, repr=False, compare=False)

    @cached_property
    def sha256(self) -> str:
        """Of the file's bytes, of several files' hashes, or of a DataFrame's headers and values."""
        if len(self.file_hashes) == 1:
            return self.file_hashes[0]
        if self.file_hashes:
            return hashlib.sha256(" ".join(self.file_hashes).encode()).hexdigest()
        digest = hashlib.sha256(repr(list(self.frame.columns)).encode())
        for _, values in self.frame.items():
            hashable = values.astype("str") if values.dtype == object else values
            digest.update(pd.util.hash_pandas_object(hashable, index=False).to_numpy().tobytes())
        return digest.hexdigest()

    def find(self, name: str) -> str | None:
        """The header that a name stands for, whatever its letter case and spacing."""
        headers = self.frame.columns.tolist()
        found = [name] if name in headers else [h for h in headers if header_key(h) == header_key(name)]
        if len(found) > 1 or (found and any(h == repeat_of(found[0], i) for i, h in enumerate(headers))):
            raise SeqannoError(f'{self.name} has more than one column "{name}". Rename or delete all but one.')
        return found[0] if found else None

    def readable_headers(self) -> list[str]:
        """Those that `column` would not refuse. For looking through columns that nobody has named."""
        headers = self.frame.columns.tolist()
        repeated = {each.removesuffix(repeat_of("", i)) for i, each in enumerate(headers) if repeat_of("", i) in each}
        return [header for header in headers if header not in repeated and header not in self.unreadable]

    def column(self, name: str) -> Column:
        """With the spec's codes for missing values blanked, and its replacements made."""
        if name not in self._columns:
            self._columns[name] = as_declared(self.as_written(name))
        return self._columns[name]

    def as_written(self, name: str) -> Column:
        """The column before the spec's codes for missing values and its replacements are applied."""
        header = self.find(name)
        if header is None:
            headers = self.frame.columns.tolist()
            raise SeqannoError(
                Message.refusal(
                    "column missing",
                    f'{self.name} has no column "{name}".{suggestion(name, headers)} {its_columns(headers)}',
                    "Correct the header, or the name in the spec.",
                    file=self.name,
                    column=name,
                )
            )
        if header in self.unreadable:
            raise SeqannoError(self.unreadable[header])
        named, rules = self.rules.get(header_key(header), (header, NO_RULES))
        return Column(
            self.name,
            header,
            self.frame[header],
            self.rows,
            self.options,
            self.detected,
            percent_rows=self.percent_rows,
            value_codes=self.value_codes.get(header, {}),
            row_names=self.row_names,
            named=named,
            rules=rules,
        )

    def with_column(self, header: str, values: pd.Series | np.ndarray) -> Self:
        """With a column added or replaced. What was worked out of the others is kept."""
        changed = replace(self, frame=self.frame.assign(**{header: values}))
        changed._columns.update({name: column for name, column in self._columns.items() if column.header != header})
        return changed


def each_of(sources: "Sources | Table | None") -> "list[Source | Table]":
    """One source, several or none, as a list."""
    if sources is None:
        return []
    return [sources] if isinstance(sources, str | os.PathLike | Upload | pd.DataFrame | Table) else list(sources)


def read_table(source: Sources | Table, options: FileOptions = DETECT, expect: Collection[str] = ()) -> Table:
    """Read one file, or stack several. `expect` names columns that help to find the header and the tab."""
    if isinstance(source, Table):
        chosen = options.model_dump(exclude_none=True)
        return replace(source, options=source.options.model_copy(update=chosen)) if chosen else source
    tables = [_read_one(one, options, expect) for one in each_of(source)]
    if not tables:
        raise SeqannoError("No table was given. Give one file, or several to stack.")
    table = tables[0]
    if len(tables) > 1:
        name, names = f"{table.name} with the files below it", [each.name for each in tables]
        hashes = tuple(each.sha256 for each in tables)
        others = tuple(part for each in tables for part in each.others)
        kind = ", ".join(dict.fromkeys(each.detected["format"] for each in tables))
        table = replace(table_of(name, kind, _stack(name, tables, names, names), options, *hashes), others=others)
    return with_chats(table.name, table, options.chats, expect)


def table_of(name: str, kind: str, records: Records, options: FileOptions, *file_hashes: str) -> Table:
    """Records as a table of the format `kind`, without a scored copy's guards or an HMIS export's private cells."""
    records = without_guards(records)
    parts: dict[str, Any] = vars(_clean_hmis(name, records)) | {"detected": {"format": kind, **records.detected}}
    return Table(**parts, name=name, options=options, file_hashes=file_hashes)


def _read_one(source: Source | Table, options: FileOptions, expect: Collection[str]) -> Table:
    if isinstance(source, Table):
        return source
    if isinstance(source, pd.DataFrame):
        return table_of("The table", "DataFrame", typed_records("The table", source), options)
    upload = load(source)
    opened = open_file(upload, options.encoding, expect)
    chosen = _choose_parts(upload.name, opened, options, expect)
    name = chosen[0].file if len(chosen) == 1 else upload.name
    parts = [part.records(name if len(chosen) == 1 else part.place, expect) for part in chosen]
    called = [part.place.removeprefix(f"{name}, ") for part in chosen]
    records = _stack(name, parts, called, [part.title for part in chosen]).with_remarks(*opened.doubts)
    table = table_of(name, chosen[0].kind, records, options, upload.sha256)
    return replace(table, others=tuple(part for part in opened.parts if part not in chosen))


def _choose_parts(name: str, opened: Opened, options: FileOptions, expect: Collection[str]) -> list[Part]:
    """The tab or packed file that fits best, and those that continue it if they are to be stacked.

    The files of an archive are stacked unless the user chose otherwise.
    """
    parts = opened.parts
    if len(parts) == 1 and not isinstance(parts[0], Tab):
        return parts
    best = choose_tab(name, parts, options.sheet, expect)
    stack = opened.packed and options.sheet is None if options.stack is None else options.stack
    titles = best.header(expect).titles
    return [part for part in parts if part is best or (stack and not part.hidden and same_table(part, titles, expect))]


def _stack(name: str, parts: Sequence[Records], called: Sequence[str], titles: Sequence[str]) -> Records:
    """Several files or tabs as one table, matched by their headers.

    A column that some part lacks is refused if the study uses it. `called` names each part in messages, and `titles` in
    the added column `source`.
    """
    if len(parts) == 1:
        return parts[0]
    headers = {header_key(header): header for part in reversed(parts) for header in part.frame.columns}
    in_order = list(dict.fromkeys(headers[header_key(header)] for part in parts for header in part.frame.columns))
    limits.check_shape(name, sum(len(part.rows) for part in parts), len(in_order))
    limits.UNPACKED_BYTES.check(
        sum(part.frame.memory_usage(index=False).sum() - 8 * part.frame.size for part in parts), name
    )
    own = [{headers[header_key(header)]: header for header in reversed(part.frame.columns)} for part in parts]
    columns, unreadable = {}, {}
    value_codes: dict[str, dict[str, str]] = {}
    for header in in_order:
        pieces = []
        for part, names, place in zip(parts, own, called, strict=True):
            pieces.append(part.frame[names[header]] if header in names else pd.Series(None, part.frame.index, "str"))
            if header not in names and len(part.rows):
                unreadable[header] = f'{name}: {place} has no column "{header}". Add it there, under the same header.'
            elif names.get(header) in part.unreadable:
                unreadable[header] = part.unreadable[names[header]]
            if names.get(header) in part.value_codes:
                value_codes.setdefault(header, {}).update(part.value_codes[names[header]])
        columns[header] = _concatenate(pieces)
    if SOURCE not in headers:
        columns[SOURCE] = pd.Series(titles, dtype="str").repeat([len(part.rows) for part in parts]).array
    rows = np.concatenate([part.rows + number * PART_STEP for number, part in enumerate(parts)])
    separators = tuple(part.detected.get("separator", "") for part in parts)
    names_of_rows = RowNames(parts[0].row_names.word, tuple(called), separators * (len(set(separators)) > 1))
    detected = {key: value for key, value in parts[0].detected.items() if key in ("encoding", "separator")}
    remarks = tuple(remark for part in parts for remark in part.remarks)
    sizes = ", ".join(f"{len(part.rows):,} from {place}" for part, place in zip(parts, called, strict=True))
    records = Records(pd.DataFrame(columns, copy=False), rows, detected, unreadable, {}, value_codes, names_of_rows)
    return records.with_remarks(*remarks, Message.note("rows stacked", f"The rows are stacked: {sizes}."))


def _concatenate(pieces: list[pd.Series]) -> pd.Series:
    """As text where the types differ, so that no identifier turns into a rounded number."""
    alike = all(piece.dtype == pieces[0].dtype for piece in pieces)
    chats = any(messages_in(cell) for piece in pieces if piece.dtype == object for cell in piece.dropna().head(1))
    return pd.concat(pieces if alike or chats else list(map(texts_of, pieces)), ignore_index=True)


def _clean_hmis(name: str, records: Records) -> Records:
    """For the files of an HMIS export: drop the rows that are marked as deleted, and blank and bar names and SSNs."""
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
            return records.only(~deleted).with_remarks(Message.note("deleted rows", count, rows=deleted.sum()))
    return records
