"""Each figure within each group: the mean of the same scores over its units, as DoubleML's GATEs are."""

from collections.abc import Sequence
from dataclasses import dataclass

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
from seqanno_core.method.trajectories import Floats, Ints, Mask

FEW_UNITS, LITTLE_OVERLAP, FEW_LABELS = "few units", "little overlap", "few labels"
ONE_CLUSTER, RARE_OUTCOME = "one cluster", "rare outcome"
TESTED = ("", RARE_OUTCOME)
"""The cautions of groups that take part in the test. To leave out those with a rare outcome would hide a real gap."""
COLUMNS = ["column", "level", "policy", "target", *FIGURES, "units", "labels", "caution"]
RANKING_COLUMNS = ["column", "level", "policy", "target", *FIGURES, *ranking.RANKS]
TEST_COLUMNS = ["column", "policy", "target", "groups", "p_value"]


def group_table(problem: Problem, weights: Weights, estimation: Estimation, grouping: Grouping) -> pd.DataFrame:
    """`COLUMNS`, and what `compared_groups` needs. For each policy and target, the levels' intervals hold together.

    A contrast's policy is named after both. A group has no row for a figure to which none of its units count.
    """
    thin_under, tables = thin_groups(problem, weights, grouping), []
    together = int((grouping.sizes > 1).sum()) * (looks_as_intervals(estimation.looks) or 1)
    cluster = problem.data.cluster
    spans_clusters = cluster is not None and any(np.ptp(cluster[units]) for units in grouping.members)
    for figures, counting in _counted_alike(problem):
        for place, units in _counted_members(grouping, counting).items():
            scored = estimation.scored.among(units)
            table = scored.table(problem, estimation.confidence, together)
            labels, possible = int((~np.isnan(scored.bought)).sum()), int(scored.data.open.sum())
            thin_policies = np.array(problem.names[1:])[thin_under[:, place]].tolist()
            reasons = {
                FEW_UNITS: len(units) < FEWEST_IN_A_GROUP,
                LITTLE_OVERLAP: table[["policy", "versus"]].isin(thin_policies).any(axis=1),
                FEW_LABELS: labels < min(FEWEST_LABELS, possible),
                ONE_CLUSTER: spans_clusters and scored.data.cluster is None,
                RARE_OUTCOME: labels < possible and _off_mode(scored.bought) < FEWEST_OFF_MODE,
            }
            caution = np.select([np.broadcast_to(each, len(table)) for each in reasons.values()], list(reasons), "")
            about = {
                "policy": problem.named_figures["policy"],
                "column": grouping.column,
                "level": grouping.levels[place],
            }
            tables.append(table.assign(**about, units=len(units), labels=labels, caution=caution).loc[figures])
    return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)


def _counted_alike(problem: Problem) -> list[tuple[list[int], Mask]]:
    """The figures to which the same units count, with those units.

    Not counted are the units that chose one of a figure's policies, and those wholly in periods that do not count.
    """
    alike: dict[bytes, list[int]] = {}
    for figure, judged in enumerate(problem.judged_by_figure):
        alike.setdefault(judged.tobytes(), []).append(figure)
    return [(figures, problem.judged_by_figure[figures[0]] & (problem.unit_weight > 0)) for figures in alike.values()]


def _counted_members(grouping: Grouping, counting: Mask) -> dict[int, Ints]:
    """By the place of each level that has any."""
    counted = (members[counting[members]] for members in grouping.members)
    return {place: units for place, units in enumerate(counted) if len(units)}


def thin_groups(problem: Problem, weights: Weights, grouping: Grouping) -> Mask:
    """Policies × levels: where too few of a group's units were treated as the policy would treat them."""
    rows = [_thin(problem, weights, grouping, row) for row in range(len(problem.policies))]
    return np.array(rows, bool).reshape(len(rows), len(grouping.levels))


