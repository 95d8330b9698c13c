"""Tables with a row for each message, whose cells hold parts and tool calls as a list of messages would."""

from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.files.read.message_parts import is_part_list, kind_named
from seqanno_core.files.read.messages_in_cells import (
    CALL_KEYS,
    CONTENT_KEYS,
    ROLE_KEYS,
    message_text,
    read_message,
    side_of,
)
from seqanno_core.files.read.nested_values import plain, unpacked
from seqanno_core.method.trajectories import Mask

_MOST_ROLES = 50
"""A column with more different values names people, not the roles of a chat."""
_BESIDE_CONTENT = (*CALL_KEYS, "reasoning_content")
_MARKS_IN_TEXT = ("</think", "</tool_", ";base64,")


def with_parts_as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """The same rows, where each message that is more than words reads as it would in a list of messages."""
    keys = [header if header in CALL_KEYS else header.lower() for header in frame.columns]
    headers = dict(zip(keys, frame.columns, strict=True))
    role, content = (next((key for key in names if key in headers), None) for names in (ROLE_KEYS, CONTENT_KEYS))
    if role is None or content is None or not _names_both_sides(frame[headers[role]]):
        return frame
    places = np.flatnonzero(_may_be_more_than_words(frame, headers, role, content))
    messages = {}
    for place, cells in zip(places, frame.take(places).itertuples(index=False, name=None), strict=True):
        if item := _more_than_words(plain(dict(zip(keys, cells, strict=True))), role, content):
            message = read_message(item)
            messages[place] = message.role, message_text(message)
    if not messages:
        return frame
    roles, texts = frame[headers[role]].tolist(), frame[headers[content]].tolist()
    for place, read in messages.items():
        roles[place], texts[place] = read
    return frame.assign(**{headers[role]: _as_text(roles, frame), headers[content]: _as_text(texts, frame)})


def _names_both_sides(cells: pd.Series) -> bool:
    roles = cells.dropna().astype("str").unique()
    return len(roles) <= _MOST_ROLES and {"assistant", "user"} <= set(map(side_of, roles))


def _may_be_more_than_words(frame: pd.DataFrame, headers: dict[str, str], role: str, content: str) -> Mask:
    """A quick first look, so that a long table of plain messages is not read a row at a time."""
    said = frame[headers[content]]
    if said.dtype != "str":
        return np.full(len(frame), said.dtype == object)
    marked = said.str.contains("|".join([r"^\s*\[", *_MARKS_IN_TEXT]))
    beside = frame[[headers[key] for key in _BESIDE_CONTENT if key in headers]].notna().any(axis=1)
    return (marked | beside | frame[headers[role]].isna()).to_numpy(bool)


def _more_than_words(cells: dict[str, Any], role: str, content: str) -> dict[str, Any] | None:
    """The row as a message with its lists and objects unpacked; None if it is only words, or no message at all."""
    said = cells.get(content)
    item = {key: unpacked(cell) for key, cell in cells.items()}
    has_parts = isinstance(said, list) or item.get(content) == [] or is_part_list(item.get(content))
    item |= {} if has_parts else {content: said}
    if role not in item:
        return item if kind_named(str(item.get("type"))) else None
    is_marked = isinstance(said, str) and any(mark in said for mark in _MARKS_IN_TEXT)
    return item if has_parts or is_marked or any(map(item.get, _BESIDE_CONTENT)) else None


def _as_text(cells: list[object], frame: pd.DataFrame) -> pd.Series:
    """Half an emoji, which JSON can spell and UTF-8 cannot, is replaced."""
    texts = ["" if (value := plain(cell)) is None else str(value).encode(errors="replace").decode() for cell in cells]
    return pd.Series([text or None for text in texts], frame.index, dtype="str")
