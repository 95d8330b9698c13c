"""A policy's difference as a share of today's outcome, and for each unit whose actions it changes."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from seqanno_core.method.analysis import Analysis
from seqanno_core.method.answers.pricing import correlation_of, fieller
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.estimate.intervals import critical_value, empirical_variance
from seqanno_core.method.policy_arrays import Policy, Remap, of_action
from seqanno_core.method.trajectories import Floats

COLUMNS = [
    "policy",
    *("relative", "relative_low", "relative_high"),
    *("changed", "per_changed", "per_changed_low", "per_changed_high"),
]
_NO_RATIO = (np.nan, np.nan, np.nan)


class _Share(NamedTuple):
    estimate: float
    low: float
    high: float


def effect_sizes(analysis: Analysis, estimation: Estimation) -> pd.DataFrame:
    """`COLUMNS`, a row a policy. A ratio is NaN where it has no meaning, or what it is divided by may be 0."""
    problem, deviations, rows = analysis.problem, estimation.scored.deviations, []
    current, cluster = next(estimation.estimates.itertuples()), problem.data.cluster
    of_differences = deviations[(problem.figures["target"] == "difference").to_numpy()]
    has_zero = _has_true_zero(analysis, estimation)
    for policy, effect, own in zip(problem.policies, estimation.differences.itertuples(), of_differences, strict=True):
        changed, of_changed = _share_changed(analysis, policy, estimation.confidence)
        relative = _ratio(effect, current, correlation_of(np.stack([own, deviations[0]]), cluster))
        per_changed = _ratio(effect, changed, correlation_of(np.stack([own, of_changed]), cluster))
        rows.append([policy.name, *(relative if has_zero else _NO_RATIO), changed.estimate, *per_changed])
    return pd.DataFrame(rows, columns=COLUMNS)


def _has_true_zero(analysis: Analysis, estimation: Estimation) -> bool:
    """A relative change means nothing on a scale that starts at 1, or that runs below 0."""
    lowest = analysis.problem.spec.reward.bounds[0]
    if np.isfinite(lowest):
        return lowest == 0
    return not ((estimation.scored.bought < 0).any() or (analysis.problem.data.held < 0).any())


def _share_changed(analysis: Analysis, policy: Policy, confidence: float) -> tuple[_Share, Floats]:
    """The share of starts at which some action would differ from today's, and each unit's deviation from that share.

    A unit's course is the recorded one until the first change, so the records alone give the chance of no change. A
    policy that gives chances is taken to change as few actions as those chances allow.
    """
    problem, data, weights = analysis.problem, analysis.problem.data, analysis.weights
    if isinstance(policy, Remap):
        kept = (of_action(policy.to, data.action) == data.action).astype(float)
    else:
        kept = np.minimum(of_action(policy.probabilities(weights.behaviour) / weights.behaviour, data.action), 1)
    weight = problem.unit_weight
    if problem.estimand.pooled:
        changed = ((1 - kept) * problem.starts).sum(1) / np.maximum(problem.starts.sum(1), 1)
    else:
        changed = 1 - np.where(data.present, kept, 1).prod(1)
        weight = weight * weights.staying.prod(1) if problem.leavers_lost else weight
    weight = weight / (weight.mean() or np.nan)
    share = float((weight * changed).mean())
    deviations = weight * (changed - share)
    se = np.sqrt(empirical_variance(deviations[None], data.cluster, data.stratum)[0])
    margin = float(critical_value(data, confidence) * se)
    return _Share(share, share - margin, share + margin), deviations


def _ratio(top: Any, bottom: Any, correlation: float) -> tuple[float, float, float]:
    """With Fieller's interval. Each end takes the margins on its own side, so it clears 0 just when the top's does."""
    if not bottom.low > 0:
        return _NO_RATIO
    below, above = bottom.estimate - bottom.low, bottom.high - bottom.estimate
    if above >= bottom.estimate:  # Fieller's set would be unbounded, although the bottom is known to be above 0
        corners = np.divide.outer([top.low, top.high], [bottom.low, bottom.high])
        return top.estimate / bottom.estimate, corners.min(), corners.max()
    low = fieller(top.estimate, bottom.estimate, top.estimate - top.low, above if top.low > 0 else below, correlation)
    high = fieller(
        top.estimate, bottom.estimate, top.high - top.estimate, below if top.high > 0 else above, correlation
    )
    return top.estimate / bottom.estimate, low.low, high.high
