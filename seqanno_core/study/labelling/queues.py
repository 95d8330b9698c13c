"""Who reads what next.

A person reads the items that were given to them, in the drawn order. After those they take the first unit that is
nobody's. Taking is written to the study, so two people never get the same item, whatever restarts in between.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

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
    """The outstanding items, as one person finds them."""

    own: pd.DataFrame
    free: pd.DataFrame
    """Nobody's, and not the other copy of a unit that this person has."""
    done: int

    @property
    def next_unit(self) -> pd.DataFrame:
        """The items of the first free reading."""
        same = ["batch", *READING]
        return self.free[(self.free[same] == self.free[same].iloc[0]).all(axis=1)] if len(self.free) else self.free


def share_of(ledger: Ledger, annotator: str) -> Share:
    sent, waiting = ledger.assignments, ledger.outstanding
    names = [name for name in sent["annotator"].unique() if same_person(name, annotator)]
    held = sent[sent["annotator"].isin(names) & (sent["status"] != "dropped")]
    unfit = waiting["item"].isin(_given_to_the_other_reader(ledger))
    own = waiting["annotator"].isin(names) & ~unfit
    free = waiting[~own & (unfit | (waiting["annotator"] == "") | waiting["item"].isin(_lapsed(ledger)))]
    for copy in (1, 2):
        free = free[(free["copy"] == copy) | ~free["unit_index"].isin(held["unit_index"][held["copy"] == copy])]
    return Share(waiting[own], free, int((held["upload"] > 0).sum()))


def trail_of(ledger: Ledger, annotator: str, by_note: bool) -> list[Step]:
    """The answers that someone may go back to, oldest first: theirs since the last draw that still stand."""
    entries = _since(ledger, "drawn")
    entries = entries[(entries["event"] == LABELLED) & ~entries["number"].isin(ledger.undone)]
    own = {
        number: Step(details["item"], details.get("note"))
        for number, details in zip(entries["number"].tolist(), entries["details"], strict=True)
        if same_person(details["annotator"], annotator)
    }
    steps = [step for step in dict.fromkeys(own.values()) if (step.note is not None) == by_note]
    items = ledger.assignments[ledger.assignments["item"].isin({step.item for step in steps})]
    begun = (items["status"] == "outstanding") & (items["annotator"].str.casefold() == annotator.casefold())
    still_theirs = set(items["item"][begun | items["upload"].isin(own)].tolist())
    return [step for step in steps if step.item in still_theirs]


def taking(unit: pd.DataFrame, annotator: str) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """The details and the rows by which a change gives these items to someone."""
    if unit.empty:
        return {}, {}
    return {"took": unit["item"].tolist()}, {"assignees": unit[["batch", "item"]].assign(annotator=annotator)}


def same_person(one: str, another: str) -> bool:
    return one.casefold() == another.casefold()


def _given_to_the_other_reader(ledger: Ledger) -> pd.Series:
    """Outstanding items whose annotator has since answered the record's other copy, on somebody else's sheet."""
    sent = ledger.assignments
    doubled = sent[sent["unit_index"].isin(sent["unit_index"][sent["copy"] == 2]) & (sent["annotator"] != "")]
    doubled = doubled[[*CELL, "item", "status", "upload"]].assign(reader=doubled["annotator"].str.casefold())
    answered = doubled.loc[doubled["upload"] > 0, [*CELL, "reader"]]
    return doubled[doubled["status"] == "outstanding"].merge(answered)["item"]


def _lapsed(ledger: Ledger) -> list[str]:
    """What was given out by a draw or by sharing never lapses: it may be on a sheet."""
    entries = _since(ledger, "drawn", "assigned")
    entries = entries[entries["event"].isin([LABELLED, TAKEN])]
    recent = entries["details"][entries["at"] > pd.Timestamp.now("UTC") - LAPSE]
    at_work = {details["annotator"].casefold() for details in recent}
    taker = {item: details["annotator"] for details in entries["details"] for item in details.get("took", ())}
    return [item for item, name in taker.items() if name.casefold() not in at_work]


def _since(ledger: Ledger, *events: str) -> pd.DataFrame:
    history = ledger.history
    return history[history["number"] > max(history["number"][history["event"].isin(events)], default=0)]
