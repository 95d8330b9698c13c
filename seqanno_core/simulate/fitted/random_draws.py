"""A simulation's random numbers, of which a unit's stages and a cluster's units share a part."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr

from seqanno_core.method.trajectories import Floats, Ints


@dataclass(frozen=True)
class Sharing:
    """Shares of the variance of the normal noise behind a draw. Actions and outcomes never share any."""

    unit: float = 0.0
    """Of gold, among a unit's stages."""
    cluster: float = 0.0
    """Of gold, among a cluster's records."""
    cluster_action: float = 0.0
    """Of gold, among those of them with the same action: the action works better in some clusters."""
    practice: float = 0.0
    """Of the action, among a cluster's units at one stage."""


@dataclass(frozen=True)
class RandomDraws:
    """The random numbers of one play. Each array is units × stages, and uniform unless it says otherwise."""

    action: Floats
    gold_noise: Floats
    """Normal."""
    noise_by_action: Floats
    """Units × actions, normal."""
    donor: Floats
    empty: Floats
    staying: Floats

    @classmethod
    def draw(cls, sharing: Sharing, cluster: Ints, stages: int, action_count: int, rng: np.random.Generator) -> Self:
        """Fresh numbers for units in these clusters."""
        units, clusters = len(cluster), cluster.max() + 1

        def normal(share: float, *shape: int) -> Floats:
            return np.sqrt(share) * rng.normal(size=shape)

        action = normal(sharing.practice, clusters, stages)[cluster] + normal(1 - sharing.practice, units, stages)
        shared = normal(sharing.unit, units, 1) + normal(sharing.cluster, clusters, 1)[cluster]
        own = normal(1 - sharing.unit - sharing.cluster - sharing.cluster_action, units, stages)
        by_action = normal(sharing.cluster_action, clusters, action_count)[cluster]
        return cls(ndtr(action), shared + own, by_action, *rng.random((3, units, stages)))

    def gold(self, stage: int, action: Ints) -> Floats:
        """The quantile of each unit's gold at this stage, under the action that it took."""
        return ndtr(self.gold_noise[:, stage] + self.noise_by_action[np.arange(len(action)), action])
