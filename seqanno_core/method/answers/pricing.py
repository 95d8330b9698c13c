"""How much of each action a policy needs, what that costs, and the cost of each unit of outcome that it adds."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.method.analysis import Analysis
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.estimate.figures import FIGURES
from seqanno_core.method.estimate.intervals import empirical_variance
from seqanno_core.method.trajectories import Floats, Ints

USE_COLUMNS = ["action", "policy", "current", *FIGURES]
PRICE_COLUMNS = [
    "policy",
    "cost",
    "cost_se",
    "cost_low",
    "cost_high",
    "per_outcome",
    "low",
    "high",
    "gap_low",
    "gap_high",
]


@dataclass(frozen=True)
class RatioSet:
    """The ratios that the data cannot rule out: from `low` to `high`, except those inside the gap."""

    low: float = -np.inf
    high: float = np.inf
    gap_low: float = np.nan
    gap_high: float = np.nan


def action_use(analysis: Analysis, confidence: float) -> pd.DataFrame:
    """For each action and policy: at how many more stages a unit gets it, beside the `current` number."""
    problem, tables = analysis.problem, []
    if not problem.policies:
        return pd.DataFrame(columns=USE_COLUMNS)
    for marker, name in zip(np.eye(len(problem.action_names)), problem.action_names, strict=True):
        counts = analysis.action_total(marker, confidence)
        tables.append(counts.differences.assign(action=name, current=counts.estimates["estimate"].iloc[0]))
    return pd.concat(tables).sort_index(kind="stable")[USE_COLUMNS].reset_index(drop=True)


def extra_cost(analysis: Analysis, confidence: float) -> pd.DataFrame:
    """policy, estimate, se, low, high: what each policy adds to a unit's cost. Like `action_use`, it takes no label."""
    prices = analysis.problem.prices
    if prices is None:
        return pd.DataFrame(columns=["policy", *FIGURES])
    return estimate_cost(analysis, prices, confidence).differences


def price_table(analysis: Analysis, estimation: Estimation) -> pd.DataFrame:
    """For each policy: its extra cost for one unit, and that over its difference in the outcome."""
    problem = analysis.problem
    if problem.prices is None:
        return pd.DataFrame(columns=PRICE_COLUMNS)
    costing = estimate_cost(analysis, problem.prices, estimation.confidence)
    is_difference = (problem.figures["target"] == "difference").to_numpy()
    deviations = (each.scored.deviations[is_difference] for each in (costing, estimation))
    rows = []
    for cost, effect, *paired in zip(
        costing.differences.itertuples(), estimation.differences.itertuples(), *deviations, strict=True
    ):
        correlation = correlation_of(np.stack(paired), problem.data.cluster)
        ratios = _ratios(cost, effect, correlation) if estimation.valid_interval else RatioSet(np.nan, np.nan)
        per_outcome = cost.estimate / effect.estimate if effect.estimate else np.nan
        rows.append([cost.policy, cost.estimate, cost.se, cost.low, cost.high, per_outcome, *vars(ratios).values()])
    return pd.DataFrame(rows, columns=PRICE_COLUMNS)


def estimate_cost(analysis: Analysis, prices: Floats, confidence: float) -> Estimation:
    """Where nobody leaves, the part of the price that all actions share cancels out of a difference."""
    shared = prices.min() if analysis.problem.data.present.all() else 0.0
    return analysis.action_total(prices - shared, confidence)


def correlation_of(pair: Floats, cluster: Ints | None) -> float:
    """Of two estimates, from the variance of their sum."""
    own, [together] = empirical_variance(pair, cluster), empirical_variance(pair.sum(0)[None], cluster)
    return float(np.clip((together - own.sum()) / (2 * np.sqrt(own.prod()) or np.inf), -1, 1))


def _ratios(cost: Any, effect: Any, correlation: float) -> RatioSet:
    """Fieller's set, with the reach of the two rows' own intervals, so it is bounded when the effect's clears 0."""
    cost_margin = (cost.high - cost.low) / 2
    below, above = effect.estimate - effect.low, effect.high - effect.estimate
    towards_zero, away = (below, above) if effect.estimate > 0 else (above, below)
    near, far = (
        fieller(cost.estimate, effect.estimate, cost_margin, each, correlation) for each in (towards_zero, away)
    )
    if not np.isfinite(near.low):
        return near if towards_zero >= away else far
    if near.low <= 0 <= near.high:
        return near
    # The ratio is largest where the effect is nearest 0, and smallest where it is furthest.
    if near.low > 0:
        return RatioSet(far.low if np.isfinite(far.low) else float(np.nan_to_num(far.gap_high)), near.high)
    return RatioSet(near.low, far.high if np.isfinite(far.high) else float(np.nan_to_num(far.gap_low)))


def fieller(top: float, bottom: float, top_margin: float, bottom_margin: float, correlation: float) -> RatioSet:
    """All r for which top − r·bottom is within its margin of 0. It is unbounded where the bottom may be 0.

    >>> fieller(12.0, 2.0, top_margin=0.0, bottom_margin=1.0, correlation=0.0)
    RatioSet(low=4.0, high=12.0, gap_low=nan, gap_high=nan)
    >>> fieller(12.0, 2.0, top_margin=0.0, bottom_margin=4.0, correlation=0.0)
    RatioSet(low=-inf, high=inf, gap_low=-6.0, gap_high=2.0)
    """
    square = bottom**2 - bottom_margin**2
    cross = top * bottom - correlation * top_margin * bottom_margin
    discriminant = cross**2 - square * (top**2 - top_margin**2)
    if not square or (square < 0 and discriminant <= 0):
        return RatioSet()
    low, high = sorted(float((cross + sign * np.sqrt(max(discriminant, 0))) / square) for sign in (-1, 1))
    return RatioSet(low, high) if square > 0 else RatioSet(gap_low=low, gap_high=high)
