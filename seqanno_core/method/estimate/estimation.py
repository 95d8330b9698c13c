"""From a fit and the labels' weights to estimates."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.method.design.signals import calibration, cell_factors
from seqanno_core.method.estimate.figures import FIGURES, UnitScores, clip_to_range, rows_of, value_range
from seqanno_core.method.estimate.intervals import looks_as_intervals
from seqanno_core.method.models.features import shifted
from seqanno_core.method.models.outcome_fit import Fit
from seqanno_core.method.models.score_split import contrasts
from seqanno_core.method.problem import Problem
from seqanno_core.method.readers.adjustment import Adjustment
from seqanno_core.method.sampling.label_weights import label_weights
from seqanno_core.method.trajectories import Floats, Labels


@dataclass(frozen=True)
class Estimation:
    """Tables of results, and the arrays behind them, whose first axis is current practice and then the policies.

    See docs/analysts/method.md.
    """

    estimates: pd.DataFrame
    """policy, estimate, se, low, high."""
    differences: pd.DataFrame
    """The same for each policy minus current practice, from paired scores."""
    confidence: float
    """The intervals' level."""
    valid_interval: bool
    """False for the plug-in estimator, whose se, low and high are NaN."""
    scores: Floats
    """Policies × units: each unit's score, whose mean is the estimate."""
    base: Floats
    """Policies × units: m_0, the part of a score that needs no label."""
    increments: Floats
    """Policies × units × stages: m_t − m_{t−1}, what a label adds to the score before it is weighted."""
    reward_weight: Floats
    """Policies × units × stages: how much each stage's reward counts in the score."""
    label_weight: Floats
    """Units × stages: C/Λ, whether a record is labelled over its chance of that."""
    prediction: Floats
    """Units × stages: the predicted gold label."""
    residual_variance: Floats
    """Units × stages: the variance of gold around that prediction."""
    variance_split: pd.DataFrame
    """policy, target, total, reducible (by more labels), floor."""
    unclear_range: pd.DataFrame
    """policy, target, low, high: the estimate with every "cannot tell" at its worst and best; empty without any."""
    unexplained: Floats
    """Policies × stages: the mean square of R + γV − Q, which hidden confounding could draw on."""
    contrasts: pd.DataFrame
    """policy, versus, estimate, se, low, high: each policy minus each later one, from paired scores."""
    figures: pd.DataFrame
    """All three tables in one, with a `target`, and a contrast named after both its policies."""
    aimed: pd.Series
    """The figure that a plan projects: policy, versus, target, estimate, se, low, high."""
    residual: Floats = field(repr=False)
    """R − b where there is a label, with each answer standing also for the items that could not be judged."""
    scored: UnitScores = field(repr=False)
    """The scores, with what is known of the noise that sampling adds."""
    looks: int = 0
    """Which look this is, if the differences hold over all looks: with calendar periods, or after repeated top-ups."""

    def reweighted(self, stages: slice, reward_weight: Floats, **others: Any) -> UnitScores:
        """`scored`, for other scores in which these stages' rewards have this weight."""
        return self.scored.of_stages(stages, reward_weight, self.residual, self.residual_variance, **others)


def annotated_score(base: Floats, increments: Floats, label_weight: Floats) -> Floats:
    """Each unit's score m_0 + Σ_t (C_t / Λ_t)(m_t − m_{t−1}): equation (1), which Proposition 1 shows unbiased."""
    return base + (label_weight * increments).sum(-1)


