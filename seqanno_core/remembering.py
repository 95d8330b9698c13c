"""Keeps results in memory for as long as the object that they were computed from lives."""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

MOST_KEPT = 32
_NOT_KEPT = object()
Function = TypeVar("Function", bound=Callable[..., Any])


def remembered(function: Function) -> Function:
    """Caches results for as long as the first argument lives. They must not refer to it, nor be changed."""
    owners: WeakKeyDictionary[Any, dict[Any, Any]] = WeakKeyDictionary()

    first = next(iter(signature(function).parameters))

    @wraps(function)
    def cached(*given: Any, **kwargs: Any) -> Any:
        owner, args = (given[0], given[1:]) if given else (kwargs.pop(first), ())
        kept = owners.setdefault(owner, {})
        key = (args, *sorted(kwargs.items()))
        if (result := kept.get(key, _NOT_KEPT)) is _NOT_KEPT:
            if len(kept) >= MOST_KEPT:
                kept.clear()
            result = kept[key] = function(owner, *args, **kwargs)
        return result

    return cast(Function, cached)
