"""Lists of chat messages, in the shapes of OpenAI, ShareGPT and OpenTelemetry, and the lines that annotators read."""

import ast
import json
import re
import warnings
from typing import Any, TypeAlias

import numpy as np

ChatMessage: TypeAlias = dict[str, Any]

ROLE_KEYS, CONTENT_KEYS = ("role", "from", "speaker"), ("content", "value", "text", "parts")
_ASSISTANTS = re.compile(
    "assistant|(chat)?gpt|model|(chat)?bot|ai|agent|bard|bing|counsell?or|therapist|coach|tutor|teacher|staff|support(er)?|"
    "(case ?)?worker|advis[eo]r|doctor|nurse"
)
_BACKGROUND = frozenset({"system", "developer", "tool", "function", "observation", "function_call"})
_LIST_OF_OBJECTS = re.compile(r"\[\s*\{")
_LONGEST_LITERAL = 200_000


def is_message_list(value: object) -> bool:
    """Whether a value is a chat: a list of objects that all have a role, some of them with content."""
    if not isinstance(value, list) or not value or not all(isinstance(item, dict) for item in value):
        return False
    with_roles = all(any(isinstance(item.get(key), str) for key in ROLE_KEYS) for item in value)
    return with_roles and any(key in item for item in value for key in CONTENT_KEYS)


def messages_in(cell: object) -> list[ChatMessage] | None:
    """From a list, or from its text as JSON or as Python prints it; None for any other cell."""
    if isinstance(cell, str) and _LIST_OF_OBJECTS.match(cell):
        cell = parse_literal(cell)
    elif isinstance(cell, np.ndarray | tuple):
        cell = list(cell)
    return cell if isinstance(cell, list) and is_message_list(cell) else None


def parse_literal(text: str) -> object:
    """What JSON or a Python literal holds; None if the text is neither."""
    try:
        return json.loads(text, strict=False)
    except (ValueError, RecursionError):
        pass
    try:
        with warnings.catch_warnings(action="ignore"):  # a warning of a bad escape would quote the text
            return ast.literal_eval(text) if len(text) < _LONGEST_LITERAL else None
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return None


def side_of(role: str) -> str:
    """`assistant`, `user`, or `background` for instructions and tools."""
    role = role.strip().lower()
    return "assistant" if _ASSISTANTS.fullmatch(role) else "background" if role in _BACKGROUND else "user"


def role_of(message: ChatMessage) -> str:
    """What a tool returned is the tool's, also where it is sent in the user's name."""
    parts = message.get("content")
    kinds = (
        {part.get("type") == "tool_result" for part in parts if isinstance(part, dict)}
        if isinstance(parts, list)
        else ()
    )
    if kinds == {True}:
        return "tool"
    return next(message[key] for key in ROLE_KEYS if isinstance(message.get(key), str))


def turn_ends(messages: list[ChatMessage]) -> list[int]:
    """Where each turn ends: at the assistant's last message before the user speaks again."""
    ends: list[int] = []
    replying = False
    for place, message in enumerate(messages):
        side = side_of(role_of(message))
        if side == "assistant":
            ends[len(ends) - replying :] = [place]
        replying = side == "assistant" or (replying and side == "background")
    return ends


def transcript(messages: list[ChatMessage]) -> str:
    """The messages as lines of "role: text".

    >>> print(transcript([{"role": "user", "content": "Hello"}, {"from": "gpt", "value": "Hello there"}]))
    user: Hello
    gpt: Hello there
    """
    return "\n".join(f"{role_of(message)}: {_message_text(message)}".rstrip() for message in messages)


def _message_text(message: ChatMessage) -> str:
    content = next((message[key] for key in (*CONTENT_KEYS, "refusal") if message.get(key) is not None), "")
    parts = list(content) if isinstance(content, list | np.ndarray) else [content]
    calls = message.get("tool_calls")
    called = [f"[calls {_tool(call)}]" for call in calls] if isinstance(calls, list | np.ndarray) else []
    return "\n".join(filter(None, [*map(_part_text, parts), *called]))


def _part_text(part: object) -> str:
    """A picture or a sound is named, since its data would fill the sheet."""
    if not isinstance(part, dict):
        return str(part)
    texts = (part[key] for key in ("text", "content", "refusal") if isinstance(part.get(key), str))
    return next(texts, f"[{part.get('type') or 'attachment'}]")


def _tool(call: object) -> str:
    about = (call.get("function") or call) if isinstance(call, dict) else None
    return str(about.get("name") or "a tool") if isinstance(about, dict) else "a tool"
