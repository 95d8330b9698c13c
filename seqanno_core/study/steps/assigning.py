"""Sharing outstanding items among annotators."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats, Ints, Mask
from seqanno_core.study.steps import wording
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.ledger import CELL, Ledger

NAME_LENGTH = 80
"""The most characters in the name of an annotator, a study or a scenario."""
STATUSES = ["outstanding", "returned", "unclear", "dropped"]
READING = ["unit_index", "copy"]
"""What one person reads: all the stages of one copy of a client."""
NOBODY = -1
_GOLDEN_RATIO = (1 + 5**0.5) / 2
"""The fractions of its multiples fill any part of 0 to 1 as evenly as a sequence can."""


class Team(NamedTuple):
    """Who gets the next batch, and the share of its clients that two of them read."""

    annotators: tuple[str, ...] = ()
    double_share: float = 0.0

    @classmethod
    def of(cls, history: pd.DataFrame) -> Self:
        """The latest draw's, with the annotators that its items were last shared among, if those are enough."""
        team = cls()
        sharing = history[history["event"].isin(["drawn", "assigned"])]
        for event, details in zip(sharing["event"], sharing["details"], strict=True):
            names = tuple(details.get("annotators", ()))
            if event == "drawn":
                team = cls(names, details.get("double_share", 0.0))
            elif len(names) > (team.double_share > 0):
                team = cls(names, team.double_share)
        return team


def checked_name(name: str, what: str) -> str:
    """A name that a person typed, with tidy spaces."""
    tidy = " ".join(str(name).split())
    if not 0 < len(tidy) <= NAME_LENGTH or not tidy.isprintable():
        raise SeqannoError(f"Give the {what} a name of 1 to {NAME_LENGTH} printable characters.")
    return tidy


def checked_annotators(annotators: Iterable[str] | str) -> list[str]:
    names = [checked_name(name, "annotator") for name in ([annotators] if isinstance(annotators, str) else annotators)]
    if len({name.casefold() for name in names}) < len(names):
        raise SeqannoError("An annotator is named twice. Name each one once.")
    return names


def share_out(
    items: pd.DataFrame, names: list[str], answered: pd.DataFrame, problem: Problem | None = None
) -> pd.DataFrame:
    """An annotator for each of `items`, which are in sheet order, in shares of about equal cost.

    A client's stages go to one person, who also keeps a client whom they have `answered` for. The two copies of a
    double-coded client go to different people. With the `problem`, everyone gets a like share of each stage, action
    and group, so that no comparison rests on who read it.
    """
    cost = items.groupby(READING, sort=False)["cost"].sum()
    cost = cost if problem is None else cost.iloc[_interleaved(items, problem)]
    earlier = _earlier_readers(answered, names)

    # Whoever began a client knows their story, so only the other readings are free to be shared.
    reader = earlier.reindex(cost.index).fillna(NOBODY).to_numpy(int, copy=True)
    free = reader == NOBODY
    if free.any():
        reader[free] = _even_shares(cost.to_numpy(), reader, free, len(names))

    if len(names) < 2:
        _require_other_readers(items, answered, names[0])
    elif (moving := _must_give_way(pd.Series(reader, cost.index), earlier, free)).any():
        reader[moving] = _someone_else(reader[moving], len(names))

    reader_of_item = pd.Series(reader, cost.index).reindex(pd.MultiIndex.from_frame(items[READING])).to_numpy()
    return items[["batch", "item"]].assign(annotator=pd.array(names, dtype="str").take(reader_of_item))


def _interleaved(items: pd.DataFrame, problem: Problem) -> Ints:
    """An order of the readings in which any stretch holds a like share of every kind.

    They are sorted by kind, in the sheet's random order within each, and then spaced out by the golden ratio.
    """
    unit, stage = items["unit_index"].to_numpy(), items["stage_index"].to_numpy()
    groups = {f"group {place}": each.of_unit[unit] for place, each in enumerate(problem.groupings)}
    marked = items[READING].assign(stage=stage, action=problem.data.action[unit, stage], **groups)
    rules = {"stage": "min", **dict.fromkeys(groups, "first"), "action": "mean"}
    kinds = marked.groupby(READING, sort=False).agg(rules).reset_index()
    by_kind = kinds.sort_values(["copy", *rules], kind="stable").index.to_numpy()
    return by_kind[np.argsort(np.arange(len(kinds)) * _GOLDEN_RATIO % 1)]