def _thin(problem: Problem, weights: Weights, grouping: Grouping, row: int) -> Mask:
    """The rule for overlap, at its level for a fail, within each group."""
    counts, stages = (problem.survey_weight * problem.judged[row + 1])[:, None], major_stages(problem.data)

    def totals(values: Floats) -> Floats:
        columns = values.sum(1)[None] if problem.estimand.pooled else values[:, stages].T
        return np.stack([grouping.total(column) for column in columns])

    ratio, arriving = weights.density_ratio[row + 1] * counts, weights.arriving[row + 1] * counts
    effective = totals(ratio) ** 2 / np.maximum(totals(ratio**2), 1e-300)
    unsupported = totals(arriving * weights.unsupported[row]) / np.maximum(totals(arriving), 1e-300)
    few = effective < np.minimum(
        EFFECTIVE_FAIL, totals((weights.density_ratio[0] > 0) & problem.judged[row + 1, :, None]) / 2
    )
    return np.asarray((few | (unsupported > UNSUPPORTED_FAIL)).any(0))


def _off_mode(bought: Floats) -> int:
    labels = bought[~np.isnan(bought)]
    return len(labels) - int(np.unique(labels, return_counts=True)[1].max(initial=0))


@dataclass(frozen=True)
class Compared:
    """One figure in the groups of one column. Marked groups take no part."""

    column: str
    policy: str
    target: str
    rows: pd.DataFrame
    covariance: Floats
    """Groups × groups, from the clusters that two share."""

    @property
    def p_value(self) -> float:
        """Welch's test needs independent groups, none of them exact. Otherwise the clearest pair decides."""
        if len(self.rows) < 2:
            return np.nan
        if (self.rows["spread"] > 0).all() and not np.triu(self.covariance, 1).any():
            return welch(*(self.rows[name].to_numpy() for name in ("estimate", "spread", "dof")))
        pairs = ranking.pair_p_values(self.rows, self.covariance)[np.triu_indices(len(self.rows), 1)]
        return float(1 - (1 - pairs.min()) ** len(pairs))


def compared_groups(
    problem: Problem, estimation: Estimation, groupings: Sequence[Grouping], table: pd.DataFrame
) -> list[Compared]:
    """For each column and figure of a `group_table`."""
    tested, compared = table[table["caution"].isin(TESTED) & table["se"].notna()], []
    for grouping in groupings:
        own = tested[tested["column"] == grouping.column]
        shared = _covariances(problem, estimation, grouping)
        for figure, (policy, target) in enumerate(problem.named_figures.itertuples(index=False)):
            rows = own[(own["policy"] == policy) & (own["target"] == target)]
            covariance = shared[figure].loc[rows["level"], rows["level"]].to_numpy()
            compared.append(Compared(grouping.column, policy, target, rows, covariance))
    return compared


def _covariances(problem: Problem, estimation: Estimation, grouping: Grouping) -> dict[int, pd.DataFrame]:
    """For each figure, levels × levels."""
    found: dict[int, pd.DataFrame] = {}
    for figures, counting in _counted_alike(problem):
        members = _counted_members(grouping, counting)
        covariances = ranking.shared_covariances(estimation.scored, figures, list(members.values()))
        levels = [grouping.levels[place] for place in members]
        found |= {figure: pd.DataFrame(each, levels, levels) for figure, each in zip(figures, covariances, strict=True)}
    return found


def group_ranking(problem: Problem, estimation: Estimation, compared: Sequence[Compared]) -> pd.DataFrame:
    """`RANKING_COLUMNS`, the best first. The ranks of all columns and policies hold together, for each target."""
    direction, looks, ranked = problem.spec.reward.direction, looks_as_intervals(estimation.looks) or 1, []
    for each in compared:
        if len(each.rows) > 1:
            rankings = sum(other.target == each.target for other in compared) * looks
            above = ranking.groups_above(each.rows, each.covariance, estimation.confidence, rankings)
            rows = each.rows.assign(**ranking.possible_ranks(above if direction > 0 else above.T))
            ranked.append(ranking.best_first(rows, direction)[RANKING_COLUMNS])
    return pd.concat(ranked, ignore_index=True) if ranked else pd.DataFrame(columns=RANKING_COLUMNS)


def group_tests(compared: Sequence[Compared]) -> pd.DataFrame:
    """For each column, policy and target: whether the groups differ at all."""
    rows = [[each.column, each.policy, each.target, len(each.rows), each.p_value] for each in compared]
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
