"""Records sorted once into groups by stage, action or a state column, so that any array is summed in one pass."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.method.trajectories import Floats, Ints, Mask
from seqanno_core.phrases import capitalised
from seqanno_core.remembering import remembered
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.vocabulary import Vocabulary

STAGE, ACTION = "Stage", "Action"
NUMBER_BINS = 5
"""A numeric column is cut into fifths, few enough to read on a chart."""
MOST_CATEGORIES = 12
"""For the same reason, the rarest categories beyond this number are pooled."""


@dataclass(frozen=True)
class Groups:
    """A cell is one group at one stage. Records that cannot be drawn go to one further cell, which is left out."""

    levels: list[str]
    stage_count: int
    cell: Ints

    def total(self, values: np.ndarray) -> Floats:
        """Sums an array of units × stages by cell, in the order of groups and then stages."""
        size = len(self.levels) * self.stage_count
        return np.bincount(self.cell, values.ravel(), size + 1)[:size].astype(float)


def stage_means(values: Floats, where: Mask) -> Floats:
    """0 for a stage with no record."""
    return np.where(where, values, 0).sum(axis=0) / np.maximum(where.sum(axis=0), 1)


@remembered
def has_stages(snapshot: Snapshot) -> bool:
    """Whether there are records to label at more than one stage. If not, a record is simply a unit."""
    return bool(snapshot.problem.data.open.any(axis=0).sum() > 1)


def groupings(snapshot: Snapshot) -> list[str]:
    """What records can be grouped by: stage, action (silver, where there is none), and state and group columns."""
    return [STAGE, *([] if snapshot.spec.describes else [ACTION]), *_columns(snapshot)]


def offered_groupings(snapshot: Snapshot) -> list[str]:
    """Those of `groupings` that a page offers, which may be none."""
    return [by for by in groupings(snapshot) if by != STAGE or has_stages(snapshot)]


def usual_grouping(snapshot: Snapshot) -> str:
    """The one that says most about where labels go."""
    return next(iter(groupings(snapshot)[1:]), STAGE)


def _columns(snapshot: Snapshot) -> dict[str, str]:
    """The stored name of each column that records can be grouped by."""
    names, spec = snapshot.panel.names, snapshot.spec
    roles = {"silver": names.silver[: spec.describes], "state": names.state, "group": spec.columns.groups}
    columns: dict[str, str] = {}
    for role, listed in roles.items():
        for place, name in enumerate(listed):
            columns.setdefault(f"{name} (column)" if name in (STAGE, ACTION) else name, f"{role}_{place}")
    return columns


def grouping_title(by: str, words: Vocabulary) -> str:
    """One of `groupings`, in the study's own words."""
    own_nouns = {STAGE: words.stage, ACTION: words.action}
    return capitalised(own_nouns[by]) if by in own_nouns else by


@remembered
def groups_by(snapshot: Snapshot, by: str) -> Groups:
    choices, data, names = groupings(snapshot), snapshot.problem.data, snapshot.panel.names
    if by not in choices:
        raise SeqannoError(f'Records cannot be grouped by "{by}". Choose one of: {", ".join(choices)}.')
    stage_count = data.shape[1]
    stage = np.arange(stage_count)
    if by == STAGE:
        levels, group = list(names.stages), np.broadcast_to(stage, data.shape)
    elif by == ACTION:
        words = Vocabulary.of(snapshot.problem)
        levels, group = [words.action_called(level) for level in names.actions], data.action
    else:
        rows = snapshot.panel.rows
        levels, codes = bins(rows[_columns(snapshot)[by]])
        group = np.zeros(data.shape, np.int64)
        group[rows["unit_index"].to_numpy(), rows["stage_index"].to_numpy()] = codes
    cell = np.where(data.open, group * stage_count + stage, len(levels) * stage_count)
    return Groups(levels, stage_count, cell.ravel())


def bins(column: pd.Series) -> tuple[list[str], Ints]:
    """Names a few groups and gives each row's: fifths of a number, or the commonest categories. Gaps come last."""
    known = column.notna().to_numpy()
    split = _number_bins if pd.api.types.is_numeric_dtype(column) else _category_bins
    levels, found = split(column[known])
    codes = np.full(len(column), len(levels))
    codes[known] = found
    return (levels if known.all() else [*levels, "(missing)"]), codes


def _number_bins(column: pd.Series) -> tuple[list[str], Ints]:
    values = column.to_numpy(float)
    distinct = np.unique(values)
    if len(distinct) <= NUMBER_BINS + 2:
        return _shortest(distinct), np.searchsorted(distinct, values)
    cuts = np.unique(np.quantile(values, np.arange(1, NUMBER_BINS) / NUMBER_BINS, method="lower"))
    cuts = np.unique(np.minimum(cuts, distinct[-2]))
    edges = _shortest(cuts)
    middle = [f"over {low} to {high}" for low, high in pairwise(edges)]
    return [f"up to {edges[0]}", *middle, f"over {edges[-1]}"], np.searchsorted(cuts, values)


def _shortest(values: Floats) -> list[str]:
    """Different numbers, with as few digits as keep them apart."""
    for digits in range(3, 18):
        texts = [
            f"{value:.0f}" if 100 <= abs(value) < 1e15 and digits == 3 else f"{value:.{digits}g}" for value in values
        ]
        if len(set(texts)) == len(texts):
            break
    return texts


def _category_bins(column: pd.Series) -> tuple[list[str], Ints]:
    codes, names = pd.factorize(column, sort=True)
    if len(names) <= MOST_CATEGORIES:
        return [str(name) for name in names], codes
    kept = np.sort(np.argsort(-np.bincount(codes), kind="stable")[: MOST_CATEGORIES - 1])
    place = np.full(len(names), len(kept))
    place[kept] = np.arange(len(kept))
    return [*(str(name) for name in names[kept]), "(all others)"], place[codes]
