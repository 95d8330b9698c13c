"""Which window each note of a log falls in, and for how many windows each unit stays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.cells.column import Column
from seqanno_core.files.cells.dates import read_dates
from seqanno_core.files.layouts.baseline import Joined
from seqanno_core.files.layouts.column_roles import one_per_unit
from seqanno_core.method.trajectories import Floats, Ints
from seqanno_core.spec.layout import Log


@dataclass(frozen=True)
class Calendar:
    window: Ints
    """Each note's window, from 0; negative before the unit's entry, and past its last when it does not count."""
    stays: Ints
    """Each unit's number of windows; 0 for a unit that is left out."""
    warnings: list[str]


def lay_out(
    joined: Joined, log: Log, dated: Column, moments: np.ndarray, unit: Ints, identifiers: pd.Series
) -> Calendar:
    day = _days(moments)
    by_unit = pd.Series(day).groupby(unit)

    def unit_days(name: str) -> Floats:
        column = joined.column(name)
        return np.asarray(one_per_unit(column, _days(read_dates(column)), unit, identifiers))

    if log.entry:
        entry = unit_days(log.entry)
        joined.column(log.entry).refuse(np.isnan(entry)[unit], "leaves the unit without a date of entry. Fill it in.")
    else:
        entry = np.full(len(identifiers), _day(log.start)) if log.start else by_unit.min().to_numpy()
    end = _day(log.end) if log.end else np.nanmax(day)
    if log.exit:
        leaving = np.fmin(unit_days(log.exit), end)
    else:
        leaving = np.full(len(entry), end) if log.leaves == "never" else np.fmin(by_unit.max().to_numpy(), end)
    stays = (leaving - entry) // log.window_days + 1
    stays = np.clip(stays, 0, log.windows or np.inf)
    warnings = []
    complete = np.maximum((end + 1 - entry) // log.window_days, 0)
    if unfinished := int((stays > complete).sum()):
        fate = "It is left out." if log.end else "It counts as it stands; to leave it out, give end under [log]."
        warnings.append(f"{unfinished:,} units have a window that runs past the end of the log. {fate}")
    if log.end:
        stays = np.minimum(stays, complete)
    window = np.where(day <= leaving[unit], (day - entry[unit]) // log.window_days, np.inf)
    counted = (window >= 0) & (window < stays[unit])
    if not counted.any():
        raise SeqannoError(f"{dated.file} has no note inside any window. Check start, end, entry and exit under [log].")
    dated.refuse(
        counted & (window >= limits.STAGES.most),
        f"is past the limit of {limits.STAGES.most} stages from the unit's entry. Check the unit's dates, "
        "or choose longer windows or only the first few (window_days and windows under [log]).",
    )
    limits.STAGES.check(stays.max(), dated.file)
    limits.UNIT_STAGES.check(stays.max() * np.count_nonzero(stays), dated.file)
    for count, what in (
        ((window < 0).sum(), "notes are from before their unit's entry. They count towards its state only."),
        (
            (~counted & (window >= 0) & ~np.isnan(day)).sum(),
            "notes are after their unit's last window and are left out.",
        ),
        ((stays == 0).sum(), "units have no window and are left out."),
    ):
        if count:
            warnings.append(f"{count:,} {what}")
    return Calendar(np.minimum(window, limits.STAGES.most).astype(np.int64), stays.astype(np.int64), warnings)


def _days(moments: np.ndarray) -> Floats:
    return (moments.astype("datetime64[D]") - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")


def _day(date: object) -> float:
    return float(_days(np.array([date], "datetime64[D]"))[0])
