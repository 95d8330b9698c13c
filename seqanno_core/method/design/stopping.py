"""Whether the labels so far give the precision that was asked for. Only the interval's width is looked at."""

from dataclasses import dataclass, replace

import numpy as np

from seqanno_core.errors import SeqannoError
from seqanno_core.messages import Message
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.design.planner import Planner
from seqanno_core.method.design.registry import Design
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.estimate.intervals import critical_value
from seqanno_core.method.problem import Problem
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.method.sampling.order import FEWEST_TO_STOP, Waves
from seqanno_core.method.trajectories import Labels

_ASSUMED_SPREAD = 0.75
"""Work stops only if it could with labels that vary by this share of the spread in the spec. A judgement: a higher one
guards better against a sample that missed the extreme labels, but buys needless ones if the spread was overstated."""


@dataclass(frozen=True)
class PrecisionReached:
    """The precision that was asked for is there."""

    half_width: float
    """The widest among the figures that the design aims at."""


def decide_whether_to_stop(
    analysis: Analysis, planner: Planner, sample: Sample, labels: Labels, design: Design, waves: Waves
) -> Waves | PrecisionReached:
    """Decide whether to stop: `PrecisionReached` if so, else the waves with the budget that they are expected to need.

    A sample whose labels vary little by chance would stop soonest, with too narrow an interval. So the projected
    interval must be narrow enough too, with an allowance for labels of a kind that has not been seen.
    """
    problem = analysis.problem
    if waves.stop_at is None:
        return waves
    if problem.spec.method.estimator != "drl":
        raise SeqannoError("The plug-in estimator has no interval to stop on. Drop the margin, or the estimator.")
    if problem.spec.reward.spread is None and not np.isfinite(problem.spec.reward.bounds).all():
        raise SeqannoError(
            Message.refusal(
                "spread unknown",
                "Stopping early needs to know how far labels can range, or a few calm ones would end the work "
                "too soon.",
                "Give the outcome's usual spread, or no margin to stop at.",
            )
        )
    if not _can_stop(analysis, sample, labels):
        return waves
    achieved = widest_margin(problem, analysis.estimate(sample, labels))
    se_now = float(planner.frontier(sample.spent / planner.full_cost, design=design))
    cautious_se = np.sqrt(se_now**2 + _unseen_variance(problem, planner, sample, labels))
    widest = np.fmax(achieved, float(critical_value(problem.data, problem.spec.confidence)) * cautious_se)
    if widest <= waves.stop_at:
        return PrecisionReached(achieved)
    return replace(waves, needed=planner.budget_for(se_now * waves.stop_at / widest, design=design) or np.inf)


def widest_margin(problem: Problem, estimation: Estimation) -> float:
    """The largest half-width among the figures that the design aims at."""
    aimed = estimation.figures.iloc[problem.targets]
    return float((aimed["high"] - aimed["low"]).max() / 2)


def _unseen_variance(problem: Problem, planner: Planner, sample: Sample, labels: Labels) -> float:
    """What the estimate's variance would gain if the unlabelled records varied as the labels so far do not show.

    They would have most of the spread that the spec gives; or else one in as many as are labelled would lie at the far
    end of the scale.
    """
    reward, signal, items = problem.spec.reward, planner.signal, problem.data.open
    gold = labels.gold[labels.known & items]
    if reward.spread is not None:
        of_a_label = max((_ASSUMED_SPREAD * reward.spread) ** 2 - gold.var(), 0.0)
    else:
        of_a_label = np.abs(np.array(reward.bounds) - gold.mean()).max() ** 2 / len(gold)
    squared_weight = signal.variance[items] / np.maximum(signal.residual_variance[items], 1e-300)
    return float(of_a_label * (squared_weight @ (1 / sample.inclusion[items] - 1)) / problem.data.shape[0] ** 2)


def _can_stop(analysis: Analysis, sample: Sample, labels: Labels) -> bool:
    items = sample.data.open
    settled = sample.next_stage is None and not (sample.drawn & ~labels.returned).any()
    least_chance = sample.inclusion[items].min(initial=1)
    enough = (labels.known & items).sum() >= FEWEST_TO_STOP
    return bool(settled and enough and least_chance > 0 and least_chance >= analysis.problem.spec.method.floor)
