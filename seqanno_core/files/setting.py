"""Who served a unit, and when. Both often go with the action and the outcome, so they are allowed for like state."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from seqanno_core.files.cells.spelling import header_key
from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.method.trajectories import Floats, Sources
from seqanno_core.spec import Spec

CALENDAR_TIME = "calendar time"
_FEWEST_IN_A_CLUSTER = 5
"""Clusters with fewer units than this on average, such as households, show no habit of their own. A judgement."""
_LEAST_CHOICE_WITHIN = 0.1
"""If less than this share of the action's variance lies within clusters, it was given to whole clusters, and can only
be compared between them. A judgement, which allows for a few exceptions."""
_MOST_SEASONS = 24
"""Besides its trend, calendar time is cut into at most this many stretches, each with an effect of its own. That is
two years of months, and leaves a small study a dozen records in each."""


@dataclass(frozen=True)
class Setting:
    """One value a row of the panel, or None where it is not allowed for."""

    cluster: Floats | None = None
    cluster_name: str = ""
    calendar: Floats | None = None

    @classmethod
    def of(cls, panel: Panel, spec: Spec) -> Self:
        """Given propensities already allow for all that led to an action."""
        if spec.describes or spec.columns.propensity:
            return cls()
        rows, name, method = panel.rows, spec.columns.cluster_name or "", spec.method
        is_state = header_key(name) in map(header_key, spec.columns.state)
        cluster = _cluster(rows) if method.cluster_in_state and "cluster" in rows and not is_state else None
        return cls(cluster, name, _calendar(rows) if method.calendar_in_state and "calendar" in rows else None)

    @property
    def names(self) -> list[str]:
        return [self.cluster_name] * (self.cluster is not None) + [CALENDAR_TIME] * (self.calendar is not None)

    def added_to(
        self, features: list[np.ndarray], codes: list[np.ndarray], sources: Sources, column: int
    ) -> tuple[list[np.ndarray], list[np.ndarray], Sources]:
        """The state's features, codes and sources with these after them, numbered from `column` on."""
        if self.cluster is not None:
            codes, sources = [*codes, self.cluster], replace(sources, codes=(*sources.codes, column))
            column += 1
        if (time := self.calendar) is not None:
            seasons = np.minimum((time - time.min()) / np.ptp(time) * _MOST_SEASONS, _MOST_SEASONS - 1)
            features, codes = [*features, (time - time.mean()) / time.std()], [*codes, np.floor(seasons)]
            sources = replace(sources, state=(*sources.state, column), codes=(*sources.codes, column), calendar=column)
        return features, codes, sources


def _cluster(rows: pd.DataFrame) -> Floats | None:
    cluster, action, stage = pd.factorize(rows["cluster"])[0], rows["action_index"], rows["stage_index"]
    if rows["unit_index"].iloc[-1] + 1 < _FEWEST_IN_A_CLUSTER * (cluster.max() + 1):
        return None
    within, overall = (
        ((action - action.groupby(cells).transform("mean")) ** 2).sum() for cells in ([cluster, stage], stage)
    )
    return cluster.astype(float) if within > _LEAST_CHOICE_WITHIN * overall else None


def _calendar(rows: pd.DataFrame) -> Floats | None:
    """None if all start together, since the stage then says it all."""
    times = rows["calendar"].groupby(rows["stage_index"])
    return rows["calendar"].to_numpy(float) if (times.max() > times.min()).any() else None
