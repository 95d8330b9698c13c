"""From a fit and the labels' weights to estimates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from seqanno_core.method.data import Floats, Labels
from seqanno_core.method.fit import Fit
from seqanno_core.method.intervals import empirical_variance, guarded_variance, quantile, thin_label_freedom
from seqanno_core.method.label_weights import label_weights
from seqanno_core.method.problem import Problem
from seqanno_core.method.projections import contrasts
from seqanno_core.method.signals import calibration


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
    data, spec, label_weight = problem.data, problem.spec, label_weights(problem, inclusion, labels)
    valid = spec.method.estimator == "drl"
    base, increments = (fit.base, fit.increments) if valid else (fit.plug_in, np.zeros(fit.increments.shape))
    scores = annotated_score(base, increments, label_weight)
    paired = contrasts(scores)
    centre = paired.mean(1)

    factor = calibration(data, spec.reward, labels.gold, fit.prediction, fit.residual_variance)
    modelled, squared_units = fit.variance * factor * data.open, data.shape[0] ** 2
    realised, expected = (label_weight * contrasts(increments)) ** 2 * data.open, label_weight**2 * modelled
    planned = modelled / np.where(data.open, inclusion, 1)
    parts = (part.sum((1, 2)) / squared_units for part in (realised, expected, planned))
    total = guarded_variance(empirical_variance(paired, data.cluster), *parts) if valid else centre * np.nan
    freedom = thin_label_freedom(data, labels.known, (planned - modelled) / squared_units, total)
    half_width = quantile(data, confidence, freedom) * np.sqrt(total)
    seen, foreseen = ((part * (1 - inclusion)).sum((1, 2)) / squared_units for part in (realised, expected))
    reducible = np.minimum(np.maximum(seen, (seen + foreseen) / 2), total)

    names, count = problem.names, len(problem.names)
    rows = pd.DataFrame({"policy": names + names[1:], "target": ["value"] * count + ["difference"] * (count - 1)})
    table = pd.DataFrame(
        {
            "policy": rows.policy,
            "estimate": centre,
            "se": np.sqrt(total),
            "low": centre - half_width,
            "high": centre + half_width,
        }
    )
    low, high = _unclear_shifts(problem, fit, labels, label_weight)
    unclear = rows.assign(low=centre + low, high=centre + high)
    return Estimation(
        table[:count],
        table[count:].reset_index(drop=True),
        confidence,
        valid,
        scores,
        base,
        increments,
        fit.reward_weight,
        label_weight,
        fit.prediction,
        fit.residual_variance * factor,
        rows.assign(total=total, reducible=reducible, floor=total - reducible),
        unclear if labels.unclear.any() else unclear[:0],
    )


def _unclear_shifts(problem: Problem, fit: Fit, labels: Labels, label_weight: Floats) -> tuple[Floats, Floats]:
    """A "cannot tell" counts at its prediction. This is how far the ends of the scale would move each estimate."""
    seen = labels.gold[labels.known]
    low, high = problem.spec.reward.bounds
    ends = np.array([low if np.isfinite(low) else seen.min(), high if np.isfinite(high) else seen.max()])
    pull = contrasts(fit.reward_weight[:, labels.unclear]) * label_weight[labels.unclear] / len(label_weight)
    moves = pull[..., None] * (ends - fit.prediction[labels.unclear][:, None])
    return moves.min(-1).sum(1), moves.max(-1).sum(1)
