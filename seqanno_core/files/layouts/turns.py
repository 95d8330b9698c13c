"""Conversations with a row for each message, rolled up into turns."""

import numpy as np
import pandas as pd
import pyarrow as pa

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.cells.cell_values import Values, read_identifiers
from seqanno_core.files.cells.column import Column, per_cell
from seqanno_core.files.cells.dates import holds_dates
from seqanno_core.files.cells.levels import Levels, ordered_levels
from seqanno_core.files.cells.spelling import listed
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
from seqanno_core.files.layouts.rollup import Windows
from seqanno_core.files.read.messages_in_cells import side_of
from seqanno_core.files.review.dates import read_and_review_dates
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Ints, Mask
from seqanno_core.spec import Spec
from seqanno_core.spec.layout import Turns


def stage_turns(joined: Joined, spec: Spec, turns: Turns, gold: str | None, messages: list[Message]) -> Staged:
    """One entry for each turn, whose rows keep the file's order.

    State is the turn's first value, cost is the sum, silver is as the spec says, and the rest are the last.
    """
    find, when = joined.column, joined.column(spec.columns.stage or "")
    origins, action = origins_of(find, spec, gold), find(spec.columns.action) if spec.columns.action else None
    speaker = find(turns.speaker) if turns.speaker else None
    unit, identifiers = read_identifiers(find(spec.columns.unit_name))
    windows = _turns(unit, _places(when, spec, messages), holds_dates(when), speaker, messages)
    limits.stages(spec).check(min(windows.stage.max() + 1, spec.keep_stages or np.inf), when.title)
    rows = read_values(origins, spec, messages)
    values = {stored: _roll_up(stored, rows[stored], windows, turns) for stored in rows if stored != "text"}
    if "text" in rows:
        openings = pd.Series("", range(len(unit)), "str") if speaker is None else (speaker.text + ": ").fillna("")
        values["text"] = windows.text(pa.array(openings.take(windows.notes).tolist(), pa.large_string()), rows["text"])
    kept, units = np.unique(windows.unit, return_inverse=True)
    stages = Levels(windows.stage, [str(number + 1) for number in range(windows.stage.max() + 1)])
    actions = _actions(action, windows, spec) if action else no_actions(len(windows.unit))
    return Staged(
        identifiers.take(kept).reset_index(drop=True), units, stages, actions, values, windows.origins(origins, rows)
    )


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


def _turns(unit: Ints, place: np.ndarray, timed: bool, speaker: Column | None, messages: list[Message]) -> Windows:
    order = np.lexsort((place, unit))
    new_unit = np.diff(unit[order], prepend=-1) != 0
    starts = new_unit | (np.diff(place[order], prepend=0) != 0)
    answered = np.ones(len(order), bool)
    if speaker is not None:
        codes, names = speaker.distinct
        sides = [side_of(name) for name in names]
        replies, asks = (
            per_cell([side == each for side in sides], codes, False)[order] for each in ("assistant", "user")
        )
        if replies.any() and asks.any():
            starts = (
                _by_exchange(new_unit, replies, asks) if timed or _numbers_messages(starts, replies, asks) else starts
            )
            answered = _up_to_the_last_reply(unit[order], starts.cumsum(), replies)
    if not answered.all():
        messages.append(
            Message.note(
                "messages unanswered",
                f"{(~answered).sum():,} messages at the end of a conversation got no reply and are left out.",
                messages=(~answered).sum(),
            )
        )
    order, starts = order[answered], starts[answered]
    owner = unit[order][starts]
    messages.append(Message.note("turns made", f"{len(order):,} rows make {len(owner):,} turns.", turns=len(owner)))
    return Windows(owner, pd.Series(owner).groupby(owner).cumcount().to_numpy(), order, starts.cumsum() - 1)


def _numbers_messages(starts: Mask, replies: Mask, asks: Mask) -> bool:
    """Whether the column counts single messages, so that a question and its reply seldom share a value."""
    group = starts.cumsum()
    return bool((np.bincount(group, asks) > 0)[group][replies].mean() < 0.5)


def _by_exchange(new_unit: Mask, replies: Mask, asks: Mask) -> Mask:
    """A turn starts where the user speaks after a reply."""
    latest = pd.Series(np.where(replies, 1.0, np.where(asks | new_unit, 0.0, np.nan))).ffill().shift().to_numpy()
    return new_unit | (asks & (latest == 1))


def _up_to_the_last_reply(unit: Ints, turn: Ints, replies: Mask) -> Mask:
    return turn <= pd.Series(np.where(replies, turn, 0)).groupby(unit).transform("max").to_numpy()


def _roll_up(stored: str, values: Values, windows: Windows, turns: Turns) -> Values:
    role = role_of(stored)
    if role in ("state", *OF_THE_UNIT):
        return values.take(windows.first_note(~pd.isna(values)))
    return windows.summary(np.asarray(values), {"silver": turns.silver, "cost": "sum"}.get(role, "last"))


def _actions(column: Column, windows: Windows, spec: Spec) -> Levels:
    rows = read_actions(column, spec, needed=False)
    last = windows.summary(np.where(rows.codes < 0, np.nan, rows.codes), "last")
    column.take(windows.first_note()).refuse(
        np.isnan(last), "gives no action, nor does another row of its turn. Fill one in."
    )
    return Levels(last.astype(np.int64), rows.names, rows.ordered)
