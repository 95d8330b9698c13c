"""What a pilot is expected to teach, before it is drawn."""

import numpy as np

from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats

PILOT_STEPS = np.array([0, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5])
"""The pilots that are compared, as shares of the budget."""

PAPER_PILOT = 0.3

_HALF_LEARNED = 40
_NOISE = 0.04


def learning_gain(problem: Problem, labels: Floats) -> Floats:
    """The share of the annotation variance that a signal learned from so many labels is assumed to remove.

    A perfect signal gains more where variance must differ between records (a bounded reward, above all a binary
    one) and where labels reveal the state. Half of that is reached with 40 labels. Learning adds some noise, and
    a round trip to the annotators.
    """
    spec = problem.spec
    attainable = 0.2 if np.isfinite(spec.reward.bounds).any() and spec.columns.silver else 0.12
    if spec.annotation.joint or (spec.reward.kind == "binary" and spec.columns.silver):
        attainable = 0.4
    if spec.method.signal == "flat":
        attainable = 0
    return (attainable * labels / (labels + _HALF_LEARNED) - _NOISE) * (labels > 0)
