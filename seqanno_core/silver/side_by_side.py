"""Asking about many notes at once, and giving up when the fault is the server's."""

import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import nullcontext

from seqanno_core.silver.answer import Answer, Problem
from seqanno_core.silver.answer_log import Permit
from seqanno_core.silver.model_client import ModelClient, open_wire
from seqanno_core.silver.prompt import Prompt
from seqanno_core.silver.scorer import Scorer

CANARY = "This is a test of the connection. It is not a record."
_FAILURES_IN_A_ROW = 3
_TICK_SECONDS = 0.2
_GRACE_SECONDS = 10.0
"""How long a stopped run waits for the answers that are under way, so that they need not be asked for again."""


def ask_all(
    notes: Sequence[str],
    scorer: Scorer,
    prompt: Prompt,
    keep: Callable[[str, Answer], None],
    tick: Callable[[], None],
    permit: Permit = nullcontext,
) -> Problem | None:
    """Hand each answer to `keep` as it comes; returns why the run ended early, if it did.

    `tick` is called in this thread a few times a second, and stops the run by raising. So does `permit`, which is
    entered before each request.
    """
    if not notes:
        return None
    stop = threading.Event()
    with open_wire(scorer.destination, scorer.key, scorer.timeout) as wire:
        team = _Team(ModelClient(wire, scorer.model, prompt, stop, permit), deque(notes), keep, stop)
        # Daemons, not a pool, which the interpreter would wait for however long the server takes. They are awaited by
        # events, since a thread whose `join` is interrupted by Ctrl-C passes for ended from then on.
        ended = [threading.Event() for _ in range(min(scorer.parallel, len(notes)))]
        try:
            for end in ended:
                threading.Thread(target=team.work, args=(end,), daemon=True).start()
            for end in ended:
                while not end.is_set():
                    tick()
                    end.wait(_TICK_SECONDS)
        finally:
            stop.set()
            deadline = time.monotonic() + _GRACE_SECONDS
            for end in ended:
                end.wait(max(deadline - time.monotonic(), 0))
    if team.crash:
        raise team.crash
    return team.halt


class _Team:
    def __init__(
        self, client: ModelClient, waiting: deque[str], keep: Callable[[str, Answer], None], stop: threading.Event
    ) -> None:
        self._client, self._waiting, self._keep, self._stop = client, waiting, keep, stop
        self._failures = 0
        self._judging = threading.Lock()
        self.halt: Problem | None = None
        self.crash: Exception | None = None

    def work(self, ended: threading.Event) -> None:
        try:
            while (note := self._next()) is not None:
                answer = self._client.ask(note)
                self._keep(note, answer)
                self._judge(answer)
        except Exception as error:  # such as a full disk
            self.crash = error
            self._stop.set()
        finally:
            ended.set()

    def _next(self) -> str | None:
        with self._judging:
            return self._waiting.popleft() if self._waiting and not self._stop.is_set() else None

    def _judge(self, answer: Answer) -> None:
        """After several failures a made-up record is tried, so that no notes can end the run for the others."""
        with self._judging:
            self._failures = 0 if answer.server_worked else self._failures + 1
            if self._failures < _FAILURES_IN_A_ROW or self._stop.is_set() or not self._waiting:
                return
            self._failures, canary = 0, self._client.ask(CANARY)
            if not canary.server_worked:
                self.halt = canary.problem
                self._stop.set()
