"""The labels before and after a correction or a settlement, as the history shows them.

A history entry can never be changed, and an erasure must remove a client's labels. So the entry only points to the
answers that it replaced, and their values are looked up each time that the history is read.
"""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd
from duckdb import DuckDBPyConnection as Connection

from seqanno_core.spec import Scale
from seqanno_core.study.steps import wording
from seqanno_core.study.steps.wording import answer_text

REPLACES = "replaces"
"""In an entry's details: the key and the entry of each answer that it replaced or decided between."""
RESETTLES = "resettles"
"""In an entry's details: the entry of the settlement that it replaced."""
_ANSWERS = """
SELECT item, entry, gold FROM answers
WHERE list_contains(?::VARCHAR[], item) AND (gold IS NOT NULL OR unclear)
"""
"""An erased answer has no value, and does not say "cannot tell" either."""


def with_changed_labels(
    connection: Connection, history: pd.DataFrame, scale_at: Callable[[int], Scale]
) -> pd.DataFrame:
    """The history, with `before` and `after` in the details and the summary of each entry that changed a label."""
    changes = history[[REPLACES in details for details in history["details"]]]
    if changes.empty:
        return history
    keys = [key for details in changes["details"] for key, _ in details[REPLACES]]
    answers = {(key, entry): gold for key, entry, gold in connection.execute(_ANSWERS, [keys]).fetchall()}
    settlements = dict(connection.execute("SELECT entry, gold FROM settlements").fetchall())
    summaries, all_details = history["summary"].copy(), list(history["details"])
    for row, number, details in zip(changes.index, changes["number"], changes["details"], strict=True):
        if (golds := _before_and_after(number, details, answers, settlements)) is not None:
            *before, after = (answer_text(math.nan if gold is None else gold, scale_at(number)) for gold in golds)
            summaries[row] += f" {wording.label_changed(before, after)}"
            all_details[row] = details | {"before": before, "after": after}
    return history.assign(summary=summaries, details=all_details)


def _before_and_after(
    number: int, details: dict[str, Any], answers: dict[tuple[str, int], Any], settlements: dict[int, Any]
) -> list[float | None] | None:
    """The new label comes last. None if the client was erased."""
    replaced = [(key, entry) for key, entry in details[REPLACES]]
    if any(each not in answers for each in replaced):
        return None
    before = [settlements.get(details[RESETTLES])] if RESETTLES in details else [answers[each] for each in replaced]
    return [*before, settlements[number] if number in settlements else answers.get((replaced[0][0], number))]
