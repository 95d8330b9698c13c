"""Who reads what next.

A person reads the items that were given to them, in the drawn order. After those they take the first unit that is
nobody's. Taking is written to the study, so two people never get the same item, whatever restarts in between.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seqanno_core.method.trajectories import Ints, Mask
from seqanno_core.study.steps.assigning import READING
from seqanno_core.study.store.ledger import CELL, Ledger

LABELLED, TAKEN = "labelled", "taken"
"""The history's events for one answer, and for taking a unit without one."""
LAPSE = pd.Timedelta(minutes=30)
"""After so long without an answer, what someone took is free again, so that it leaves no gap in the drawn order."""


class Step(NamedTuple):
    """What one answer is about: an item, or one of its notes, counted from 1."""

    item: str
    note: int | None


@dataclass(frozen=True)
class Share:
    """The outstanding items as one person finds them, as positions in `items`, which is in the drawn order."""

    items: pd.DataFrame
    own: Ints
    free: Ints
    """Nobody's, and not the other copy of a unit that this person has."""
    done: int
    outstanding: int

    @property
    def next_unit(self) -> pd.DataFrame:
        """The items of the first free reading."""
        readings = self.items[["batch", *READING]].to_numpy()[self.free]
        return self.items[["batch", "item"]].iloc[self.free[(readings == readings[:1]).all(axis=1)]]

    def coming_units(self, most: int) -> list[int]:
        return pd.unique(self.items["unit_index"].to_numpy()[np.append(self.own, self.free)])[:most].tolist()


def share_of(ledger: Ledger, annotator: str) -> Share:
    """In masks rather than frames, since this runs between two records on batches of any size."""
    sent = ledger.assignments
    unit, copy, answered = sent["unit_index"].to_numpy(), sent["copy"].to_numpy(), sent["upload"].to_numpy() > 0
    waiting = (sent["status"] == "outstanding").to_numpy()
    codes, names = pd.factorize(sent["annotator"])
    held = np.array([_same_person(name, annotator) for name in names], bool)[codes] & (waiting | answered)
    unfit = _given_to_the_other_reader(sent, pd.factorize(names.str.casefold())[0][codes], waiting, answered)
    own = waiting & held & ~unfit
    free = waiting & ~own & (unfit | (names == "")[codes] | sent["item"].isin(_lapsed(ledger)).to_numpy())
    for each in (1, 2):
        free &= (copy == each) | ~np.isin(unit, unit[held & (copy == each)])
    return Share(sent, np.flatnonzero(own), np.flatnonzero(free), int((held & answered).sum()), int(waiting.sum()))


def trail_of(ledger: Ledger, share: Share, annotator: str, by_note: bool) -> list[Step]:
    """The answers that someone may go back to, oldest first: theirs in this batch that still stand.

    The batch before counts too if this one follows on from it, since it may have come unasked just after a slip.
    """
    follows_on = ledger.batches["continues"].iloc[-2:-1].any()
    own = {
        number: Step(details["item"], details.get("note"))
        for number, details in _since(ledger, "drawn", back=1 + follows_on).items()
        if "item" in details and number not in ledger.undone and _same_person(details["annotator"], annotator)
    }
    steps = [step for step in dict.fromkeys(own.values()) if (step.note is not None) == by_note]
    begun = share.own if by_note else share.own[:0]
    standing = np.flatnonzero(np.isin(share.items["upload"].to_numpy(), list(own)))
    still_theirs = set(share.items["item"].iloc[[*standing, *begun]].tolist())
    return [step for step in steps if step.item in still_theirs]


def give_items(unit: pd.DataFrame, annotator: str) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The details and the rows by which a change gives these items to someone."""
    if unit.empty:
        return {}, {}
    return {"took": unit["item"].tolist()}, {"assignees": unit.assign(annotator=annotator)}


def _same_person(one: str, another: str) -> bool:
    return one.casefold() == another.casefold()


def _given_to_the_other_reader(sent: pd.DataFrame, reader: Ints, waiting: Mask, answered: Mask) -> Mask:
    """Outstanding items whose annotator has since answered the record's other copy, on somebody else's sheet."""
    unit, stage = (sent[name].to_numpy() for name in CELL)
    reading = (unit * (stage.max(initial=0) + 1) + stage) * (reader.max(initial=0) + 1) + reader
    doubled = np.isin(unit, unit[sent["copy"].to_numpy() == 2])
    return waiting & (sent["annotator"] != "").to_numpy() & np.isin(reading, reading[answered & doubled])


def _lapsed(ledger: Ledger) -> list[str]:
    """What was given out by a draw or by sharing never lapses: it may be on a sheet."""
    entries, history = _since(ledger, "drawn", "assigned"), ledger.history
    recent = history["number"][history["at"] > pd.Timestamp.now("UTC") - LAPSE].tolist()
    at_work = {entries[number]["annotator"].casefold() for number in recent if number in entries}
    taker = {item: details["annotator"] for details in entries.values() for item in details.get("took", ())}
    return [item for item, name in taker.items() if name.casefold() not in at_work]


def _since(ledger: Ledger, *events: str, back: int = 1) -> dict[int, dict[str, Any]]:
    """The details of what was answered and taken after the last of these events, or one further `back`, by entry."""
    stretches: list[dict[int, dict[str, Any]]] = [{}]
    columns = (ledger.history[name].tolist() for name in ("number", "event", "details"))
    for number, event, details in zip(*columns, strict=True):
        if event in events:
            stretches.append({})
        elif event in (LABELLED, TAKEN) and "annotator" in details:
            stretches[-1][number] = details
    return {number: details for stretch in stretches[-back:] for number, details in stretch.items()}
