"""From evidence to √Z for each design."""

import numpy as np

from seqanno_core.method.design.design_evidence import Evidence, Outlook
from seqanno_core.method.design.priorities import fixed_point
from seqanno_core.method.design.registry import Design, rules_under
from seqanno_core.method.problem import FEWEST_IN_A_GROUP, Problem
from seqanno_core.method.random_stream import RandomStream
from seqanno_core.method.trajectories import Floats

RELATIVE_FLOOR = {"difference": 0.1, "contrast": 0.1, "value": 0.05}
"""No item's √Z is below this share of the mean, so none has less than about this share of the budget as its Λ.

What the floor buys serves the rows of the results that the design does not aim at. Those matter less to someone who
asks for a policy's value alone.
"""


def design_root(
    design: Design, problem: Problem, evidence: Evidence, stage: int | None = 0, high: bool | None = None
) -> Floats:
    """√Z, floored. In joint annotation it is exact for `stage`, and supposes one course of the later stages.

    That course has every previous reward `high`, or low, or (None) as chance would have it. Without a stage, all
    are drawn at once, and so by what they are expected to be worth.
    """
    data, outlook, rules = problem.data, evidence.outlook, rules_under(design, problem.spec)
    signal = evidence.steering.under(rules)
    if outlook is None:
        z = rules.priority(signal, data.price)
    elif rules.by_stage and stage is not None:
        z = _staged_priority(outlook, signal, data.price, stage, high)
    else:
        z = rules.priority((outlook.chance * outlook.signal).sum(0), data.price)
    if rules.uses_signal and problem.spec.aim == "groups":
        z = z * group_emphasis(problem)[:, None]
    root = np.sqrt(np.maximum(z, 0))
    mean = (root * data.price).sum() / (data.price.sum() or 1)
    return np.maximum(root, RELATIVE_FLOOR[problem.spec.aimed_at] * mean or 1) * data.open


def group_emphasis(problem: Problem) -> Floats:
    """Each unit's factor on σ² if the design minimises the sum of all groups' variances: 1 over its groups' shares²."""
    emphasis = np.zeros(problem.data.shape[0])
    for grouping in problem.groupings:
        size = np.maximum(grouping.total(problem.unit_weight), FEWEST_IN_A_GROUP)
        emphasis += (len(emphasis) / size[grouping.of_unit]) ** 2
    return emphasis


def _staged_priority(outlook: Outlook, signal: Floats, cost: Floats, stage: int, high: bool | None) -> Floats:
    supposed = RandomStream(0).random(signal.shape) < outlook.chance[1] if high is None else high
    course = np.where(supposed, outlook.signal[1], outlook.signal[0])
    course[:, stage] = signal[:, stage]
    z, ceiling = np.zeros(signal.shape), np.full(len(signal), np.inf)
    for t in range(signal.shape[1]):
        own = fixed_point(course[:, t], outlook.signal[..., t + 1 :], outlook.chance[..., t + 1 :], cost[:, t:])
        ceiling = np.where((cost[:, t] > 0) & (t >= stage), np.minimum(ceiling, own), ceiling)
        z[:, t] = np.minimum(ceiling, own)
    return z
