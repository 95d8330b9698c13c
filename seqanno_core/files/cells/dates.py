"""Dates and times as people write them, one at a time and as a column.

The order of day and month is worked out from the whole column. Whether 01/02/2024 is in January is never guessed.
"""

import datetime
import re
from functools import cached_property

import numpy as np
import pandas as pd

from seqanno_core.files.cells.column import Column, per_cell
from seqanno_core.files.cells.spelling import GAPS, fold, month_number
from seqanno_core.files.read.statistics_dates import STATA_AND_SAS_ZERO
from seqanno_core.messages import Remedy
from seqanno_core.method.trajectories import Mask

_ZONE = r"(?: ?(?:[a-z]{1,5}|[a-z]+/[a-z_/]+))?(?: ?[+-]\d\d?(?::?\d\d)?)?(?: ?[(\[][a-z_/ ]+[)\]])?"
_CLOCK = rf"(?:t|:|,? +|,? at )(\d{{1,2}}:\d\d(?::\d\d)?)(?:[.,]\d+)? ?([ap]\.? ?m\b\.?)?{_ZONE}$"
"""The time that ends a text in lower case, and its half of the day."""
_SHORT_THROUGHOUT = re.compile(r"\d\d\D\d\d?\D\d\d?")
_DAY_COUNT = re.compile(r"[2-6]\d{4}([.,]\d+)?")
"""A spreadsheet's count of days, 1954 to 2091."""
USUAL_FIRST_YEAR = 1969
"""Two digits stand for a year in the hundred that start here."""

_SPREADSHEET_ZERO, _UNIX_ZERO = datetime.datetime(1899, 12, 30), datetime.datetime(1970, 1, 1)
_COUNTS_LIKE_UNIX_TIME = {"Stata": r"[12]\d{12}", "SAS": r"[12]\d{9}(\.\d+)?"}
"""Stata's milliseconds and SAS's seconds since 1960, where the variable has no format."""
_FILLER = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th|er)\b|\b(of|de|del)\b")

_NO_DATE = np.datetime64("NaT", "s")
_ORDERS = {
    "day-first": Remedy("The day comes first", ("file",), "dates", "day-first"),
    "month-first": Remedy("The month comes first", ("file",), "dates", "month-first"),
    "year-first": Remedy("The year comes first", ("file",), "dates", "year-first"),
}
_YEAR_AFTER_THE_TIME = r"^(.*) (\d\d:\d\d:\d\d)(?: [a-z]+| [+-]\d{4})? (\d{4})$"


