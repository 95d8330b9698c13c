"""From per-unit scores to figures with intervals. Every answer, for any set of units, comes through here."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from seqanno_core.method.estimate.intervals import (
    critical_value,
    empirical_variance,
    few_labels_dof,
    half_widths,
    kurtosis_dof,
    sidak_level,
)
from seqanno_core.method.models.features import take
from seqanno_core.method.models.score_split import contrasts
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats, Ints, Trajectories

FIGURES = ["estimate", "se", "low", "high"]
_TINY = 1e-300


@dataclass(frozen=True)
class UnitScores:
    """Units' scores for current practice and each policy, with what is known of the noise that sampling adds."""

    data: Trajectories
    scores: Floats
    """Policies × units."""
    weight: Floats
    """How much each unit counts."""
    modelled: Floats
    """Contrasts × units × stages: σ² of each open item."""
    inclusion: Floats
    label_weight: Floats
    bought: Floats
    """The labels that were drawn; NaN elsewhere."""
    bounds: tuple[float, float]
    """Of a value."""
    corrections: Floats | None = None
    """Contrasts × units × stages: what each label adds to its unit's score. Given only where the figures are about
    these very records, so that nothing but the draw is random."""
    surprises: Floats | None = None
    """With those, for a yes-or-no outcome, units × stages: each record's expected squared error, where a miss is 1."""

    def among(self, units: Ints) -> Self:
        """The scores of these units alone. If all lie in one cluster, such as a site, they count as independent."""
        data = take(self.data, units)
        if data.cluster is not None:
            cluster = np.unique(data.cluster, return_inverse=True)[1]
            data = replace(data, cluster=cluster if cluster.any() else None)
        by_unit = {name: getattr(self, name)[units] for name in ("weight", "inclusion", "label_weight", "bought")}
        by_unit |= {} if self.surprises is None else {"surprises": self.surprises[units]}
        by_contrast = {name: getattr(self, name) for name in ("scores", "modelled", "corrections")}
        parts = {name: array[:, units] for name, array in by_contrast.items() if array is not None}
        return replace(self, data=data, **by_unit, **parts)

    @property
    def share(self) -> Floats:
        """Each unit's share of the mean."""
        return self.weight / self.weight.sum()

    @property
    def deviations(self) -> Floats:
        """Contrasts × units: how far each unit moves the weighted mean, times their number (its linearisation)."""
        scores = contrasts(self.scores)
        return (scores - (scores @ self.share)[:, None]) * self.share * len(self.weight)

    def table(self, problem: Problem, confidence: float, together: int = 1) -> pd.DataFrame:
        """The problem's figures with estimate, se, low and high; and the `spread` and `dof` behind the interval.

        An interval that must hold `together` with others is stretched as Student's would be. Hall's, taken at that
        higher level, would become huge at a far milder skew.
        """
        data, deviations, squared_share = self.data, self.deviations, self.share[:, None] ** 2
        centre = contrasts(np.clip(self.scores @ self.share, *self.bounds))
        variance, labelled, unseen = empirical_variance(deviations, data.cluster), ~np.isnan(self.bought), np.ones(1)
        if self.corrections is not None:
            data, unseen = replace(data, cluster=None), 1 - self.inclusion
            deviations, variance = self._noise_of_the_draw(self.corrections)
        if labelled.any() and not np.ptp(self.bought[labelled]):  # all labels are equal: use the rule of three
            expected = self.modelled * self.label_weight**2 * unseen
            variance = np.maximum(variance, (expected * squared_share).sum((1, 2)))
        added = self.modelled * (1 / self.inclusion - 1) * squared_share
        dof = few_labels_dof(data, labelled, added, variance)
        # A sample that missed the few heavily weighted records understates the variance, so the design's is a floor.
        at_least = np.maximum(variance, added.sum((1, 2)) * self._share_borne_out(variance))
        below, above = half_widths(data, deviations, at_least, confidence, dof)
        stretch = critical_value(data, sidak_level(confidence, together), dof) / critical_value(data, confidence, dof)
        below, above = stretch * below, stretch * above
        low, high = (clip_to_range(problem, limit, self.bounds) for limit in (centre - below, centre + above))
        table = problem.figures.assign(estimate=centre, se=np.sqrt(variance), low=low, high=high)
        if problem.spec.method.estimator != "drl" or len(self.weight) < 2:
            table[["se", "low", "high"]] = np.nan
        return table.assign(spread=np.sqrt(at_least), dof=np.minimum(dof, kurtosis_dof(data, deviations)))

    def _share_borne_out(self, variance: Floats) -> Floats | float:
        """How much of the modelled variance the labels bear out, allowing for one more miss than they show.

        The model of a yes-or-no outcome's errors takes no record as certain, which suits a design but overrates the
        variance. That matters where the draw is all the variance there is.
        """
        if self.surprises is None:
            return 1.0
        on_labels = self.modelled * (self.label_weight * self.share[:, None]) ** 2 * (1 - self.inclusion)
        expected_misses = self.surprises[~np.isnan(self.bought)].sum()
        return np.minimum(variance / np.maximum(on_labels.sum((1, 2)), _TINY) + 1 / max(expected_misses, 1), 1)

    def _noise_of_the_draw(self, corrections: Floats) -> tuple[Floats, Floats]:
        """Each unit's deviation, and each figure's variance Σ (1 − Λ)·(correction · share)² over the labels.

        A design may draw a unit's records together or apart, so the variance is the larger of the two.
        """
        by_record = corrections * np.sqrt(1 - self.inclusion) * self.share[:, None]
        by_unit = by_record.sum(-1)
        return by_unit * len(self.weight), np.maximum((by_record**2).sum((1, 2)), (by_unit**2).sum(1))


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
