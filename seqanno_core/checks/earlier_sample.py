"""Whether labels that are said to be a random sample look like one.

With C for being labelled and p for its stated chance, (C − p)·f has mean 0 for any f that was known beforehand.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from seqanno_core.checks.check import Case, rule
from seqanno_core.messages import Message, Status, grade
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.models.features import action_codes
from seqanno_core.method.problem import Problem
from seqanno_core.method.screening import FALSE_ALARMS, z_beyond
from seqanno_core.method.trajectories import Floats
from seqanno_core.remembering import remembered

_BEYOND_DOUBT = 5.0
"""Fail at this z, which chance gives less than once in a million tests."""
_MOST_LEVELS = 50
"""Only so many of a column's largest groups are compared, which bounds the time."""


@dataclass(frozen=True)
class EarlierSample:
    labels: int
    expected: float
    count_z: float
    likeness_z: float
    """The largest z, over all that was known of them, of how the labelled records differ from the rest."""
    compared: int

    @classmethod
    def of(cls, problem: Problem) -> Self | None:
        data = problem.data
        if data.earlier is None or data.earlier_chance is None:
            return None
        chance = data.earlier_chance * data.open
        labelled = data.open & ~data.buyable
        if not chance.any():
            return None
        stage = np.broadcast_to(np.arange(data.shape[1], dtype=float), data.shape)
        features = [stage, *np.moveaxis(action_codes(data.action_count)[data.action], -1, 0)]
        features += [*np.moveaxis(data.silver, -1, 0), *np.moveaxis(data.state, -1, 0)]
        of_units = [] if data.survey_weight is None else [data.survey_weight]
        for grouping in problem.groupings:
            of_units += [grouping.of_unit == level for level in np.argsort(-grouping.sizes)[:_MOST_LEVELS]]
        features += [np.broadcast_to(each.astype(float)[:, None], data.shape) for each in of_units]
        likeness = [_z(labelled - chance, chance, _centred(feature, chance)) for feature in features]
        count_z = _z(labelled - chance, chance, np.ones(data.shape))
        return cls(int(labelled.sum()), float(chance.sum()), count_z, max(likeness), len(features))

    @property
    def miscounted(self) -> bool:
        return self.count_z > z_beyond(FALSE_ALARMS / 4)

    @property
    def unlike(self) -> bool:
        return self.likeness_z > z_beyond(FALSE_ALARMS / 4 / self.compared)

    @property
    def status(self) -> Status:
        return grade(self.miscounted or self.unlike, self.likeness_z > _BEYOND_DOUBT)


def _centred(feature: Floats, chance: Floats) -> Floats:
    known = ~np.isnan(feature) & (chance > 0)
    if not known.any():
        return np.zeros(feature.shape)
    return np.where(known, feature - np.average(feature[known], weights=chance[known]), 0)


def _z(surplus: Floats, chance: Floats, feature: Floats) -> float:
    """Whole units may have been picked, so the variance is that seen among units, if records alone would give less."""
    by_unit = (surplus * feature).sum(1)
    variance = max(by_unit @ by_unit, (chance * (1 - chance) * feature**2).sum())
    return float(abs(by_unit.sum()) / np.sqrt(variance)) if variance > 1e-18 else 0.0


@remembered
def _measure_sample(analysis: Analysis) -> EarlierSample | None:
    return EarlierSample.of(analysis.problem)


@rule("Earlier sample", "records")
def earlier_sample(case: Case) -> Message | None:
    found = _measure_sample(case.analysis)
    if found is None:
        return None
    if found.status == "pass":
        cause = f"Its {found.labels:,} labels look like a random sample at the stated chance."
        return Message.note("random sample", cause, labels=found.labels)
    problems = []
    if found.miscounted:
        problems.append(f"The stated chance would give about {found.expected:,.0f} labels, not {found.labels:,}.")
    if found.unlike:
        problems.append("The records that were labelled earlier differ from the rest by more than chance allows.")
    advice = (
        "Correct the chance. If the records were not picked at random, amend the study to give no chance: their "
        "labels still count, and a new draw covers the rest."
    )
    fields = {"miscounted": found.miscounted, "unlike": found.unlike}
    return Message("no random sample", " ".join(problems), status=found.status, advice=advice, fields=fields)
