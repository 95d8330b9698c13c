"""What became of one note: a score, or a blank with its reason."""

from dataclasses import dataclass
from enum import StrEnum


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
    REDIRECTED = "the server pointed to another address"
    UNAUTHORISED = "the server refused access"
    NO_SUCH_MODEL = "the server knows no such model or address"
    NO_QUOTA = "the server's quota is used up"
    NOT_ASKED = "the run ended before it was asked"


OF_THE_NOTE = frozenset(
    [Problem.TOO_LONG, Problem.TRUNCATED, Problem.REFUSED, Problem.CUT_OFF, Problem.UNREADABLE, Problem.OFF_SCALE]
)
"""The server worked. The next note may fare better, and asking for this one again would not."""


@dataclass(frozen=True)
class Answer:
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
        return self.problem is None or self.problem in OF_THE_NOTE
