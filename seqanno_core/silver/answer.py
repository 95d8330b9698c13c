"""What became of each note (a score, or a blank with its reason), and the file in which those answers are kept.

Each answer is written down as it comes, so that a stopped run resumes. The file holds hashes of notes, never a note.
"""

import hashlib
import json
import os
import threading
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import asdict, dataclass
from enum import StrEnum
from pathlib import Path
from typing import Any

from seqanno_core.errors import SeqannoError
from seqanno_core.silver import wording as say
from seqanno_core.silver.prompt import Prompt
from seqanno_core.silver.scorer import Scorer

_HEADER = b'{"seqanno": "model answers", "format": 1}'
_OWNER_ONLY = 0o600

Permit = Callable[[], AbstractContextManager[object]]


class Problem(StrEnum):
    """Fixed words. What a server or a model writes may quote the note, and is never passed on."""

    NO_TEXT = "no text"
    LEFT_OUT = "row left out"
    TOO_LONG = "too long for the model"
    TRUNCATED = "the server read only part of it"
    REFUSED = "the model refused"
    CUT_OFF = "the answer was cut off"
    UNREADABLE = "the answer could not be read"
    OFF_SCALE = "the answer was off the scale"
    TIMED_OUT = "no answer in time"
    BUSY = "the server stayed busy"
    SERVER_ERROR = "the server failed"
    UNREACHABLE = "the server could not be reached"
    NOT_A_MODEL_SERVER = "the reply was not from a model server"
    REJECTED = "the server rejected the request"
    NO_SUCH_EFFORT = "the server does not take that reasoning effort"
    UNTRUSTED = "the server's certificate is not trusted"
    PROXY_FAILED = "the proxy did not pass the request on"
    REDIRECTED = "the server pointed to another address"
    UNAUTHORISED = "the server refused access"
    NO_SUCH_MODEL = "the server knows no such model or address"
    NO_QUOTA = "the server's quota is used up"
    NOT_ASKED = "the run ended before it was asked"


_NOTE_PROBLEMS = frozenset(
    [Problem.TOO_LONG, Problem.TRUNCATED, Problem.REFUSED, Problem.CUT_OFF, Problem.UNREADABLE, Problem.OFF_SCALE]
)
"""The server worked. The next note may fare better, and asking for this one again would not."""


@dataclass(frozen=True)
class Answer:
    """A model's label for one note, or the problem that left it blank."""

    label: str | None = None
    """The answer as the scale writes it."""
    score: float | None = None
    """Its number, or the expected number where the server gave probabilities."""
    variance: float | None = None
    """The model's doubt; None without probabilities."""
    problem: Problem | None = None
    date: str = ""

    @property
    def server_worked(self) -> bool:
        return self.problem is None or self.problem in _NOTE_PROBLEMS


class AnswerLog:
    """Lines of JSON. Blanks are remembered only until a run ends, so that the next run tries them again.

    `permit` is entered for each write and before each request, and raises once the notes may no longer be used.
    """

    def __init__(self, path: Path, permit: Permit = nullcontext) -> None:
        self.path, self.permit = path, permit
        self.answers: dict[str, Answer] = {}
        self.outputs: set[str] = set()
        """The SHA-256 of each table that was written from these answers."""
        self.concessions: dict[str, list[str]] = {}
        """What a trial found that a server needs, by `server_key`. It is kept until a run ends."""
        self._lock = threading.Lock()
        with suppress(FileNotFoundError), path.open("rb") as file:
            if file.readline(2 * len(_HEADER)).removesuffix(b"\n") != _HEADER and path.stat().st_size:
                raise SeqannoError(say.not_our_answers(path))
            for line in file:
                with suppress(ValueError, TypeError, KeyError):  # a line that a crash left unfinished
                    self._take(json.loads(line))

    def open(self) -> None:
        """Make the file now, so that a folder which cannot be written to shows before anything is asked."""
        flags = os.O_WRONLY | os.O_APPEND | os.O_CREAT
        with self.permit(), os.fdopen(os.open(self.path, flags, _OWNER_ONLY), "ab") as file:
            if not self.path.stat().st_size:
                file.write(_HEADER)

    def add(self, key: str, answer: Answer) -> None:
        self._append({"key": key, **asdict(answer)})

    def note_concessions(self, server: str, concessions: Iterable[str]) -> None:
        self._append({"server": server, "concessions": sorted(concessions)})

    def end_run(self) -> None:
        """Forget this run's blanks and concessions, so that the next run gains from a server that was put right."""
        self._append({"ended": True})

    def note_output(self, content: bytes) -> None:
        """Remember a table that was written from these answers, so that a later run may overwrite it."""
        self._append({"output": hashlib.sha256(content).hexdigest()})

    def discard_if_empty(self) -> None:
        if not (self.answers or self.outputs):
            self.path.unlink(missing_ok=True)

    def _append(self, entry: dict[str, Any]) -> None:
        """It never makes the file, so a log that was removed stays removed."""
        with self._lock, self.permit():
            self._take(entry)
            with suppress(FileNotFoundError), os.fdopen(os.open(self.path, os.O_WRONLY | os.O_APPEND), "ab") as file:
                file.write(b"\n" + json.dumps(entry).encode())

    def _take(self, entry: dict[str, Any]) -> None:
        if "ended" in entry:
            self.answers = {key: answer for key, answer in self.answers.items() if not answer.problem}
            self.concessions = {}
        elif "server" in entry:
            self.concessions[entry["server"]] = list(entry["concessions"])
        elif "output" in entry:
            self.outputs.add(entry["output"])
        else:
            key, problem = entry["key"], entry["problem"] and Problem(entry["problem"])
            self.answers[key] = Answer(entry["label"], entry["score"], entry["variance"], problem, entry["date"])


def question_key(scorer: Scorer, prompt: Prompt, note: str) -> str:
    """The hash under which an answer is kept. It omits the address, so a server may come back on another port."""
    effort = [scorer.reasoning_effort] if scorer.reasoning_effort else []
    return _key([scorer.model, prompt.fingerprint, note, *effort])


def server_key(scorer: Scorer, prompt: Prompt) -> str:
    """The hash under which a server's concessions are kept."""
    return _key([scorer.destination.url, scorer.model, prompt.fingerprint, scorer.reasoning_effort, scorer.max_tokens])


def _key(parts: list[Any]) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32]
