"""What a unit's earlier actions and silver labels pass on to its next stage."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seqanno_core.method.models.features import action_codes, mean_of_known
from seqanno_core.method.trajectories import Floats, Ints, Mask, Trajectories


@dataclass(frozen=True)
class Past:
    """A stage is summed up by its action's codes and one figure for its silver."""

    action_count: int
    last: Floats
    earlier_total: Floats
    stages: int = 0

    @classmethod
    def none(cls, units: int, action_count: int) -> Self:
        nothing = np.zeros((units, action_codes(action_count).shape[1] + 1))
        return cls(action_count, nothing, nothing)

    def after(self, action: Ints, silver: Floats) -> Self:
        last = np.column_stack([action_codes(self.action_count)[action], silver])
        return type(self)(self.action_count, last, self.earlier_total + self.last, self.stages + 1)

    @property
    def columns(self) -> Floats:
        """The last stage, then the mean of those before it."""
        return np.hstack([self.last, self.earlier_total / max(self.stages - 1, 1)])


@dataclass(frozen=True)
class SilverSummary:
    """The mean of the standardised silver columns that the history may hold; 0 where there is none."""

    kept: Ints
    centre: Floats
    spread: Floats

    @classmethod
    def of(cls, data: Trajectories) -> Self:
        usable = np.count_nonzero(~np.isnan(data.silver), axis=(0, 1)) > 0
        usable[list(data.silver_left_out)] = False
        columns = data.silver[data.present][:, usable]
        spread = np.nanstd(columns, axis=0)
        return cls(np.flatnonzero(usable), np.nanmean(columns, axis=0), np.where(spread > 0, spread, 1))

    def __call__(self, silver: Floats) -> Floats:
        return np.nan_to_num(mean_of_known((silver[..., self.kept] - self.centre) / self.spread))


@dataclass(frozen=True)
class RealPast:
    """`Past.columns` for every real record, and what each column is about."""

    columns: Floats
    of_last_stage: Mask
    of_actions: Mask

    @classmethod
    def of(cls, data: Trajectories, summary: SilverSummary) -> Self:
        past, columns = Past.none(data.shape[0], data.action_count), []
        for stage in range(data.shape[1]):
            columns.append(past.columns)
            past = past.after(data.action[:, stage], summary(data.silver[:, stage]))
        width = past.last.shape[1]
        place = np.arange(2 * width)
        return cls(np.stack(columns, axis=1), place < width, place % width < width - 1)
