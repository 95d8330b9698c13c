"""From a panel's rows to the arrays that the method works on."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.cells.levels import natural_order
from seqanno_core.files.cells.spelling import BETWEEN_PARTS, answer_key, find_level, header_key, listed
from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.files.policies import resolve_policies, resolve_prices
from seqanno_core.files.setting import Setting
from seqanno_core.method.problem import Grouping, Problem
from seqanno_core.method.trajectories import Floats, Ints, Mask, Sources, Trajectories
from seqanno_core.spec import Spec

_MOST_MARKERS, _MOST_MARKER_CELLS = 50, 20_000_000
"""A column with more categories, or whose markers would take more memory, gets one code instead of markers."""
_TAIL, _BEYOND_TAIL = 0.01, 0.25
"""State is cut off beyond the range that leaves out this share at either end, widened by so much of its length. Too few
rows lie out there to fit a model on, and one that is extrapolated to them gives a single row a huge weight and error.
A normal column is cut at 3.5 standard deviations, and so hardly at all."""
_SAME_THROUGHOUT = 0.99
_FEWEST_TO_TELL = 20


def grid(panel: Panel, column: str, fill: Any = np.nan) -> np.ndarray:
    """A column as units × stages, with `fill` after a unit has left."""
    return _Layout(panel).place(panel.rows[column].to_numpy(), fill)


def sampling_frame(panel: Panel, spec: Spec) -> Trajectories:
    """Only what a draw depends on: which records exist, which are held, and what the others cost."""
    rows, layout = panel.rows, _Layout(panel)
    present = layout.place(np.ones(len(rows), bool), False)
    rewarded = present & spec.estimand.counted_stages(layout.shape[1])
    if spec.reward.terminal:
        rewarded[:, :-1] &= ~present[:, 1:] & (spec.leaving != "lost")
    held, cost = layout.optional(rows, "held", np.nan), layout.optional(rows, "cost", 0.0)
    held = np.full(layout.shape, np.nan) if held is None else held
    cost = np.ones(layout.shape) if cost is None else cost
    to_pay, nothing = np.where(rewarded & np.isnan(held), cost, 0.0), np.zeros((*layout.shape, 0))
    frame = Trajectories(present, np.zeros(layout.shape, np.int64), 1, nothing, nothing, rewarded, held, to_pay)
    if (chance := layout.optional(rows, "held_probability", 0.0)) is None:
        return frame
    by_luck = ~np.isnan(held) & (chance < 1)
    return replace(
        frame,
        held=np.where(by_luck, np.nan, held),
        earlier=np.where(by_luck, held, np.nan),
        earlier_chance=np.where(chance < 1, chance, 0.0),
        earlier_cost=np.where(by_luck, cost, 0.0),
    )


def encode(panel: Panel, spec: Spec) -> Problem:
    """The arrays and the policies. Refuses a policy that needs an action which the data lacks."""
    rows, layout, frame = panel.rows, _Layout(panel), sampling_frame(panel, spec)
    optional = partial(layout.optional, rows)
    silver = [rows[f"silver_{i}"].to_numpy(float, na_value=np.nan) for i in range(len(panel.names.silver))]
    silver_grid = layout.stack(silver, np.nan)
    left_out = tuple(
        i for i in range(len(silver)) if not spec.method.silver_in_history or same_throughout(silver_grid[..., i])
    )
    features, codes, sources = _state_features(panel, spec, left_out)
    setting = Setting.of(panel, spec)
    features, codes, sources = setting.added_to(features, codes, sources, len(panel.names.state))
    limits.STATE_VALUES.check(frame.present.size * len(features), "The state")
    groupings = groupings_of(panel, spec)
    marks = [mark for each in groupings if not each.in_state for mark in _group_marks(each, layout)]
    held_outcomes = [rows.get(f"held_outcome_{i}", np.nan) for i in range(len(spec.outcome))]
    limits.stages(spec).check(layout.shape[1], "The table")
    if (span := spec.estimand.span(layout.shape[1])) > layout.shape[1]:
        raise SeqannoError(
            f"The records have {layout.shape[1]} stages, too few to follow a change for {span}. Follow fewer."
        )
    if not spec.estimand.start_stages(layout.shape[1]).any():
        raise SeqannoError(f"The records end at stage {layout.shape[1]}, before any that counts. Start earlier.")
    if spec.by_period and (empty := ~frame.present.any(0)).any():
        name = panel.names.stages[int(empty.argmax())]
        raise SeqannoError(f'The period "{name}" has no record. Add its rows, or take it off the list of stages.')
    data = replace(
        frame,
        action=layout.place(rows["action_index"].to_numpy(np.int64), 0),
        action_count=len(panel.names.actions),
        state=layout.stack(features, 0.0),
        silver=silver_grid,
        propensity=layout.place(_chances_taken(panel, spec), 1.0) if "propensity" in rows else None,
        cluster=pd.factorize(rows["cluster"][layout.first_rows])[0] if "cluster" in rows else None,
        stratum=_strata(rows["cluster"][layout.first_rows]) if spec.columns.cluster_parts[1:] else None,
        silver_variance=optional("silver_variance", np.nan),
        text=layout.stack(list(_text_features(rows["text"], spec).T), 0.0) if spec.method.text_features else None,
        rolled_silver=optional("rolled_silver", 0.0),
        placebo=optional("placebo", 0.0),
        note_age=optional("note_age", 0.0),
        codes=layout.stack(codes, 0.0) if codes else None,
        sources=sources,
        silver_left_out=left_out,
        survey_weight=rows["weight"].to_numpy(float)[layout.first_rows] if "weight" in rows else None,
        group_marks=layout.stack(marks, 0.0) if marks else None,
        held_outcomes=layout.stack(held_outcomes, np.nan) if held_outcomes else None,
    )
    return Problem(
        data,
        resolve_policies(panel, spec, data),
        spec,
        groupings=groupings,
        prices=resolve_prices(panel, spec),
        stage_names=tuple(panel.names.stages),
        action_names=tuple(panel.names.actions),
        column_names=(*panel.names.state, *setting.names),
    )


def _chances_taken(panel: Panel, spec: Spec) -> Floats:
    """Each row's chance of the action that it took."""
    given, named = panel.rows["propensity"].to_numpy(float, na_value=np.nan), spec.columns.propensity_of
    if named is None:
        return given
    actions, column = panel.names.actions, spec.columns.propensity
    if len(actions) != 2 or (place := find_level(named, actions)) is None:
        raise SeqannoError(
            f'"{column}" can hold the chance of "{named}" only if that is one of two actions, and they are '
            f"{listed(actions)}. Give the chance of the action that each row took."
        )
    chances = np.where(panel.rows["action_index"] == place, given, 1 - given)
    if impossible := int((chances == 0).sum()):
        raise SeqannoError(
            f'As the chance of "{named}", "{column}" gives no chance to what was done in {impossible:,} of the '
            "records. Correct them, or have the propensities estimated."
        )
    return chances


