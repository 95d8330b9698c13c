"""The parts of a chat message (words, reasoning, tool calls, their results and attachments) as annotators read them.

Each maker names the same few kinds in its own way. Most give a part a `type`, while Gemini and Bedrock put it under a
key that names its kind. Both ways lead to one table of names, so the same part reads the same from any of them.
"""

import json
import re
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from seqanno_core.files.read.nested_values import unpacked

Kind = Literal["words", "reasoning", "call", "result", "attachment"]

_NAMES: dict[Kind, str] = {
    "words": "(input|output|summary)?text|refusal",
    "reasoning": "(redacted)?(thinking|reasoning)(content|text)?",
    "result": ".*(calloutput|callresponse|toolresult|toolresponse|functionresponse|executionresult)",
    "call": ".*(tool|function|search|interpreter|computer|shell|mcp|generation|patch)(call|use)|executablecode",
    "attachment": "(input|output)?(image|audio|video|file|document)(url|file|data)?|inlinedata|blob|uri|media"
    "|computerscreenshot|imageassetpointer",
}
"""Each kind's names, in lower case and without separators."""
_WORDS_KEYS = ("text", "content", "refusal", "parts")
_REASONING_KEYS = ("thinking", "reasoning", "reasoningText", "text", "content", "summary")
_ARGUMENT_KEYS = ("arguments", "args", "input", "parameters", "action", "queries", "code")
_RESULT_KEYS = ("content", "output", "response", "result", "results", "error")
_MEDIUM_KEYS = ("modality", "mime_type", "mimeType", "media_type", "mediaType")
_GEMINI_TEXT_KEYS = frozenset({"text", "thought", "thoughtSignature", "thought_signature"})
_MEDIA = ("image", "audio", "video")
_TAGGED = re.compile(r"<(think|thinking|tool_call|tool_response)>((?:(?!<\1>).)*?)</\1>", re.DOTALL)
"""Open models write these parts into their text."""
_EMBEDDED_DATA = re.compile(r"data:(\w+)/[\w.+-]+;base64,[A-Za-z0-9+/=]+")
_LONGEST_TOOL_TEXT = 20_000
"""About seven pages. A tool may return a whole file, and a turn with several such calls must still fit in a cell."""


class Part(NamedTuple):
    kind: Kind
    text: str
    """As annotators read it."""


def parts_of(content: Any) -> list[Part]:
    """The parts of a message's content: a text, one part, a list of parts, or such a list written as text."""
    if isinstance(content, str):
        spelled = unpacked(content)
        return parts_of(spelled) if is_part_list(spelled) else _parts_of_text(content)
    if isinstance(content, list):
        return [part for each in content for part in parts_of(each)]
    if isinstance(content, dict):
        return _parts_of_object(content)
    return [] if content is None else [Part("words", str(content))]


def is_part_list(value: object) -> bool:
    """Whether a value is a list of parts, as against data that somebody quotes."""
    return isinstance(value, list) and bool(value) and all(map(_is_part, value))


@lru_cache(maxsize=1_000)
def kind_named(name: str) -> Kind | None:
    """The kind of part that a type, a key or a role stands for, if any."""
    letters = re.sub("[^a-z]", "", name.lower())
    return next((kind for kind, names in _NAMES.items() if re.fullmatch(names, letters)), None)


def calls_in(value: Any) -> list[Part]:
    """The calls that a message lists beside its content."""
    calls = unpacked(value) if isinstance(value, str) else value
    return [_call(each) for each in (calls if isinstance(calls, list) else [calls]) if each]


def result_of(value: Any) -> Part:
    """What a tool returned. Data is shown as JSON."""
    held = unpacked(value) if isinstance(value, str) else value
    if is_part_list(held) or (_is_part(held) and "type" in held):
        return Part("result", _shortened("\n".join(part.text for part in parts_of(held))))
    return Part("result", _shortened(_data_text(held)))


def reasoning_of(value: Any) -> Part:
    """A model's reasoning, in brackets so that it does not read as the reply. Its signature is never shown."""
    while isinstance(value, dict):
        value = _first(value, _REASONING_KEYS)
    texts = [_first(each, _REASONING_KEYS) if isinstance(each, dict) else each for each in _listed(value)]
    thought = "\n".join(text.strip() for text in texts if isinstance(text, str))
    return Part("reasoning", f"[reasoning: {thought}]" if thought else "[reasoning]")


def attachment(medium: str) -> Part:
    """A picture, a sound or a file is named, since its data would fill the sheet."""
    return Part("attachment", f"[{next((each for each in _MEDIA if each in medium.lower()), 'file')}]")


