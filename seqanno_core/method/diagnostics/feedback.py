"""Whether staff act on the true last outcome, which the models see only through silver."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seqanno_core.method.diagnostics.grades import Status, grade
from seqanno_core.method.models.density_ratios import Weights
from seqanno_core.method.models.features import Covariates, Group, Inputs, action_codes, take
from seqanno_core.method.models.linear import fit_linear
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats, Labels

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

    @classmethod
    def of(cls, problem: Problem, covariates: Covariates, weights: Weights, labels: Labels) -> Self | None:
        data, markov = problem.data, problem.spec.method.markov
        labelled = (labels.known & data.open)[:, :-1]
        if problem.spec.annotation.reward_in_state or (labelled & data.present[:, 1:]).sum() < FEWEST:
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
        on_staying = 0.0
        if problem.leavers_lost:
            ends = some.before_leaving(known)[:, :-1]
            on_staying = association(labelled, ends, some.present[:, 1:, None].astype(float))
        return cls(int(followed.sum()), float(on_action), float(on_staying))

    @property
    def status(self) -> Status:
        return grade(max(self.action, self.staying) > BEYOND_CHANCE)


def _unexplained(inputs: Inputs, target: Floats) -> Floats:
    none = np.zeros(len(target), np.int64)
    return target - fit_linear(inputs, none, 1, target).predict(inputs.values, none)
