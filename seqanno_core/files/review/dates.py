"""Dates that are far from the rest, in the future, half converted by a spreadsheet, or of an unclear century."""

from typing import Literal

import numpy as np
import pandas as pd

from seqanno_core.files.cells.column import Column
from seqanno_core.files.cells.dates import (
    USUAL_FIRST_YEAR,
    WrittenDates,
    read_dates,
    read_written,
    today,
    with_day_and_month_swapped,
)
from seqanno_core.files.cells.spelling import listed
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Floats, Ints, Mask

Role = Literal["note", "entry", "exit", "stage", "state"]

_EFFECTS: dict[Role, str] = {
    "note": "Such a date can become a unit's entry or the log's end, and drop real notes or invent empty windows.",
    "entry": "The unit's windows would lie where it has no notes.",
    "exit": "The unit would count as never having left.",
    "stage": "The unit's stages may be in the wrong order.",
    "state": "The models would take the distance in years at face value.",
}
_DROPPING: dict[Role, str] = {"note": "Leave these notes out", "exit": "Treat as missing", "state": "Treat as missing"}
_YEAR = 365.25
_HALF_A_YEAR = 180
_MOST_OF_A_YEAR = 300
_SLACK = 45
"""A corrected date still fits the others if it lies within this many days of their span."""
_FEWEST_DATES = 6
_A_WEEK = 7
_LONG_PAUSE = 200
"""A pause of more days than this between a unit's notes may come from a wrong year."""
_MOST_UNITS = 0.25
"""With more long pauses than this share of the units, long pauses are usual in the log and no sign of a fault."""
_FEW_YEARS = 5 * _YEAR
_LONGEST_LIFE = np.timedelta64(110 * 365, "D")


def read_and_review_dates(column: Column, role: Role, messages: list[Message], unit: Ints | None = None) -> np.ndarray:
    """The column's moments, with far ones corrected or blanked if the spec says so. `unit` is whose each note is."""
    if column.values.dtype.kind == "M":
        moments = read_dates(column)
    else:
        moments, parts = read_written(column, past=role == "state")
        messages += [finding for written in parts for finding in (*_century(written), *_still_mixed(written))]
        half_converted = [finding for written in parts for finding in _half_converted(written)]
        if half_converted:  # which makes dates look far that are only swapped
            messages += half_converted
            return moments
    days = days_of(moments)
    future = days > days_of(np.array([today()], "M8[D]"))[0] + 1
    far = _far_from_all(days) | future
    if role == "exit":  # a planned exit, or a placeholder for none, changes nothing
        far = future & _far_from_all(days) & ~_like_placeholders(moments)
    if role == "state":
        far = _far_from_all(days) & _suspect_as_state(moments, future)
    if unit is not None:
        far |= _far_from_own(np.where(far, np.nan, days), unit)
    return _handle_far_dates(column, role, moments, far, future, unit, messages) if far.any() else moments


