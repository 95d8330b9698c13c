"""Which window each note of a log falls in, and for how many windows each unit stays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.cells.column import Column
from seqanno_core.files.cells.spelling import counted, listed
from seqanno_core.files.layouts.baseline import Joined
from seqanno_core.files.layouts.column_roles import one_per_unit
from seqanno_core.files.review.dates import Role, days_of, read_and_review_dates
from seqanno_core.messages import Message, Remedy
from seqanno_core.method.trajectories import Floats, Ints, Mask
from seqanno_core.spec.layout import Log

_LONG_AGO = 20 * 365
"""An exit this many days before the log's common start is taken for a wrong date."""


@dataclass(frozen=True)
class Calendar:
    """Where each note of a log lies among its unit's windows."""

    window: Ints
    """Each note's window, from 0; negative before the unit's entry, and past its last when it does not count."""
    stays: Ints
    """Each unit's number of windows; 0 for a unit that is left out."""
    unit: Ints
    day: Floats
    """Each note's unit, and its days since that unit's entry."""
    window_days: int


def assign_windows(
    joined: Joined,
    log: Log,
    dated: Column,
    moments: np.ndarray,
    unit: Ints,
    identifiers: pd.Series,
    messages: list[Message],
    stages: limits.Limit = limits.STAGES,
) -> Calendar:
    """Find each unit's entry and exit, cut the time between into windows, and place each note in one."""
    day = days_of(moments)
    by_unit = pd.Series(day).groupby(unit)

    def unit_days(name: str, role: Role) -> Floats:
        column = joined.column(name)
        return np.asarray(
            one_per_unit(column, days_of(read_and_review_dates(column, role, messages)), unit, identifiers)
        )

    if log.entry:
        entry = unit_days(log.entry, "entry")
        joined.column(log.entry).refuse(np.isnan(entry)[unit], "leaves the unit without a date of entry. Fill it in.")
    else:
        entry = np.full(len(identifiers), _day(log.start)) if log.start else by_unit.min().to_numpy()
    end = _day(log.end) if log.end else np.nanmax(day)
    if log.exit:
        exits = _after_entry(
            joined.column(log.exit), unit_days(log.exit, "exit"), entry, log, unit, identifiers, messages
        )
        leaving = np.fmin(exits, end)
    else:
        leaving = np.full(len(entry), end) if log.leaves == "never" else np.fmin(by_unit.max().to_numpy(), end)
    stays = np.nan_to_num((leaving - entry) // log.window_days + 1)  # a unit may have no note left to enter by
    stays = np.clip(stays, 0, log.windows or np.inf)
    complete = np.fmax((end + 1 - entry) // log.window_days, 0)
    if unfinished := int((stays > complete).sum()):
        fate = "It is left out." if log.end else "It counts as it stands, unless the log's end is given."
        messages.append(
            Message.note(
                "windows unfinished",
                f"{counted(unfinished, 'unit has', 'units have')} a window that runs past the end of the log. {fate}",
                units=unfinished,
            )
        )
    if log.end:
        stays = np.minimum(stays, complete)
    window = np.where(day <= leaving[unit], (day - entry[unit]) // log.window_days, np.inf)
    in_window = (window >= 0) & (window < stays[unit])
    if not in_window.any():
        raise SeqannoError(
            Message.refusal(
                "no note in a window",
                f"{dated.file} has no note inside any window.",
                "Check start, end, entry and exit under [log].",
                file=dated.file,
            )
        )
    dated.refuse(
        in_window & (window >= stages.most),
        Message.refusal(
            "note past last stage",
            f"is past the limit of {stages.most} stages from the unit's entry.",
            "Check the unit's dates, or choose longer windows or only the first few (window_days and windows "
            "under [log]).",
        ),
    )
    stages.check(stays.max(), dated.file)
    limits.UNIT_STAGES.check(stays.max() * np.count_nonzero(stays), dated.file)
    early = window < 0
    if log.entry and early.any():
        messages.append(_before_entry(dated, early))
    for code, count, what in (
        (
            "early notes",
            early.sum() * (not log.entry),
            "notes are from before the start. They count towards state only.",
        ),
        (
            "late notes",
            (~in_window & ~early & ~np.isnan(day)).sum(),
            "notes are after their unit's last window and are left out.",
        ),
        ("no window", (stays == 0).sum(), "units have no window and are left out."),
    ):
        if count:
            messages.append(Message.note(code, f"{count:,} {what}", count=count))
    return Calendar(
        np.minimum(window, stages.most).astype(np.int64),
        stays.astype(np.int64),
        unit,
        day - entry[unit],
        log.window_days,
    )


def _after_entry(
    column: Column, exits: Floats, entry: Floats, log: Log, unit: Ints, identifiers: pd.Series, messages: list[Message]
) -> Floats:
    """The exits, without those before entry if the spec drops them. To have left before a common start is no fault."""
    early = exits < entry
    if log.start:
        early &= exits < _day(log.start) - _LONG_AGO
    if not early.any():
        return exits
    rows = column.rows_of(early[unit] & column.text.notna().to_numpy())
    if column.rules.far_dates == "drop":
        messages.append(
            Message.note(
                "exits ignored",
                f"{column.title}: the exits before entry in {rows} count as missing.",
                column=column.header,
            )
        )
        return np.where(early, np.nan, exits)
    cause = f"the exit is before the unit's entry in {rows}: {listed(column.text[early[unit]].dropna().unique(), 3)}."
    effect = (
        f"{counted(early.sum(), 'unit', 'units')} ({listed(identifiers[early], 3)}) would be left out, notes and all."
    )
    remedy = column.remedy("Treat these units as still open", "far_dates", "drop")
    messages.append(column.finding("exit before entry", cause, effect, remedy))
    return exits


def _before_entry(dated: Column, early: Mask) -> Message:
    cause = f"{counted(early.sum(), 'note is', 'notes are')} from before the unit's entry: {dated.rows_of(early)}."
    effect = "They count towards its state only. If a date is wrong, its windows miss contacts."
    remedy = Remedy("Start each unit at its first note", ("log",), "entry", None)
    return dated.finding("notes before entry", cause, effect, remedy)


def _day(date: object) -> float:
    return float(days_of(np.array([date], "datetime64[D]"))[0])
