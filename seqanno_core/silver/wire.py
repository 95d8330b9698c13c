"""One HTTP exchange with a model server, what an unsuccessful reply means, and when to try again.

No redirect is followed, no proxy is used for this computer's own address, and a reply is limited in time and size.
"""

import json
import math
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any, Self

from seqanno_core.errors import SeqannoError
from seqanno_core.silver import wording as say
from seqanno_core.silver.answer import Problem
from seqanno_core.silver.destination import Destination
from seqanno_core.silver.scorer import MOST_PARALLEL, authorisation

ATTEMPTS = {Problem.BUSY: 5, Problem.SERVER_ERROR: 3, Problem.UNREACHABLE: 3, Problem.TIMED_OUT: 2}
"""How often a request is made in all. Any other problem would only come again."""
FIRST_WAIT = 0.5
"""The seconds before the second attempt. Each later wait is twice the one before."""
LONGEST_WAIT = 120.0
"""If a server asks for a pause of more seconds than this, the request is given up."""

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

_MOST_BYTES = 4_000_000
_SECONDS_TO_CONNECT = 10.0


@dataclass(frozen=True)
class Exchange:
    """The body of a server's reply, or the problem that came in its place."""

    problem: Problem | None = None
    body: str = field(default="", repr=False)
    wait: float | None = None
    """The seconds for which the server asks to be left alone."""

    @property
    def json(self) -> Any:
        try:
            return json.loads(self.body)
        except (ValueError, RecursionError):
            return None


class Wire:
    """A pool of connections to one model server. Threads may share it."""

    def __init__(self, destination: Destination, key: str | None, timeout: float) -> None:
        import httpx  # slow to load, and no other step needs it

        self._url, self._timeout = destination.url, timeout
        headers = authorisation(key)
        try:
            self._client = httpx.Client(
                headers=headers,
                follow_redirects=False,
                trust_env=not destination.is_loopback,
                timeout=httpx.Timeout(timeout, connect=min(timeout, _SECONDS_TO_CONNECT)),
                limits=httpx.Limits(max_connections=MOST_PARALLEL, max_keepalive_connections=MOST_PARALLEL),
            )
        except (ValueError, ImportError, OSError, httpx.InvalidURL):
            raise SeqannoError(say.BAD_PROXY) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._client.close()

    def exchange(self, path: str, request: dict[str, Any] | None = None) -> Exchange:
        """POST a request, or GET without one."""
        import httpx

        deadline, body = time.monotonic() + self._timeout, bytearray()
        try:
            with self._client.stream("POST" if request else "GET", f"{self._url}/{path}", json=request) as response:
                for piece in response.iter_bytes():
                    body += piece
                    if len(body) > _MOST_BYTES:
                        return Exchange(Problem.NOT_A_MODEL_SERVER)
                    if time.monotonic() > deadline:  # httpx limits each read, which a trickle would never exceed
                        return Exchange(Problem.TIMED_OUT)
        except (httpx.ReadTimeout, httpx.WriteTimeout):
            return Exchange(Problem.TIMED_OUT)
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError):
            return Exchange(Problem.UNREACHABLE)
        text = body.decode(errors="replace")
        if response.status_code == httpx.codes.OK:
            return Exchange(body=text)
        return Exchange(_problem_of(response.status_code, text), text, asked_wait(response.headers))


def _problem_of(status: int, body: str) -> Problem:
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