def _strata(clusters: pd.Series) -> Ints:
    return pd.factorize(clusters.str.rpartition(BETWEEN_PARTS)[0])[0]


class _Layout:
    """Where each row of a panel goes in an array of units × stages."""

    def __init__(self, panel: Panel) -> None:
        self.unit: Ints = panel.rows["unit_index"].to_numpy()
        self.stage: Ints = panel.rows["stage_index"].to_numpy()
        self.shape = int(self.unit.max()) + 1, len(panel.names.stages)

    @property
    def first_rows(self) -> Mask:
        """Each unit's first row. Rows are in the order of their units."""
        return np.diff(self.unit, prepend=-1) != 0

    def place(self, values: np.ndarray, fill: Any) -> np.ndarray:
        placed = np.full(
            self.shape, fill, np.result_type(values.dtype, object if isinstance(fill, str | None) else fill)
        )
        placed[self.unit, self.stage] = values
        return placed

    def optional(self, rows: pd.DataFrame, column: str, fill: float) -> Floats | None:
        return self.place(rows[column].to_numpy(float, na_value=np.nan), fill) if column in rows else None

    def stack(self, columns: list[np.ndarray], fill: float) -> Floats:
        stacked = np.full((*self.shape, len(columns)), fill)
        for i, values in enumerate(columns):
            stacked[self.unit, self.stage, i] = values
        return stacked


