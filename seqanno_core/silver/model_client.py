"""Asking a model about one note, for as long as asking again may help.

Some servers drop part of a long prompt and answer all the same, as Ollama does for some models. The number of tokens
that the server reports is checked for signs of that.
"""

import re
import threading
import time
from contextlib import nullcontext
from dataclasses import replace
from datetime import UTC, datetime
from itertools import count
from typing import Any

from seqanno_core.errors import SeqannoError
from seqanno_core.silver import wire
from seqanno_core.silver import wording as say
from seqanno_core.silver.answer import Answer, Permit, Problem
from seqanno_core.silver.destination import Destination
from seqanno_core.silver.prompt import Prompt
from seqanno_core.silver.replies import read_answer
from seqanno_core.silver.wire import Exchange, Wire

_OPTIONAL = {
    "logprobs": r"logprobs",
    "reasoning_effort": r"reasoning|think",
    "temperature": r"temperature",
    "seed": r"\bseed\b",
    "max_tokens": r"max_completion_tokens",
}
"""The fields that a request can do without, each with the words by which a server objects to it."""
_SECONDS_FOR_A_LIST = 5.0

_PIECE = re.compile(r"[\u3040-\u9fff\uac00-\ud7af]{1,2}|[^\W\d_]{1,12}|\d{1,3}|[^\w\s]+")
_SHORTEST_AT_RISK = 500
"""No context is so small that a shorter prompt would be cut."""
_MARGIN = 0.9
"""A prompt was cut if the server counted less than this share of the tokens that it must have."""
_SMALLEST_CONTEXT = 1024
"""No server's context holds fewer tokens than this."""
_NEAR = 8
"""A count within this many tokens of a power of two may be a full context."""

_PADDING_TOKENS = 64
"""How much longer the prompt is made in order to see whether the server's count grows with it."""
_PADDING = "\n" + " and" * _PADDING_TOKENS


def list_models(url: str, key: str | None = None) -> list[str]:
    """The models that a server offers. Nothing of a study is sent."""
    with Wire(Destination.of(url), key, _SECONDS_FOR_A_LIST) as connection:
        exchange = connection.exchange("models")
    if exchange.problem:
        raise SeqannoError(say.failure(exchange.problem))
    try:
        return [str(model["id"]) for model in exchange.json["data"] or []]
    except (TypeError, LookupError):
        raise SeqannoError(say.failure(Problem.NOT_A_MODEL_SERVER)) from None


class ModelClient:
    """Asks one model with one prompt. Threads share it, so that when a server asks for a pause they all keep it."""

    def __init__(
        self, wire: Wire, model: str, prompt: Prompt, stop: threading.Event, permit: Permit = nullcontext
    ) -> None:
        self._permit = permit
        self._wire, self._model, self._prompt, self._stop = wire, model, prompt, stop
        self._quiet_until = 0.0
        self._unwanted: frozenset[str] = frozenset()

    def ask(self, note: str) -> Answer:
        exchange = self._complete(self._prompt.request(self._model, note))
        if exchange.problem:
            answer = Answer(problem=exchange.problem)
        elif problem := self._read_in_part(note, _counted_tokens(exchange.json)):
            answer = Answer(problem=problem)
        else:
            answer = read_answer(exchange.json, self._prompt)
        return replace(answer, date=f"{datetime.now(UTC):%Y-%m-%d}")

    def _read_in_part(self, note: str, counted: int | None) -> Problem | None:
        """The problem, if the server read only part of the note.

        Where its count of tokens is only suspect, a longer prompt settles it: a server that cuts counts no more for
        that.
        """
        if counted is None:
            return None
        if _falls_short(counted, "\n".join(message["content"] for message in self._prompt.messages(note))):
            return Problem.TRUNCATED
        if not _fills_a_context(counted):
            return None
        longer = self._complete(self._prompt.request(self._model, note + _PADDING))
        if longer.problem:
            return None if longer.problem == Problem.TOO_LONG else longer.problem
        growth = (_counted_tokens(longer.json) or 0) - counted
        return Problem.TRUNCATED if abs(growth) < _PADDING_TOKENS / 2 else None

    def _complete(self, request: dict[str, Any]) -> Exchange:
        """A field that the server rejects is left out, and stays out for later notes only if that helped."""
        unwanted = self._unwanted
        while True:
            exchange = self._with_retries(_without(request, unwanted))
            rejection = exchange.body if exchange.problem == Problem.REJECTED else ""
            named = {name for name, words in _OPTIONAL.items() if name in request and re.search(words, rejection)}
            if named <= unwanted:
                break
            unwanted |= named
        if not exchange.problem:
            self._unwanted |= unwanted
        return exchange

    def _with_retries(self, request: dict[str, Any]) -> Exchange:
        attempts, backoff = count(1), 0.0
        while self._waited(backoff):
            with self._permit():  # left before the request, so that nobody waits for the server's answer
                if self._stop.is_set():
                    break
            attempt, exchange = next(attempts), self._wire.exchange("chat/completions", request)
            if exchange.problem not in wire.ATTEMPTS or (exchange.wait or 0) > wire.LONGEST_WAIT:
                return exchange
            if exchange.wait:
                self._quiet_until = max(self._quiet_until, time.monotonic() + exchange.wait)
            if attempt >= wire.ATTEMPTS[exchange.problem]:
                return exchange
            backoff = 0.0 if exchange.wait else wire.FIRST_WAIT * 2 ** (attempt - 1)
        return Exchange(Problem.NOT_ASKED)

    def _waited(self, seconds: float) -> bool:
        """Wait so long, and for as long as the server asked; False if the run was stopped meanwhile."""
        own_end = time.monotonic() + seconds
        while (left := max(own_end, self._quiet_until) - time.monotonic()) > 0:
            if self._stop.wait(left):
                break
        return not self._stop.is_set()


def _without(request: dict[str, Any], unwanted: frozenset[str]) -> dict[str, Any]:
    kept = {name: value for name, value in request.items() if name.removeprefix("top_") not in unwanted}
    return kept | ({"max_completion_tokens": request["max_tokens"]} if "max_tokens" in unwanted else {})


def fewest_tokens(text: str) -> int:
    """A lower bound on a text's tokens. A tokenizer seldom joins two words, or a word and its punctuation.

    >>> fewest_tokens("Kept the appointment, on 12 May.")
    8
    """
    return len(_PIECE.findall(text))


def _counted_tokens(completion: Any) -> int | None:
    """How long the server says that the prompt was; None if it does not say."""
    usage = completion.get("usage") if isinstance(completion, dict) else None
    count = usage.get("prompt_tokens") if isinstance(usage, dict) else None
    return count if isinstance(count, int) and count > 0 else None


def _falls_short(counted: int, sent: str) -> bool:
    """Whether the server counted fewer tokens than the prompt must have."""
    fewest = fewest_tokens(sent)
    return fewest >= _SHORTEST_AT_RISK and counted < _MARGIN * fewest


def _fills_a_context(counted: int) -> bool:
    """Whether a count is about a power of two. A prompt that was cut only a little shows by nothing else.

    >>> _fills_a_context(2050), _fills_a_context(4096), _fills_a_context(3000)
    (True, True, False)
    """
    nearest = 1 << ((counted + _NEAR).bit_length() - 1)
    return nearest >= _SMALLEST_CONTEXT and abs(counted - nearest) <= _NEAR
