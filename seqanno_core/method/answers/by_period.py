"""The outcome in each calendar period, and its change from the period before.

A period's figure is the mean of b + (C/Λ)(R − b) over its records, so it is unbiased however the judge drifts. A change
is the difference of two such means. Its variance is taken over units, so one that is seen in both periods counts once,
and the likeness of its two records narrows the interval.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from seqanno_core.method.answers.by_time import caution_for
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.estimate.figures import FIGURES
from seqanno_core.method.problem import Grouping, Problem
from seqanno_core.method.trajectories import Mask

CHANGE = ["change", "change_se", "change_low", "change_high"]
COLUMNS = ["period", *FIGURES, "records", "labels", *CHANGE, "caution"]
GROUP_COLUMNS = ["column", "level", *COLUMNS]


def period_table(problem: Problem, estimation: Estimation, among: Mask | None = None) -> pd.DataFrame:
    """One row for each period that counts, as it was under current practice; by default over all units."""
    data, rows = problem.data, []
    present = data.rewarded if among is None else data.rewarded & among[:, None]
    known = (estimation.label_weight > 0) & ~(data.open & np.isnan(estimation.scored.bought))
    counted = np.asarray(present.any(0)) & problem.spec.by_period
    for period in np.flatnonzero(counted).tolist():
        own = present[:, period]
        level = _combined(problem, estimation, present, {period: 1})
        follows = period > 0 and counted[period - 1]
        change = _combined(problem, estimation, present, {period - 1: -1, period: 1}) if follows else [np.nan] * 4
        labels = int((own & ~np.isnan(estimation.scored.bought[:, period])).sum())
        caution = caution_for(own, own & data.open[:, period], known[:, period])
        rows.append([problem.stage_names[period], *level, int(own.sum()), labels, *change, caution])
    return pd.DataFrame(rows, columns=COLUMNS)


def period_group_table(problem: Problem, estimation: Estimation, groupings: Sequence[Grouping]) -> pd.DataFrame:
    """The same within each group. Each interval holds on its own."""
    tables = [
        period_table(problem, estimation, grouping.of_unit == place).assign(column=grouping.column, level=level)
        for grouping in (groupings if problem.spec.by_period else ())
        for place, level in enumerate(grouping.levels)
    ]
    tables = [table for table in tables if len(table)]
    return pd.concat(tables, ignore_index=True)[GROUP_COLUMNS] if tables else pd.DataFrame(columns=GROUP_COLUMNS)


def _combined(problem: Problem, estimation: Estimation, present: Mask, signs: dict[int, int]) -> list[float]:
    """The figures of a signed sum of consecutive periods' means, each over the units that are `present` in it."""
    periods, whole = slice(min(signs), max(signs) + 1), estimation.scored
    there, sign = present[:, periods], np.array(list(signs.values()))
    units = np.flatnonzero(there.any(1))
    shares = problem.shares_within(there)
    corrections = (estimation.label_weight * estimation.residual)[:, periods]
    outcomes = estimation.prediction[:, periods] + corrections
    means = (shares * outcomes).sum(0)
    # Scores whose plain mean over the units is the figure, and whose spread is that of its linearisation.
    weight = sign * shares * len(units)
    low, high = problem.spec.reward.bounds
    scored = estimation.reweighted(
        periods,
        weight[None],
        scores=(sign @ np.clip(means, low, high) + (weight * (outcomes - means)).sum(1))[None],
        weight=np.ones(len(there)),
        bought=np.where(there, whole.bought[:, periods], np.nan),
        bounds=(low, high) if len(signs) == 1 else (low - high, high - low),
        is_change=len(signs) > 1,
    )
    table = scored.among(units).table(replace(problem, policies=()), estimation.confidence)
    return table[FIGURES].iloc[0].tolist()
