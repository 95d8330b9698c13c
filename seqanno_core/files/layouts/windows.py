"""Which window each note of a log falls in, and for how many windows each unit stays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.cells.column import Column
from seqanno_core.files.cells.dates import today
from seqanno_core.files.cells.spelling import counted, listed
from seqanno_core.files.layouts.baseline import Joined
from seqanno_core.files.layouts.column_roles import one_per_unit
from seqanno_core.files.review.dates import Role, days_of, read_and_review_dates
from seqanno_core.messages import Message, Remedy
from seqanno_core.method.trajectories import Floats, Ints, Mask
from seqanno_core.spec.layout import MONTHS, Log

_LONG_AGO = 20 * 365
"""An exit this many days before the log's common start is taken for a wrong date."""
_WORKING_DAY_SHARE = 0.01
"""A day of the week with a smaller share of a log's notes counts as a day off."""
_SHORTEST_MONTH = 28
_QUIET_DAYS = 10
"""A small program may write no note for this long, as over the new year."""
_MOST_NAMES = 10_000
"""More periods than any study may have, so that a wrong date is refused rather than each period up to it named."""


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
    window_days: float
    first: Ints | int = 0
    """Each unit's first window. Calendar periods are counted from the study's first, and so are the days."""
    names: tuple[str, ...] = ()
    """Those of calendar periods."""
    entry: Floats | None = None
    """Each unit's day of entry, where its windows are counted from that."""


@dataclass(frozen=True)
class _Cut:
    """How time is cut, before the checks that make a `Calendar` of it."""

    window: Floats
    first: Floats
    stays: Floats
    origin: Floats | float
    """The day from which each note's window is counted."""
    names: tuple[str, ...] = ()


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
        entry = np.full(len(identifiers), _day(log.start)) if log.start and not log.period else by_unit.min().to_numpy()
    end = _day(log.end) if log.end else last_day_covered(day, log)
    if log.exit:
        exits = _after_entry(
            joined.column(log.exit), unit_days(log.exit, "exit"), entry, log, unit, identifiers, messages
        )
        leaving = np.fmin(exits, end)
    else:
        leaving = np.full(len(entry), end) if log.leaves == "never" else np.fmin(by_unit.max().to_numpy(), end)
    if log.period:
        opening = _day(log.start) if log.start else np.nanmin(day)
        cut = _periods(log, day, unit, np.maximum(entry, opening), leaving, end, dated.file, messages)
    else:
        cut = _windows_from_entry(log, day, unit, entry, leaving, end, dated.file, messages)
    first, stays = cut.first, cut.stays
    window = np.where(day <= leaving[unit], cut.window, np.inf)
    in_window = (window >= 0) & (window < (first + stays)[unit])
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
    length = (first + stays)[stays > 0].max()
    stages.check(length, dated.file)
    limits.UNIT_STAGES.check(length * np.count_nonzero(stays), dated.file)
    early = window < 0
    if log.entry and (before_entry := early & (day < entry[unit])).any():
        messages.append(_before_entry(dated, before_entry))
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
        day - cut.origin,
        log.days,
        first.astype(np.int64),
        cut.names,
        None if log.period else entry,
    )


def last_day_covered(days: Floats, log: Log) -> float:
    """The end of an export whose notes have these days.

    A calendar period is covered to its end if no more notes were due in it: those days are ones of the week on which
    the log has none, or the log has notes only once in so many months.
    """
    last = float(np.nanmax(days))
    if not log.period:
        return last
    closing = _opening_day(_period_of(np.array([last]), log)[0] + 1, MONTHS[log.period], log.year_starts) - 1
    dated = days[~np.isnan(days)].astype(np.int64)
    worked = np.bincount(dated % 7, minlength=7) >= _WORKING_DAY_SHARE * len(dated)
    days_off = not worked[np.arange(last + 1, closing + 1).astype(np.int64) % 7].any()
    pauses = np.diff(np.unique(dated))
    last_month, closing_month = _month_of(np.array([last, closing]))
    months_apart = np.median(pauses) // _SHORTEST_MONTH if len(pauses) else 0
    return closing if days_off or closing_month - last_month < months_apart else last


