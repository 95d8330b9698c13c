"""Events, the named occasions on which a unit's forms are filled in: their order, and their names across arms."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from seqanno_core.files.cells.column import Column, texts_at
from seqanno_core.files.cells.dates import holds_dates, read_dates
from seqanno_core.files.cells.levels import natural_order
from seqanno_core.files.cells.spelling import find_level, header_words, listed
from seqanno_core.files.read.export_headers import ARM
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Floats, Ints, Mask

_OPENING = {"baseline", "enrol", "enroll", "enrolment", "enrollment", "intake", "screening", "consent", "registration"}
_CLOSING = {"exit", "discharge", "end", "endline", "final", "close", "closure", "closeout", "termination"}


def across_arms(column: Column, stages: Sequence[str] | None, messages: list[Message]) -> Column:
    """With one name for an event that several arms share. A name among the spec's `stages` is kept."""
    codes, names = column.distinct
    plain = [ARM.sub("", name) for name in names]
    if stages:
        plain_stages = [ARM.sub("", stage) for stage in stages]
        for place, name in enumerate(names):
            found = find_level(name, stages)
            found = find_level(plain[place], plain_stages) if found is None else found
            plain[place] = name if found is None else stages[found]
    elif len(set(plain)) == len(plain):
        return column
    if len(set(plain)) < len(plain):
        shared = names[pd.Series(plain).duplicated(keep=False)].sort_values()
        cause = f"Joined the arms of {column.title}: the same event in each is one stage, as for {listed(shared, 2)}."
        messages.append(Message.note("tables joined", cause))
    return replace(column, values=pd.Series(texts_at(plain, codes)))


def rank_events(column: Column, unit: Ints, records: Mask, stages: Sequence[str] | None) -> dict[str, float]:
    """Each event's place in time, from 1. `records` marks the rows that hold one, and `stages` orders their events."""
    if holds_dates(column):
        ranks = pd.Series(read_dates(column)).rank(method="dense")
        return dict(ranks.groupby(column.text).first().dropna())
    events = column.text.str.replace(ARM.pattern, "", regex=True, flags=ARM.flags)
    names = events.dropna().unique().tolist()
    order = None if stages else natural_order(names)
    if order is None:
        position = events.groupby(unit).cumcount().groupby(events).mean()
        with_records = _in_order(events[records].dropna().unique().tolist(), position, stages)
        latest_above = events.map({name: float(place) for place, name in enumerate(with_records)}).astype(float)
        latest_above = latest_above.fillna(-1).groupby(unit).cummax().groupby(events).max()
        places = [_place_among(name, with_records, latest_above[name]) for name in names]
        order = np.lexsort((position[names].to_numpy(), places)).tolist()
    rank_of = {names[index]: float(rank) for rank, index in enumerate(order, 1)}
    return {written: rank_of[ARM.sub("", written)] for written in column.distinct[1]}


def ranks_of(column: Column, ranks: dict[str, float]) -> Floats:
    """Each row's place in time. A row without an event, such as one for enrolment, comes before all others."""
    return column.text.map(ranks).astype(float).fillna(0).to_numpy()


def _in_order(names: list[str], position: pd.Series, stages: Sequence[str] | None) -> list[str]:
    """As the spec lists them, as their names imply, or else as they were exported."""
    if stages:
        plain = [ARM.sub("", stage) for stage in stages]
        listed_at = {name: place for name in names if (place := find_level(name, plain)) is not None}
        return sorted(names, key=lambda name: listed_at.get(name, len(plain)))
    order = natural_order(names)
    return sorted(names, key=position.__getitem__) if order is None else [names[index] for index in order]


def _place_among(name: str, with_records: list[str], latest_above: float) -> float:
    """Where an event lies among those with records: by its name, or else after every one that is ever listed above it.

    Rows in no order thus put it last, where it cannot be taken for state.
    """
    if name in with_records:
        return with_records.index(name)
    order = natural_order([*with_records, name]) if len(with_records) > 1 else None
    if order is not None:
        return order.index(len(with_records)) - 0.5
    words = header_words(name)
    if _CLOSING.intersection(words):
        return len(with_records)
    numbered = any(letter.isdigit() for letter in name)  # "screening 2" opens nothing
    return -0.5 if _OPENING.issuperset(words[:1]) and words and not numbered else latest_above + 0.5
