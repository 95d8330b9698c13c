"""How strong an unrecorded factor must be to erase a difference (Chernozhukov, Cinelli, Newey, Sharma, Syrgkanis).

A factor that explains a share cf_y of what the outcome models leave, and cf_d of the variation that the weights would
have if it were known, biases a difference by at most √(cf_y · cf_d / (1 − cf_d)) · S. Here S = Σ_t γ^(t−1) σ_t ν_t,
with σ_t² the mean square of R + γV − Q, and ν_t² that of the policy's weight less current practice's.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seqanno_core.method.analysis import Analysis
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.learners.fitting import fit_linear
from seqanno_core.method.learners.level_effects import effect_variance
from seqanno_core.method.models.features import Covariates, take
from seqanno_core.method.models.propensities import estimate_behaviour
from seqanno_core.method.policy_arrays import for_units, of_action
from seqanno_core.method.screening import decisions, share_explained, some_units, to_come
from seqanno_core.method.trajectories import Floats, Ints, Labels

_MOST_ROWS = 10_000
_COLUMNS_REFITTED = 3
_MOST_SHARE = 0.99


def equal_share(size: Floats, scale: Floats) -> Floats:
    """The cf_y = cf_d at which the bound reaches `size`: (√(f⁴ + 4f²) − f²) / 2, with f = size / S.

    >>> equal_share(np.array([0.0, 1.0]), np.array([1.0, 2.0])).round(3)
    array([0.  , 0.39])
    """
    return 2 * size / np.maximum(size + np.sqrt(size**2 + 4 * scale**2), 1e-300)


def bias_bound(outcome_share: Floats, weight_share: Floats, scale: Floats) -> Floats:
    return np.sqrt(outcome_share * weight_share / (1 - weight_share)) * scale


def sensitivity_table(analysis: Analysis, labels: Labels, estimation: Estimation) -> pd.DataFrame:
    """One row a policy: `robustness` erases the difference, and `interval_robustness` brings its interval to 0.

    `scale` is S. `column` is the strongest recorded state column (−1 for none), with its `outcome_share` and
    `weight_share`, and the `bias` that a factor as strong could cause; `erased` is whether that covers the
    difference.
    """
    differences, scale = estimation.differences, bias_scale(analysis, estimation)
    table = pd.DataFrame({"policy": differences["policy"]}).assign(
        robustness=equal_share(differences["estimate"].abs().to_numpy(), scale),
        interval_robustness=interval_robustness(estimation, scale),
        scale=scale,
        column=-1,
        outcome_share=np.nan,
        weight_share=np.nan,
        bias=np.nan,
    )
    for column, outcome_share, weight_share in _recorded_strengths(analysis, labels, estimation) if len(table) else ():
        bias = bias_bound(outcome_share, weight_share, scale)
        found = table.assign(column=column, outcome_share=outcome_share, weight_share=weight_share, bias=bias)
        table = table.where(table["bias"] >= found["bias"], found)
    return table.assign(erased=table["bias"] >= differences["estimate"].abs())


def interval_robustness(estimation: Estimation, scale: Floats) -> Floats:
    """For each policy, the equal share that brings the nearer end of its difference's interval to 0."""
    differences = estimation.differences
    return equal_share(np.maximum(np.maximum(differences["low"], -differences["high"]), 0).to_numpy(), scale)


def bias_scale(analysis: Analysis, estimation: Estimation) -> Floats:
    """S for each policy."""
    problem, weights = analysis.problem, analysis.weights
    data, ratio = problem.data, weights.density_ratio
    squares, share = (ratio[1:] - ratio[0]) ** 2, problem.survey_weight / problem.survey_weight.sum()
    if problem.estimand.pooled:
        return np.sqrt(estimation.unexplained[1:, 0] * (squares.sum(-1) @ share) / (problem.starts.sum(1) @ share))
    variation = share @ squares
    if data.propensity is None or data.action_count == 2:
        # At the first stage ν² has a form, 2·m(α) − α², on which errors in the propensities have no first-order effect.
        behaviour, action = weights.behaviour, data.action
        for row, policy in enumerate(problem.policies):
            ratios = policy.probabilities(behaviour)[:, 0] / behaviour[:, 0]
            own = ratio[row + 1, :, 0]
            rescaling = own.sum() / max(of_action(ratios, action[:, 0]).sum(), 1e-300)
            applied = rescaling * (policy.mix(behaviour, action)[:, 0] * ratios).sum(-1)
            debiased = share @ (2 * (applied - own) - (own - 1) ** 2)
            variation[row, 0] = debiased if debiased > 0 and np.isfinite(debiased) else variation[row, 0]
    spread = np.sqrt(estimation.unexplained[1:] * (share @ data.present) * variation)
    return spread @ problem.spec.discount ** np.arange(data.shape[1])


