"""One HTTP exchange with a model server, what an unsuccessful reply means, and when to try again.

No redirect is followed, only the proxy that the consent names is used, and a reply is limited in time and size.
"""

import json
import math
import os
import re
import ssl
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

ATTEMPTS = {
    Problem.BUSY: 5,
    Problem.SERVER_ERROR: 3,
    Problem.UNREACHABLE: 3,
    Problem.PROXY_FAILED: 3,
    Problem.TIMED_OUT: 2,
}
"""How often a request is made in all. Any other problem would only come again."""
FIRST_WAIT = 0.5
"""The seconds before the second attempt. Each later wait is twice the one before."""
LONGEST_WAIT = 120.0
"""If a server asks for a pause of more seconds than this, the request is given up."""

_CONTEXT = r"(context[ _](length|size|window|limit)|model[ _]len|n_ctx|num_ctx|(prompt|input|sequence)[ _]length)"
_TOO_MUCH = r"(exceed|overflow|(longer|greater|larger|more) than|too (long|large)|maximum|reached)"
_TOO_LONG = re.compile(
    rf"{_TOO_MUCH}.{{0,80}}{_CONTEXT}|{_CONTEXT}.{{0,80}}{_TOO_MUCH}|exceeds? the (available )?context|"
    r"(prompt|input|request|message)s? (is |are |was )?too (long|large)|too many (input )?tokens|"
    r"input token count.{0,40}exceeds|reduce the length|`inputs`.{0,40}must (be <|have less)|context (the )?overflow",
    re.IGNORECASE,
)
"""Most servers name the context and say that it is exceeded. The rest are Gemini's, Groq's, TGI's and the like."""
_OUT_OF_TOKENS = re.compile(r"output limit was reached|max completion tokens reached", re.IGNORECASE)
"""OpenAI and Groq may send an error in place of an answer that the token limit cut off."""
_BY_STATUS = {
    401: Problem.UNAUTHORISED,
    402: Problem.NO_QUOTA,
    403: Problem.UNAUTHORISED,
    404: Problem.NO_SUCH_MODEL,
    405: Problem.NOT_A_MODEL_SERVER,
    407: Problem.PROXY_FAILED,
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
    status: int | None = None

    @property
    def accepted(self) -> bool:
        """Whether the server let the model work on the request."""
        return self.problem in (None, Problem.CUT_OFF)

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
        headers, self._proxy = authorisation(key), destination.proxy
        try:
            secure_proxy = (self._proxy or "").lower().startswith("https:")
            proxy_certificates = _certificates(needed=True) if secure_proxy else None
            self._client = httpx.Client(
                headers=headers,
                follow_redirects=False,
                trust_env=False,
                proxy=httpx.Proxy(self._proxy, ssl_context=proxy_certificates) if self._proxy else None,
                verify=_certificates(needed=destination.encrypted),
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
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.ProxyError) as error:
            if _is_about_a_certificate(error):
                return Exchange(Problem.UNTRUSTED)
            return Exchange(Problem.PROXY_FAILED if self._proxy else Problem.UNREACHABLE)
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError):
            return Exchange(Problem.UNREACHABLE)
        text, status = body.decode(errors="replace"), response.status_code
        if status != httpx.codes.OK:
            return Exchange(_problem_of(status, text), text, asked_wait(response.headers), status)
        is_overlong = '"choices"' not in text and '"error"' in text and _TOO_LONG.search(text)  # as gateways send it
        return Exchange(Problem.TOO_LONG if is_overlong else None, text, status=status)


def _certificates(*, needed: bool) -> ssl.SSLContext:
    """The system's, where an organisation installs its own, and any that SSL_CERT_FILE or SSL_CERT_DIR adds."""
    import truststore

    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    file, folder = os.environ.get("SSL_CERT_FILE") or None, os.environ.get("SSL_CERT_DIR") or None
    if needed and (file or folder):
        context.load_verify_locations(file, folder)
    return context


def _is_about_a_certificate(error: BaseException | None) -> bool:
    while error and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error is not None


def _problem_of(status: int, body: str) -> Problem:
    """Servers nest their errors differently, so the body is searched as text."""
    if status < 400:
        return Problem.REDIRECTED if status >= 300 else Problem.NOT_A_MODEL_SERVER
    if "insufficient_quota" in body:
        return Problem.NO_QUOTA
    if status in _BY_STATUS:
        return _BY_STATUS[status]
    if _OUT_OF_TOKENS.search(body):
        return Problem.CUT_OFF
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
