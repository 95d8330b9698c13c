"""A window's action: what a column of the log records, or how many contacts it had."""

import numpy as np

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.column import Column
from seqanno_core.files.cells.levels import Levels, natural_order
from seqanno_core.files.cells.spelling import find_level, listed
from seqanno_core.files.layouts.column_roles import read_actions
from seqanno_core.files.layouts.rollup import Windows
from seqanno_core.spec import Spec
from seqanno_core.spec.layout import Log

_QUANTILES = 3


def counted_actions(windows: Windows, log: Log, file: str) -> Levels:
    """Bands of the contact count, named 0, 1-2, 3+. Each cut starts a band."""
    contacts = windows.contacts
    cuts = log.cuts
    if cuts is None:
        counts, frequency = np.unique(contacts, return_counts=True)
        if len(counts) < 2:
            raise SeqannoError(
                f"{file} has {counts[0]} contacts in every window, so their number cannot be the action. "
                "Name an action column, or choose longer windows."
            )
        below = frequency.cumsum()[:-1] / len(contacts)  # counts are whole, so each quantile takes the nearest cut
        shares = np.linspace(0, 1, (log.quantiles or _QUANTILES) + 1)[1:-1]
        cuts = sorted({int(counts[np.abs(below - share).argmin() + 1]) for share in shares})
    bands = zip([0, *cuts], cuts, strict=False)
    names = [str(low) if high == low + 1 else f"{low}-{high - 1}" for low, high in bands] + [f"{cuts[-1]}+"]
    return Levels(np.searchsorted(cuts, contacts, side="right"), names, True)


def recorded_actions(column: Column, windows: Windows, spec: Spec, log: Log) -> Levels:
    """The first, last or highest action on each window's notes, and a level for windows without contact."""
    notes = read_actions(column, spec, needed=False)
    if log.action == "max" and not notes.ordered:
        raise SeqannoError(
            f"{column.title}: the order of {listed(notes.names)} is not evident, so none "
            "is the highest. List them from least to most as actions at the top of the spec."
        )
    chosen = windows.summary(np.where(notes.codes < 0, np.nan, notes.codes), log.action)
    empty = windows.contacts == 0
    column.take(windows.first_note()).refuse(
        np.isnan(chosen) & ~empty, "gives no action, nor does any other note in its window. Fill one in."
    )
    names, codes = notes.names, np.nan_to_num(chosen).astype(np.int64)
    if not empty.any():
        return Levels(codes, names, notes.ordered)
    name = log.empty_action or next((n for n in ("none", "0") if find_level(n, names) is not None), "no contact")
    if (place := find_level(name, names)) is not None:
        return Levels(np.where(empty, place, codes), names, notes.ordered)
    actions = Levels(np.where(empty, 0, codes + 1), [name, *names], notes.ordered)
    order = None if spec.actions else natural_order(actions.names)
    return actions.arranged(order) if order else actions
