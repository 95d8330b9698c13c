"""Whether each group, taken alone, can answer the question; and the same doubt about survey weights.

Models allow only for the state. Under the right propensities each step ratio has mean 1 among any units that were
picked out beforehand, so a column that moves that mean was either a cause of the action or a consequence of it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seqanno_core.method.diagnostics.balance import FALSE_ALARMS, GAP_WARN
from seqanno_core.method.diagnostics.grades import Status, grade, major_stages, z_beyond
from seqanno_core.method.diagnostics.overlap_facts import EFFECTIVE_FAIL, UNSUPPORTED_FAIL
from seqanno_core.method.models.density_ratios import Weights
from seqanno_core.method.problem import FEWEST_IN_A_GROUP, Grouping, Problem
from seqanno_core.method.trajectories import Floats, Mask

TILT_WARN = z_beyond(FALSE_ALARMS / 2)
_MOST_FEATURES = 20
_TINY = 1e-300


@dataclass(frozen=True)
class GroupFacts:
    grouping: Grouping
    thin: Mask
    """Policies × levels: where too few of a group's units were treated as the policy would treat them."""
    confounded: bool
    """Whether the groups differ in their actions or their leavers, in a way that the state does not explain."""

    @classmethod
    def of(cls, problem: Problem, weights: Weights, grouping: Grouping) -> Self:
        thin = np.zeros((len(problem.policies), len(grouping.levels)), bool)
        for row in range(len(thin)):
            thin[row] = _thin(problem, weights, grouping, row)
        confounded = not grouping.in_state and _confounds(problem, weights, grouping)
        return cls(grouping, thin, confounded)

    @property
    def small(self) -> Mask:
        return self.grouping.sizes < FEWEST_IN_A_GROUP

    @property
    def status(self) -> Status:
        """Small groups are marked wherever they are shown, and so raise no warning."""
        return grade(self.confounded or bool((self.thin & ~self.small).any()))


def survey_weight_tilt(problem: Problem, weights: Weights) -> float | None:
    """The largest z, over the policies, of the covariance of the survey weight with the step ratios."""
    if problem.data.survey_weight is None or not problem.policies:
        return None
    products = _excess(problem, weights) * (problem.survey_weight - problem.survey_weight.mean())
    return float(np.max(np.abs(products.sum(1)) / np.sqrt((products**2).sum(1) + _TINY)))


def _excess(problem: Problem, weights: Weights, feature: Floats | float = 1.0) -> Floats:
    """Policies × units: Σ_t (ρ_t − 1) times the feature, less its mean."""
    acted = problem.starts if problem.spec.horizon else problem.data.present
    excess = ((weights.step_ratio[1:] - 1) * acted * feature).sum(-1)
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


def _thin(problem: Problem, weights: Weights, grouping: Grouping, row: int) -> Mask:
    """The rule for overlap, at its level for a fail, within each group."""
    counts, judged = problem.survey_weight[:, None], major_stages(problem.data)

    def totals(values: Floats) -> Floats:
        columns = values.sum(1)[None] if problem.spec.horizon else values[:, judged].T
        return np.stack([grouping.total(column) for column in columns])

    ratio, arriving = weights.density_ratio[row + 1] * counts, weights.arriving[row + 1] * counts
    effective = totals(ratio) ** 2 / np.maximum(totals(ratio**2), _TINY)
    unsupported = totals(arriving * weights.unsupported[row]) / np.maximum(totals(arriving), _TINY)
    few = effective < np.minimum(EFFECTIVE_FAIL, totals(weights.density_ratio[0] > 0) / 2)
    return np.asarray((few | (unsupported > UNSUPPORTED_FAIL)).any(0))