def _is_part(value: Any) -> bool:
    """A list of files or of search hits has a `type` or a `text` too, so a part must also have its kind's keys."""
    if not isinstance(value, dict):
        return False
    name, kind, _ = _identify(value)
    if kind == "words":
        return not value.keys().isdisjoint(_WORDS_KEYS) and ("type" in value or value.keys() <= _GEMINI_TEXT_KEYS)
    if kind == "attachment" and "type" in value:
        return not value.keys().isdisjoint({name, *_MEDIUM_KEYS, "source", "url", "data", "image_url", "file_id"})
    return kind is not None and (kind != "attachment" or isinstance(value[name], dict))


def _identify(part: dict[str, Any]) -> tuple[str, Kind | None, Any]:
    """The part's own name for its kind, that kind, and the object that holds its details."""
    if isinstance(name := part.get("type"), str):
        return name, kind_named(name), part
    named = [(key, kind, inner) for key, inner in part.items() if inner and (kind := kind_named(key))]
    return next(iter(named), ("", None, part))


def _parts_of_object(part: dict[str, Any]) -> list[Part]:
    name, kind, details = _identify(part)
    if kind == "reasoning" or (kind == "words" and part.get("thought")):
        return [reasoning_of(details)]
    if kind == "call":
        returned = _first(details, _RESULT_KEYS) if isinstance(details, dict) else None
        if "image" in name.lower():  # a generated picture comes back as its data
            return [_call(details, name), attachment(name)]
        return [_call(details, name), *([] if returned is None else [result_of(returned)])]
    if kind == "result":
        return [result_of(_first(details, _RESULT_KEYS) if isinstance(details, dict) else details)]
    if kind == "attachment":
        about = details if isinstance(details, dict) else {}
        return [attachment(f"{name} {_first(about, _MEDIUM_KEYS)}"), *parts_of(about.get("transcript"))]
    if kind == "words":
        words = _first(part, _WORDS_KEYS) or part.get(name)
        return parts_of(words.get("value") if isinstance(words, dict) else words)  # OpenAI's threads wrap it
    if "json" in part:
        return [Part("words", _data_text(part["json"]))]
    unknown = [Part("attachment", f"[{name}]")] if name else []
    words = _first(part, _WORDS_KEYS)
    if words is None and not name and not part.keys() <= _GEMINI_TEXT_KEYS:
        return [Part("words", _shortened(_data_text(part)))]
    return [*unknown, *parts_of(words)]


def _parts_of_text(text: str) -> list[Part]:
    text = _without_data(text)
    if "</" not in text:
        return [Part("words", text)] if text else []
    parts, done = [], 0
    for found in _TAGGED.finditer(text):
        tag, inner = found[1], found[2].strip()
        parts.append(Part("words", text[done : found.start()].strip()))
        if tag == "tool_call":
            parts += calls_in(inner)
        elif inner:
            parts.append(result_of(inner) if tag == "tool_response" else reasoning_of(inner))
        done = found.end()
    parts.append(Part("words", text[done:].strip() if done else text))
    return [part for part in parts if part.text]


def _call(call: Any, kind_name: str = "") -> Part:
    """A maker's built-in tool has no name apart from its kind's, such as `web_search_call`."""
    if not isinstance(call, dict):
        call = {"arguments": call}
    about = next((call[key] for key in ("function", "custom") if isinstance(call.get(key), dict)), call)
    built_in = kind_name.removesuffix("_call") if not re.match("tool|function", kind_name) else ""
    name = _first(about, ("name", "toolName", "tool_name")) or built_in or "a tool"
    given = unpacked(_first(about, _ARGUMENT_KEYS))
    return Part("call", f"[calls {name} with {_shortened(_data_text(given))}]" if given else f"[calls {name}]")


def _data_text(value: Any) -> str:
    """Keys are sorted, since Parquet does not keep their order."""
    if value is None or isinstance(value, str):
        return _without_data(value or "")
    return _without_data(json.dumps(value, ensure_ascii=False, sort_keys=True, default=str))


def _without_data(text: str) -> str:
    return _EMBEDDED_DATA.sub(lambda found: attachment(found[1]).text, text) if ";base64," in text else text


def _shortened(text: str) -> str:
    over = len(text) - _LONGEST_TOOL_TEXT
    return f"{text[:_LONGEST_TOOL_TEXT]} [and {over:,} more characters]" if over > 0 else text


def _first(holder: dict[str, Any], keys: tuple[str, ...]) -> Any:
    return next((holder[key] for key in keys if holder.get(key) not in (None, "", [], {})), None)


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