def _earlier_readers(answered: pd.DataFrame, names: list[str]) -> pd.Series:
    """For each reading with answers, the position in `names` of the last of them to answer; missing if none did."""
    position = {name.casefold(): number for number, name in enumerate(names)}
    readers = answered["annotator"].str.casefold().map(position).astype(float)
    return answered.assign(reader=readers).groupby(READING)["reader"].last()


def _even_shares(cost: Floats, reader: Ints, free: Mask, people: int) -> Ints:
    """A reader for each free reading, so that everyone ends up with about the same cost.

    The free readings are laid end to end, and that line is cut into one stretch a person.
    A reading that straddles a cut goes to whoever has its middle.
    """
    kept = np.bincount(reader[~free], cost[~free], people)
    fair_share = cost.sum() / people
    room = np.maximum(fair_share - kept, 0)
    # Someone who keeps more than a fair share leaves the others more room than there is work, so it is scaled to fit.
    cuts = np.cumsum(room) * cost[free].sum() / (room.sum() or 1)
    middles = np.cumsum(cost[free]) - cost[free] / 2
    return np.minimum(np.searchsorted(cuts, middles), people - 1)


def _must_give_way(readers: pd.Series, earlier: pd.Series, free: Mask) -> Mask:
    """The readings that need another reader, because theirs also has the client's other copy.

    Only one of the two copies moves: the one that nobody has begun, or else the second.
    """
    units, copies = (readers.index.get_level_values(key) for key in READING)
    is_second = copies == 2
    other_copy = pd.MultiIndex.from_arrays([units, np.where(is_second, 1, 2)])
    other_reader = readers.combine_first(earlier).reindex(other_copy).to_numpy()
    other_is_free = other_copy.isin(readers.index[free])

    same_reader = readers.to_numpy() == other_reader
    only_this_is_free = free & ~other_is_free
    equally_free = free == other_is_free
    return same_reader & (only_this_is_free | (equally_free & is_second))


def _require_other_readers(items: pd.DataFrame, answered: pd.DataFrame, name: str) -> None:
    """One person can take on everything, unless they would then read some record twice."""
    theirs = answered[answered["annotator"].str.casefold() == name.casefold()]
    if items.duplicated(CELL).any() or len(items[CELL].merge(theirs[CELL])):
        raise SeqannoError("Double-coded items need two different readers. Name two or more annotators.")


def _someone_else(readers: Ints, people: int) -> Ints:
    """Another reader in place of each, taking the colleagues in turn so that no one of them gets all the extra."""
    places_along = 1 + np.arange(len(readers)) % (people - 1)
    return (readers + places_along) % people


def change_to_reassign(ledger: Ledger, annotators: Iterable[str], problem: Problem) -> Change:
    names = checked_annotators(annotators)
    if not names:
        raise SeqannoError("Name one or more annotators.")
    if ledger.outstanding.empty:
        raise SeqannoError("No item is outstanding, so there is nothing to share out. Draw a batch first.")
    shares = share_out(ledger.outstanding, names, ledger.answered, problem)
    summary = wording.assigned(len(shares), len(names))
    return Change("assigned", summary, {"annotators": names}, {"assignees": shares})


def workload(ledger: Ledger) -> pd.DataFrame:
    """The number of items in each status, for each annotator; "" stands for nobody in particular."""
    names = ledger.assignments["annotator"]
    first_spelling = names.groupby(names.str.casefold()).transform("first")
    counts = ledger.assignments.groupby([first_spelling, "status"]).size().unstack(fill_value=0)
    return counts.reindex(columns=STATUSES, fill_value=0).rename_axis(columns=None).reset_index()
