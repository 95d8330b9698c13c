"""Signs that a server dropped part of a prompt and answered all the same, as Ollama does for some models."""

import re
from typing import Any

_PIECE = re.compile(r"[\u3040-\u9fff\uac00-\ud7af]{1,2}|[^\W\d_]{1,12}|\d{1,3}|[^\w\s]+")
_SHORTEST_AT_RISK = 500
"""No context is so small that a shorter prompt would be cut."""
_MARGIN = 0.9
_SMALLEST_CONTEXT, _NEAR = 1024, 8

PADDING_TOKENS = 64
PADDING = "\n" + " and" * PADDING_TOKENS


def fewest_tokens(text: str) -> int:
    """A tokenizer seldom joins two words, or a word and its punctuation.

    >>> fewest_tokens("Kept the appointment, on 12 May.")
    8
    """
    return len(_PIECE.findall(text))


def counted_tokens(completion: Any) -> int | None:
    """How long the server says that the prompt was; None if it does not say."""
    usage = completion.get("usage") if isinstance(completion, dict) else None
    count = usage.get("prompt_tokens") if isinstance(usage, dict) else None
    return count if isinstance(count, int) and count > 0 else None


def falls_short(counted: int, sent: str) -> bool:
    """Whether the server counted fewer tokens than the prompt must have."""
    fewest = fewest_tokens(sent)
    return fewest >= _SHORTEST_AT_RISK and counted < _MARGIN * fewest


def fills_a_context(counted: int) -> bool:
    """Whether a count is about a power of two. A prompt that was cut only a little shows by nothing else.

    >>> fills_a_context(2050), fills_a_context(4096), fills_a_context(3000)
    (True, True, False)
    """
    nearest = 1 << ((counted + _NEAR).bit_length() - 1)
    return nearest >= _SMALLEST_CONTEXT and abs(counted - nearest) <= _NEAR
