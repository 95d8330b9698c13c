"""From a fit and the labels' weights to estimates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from seqanno_core.method.design.signals import calibration
from seqanno_core.method.estimate.intervals import LabelNoise, empirical_variance, quantile, thin_label_freedom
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


def annotated_score(base: Floats, increments: Floats, label_weight: Floats) -> Floats:
    """Per-unit score m_0 + Σ_t (C_t / Λ_t)(m_t − m_{t−1})."""
    return base + (label_weight * increments).sum(-1)


def estimate(problem: Problem, fit: Fit, labels: Labels, inclusion: Floats, confidence: float) -> Estimation:
    """Score every unit, average the scores, and put an interval around each value and each difference."""
    data, spec = problem.data, problem.spec
    label_weight = label_weights(problem, inclusion, labels)
    doubly_robust = spec.method.estimator == "drl"
    base = fit.base if doubly_robust else fit.plug_in
    increments = fit.increments if doubly_robust else np.zeros(fit.increments.shape)
    scores = annotated_score(base, increments, label_weight)
    centre = contrasts(scores).mean(1)

    recalibration = calibration(data, spec.reward, labels.gold, fit.prediction, fit.residual_variance)
    noise = LabelNoise.of(data, contrasts(increments), fit.variance * recalibration, label_weight, inclusion)
    variance = noise.guard(empirical_variance(contrasts(scores), data.cluster)) if doubly_robust else centre * np.nan
    freedom = thin_label_freedom(data, labels.known, noise.added_by_sampling, variance)
    half_width = quantile(data, confidence, freedom) * np.sqrt(variance)

    rows = _contrast_rows(problem)
    table = rows.assign(estimate=centre, se=np.sqrt(variance), low=centre - half_width, high=centre + half_width)
    reducible = np.minimum(noise.reducible, variance)
    down, up = _unclear_shifts(problem, fit, labels, label_weight)
    unclear_range = rows.assign(low=centre + down, high=centre + up)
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
    )


def _contrast_rows(problem: Problem) -> pd.DataFrame:
    """policy and target, in the order of `contrasts`."""
    values, differences = problem.names, problem.names[1:]
    targets = ["value"] * len(values) + ["difference"] * len(differences)
    return pd.DataFrame({"policy": values + differences, "target": targets})


def _rows_of(table: pd.DataFrame, target: str) -> pd.DataFrame:
    return table[table["target"] == target].drop(columns="target").reset_index(drop=True)


def _unclear_shifts(problem: Problem, fit: Fit, labels: Labels, label_weight: Floats) -> tuple[Floats, Floats]:
    """A "cannot tell" counts at its prediction. This is how far the ends of the scale would move each estimate."""
    seen = labels.gold[labels.known]
    low, high = problem.spec.reward.bounds
    ends = np.array([low if np.isfinite(low) else seen.min(), high if np.isfinite(high) else seen.max()])
    pull = contrasts(fit.reward_weight[:, labels.unclear]) * label_weight[labels.unclear] / len(label_weight)
    moves = pull[..., None] * (ends - fit.prediction[labels.unclear][:, None])
    return moves.min(-1).sum(1), moves.max(-1).sum(1)
