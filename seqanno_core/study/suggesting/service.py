"""Whose service a rule would change, counted on the records as they are."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from seqanno_core.files.cells.levels import natural_order
from seqanno_core.files.cells.spelling import header_key
from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.files.rule_conditions import cutting
from seqanno_core.files.rules import state_column
from seqanno_core.files.sheets.sheet_format import guarded
from seqanno_core.files.to_arrays import NOT_RECORDED
from seqanno_core.method.problem import FEWEST_IN_A_GROUP, Problem, pool_small_levels
from seqanno_core.method.trajectories import Ints

EVERYONE = "all"
_BANDS = 4
"""A column with more different numbers than this is cut into so many bands of about equal size."""


def by_group(panel: Panel, problem: Problem, given: Ints) -> pd.DataFrame:
    """More and less go by price, and then by the actions' order. Shares use survey weights.

    `given` is units × stages.
    """
    data = problem.data
    amount = np.arange(data.action_count) if problem.prices is None else problem.prices
    acting = problem.decisions[data.present]
    rank = amount.argsort(kind="stable").argsort()
    change, step = ((each[given] - each[data.action])[data.present][acting] for each in (amount, rank))
    unit = panel.rows["unit_index"].to_numpy()[acting]
    weight = problem.survey_weight[unit]
    records = pd.DataFrame({"unit": unit, "all": weight, "more": weight * (step > 0), "less": weight * (step < 0)})
    records["before"], records["added"] = weight * amount[data.action][data.present][acting], weight * change
    tables = []
    for column, every_level in _columns(panel, problem):
        levels = every_level[acting].remove_unused_categories()
        names, place = pool_small_levels(list(levels.categories), _units_in(levels.codes, records["unit"]))
        groups = records.groupby(place[levels.codes])
        totals = groups[["all", "more", "less", "before", "added"]].sum()
        shares = totals[["more", "less"]].div(totals["all"], axis=0).fillna(0)
        if problem.prices is not None:
            shares["spending"] = totals["added"] / totals["before"].where(totals["before"] > 0)
        tables.append(shares.assign(column=column, level=names, units=groups["unit"].nunique()))
    return pd.concat(tables, ignore_index=True)[["column", "level", "units", *shares]]


def _units_in(level: Ints, unit: pd.Series) -> Ints:
    """For each level. A unit that moves between small levels counts in the first alone, lest it fill their pool."""
    pairs = pd.DataFrame({"level": level, "unit": unit}).drop_duplicates()
    sizes = np.bincount(pairs["level"])
    again = pairs[sizes[pairs["level"]] < FEWEST_IN_A_GROUP].duplicated("unit")
    return np.bincount(pairs.drop(again.index[again])["level"], minlength=len(sizes))


def _columns(panel: Panel, problem: Problem) -> Iterator[tuple[str, pd.Categorical]]:
    """Each record's level in everyone, in each of the study's groups, and in each other state column."""
    yield "", pd.Categorical.from_codes(np.zeros(len(panel.rows), np.int8), [EVERYONE])
    for grouping in problem.groupings:
        yield grouping.column, pd.Categorical.from_codes(grouping.of_unit[panel.rows["unit_index"]], grouping.levels)
    grouped = {header_key(grouping.column) for grouping in problem.groupings}
    for name in panel.names.state:
        if header_key(name) not in grouped:
            yield name, _levels(state_column(panel, name), name in panel.names.dates)


def _levels(values: pd.Series, dated: bool) -> pd.Categorical:
    numeric = values.dtype.kind in "fiu"
    round_cut, written = cutting(dated)
    codes, found = pd.factorize(values, sort=True)
    if numeric and len(found) > _BANDS:
        share_below = np.bincount(codes[codes >= 0]).cumsum() / (codes >= 0).sum()
        lasts = np.unique(np.searchsorted(share_below, np.arange(1, _BANDS) / _BANDS).clip(0, len(found) - 2))
        width = np.subtract(*np.quantile(found, [0.75, 0.25])) / 20  # a band's end may move this far to be round
        cuts = np.unique([round_cut(found[last], max(found[last + 1], found[last] + width)) for last in lasts])
        ends = list(map(written, cuts))
        under, more = ("before", "later") if dated else ("under", "more")
        between = (f"{start} to {under} {end}" for start, end in pairwise(ends))
        names = [f"{under} {ends[0]}", *between, f"{ends[-1]} or {more}"]
        codes = np.where(codes < 0, -1, np.searchsorted(cuts, values.to_numpy(float), side="right"))
    else:
        names = [written(float(each)) if numeric else str(each) for each in found]
    order = (None if numeric else natural_order(names)) or range(len(names))
    levels = pd.Categorical.from_codes(codes, names).reorder_categories([names[place] for place in order])
    return levels.add_categories([NOT_RECORDED] * (NOT_RECORDED not in names)).fillna(NOT_RECORDED)


def changed_units(panel: Panel, problem: Problem, given: Ints) -> pd.DataFrame:
    """A unit's latest record is what staff would act on next. Over calendar periods, only the last period's count."""
    rows = panel.rows[["unit", "unit_index", "stage_index", "action_index"]].drop_duplicates("unit_index", keep="last")
    if problem.spec.by_period:
        rows = rows[rows["stage_index"] == rows["stage_index"].max()]
    rows = rows.assign(given=given[rows["unit_index"], rows["stage_index"]])
    rows = rows[rows["given"] != rows["action_index"]]
    stages, actions = np.array(problem.stage_names, object), np.array(problem.action_names, object)
    columns = {"stage": stages[rows["stage_index"]], "got": actions[rows["action_index"]]}
    return pd.DataFrame({"unit": rows["unit"].to_numpy(), **columns, "would_get": actions[rows["given"]]}, dtype="str")


def as_confidential_csv(table: pd.DataFrame, notice: str) -> bytes:
    """The notice stands on every row, so that it survives sorting and copying."""
    marked = table.apply(guarded).rename(columns=lambda name: guarded(pd.Series([name])).item())
    marked.insert(0, "CONFIDENTIAL", notice, allow_duplicates=True)
    return marked.to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")
