"""Typed dates, times and durations that no calendar holds, such as a database's infinity."""

import datetime

import numpy as np
import pandas as pd
import pyarrow as pa

from seqanno_core.method.trajectories import Mask

_DAY = 86_400
_FIRST_SECOND, _END_SECOND = -719_162 * _DAY, 2_932_897 * _DAY  # the years 1 to 9999, counted from 1970
_WIDEST_ZONE = 15 * 3_600
_INFINITY = 2**63 - 1
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def impossible_in_arrow(cells: pa.Array | pa.ChunkedArray) -> Mask:
    """Which cells hold a date outside the years 1 to 9999, a longer duration than that, or a time outside the day."""
    if isinstance(cells, pa.ChunkedArray):
        return np.concatenate([np.zeros(0, bool), *map(impossible_in_arrow, cells.chunks)])
    kind = cells.type
    if pa.types.is_dictionary(kind):
        by_entry = np.append(impossible_in_arrow(cells.dictionary), False)
        return by_entry[cells.indices.cast(pa.int64()).fill_null(-1).to_numpy()]
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        places = np.arange(len(cells))
        owners = np.repeat(places, cells.value_lengths().fill_null(0).to_numpy())
        return np.isin(places, owners[impossible_in_arrow(cells.flatten())])
    if pa.types.is_struct(kind) and kind.num_fields:
        return np.any([impossible_in_arrow(part) for part in cells.flatten()], axis=0)
    if not pa.types.is_temporal(kind) or pa.types.is_interval(kind):
        return np.zeros(len(cells), bool)
    ticks = cells.view(pa.int32() if kind.bit_width == 32 else pa.int64()).fill_null(0).to_numpy().astype(np.int64)
    seconds = ticks * _DAY if pa.types.is_date32(kind) else ticks // _PER_SECOND[getattr(kind, "unit", "ms")]
    first, end = _range(kind)
    return (seconds < first) | (seconds >= end) | (ticks >= _INFINITY) | (ticks <= -_INFINITY)


def impossible_in_pandas(values: pd.Series) -> Mask:
    """As `impossible_in_arrow`, for a column of a DataFrame."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        by_category = impossible_in_pandas(values.cat.categories.to_series())
        return np.append(by_category, False)[values.cat.codes]
    if values.dtype.kind in "mM" or isinstance(values.dtype, pd.ArrowDtype):
        return impossible_in_arrow(pa.array(values))
    if values.dtype == object and pd.api.types.infer_dtype(values) != "string":
        return np.array([_impossible(value) for value in values], bool)
    return np.zeros(len(values), bool)


def impossible_date(place: str) -> str:
    """The sentence that refuses such a cell."""
    return (
        f"{place}: the date, time or duration is infinite or out of range. "
        "Write a real one (dates run from the year 1 to 9999), or leave the cell blank."
    )


def _range(kind: pa.DataType) -> tuple[int, int]:
    """The first second that is allowed, and the first that is not."""
    if pa.types.is_time(kind):
        return 0, _DAY
    if pa.types.is_duration(kind):
        return _FIRST_SECOND - _END_SECOND, _END_SECOND - _FIRST_SECOND
    margin = 0 if getattr(kind, "tz", None) in (None, "UTC") else _WIDEST_ZONE
    return _FIRST_SECOND + margin, _END_SECOND - margin


def _impossible(value: object) -> bool:
    """Python's own dates cannot be out of range; those of pandas and NumPy can."""
    if isinstance(value, pd.Timestamp):
        return not datetime.MINYEAR <= value.year <= datetime.MAXYEAR
    if isinstance(value, np.datetime64) and not np.isnat(value):
        return not datetime.MINYEAR <= 1970 + int(value.astype("datetime64[Y]").astype(np.int64)) <= datetime.MAXYEAR
    return False
