"""From per-unit scores to figures with intervals. Every answer, for any set of units, comes through here."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from seqanno_core.method.estimate.intervals import (
    critical_value,
    dof_among,
    empirical_variance,
    few_labels_dof,
    half_width,
    most_dof,
    sidak_level,
    third_moment,
)
from seqanno_core.method.models.features import take
from seqanno_core.method.models.score_split import centred, contrasts, rescaled_variances
from seqanno_core.method.problem import Problem
from seqanno_core.method.readers.offsets import Offsets
from seqanno_core.method.trajectories import Floats, Ints, Trajectories

FIGURES = ["estimate", "se", "low", "high"]
_TINY = 1e-300


_BY_RECORD = ("inclusion", "label_weight", "bought", "prediction", "reader", "recheck_variance")
_BY_FIGURE = ("scores", "reward_weight", "modelled", "corrections", "judged_scale")


@dataclass(frozen=True)
class UnitScores:
    """Units' scores for current practice and each policy, with what is known of the noise that sampling adds."""

    data: Trajectories
    scores: Floats
    """Policies × units."""
    weight: Floats
    """How much each unit counts."""
    reward_weight: Floats
    """Policies × units × stages: how much each reward counts in its unit's score."""
    modelled: Floats
    """Contrasts × units × stages: σ² of each open item."""
    inclusion: Floats
    label_weight: Floats
    bought: Floats
    """The labels that were drawn, as they were given; NaN elsewhere."""
    prediction: Floats
    bounds: tuple[float, float]
    """Of a value."""
    corrections: Floats | None = None
    """Contrasts × units × stages: what each label adds to its unit's score. Given only where the figures are about
    these very records, so that nothing but the draw is random."""
    offsets: Offsets | None = None
    reader: Ints | None = None
    """With those, whose offset was taken off each label."""
    recheck_variance: Floats | None = None
    is_change: bool = False
    """Whether the value is itself a comparison, of one period with another."""
    judged_scale: Floats | None = None
    """Policies × units: what each unit's difference from current practice was multiplied by; see `Problem`."""

    def among(self, units: Ints) -> Self:
        """The scores of these units alone. If all lie in one cluster, such as a site, they count as independent."""
        data = take(self.data, units)
        if data.cluster is not None and self.data.cluster is not None:
            cluster = np.unique(data.cluster, return_inverse=True)[1]
            # Clusters that drop out would have to count as zeros in their strata, so then no credit is taken for those.
            has_all = cluster.max() == self.data.cluster.max()
            data = replace(data, cluster=cluster if cluster.any() else None, stratum=data.stratum if has_all else None)
        parts = self._cut(("weight", *_BY_RECORD), units) | self._cut(_BY_FIGURE, (slice(None), units))
        return replace(self, data=data, **parts)._rescaled()

    def _rescaled(self) -> Self:
        """With the units that judge a policy standing for just these units. One that none judges has no difference."""
        if self.judged_scale is None:
            return self
        stood_for = self.judged_scale @ self.share
        factor = np.divide(1, stood_for, out=np.zeros(len(stood_for)), where=stood_for > 0)

        def scaled(values: Floats) -> Floats:
            return values[0] + np.einsum("p,p...->p...", factor, values - values[0])

        return replace(
            self,
            scores=scaled(self.scores),
            reward_weight=scaled(self.reward_weight),
            modelled=rescaled_variances(self.modelled, factor[1:, None, None]),
            corrections=None if self.corrections is None else contrasts(scaled(self.corrections[: len(factor)])),
            judged_scale=self.judged_scale * factor[:, None],
        )

    def _cut(self, names: tuple[str, ...], index: Any) -> dict[str, Any]:
        return {name: array[index] for name in names if (array := getattr(self, name)) is not None}

    def of_stages(
        self, stages: slice, reward_weight: Floats, residual: Floats, residual_variance: Floats, **others: Any
    ) -> Self:
        """For other `scores`, in which these stages' rewards have this weight. The residuals are of all stages."""
        data, parts = self.data.bare(stages), self._cut(_BY_RECORD, (slice(None), stages))
        weight = contrasts(reward_weight)
        modelled = weight**2 * (residual_variance[:, stages] * data.open)
        corrections = None if self.corrections is None else weight * (self.label_weight * residual)[:, stages]
        parts["judged_scale"] = None if self.judged_scale is None else self.judged_scale[: len(reward_weight)]
        cut = replace(self, data=data, reward_weight=reward_weight, modelled=modelled, corrections=corrections, **parts)
        return replace(cut, **others)

    @property
    def pull(self) -> Floats:
        """Contrasts × units × stages: how far each figure moves with each label that came back."""
        return contrasts(self.reward_weight) * (self.label_weight * self.share[:, None])

    @property
    def share(self) -> Floats:
        """Each unit's share of the mean."""
        return self.weight / self.weight.sum()

    @property
    def deviations(self) -> Floats:
        """Contrasts × units: how far each unit moves the weighted mean, times their number (its linearisation)."""
        return centred(self.scores, self.share, self.judged_scale) * self.share * len(self.weight)

    def table(self, problem: Problem, confidence: float, together: int = 1) -> pd.DataFrame:
        """The problem's figures with estimate, se, low and high; and a `spread` and `dof` for the test of groups.

        The interval holds `together` with so many others. See docs/analysts/method.md#intervals-and-projections.
        """
        data, deviations, labelled = self.data, self.deviations, ~np.isnan(self.bought)
        centre = contrasts(np.clip(self.scores @ self.share, *self.bounds))
        variance = empirical_variance(deviations, data.cluster, data.stratum)
        if self.corrections is not None:
            data = replace(data, cluster=None)
            deviations, variance = self._noise_of_the_draw(self.corrections)
        third = third_moment(deviations, data.cluster, variance, int(labelled.sum()) or len(self.weight))

        # A sample that missed the few heavily weighted records lacks their variance, which the design knows of.
        added = self.modelled * ((1 / self.inclusion - 1) * self.share[:, None] ** 2)
        unseen = np.maximum((added * (1 - self.label_weight)).sum((1, 2)), 0)
        of_readers, unmeasured = self._noise_of_the_readers()
        is_level = (problem.figures["target"] == "value").to_numpy() & (not self.is_change)
        variance = variance + of_readers - unmeasured * is_level

        dof = few_labels_dof(data, labelled, added, variance)
        if self.judged_scale is not None:  # a policy's figures rest on its share of the labels and of the clusters
            judging = self.judged_scale > 0
            share = _least_of_both_sides(problem, np.maximum(judging.mean(1), _TINY))
            own_dof = _least_of_both_sides(problem, np.array([dof_among(data, units) for units in judging]))
            dof = np.minimum(dof * share, own_dof)
            # The jackknife allowed for the number of all clusters, of which only some bear on the figure.
            variance = variance * (1 + 1 / own_dof) / (1 + 1 / most_dof(data))
        critical = critical_value(data, sidak_level(confidence, together), dof)
        miss_down, miss_up = self._possible_misses(problem)
        below = half_width(critical, variance + unseen, -third, miss_down)
        above = half_width(critical, variance + unseen, third, miss_up)
        spread = (below + above) / (2 * critical)
        low, high = (clip_to_range(problem, limit, self.bounds) for limit in (centre - below, centre + above))
        se = spread if self._all_labels_equal else np.sqrt(variance)
        table = problem.figures.assign(estimate=centre, se=se, low=low, high=high)
        if problem.spec.method.estimator != "drl" or len(self.weight) < 2:
            table[["se", "low", "high"]] = np.nan
        # The test of groups takes them as independent, but where one reader is above the team another is below it.
        between_groups = np.sqrt(spread**2 + unmeasured * is_level + of_readers)
        return table.assign(spread=between_groups, dof=np.minimum(dof, most_dof(data)))

    @property
    def _all_labels_equal(self) -> bool:
        labels = self.bought[~np.isnan(self.bought)]
        return len(labels) > 0 and not np.ptp(labels)

    def _possible_misses(self, problem: Problem) -> tuple[Floats | float, Floats | float]:
        """How far one label at the wrong end of the scale would typically move each figure down, and up.

        A sample may well have seen none of a judge's misses on a yes-or-no outcome, and has seen none if its labels
        are all equal. Records count by how far they could move the figure.
        """
        if problem.spec.reward.kind != "binary" and not self._all_labels_equal:
            return 0.0, 0.0
        size = max(1.0, float(np.abs(self.prediction).max()))  # stands in for an end that the scale does not have
        low, high = problem.spec.reward.bounds
        down = self.prediction - low if np.isfinite(low) else size
        up = high - self.prediction if np.isfinite(high) else size
        weight = contrasts(self.reward_weight) * (self.share[:, None] * self.data.open)
        stands_for = 1 / self.inclusion - (self.corrections is not None)

        def typical(with_it: Floats | float, against_it: Floats | float) -> Floats:
            room = np.abs(weight) * np.where(weight > 0, with_it, against_it)
            return (room * room * stands_for).sum((1, 2)) / np.maximum(room.sum((1, 2)), _TINY)

        return typical(down, up), typical(up, down)

    def _noise_of_the_readers(self) -> tuple[Floats | float, Floats | float]:
        """The variance that their offsets and a recheck add; and the part of it that nothing has measured.

        That part is left out of a level, which is then simply on the standard of those who read it.
        """
        of_offsets: Floats | float = 0.0
        unmeasured, of_recheck = of_offsets, of_offsets
        if self.offsets is not None and self.reader is not None:
            of_offsets, unmeasured = self.offsets.variances(self.reader, self.pull)
        if self.recheck_variance is not None and self.corrections is not None:  # else it is in the scores' spread
            of_recheck = (self.pull**2 * (self.recheck_variance * self.inclusion)).sum((1, 2))
        return of_offsets + of_recheck, unmeasured

    def _noise_of_the_draw(self, corrections: Floats) -> tuple[Floats, Floats]:
        """Each unit's deviation, and each figure's variance Σ (1 − Λ)·(correction · share)² over the labels.

        A design may draw a unit's records together or apart, so the variance is the larger of the two.
        """
        by_record = corrections * np.sqrt(1 - self.inclusion) * self.share[:, None]
        by_unit = by_record.sum(-1)
        return by_unit * len(self.weight), np.maximum((by_record**2).sum((1, 2)), (by_unit**2).sum(1))


