"""A study's rows and spec with one more silver column, as an import with that column would have made them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.method.trajectories import Floats
from seqanno_core.spec import Spec
from seqanno_core.study.scoring.stored_notes import StoredNotes, looking_columns

LOOKING = ("rolled_silver", "placebo")
_MOSTLY = 0.5


def doubt_column(column: str) -> str:
    return f"{column}_variance"


def with_scores(
    panel: Panel, spec: Spec, column: str, found: StoredNotes, answers: pd.DataFrame, *, again: bool
) -> tuple[Panel, Spec]:
    """`answers` has a row for each of the notes that were `found`. A column of the same name is replaced.

    Where the same model and prompt score it `again`, a record that fails this time keeps its score.
    """
    scores, doubts = answers["score"].to_numpy(), answers["variance"].to_numpy()
    alone = spec.columns.silver in ([], [column])
    named = spec.columns.silver_variance
    more: dict[str, Floats] = {}
    if named == doubt_column(column) or (alone and not named and _mostly_given(doubts, scores)):
        named, more["silver_variance"] = doubt_column(column), found.windows.summary(doubts, "mean")
    elif spec.log and alone and not named:
        more["silver_variance"] = found.windows.summary(scores, "var")
    if spec.log and (alone or LOOKING[0] not in panel.rows):
        more |= looking_columns(panel, found, scores, spec, spec.log)
    silver = list(dict.fromkeys([*spec.columns.silver, column]))
    columns = spec.columns.model_copy(update={"silver": silver, "silver_variance": named})
    spec = spec.model_copy(update={"columns": columns})
    by_name, fresh = silver_of(panel), found.by_record(scores, spec)
    by_name[column] = np.where(np.isnan(fresh), by_name[column], fresh) if again else fresh
    return with_silver(replace(panel, rows=panel.rows.assign(**more)), spec, by_name), spec


def silver_of(panel: Panel) -> dict[str, Floats]:
    return {name: panel.rows[f"silver_{i}"].to_numpy(float) for i, name in enumerate(panel.names.silver)}


def with_silver(panel: Panel, spec: Spec, by_name: dict[str, Floats]) -> Panel:
    """With the spec's silver columns in its order, and in a log the previous window's as state."""
    names, silver = panel.names, spec.columns.silver
    columns = {f"silver_{i}": by_name[name] for i, name in enumerate(silver)}
    state = names.state
    if spec.log and spec.log.history:
        state = state[: len(state) - len(names.silver)]
        first = panel.rows["stage_index"].to_numpy() == 0
        for place, name in enumerate(silver, len(state)):
            columns[f"state_{place}"] = np.where(first, np.nan, np.roll(by_name[name], 1))
        state = [*state, *(f"previous {name}" for name in silver)]
    names = names.model_copy(update={"silver": silver, "state": state})
    return replace(panel, rows=panel.rows.assign(**columns), names=names)


def _mostly_given(doubts: Floats, scores: Floats) -> bool:
    return bool(np.isfinite(doubts).sum() > _MOSTLY * np.isfinite(scores).sum())
