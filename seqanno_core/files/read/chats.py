"""Tables with a list of messages in each row, which is either one text or a row for each of the assistant's replies."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.cells.spelling import counted, header_key, listed
from seqanno_core.files.read.json_tables import GrowingColumns, flatten_record
from seqanno_core.files.read.messages_in_cells import (
    CONTENT_KEYS,
    ROLE_KEYS,
    ChatMessage,
    messages_in,
    parse_literal,
    role_of,
    side_of,
    transcript,
    turn_ends,
)
from seqanno_core.files.read.plain_values import cell_text
from seqanno_core.files.read.records import Records
from seqanno_core.messages import Message

CHAT, TURN = "chat", "turn"
_FIRST_CELLS = 20
"""Whether a column holds chats is judged from this many of its filled cells."""
_UNEVEN = "the list has neither an entry for each reply nor one for each message. Correct it."
_AnyRecords = TypeVar("_AnyRecords", bound=Records)


def with_chats(name: str, records: _AnyRecords, chosen: str | None, expect: Collection[str]) -> _AnyRecords:
    """The records with each list of messages as one text, or split into a row for each reply.

    `chosen` is "whole" or "turns" if the user said which, and `expect` names the columns that the spec asks for.
    """
    frame = records.frame
    headers = [header for header in frame.columns if any(map(messages_in, _first_cells(frame[header])))]
    if not headers:
        return records
    wanted = set(map(header_key, expect))
    main = next((header for header in headers if header_key(header) in wanted), headers[0])
    way = chosen or _whole_or_turns(frame, main, wanted)
    whole = {header: _transcripts(name, frame[header]) for header in headers if way == "whole" or header != main}
    records = replace(records, frame=frame.assign(**whole), detected=records.detected | {"chats": way})
    return records if way == "whole" else _by_turn(name, records, main)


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


def _by_turn(name: str, records: _AnyRecords, main: str) -> _AnyRecords:
    """Each reply with its chat's other cells, the keys of its own messages, and its share of lists such as ratings."""
    frame = records.frame
    taken = set(map(header_key, frame.columns))
    by_reply = [
        header for header in frame.columns if header != main and any(map(_as_list, _first_cells(frame[header])))
    ]
    turns, chats, unanswered = GrowingColumns(name), [], 0
    silent: dict[int, set[str]] = {}
    uneven: dict[str, str] = {}
    for chat, (cell, *lists) in enumerate(zip(*(frame[header] for header in [main, *by_reply]), strict=True)):
        place = f"{name}, {records.row_names.one(records.rows[chat])}"
        messages = _read_messages(cell, f'{place}, column "{main}"')
        ends, entries = turn_ends(messages), [_as_list(each) or each for each in lists]
        unanswered += bool(ends) and ends[-1] < len(messages) - 1
        if not ends:
            silent[chat] = set(map(role_of, messages))
        for header, entry in zip(by_reply, entries, strict=True):
            if isinstance(entry, list) and len(entry) not in (0, len(ends), len(messages)):
                uneven.setdefault(header, f'{place}, column "{header}": {_UNEVEN}')
        for number, (start, end) in enumerate(zip([-1, *ends], ends, strict=False)):
            own = messages[start + 1 : end + 1]
            cells = {f"{main}.{key}" if header_key(key) in taken else key: text for key, text in _keys(own, place)}
            for header, entry in zip(by_reply, entries, strict=True):
                cells[header] = _entry_for_turn(entry, {len(messages): end, len(ends): number})
            numbered = {f"{main}.{TURN}" if TURN in taken else TURN: str(number + 1)}
            turns.add(numbered | cells | numbered | {main: transcript(own)})
            chats.append(chat)
    if not chats:
        raise SeqannoError(f'{name} has no message from an assistant. Name that role "assistant" in the export.')
    others = frame.drop(columns=[main, *by_reply])
    limits.UNPACKED_BYTES.check(others.memory_usage(index=False).sum() * len(chats) / len(frame), name)
    by_turn = turns.frame()
    if CHAT not in taken | set(by_turn.columns):
        others.insert(0, CHAT, np.arange(1, len(frame) + 1))
    whole = pd.concat([others.take(chats).reset_index(drop=True), by_turn], axis=1)
    remarks: list[Message] = [
        Message.note(
            "turns made", f"{len(frame):,} chats make {len(chats):,} turns, one for each reply.", turns=len(chats)
        )
    ]
    if unanswered:
        remarks.append(
            Message.note(
                "chats unanswered",
                f"{counted(unanswered, 'chat ends', 'chats end')} with messages that got no reply. Those are left out.",
                chats=unanswered,
            )
        )
    if silent:
        rows, roles = records.row_names.several(records.rows[list(silent)]), sorted(set().union(*silent.values()))
        cause = f"{name}, {rows}: no message is from an assistant. The roles there are {listed(roles) or 'none'}."
        remarks.append(
            Message.doubt(
                "no reply", cause, 'Those chats are left out. If a role is the replying one, name it "assistant".'
            )
        )
    return replace(records, frame=whole, rows=records.rows[chats], unreadable=records.unreadable | uneven).with_remarks(
        *remarks
    )


def _read_messages(cell: object, place: str) -> list[ChatMessage]:
    """The cell's messages, none if it is blank. Anything else is refused."""
    messages = [] if _is_blank(cell) or (isinstance(cell, str) and cell == "[]") else messages_in(cell)
    if messages is None:
        raise SeqannoError(f'{place}: this is not a list of messages. Give each message a "role" and a "content".')
    return messages


def _keys(messages: list[ChatMessage], place: str) -> Iterator[tuple[str, str]]:
    """The further keys of a turn's messages, such as a model or a score. The user's start with `user.`."""
    for message in messages:
        prefix = {"assistant": "", "user": "user."}.get(side_of(role_of(message)))
        further = {key: value for key, value in message.items() if key not in (*ROLE_KEYS, *CONTENT_KEYS, "tool_calls")}
        if prefix is not None:
            plain = {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in further.items()}
            yield from ((key, text) for key, text in flatten_record(plain, place, prefix) if text)


def _as_list(cell: object) -> list[object] | None:
    cell = parse_literal(cell) if isinstance(cell, str) and cell.startswith("[") else cell
    return list(cell) if isinstance(cell, list | np.ndarray) else None


def _entry_for_turn(entry: object, place_by_length: dict[int, int]) -> str:
    """The turn's own entry of a list that has one for each reply or for each message. Any other cell is repeated."""
    if isinstance(entry, list):
        return cell_text(entry[place_by_length[len(entry)]]) if len(entry) in place_by_length else ""
    return "" if _is_blank(entry) or entry == "[]" else cell_text(entry)
