"""Lists of chat messages, and the lines that annotators read.

The shapes are those of OpenAI's chats and Responses items, Anthropic, Gemini, Bedrock, ShareGPT, LangChain and
OpenTelemetry. Each is brought to one `ChatMessage`, and nothing after that knows which it was.
"""

import re
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from seqanno_core.files.read.message_parts import (
    Part,
    attachment,
    calls_in,
    kind_named,
    parts_of,
    reasoning_of,
    result_of,
)
from seqanno_core.files.read.nested_values import unpacked

ROLE_KEYS, CONTENT_KEYS = ("role", "from", "speaker"), ("content", "value", "text", "parts")
CALL_KEYS = ("tool_calls", "function_call", "toolCalls")
_REASONING_KEYS = ("reasoning_content", "reasoning", "thinking")
_ITEM_KEYS = ("type", "name", "arguments", "call_id", "output", "summary", "encrypted_content", "action", "result")
"""What an item of OpenAI's Responses holds about its one part."""
_HELPERS = re.compile(
    "counsell?or|therapist|coach|tutor|teacher|staff|support(er)?|(case ?)?worker|advis[eo]r|doctor|nurse"
)
_MODELS = re.compile("assistant|(chat)?gpt|model|(chat)?bot|ai|agent|bard|bing")
_TOOLS = frozenset({"tool", "function", "observation", "ipython", "tool_response", "tool_result", "function_response"})
_BACKGROUND = _TOOLS | {"system", "developer", "function_call", "tool_call"}
_LANGCHAIN_ROLE = re.compile("(human|ai|system|tool|function)(message(chunk)?)?", re.IGNORECASE)
_LIST_OF_OBJECTS = re.compile(r"""\s*\[[\s\["']*\{""")


@dataclass(frozen=True)
class ChatMessage:
    role: str
    parts: list[Part]
    further: dict[str, Any]
    """Its other keys, such as a model or a score."""

    @property
    def side(self) -> str:
        return side_of(self.role)


def side_of(role: str) -> str:
    """`assistant`, `user`, or `background` for instructions and tools."""
    role = role.strip().lower()
    if _MODELS.fullmatch(role) or _HELPERS.fullmatch(role):
        return "assistant"
    return "background" if role in _BACKGROUND else "user"


def is_helper(role: str) -> bool:
    """Whether the one who replies is a person, such as a counsellor, and not a model."""
    return _HELPERS.fullmatch(role.strip().lower()) is not None


def is_message_list(value: object) -> bool:
    """Whether a value is a chat: objects that all have a role or a type, some of them with a role and content."""
    if not isinstance(value, list) or not all(isinstance(item, dict) for item in value):
        return False
    items = list(map(_unwrapped, value))
    spoken = any(_stated_role(item) and not item.keys().isdisjoint((*CONTENT_KEYS, *CALL_KEYS)) for item in items)
    return spoken and all(_stated_role(item) or isinstance(item.get("type"), str) or "parts" in item for item in items)


def messages_in(cell: object) -> list[ChatMessage] | None:
    """From a list, or from its text as JSON or as Python prints it; None for any other cell."""
    if isinstance(cell, str) and not _LIST_OF_OBJECTS.match(cell):
        return None
    items = unpacked(cell)
    if not isinstance(items, list):
        return None
    if len(items) == 1 and isinstance(items[0], list):  # LangChain logs a batch of one chat
        items = items[0]
    items = [unpacked(item) if isinstance(item, str) else item for item in items]
    return list(map(read_message, items)) if is_message_list(items) else None


def read_message(item: dict[str, Any]) -> ChatMessage:
    """One message or item, given as plain values."""
    item = _unwrapped(item)
    role, read = _stated_role(item), {*ROLE_KEYS, *CONTENT_KEYS, *CALL_KEYS}
    if role is None and "parts" not in item:  # a Responses item, which is one part
        parts, read = parts_of(item), read | set(_ITEM_KEYS)
        role = "assistant" if parts and parts[0].kind in ("call", "reasoning") else "tool"
    elif kind_named(role or "") == "call":  # ShareGPT gives a call a role of its own
        role, parts = "assistant", calls_in(_content(item))
    else:
        role = role or "user"  # Gemini's default
        parts = _parts(item, role)
    if side_of(role) == "user" and parts and all(part.kind == "result" for part in parts):
        role = "tool"  # Anthropic and Gemini send a tool's result in the user's name
    return ChatMessage(role, parts, {key: value for key, value in item.items() if key not in read})


