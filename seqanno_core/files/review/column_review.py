"""Columns that are allowed as they are, but probably not meant so."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from seqanno_core.files import limits
from seqanno_core.files.cells.cell_values import Values
from seqanno_core.files.cells.column import Column
from seqanno_core.files.cells.levels import Levels
from seqanno_core.files.cells.spelling import listed, showable
from seqanno_core.files.findings import Finding, Remark
from seqanno_core.method.trajectories import Ints

_FEW = 3
_NEARLY_ALL = 0.9


def review_column(column: Column, role: str, values: Values) -> Iterator[Finding]:
    if role not in ("held", "held_outcome") and pd.isna(values).all():
        yield column.finding("empty column", "it has no values.", "It tells the study nothing.")
    elif role == "state" and not isinstance(values, np.ndarray) and not column.rules.categories:
        names = values.unique().dropna().tolist()
        words = [name for name in names if name.strip("0123456789 .,+-")]
        if 0 < 2 * len(words) < len(names):
            cause = f"it is read as categories, not numbers, because it holds {listed(words, 3)}."
            key, value = ("missing", words) if all(map(showable, words)) else ("other_text", "missing")
            remedy = column.remedy("Treat the words as missing", key, value)
            yield column.finding("words among numbers", cause, "The models lose the order of the numbers.", remedy)
        elif len(names) > max(limits.CATEGORIES, len(values) / _FEW):
            cause = f"it has {len(names):,} categories, most with too few rows to learn from."
            yield column.finding("many categories", cause, "Check that it is no identifier.")


def review_actions(actions: Levels) -> Iterator[Finding]:
    counts = np.bincount(actions.codes, minlength=len(actions.names))
    if rare := [name for name, count in zip(actions.names, counts, strict=True) if 0 < count < _FEW]:
        cause = f"Fewer than {_FEW} rows have the action {listed(rare)}."
        yield Finding("rare actions", cause, "If that is a misspelling, those rows count as another action.")


def carried_state(column: Column, values: Values, unit: Ints, stage: Ints, said: list[Remark]) -> Values:
    """With each gap filled from the unit's earlier stage if the spec says so; else a finding if that seems meant."""
    gaps = pd.isna(values)
    if not gaps.any():
        return values
    if column.rules.carry:
        order = np.argsort(stage, kind="stable")
        filled = pd.Series(values).take(order).groupby(unit[order]).ffill().sort_index()
        return filled.to_numpy() if isinstance(values, np.ndarray) else filled.array
    known_at_first = np.bincount(unit[(stage == 0) & ~gaps], minlength=unit.max() + 1) > 0
    later = (stage > 0) & known_at_first[unit]
    if later.sum() >= _FEW and gaps[later].mean() >= _NEARLY_ALL:
        rows = column.rows_of(later & gaps)
        cause = f"it is filled in only at each unit's first stage, and blank in {rows}."
        effect = "Later stages would count it as unknown, and a rule that tests it would never apply there."
        said.append(column.finding("first row only", cause, effect, column.remedy("Carry it forward", "carry", True)))
    return values
