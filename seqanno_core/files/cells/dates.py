"""Dates as people write them. Whether 01/02/2024 is in January is never guessed."""

import datetime
import re

import numpy as np
import pandas as pd

from seqanno_core.files.cells.column import Column, spread
from seqanno_core.files.cells.spelling import GAPS, fold
from seqanno_core.method.trajectories import Mask

MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905

_NO_DATE = np.datetime64("NaT", "s")
_SPREADSHEET_ZERO = datetime.datetime(1899, 12, 30)
_CLOCK = r"(?:t|,? +|,? at )(\d{1,2}:\d\d(?::\d\d)?)(?:[.,]\d+)? ?([ap]\.?m\.?)? ?(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
_FILLER = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\bof\b")


def parse_dates(column: Column) -> tuple[np.ndarray, Mask]:
    """Moments to the second, as the clock read where they were written, and which cells hold something else."""
    if pd.api.types.is_datetime64_any_dtype(column.values.dtype):
        moments = column.values.dt.tz_localize(None).to_numpy("datetime64[s]")
        return moments, np.zeros(len(moments), bool)
    codes, texts = column.distinct
    texts = texts.str.lower().str.replace("[\u00a0\u202f]", " ", regex=True)
    day_codes, days = pd.factorize(texts.str.replace(_CLOCK, "", regex=True))
    clocks = texts.where(texts.str.contains(re.sub(r"\((?!\?)", "(?:", _CLOCK)))
    clock_codes, clocks = pd.factorize(clocks.str.replace("^.*?" + _CLOCK, r"\1\2", regex=True))
    day_first, month_first = (
        np.array([_date(day, first) for day in days], "datetime64[s]")[day_codes] for first in (True, False)
    )
    moments = _choose(column, day_first, month_first)
    moments = moments + spread([_seconds(clock) for clock in clocks], clock_codes, 0).astype("timedelta64[s]")
    other = np.isnat(moments) & ~texts.isin(GAPS).to_numpy()
    return spread(moments, codes, _NO_DATE), spread(other, codes, False)


def read_dates(column: Column) -> np.ndarray:
    moments, other = parse_dates(column)
    column.refuse(other, "is not a date, or has day and month the other way round. Write it as 2024-01-31.")
    return moments


def looks_dated(texts: pd.Series) -> bool:
    """Whether the first few texts are all dates, and not plain numbers."""
    days = [re.sub(_CLOCK, "", fold(text)) for text in texts.head(20) if fold(text) not in GAPS]
    return bool(days) and all(
        not re.fullmatch(r"[\d]*[.,]?\d*", d) and (_date(d, True) or _date(d, False)) for d in days
    )


def month_number(word: str) -> int | None:
    return next((i + 1 for i, month in enumerate(MONTHS) if len(word) >= 3 and month.startswith(word)), None)


def _choose(column: Column, day_first: np.ndarray, month_first: np.ndarray) -> np.ndarray:
    """The reading that the user chose, or else the one that explains more of the column."""
    if column.options.dates:
        return day_first if column.options.dates == "day-first" else month_first
    unread = np.isnat(day_first).sum(), np.isnat(month_first).sum()
    if unread[0] == unread[1]:
        column.refuse(
            spread(~np.isnat(day_first) & (day_first != month_first), column.distinct[0], False),
            "could be day first or month first. "
            'Choose one (dates = "day-first" or "month-first" under [file], or --dates), or write 2024-01-31.',
        )
    return day_first if unread[0] <= unread[1] else month_first


def _date(text: str, day_first: bool) -> datetime.datetime | None:
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):  # a spreadsheet's count of days, 1954 to 2091
        return _SPREADSHEET_ZERO + datetime.timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"\d+|[^\W\d_]+", _FILLER.sub("", text[:60]))
    numbers = [part for part in parts if part.isdecimal()]
    months = [month_number(part) for part in parts if not part.isdecimal()]
    if len(months) == 1 and months[0] and len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        month = str(months[0])
    elif months or len(numbers) != 3:
        return None
    elif len(numbers[0]) == 4:
        year, month, day = numbers
    else:
        day, month, year = numbers if day_first else (numbers[1], numbers[0], numbers[2])
    try:
        return datetime.datetime.strptime(f"{year} {month} {day}", "%Y %m %d" if len(year) == 4 else "%y %m %d")
    except ValueError:
        return None


def _seconds(clock: str) -> int:
    hours, minutes, seconds = [*map(int, re.findall(r"\d+", clock)), 0][:3]
    if "m" in clock:
        hours = hours % 12 + 12 * ("p" in clock)
    return 3600 * hours + 60 * minutes + seconds
