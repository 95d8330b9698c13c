"""Planning one calendar period: its own budget and records, with what the other periods' labels have taught."""

from dataclasses import dataclass, replace

import numpy as np

from seqanno_core.method.design.evidence import Evidence, Variances
from seqanno_core.method.estimate.intervals import empirical_variance
from seqanno_core.method.problem import Problem
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.method.trajectories import Floats, Mask


@dataclass(frozen=True)
class PeriodAim:
    """The period that a plan is for. A description projects its figure, and a study of policies their finding."""

    period: int
    change: bool = False
    """Whether a description projects the change from the period before instead."""

    def problem(self, whole: Problem, sample: Sample) -> Problem:
        """The problem in which only `records` can be bought. Every unit counts as it does in the whole."""
        return whole.with_outcomes_at(self.records(sample))

    def records(self, whole: Sample) -> Mask:
        """The period's own, and those that came late to a period that was drawn already, such as corrected notes."""
        return (np.arange(whole.data.shape[1]) == self.period) | (whole.without_a_chance & whole.sampled_stages)

    def sample(self, whole: Sample, problem: Problem) -> Sample:
        """The sample as this period's budget sees it. Its next batch is drawn just as `whole` would replay it."""
        name = problem.stage_names[self.period]
        own = tuple(replace(batch, period=None) for batch in whole.batches if batch.period == name)
        return replace(whole, data=problem.data, batches=own, nested=False, others=len(whole.batches) - len(own))

    def evidence(self, evidence: Evidence, whole: Problem, sample: Sample) -> Evidence:
        """The same variances, split into this period's and those that the other periods' draws have settled."""
        own = np.arange(whole.data.shape[1]) == self.period
        judging, levels = evidence.judging.own, evidence.levels
        if not whole.policies:
            weight = self._weights(whole)
            judging, of_guesses = weight**2 * evidence.signal.residual_variance, _variance_of(weight, evidence, whole)

            def levels(agreement: float) -> tuple[float, float]:
                known = agreement**2 if evidence.signal.provisional else 1.0
                return known * of_guesses, evidence.levels(agreement)[1]

        settled = judging * whole.data.open * ~own
        chance = np.where(sample.inclusion > 0, sample.inclusion, 1)  # a period still to be drawn adds the least it can
        return replace(
            evidence,
            steering=Variances(evidence.steering.own * self.records(sample), 0),
            judging=Variances(judging * own, 0),
            levels=levels,
            settled_total=float(settled.sum()),
            settled_added=float((settled * (1 / chance - 1)).sum()),
        )

    def _weights(self, whole: Problem) -> Floats:
        """Each record's weight in its unit's score, where the plain mean of the scores is the figure or the change."""
        sign = np.zeros(whole.data.shape[1])
        sign[self.period] = 1
        if self.change:
            sign[self.period - 1] = -1
        return sign * whole.shares_within(whole.data.present) * whole.data.shape[0]


def _variance_of(weight: Floats, evidence: Evidence, whole: Problem) -> float:
    """The variance that the figure would have if every label equalled its guess."""
    guesses = evidence.guesses()
    means = (whole.shares_within(whole.data.present) * guesses).sum(0)
    deviations = (weight * (guesses - means)).sum(1)
    return float(empirical_variance(deviations[None], whole.data.cluster)[0])