def _recorded_strengths(analysis: Analysis, labels: Labels, estimation: Estimation) -> list[tuple[int, Floats, Floats]]:
    """cf_y and cf_d of the likeliest columns, from quick models fitted with and without each."""
    problem = analysis.problem
    data = problem.data
    units = some_units(data, _MOST_ROWS)
    covariates = take(analysis.covariates, units)
    rewards = np.where(labels.known, labels.gold, estimation.prediction)[units]
    outcome = to_come(rewards, problem.span, problem.spec.discount)
    columns = _likeliest(covariates, outcome)
    if not columns:
        return []
    error, variation = _quick_fit(analysis, covariates, units, outcome)
    reaching = [problem.starts.sum(1).mean()] if problem.estimand.pooled else data.present.mean(0)
    unexplained = np.maximum(estimation.unexplained[1:] @ reaching, error)
    strengths = []
    for column in columns:
        short_error, short_variation = _quick_fit(analysis, covariates.without(column), units, outcome)
        outcome_share = (short_error - error) / np.maximum(unexplained, 1e-300)
        weight_share = variation / np.maximum(short_variation, 1e-300) - 1
        strengths.append((column, np.clip(outcome_share, 0, 1), np.clip(weight_share, 0, _MOST_SHARE)))
    return strengths


def _likeliest(covariates: Covariates, outcome: Floats) -> list[int]:
    """The state columns that, each alone, say most about both the action and the outcome."""
    rows, sources = covariates.present, covariates.sources
    targets = outcome[rows], covariates.action[rows].astype(float)
    promise = {}
    for column in set(sources.state):
        values = covariates.state[..., np.array(sources.state) == column][rows]
        bent = np.hstack([values, np.abs(values[:, :1])])
        promise[column] = np.prod([max(share_explained(bent, target), 1e-4) for target in targets])
    for column, code in zip(sources.codes, covariates.codes[rows].T.astype(np.int64), strict=True):
        promise.setdefault(column, np.prod([max(effect_variance(code, target), 1e-4) for target in targets]))
    return sorted(promise, key=promise.__getitem__, reverse=True)[:_COLUMNS_REFITTED]


def _quick_fit(analysis: Analysis, covariates: Covariates, units: Ints, outcome: Floats) -> tuple[float, Floats]:
    """The outcome's mean squared error and each policy's ν² for single steps, both summed over the stages."""
    problem, markov = analysis.problem, analysis.problem.spec.method.markov
    inputs, action, present = covariates.before_action(markov), covariates.action, covariates.present
    error = 0.0
    for _, cells in decisions(problem, units, range(present.shape[1])):
        model = fit_linear(inputs[cells], action[cells], covariates.action_count, outcome[cells])
        error += ((outcome[cells] - model.predict(inputs.values[cells], action[cells])) ** 2).sum()
    refitted = estimate_behaviour(
        covariates, analysis.weights.fold[units], markov, "linear", None, problem.estimand.pooled
    )
    behaviour = np.maximum(refitted, problem.spec.method.propensity_clip)
    behaviour /= behaviour.sum(-1, keepdims=True)
    policies = [for_units(policy, units) for policy in problem.policies]
    squares = [(policy.probabilities(behaviour) ** 2 / behaviour).sum(-1) - 1 for policy in policies]
    # A unit that has left a policy's path has no weight, so how unlikely its next step would be is no matter.
    squares = [each * arriving[units] for each, arriving in zip(squares, analysis.weights.arriving[1:], strict=True)]
    return error / len(units), np.array([each[present].sum() for each in squares]) / len(units)


def with_column_names(sensitivity: pd.DataFrame, state: Sequence[str]) -> pd.DataFrame:
    """The method's table, with each column's name for its number; "" where there is none."""
    return sensitivity.assign(column=[state[number] if number >= 0 else "" for number in sensitivity["column"]])
