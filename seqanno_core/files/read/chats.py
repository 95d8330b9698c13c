"""Tables with a list of messages in each row, which is either one text or a row for each of the assistant's replies."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.cells.spelling import counted, header_key, listed
from seqanno_core.files.read.json_tables import GrowingColumns, flatten_record
from seqanno_core.files.read.message_rows import with_parts_as_text
from seqanno_core.files.read.messages_in_cells import ChatMessage, messages_in, transcript, turn_ends
from seqanno_core.files.read.nested_values import unpacked
from seqanno_core.files.read.pairing_notes import pairing_by_default
from seqanno_core.files.read.plain_values import cell_text
from seqanno_core.files.read.records import Records
from seqanno_core.messages import Message
from seqanno_core.spec.layout import SPEAKER_IN_LISTS

CHAT, TURN = "chat", "turn"
_FIRST_CELLS = 20
"""Whether a column holds chats is judged from this many of its filled cells."""
_UNEVEN = "the list has neither an entry for each reply nor one for each message. Correct it."
_AnyRecords = TypeVar("_AnyRecords", bound=Records)


class _Row(NamedTuple):
    """The messages of a chat that make one row."""

    turn: int
    """Counted from 0."""
    start: int
    stop: int
    side: str


def with_chats(name: str, records: _AnyRecords, chosen: str | None, expect: Collection[str]) -> _AnyRecords:
    """The records with each list of messages as one text, or split into a row for each reply or for each speaker.

    `chosen` is "whole", "turns" or "speakers" if the user said which, and `expect` names the spec's columns.
    """
    wanted = set(map(header_key, expect))
    frame = _with_objects_opened(name, records, wanted)
    headers = [header for header in frame.columns if any(map(messages_in, _first_cells(frame[header])))]
    if not headers:
        as_text = with_parts_as_text(frame)
        return records if as_text is records.frame else replace(records, frame=as_text)
    main = next((header for header in headers if header_key(header) in wanted), headers[0])
    needs_speakers = header_key(SPEAKER_IN_LISTS) in wanted and chosen != "whole"
    way = "speakers" if needs_speakers else chosen or _whole_or_turns(frame, main, wanted)
    whole = {header: _transcripts(name, frame[header]) for header in headers if way == "whole" or header != main}
    records = replace(records, frame=frame.assign(**whole), detected=records.detected | {"chats": way})
    return records if way == "whole" else _split(name, records, main, by_speaker=way == "speakers")


def _with_objects_opened(name: str, records: Records, wanted: set[str]) -> pd.DataFrame:
    """In a table of chats, a column of objects gives columns such as `input.messages`, as it does in a JSON file.

    The column itself stays only if the spec names it.
    """
    frame = records.frame
    objects = {header: found for header in frame.columns if (found := _first_objects(frame[header]))}
    inner = (value for found in objects.values() for each in found for value in each.values())
    outer = (cell for header in frame.columns for cell in _first_cells(frame[header]))
    if not objects or not (any(map(messages_in, inner)) or any(map(messages_in, outer))):
        return frame
    for header in objects:
        keys = GrowingColumns(name)
        for row, cell in zip(records.rows, map(unpacked, frame[header]), strict=True):
            place = f"{name}, {records.row_names.one(row)}"
            keys.add(dict(flatten_record({header: cell}, place)) if cell is not None else {})
        opened = keys.frame().set_axis(frame.index)
        if header not in opened and header_key(header) not in wanted:
            frame = frame.drop(columns=header)
        frame = frame.assign(**{key: opened[key] for key in opened.columns if key not in frame})
    return frame


def _first_objects(cells: pd.Series) -> list[dict[str, object]]:
    may_be = (cell for cell in _first_cells(cells) if not isinstance(cell, str) or cell.startswith("{"))
    return [value for value in map(unpacked, may_be) if isinstance(value, dict)]


def _first_cells(cells: pd.Series) -> Iterator[object]:
    may_hold_lists = cells.dtype.kind == "O" and not isinstance(cells.dtype, pd.CategoricalDtype)
    return iter(cells.head(50 * _FIRST_CELLS).dropna().head(_FIRST_CELLS) if may_hold_lists else ())


def _whole_or_turns(frame: pd.DataFrame, main: str, wanted: set[str]) -> str:
    """ "turns" if the spec asks for a turn column or, without a spec, if chats have several replies; else "whole"."""
    if TURN in map(header_key, frame.columns):
        return "whole"
    several = any(len(turn_ends(messages_in(cell) or [])) > 1 for cell in _first_cells(frame[main]))
    return "turns" if TURN in wanted or (several and not wanted) else "whole"


def _transcripts(name: str, cells: pd.Series) -> pd.Series:
    texts = GrowingColumns(name)
    for cell in cells:
        messages = messages_in(cell)
        texts.add({"text": transcript(messages) if messages else "" if _is_blank(cell) else str(cell)})
    return texts.frame()["text"]


def _is_blank(cell: object) -> bool:
    return not len(cell) if isinstance(cell, list | np.ndarray) else cell is None or cell is pd.NA or cell != cell


def _split(name: str, records: _AnyRecords, main: str, by_speaker: bool) -> _AnyRecords:
    """Each row has its chat's other cells, the keys of its own messages, and its share of lists such as ratings."""
    frame = records.frame
    taken = set(map(header_key, frame.columns))
    turn_header = f"{main}.{TURN}" if TURN in taken else TURN
    by_reply = [
        header for header in frame.columns if header != main and any(map(_as_list, _first_cells(frame[header])))
    ]
    rows, chats, replies, unanswered = GrowingColumns(name), [], 0, 0
    roles: set[str] = set()
    silent: dict[int, set[str]] = {}
    uneven: dict[str, str] = {}
    for chat, (cell, *lists) in enumerate(zip(*(frame[header] for header in [main, *by_reply]), strict=True)):
        place = f"{name}, {records.row_names.one(records.rows[chat])}"
        messages = _read_messages(cell, f'{place}, column "{main}"')
        ends, entries = turn_ends(messages), [each if (found := _as_list(each)) is None else found for each in lists]
        if not ends:
            silent[chat] = {message.role for message in messages}
            continue
        replies, unanswered = replies + len(ends), unanswered + (ends[-1] < len(messages) - 1)
        roles.update(messages[end].role for end in ends)
        for header, entry in zip(by_reply, entries, strict=True):
            if isinstance(entry, list) and len(entry) not in (0, len(ends), len(messages)):
                uneven.setdefault(header, f'{place}, column "{header}": {_UNEVEN}')
        for row in _rows_by_speaker(messages, ends) if by_speaker else _rows_by_reply(ends):
            own = messages[row.start : row.stop]
            cells = {f"{main}.{key}" if header_key(key) in taken else key: text for key, text in _keys(own, place)}
            places = {len(messages): row.stop - 1} | ({len(ends): row.turn} if row.side == "assistant" else {})
            cells |= {header: _entry_for_row(entry, places) for header, entry in zip(by_reply, entries, strict=True)}
            first = {turn_header: str(row.turn + 1)} | ({SPEAKER_IN_LISTS: row.side} if by_speaker else {})
            rows.add(first | cells | first | {main: transcript(own)})
            chats.append(chat)
    if not chats:
        raise SeqannoError(f'{name} has no message from an assistant. Name that role "assistant" in the export.')
    others = frame.drop(columns=[main, *by_reply])
    limits.UNPACKED_BYTES.check(others.memory_usage(index=False).sum() * len(chats) / len(frame), name)
    own_cells = rows.frame()
    if CHAT not in taken | set(own_cells.columns):
        others.insert(0, CHAT, np.arange(1, len(frame) + 1))
    whole = pd.concat([others.take(chats).reset_index(drop=True), own_cells], axis=1)
    remarks = [] if by_speaker else [*_counts(len(frame), replies, unanswered), pairing_by_default(roles)]
    remarks += [_no_reply(name, records, silent)] if silent else []
    split = replace(records, frame=whole, rows=records.rows[chats], unreadable=records.unreadable | uneven)
    return split.with_remarks(*remarks)


