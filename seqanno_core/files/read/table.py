"""The one reader of tables, logs and returned sheets, whatever their format."""

import hashlib
import io
import os
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.cells.column import Column
from seqanno_core.files.cells.numbers import detect_decimal
from seqanno_core.files.cells.spelling import header_key, listed, suggestion
from seqanno_core.files.read.delimited import read_delimited
from seqanno_core.files.read.records import Records, repeat_of, unique_headers
from seqanno_core.files.read.typed_dates import impossible_date, impossible_in_arrow, impossible_in_pandas
from seqanno_core.files.read.workbook import choose_tab, open_tabs
from seqanno_core.method.trajectories import Ints, Mask
from seqanno_core.spec.layout import FileOptions

DETECT = FileOptions()
"""No choices made: detect everything."""


@dataclass(frozen=True)
class Upload:
    """A file that is already in memory."""

    name: str
    content: bytes = field(repr=False)


Source: TypeAlias = str | os.PathLike[str] | Upload | pd.DataFrame


@dataclass(frozen=True)
class Table:
    """Cells of CSV and XLSX files stay text, missing where blank, until a column's role says how to read them."""

    name: str
    frame: pd.DataFrame = field(repr=False)
    rows: Ints
    """Each record's row, as a spreadsheet numbers it."""
    detected: dict[str, str]
    """How the file was read, for a preview: format, encoding, separator, decimal, sheet, header row."""
    options: FileOptions = DETECT
    file_hash: str | None = None
    unreadable: dict[str, str] = field(default_factory=dict)
    """The refusal for each column that has a cell which cannot be read. It is raised only if the column is used."""
    percent_rows: dict[str, Ints] = field(default_factory=dict, repr=False)

    @cached_property
    def sha256(self) -> str:
        """Of the file's bytes, or of a DataFrame's headers and values."""
        if self.file_hash:
            return self.file_hash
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

    def column(self, name: str) -> Column:
        header = self.find(name)
        if header is None:
            headers = self.frame.columns.tolist()
            raise SeqannoError(
                f'{self.name} has no column "{name}".{suggestion(name, headers)} Its columns are '
                f"{listed(headers, 30)}. Correct the header, or the name in the spec."
            )
        if header in self.unreadable:
            raise SeqannoError(self.unreadable[header])
        values = self.frame[header]
        return Column(self.name, header, values, self.rows, self.options, self.detected, percent_rows=self.percent_rows)


def read_table(source: Source | Table, options: FileOptions = DETECT, expect: Collection[str] = ()) -> Table:
    """Read CSV, TSV, XLSX or Parquet, told apart by content. `expect` names columns that help to find the header."""
    if isinstance(source, Table):
        chosen = options.model_dump(exclude_none=True)
        return replace(source, options=source.options.model_copy(update=chosen)) if chosen else source
    if isinstance(source, pd.DataFrame):
        records = _typed("The table", source)
        detected = {"format": "DataFrame"}
        return Table("The table", records.frame, records.rows, detected, options, unreadable=records.unreadable)
    upload = load(source)
    name, content = upload.name, upload.content
    if is_workbook(upload):
        tab = choose_tab(name, open_tabs(name, content), options.sheet, expect)
        kind, records = "XLSX", tab.records(name, expect)
    elif content.startswith(b"PAR1"):
        kind, records = "Parquet", _read_parquet(name, content)
    elif content.startswith(b"\xd0\xcf\x11\xe0"):
        raise SeqannoError(f"{name} is an old XLS workbook or has a password. Save it as XLSX or CSV, without one.")
    else:
        kind, records = "CSV", read_delimited(name, content, options.encoding, expect)
    return table_of(name, kind, records, options, hashlib.sha256(content).hexdigest())