def days_of(moments: np.ndarray) -> Floats:
    """Whole days since 1970; NaN for a gap."""
    return (moments.astype("datetime64[D]") - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")


def _handle_far_dates(
    column: Column, role: Role, moments: np.ndarray, far: Mask, future: Mask, unit: Ints | None, messages: list[Message]
) -> np.ndarray:
    """Correct or blank the far dates if the spec says so; otherwise keep them and add a finding."""
    corrected, rows = _in_the_likely_year(moments, far, unit), column.rows_of(far)
    if column.rules.far_dates == "correct" and corrected is not None:
        messages.append(
            Message.note("years corrected", f"{column.title}: the year was corrected in {rows}.", column=column.header)
        )
        return corrected
    if column.rules.far_dates == "drop" and role in _DROPPING:
        messages.append(
            Message.note(
                "far dates left out", f"{column.title}: the far dates in {rows} are left out.", column=column.header
            )
        )
        return np.where(far, np.datetime64("NaT", "s"), moments)
    rest = moments[~far & ~np.isnat(moments)].astype("M8[D]")
    where = "in the future" if future[far].all() else "far from the rest"
    span = f" The others run from {rest.min()} to {rest.max()}." if len(rest) else ""
    remedies = [] if corrected is None else [column.remedy("Correct the year", "far_dates", "correct")]
    if role in _DROPPING and len(rest):
        remedies.append(column.remedy(_DROPPING[role], "far_dates", "drop"))
    shown = listed(np.unique(moments[far].astype("M8[D]")).astype(str).tolist(), 3)
    messages.append(
        column.finding(
            "far dates",
            f"{shown} in {rows} {'is' if far.sum() == 1 else 'are'} {where}.{span}",
            _EFFECTS[role],
            *remedies,
        )
    )
    return moments


def _far_from_all(days: Floats) -> Mask:
    """The outlying dates at either end, at most a tenth of all.

    The gap between them and the rest is longer than half a year, and than half the span of the rest.
    """
    known = np.sort(days[~np.isnan(days)])
    if len(known) < _FEWEST_DATES:
        return np.zeros(len(days), bool)
    edge = max(2, len(known) // 10)
    gaps = np.flatnonzero(np.diff(known) > max(_HALF_A_YEAR, (known[-1 - edge] - known[edge]) / 2))
    first = known[gaps[gaps < edge].max(initial=-1) + 1]
    last = known[gaps[gaps >= len(known) - 1 - edge].min(initial=len(known) - 1)]
    return (days < first) | (days > last)


def _suspect_as_state(moments: np.ndarray, future: Mask) -> Mask:
    """Which dates of a state column are suspect if they are also far from the rest.

    A client may be far older than the others, so distance alone is not enough. The date must also be in the future,
    look like a placeholder, be older than anyone alive, or stand in a column that spans only a few years.
    """
    days = days_of(moments)
    recent_events = np.subtract(*np.nanquantile(days, [0.9, 0.1])) < _FEW_YEARS if np.isfinite(days).any() else False
    return (
        future | _like_placeholders(moments) | (moments < np.datetime64(today(), "s") - _LONGEST_LIFE) | recent_events
    )


def _far_from_own(days: Floats, unit: Ints) -> Mask:
    """A unit's first or last few notes, if they lie whole years from its others in a log where long pauses are rare."""
    far, dated = np.zeros(len(days), bool), np.flatnonzero(~np.isnan(days))
    if not len(dated) or np.ptp(days[dated]) <= _MOST_OF_A_YEAR:
        return far
    order = dated[np.lexsort((days[dated], unit[dated]))]
    owner, every_day = unit[order], np.sort(days[dated])
    pauses = np.where(np.diff(owner) == 0, np.diff(days[order]), np.nan)
    long, usual = pauses > _LONG_PAUSE, pauses[pauses <= _LONG_PAUSE]
    tails_off = np.count_nonzero(usual > _LONG_PAUSE / 2) > max(1, long.sum() / 4)
    if (
        len(usual) < _FEWEST_DATES
        or tails_off
        or long.sum() > max(2, _MOST_UNITS * (np.count_nonzero(np.diff(owner)) + 1))
    ):
        return far

    def weight(notes: Ints) -> tuple[int, int]:
        """The lighter side is the stray one: it has fewer notes, or lies where the log has fewer."""
        return len(notes), int(np.ptp(every_day.searchsorted(days[notes[0]] + np.array([-_SLACK, _SLACK]))))

    for place in np.flatnonzero(long & (pauses > 3 * np.quantile(usual, 0.99))):
        start, end = owner.searchsorted(owner[place] + np.arange(2))
        sides = sorted((order[start : place + 1], order[place + 1 : end]), key=weight)
        for stray, others in (sides, sides[::-1]):
            moved = days[stray] + _YEAR * np.rint((np.median(days[others]) - days[stray]) / _YEAR)
            in_the_log = every_day[0] - _A_WEEK <= moved.min() and moved.max() <= every_day[-1] + _A_WEEK
            if in_the_log and moved.max() >= days[others].min() - _SLACK and moved.min() <= days[others].max() + _SLACK:
                far[stray] = True
                break
    return far


def _in_the_likely_year(moments: np.ndarray, far: Mask, unit: Ints | None) -> np.ndarray | None:
    """With each far date in the year nearest its unit's other dates; None unless all then lie among the rest."""
    days = days_of(moments)
    rest = pd.Series(np.where(far, np.nan, days))
    long_before = np.abs(days - rest.median()) > _FEW_YEARS
    if rest.isna().all() or (_like_placeholders(moments) & long_before)[far].any():
        return None
    if unit is None and rest.max() - rest.min() > _YEAR:  # several years would fit
        return None
    usual = rest * np.nan if unit is None else rest.groupby(unit).transform("median")
    years = np.rint((usual.fillna(rest.median()).to_numpy() - days)[far] / _YEAR).astype(np.int64)
    months, corrected = moments[far].astype("M8[M]"), moments.copy()
    corrected[far] = months + (12 * years).astype("m8[M]") + (moments[far] - months)
    moved = days_of(corrected[far])
    fits = (years != 0) & (moved >= rest.min() - _SLACK) & (moved <= rest.max() + _SLACK)
    return corrected if fits.all() else None


def _like_placeholders(moments: np.ndarray) -> Mask:
    """The turn of a year, as in 1900-01-01 and 9999-12-31."""
    two_days_on = moments.astype("M8[D]") + np.timedelta64(2, "D")
    return two_days_on - two_days_on.astype("M8[Y]") <= np.timedelta64(2, "D")


def _half_converted(written: WrittenDates) -> list[Message]:
    """A finding if a spreadsheet has swapped day and month in some of the dates.

    One that expects the other order converts every date with a day up to 12, and leaves the rest as text.
    """
    column, dates = written.column, written.chosen
    converted, swapped = written.converted & ~np.isnat(dates), with_day_and_month_swapped(dates)
    as_text = ~written.converted & ~np.isnat(dates)
    if column.rules.date_order == "swapped" or not converted.any():
        return []
    if as_text.any():
        telling = np.isnat(swapped[as_text]).all() or converted.sum() >= _FEWEST_DATES
        if np.isnat(swapped[converted]).any() or (swapped == dates)[converted].all() or not telling:
            return []
    elif not _fit_only_swapped(dates[converted], swapped[converted]):
        return []
    converted &= ~np.isnat(swapped)
    cause = (
        f"the dates are in mixed orders. Those in {column.rows_of(written.cells(converted))} "
        "were converted by a spreadsheet, probably with day and month swapped."
    )
    remedy = column.remedy("Swap their day and month back", "date_order", "swapped")
    return [column.finding("mixed dates", cause, "They would count in the wrong month.", remedy)]


def _fit_only_swapped(dates: np.ndarray, swapped: np.ndarray) -> bool:
    """Whether the dates with a day up to 12 scatter outside the span of the others, but fit it once swapped.

    This is the only sign of a swap in a file that has since been saved with all dates in one form.
    """
    sure, doubtful = days_of(dates[np.isnat(swapped)]), ~np.isnat(swapped) & (swapped != dates)
    if min(len(sure), doubtful.sum()) < _FEWEST_DATES:
        return False
    both = days_of(np.stack([dates[doubtful], swapped[doubtful]]))
    as_written, if_swapped = ((both < sure.min() - _SLACK) | (both > sure.max() + _SLACK)).mean(1)
    return bool(as_written > 0.2 and if_swapped == 0)


def _still_mixed(written: WrittenDates) -> list[Message]:
    """A finding on the dates that fit either order, in a column that the spec declares as mixed."""
    column = written.column
    if column.rules.date_order != "mixed" or not written.either_way.any():
        return []
    cause = f"the dates in {column.rows_of(written.either_way)} fit either order, and are read {written.order}."
    effect = "Those that were written the other way are months out. Give each source as a file of its own if you can."
    return [column.finding("either order", cause, effect)]


def _century(written: WrittenDates) -> list[Message]:
    """A finding if two-digit years were put in the last century."""
    column = written.column
    if column.rules.century or written.first_year == USUAL_FIRST_YEAR:
        return []
    put_back = written.short_years & (written.chosen < np.datetime64(f"{USUAL_FIRST_YEAR}-01-01"))
    if not put_back.any():
        return []
    cells = written.cells(put_back)
    example = f"{listed(column.text[cells].head(1))} as {written.chosen[put_back][0].astype('M8[Y]')}"
    cause = f"the years have two digits. Those in {column.rows_of(cells)} are read as past ones: {example}."
    remedy = column.remedy("They are all after 2000", "century", 2000)
    return [column.finding("two-digit years", cause, "If they lie ahead, they are a century out.", remedy)]
