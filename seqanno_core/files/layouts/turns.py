"""Conversations with a row for each message, rolled up into turns."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import scipy

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.cells.cell_values import Values, read_identifiers, read_state
from seqanno_core.files.cells.column import Column, per_cell
from seqanno_core.files.cells.dates import holds_dates
from seqanno_core.files.cells.levels import Levels, ordered_levels
from seqanno_core.files.cells.spelling import counted, header_key, listed
from seqanno_core.files.findings import ReviewError
from seqanno_core.files.layouts.baseline import Joined
from seqanno_core.files.layouts.column_roles import (
    OF_THE_UNIT,
    Staged,
    no_actions,
    origins_of,
    read_actions,
    read_values,
    role_of,
)
from seqanno_core.files.layouts.pairing import Exchanges, Pairing
from seqanno_core.files.layouts.rollup import Windows
from seqanno_core.files.read.messages_in_cells import side_of
from seqanno_core.files.read.pairing_notes import PAIRING, WITH_NEXT_TURN, WITH_WORDS_BEFORE, pairing_by_default
from seqanno_core.files.review.dates import read_and_review_dates
from seqanno_core.messages import Message, Remedy
from seqanno_core.method.trajectories import Ints, Mask
from seqanno_core.spec import Spec
from seqanno_core.spec.layout import SPEAKER_IN_LISTS, Turns

_OF_THE_OUTCOME = ("silver", "silver_variance", "held", "held_probability", "held_outcome", "truth", "truth_state")
_LABELS = ("held", "held_outcome", "truth", "truth_state")
_NO_ANSWER = "\n[no answer]"
_BY_CHANCE = 0.001
"""Unanswered replies are a finding if chance alone ties them so closely to the action less often than this."""


def stage_turns(joined: Joined, spec: Spec, turns: Turns, gold: str | None, messages: list[Message]) -> Staged:
    """One entry for each turn, whose rows keep the file's order.

    State is the turn's first value, cost is the sum, silver is as the spec says, and the rest are the last.
    """
    find, when = joined.column, joined.column(spec.columns.stage or "")
    origins, action = origins_of(find, spec, gold), find(spec.columns.action) if spec.columns.action else None
    from_lists = joined.table.detected.get("chats") == "speakers"
    speaker = _speaker(joined, turns)
    unit, identifiers = read_identifiers(find(spec.columns.unit_name))
    rows = _exchanges(unit, _places(when, spec, messages), holds_dates(when), speaker, turns)
    if turns.outcome == "next":
        pairing = _with_next_turn(rows, action, turns, when.file, messages)
    else:
        pairing = _with_words_before(rows, messages)
    _say_pairing(pairing, speaker, turns, messages)
    windows = pairing.exchange
    limits.stages(spec).check(min(windows.stage.max() + 1, spec.keep_stages or np.inf), when.title)

    sources = {stored: _source(role_of(stored), column, pairing) for stored, column in origins.items()}
    origins = {stored: _own_cells(column, sources[stored], pairing) for stored, column in origins.items()}
    cells = read_values(origins, spec, messages)
    # A list's rows repeat their chat's cells, which must not be added up.
    how = {} if from_lists else {"silver": turns.silver, "cost": "sum"}
    values = {stored: _roll_up(stored, cells[stored], sources[stored], how) for stored in cells if stored != "text"}
    if "text" in cells:
        values["text"] = _text(cells["text"], None if from_lists else speaker, pairing)
    previous = dict(_previous(joined, spec, turns, origins, cells, pairing.earlier, how))
    values |= {f"state_{i}": each for i, each in enumerate(previous.values(), len(spec.columns.state))}
    pointed_to: dict[str, Column] = {}
    for stored, column in origins.items():
        pointed_to |= sources[stored].origins({stored: column}, cells)

    kept, units = np.unique(windows.unit, return_inverse=True)
    stages = Levels(windows.stage, [str(number + 1) for number in range(windows.stage.max() + 1)])
    actions = _actions(action, pairing, spec) if action else no_actions(len(windows.unit))
    identifiers = identifiers.take(kept).reset_index(drop=True)
    return Staged(identifiers, units, stages, actions, values, pointed_to, list(previous))


def _speaker(joined: Joined, turns: Turns) -> Column | None:
    way = joined.table.detected.get("chats")
    if way == "speakers":
        return joined.column(SPEAKER_IN_LISTS)
    if turns.speaker != SPEAKER_IN_LISTS or joined.table.find(SPEAKER_IN_LISTS):
        return joined.column(turns.speaker) if turns.speaker else None
    if turns.outcome != "next":
        return None
    cause = f"The outcome is the other speaker's next turn, but no column of {joined.table.name} says who is speaking."
    if way is None:
        raise SeqannoError(f"{cause} Name that column as the speaker.")
    split = Remedy("Split its lists of messages by speaker", ("file",), "chats", "speakers")
    raise ReviewError(Message("lists not by speaker", cause, remedies=(split,), status="fail"))


def _places(when: Column, spec: Spec, messages: list[Message]) -> np.ndarray:
    """Numbers that put a unit's rows in order."""
    if holds_dates(when):
        moments = read_and_review_dates(when, "stage", messages)
        when.refuse(np.isnat(moments), "gives no time. Fill it in, or delete the row.")
        return moments.view(np.int64)
    levels = ordered_levels(when, spec.stages, "stages")
    when.refuse(levels.codes < 0, "gives no turn. Fill it in, or delete the row.")
    if not levels.ordered:
        raise SeqannoError(f"{when.title}: the order of the turns {listed(levels.names)} is not evident. Number them.")
    return levels.codes


