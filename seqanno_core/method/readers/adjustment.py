"""From the labels as they were given to those that an estimate rests on."""

from dataclasses import dataclass, replace

from seqanno_core.method.problem import Problem
from seqanno_core.method.readers.offsets import Offsets
from seqanno_core.method.readers.recheck import corrected
from seqanno_core.method.trajectories import Floats, Labels


@dataclass(frozen=True)
class Adjustment:
    """What was done to the labels on account of who read them."""

    given: Floats
    """The labels before it."""
    offsets: Offsets | None = None
    recheck_variance: Floats | None = None
    """Units × stages: what the chance of a recheck adds to each label's variance."""


def adjusted(problem: Problem, labels: Labels) -> tuple[Labels, Adjustment]:
    """The labels on the team's standard, and corrected by any recheck."""
    readings = labels.readings and labels.readings.among(labels.known & problem.data.open)
    if readings is None or not len(readings.unit):
        return labels, Adjustment(labels.gold)
    offsets = Offsets.of(problem, readings)
    gold, variance = corrected(labels.gold, readings)
    gold = offsets.taken_off(gold) if offsets else gold
    return replace(labels, gold=gold), Adjustment(labels.gold, offsets, variance)
