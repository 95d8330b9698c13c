"""Dates that are far from the rest, in the future, half converted by a spreadsheet, or of an unclear century."""

from typing import Literal

import numpy as np
import pandas as pd

from seqanno_core.files.cells.column import Column
from seqanno_core.files.cells.date_text import USUAL_FIRST_YEAR
from seqanno_core.files.cells.dates import WrittenDates, checked_moments, read_dates, today, with_day_and_month_swapped
from seqanno_core.files.cells.spelling import listed
from seqanno_core.files.findings import Finding, Remark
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
_YEAR, _HALF_A_YEAR, _MOST_OF_A_YEAR, _SLACK = 365.25, 180, 300, 45
_FEWEST_DATES = 6
_RARE_PAUSES = 0.01


def reviewed_dates(column: Column, role: Role, said: list[Remark], unit: Ints | None = None) -> np.ndarray:
    """The column's moments, with far ones corrected or blanked if the spec says so. `unit` is whose each note is."""
    if column.values.dtype.kind == "M":
        moments = read_dates(column)
    else:
        written = WrittenDates(column, past=role == "state")
        moments = checked_moments(written)
        said += _century(written)
        if half_converted := _half_converted(written):  # which makes dates look far that are only swapped
            said += half_converted
            return moments
    days = days_of(moments)
    future = days > days_of(np.array([today()], "M8[D]"))[0] + 1
    far = _far_from_all(days) | future
    if role == "exit":  # a planned exit, or a placeholder for none, changes nothing
        far = future & _far_from_all(days) & ~_like_placeholders(moments)
    if unit is not None:
        far |= _far_from_own(np.where(far, np.nan, days), unit)
    return _settled(column, role, moments, far, future, unit, said) if far.any() else moments


def days_of(moments: np.ndarray) -> Floats:
    return (moments.astype("datetime64[D]") - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")


def _settled(
    column: Column, role: Role, moments: np.ndarray, far: Mask, future: Mask, unit: Ints | None, said: list[Remark]
) -> np.ndarray:
    corrected, rows = _in_the_likely_year(moments, far, unit), column.rows_of(far)
    if column.rules.far_dates == "correct" and corrected is not None:
        said.append(f"{column.title}: the year was corrected in {rows}.")
        return corrected
    if column.rules.far_dates == "drop" and role in _DROPPING:
        said.append(f"{column.title}: the far dates in {rows} are left out.")
        return np.where(far, np.datetime64("NaT", "s"), moments)
    rest = moments[~far & ~np.isnat(moments)].astype("M8[D]")
    where = "in the future" if future[far].all() else "far from the rest"
    span = f" The others run from {rest.min()} to {rest.max()}." if len(rest) else ""
    remedies = [] if corrected is None else [column.remedy("Correct the year", "far_dates", "correct")]
    if role in _DROPPING and len(rest):
        remedies.append(column.remedy(_DROPPING[role], "far_dates", "drop"))
    shown = listed(np.unique(moments[far].astype("M8[D]")).astype(str).tolist(), 3)
    said.append(column.finding("far dates", f"{shown} in {rows} is {where}.{span}", _EFFECTS[role], *remedies))
    return moments


def _far_from_all(days: Floats) -> Mask:
    """At either end, the tenth or fewer of the dates beyond a gap of half a year and of half the others' span."""
    known = np.sort(days[~np.isnan(days)])
    if len(known) < _FEWEST_DATES:
        return np.zeros(len(days), bool)
    edge = max(2, len(known) // 10)
    gaps = np.flatnonzero(np.diff(known) > max(_HALF_A_YEAR, (known[-1 - edge] - known[edge]) / 2))
    first = known[gaps[gaps < edge].max(initial=-1) + 1]
    last = known[gaps[gaps >= len(known) - 1 - edge].min(initial=len(known) - 1)]
    return (days < first) | (days > last)


def _far_from_own(days: Floats, unit: Ints) -> Mask:
    """A unit's first or last note, whole years away from its others, in a log where such a pause is unheard of."""
    far, dated = np.zeros(len(days), bool), np.flatnonzero(~np.isnan(days))
    if not len(dated) or np.ptp(days[dated]) <= _MOST_OF_A_YEAR:
        return far
    order = dated[np.lexsort((days[dated], unit[dated]))]
    pauses = np.where(np.diff(unit[order]) == 0, np.diff(days[order]), np.nan)
    long, usual = pauses > _MOST_OF_A_YEAR, pauses[pauses <= _MOST_OF_A_YEAR]
    if len(usual) < _FEWEST_DATES or long.sum() > max(2, _RARE_PAUSES * len(usual)):
        return far
    for place in np.flatnonzero(long & (pauses > 3 * np.quantile(usual, 1 - _RARE_PAUSES))):
        own = order[slice(*np.searchsorted(unit[order], unit[order[place]] + np.arange(2)))]
        stray = own[0] if order[place] == own[0] else own[-1] if order[place + 1] == own[-1] else None
        if stray is not None and len(own) > 2:
            others = days[own[own != stray]]
            moved = days[stray] + _YEAR * round((np.median(others) - days[stray]) / _YEAR)
            far[stray] = others.min() - _SLACK <= moved <= others.max() + _SLACK
    return far


def _in_the_likely_year(moments: np.ndarray, far: Mask, unit: Ints | None) -> np.ndarray | None:
    """With each far date in the year nearest its unit's other dates; None unless all then lie among the rest."""
    days = days_of(moments)
    rest = pd.Series(np.where(far, np.nan, days))
    if rest.isna().all() or _like_placeholders(moments)[far].any():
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


def _half_converted(written: WrittenDates) -> list[Finding]:
    """A spreadsheet that expects the other order converts every date with a day up to 12, and leaves the rest."""
    column, dates = written.column, written.chosen
    converted, swapped = written.converted & ~np.isnat(dates), with_day_and_month_swapped(dates)
    as_text = ~written.converted & ~np.isnat(dates)
    if column.rules.date_order == "swapped" or not (converted.any() and as_text.any()):
        return []
    telling = np.isnat(swapped[as_text]).all() or converted.sum() >= _FEWEST_DATES
    if np.isnat(swapped[converted]).any() or (swapped == dates)[converted].all() or not telling:
        return []
    cause = (
        f"the dates are in mixed orders. Some are text, but those in {column.rows_of(written.cells(converted))} "
        "were converted by a spreadsheet, probably with day and month swapped."
    )
    remedy = column.remedy("Swap their day and month back", "date_order", "swapped")
    return [column.finding("mixed dates", cause, "They would count in the wrong month.", remedy)]


def _century(written: WrittenDates) -> list[Finding]:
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
