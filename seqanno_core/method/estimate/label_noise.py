"""How much of an estimate's variance comes from labelling only some records."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seqanno_core.method.trajectories import Floats, Trajectories


@dataclass(frozen=True)
class LabelNoise:
    """What each item adds to each estimate's variance, times the squared number of units (contrasts × items)."""

    realised: Floats
    """By the labels that came back."""
    expected: Floats
    """What the signal expected of those labels."""
    modelled: Floats
    """σ²: what it would expect with every label."""
    inclusion: Floats

    @classmethod
    def of(
        cls, data: Trajectories, increments: Floats, variance: Floats, label_weight: Floats, inclusion: Floats
    ) -> Self:
        modelled = variance * data.open
        realised = (label_weight * increments) ** 2 * data.open
        return cls(realised, label_weight**2 * modelled, modelled, np.where(data.open, inclusion, 1))

    @property
    def expected_variance(self) -> Floats:
        return self._total(self.expected)

    @property
    def added_by_sampling(self) -> Floats:
        """What the design was expected to add, whichever items were drawn."""
        return self.modelled * (1 / self.inclusion - 1) / len(self.inclusion) ** 2

    @property
    def anticipated(self) -> Floats:
        """Its total, the anticipated variance of survey sampling; 0 with every label."""
        return self.added_by_sampling.sum((1, 2))

    @property
    def reducible(self) -> Floats:
        """The variance that labelling everything would remove."""
        return self._total(self.realised * (1 - self.inclusion))

    def _total(self, part: Floats) -> Floats:
        return part.sum((1, 2)) / len(self.inclusion) ** 2