def _rows_by_reply(ends: list[int]) -> Iterator[_Row]:
    for turn, (before, end) in enumerate(zip([-1, *ends], ends, strict=False)):
        yield _Row(turn, before + 1, end + 1, "assistant")


def _rows_by_speaker(messages: list[ChatMessage], ends: list[int]) -> Iterator[_Row]:
    """Each turn as the words before its reply and the reply, and then the words after the last reply."""
    sides = [message.side for message in messages]
    for row in _rows_by_reply(ends):
        reply = sides.index("assistant", row.start)
        if reply > row.start:
            yield row._replace(stop=reply, side="user" if "user" in sides[row.start : reply] else "system")
        yield row._replace(start=reply)
    if "user" in sides[ends[-1] :]:
        yield _Row(len(ends), ends[-1] + 1, len(messages), "user")


def _counts(chats: int, turns: int, unanswered: int) -> Iterator[Message]:
    yield Message.note("turns made", f"{chats:,} chats make {turns:,} turns, one for each reply.", turns=turns)
    if unanswered:
        cause = f"{counted(unanswered, 'chat ends', 'chats end')} with messages that got no reply. Those are left out."
        yield Message.note("chats unanswered", cause, chats=unanswered)


def _no_reply(name: str, records: Records, roles_by_chat: dict[int, set[str]]) -> Message:
    rows = records.row_names.several(records.rows[list(roles_by_chat)])
    roles = sorted(set().union(*roles_by_chat.values()))
    cause = f"{name}, {rows}: no message is from an assistant. The roles there are {listed(roles) or 'none'}."
    effect = 'Those chats are left out. If a role is the replying one, name it "assistant".'
    return Message.doubt("no reply", cause, effect)


def _read_messages(cell: object, place: str) -> list[ChatMessage]:
    """The cell's messages, none if it is blank. Anything else is refused."""
    messages = [] if _is_blank(cell) or (isinstance(cell, str) and cell == "[]") else messages_in(cell)
    if messages is None:
        raise SeqannoError(f'{place}: this is not a list of messages. Give each message a "role" and a "content".')
    return messages


def _keys(messages: list[ChatMessage], place: str) -> Iterator[tuple[str, str]]:
    """The further keys of a turn's messages, such as a model or a score. The user's start with `user.`."""
    for message in messages:
        prefix = {"assistant": "", "user": "user."}.get(message.side)
        if prefix is not None:
            yield from ((key, text) for key, text in flatten_record(message.further, place, prefix) if text)


def _as_list(cell: object) -> list[object] | None:
    value = unpacked(cell)
    return value if isinstance(value, list) else None


def _entry_for_row(entry: object, place_by_length: dict[int, int]) -> str:
    """The row's own entry of a list that has one for each reply or for each message. Any other cell is repeated."""
    if isinstance(entry, list):
        return cell_text(entry[place_by_length[len(entry)]]) if len(entry) in place_by_length else ""
    return "" if _is_blank(entry) else cell_text(entry)
