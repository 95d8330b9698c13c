"""Two sets of changes to the same answers, put together. Answers are a spec's mapping, whole or not."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any


def merged(
    base: Mapping[str, Any], mine: Mapping[str, Any], theirs: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """`base` with both sides' changes, and the dotted keys that both changed, where `mine` is taken.

    A list, such as the policies, counts as one answer.

    >>> merged({"a": 1, "b": 1, "c": 1}, {"a": 2, "b": 1, "c": 2}, {"a": 1, "c": 3})
    ({'a': 2, 'c': 2}, ['c'])
    """
    answers: dict[str, Any] = {}
    clashes: list[str] = []
    for key in dict.fromkeys([*mine, *theirs, *base]):
        was, own, other = base.get(key), mine.get(key), theirs.get(key)
        if isinstance(own, Mapping) and isinstance(other, Mapping):
            answers[key], inner = merged(was if isinstance(was, Mapping) else {}, own, other)
            clashes += [f"{key}.{name}" for name in inner]
            continue
        side = theirs if same_answer(own, was) else mine
        if key in side:
            answers[key] = deepcopy(side[key])
        if side is mine and not same_answer(other, was) and not same_answer(other, own):
            clashes.append(key)
    return answers, clashes


def same_answer(first: Any, second: Any) -> bool:
    """A form leaves out what is empty or unticked, where a spec may write it, so those count as not given."""
    return _given(first) == _given(second)


def _given(answer: Any) -> Any:
    if isinstance(answer, Mapping):
        return {key: given for key, part in answer.items() if (given := _given(part)) is not None} or None
    if isinstance(answer, list):
        return [_given(part) for part in answer] or None
    return None if answer is False or answer == "" else answer
