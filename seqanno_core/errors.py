"""The one exception that users are meant to see, and turning a lack of memory into it."""

import errno
import inspect
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

from seqanno_core.messages import Message

Class = TypeVar("Class", bound=type)

_WINDOWS_OUT_OF_MEMORY = (8, 14, 1450, 1455)
"""Windows' codes for not enough memory, storage, system resources and paging file."""
_WORDS_FOR_NO_MEMORY = {
    "OutOfMemoryException": ("",),  # DuckDB's
    "ArrowException": ("failed to launch worker thread", "bad_alloc"),
    "ImportError": ("failed to map segment", "cannot allocate memory", "paging file"),
    "OSError": ("failed to map segment", "not enough memory"),
    "ParserError": ("c error: out of memory",),
    "RuntimeError": ("can't start new thread", "can't allocate", "bad_alloc"),
}
"""How libraries report it without a MemoryError. Classes go by name, so that none of them has to be loaded."""


class SeqannoError(ValueError):
    """A refusal in plain words: what is wrong, where, and the remedy. Nothing was changed.

    The first of its `messages` is the reason, and any others may lie behind it. A bare sentence has the code
    "refused".
    """

    def __init__(self, *said: Message | str) -> None:
        self.messages = tuple(
            each if isinstance(each, Message) else Message.refusal("refused", str(each)) for each in said
        )
        super().__init__(" Also: ".join(message.with_spec_lines for message in self.messages))


class NotEnoughMemoryError(SeqannoError, MemoryError):
    """A step needed more memory than it could get."""


def not_enough_memory() -> NotEnoughMemoryError:
    cause = "There is not enough memory for this step. Nothing was left half-written."
    advice = (
        "Close other programs and try again, or use a computer with more memory. A table with fewer columns, or with "
        "a random sample of the clients, needs less."
    )
    return NotEnoughMemoryError(Message.refusal("not enough memory", cause, advice))


@contextmanager
def refusing_lack_of_memory() -> Iterator[None]:
    """Turn a lack of memory into a refusal, even one that a reader took for a damaged file. Also a decorator."""
    handled_before = sys.exception()
    try:
        yield
    except NotEnoughMemoryError:
        raise
    except Exception as error:
        chain = list(_with_contexts(error, until=handled_before))
        if not any(map(_is_lack_of_memory, chain)):
            raise
        for each in chain:  # a traceback would keep the step's tables alive for as long as the refusal is kept
            traceback.clear_frames(each.__traceback__)
        raise not_enough_memory() from None


def methods_refuse_lack_of_memory(cls: Class) -> Class:
    """Put `refusing_lack_of_memory` around every public method of a class."""
    guard = refusing_lack_of_memory()
    for name, member in list(vars(cls).items()):
        if isinstance(member, classmethod):
            setattr(cls, name, classmethod(guard(member.__func__)))
        elif inspect.isfunction(member) and not name.startswith("_"):
            setattr(cls, name, guard(member))
    return cls


def _with_contexts(error: BaseException | None, until: BaseException | None) -> Iterator[BaseException]:
    while error is not None and error is not until:
        yield error
        error = error.__context__


def _is_lack_of_memory(error: BaseException) -> bool:
    if isinstance(error, MemoryError):
        return True
    if isinstance(error, OSError) and error.errno is not None:
        return error.errno == errno.ENOMEM or getattr(error, "winerror", None) in _WINDOWS_OUT_OF_MEMORY
    signs = (sign for kind in type(error).__mro__ for sign in _WORDS_FOR_NO_MEMORY.get(kind.__name__, ()))
    return any(sign in str(error).lower() for sign in signs)
