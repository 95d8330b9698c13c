"""Sharing outstanding items among annotators."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.report.sentences import phrases
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.ledger import Ledger

NAME_LENGTH = 80
STATUSES = ["outstanding", "returned", "unclear", "dropped"]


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


def share_out(items: pd.DataFrame, names: list[str], answered: pd.DataFrame) -> pd.DataFrame:
    """An annotator for each of `items`, which are in sheet order, in shares of about equal cost.

    A client's stages go to one person, who also keeps a client whom they have `answered` for. The two copies of a
    double-coded client go to different people.
    """
    index = {name.casefold(): number for number, name in enumerate(names)}
    reading = ["unit_index", "copy"]
    readers = answered["annotator"].str.casefold().map(index).astype(float)
    earlier = answered.assign(owner=readers).groupby(reading)["owner"].last()
    work = items.groupby(reading, sort=False)["cost"].sum()
    owner = earlier.reindex(work.index).fillna(-1).to_numpy(int, copy=True)
    cost, free = work.to_numpy(), owner < 0

    if free.any():
        load = np.bincount(owner[~free], cost[~free], len(names))
        room = np.maximum(cost.sum() / len(names) - load, 0)
        midpoints = np.cumsum(cost[free]) - cost[free] / 2
        limits = np.cumsum(room) * cost[free].sum() / (room.sum() or 1)
        owner[free] = np.minimum(np.searchsorted(limits, midpoints), len(names) - 1)

    owners = pd.Series(owner, work.index)
    units, copies = (work.index.get_level_values(key) for key in reading)
    partners = pd.MultiIndex.from_arrays([units, 3 - copies])
    partner = owners.combine_first(earlier).reindex(partners).to_numpy()
    partner_stays = ~partners.isin(work.index[free])
    clash = (owner == partner) & np.where(free, partner_stays | (copies == 2), partner_stays & (copies == 2))
    if clash.any() and len(names) < 2:
        raise SeqannoError("Double-coded items need two different readers. Name two or more annotators.")
    owners[clash] = (owner[clash] + 1 + np.arange(clash.sum()) % max(len(names) - 1, 1)) % len(names)

    chosen = owners.reindex(pd.MultiIndex.from_frame(items[reading])).to_numpy()
    return items[["batch", "item"]].assign(annotator=pd.array(names, dtype="str").take(chosen))


def reassignment(ledger: Ledger, annotators: Iterable[str]) -> Change:
    names = checked_annotators(annotators)
    if not names:
        raise SeqannoError("Name one or more annotators.")
    if ledger.outstanding.empty:
        raise SeqannoError("No item is outstanding, so there is nothing to share out. Draw a batch first.")
    shares = share_out(ledger.outstanding, names, ledger.answered)
    summary = f"Shared {phrases.count(len(shares), 'outstanding item')} among {phrases.count(len(names), 'annotator')}."
    return Change("assigned", summary, {"annotators": names}, {"assignees": shares})


def workload(ledger: Ledger) -> pd.DataFrame:
    """The number of items in each status, for each annotator; "" stands for nobody in particular."""
    counts = ledger.assignments.groupby(["annotator", "status"]).size().unstack(fill_value=0)
    return counts.reindex(columns=STATUSES, fill_value=0).rename_axis(columns=None).reset_index()
