"""Standard errors and intervals from per-unit scores."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import stdtrit

from seqanno_core.method.trajectories import Floats, Ints, Mask, Trajectories

_HANDFUL = 15


def empirical_variance(scores: Floats, cluster: Ints | None) -> Floats:
    """The variance of each row's mean, from the totals of independent units or clusters."""
    centred = scores - scores.mean(-1, keepdims=True)
    totals = centred if cluster is None else np.stack([np.bincount(cluster, row) for row in centred])
    groups = totals.shape[-1]
    return (totals**2).sum(-1) * groups / max(groups - 1, 1) / scores.shape[-1] ** 2


@dataclass(frozen=True)
class LabelNoise:
    """What each item adds to each estimate's variance, times the squared number of units (contrasts × items)."""

    realised: Floats
    """By the labels that came back."""
    expected: Floats
    """What the signal expected of those labels."""
    planned: Floats
    """What it expected of the design, whichever items were drawn."""
    modelled: Floats
    """σ²: what it would expect with every label."""
    inclusion: Floats

    @classmethod
    def of(
        cls, data: Trajectories, increments: Floats, variance: Floats, label_weight: Floats, inclusion: Floats
    ) -> Self:
        modelled = variance * data.open
        realised = (label_weight * increments) ** 2 * data.open
        return cls(
            realised, label_weight**2 * modelled, modelled / np.where(data.open, inclusion, 1), modelled, inclusion
        )

    def guard(self, empirical: Floats) -> Floats:
        """The empirical variance, guarded against the two ways in which heavy weights make it run short.

        The heavy labels may have landed near their predictions; or few of them were drawn, which leaves more of the
        models' error uncorrected. Adding back all of either shortfall would cover far too often.
        """
        realised, expected, planned = map(self._total, (self.realised, self.expected, self.planned))
        return empirical + np.maximum(expected - realised, 0) / 2 + np.maximum(planned - expected, 0) / 8

    @property
    def added_by_sampling(self) -> Floats:
        return (self.planned - self.modelled) / len(self.inclusion) ** 2

    @property
    def reducible(self) -> Floats:
        """The variance that labelling everything would remove."""
        seen, foreseen = (self._total(part * (1 - self.inclusion)) for part in (self.realised, self.expected))
        return np.maximum(seen, (seen + foreseen) / 2)

    def _total(self, part: Floats) -> Floats:
        return part.sum((1, 2)) / len(self.inclusion) ** 2


def quantile(data: Trajectories, confidence: float, freedom: Floats | float = np.inf) -> Floats:
    """How many standard errors an interval reaches either side: Student's t, at most for the independent groups."""
    groups = data.shape[0] if data.cluster is None else data.cluster.max() + 1
    return stdtrit(np.clip(freedom, 1, max(groups - 1, 1)), (1 + confidence) / 2)


def thin_label_freedom(data: Trajectories, labelled: Mask, added: Floats, total: Floats) -> Floats:
    """Satterthwaite's degrees of freedom, where an estimate leans on actions that have only a handful of labels.

    `added` is the variance that sampling each item is expected to add to each estimate's `total`. A design for one
    policy leaves the other actions at the floor, and so few labels say little about how noisy those are.
    """
    labels = np.bincount(data.action[labelled & data.open], minlength=data.action_count)
    by_action = np.stack([np.bincount(data.action.ravel(), row.ravel(), data.action_count) for row in added])
    share = by_action / np.maximum(np.maximum(by_action.sum(1), total), 1e-300)[:, None]
    return 1 / np.maximum((share**2 / np.maximum(labels - 1, 1) * (labels < _HANDFUL)).sum(1), 1e-300)
