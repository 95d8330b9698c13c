"""Parquet files and DataFrames, whose columns have types already."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.read.records import Records, unique_headers
from seqanno_core.files.read.typed_dates import impossible_date, impossible_in_arrow, impossible_in_pandas
from seqanno_core.method.trajectories import Mask


def read_parquet(name: str, content: bytes) -> Records:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(content))
        limits.check_shape(name, file.metadata.num_rows, file.metadata.num_columns)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        limits.UNPACKED_BYTES.check(sum(group.total_byte_size for group in groups), name)
        batches, size = [], 0
        for batch in file.iter_batches(batch_size=2_000):
            batches.append(batch)
            size += batch.nbytes
            limits.UNPACKED_BYTES.check(size, name)
        table, unreadable = _blanking_impossible_dates(name, pa.Table.from_batches(batches, file.schema_arrow))
        frame = table.to_pandas(integer_object_nulls=True)
    except MemoryError:  # which Arrow raises as one of its own exceptions
        raise
    except (pa.ArrowException, OSError):
        raise SeqannoError(f"{name} is a damaged Parquet file. Export it again.") from None
    except SeqannoError:
        raise
    except (ValueError, OverflowError):
        raise SeqannoError(f"{name} has a value that cannot be read. Export it with plain columns only.") from None
    return replace(typed_records(name, frame), unreadable=unreadable)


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


def typed_records(name: str, frame: pd.DataFrame) -> Records:
    """A frame whose columns have types already, numbered as if it were saved under a header row."""
    limits.check_shape(name, *frame.shape)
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
