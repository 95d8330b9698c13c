"""Asking a model about one note, for as long as asking again may help.

The first note that the server answers shows which concessions it needs, and all others are asked about in that way.
"""

import json
import secrets
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from datetime import UTC, datetime
from itertools import count
from typing import Any

from seqanno_core.errors import SeqannoError
from seqanno_core.silver import wire
from seqanno_core.silver import wording as say
from seqanno_core.silver.answer import Answer, Permit, Problem
from seqanno_core.silver.concessions import Concession, Concessions, negotiate, objects_to_effort, request_for
from seqanno_core.silver.destination import Destination
from seqanno_core.silver.prompt import Prompt
from seqanno_core.silver.replies import read_answer, shows_reasoning
from seqanno_core.silver.scorer import Scorer
from seqanno_core.silver.shortening import ShorteningCheck
from seqanno_core.silver.wire import Exchange, Wire

_SECONDS_FOR_A_LIST = 5.0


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
        self,
        wire: Wire,
        scorer: Scorer,
        prompt: Prompt,
        stop: threading.Event,
        permit: Permit = nullcontext,
        concessions: Concessions = frozenset(),
    ) -> None:
        self._permit = permit
        self._wire, self._scorer, self._prompt, self._stop = wire, scorer, prompt, stop
        self._quiet_until = 0.0
        self._shortening = ShorteningCheck(prompt, self._send_uncached)
        self._learning, self._learned = threading.Lock(), False
        self.concessions = concessions
        if scorer.reasoning_effort not in (None, "none"):
            self.concessions |= {Concession.ROOM_TO_REASON}

    def ask(self, note: str) -> Answer:
        exchange = self._complete(note)
        if self._scorer.reasoning_effort and objects_to_effort(exchange):
            answer = Answer(problem=Problem.NO_SUCH_EFFORT)
        elif problem := exchange.problem or self._shortening.problem(note, exchange.json):
            answer = Answer(problem=problem)
        else:
            answer = read_answer(exchange.json, self._prompt)
        return replace(answer, date=f"{datetime.now(UTC):%Y-%m-%d}")

    def _complete(self, note: str) -> Exchange:
        """One thread at a time looks for concessions. The others wait, and then use what it found."""
        send = self._sender(note)
        while True:
            given = self.concessions
            exchange = send(given)
            with self._learning:
                if given == self.concessions:
                    return self._learn(send) if self._has_more_to_learn(exchange) else exchange

    def _has_more_to_learn(self, exchange: Exchange) -> bool:
        """Only a need for room to reason reopens the question, since some models reason about hard notes alone."""
        needs_room = Concession.ROOM_TO_REASON not in self.concessions and self._shows_reasoning(exchange)
        return needs_room or not self._learned

    def _learn(self, send: Callable[[Concessions], Exchange]) -> Exchange:
        given = negotiate(send, self.concessions)
        exchange = send(given)
        if self._shows_reasoning(exchange) or self._is_cut_off(exchange):
            given = negotiate(send, given | {Concession.ROOM_TO_REASON})
            exchange = send(given)
        if exchange.accepted:
            self.concessions, self._learned = given, True
        return exchange

    def _shows_reasoning(self, exchange: Exchange) -> bool:
        return exchange.problem == Problem.CUT_OFF or shows_reasoning(exchange.json)

    def _is_cut_off(self, exchange: Exchange) -> bool:
        return (exchange.problem or read_answer(exchange.json, self._prompt).problem) == Problem.CUT_OFF

    def _sender(self, note: str, opening: str = "") -> Callable[[Concessions], Exchange]:
        """Sends this note with any concessions, and never the same request twice. `opening` starts the prompt."""
        replies: dict[str, Exchange] = {}

        def send_once(given: Concessions) -> Exchange:
            request = request_for(self._scorer, self._prompt, note, given)
            request["messages"][0]["content"] = opening + request["messages"][0]["content"]
            if (key := json.dumps(request)) not in replies:
                replies[key] = self._with_retries(request)
            return replies[key]

        def send(given: Concessions) -> Exchange:
            exchange = send_once(given)
            # vLLM counts the room to reason towards the context. Without a limit, it gives the model what is left.
            return send_once(given | {Concession.NO_LIMIT}) if exchange.problem == Problem.TOO_LONG else exchange

        return send

    def _send_uncached(self, note: str) -> Exchange:
        """Only the count of tokens is used, so the random start changes no score."""
        return self._sender(note, opening=f"{secrets.token_hex(3)}\n")(self.concessions)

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
