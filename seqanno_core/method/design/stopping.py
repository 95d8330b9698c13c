"""Whether the labels so far give the precision that was asked for. Only the interval's width is looked at."""

from dataclasses import dataclass, replace

import numpy as np

from seqanno_core.errors import SeqannoError
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.design.planner import Planner
from seqanno_core.method.design.registry import Design
from seqanno_core.method.estimate.intervals import quantile
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.method.sampling.waves import FEWEST_TO_STOP, Waves
from seqanno_core.method.trajectories import Labels


@dataclass(frozen=True)
class Reached:
    half_width: float
    """The widest among the figures that the design aims at."""


def way_on(
    analysis: Analysis, planner: Planner, sample: Sample, labels: Labels, design: Design, waves: Waves
) -> Waves | Reached:
    """The waves, with what they are still expected to need; or the precision, once it is there.

    Both the interval and the projection must be narrow enough, so that a sample which is calm by chance goes on.
    """
    problem = analysis.problem
    if waves.stop_at is None:
        return waves
    if problem.spec.method.estimator != "drl":
        raise SeqannoError("The plug-in estimator has no interval to stop on. Drop the margin, or the estimator.")
    if not _can_stop(analysis, sample, labels):
        return waves
    aimed = analysis.estimate(sample, labels).figures.iloc[problem.targets]
    achieved = float((aimed["high"] - aimed["low"]).max() / 2)
    se_now = float(planner.frontier(sample.spent / planner.full_cost, design=design))
    widest = np.fmax(achieved, float(quantile(problem.data, problem.spec.confidence)) * se_now)
    if widest <= waves.stop_at:
        return Reached(achieved)
    return replace(waves, needed=planner.budget_for(se_now * waves.stop_at / widest, design=design) or np.inf)


def _can_stop(analysis: Analysis, sample: Sample, labels: Labels) -> bool:
    items = sample.data.open
    settled = sample.next_stage is None and not (sample.drawn & ~labels.returned).any()
    least_chance = sample.inclusion[items].min(initial=1)
    enough = (labels.known & items).sum() >= FEWEST_TO_STOP
    return bool(settled and enough and least_chance > 0 and least_chance >= analysis.problem.spec.method.floor)
