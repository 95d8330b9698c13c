"""Which model scores the notes, where it runs, and with what consent."""

import math
import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field

from seqanno_core.errors import SeqannoError
from seqanno_core.silver import wording as say
from seqanno_core.silver.destination import Destination

KEY_VARIABLE = "SEQANNO_MODEL_KEY"
MOST_PARALLEL = 64
_LONGEST_NAME = 300
REASONING_TOKENS = 4096
"""The limit for a model that reasons: a few thousand words, which still ends a model that goes round in circles."""
EFFORTS = ("none", "minimal", "low", "medium", "high", "xhigh", "max")
"""The values of `reasoning_effort`. Most servers take only some."""


@dataclass(frozen=True)
class Scorer:
    """One model on one OpenAI-compatible server, with one prompt. Making it opens no connection.

    Args:
        url: The server's address, ending in /v1. There is no default.
        model: The name under which the server knows the model.
        guide: What to tell the model in place of the coding guide. The scale and the form of the answer are added.
        examples: Labelled records to show the model with every note, by their `item` in `Study.disagreements`.
        column: The name of the silver column; by default `llm_score`, or the next that is free.
        key: The server's key, if it wants one; by default the environment's SEQANNO_MODEL_KEY.
        allow_remote: Consent that the notes leave this computer. Without it, only a local model is accepted.
        parallel: How many requests are under way at once.
        timeout: The seconds to wait for one answer.
        max_tokens: The most tokens for one answer with its reasoning; by default 4,096 if the model reasons.
        reasoning_effort: Such as "low", "medium" or "high"; by default reasoning is turned off where it can be.
    """

    url: str
    model: str
    _: KW_ONLY
    guide: str | None = None
    column: str | None = None
    key: str | None = field(default=None, repr=False)
    allow_remote: bool = False
    parallel: int = 4
    timeout: float = 120.0
    examples: Sequence[str] = ()
    max_tokens: int | None = None
    reasoning_effort: str | None = None

    def __post_init__(self) -> None:
        items = [self.examples] if isinstance(self.examples, str) else self.examples
        object.__setattr__(self, "examples", tuple(sorted({item.strip() for item in items})))
        destination = Destination.of(self.url)
        if not _is_name(self.model):
            raise SeqannoError(say.BAD_MODEL_NAME)
        if self.column is not None and not _is_name(self.column):
            raise SeqannoError(say.BAD_COLUMN_NAME)
        if not (isinstance(self.parallel, int) and 1 <= self.parallel <= MOST_PARALLEL):
            raise SeqannoError(say.bad_parallel(self.parallel, MOST_PARALLEL))
        if not 0 < self.timeout < math.inf:
            raise SeqannoError(say.bad_timeout(self.timeout))
        if self.max_tokens is not None and not (type(self.max_tokens) is int and self.max_tokens >= 1):
            raise SeqannoError(say.bad_token_limit(self.max_tokens))
        if self.reasoning_effort not in (None, *EFFORTS):
            raise SeqannoError(say.bad_effort(EFFORTS))
        if (departure := destination.departure(self.model)) and self.allow_remote is not True:
            raise SeqannoError(say.needs_consent(departure))

    @property
    def destination(self) -> Destination:
        """The server's checked address."""
        return Destination.of(self.url)

    @property
    def leaves(self) -> bool:
        """Whether the notes leave this computer."""
        return bool(self.destination.departure(self.model))


def authorisation(key: str | None) -> dict[str, str]:
    """The header that carries a key. Other programs' variables, such as OPENAI_API_KEY, are never read."""
    key = (os.environ.get(KEY_VARIABLE, "") if key is None else key).strip()
    if not (key.isascii() and key.isprintable()):
        raise SeqannoError(say.BAD_KEY)
    return {"Authorization": f"Bearer {key}"} if key else {}


def _is_name(text: str) -> bool:
    return bool(text.strip()) and text.isprintable() and len(text) <= _LONGEST_NAME