def estimate(
    problem: Problem,
    fit: Fit,
    labels: Labels,
    inclusion: Floats,
    confidence: float,
    looks: int = 0,
    adjustment: Adjustment | None = None,
) -> Estimation:
    """Average the cross-fitted scores, as in equation (8), and put an interval around each value and difference.

    With `looks`, the intervals of the differences hold at this look and at all others together.
    """
    data, spec, adjustment = problem.data, problem.spec, adjustment or Adjustment(labels.gold)
    label_weight = label_weights(problem, inclusion, labels)
    doubly_robust = spec.method.estimator == "drl"
    base = fit.base if doubly_robust else fit.plug_in
    answer_rate = _answer_rate(problem, labels)
    increments = _increments(fit, labels, answer_rate) if doubly_robust else np.zeros(fit.increments.shape)
    recalibration = calibration(data, spec.reward, labels.gold, fit.prediction, fit.residual_variance)
    residual_variance = fit.residual_variance * recalibration
    scored = UnitScores(
        data=data.bare(),
        scores=annotated_score(base, increments, label_weight),
        weight=problem.unit_weight,
        reward_weight=fit.reward_weight,
        modelled=fit.variance * recalibration * data.open,
        inclusion=np.where(data.open, inclusion, 1),
        label_weight=label_weight,
        bought=np.where(data.open, adjustment.given, np.nan),
        prediction=fit.prediction,
        bounds=value_range(problem),
        corrections=label_weight * contrasts(increments) if spec.population == "these" else None,
        offsets=adjustment.offsets,
        reader=adjustment.offsets.reader if adjustment.offsets else None,
        recheck_variance=adjustment.recheck_variance,
        judged_scale=problem.judged_scale,
    )
    table = scored.table(problem, confidence)
    if looks:
        table = table.where(table["target"] == "value", scored.table(problem, confidence, looks_as_intervals(looks)))

    variance = table["se"].to_numpy() ** 2
    realised = (label_weight * contrasts(increments)) ** 2 * (1 - scored.inclusion)
    reducible = np.minimum(realised.sum(-1) @ scored.share**2, variance)
    as_predicted = contrasts(annotated_score(base, fit.increments * doubly_robust, label_weight)) @ scored.share
    down, up = unclear_shifts(problem, labels, fit.prediction, scored.pull) if labels.unclear.any() else (0.0, 0.0)
    rows = problem.named_figures
    unclear_range = rows.assign(
        low=clip_to_range(problem, as_predicted + down), high=clip_to_range(problem, as_predicted + up)
    )
    variance_split = rows.assign(total=variance, reducible=reducible, floor=variance - reducible)
    listed = (rows["target"] != "contrast") | (spec.target == "contrast")
    return Estimation(
        estimates=rows_of(table, "value"),
        differences=rows_of(table, "difference"),
        confidence=confidence,
        valid_interval=doubly_robust,
        scores=scored.scores,
        base=base,
        increments=increments,
        reward_weight=fit.reward_weight,
        label_weight=label_weight,
        prediction=fit.prediction,
        residual_variance=residual_variance,
        variance_split=variance_split[listed],
        unclear_range=unclear_range[listed & labels.unclear.any()],
        unexplained=_unexplained(problem, fit, labels, label_weight / answer_rate),
        contrasts=rows_of(table, "contrast"),
        figures=rows.join(table[FIGURES]),
        aimed=table.iloc[problem.targets.start],
        residual=np.nan_to_num(labels.gold - fit.prediction) / answer_rate,
        scored=scored,
        looks=looks,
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


def _unexplained(problem: Problem, fit: Fit, labels: Labels, label_weight: Floats) -> Floats:
    """The mean of h + (C/Λ)(ε² − h), where h is the ε² that the models expect. A horizon pools all into one stage."""
    counted = problem.decisions * problem.survey_weight[:, None]
    expected = fit.surprise**2 + fit.residual_variance
    seen = (fit.surprise + np.nan_to_num(labels.gold - fit.prediction)) ** 2
    squares = expected + label_weight * labels.known * (seen - expected)
    if not problem.estimand.pooled:
        return np.maximum((squares * counted).sum(1), 0) / counted.sum(0)
    if problem.span > 1:  # several residuals are seldom all labelled, so they are taken to add up in full
        doubt = np.sqrt(fit.residual_variance)
        later = sum(problem.spec.discount**lag * shifted(doubt, -lag) for lag in range(1, problem.span))
        squares = fit.surprise**2 + (doubt + later) ** 2
    return np.maximum((squares * counted).sum((1, 2)), 0)[:, None] / counted.sum()


def unclear_shifts(problem: Problem, labels: Labels, prediction: Floats, pull: Floats) -> tuple[Floats, Floats]:
    """How far each figure moves down and up if every "cannot tell" goes from its prediction to an end of the scale.

    `pull` is figures × units × stages: how far each moves with each label.
    """
    seen = labels.gold[labels.known]
    low, high = problem.spec.reward.bounds
    ends = np.array([low if np.isfinite(low) else seen.min(), high if np.isfinite(high) else seen.max()])
    moves = pull[:, labels.unclear, None] * (ends - prediction[labels.unclear][:, None])
    return moves.min(-1).sum(1), moves.max(-1).sum(1)
