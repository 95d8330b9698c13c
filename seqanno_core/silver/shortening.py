"""Noticing that a server dropped part of a long prompt and answered all the same, as Ollama does for some models.

The only sign is the number of tokens that the server reports. A low count may also mean that it left out the tokens
that it had cached, so a suspect note is counted again in a prompt whose start no cache can hold.
"""

import re
from collections.abc import Callable
from typing import Any

from seqanno_core.silver.answer import Problem
from seqanno_core.silver.prompt import Prompt
from seqanno_core.silver.wire import Exchange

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


class ShorteningCheck:
    """Checks one prompt on one server. `send_uncached` sends a note in a prompt that starts as none has before."""

    def __init__(self, prompt: Prompt, send_uncached: Callable[[str], Exchange]) -> None:
        self._send_uncached = send_uncached
        self._prompt_tokens = sum(fewest_tokens(message["content"]) for message in prompt.messages(""))
        self._server_counts = True
        self._longest_whole: tuple[int, int] | None = None
        """The fewest tokens and the bytes of the longest note that a second count showed to be whole."""

    def problem(self, note: str, completion: Any) -> Problem | None:
        """None if the note was read whole, as far as can be told."""
        counted, size = _counted_tokens(completion), (fewest_tokens(note), len(note.encode(errors="replace")))
        fewest = self._prompt_tokens + size[0]
        if counted is None or not self._server_counts:
            return None
        omits_cached = self._longest_whole is not None
        if fewest < _SHORTEST_AT_RISK or (counted >= _MARGIN * fewest and not omits_cached):
            return self._if_full(note, counted)
        if self._is_known_to_fit(size) and not _fills_a_context(counted):
            return None

        again = self._send_uncached(note)
        if again.problem:
            return _unless_too_long(again.problem)
        counted = _counted_tokens(again.json)
        if counted is None or (counted == 0 and self._never_counts()):
            return None
        problem = Problem.TRUNCATED if counted < _MARGIN * fewest else self._if_full(note, counted)
        if not problem:
            self._longest_whole = max(self._longest_whole or size, size)
        return problem

    def _never_counts(self) -> bool:
        """A count of 0 also comes from a server that cut off the new start, and had the rest in its cache."""
        self._server_counts = _counted_tokens(self._send_uncached(_PADDING).json) != 0
        return not self._server_counts

    def _is_known_to_fit(self, size: tuple[int, int]) -> bool:
        longest = self._longest_whole
        return longest is not None and size[0] <= longest[0] and size[1] <= longest[1]

    def _if_full(self, note: str, counted: int) -> Problem | None:
        """Where the count may be a full context, a longer prompt settles it: a server that cuts counts no more."""
        if not _fills_a_context(counted):
            return None
        longer = self._send_uncached(note + _PADDING)
        if longer.problem:
            return _unless_too_long(longer.problem)
        padded = _counted_tokens(longer.json)
        return Problem.TRUNCATED if padded is not None and padded - counted < _PADDING_TOKENS / 2 else None


def _unless_too_long(problem: Problem) -> Problem | None:
    """A server that refuses an overlong prompt does not shorten one."""
    return None if problem == Problem.TOO_LONG else problem


def fewest_tokens(text: str) -> int:
    """A lower bound on a text's tokens. A tokenizer seldom joins two words, or a word and its punctuation.

    >>> fewest_tokens("Kept the appointment, on 12 May.")
    8
    """
    return len(_PIECE.findall(text))


def _counted_tokens(completion: Any) -> int | None:
    """How long the server says that the prompt was, which is 0 if all was cached; None if it does not say."""
    usage = completion.get("usage") if isinstance(completion, dict) else None
    count = usage.get("prompt_tokens") if isinstance(usage, dict) else None
    return count if isinstance(count, int) and count >= 0 else None


def _fills_a_context(counted: int) -> bool:
    """Whether a count is about a power of two. A prompt that was cut only a little shows by nothing else.

    >>> _fills_a_context(2050), _fills_a_context(4096), _fills_a_context(3000)
    (True, True, False)
    """
    nearest = 1 << ((counted + _NEAR).bit_length() - 1)
    return nearest >= _SMALLEST_CONTEXT and abs(counted - nearest) <= _NEAR