class WrittenDates:
    """A column's different days, without their times, and what each order of day, month and year makes of them.

    With `past`, a two-digit year is never read as one to come: these are birthdays and the like.
    """

    def __init__(self, column: Column, past: bool = False) -> None:
        self.column = column
        texts = _with_own_counts(column).str.lower().str.replace("[\u00a0\u202f]", " ", regex=True)
        self.texts = texts.str.replace(_YEAR_AFTER_THE_TIME, r"\1 \3 \2", regex=True)
        self._day_codes, days = pd.factorize(self.texts.str.replace(_CLOCK, "", regex=True))
        self.days: list[str] = days.tolist()
        self.first_year = column.rules.century or (today().year - 99 if past else USUAL_FIRST_YEAR)
        self._readings: dict[str, np.ndarray] = {}

    def cells(self, by_day: Mask) -> Mask:
        """From a flag for each different day to one for each cell."""
        return per_cell(by_day[self._day_codes], self.column.distinct[0], False)

    def reading(self, order: str) -> np.ndarray:
        """Each different day as a date in this order; NaT where it is none."""
        if order not in self._readings:
            self._readings[order] = np.array([_parse_date(day, order, self.first_year) for day in self.days], "M8[s]")
        return self._readings[order]

    def moments(self) -> np.ndarray:
        """Each cell's date and time."""
        clocks = self.texts.where(self.texts.str.contains(re.sub(r"(?<![\\\[])\((?!\?)", "(?:", _CLOCK)))
        clock_codes, clocks = pd.factorize(clocks.str.replace("^.*?" + _CLOCK, r"\1\2", regex=True))
        seconds = per_cell([_seconds_since_midnight(clock) for clock in clocks], clock_codes, 0).astype(
            "timedelta64[s]"
        )
        return per_cell(self.chosen[self._day_codes] + seconds, self.column.distinct[0], _NO_DATE)

    @cached_property
    def chosen(self) -> np.ndarray:
        """Each different day as a date, in the column's order and with the spec's corrections."""
        dates = self.reading(self.order)
        if self.column.rules.date_order == "mixed":
            return np.where(np.isnat(dates), self.other_way, dates)
        if self.column.rules.date_order == "swapped":
            return np.where(self.converted & ~np.isnat(swapped := with_day_and_month_swapped(dates)), swapped, dates)
        return dates

    @property
    def other_way(self) -> np.ndarray:
        return self.reading("month-first" if self.order == "day-first" else "day-first")

    @property
    def either_way(self) -> Mask:
        """The cells that are another date in the other order."""
        return self.cells(
            ~np.isnat(usual := self.reading(self.order)) & ~np.isnat(self.other_way) & (usual != self.other_way)
        )

    @cached_property
    def order(self) -> str:
        """The order that the user chose, or else the one that explains more of the column.

        A stacked file whose dates show their own order keeps it. If two orders fit equally, the user is asked.
        """
        chosen, short = self.column.options.dates, any(map(_SHORT_THROUGHOUT.fullmatch, self.days))
        day_first, month_first = self.reading("day-first"), self.reading("month-first")
        unread = np.isnat(day_first).sum(), np.isnat(month_first).sum()
        shows_its_own = self.column.row_names.parts and unread[0] != unread[1] and not short
        if chosen and (short or chosen != "year-first") and not shows_its_own:
            return chosen
        order = "day-first" if unread[0] <= unread[1] else "month-first"
        if short and self._year_first_fits_better(self.reading(order)):
            self._ask(
                self.reading("year-first") != self.reading(order), "may have the year first.", "year-first", order
            )
        if unread[0] == unread[1]:
            either = ~np.isnat(day_first) & ~np.isnat(month_first) & (day_first != month_first)
            self._ask(either, "could be day first or month first.", "day-first", "month-first")
        return order

    @cached_property
    def converted(self) -> Mask:
        """The days that a spreadsheet wrote as dates of its own."""
        return np.array([bool(_DAY_COUNT.fullmatch(day) or re.match(r"\d{4}-", day)) for day in self.days], bool)

    @cached_property
    def short_years(self) -> Mask:
        parts = (_year_month_day(day, self.order) for day in self.days)
        return np.array([part is not None and len(part[0]) == 2 for part in parts], bool)

    @cached_property
    def unread(self) -> Mask:
        """The days that are neither a date nor a gap."""
        return np.isnat(self.chosen) & ~np.isin(np.array(self.days, object), list(GAPS))

    def _year_first_fits_better(self, usual: np.ndarray) -> bool:
        """Days that are taken for years scatter over decades, so the right reading is the more compact."""
        year_first = self.reading("year-first")
        unread = np.isnat(year_first).sum() - np.isnat(usual).sum()
        if unread or np.isnat(usual).all():
            return unread < 0
        return np.ptp(year_first[~np.isnat(year_first)]) < np.ptp(usual[~np.isnat(usual)]) / 2

    def _ask(self, days: Mask, problem: str, *orders: str) -> None:
        """Refuse if any of these days is in doubt, offering each of the orders as a remedy."""
        remedies = [_ORDERS[order] for order in orders]
        doubtful = self.cells(days & ~np.isnat(self.reading(orders[0])))
        self.column.refuse(doubtful, f"{problem} Choose the order, or write 2024-01-31.", remedies=remedies)


def read_dates(column: Column, past: bool = False) -> np.ndarray:
    """Moments to the second, as the clock read where they were written; NaT for a gap."""
    if column.values.dtype.kind == "M":
        return column.values.dt.tz_localize(None).to_numpy("datetime64[s]")
    return read_written(column, past)[0]


def read_written(column: Column, past: bool) -> tuple[np.ndarray, list[WrittenDates]]:
    """The moments, and how each stacked file or tab writes them."""
    moments, written = np.full(len(column.rows), _NO_DATE), []
    for own, part in column.by_part():
        written.append(dates := WrittenDates(part, past))
        if dates.unread.any():
            _refuse_unread(dates)
        moments[own] = dates.moments()
    return moments, written


def holds_dates(column: Column) -> bool:
    return column.values.dtype.kind == "M" or (not column.numeric and looks_dated(column.distinct[1]))


def looks_dated(texts: pd.Series) -> bool:
    """Whether the first few texts are all dates, and not plain numbers."""
    days = [re.sub(_CLOCK, "", fold(text)[:100]) for text in texts.head(20) if fold(text) not in GAPS]
    return bool(days) and all(
        not re.fullmatch(r"[\d]*[.,]?\d*", day) and any(_parse_date(day, order) for order in _ORDERS) for day in days
    )


def today() -> datetime.date:
    return datetime.date.today()


