"""One HTTP exchange with a model server: no redirect, no proxy for loopback, and limits on time and size."""

import json
import time
from dataclasses import dataclass, field
from typing import Any, Self

import httpx

from seqanno_core.errors import SeqannoError
from seqanno_core.report.sentences import scoring_sentences as say
from seqanno_core.silver import faults
from seqanno_core.silver.answer import Problem
from seqanno_core.silver.destination import Destination
from seqanno_core.silver.scorer import MOST_PARALLEL, authorisation

_MOST_BYTES = 4_000_000
_SECONDS_TO_CONNECT = 10.0


@dataclass(frozen=True)
class Exchange:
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
    """Threads may share one."""

    def __init__(self, destination: Destination, key: str | None, timeout: float) -> None:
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
        return Exchange(faults.problem_of(response.status_code, text), text, faults.asked_wait(response.headers))