def table_of(name: str, kind: str, records: Records, options: FileOptions, file_hash: str) -> Table:
    detected = {"format": kind, **records.detected}
    if decimal := options.decimal or detect_decimal(records.frame):
        detected["decimal"] = decimal
    return Table(
        name, records.frame, records.rows, detected, options, file_hash, records.unreadable, records.percent_rows
    )


def load(source: str | os.PathLike[str] | Upload) -> Upload:
    upload = source if isinstance(source, Upload) else _load(Path(source))
    limits.FILE_BYTES.check(len(upload.content), upload.name)
    return upload


def is_workbook(upload: Upload) -> bool:
    return upload.content.startswith(b"PK\x03\x04")


def _load(path: Path) -> Upload:
    try:
        limits.FILE_BYTES.check(path.stat().st_size, path.name)
        with path.open("rb") as stream:
            return Upload(path.name, stream.read() if path.is_file() else stream.read(limits.FILE_BYTES.most + 1))
    except OSError as error:
        raise SeqannoError(f"{path} cannot be read: {error.strerror}. Check the file's name and folder.") from None


def _read_parquet(name: str, content: bytes) -> Records:
    try:
        file = pq.ParquetFile(io.BytesIO(content))
        _check_shape(name, file.metadata.num_rows, file.metadata.num_columns)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        limits.UNPACKED_BYTES.check(sum(group.total_byte_size for group in groups), name)
        batches, size = [], 0
        for batch in file.iter_batches(batch_size=2_000):
            batches.append(batch)
            size += batch.nbytes
            limits.UNPACKED_BYTES.check(size, name)
        table, unreadable = _blanking_impossible_dates(name, pa.Table.from_batches(batches, file.schema_arrow))
        frame = table.to_pandas(integer_object_nulls=True)
    except (pa.ArrowException, OSError):
        raise SeqannoError(f"{name} is a damaged Parquet file. Export it again.") from None
    except SeqannoError:
        raise
    except (ValueError, OverflowError):
        raise SeqannoError(f"{name} has a value that cannot be read. Export it with plain columns only.") from None
    return replace(_typed(name, frame), unreadable=unreadable)


def _blanking_impossible_dates(name: str, table: pa.Table) -> tuple[pa.Table, dict[str, str]]:
    """The table without the cells that pandas would fail on, and the refusal for each column that had one."""
    unreadable = {}
    for position, about in enumerate(table.schema):
        cells = table.column(position)
        if (impossible := impossible_in_arrow(cells)).any():
            header = about.name.strip()
            unreadable[header] = _first_impossible(name, header, impossible)
            table = table.set_column(position, about, cells.take(pa.array(np.arange(len(cells)), mask=impossible)))
    return table, unreadable


def _first_impossible(name: str, header: str, impossible: Mask) -> str:
    return impossible_date(f'{name}, row {impossible.argmax() + 2}, column "{header}"')


def _typed(name: str, frame: pd.DataFrame) -> Records:
    """A frame whose columns have types already, numbered as if it were saved under a header row."""
    _check_shape(name, *frame.shape)
    if indexed := [level for level in frame.index.names if level is not None and level not in frame.columns]:
        frame = frame.reset_index(indexed)
    frame = frame.set_axis(unique_headers([str(title).strip() for title in frame.columns]), axis=1)
    rows, unreadable = np.arange(2, len(frame) + 2), {}
    for header in frame.columns:
        if (impossible := impossible_in_pandas(frame[header])).any():
            unreadable[header] = _first_impossible(name, header, impossible)
            frame[header] = frame[header].mask(impossible)
    if frame.shape[1] and frame.iloc[:, 0].hasnans:
        filled = frame.notna().any(axis=1).to_numpy()
        frame, rows = frame[filled], rows[filled]
    return Records(frame.reset_index(drop=True), rows, {}, unreadable)


def _check_shape(name: str, rows: int, columns: int) -> None:
    limits.ROWS.check(rows, name)
    limits.COLUMNS.check(columns, name)
    limits.CELLS.check(rows * columns, name)