def _exchanges(unit: Ints, place: np.ndarray, timed: bool, speaker: Column | None, turns: Turns) -> Exchanges:
    """Where the two sides cannot be told apart, the table's own turns are taken, and every row counts as a reply."""
    order = np.lexsort((place, unit))
    new_unit = np.diff(unit[order], prepend=-1) != 0
    starts = new_unit | (np.diff(place[order], prepend=0) != 0)
    if speaker is not None:
        replies, asks = (_spoken_by(side, speaker)[order] for side in ("assistant", "user"))
        if replies.any() and asks.any():
            if timed or turns.outcome == "next" or _numbers_messages(starts, replies, asks):
                starts = _by_exchange(new_unit, replies, asks)
            return Exchanges(order, unit[order], starts, replies)
        if turns.outcome == "next":
            raise SeqannoError(
                f"{speaker.title}: the speakers {listed(speaker.distinct[1])} do not show who replies to whom. "
                'Rename the one whose actions are studied to "assistant", and the other to "user".'
            )
    return Exchanges(order, unit[order], starts, np.ones(len(order), bool))


def _spoken_by(side: str, speaker: Column) -> Mask:
    codes, names = speaker.distinct
    return per_cell([side_of(name) == side for name in names], codes, False)


def _numbers_messages(starts: Mask, replies: Mask, asks: Mask) -> bool:
    """Whether the column counts single messages, so that a question and its reply seldom share a value."""
    group = starts.cumsum()
    return bool((np.bincount(group, asks) > 0)[group][replies].mean() < 0.5)


def _by_exchange(new_unit: Mask, replies: Mask, asks: Mask) -> Mask:
    """A turn starts where the user speaks after a reply."""
    latest = pd.Series(np.where(replies, 1.0, np.where(asks | new_unit, 0.0, np.nan))).ffill().shift().to_numpy()
    return new_unit | (asks & (latest == 1))


def _with_words_before(rows: Exchanges, messages: list[Message]) -> Pairing:
    turn = rows.starts.cumsum()
    answered = turn <= pd.Series(np.where(rows.replies, turn, 0)).groupby(rows.unit).transform("max").to_numpy()
    if left_out := (~answered).sum():
        cause = f"{left_out:,} messages at the end of a conversation got no reply and are left out."
        messages.append(Message.note("messages unanswered", cause, messages=left_out))
    return Pairing.with_words_before(rows, answered[rows.starts])


def _with_next_turn(
    rows: Exchanges, action: Column | None, turns: Turns, file: str, messages: list[Message]
) -> Pairing:
    pairing = Pairing.with_next_turn(rows)
    answered = pairing.outcome.contacts > 0
    if not answered.any():
        raise SeqannoError(f"{file}: the other speaker never answers a reply. Take the reply itself as the outcome.")
    if answered.all():
        return pairing
    cause = f"{counted((~answered).sum(), 'conversation ends', 'conversations end')} on a reply that got no answer."
    fate = "Annotators are told so." if turns.unanswered == "keep" else "Those replies are left out."
    messages.append(Message.note("replies unanswered", f"{cause} {fate}", replies=(~answered).sum()))
    if turns.unanswered == "keep":
        return pairing
    if action and _goes_with_action(answered, action, pairing):
        messages.append(
            action.finding(
                "unanswered by action",
                "some actions go unanswered more often than others.",
                "Leaving those replies out would flatter an action that drives people away.",
                Remedy("Keep the unanswered replies, and label them too", ("turns",), "unanswered", "keep"),
            )
        )
    return pairing.only(answered)


