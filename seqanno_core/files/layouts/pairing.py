"""Which rows of a conversation each part of a turn comes from: its state, its action, its outcome and its text."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd

from seqanno_core.files.layouts.rollup import Windows
from seqanno_core.method.trajectories import Ints, Mask


@dataclass(frozen=True)
class Exchanges:
    """A table's rows in order of conversation and time, grouped into a reply and the words before it."""

    order: Ints
    """The rows' positions in the table. The other fields follow this order."""
    unit: Ints
    starts: Mask
    """The first row of each exchange."""
    replies: Mask


@dataclass(frozen=True)
class Pairing:
    """The same turns five times, each with the rows that serve one purpose."""

    exchange: Windows
    """The reply and the words before it, which state comes from."""
    reply: Windows
    """The rows that say what was done."""
    outcome: Windows
    """The rows that hold labels."""
    text: Windows
    """What annotators read."""
    earlier: Windows
    """The turn before."""

    @classmethod
    def with_words_before(cls, rows: Exchanges, kept: Mask) -> Self:
        """Each exchange that is `kept` is a turn, and its outcome is in it."""
        number, everything = rows.starts.cumsum() - 1, np.ones(len(rows.order), bool)
        own = _only(_windows(rows, number, everything), kept)
        return cls(own, own, own, own, _only(_windows(rows, number + 1, everything), kept))

    @classmethod
    def with_next_turn(cls, rows: Exchanges) -> Self:
        """Each reply's outcome is the words that open the next exchange."""
        number, everything = rows.starts.cumsum() - 1, np.ones(len(rows.order), bool)
        replying = pd.Series(rows.replies).groupby(number).cummax().to_numpy()  # with the tools that the reply calls
        latest_reply = np.where(replying, number, number - 1)
        pairing = cls(
            exchange=_windows(rows, number, everything),
            reply=_windows(rows, number, replying),
            outcome=_windows(rows, latest_reply, ~replying),
            text=_windows(rows, latest_reply, everything),
            earlier=_windows(rows, latest_reply + 1, everything),
        )
        return pairing.only(pairing.reply.contacts > 0)

    def only(self, kept: Mask) -> Self:
        """With only these turns. Those that go must be the last of their conversations."""
        return type(self)(*(_only(getattr(self, each.name), kept) for each in fields(self)))


def _windows(rows: Exchanges, home: Ints, used: Mask) -> Windows:
    """A window for each exchange, with the `used` rows that have it as their `home`, if it is in their conversation."""
    owner = rows.unit[rows.starts]
    owner_of_home = np.append(owner, -1)[home]  # −1 both before the first exchange and after the last
    used = used & (owner_of_home == rows.unit)
    return Windows(owner, pd.Series(owner).groupby(owner).cumcount().to_numpy(), rows.order[used], home[used])


def _only(windows: Windows, kept: Mask) -> Windows:
    stays = kept[windows.home]
    home = (kept.cumsum() - 1)[windows.home[stays]]
    return Windows(windows.unit[kept], windows.stage[kept], windows.notes[stays], home)
