"""Saving one answer without reading the whole ledger again, which would take longer than an annotator should wait."""

from dataclasses import replace
from typing import Any

import pandas as pd

from seqanno_core.method.trajectories import Mask
from seqanno_core.study.store.changed_labels import REPLACES
from seqanno_core.study.store.history import Change
from seqanno_core.study.store.ledger import CELL, Ledger, by_note
from seqanno_core.study.store.schema import NOTE_MARK


def ledger_after(ledger: Ledger, change: Change, entry: pd.DataFrame) -> Ledger | None:
    """What `read_ledger` would give after a change that answers or takes outstanding items; `entry` is its history row.

    None where more would follow from it: for a correction, or an item whose record was once settled.
    """
    if REPLACES in change.details:
        return None
    number = int(entry["number"].iloc[0])
    written = change.rows["answers"] if "answers" in change.rows else ledger.answers[:0]
    written = written.assign(entry=number)
    of_a_note = written["item"].str.contains(NOTE_MARK, regex=False)
    whole, taken, sent = written[~of_a_note], change.rows.get("assignees"), ledger.assignments
    waiting = sent[sent["item"].isin(whole["item"]) & (sent["status"] == "outstanding")]
    if len(waiting) != len(whole) or (len(ledger.settlements) and len(waiting.merge(ledger.settlements[CELL]))):
        return None
    notes = ledger.note_answers
    if of_a_note.any():
        notes = pd.concat([notes, by_note(written[of_a_note])[notes.columns]])
        notes = notes.drop_duplicates(["item", "note"], keep="last").reset_index(drop=True)
    assignments = _updated(ledger.assignments, whole, taken)
    is_amended = len(ledger.editions) > 1  # until then, all that was sent counts, and at the same place
    return replace(
        ledger,
        history=pd.concat([ledger.history, entry], ignore_index=True),
        assignments=assignments,
        sent=_updated(ledger.sent, whole, taken) if is_amended else assignments[ledger.sent.columns],
        answers=pd.concat([ledger.answers, whole[ledger.answers.columns]], ignore_index=True),
        note_answers=notes,
    )


def _updated(items: pd.DataFrame, answers: pd.DataFrame, taken: pd.DataFrame | None) -> pd.DataFrame:
    items = items.copy(deep=False)

    def put(rows: Mask, cells: dict[str, Any]) -> None:
        for column, value in cells.items():
            values = items[column].array.copy()
            values[rows] = value
            items[column] = values

    if taken is not None:
        given = items["item"].isin(taken["item"]).to_numpy() & (items["batch"].to_numpy() == taken["batch"].iloc[0])
        put(given, {"annotator": taken["annotator"].iloc[0]})
    for answer in answers.to_dict("records"):
        own = (items["item"] == answer["item"]).to_numpy() & (items["status"] == "outstanding").to_numpy()
        cells = answer | {"status": "unclear" if answer["unclear"] else "returned", "upload": answer["entry"]}
        put(own, {column: value for column, value in cells.items() if column in items and column != "item"})
    return items
