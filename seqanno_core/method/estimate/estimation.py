"""From a fit and the labels' weights to estimates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from seqanno_core.method.design.signals import calibration, cell_factors
from seqanno_core.method.estimate.intervals import empirical_variance, reach, thin_label_freedom
from seqanno_core.method.estimate.label_noise import LabelNoise
from seqanno_core.method.estimate.outcome_range import allowed, value_range
from seqanno_core.method.models.outcome_fit import Fit
from seqanno_core.method.models.score_split import contrasts
from seqanno_core.method.problem import Problem
from seqanno_core.method.sampling.label_weights import label_weights
from seqanno_core.method.trajectories import Floats, Labels


@dataclass(frozen=True)
class Estimation:
    """Tables of results, and the arrays behind them, whose first axis is current practice and then the policies."""

    estimates: pd.DataFrame
    """policy, estimate, se, low, high."""
    differences: pd.DataFrame
    """The same for each policy minus current practice, from paired scores."""
    confidence: float
    valid_interval: bool
    """False for the plug-in estimator, whose se, low and high are NaN."""
    scores: Floats
    base: Floats
    increments: Floats
    reward_weight: Floats
    label_weight: Floats
    """C/Λ."""
    prediction: Floats
    residual_variance: Floats
    variance_split: pd.DataFrame
    """policy, target, total, reducible (by more labels), floor."""
    unclear_range: pd.DataFrame
    """policy, target, low, high: the estimate with every "cannot tell" at its worst and best; empty without any."""
    unexplained: Floats
    """Policies × stages: the mean square of R + γV − Q, which hidden confounding could draw on."""


def annotated_score(base: Floats, increments: Floats, label_weight: Floats) -> Floats:
    """Per-unit score m_0 + Σ_t (C_t / Λ_t)(m_t − m_{t−1})."""
    return base + (label_weight * increments).sum(-1)


def estimate(problem: Problem, fit: Fit, labels: Labels, inclusion: Floats, confidence: float) -> Estimation:
    """Score every unit, average the scores, and put an interval around each value and each difference."""
    data, spec = problem.data, problem.spec
    label_weight = label_weights(problem, inclusion, labels)
    doubly_robust = spec.method.estimator == "drl"
    base = fit.base if doubly_robust else fit.plug_in
    answer_rate = _answer_rate(problem, labels)
    increments = _increments(fit, labels, answer_rate) if doubly_robust else np.zeros(fit.increments.shape)
    scores = annotated_score(base, increments, label_weight)
    centre = contrasts(np.clip(scores.mean(1), *value_range(problem)))

    recalibration = calibration(data, spec.reward, labels.gold, fit.prediction, fit.residual_variance)
    noise = LabelNoise.of(data, contrasts(increments), fit.variance * recalibration, label_weight, inclusion)
    variance = empirical_variance(contrasts(scores), data.cluster)
    if _all_alike(problem, labels):  # then no residual shows the doubt, and the rule of three stands in
        variance = np.maximum(variance, noise.expected_variance)
    freedom = thin_label_freedom(data, labels.known, noise.added_by_sampling, variance)
    # A sample that missed the few heavily weighted records looks calmer than the design says it can be.
    at_least = np.maximum(variance, noise.anticipated)
    below, above = reach(data, contrasts(scores), at_least, confidence, freedom)
    if not doubly_robust:
        variance = below = above = np.full(len(centre), np.nan)

    rows = _contrast_rows(problem)
    low, high = allowed(problem, centre - below), allowed(problem, centre + above)
    table = rows.assign(estimate=centre, se=np.sqrt(variance), low=low, high=high)
    reducible = np.minimum(noise.reducible, variance)
    as_predicted = contrasts(annotated_score(base, fit.increments * doubly_robust, label_weight)).mean(1)
    down, up = _unclear_shifts(problem, fit, labels, label_weight)
    unclear_range = rows.assign(low=allowed(problem, as_predicted + down), high=allowed(problem, as_predicted + up))
    return Estimation(
        estimates=_rows_of(table, "value"),
        differences=_rows_of(table, "difference"),
        confidence=confidence,
        valid_interval=doubly_robust,
        scores=scores,
        base=base,
        increments=increments,
        reward_weight=fit.reward_weight,
        label_weight=label_weight,
        prediction=fit.prediction,
        residual_variance=fit.residual_variance * recalibration,
        variance_split=rows.assign(total=variance, reducible=reducible, floor=variance - reducible),
        unclear_range=unclear_range if labels.unclear.any() else unclear_range[:0],
        unexplained=_unexplained(problem, fit, labels, label_weight / answer_rate),
    )


def _answer_rate(problem: Problem, labels: Labels) -> Floats:
    """Each record's chance of an answer other than "cannot tell": its action's, pulled towards the overall one."""
    data = problem.data
    asked = labels.returned & data.open
    if not labels.unclear.any():
        return np.ones(data.shape)
    answered = labels.known[asked].astype(float)
    by_action = cell_factors(answered, np.ones(len(answered)), data.action[asked], data.action_count)
    return np.where(data.open, by_action[data.action], 1)


def _increments(fit: Fit, labels: Labels, answer_rate: Floats) -> Floats:
    """An answer also stands for the items that could not be judged, so its residual counts 1 / rate times."""
    if not labels.unclear.any():
        return fit.increments
    residual = np.nan_to_num(labels.gold - fit.prediction)
    return fit.increments + fit.reward_weight * residual * (1 / answer_rate - 1)


def _all_alike(problem: Problem, labels: Labels) -> bool:
    bought = labels.gold[labels.known & problem.data.open]
    return len(bought) > 0 and not np.ptp(bought)


def _contrast_rows(problem: Problem) -> pd.DataFrame:
    """policy and target, in the order of `contrasts`."""
    values, differences = problem.names, problem.names[1:]
    targets = ["value"] * len(values) + ["difference"] * len(differences)
    return pd.DataFrame({"policy": values + differences, "target": targets})


def _rows_of(table: pd.DataFrame, target: str) -> pd.DataFrame:
    return table[table["target"] == target].drop(columns="target").reset_index(drop=True)


def _unexplained(problem: Problem, fit: Fit, labels: Labels, label_weight: Floats) -> Floats:
    """The mean of h + (C/Λ)(ε² − h), where h is the ε² that the models expect."""
    expected = fit.surprise**2 + fit.residual_variance
    seen = (fit.surprise + np.nan_to_num(labels.gold - fit.prediction)) ** 2
    squares = (expected + label_weight * labels.known * (seen - expected)) * problem.data.present
    return np.maximum(squares.sum(1), 0) / problem.data.present.sum(0)


def _unclear_shifts(problem: Problem, fit: Fit, labels: Labels, label_weight: Floats) -> tuple[Floats, Floats]:
    """How far each estimate moves if every "cannot tell" goes from its prediction to an end of the scale."""
    seen = labels.gold[labels.known]
    low, high = problem.spec.reward.bounds
    ends = np.array([low if np.isfinite(low) else seen.min(), high if np.isfinite(high) else seen.max()])
    pull = contrasts(fit.reward_weight[:, labels.unclear]) * label_weight[labels.unclear] / len(label_weight)
    moves = pull[..., None] * (ends - fit.prediction[labels.unclear][:, None])
    return moves.min(-1).sum(1), moves.max(-1).sum(1)