def _group_marks(grouping: Grouping, layout: _Layout) -> list[np.ndarray]:
    count = len(grouping.levels)
    if not 1 < count <= min(_MOST_MARKERS, _MOST_MARKER_CELLS // len(layout.unit)):
        return []
    return [grouping.of_unit[layout.unit] == level for level in range(count)]


def same_throughout(silver: Floats) -> bool:
    """Whether a silver column repeats one score on all of a unit's rows, as a score of the whole case file does."""
    by_stage = np.ascontiguousarray(silver.T)  # NumPy is slow to reduce along a short last axis
    repeated = (~np.isnan(by_stage)).sum(0) > 1
    if repeated.sum() < _FEWEST_TO_TELL:
        return False
    highest, lowest = np.fmax.reduce(by_stage)[repeated], np.fmin.reduce(by_stage)[repeated]
    unusual = (highest != np.median(highest)) | (lowest != highest)  # a rare event leaves most units at 0 throughout
    return bool(unusual.any() and (highest == lowest)[unusual].mean() >= _SAME_THROUGHOUT)


def _state_features(
    panel: Panel, spec: Spec, silver_left_out: tuple[int, ...]
) -> tuple[list[np.ndarray], list[np.ndarray], Sources]:
    """The numbers and markers, the codes, and the column that each came from."""
    derived_from_silver = {f"previous {panel.names.silver[i]}" for i in silver_left_out}
    features: list[np.ndarray] = []
    codes, feature_sources, code_sources, families, amounts = [], [], [], [], []
    for source, name in enumerate(panel.names.state):
        values = panel.rows[f"state_{source}"]
        if source >= len(spec.columns.state) and name in derived_from_silver:
            continue
        categories = 0 if values.dtype.kind in "fiu" else values.nunique()
        if categories > max(limits.CATEGORIES, min(_MOST_MARKERS, _MOST_MARKER_CELLS // len(values))):
            codes.append(_codes(values))
            code_sources.append(source)
            continue
        values = values if categories else _without_extremes(values)
        own = _features(values)
        if categories > 2:
            families.append(tuple(range(len(features), len(features) + len(own))))
        if origin := _origin(values):
            amounts.append((len(features), origin))
        features += own
        feature_sources += [source] * len(own)
    amounts.sort(key=lambda amount: amount[1])
    return features, codes, Sources(tuple(feature_sources), tuple(code_sources), tuple(families), tuple(amounts))


def _without_extremes(values: pd.Series) -> pd.Series:
    """Numbers cut off a little beyond their usual range. A column that is the same in all but its tails stays whole."""
    known = values.dropna().to_numpy(float)
    if not len(known):
        return values
    low, high = np.quantile(known, _TAIL, method="higher"), np.quantile(known, 1 - _TAIL, method="lower")
    margin = _BEYOND_TAIL * high - _BEYOND_TAIL * low
    with np.errstate(over="ignore"):
        return values.astype(float).clip(low - margin, high + margin) if low < high else values


def _origin(values: pd.Series) -> float | None:
    """For an amount, how many standard deviations its mean lies above 0; a little more if it can be 0."""
    if values.dtype.kind not in "fiu":
        return None
    known = values.dropna().to_numpy(float)
    if not len(known) or known.min() < 0 or not ((known > known.min()) & (known < known.max())).any():
        return None
    known = known / known.max()
    return float(known.mean() / known.std() * (1 if known.min() > 1e-6 else 1.01))


def _codes(values: pd.Series) -> Floats:
    """Each row's category by its rank in size; gaps are a category too."""
    codes = pd.factorize(values, sort=True, use_na_sentinel=False)[0]
    return np.argsort(np.argsort(-np.bincount(codes), kind="stable"))[codes].astype(float)


def _features(values: pd.Series) -> list[np.ndarray]:
    """A state column without gaps. What never varies gives no feature."""
    gaps = values.isna().to_numpy()
    if gaps.all():
        return []
    features = _standardised(values.to_numpy(float, na_value=np.nan)) if values.dtype.kind in "fiu" else _marks(values)
    return [feature for feature in (*features, gaps) if feature.min() != feature.max()]


def _standardised(numbers: Floats) -> list[np.ndarray]:
    known = numbers[~np.isnan(numbers)]
    if ((known == 0) | (known == 1)).all():
        return [numbers == 1]
    if known.min() == known.max():
        return []
    size = np.abs(known).max()  # keeps the squares of huge values finite
    return [np.nan_to_num((numbers / size - (known / size).mean()) / (known / size).std())]


def _marks(values: pd.Series) -> list[np.ndarray]:
    """One 0 or 1 for each category; just one for a column of two, such as no and yes."""
    codes, names = pd.factorize(values)
    marks = [codes == code for code in sorted(range(len(names)), key=lambda code: answer_key(names[code]))]
    return marks[1:] if len(names) <= 2 else marks


def _text_features(texts: pd.Series, spec: Spec) -> Floats:
    from seqanno_core.method.models.text import text_features

    notes = texts.fillna("").tolist()
    if not spec.method.text_embeddings:
        return text_features(notes)
    from seqanno_core.method.models.text import text_embeddings

    return np.hstack([text_features(notes), text_embeddings(notes)])


# From a panel's columns of groups to each unit's level.

NOT_RECORDED = "(not recorded)"


def groupings_of(panel: Panel, spec: Spec) -> tuple[Grouping, ...]:
    """Levels come in their evident order, else by name. Units without one make a last level."""
    first_rows, state = _Layout(panel).first_rows, set(map(header_key, spec.columns.state))
    groupings = []
    for place, column in enumerate(spec.columns.groups):
        codes, found = pd.factorize(panel.rows[f"group_{place}"][first_rows], sort=True)
        order = natural_order(found.tolist()) or list(range(len(found)))
        levels = [*(str(found[code]) for code in order), *[NOT_RECORDED] * bool((codes < 0).any())]
        of_unit = np.append(np.argsort(order), len(found))[codes].astype(np.int64)
        groupings.append(Grouping(column, tuple(levels), of_unit, header_key(column) in state))
    return tuple(groupings)
