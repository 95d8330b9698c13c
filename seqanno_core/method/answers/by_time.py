"""The outcome stage by stage, and a change's effect on each of the next few outcomes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from seqanno_core.method.analysis import Analysis, UsableLabels
from seqanno_core.method.answers.by_group import FEW_LABELS, FEW_UNITS
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.estimate.figures import FIGURES
from seqanno_core.method.estimate.intervals import looks_as_intervals
from seqanno_core.method.problem import FEWEST_IN_A_GROUP, Problem
from seqanno_core.method.screening import FEWEST_A_STAGE
from seqanno_core.method.trajectories import Mask

STAGE_COLUMNS = ["stage", "policy", "target", *FIGURES, "units", "labels", "caution"]
NO_LABEL = "no label"
LAG_COLUMNS = ["lag", "policy", "target", *FIGURES]


def stages_as_recorded(problem: Problem) -> bool:
    """Whether each stage's figure is a plain mean over those who were there."""
    return problem.estimand.pooled or not (problem.policies or problem.leavers_lost)


def stage_table(analysis: Analysis, settled: UsableLabels, estimation: Estimation) -> pd.DataFrame:
    """Each stage's outcome, not discounted. With a horizon no policy acts at every stage, so it has no rows here."""
    problem = analysis.problem
    data, spec = problem.data, problem.spec
    if spec.reward.terminal or data.shape[1] == 1:
        return pd.DataFrame(columns=STAGE_COLUMNS)
    weight = problem.on_judged_units(analysis.weights.density_ratio)
    if spec.estimand.pooled:
        problem, weight = replace(problem, policies=()), data.present[None].astype(float)
    as_recorded = stages_as_recorded(analysis.problem)
    if as_recorded and not spec.annotation.joint:
        scores = (estimation.prediction + estimation.label_weight * estimation.residual).T[None]
    else:
        scores = analysis.stage_scores(settled)
        unjudged = estimation.residual - np.nan_to_num(settled.labels.gold - estimation.prediction)
        scores = scores + (weight * estimation.label_weight * unjudged).transpose(0, 2, 1)[:, : scores.shape[1]]

    tables, bounds = [], _one_outcome(problem, leaving_counts=not as_recorded)
    for stage in np.flatnonzero(problem.data.rewarded[:, : scores.shape[1]].any(0)).tolist():
        own = slice(stage, stage + 1)
        figures = {"scores": scores[:, stage], "weight": problem.survey_weight, "bounds": bounds}
        scored = estimation.reweighted(own, weight[..., own], **figures)
        if as_recorded:
            scored = scored.among(np.flatnonzero(data.present[:, stage]))
        counts = {"units": int(data.present[:, stage].sum()), "labels": int((~np.isnan(scored.bought)).sum())}
        caution = caution_for(data.present[:, stage], data.open[:, stage], settled.labels.known[:, stage])
        table = scored.table(problem, estimation.confidence)
        tables.append(table.assign(stage=problem.stage_names[stage], caution=caution, **counts))
    return _stacked(tables, STAGE_COLUMNS)


def caution_for(present: Mask, drawable: Mask, known: Mask) -> str:
    """Why one stage's figure should not be quoted. Without a label it is a prediction that nothing has corrected."""
    if not (known & present).any():
        return NO_LABEL
    if present.sum() < FEWEST_IN_A_GROUP:
        return FEW_UNITS
    return FEW_LABELS if (known & drawable).sum() < min(FEWEST_A_STAGE, drawable.sum()) else ""


def lag_table(analysis: Analysis, settled: UsableLabels, estimation: Estimation) -> pd.DataFrame:
    """With a horizon: the outcome `lag` stages after the change, 0 being its own. The lags' intervals hold together."""
    problem, base = analysis.problem, analysis.fit_of(settled).base_by_lag
    if base is None:
        return pd.DataFrame(columns=LAG_COLUMNS)
    tables, doubly_robust = [], estimation.valid_interval
    together = problem.span * (looks_as_intervals(estimation.looks) or 1)
    for lag in range(problem.span if doubly_robust else 0):
        weight = problem.on_judged_units(analysis.weights.lag_weight(problem, lag))
        corrections = weight * estimation.label_weight * estimation.residual
        scores, bounds = base[:, lag] + corrections.sum(-1), _one_outcome(problem, leaving_counts=lag > 0)
        scored = estimation.reweighted(slice(None), weight, scores=scores, bounds=bounds)
        tables.append(scored.table(problem, estimation.confidence, together).assign(lag=lag))
    return _stacked(tables, LAG_COLUMNS)


def _one_outcome(problem: Problem, leaving_counts: bool) -> tuple[float, float]:
    low, high = problem.spec.reward.bounds
    some_add_nothing = leaving_counts and not (problem.leavers_lost or problem.data.present.all())
    return (min(low, 0), max(high, 0)) if some_add_nothing else (low, high)


def _stacked(tables: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    """A figure's rows together, in order of time."""
    if not tables:
        return pd.DataFrame(columns=columns)
    table = pd.concat(tables).sort_index(kind="stable")
    return table.loc[table["target"] != "contrast", columns].reset_index(drop=True)