def with_day_and_month_swapped(moments: np.ndarray) -> np.ndarray:
    """NaT where the day is above 12."""
    years, months, days = (moments.astype(f"datetime64[{unit}]") for unit in "YMD")
    month, day = (months - years).astype(np.int64), (days - months).astype(np.int64)
    swapped = (years + day.astype("timedelta64[M]")).astype("datetime64[D]") + month.astype("timedelta64[D]")
    return np.where(day < 12, swapped + (moments - days), _NO_DATE)


def _with_own_counts(column: Column) -> pd.Series:
    """The column's different texts, with the bare numbers of a Stata or SAS file as the dates that they are there.

    Those programs count days from 1960. Counts that would then lie in the future came from a spreadsheet, and stay.
    """
    codes, texts = column.distinct
    formats = column.detected["format"]
    programs = [program for program in _COUNTS_LIKE_UNIX_TIME if program in formats]
    if not programs:
        return texts
    for program in programs:
        doubtful = per_cell(texts.str.fullmatch(_COUNTS_LIKE_UNIX_TIME[program]), codes, False)
        column.refuse(doubtful, f"could count from 1960 or from 1970. Give the variable a date format in {program}.")
    days = pd.to_numeric(texts[texts.str.fullmatch(r"\d{5}(\.\d+)?")])
    if len(days) and days.median() <= (today() - STATA_AND_SAS_ZERO.date()).days:
        dates = np.datetime64(STATA_AND_SAS_ZERO, "D") + days.to_numpy().astype(np.int64)
        texts = texts.copy()
        texts[days.index] = dates.astype(str)
    return texts.str.replace(r"^((?:19|20)\d\d)$", r"\1-01-01", regex=True) if "Stata" in programs else texts  # %ty


def _refuse_unread(dates: WrittenDates) -> None:
    column, problem = dates.column, "is not a date, or has day and month the other way round. Write it as 2024-01-31."
    remedies = []
    if not np.isnat(dates.other_way[dates.unread]).any():
        if either := dates.either_way.sum():
            problem += f" The column mixes both orders, so {either:,} dates that fit either may be months out."
        remedies.append(column.remedy("Read each date in the order that fits it", "date_order", "mixed"))
    column.refuse(dates.cells(dates.unread), problem, remedies=remedies)


def _parse_date(text: str, order: str, first_year: int = USUAL_FIRST_YEAR) -> datetime.datetime | None:
    """The date that a text in lower case gives, or None.

    `order` applies only where the text does not show its own by a month's name or a four-digit year in front.
    """
    if _DAY_COUNT.fullmatch(text):
        return _SPREADSHEET_ZERO + datetime.timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
    if re.fullmatch(r"1\d{9}(\d{3})?(\.\d+)?", text):  # seconds or milliseconds since 1970, from 2001 to 2033
        return _UNIX_ZERO + datetime.timedelta(seconds=int(text[:10]))
    if re.fullmatch(r"\d{8}", text):  # no month is 19 or 20, so these start a year that comes last
        text = (
            f"{text[:2]}-{text[2:4]}-{text[4:]}" if text[4:6] in ("19", "20") else f"{text[:4]}-{text[4:6]}-{text[6:]}"
        )
    parts = _year_month_day(text, order)
    if parts is None or len(parts[0]) not in (2, 4) or max(map(len, parts[1:])) > 2:
        return None
    year, month, day = map(int, parts)
    try:
        return datetime.datetime(year if len(parts[0]) == 4 else first_year + (year - first_year) % 100, month, day)
    except ValueError:
        return None


def _year_month_day(text: str, order: str) -> tuple[str, str, str] | None:
    parts = re.findall(r"\d+|[^\W\d_]+", _FILLER.sub("", text[:60]))
    numbers = [part for part in parts if part.isdecimal()]
    months = [month_number(part) for part in parts if not part.isdecimal()]
    if len(months) == 1 and months[0] and len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return year, str(months[0]), day
    if months or len(numbers) != 3:
        return None
    first, second, third = numbers
    if len(first) == 4 or (order == "year-first" and len(third) <= 2):
        return first, second, third
    if order == "year-first":
        return None
    return (third, second, first) if order == "day-first" else (third, first, second)


def _seconds_since_midnight(clock: str) -> int:
    """The seconds since midnight of a time such as "2:30 pm"."""
    hours, minutes, seconds = [*map(int, re.findall(r"\d+", clock)), 0][:3]
    if "m" in clock:
        hours = hours % 12 + 12 * ("p" in clock)
    return 3600 * hours + 60 * minutes + seconds
