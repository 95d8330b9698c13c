"""What an unsuccessful HTTP reply means, and when to try again."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

from seqanno_core.silver.answer import Problem

ATTEMPTS = {Problem.BUSY: 5, Problem.SERVER_ERROR: 3, Problem.UNREACHABLE: 3, Problem.TIMED_OUT: 2}
"""How often a request is made in all. Any other problem would only come again."""
FIRST_WAIT, LONGEST_WAIT = 0.5, 120.0

_TOO_LONG = re.compile(
    r"exceed_context_size|context_length_exceeded|maximum context length|exceeds? the (available )?context|"
    r"(prompt|input) (is )?too (long|large)",
    re.IGNORECASE,
)
_BY_STATUS = {
    401: Problem.UNAUTHORISED,
    402: Problem.NO_QUOTA,
    403: Problem.UNAUTHORISED,
    404: Problem.NO_SUCH_MODEL,
    405: Problem.NOT_A_MODEL_SERVER,
    408: Problem.TIMED_OUT,
    409: Problem.BUSY,
    413: Problem.TOO_LONG,
    429: Problem.BUSY,
    503: Problem.BUSY,
    504: Problem.TIMED_OUT,
}


def problem_of(status: int, body: str) -> Problem:
    """Servers nest their errors differently, so the body is searched as text."""
    if status < 400:
        return Problem.REDIRECTED if status >= 300 else Problem.NOT_A_MODEL_SERVER
    if "insufficient_quota" in body:
        return Problem.NO_QUOTA
    if status in _BY_STATUS:
        return _BY_STATUS[status]
    if _TOO_LONG.search(body):
        return Problem.TOO_LONG
    if "content_filter" in body:
        return Problem.REFUSED
    return Problem.SERVER_ERROR if status >= 500 else Problem.REJECTED


def asked_wait(headers: Mapping[str, str]) -> float | None:
    """The seconds that a server asks for, in milliseconds, in seconds or as a date.

    >>> asked_wait({"retry-after-ms": "250", "retry-after": "1"}), asked_wait({"retry-after": "soon"})
    (0.25, None)
    """
    for name, seconds in (("retry-after-ms", 0.001), ("retry-after", 1.0)):
        with suppress(KeyError, ValueError):
            if math.isfinite(wait := float(headers[name]) * seconds):
                return max(wait, 0.0)
    with suppress(KeyError, ValueError, OverflowError):
        then = parsedate_to_datetime(headers["retry-after"])
        return max((then.replace(tzinfo=then.tzinfo or UTC) - datetime.now(UTC)).total_seconds(), 0.0)
    return None