def _least_of_both_sides(problem: Problem, by_policy: Floats) -> Floats:
    """For each figure, the lesser value of its two policies. Where it has one, the other is current practice."""
    named = dict(zip(problem.names, by_policy, strict=True)) | {"": by_policy[0]}
    return np.minimum(*(problem.figures[side].map(named).to_numpy() for side in ("policy", "versus")))


def rows_of(table: pd.DataFrame, target: str) -> pd.DataFrame:
    """One kind of figure: policy, for a contrast versus, then estimate, se, low and high."""
    names = ["policy", "versus"] if target == "contrast" else ["policy"]
    return table.loc[table["target"] == target, [*names, *FIGURES]].reset_index(drop=True)


def value_range(problem: Problem) -> tuple[float, float]:
    """The least and the most that one unit's discounted outcome can be."""
    data, spec = problem.data, problem.spec
    discounts = spec.discount ** np.arange(problem.span)
    multiples = discounts if spec.reward.terminal else discounts.cumsum()  # for a unit that ends at each stage
    if data.present.all() or problem.leavers_lost:
        multiples = multiples[-1:]
    low, high = spec.reward.bounds
    return float((low * multiples).min()), float((high * multiples).max())


def clip_to_range(problem: Problem, figures: Floats, bounds: tuple[float, float] | None = None) -> Floats:
    """Figures in the order of `contrasts`, each moved to the nearest that a value, or a difference, can be."""
    (low, high), values = bounds or value_range(problem), len(problem.names)
    return np.concatenate([np.clip(figures[:values], low, high), np.clip(figures[values:], low - high, high - low)])