def _windows_from_entry(
    log: Log, day: Floats, unit: Ints, entry: Floats, leaving: Floats, end: float, file: str, messages: list[Message]
) -> _Cut:
    stays = np.nan_to_num((leaving - entry) // log.days + 1)  # a unit may have no note left to enter by
    stays = np.clip(stays, 0, log.windows or np.inf)
    complete = np.fmax((end + 1 - entry) // log.days, 0)
    waits = log.end or log.unfinished == "wait"
    if unfinished := int((stays > complete).sum()):
        fate = "It is left out." if waits else "It counts as it stands, unless the log's end is given."
        messages.append(
            Message.note(
                "windows unfinished",
                f"{counted(unfinished, 'unit has', 'units have')} a window that runs past the end of the log. {fate}",
                units=unfinished,
            )
        )
    if not log.end and waits and unfinished and not complete.any():
        raise SeqannoError(f"{file} is too short for a whole window of {log.window_days} days. Choose shorter ones.")
    stays = np.minimum(stays, complete) if waits else stays
    return _Cut((day - entry[unit]) // log.days, np.zeros(len(stays)), stays, entry[unit])


def _periods(
    log: Log, day: Floats, unit: Ints, entry: Floats, leaving: Floats, end: float, file: str, messages: list[Message]
) -> _Cut:
    """Calendar periods, from the first in which a unit has entered to the last that is finished."""
    months = MONTHS[log.period or "month"]
    entered, left = _period_of(entry, log), np.where(leaving < entry, np.nan, _period_of(leaving, log))
    earliest, running = np.nanmin(entered), _period_of(np.array([end + 1]), log)[0]
    stop = min(running, earliest + (log.windows or np.inf))
    if stop == running and (left >= running).any():
        name = period_name(int(running), months, log.year_starts)
        cause = f"{name} is not finished, since {file} ends on {np.datetime64(int(end), 'D')}."
        if running <= earliest:
            advice = "Choose shorter periods, or give the last day that the export covers if that is later."
            raise SeqannoError(f"{cause} So there is no finished period yet. {advice}")
        messages.append(_unfinished(cause, name, end, _opening_day(running + 1, months, log.year_starts) - 1))
    stays = np.nan_to_num(np.clip(np.minimum(left + 1, stop) - entered, 0, None))
    window = np.where(day < entry[unit], -1, _period_of(day, log) - earliest)
    count = int(min(stop - earliest, _MOST_NAMES))
    names = tuple(period_name(int(earliest) + place, months, log.year_starts) for place in range(count))
    origin = _opening_day(earliest, months, log.year_starts)
    return _Cut(window, np.nan_to_num(entered - earliest), stays, origin, names)


def _unfinished(cause: str, name: str, end: float, closing: float) -> Message:
    """A note; or a question, where the last days of a period that is over may merely have had no note."""
    effect = "It waits for a later export."
    if closing - end > _QUIET_DAYS or closing >= _day(today()):
        return Message.note("period unfinished", f"{cause} {effect}", period=name)
    last_day = str(np.datetime64(int(closing), "D"))
    remedy = Remedy(f"The export covers up to {last_day}", ("log",), "end", last_day)
    return Message.doubt("period unfinished", cause, effect, remedy)


def period_name(number: int, months: int, year_starts: int) -> str:
    """Periods are numbered from the one that opens the year in 1970. A fiscal year is called after the one it ends in.

    >>> period_name(674, 1, 1), period_name(225, 3, 1), period_name(224, 3, 7), period_name(55, 12, 7)
    ('2026-03', '2026 Q2', 'FY2027 Q1', 'FY2026')
    """
    if months == 1:
        return str(np.datetime64(number + year_starts - 1, "M"))
    years, month = divmod(number * months, 12)
    year = str(1970 + years) if year_starts == 1 else f"FY{1971 + years}"
    return year if months == 12 else f"{year} Q{month // 3 + 1}"


def _period_of(days: Floats, log: Log) -> Floats:
    """Each day's period by its number; NaN for a gap."""
    month = _month_of(np.nan_to_num(days))
    return np.where(np.isnan(days), np.nan, (month - log.year_starts + 1) // MONTHS[log.period or "month"])


def _month_of(days: Floats) -> Ints:
    return days.astype(np.int64).astype("M8[D]").astype("M8[M]").astype(np.int64)


def _opening_day(period: float, months: int, year_starts: int) -> float:
    return _day(np.datetime64(int(period) * months + year_starts - 1, "M"))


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