def _goes_with_action(answered: Mask, action: Column, pairing: Pairing) -> bool:
    codes = action.distinct[0]
    taken = _source("action", action, pairing).summary(np.where(codes < 0, np.nan, codes), "last")
    counts = pd.crosstab(taken, answered)
    return min(counts.shape) > 1 and bool(scipy.stats.chi2_contingency(counts).pvalue < _BY_CHANCE)


def _say_pairing(pairing: Pairing, speaker: Column | None, turns: Turns, messages: list[Message]) -> None:
    if not any(message.code == "turns made" for message in messages):  # as the reader of lists may have said
        count = len(pairing.text.unit)
        messages.append(
            Message.note("turns made", f"{len(pairing.text.notes):,} rows make {count:,} turns.", turns=count)
        )
    if turns.outcome:
        messages[:] = [message for message in messages if message.code != PAIRING]  # said without sight of the spec
        cause = WITH_NEXT_TURN if turns.outcome == "next" else WITH_WORDS_BEFORE
        messages.append(Message.note(PAIRING, cause, outcome=turns.outcome))
    elif speaker is not None and _spoken_by("assistant", speaker).any():
        messages.append(pairing_by_default(speaker.distinct[1]))


def _source(role: str, column: Column, pairing: Pairing) -> Windows:
    """The rows that a column is read from. One that only the other side's rows fill is read from those."""
    if role in ("state", *OF_THE_UNIT):
        return pairing.exchange
    if role in ("text", "cost") or pairing.outcome is pairing.reply:
        return pairing.text
    usual, other = (pairing.outcome, pairing.reply) if role in _OF_THE_OUTCOME else (pairing.reply, pairing.exchange)
    return usual if column.text.notna().to_numpy()[usual.notes].any() else other


def _own_cells(column: Column, source: Windows, pairing: Pairing) -> Column:
    """Without the other side's cells, since one column may hold a counsellor's moves and a client's answers."""
    if source is pairing.text or source is pairing.exchange:
        return column
    used = np.zeros(len(column.rows), bool)
    used[source.notes] = True
    if source is pairing.outcome:  # the opening words are no outcome, but they are the first turn's "turn before"
        used[np.setdiff1d(pairing.exchange.notes, pairing.reply.notes)] = True
    return column.blanking(~used)


def _roll_up(stored: str, values: Values, windows: Windows, how: Mapping[str, str]) -> Values:
    role = role_of(stored)
    if role in ("state", *OF_THE_UNIT):
        return values.take(windows.first_note(~pd.isna(values)))
    return windows.summary(np.asarray(values), how.get(role, "last"))


def _text(cells: Values, speaker: Column | None, pairing: Pairing) -> Values:
    windows = pairing.text
    openings = pd.Series("", range(len(cells)), "str") if speaker is None else (speaker.text + ": ").fillna("")
    text = windows.text(pa.array(openings.take(windows.notes).tolist(), pa.large_string()), cells)
    if (unanswered := pairing.outcome.contacts == 0).any():
        return (pd.Series(text) + pd.Series(np.where(unanswered, _NO_ANSWER, ""), dtype="str")).array
    return text


def _previous(
    joined: Joined,
    spec: Spec,
    turns: Turns,
    origins: dict[str, Column],
    cells: dict[str, Values],
    earlier: Windows,
    how: Mapping[str, str],
) -> Iterator[tuple[str, Values]]:
    """The name and the values of each state that comes from the turn before: its silver, or a column's last value."""
    for name in turns.previous:
        column, called = joined.column(name), f"previous {name}"
        roles = {role_of(stored): stored for stored, each in origins.items() if each.header == column.header}
        if not roles.keys().isdisjoint(_LABELS):
            raise SeqannoError(
                f"{column.title} holds experts' labels, which only some turns will have. Do not take it from the turn "
                "before; say instead that staff knew the last outcome."
            )
        if header_key(called) in map(header_key, spec.columns.state):
            raise SeqannoError(f'"{called}" is a state column already. Do not take "{name}" from the turn before too.')
        if "silver" in roles:
            yield called, _roll_up("silver", cells[roles["silver"]], earlier, how)
        else:
            values = read_state(column)
            backwards = replace(earlier, notes=earlier.notes[::-1], home=earlier.home[::-1])
            yield called, pd.api.extensions.take(values, backwards.first_note(~pd.isna(values)), allow_fill=True)


def _actions(column: Column, pairing: Pairing, spec: Spec) -> Levels:
    windows = _source("action", column, pairing)
    rows = read_actions(_own_cells(column, windows, pairing), spec, needed=False)
    last = windows.summary(np.where(rows.codes < 0, np.nan, rows.codes), "last")
    column.take(windows.first_note()).refuse(
        np.isnan(last), "gives no action, nor does another row of its turn. Fill one in."
    )
    return Levels(last.astype(np.int64), rows.names, rows.ordered)
