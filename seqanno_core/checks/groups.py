"""Whether a column of groups confounds the comparison; and the same doubt about survey weights.

Models allow only for the state. Under the right propensities each step ratio has mean 1 among any units that were
picked out beforehand, so a column that moves that mean was either a cause of the action or a consequence of it.
"""

import numpy as np

from seqanno_core import phrases
from seqanno_core.checks.balance import GAP_WARN
from seqanno_core.checks.check import Case, rests_on_state, rule
from seqanno_core.messages import Message
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.models.density_ratios import Weights
from seqanno_core.method.problem import Grouping, Problem
from seqanno_core.method.screening import FALSE_ALARMS, z_beyond
from seqanno_core.method.trajectories import Floats
from seqanno_core.remembering import remembered

TILT_WARN = z_beyond(FALSE_ALARMS / 2)
_MOST_FEATURES = 20
"""Groups are compared on only so many features of the state, which bounds the time on a wide table."""
_TINY = 1e-300


def survey_weight_tilt(problem: Problem, weights: Weights) -> float | None:
    """The largest z, over the policies, of the covariance of the survey weight with the step ratios."""
    if problem.data.survey_weight is None or not problem.policies:
        return None
    products = _excess(problem, weights) * (problem.survey_weight - problem.survey_weight.mean())
    return float(np.max(np.abs(products.sum(1)) / np.sqrt((products**2).sum(1) + _TINY)))


def _excess(problem: Problem, weights: Weights, feature: Floats | float = 1.0) -> Floats:
    """Policies × units: Σ_t (ρ_t − 1) times the feature, less its mean."""
    excess = ((weights.step_ratio[1:] - 1) * problem.decisions * feature).sum(-1)
    return excess - excess.mean(1, keepdims=True)


def _confounds(problem: Problem, weights: Weights, grouping: Grouping) -> bool:
    """Whether the groups differ in how often they get an action, in who among them gets it, or in who is lost."""
    data = problem.data
    features = [1.0, *np.moveaxis(data.state[..., :_MOST_FEATURES], -1, 0)]
    excesses = [row for feature in features for row in _excess(problem, weights, feature)]
    if problem.leavers_lost:
        stayed = (weights.staying[:, 1:] - data.present[:, :-1]).sum(1)
        excesses.append(stayed - stayed.mean())
    return any(_differs(grouping, excess, len(excesses)) for excess in excesses)


def _differs(grouping: Grouping, excess: Floats, tests: int) -> bool:
    """Whether any level's mean is large and beyond chance. A level that looks calm is taken to vary as all do."""
    totals, sizes = np.abs(grouping.total(excess)), grouping.sizes
    noise = np.sqrt(np.maximum(grouping.total(excess**2), sizes * excess.var()))
    by_chance = z_beyond(FALSE_ALARMS / 2 / len(sizes) / tests)
    return bool(((totals > by_chance * noise) & (totals > GAP_WARN * excess.std() * sizes)).any())


@rule("Groups", "records")
def groups(case: Case) -> Message | None:
    """Names no group, since a small one could be recognised."""
    if not (case.problem.groupings and rests_on_state(case.problem)):
        return None
    action = case.words.action
    if not (confounded := _confounding_columns(case.analysis)):
        return Message.note(
            "groups alike", f"No group is seen to differ in its {action} or its leavers beyond the state."
        )
    cause = (
        f"The groups of {phrases.listed([f'“{column}”' for column in confounded])} differ in who gets which "
        f"{action}, or in who leaves, beyond what the other columns explain. That can bias the result for each group "
        "and for everyone."
    )
    advice = (
        f"If that column was known before the {action}, amend the study to say so. If it came afterwards, do not "
        "compare its groups."
    )
    return Message("groups in doubt", cause, advice=advice, fields={"confounded": confounded})


@remembered
def _confounding_columns(analysis: Analysis) -> list[str]:
    problem, weights = analysis.problem, analysis.weights
    return [each.column for each in problem.groupings if not each.in_state and _confounds(problem, weights, each)]


@rule("Survey weights", "records")
def survey_weights(case: Case) -> Message | None:
    tilt = survey_weight_tilt(case.problem, case.analysis.weights)
    if tilt is None:
        return None
    words = case.words
    if tilt <= TILT_WARN:
        cause = f"The weights say nothing about the {words.action} that the other columns do not."
        return Message.note("weights idle", cause)
    cause = (
        f"{phrases.capitalised(words.units)} with larger survey weights differ in their {words.action}, for "
        "reasons that the other columns do not explain, which can bias the result."
    )
    advice = "Add the columns that the weights were made from to those known beforehand."
    return Message("weights predict action", cause, advice=advice, fields={"z": tilt})
