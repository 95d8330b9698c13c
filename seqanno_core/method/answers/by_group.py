"""Each figure within each group: the mean of the same scores over its units, as DoubleML's GATEs are."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy

from seqanno_core.method.answers import ranking
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.estimate.figures import FIGURES
from seqanno_core.method.estimate.intervals import looks_as_intervals
from seqanno_core.method.models.density_ratios import Weights
from seqanno_core.method.problem import FEWEST_IN_A_GROUP, Grouping, Problem
from seqanno_core.method.screening import EFFECTIVE_FAIL, FEWEST_LABELS, FEWEST_OFF_MODE, UNSUPPORTED_FAIL, major_stages
from seqanno_core.method.trajectories import Floats, Mask

FEW_UNITS, LITTLE_OVERLAP, FEW_LABELS = "few units", "little overlap", "few labels"
ONE_CLUSTER, RARE_OUTCOME = "one cluster", "rare outcome"
TESTED = ("", RARE_OUTCOME)
"""The cautions of groups that take part in the test. To leave out those with a rare outcome would hide a real gap."""
COLUMNS = ["column", "level", "policy", "target", *FIGURES, "units", "labels", "caution"]
RANKING_COLUMNS = ["column", "level", "policy", "target", *FIGURES, *ranking.RANKS]
TEST_COLUMNS = ["column", "policy", "target", "groups", "p_value"]


def group_table(problem: Problem, weights: Weights, estimation: Estimation, grouping: Grouping) -> pd.DataFrame:
    """`COLUMNS`, and what `group_tests` needs. For each policy and target, the levels' intervals hold together.

    A contrast's policy is named after both.
    """
    thin_under, tables = thin_groups(problem, weights, grouping), []
    together = int((grouping.sizes > 1).sum()) * (looks_as_intervals(estimation.looks) or 1)
    cluster = problem.data.cluster
    single = [cluster is not None and not np.ptp(cluster[units]) for units in grouping.members]
    for place, (level, units) in enumerate(zip(grouping.levels, grouping.members, strict=True)):
        if not len(units := units[problem.unit_weight[units] > 0]):  # all of them lie in periods that do not count
            continue
        scored = estimation.scored.among(units)
        table = scored.table(problem, estimation.confidence, together)
        labels, possible = int((~np.isnan(scored.bought)).sum()), int(scored.data.open.sum())
        thin = table[["policy", "versus"]].isin(np.array(problem.names[1:])[thin_under[:, place]].tolist()).any(axis=1)
        reasons = {
            FEW_UNITS: len(units) < FEWEST_IN_A_GROUP,
            LITTLE_OVERLAP: thin,
            FEW_LABELS: labels < min(FEWEST_LABELS, possible),
            ONE_CLUSTER: single[place] and not all(single),
            RARE_OUTCOME: labels < possible and _off_mode(scored.bought) < FEWEST_OFF_MODE,
        }
        caution = np.select([np.broadcast_to(applies, len(table)) for applies in reasons.values()], list(reasons), "")
        tables.append(
            table.assign(
                policy=problem.named_figures["policy"],
                column=grouping.column,
                level=level,
                units=len(units),
                labels=labels,
                caution=caution,
            )
        )
    return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)


def thin_groups(problem: Problem, weights: Weights, grouping: Grouping) -> Mask:
    """Policies × levels: where too few of a group's units were treated as the policy would treat them."""
    rows = [_thin(problem, weights, grouping, row) for row in range(len(problem.policies))]
    return np.array(rows, bool).reshape(len(rows), len(grouping.levels))


def _thin(problem: Problem, weights: Weights, grouping: Grouping, row: int) -> Mask:
    """The rule for overlap, at its level for a fail, within each group."""
    counts, judged = problem.survey_weight[:, None], major_stages(problem.data)

    def totals(values: Floats) -> Floats:
        columns = values.sum(1)[None] if problem.estimand.pooled else values[:, judged].T
        return np.stack([grouping.total(column) for column in columns])

    ratio, arriving = weights.density_ratio[row + 1] * counts, weights.arriving[row + 1] * counts
    effective = totals(ratio) ** 2 / np.maximum(totals(ratio**2), 1e-300)
    unsupported = totals(arriving * weights.unsupported[row]) / np.maximum(totals(arriving), 1e-300)
    few = effective < np.minimum(EFFECTIVE_FAIL, totals(weights.density_ratio[0] > 0) / 2)
    return np.asarray((few | (unsupported > UNSUPPORTED_FAIL)).any(0))


def _off_mode(bought: Floats) -> int:
    labels = bought[~np.isnan(bought)]
    return len(labels) - int(np.unique(labels, return_counts=True)[1].max(initial=0))


def _comparable(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["caution"].isin(TESTED) & (rows["spread"] > 0) & rows["se"].notna()]


def group_ranking(
    problem: Problem, estimation: Estimation, groupings: Sequence[Grouping], table: pd.DataFrame
) -> pd.DataFrame:
    """`RANKING_COLUMNS` for the groups of `table` that take part in the test, the best first.

    The ranks of all columns and policies hold together, for each target.
    """
    figures, direction, ranked = problem.named_figures, problem.spec.reward.direction, []
    looks = looks_as_intervals(estimation.looks) or 1
    for grouping in groupings:
        members = dict(zip(grouping.levels, grouping.members, strict=True))
        own = table[table["column"] == grouping.column]
        for figure, (policy, target) in enumerate(figures.itertuples(index=False)):
            rows = _comparable(own[(own["policy"] == policy) & (own["target"] == target)])
            if len(rows) < 2:
                continue
            shared = ranking.shared_covariance(estimation.scored, figure, [members[level] for level in rows["level"]])
            rankings = len(groupings) * int((figures["target"] == target).sum()) * looks
            above = ranking.groups_above(rows, shared, estimation.confidence, rankings)
            rows = rows.assign(**ranking.possible_ranks(above if direction > 0 else above.T))
            ranked.append(ranking.best_first(rows, direction)[RANKING_COLUMNS])
    return pd.concat(ranked, ignore_index=True) if ranked else pd.DataFrame(columns=RANKING_COLUMNS)


def group_tests(table: pd.DataFrame) -> pd.DataFrame:
    """For each column, policy and target: whether the groups differ at all. Marked groups take no part."""
    rows = []
    for figure, part in table.groupby(["column", "policy", "target"], sort=False):
        part = _comparable(part)
        p_value = welch(*(part[name].to_numpy() for name in ("estimate", "spread", "dof")))
        rows.append([*figure, len(part), p_value])
    return pd.DataFrame(rows, columns=TEST_COLUMNS)


def welch(estimates: Floats, se: Floats, dof: Floats) -> float:
    """The p-value of Welch's test that independent estimates, of unequal precision, all have one mean."""
    count = len(estimates)
    if count < 2:
        return np.nan
    share = se**-2.0 / (se**-2.0).sum()
    between = (((estimates - share @ estimates) / se) ** 2).sum() / (count - 1)
    doubt = ((1 - share) ** 2 / dof).sum() / (count**2 - 1)
    return float(scipy.special.fdtrc(count - 1, 1 / (3 * doubt), between / (1 + 2 * (count - 2) * doubt)))
