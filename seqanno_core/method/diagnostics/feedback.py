"""Whether staff act on the true last outcome, which the models see only through silver."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seqanno_core.method.diagnostics.grades import Status, grade
from seqanno_core.method.diagnostics.overlap_facts import UNSUPPORTED_FAIL, UNSUPPORTED_WARN
from seqanno_core.method.learners.ridge import fit_linear
from seqanno_core.method.models.density_ratios import Weights, barren_run, rare_below
from seqanno_core.method.models.features import Covariates, Group, Inputs, action_codes, standardised, take
from seqanno_core.method.policy_arrays import Tilt
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats, Ints, Labels, Mask

BEYOND_CHANCE = 2.8
"""About one false alarm in 200 for each code of the action."""
FEWEST = 30
_MOST_ROWS = 50_000


@dataclass(frozen=True)
class Feedback:
    """z of the association between a label and what happens next, beyond all that the models know by then."""

    labels: int
    action: float
    staying: float
    """0 unless leavers are lost: only then is leaving assumed to depend on what is recorded alone."""
    unsupported: float | None
    """Where the last outcome is part of the state: the largest share of a policy's weight that would get an action
    which is almost never given after such an outcome. The association itself then does no harm."""

    @classmethod
    def of(
        cls, problem: Problem, covariates: Covariates, weights: Weights, labels: Labels, label_weight: Floats
    ) -> Self | None:
        data, markov = problem.data, problem.spec.method.markov
        labelled = (labels.known & data.open)[:, :-1]
        if (labelled & data.present[:, 1:]).sum() < FEWEST:
            return None
        units = np.flatnonzero(labelled.any(1))[: _MOST_ROWS // data.shape[1]]
        some, labelled, gold = take(covariates, units), labelled[units], labels.gold[units, :-1]
        before = some.before_action(markov)
        known = before.plus((Group.STAGE, some.stage_columns()))

        def association(rows: np.ndarray, inputs: Inputs, surprise: Floats) -> float:
            outcome = _unexplained(inputs[rows], gold[rows])
            products = [outcome * _unexplained(inputs[rows], column) for column in surprise[rows].T]
            return max(abs(each.sum()) / np.sqrt(each @ each + 1e-300) for each in products)

        codes = action_codes(data.action_count)
        surprise = codes[some.action] - weights.behaviour[units] @ codes
        followed = labelled & some.present[:, 1:]
        on_action = association(followed, known[:, 1:], surprise[:, 1:])
        on_staying, unsupported = 0.0, None
        if problem.spec.annotation.reward_in_state:
            unsupported = 0.0
            if on_action > BEYOND_CHANCE:
                with_gold = known[:, 1:].plus((Group.ANNOTATED, standardised(gold[..., None])))[followed]
                unsupported = _unsupported(problem, weights, units, followed, with_gold, label_weight[units, :-1])
        elif problem.leavers_lost:
            ends = some.before_leaving(known)[:, :-1]
            on_staying = association(labelled, ends, some.present[:, 1:, None].astype(float))
        return cls(int(followed.sum()), float(on_action), float(on_staying), unsupported)

    @property
    def status(self) -> Status:
        if self.unsupported is not None:
            return grade(self.unsupported > UNSUPPORTED_WARN, self.unsupported > UNSUPPORTED_FAIL)
        return grade(max(self.action, self.staying) > BEYOND_CHANCE)


def _unexplained(inputs: Inputs, target: Floats) -> Floats:
    none = np.zeros(len(target), np.int64)
    return target - fit_linear(inputs, none, 1, target).predict(inputs.values, none)


def _unsupported(
    problem: Problem, weights: Weights, units: Ints, followed: Mask, inputs: Inputs, label_weight: Floats
) -> float:
    """The rule for overlap, on the stages that follow a label and with that label among the inputs."""
    data, weight = problem.data, label_weight[followed]
    action = data.action[units, 1:][followed]
    rare = np.zeros((len(action), data.action_count), bool)
    for level in range(data.action_count):
        given = action == level
        order = np.argsort(given - _unexplained(inputs, given.astype(float)))
        rare[order[: barren_run(given[order], rare_below(data.action_count), weight[order])], level] = True
    shares = [0.0]
    for policy, arriving in zip(problem.policies, weights.arriving[1:], strict=True):
        if not isinstance(policy, Tilt):  # which never asks for what is never given
            asked = policy.mix(weights.behaviour, data.action)[units, 1:][followed]
            reaching = weight * arriving[units, 1:][followed]
            shares.append(float(reaching @ (asked * rare).sum(1) / max(reaching.sum(), 1e-300)))
    return max(shares)