def turn_ends(messages: list[ChatMessage]) -> list[int]:
    """Where each turn ends: at the assistant's last message before the user speaks again."""
    ends: list[int] = []
    replying = False
    for place, side in enumerate(message.side for message in messages):
        if side == "assistant":
            ends[len(ends) - replying :] = [place]
        replying = side == "assistant" or (replying and side == "background")
    return ends


def transcript(messages: list[ChatMessage]) -> str:
    """The messages as lines of "role: text".

    >>> print(transcript(messages_in([{"role": "user", "content": "Hello"}, {"from": "gpt", "value": "Hello there"}])))
    user: Hello
    gpt: Hello there
    """
    return "\n".join(f"{role}: {text}".rstrip() for message in messages for role, text in _by_speaker(message))


def message_text(message: ChatMessage) -> str:
    """The message alone, for a table that has its role in another column."""
    lines = _by_speaker(message)
    return "\n".join(text if role == message.role else f"[{role}: {text}]" for role, text in lines)


def _by_speaker(message: ChatMessage) -> list[tuple[str, str]]:
    """A result is the tool's, whoever's message carries it."""

    def speaker(part: Part) -> str:
        return "tool" if part.kind == "result" and message.side != "background" else message.role

    runs = [(role, "\n".join(part.text for part in parts)) for role, parts in groupby(message.parts, speaker)]
    return runs or [(message.role, "")]


def _unwrapped(item: dict[str, Any]) -> dict[str, Any]:
    """LangChain keeps a message under `data` or `kwargs`, and agents' logs keep it under `message` or `content`."""
    if isinstance(item.get("kwargs"), dict) and isinstance(path := item.get("id"), list) and path:
        return {"type": path[-1]} | item["kwargs"]
    if isinstance(item.get("data"), dict) and "content" in item["data"] and "type" in item:
        return {"type": item["type"]} | item["data"]
    for key in ("message", "content"):
        if isinstance(inner := item.get(key), dict) and "role" in inner:
            return {name: value for name, value in item.items() if name != key} | inner
    return item


def _stated_role(item: dict[str, Any]) -> str | None:
    for key in ROLE_KEYS:
        if isinstance(role := item.get(key), str):
            return role
    found = _LANGCHAIN_ROLE.fullmatch(kind) if isinstance(kind := item.get("type"), str) else None
    return found[1].lower() if found else None


def _content(item: dict[str, Any]) -> Any:
    return next((item[key] for key in (*CONTENT_KEYS, "refusal") if item.get(key) not in (None, "", [])), None)


def _parts(item: dict[str, Any], role: str) -> list[Part]:
    """Its content, with what OpenAI, Ollama and LangChain keep beside the content."""
    content = _content(item)
    if role.strip().lower() in _TOOLS:
        is_tagged = isinstance(content, str) and content.lstrip().startswith("<tool_response>")
        return parts_of(content) if is_tagged else [result_of(content)]
    parts = parts_of(content)
    parts += [attachment("image") for _ in item["images"]] if isinstance(item.get("images"), list) else []
    if side_of(role) != "assistant":
        return parts
    beside = item["additional_kwargs"] | item if isinstance(item.get("additional_kwargs"), dict) else item
    kinds = {part.kind for part in parts}  # LangChain has the same calls both in the content and beside it
    if "reasoning" not in kinds and (thought := next(filter(None, map(beside.get, _REASONING_KEYS)), None)):
        parts.insert(0, reasoning_of(thought))
    if isinstance(beside.get("audio"), dict):
        parts += parts_of({"audio": beside["audio"]})
    if "call" not in kinds:
        parts += calls_in(next(filter(None, map(beside.get, CALL_KEYS)), None))
    return parts
