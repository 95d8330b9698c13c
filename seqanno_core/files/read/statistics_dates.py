"""Dates and times in Stata, SAS and SPSS files, where only a number's format says what it counts, and from when.

pyreadstat converts only a few of these formats, and leaves the others as numbers that look like a spreadsheet's days.
"""

import math
import re
from bisect import bisect_right
from collections.abc import Callable
from datetime import date, datetime, timedelta
from functools import partial

Writer = Callable[[float], str]
"""Writes a count as text. It raises OverflowError or ValueError outside the years 1 to 9999."""

STATA_AND_SAS_ZERO = datetime(1960, 1, 1)
_SPSS_ZERO = datetime(1582, 10, 14)
_DAY = 86_400
_LEAP_JULYS = (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)
_LEAP_JANUARIES = (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)
_AFTER_LEAPS = sorted([datetime(y, 7, 1) for y in _LEAP_JULYS] + [datetime(y, 1, 1) for y in _LEAP_JANUARIES])
_LEAP_SECONDS = [(day - STATA_AND_SAS_ZERO).total_seconds() + earlier for earlier, day in enumerate(_AFTER_LEAPS)]
"""When each leap second began, by the count of Stata's %tC, which includes the earlier ones."""


def date_writer(kind: str, display_format: str | None) -> Writer | None:
    """How to write the numbers of a variable with this format; None if they are plain numbers."""
    code = (display_format or "").strip()
    if kind != "Stata":
        code = code.upper().rstrip("0123456789.")  # without its width
    formats = _STATA if kind == "Stata" else _SPSS if kind == "SPSS" else _SAS
    return next((writer for pattern, writer in formats.items() if re.fullmatch(pattern, code)), None)


def _moment(zero: datetime, seconds: float) -> str:
    return (zero + timedelta(seconds=round(seconds, 3))).isoformat(" ", "seconds")


def _day(days: float) -> str:
    return (STATA_AND_SAS_ZERO + timedelta(days=math.floor(days))).date().isoformat()


def _duration(seconds: float) -> str:
    """The hours may pass 24."""
    minutes, second = divmod(int(abs(round(seconds, 3))), 60)
    return f"{'-' * (seconds < 0)}{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def _time_of_day(seconds: float) -> str:
    """A format that shows only the time may hide a date, which is kept."""
    return _duration(seconds) if 0 <= seconds < _DAY else _moment(STATA_AND_SAS_ZERO, seconds)


def _with_leap_seconds(milliseconds: float) -> str:
    seconds = milliseconds / 1000
    return _moment(STATA_AND_SAS_ZERO, seconds - bisect_right(_LEAP_SECONDS, seconds))


def _week(weeks: float) -> str:
    """Its first day. Stata's years have 52 weeks, of which the first starts on 1 January and the last is longer."""
    years, week = divmod(math.floor(weeks), 52)
    return (date(STATA_AND_SAS_ZERO.year + years, 1, 1) + timedelta(weeks=week)).isoformat()


def _period(months_in_one: int, periods: float) -> str:
    """The first day of a month, a quarter or a half-year."""
    years, month = divmod(math.floor(periods) * months_in_one, 12)
    return date(STATA_AND_SAS_ZERO.year + years, month + 1, 1).isoformat()


# %ty holds the year itself, and stays as it is.
_STATA: dict[str, Writer] = {
    r"%-?t?d.*": _day,
    r"%-?t[cC]([Hh]{2}|MM|mm|SS|s|[aApP]\.?[mM]|[:._ ])+": lambda milliseconds: _time_of_day(milliseconds / 1000),
    r"%-?tc.*": lambda milliseconds: _moment(STATA_AND_SAS_ZERO, milliseconds / 1000),
    r"%-?tC.*": _with_leap_seconds,
    r"%-?tw.*": _week,
    r"%-?tm.*": partial(_period, 1),
    r"%-?tq.*": partial(_period, 3),
    r"%-?th.*": partial(_period, 6),
}
_ISO = "(B|E|IS|ND)8601"
_LANGUAGE = "[A-Z]{3}DF"
"""Such as EURDF and DEUDF."""
_SAS: dict[str, Writer] = {
    rf"DATETIME|(DATE|MDY)AMPM|DT(DATE|MONYY|WKDATX|WEEKV|YEAR|YYQC)|NLDATM[A-Z]*|{_ISO}(D[NTXZ]|LX)|{_LANGUAGE}DT"
    r"|JDATEYT[A-Z]*|JNENGOTW?": partial(_moment, STATA_AND_SAS_ZERO),
    r"DATE|DAY|DOWNAME|MONNAME|MONTH|MONYY|YEAR|YYMON|QTRR?|JULDAY|JULIAN|PDJUL[GI]|WEEKDAY|(YY)?WEEK[UVW]"
    r"|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPSZ]?|(WEEK|WORD)DAT[EX]|J?NENGOW?|MINGUO|H(EB)?DATE|(NL|J)DATE[A-Z]*"
    rf"|{_ISO}DA|{_LANGUAGE}(D[DEN]|DWN|M[NY]|W[DK]X)": _day,
    r"TOD|TIMEAMPM|NLTIM(E|AP)": _time_of_day,
    rf"TIME|HHMM|{_ISO}(T[MXZ]|LZ)": _duration,
}
_SPSS: dict[str, Writer] = {
    "[AEJS]?DATE|QYR|MOYR|WKYR": lambda seconds: _moment(_SPSS_ZERO, seconds).split()[0],
    "DATETIME|YMDHMS": partial(_moment, _SPSS_ZERO),
    "D?TIME": _duration,
}
