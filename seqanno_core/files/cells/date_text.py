"""One written date or time, under a given order of its parts."""

import datetime
import re

from seqanno_core.files.cells.months import month_number

_ZONE = r"(?: ?(?:[a-z]{1,5}|[a-z]+/[a-z_/]+))?(?: ?[+-]\d\d?(?::?\d\d)?)?(?: ?[(\[][a-z_/ ]+[)\]])?"
CLOCK = rf"(?:t|:|,? +|,? at )(\d{{1,2}}:\d\d(?::\d\d)?)(?:[.,]\d+)? ?([ap]\.? ?m\b\.?)?{_ZONE}$"
"""The time that ends a text in lower case, and its half of the day."""
SHORT_THROUGHOUT = re.compile(r"\d\d\D\d\d?\D\d\d?")
DAY_COUNT = re.compile(r"[2-6]\d{4}([.,]\d+)?")
"""A spreadsheet's count of days, 1954 to 2091."""
USUAL_FIRST_YEAR = 1969
"""Two digits stand for a year in the hundred that start here."""

_SPREADSHEET_ZERO, _UNIX_ZERO = datetime.datetime(1899, 12, 30), datetime.datetime(1970, 1, 1)
_FILLER = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th|er)\b|\b(of|de|del)\b")


def date_in(text: str, order: str, first_year: int = USUAL_FIRST_YEAR) -> datetime.datetime | None:
    """`order` is that of a date which does not show its own by a month's name or a year of four digits in front."""
    if DAY_COUNT.fullmatch(text):
        return _SPREADSHEET_ZERO + datetime.timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
    if re.fullmatch(r"1\d{9}(\d{3})?(\.\d+)?", text):  # seconds or milliseconds since 1970, from 2001 to 2033
        return _UNIX_ZERO + datetime.timedelta(seconds=int(text[:10]))
    if re.fullmatch(r"\d{8}", text):  # no month is 19 or 20, so these start a year that comes last
        text = (
            f"{text[:2]}-{text[2:4]}-{text[4:]}" if text[4:6] in ("19", "20") else f"{text[:4]}-{text[4:6]}-{text[6:]}"
        )
    parts = year_month_day(text, order)
    if parts is None or len(parts[0]) not in (2, 4) or max(map(len, parts[1:])) > 2:
        return None
    year, month, day = map(int, parts)
    try:
        return datetime.datetime(year if len(parts[0]) == 4 else first_year + (year - first_year) % 100, month, day)
    except ValueError:
        return None


def year_month_day(text: str, order: str) -> tuple[str, str, str] | None:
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


def seconds_in(clock: str) -> int:
    hours, minutes, seconds = [*map(int, re.findall(r"\d+", clock)), 0][:3]
    if "m" in clock:
        hours = hours % 12 + 12 * ("p" in clock)
    return 3600 * hours + 60 * minutes + seconds
