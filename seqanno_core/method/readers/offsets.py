"""How far each annotator rates above the team, and the labels with that taken out.

A label is its record's level, plus its reader's offset, plus noise. Two things measure the offsets: the gap between two
readings of one record, and the gap between readers who shared one batch at random. What neither measures, as after a
handover, keeps its prior doubt, and that goes into every comparison which it could distort.
"""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np
import pandas as pd

from seqanno_core.method.models.features import mean_of_known
from seqanno_core.method.policy_arrays import one_hot
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import UNNAMED, Floats, Ints, Readings

_PRIOR_SPREAD = 0.5
"""Before any evidence, offsets have this share of the labels' standard deviation. A cautious judgement: among the three
experts of SummEval's coherence ratings it is about 0.3."""
_MOST_READERS = 50
"""Only so many get an offset, those with the most labels. It bounds the time; the rest count as the team does."""
_ROUNDS = 10
"""Of taking out each factor's means in turn. Factors that cross converge within a few, and nested ones at once."""


@dataclass(frozen=True)
class Offsets:
    """One entry for each annotator, with the team's weighted mean at 0."""

    names: tuple[str, ...]
    labels: Ints
    """How many of the labels that count each one gave."""
    team: Floats
    """Each one's share in the team's standard."""
    estimate: Floats
    covariance: Floats
    unmeasured: Floats
    """The part of the covariance that is prior doubt, and not noise in what was measured."""
    reader: Ints
    """Units × stages: whose offset is taken off the label; `UNNAMED` for nobody's."""

    @classmethod
    def of(cls, problem: Problem, readings: Readings) -> Self | None:
        """None unless two named annotators gave labels."""
        given = np.bincount(readings.reader[readings.reader != UNNAMED], minlength=len(readings.names))
        seconds = readings.second_reader[readings.paired & (readings.second_reader != UNNAMED)]
        work = given + np.bincount(seconds, minlength=len(given))
        kept = np.sort(np.argsort(-work, kind="stable")[: min(np.count_nonzero(work), _MOST_READERS)])
        if len(kept) < 2 or not given.any():
            return None
        number = np.full(len(given) + 1, UNNAMED)
        number[kept] = np.arange(len(kept))
        first, second = number[readings.reader], number[readings.second_reader]

        spread = float(readings.first[:, 0].std())
        evidence = _from_pairs(readings, first, second, len(kept)), _from_sharing(problem, readings, first, len(kept))
        estimate, covariance, unmeasured = _posterior(evidence, spread, len(kept))

        counted = np.bincount(first[readings.in_team & (first != UNNAMED)], minlength=len(kept))
        team = counted / counted.sum() if counted.any() else given[kept] / max(given[kept].sum(), 1)
        centring = np.eye(len(kept)) - team
        reader = np.full(problem.data.shape, UNNAMED)
        reader[readings.unit, readings.stage] = np.where(readings.rechecked, UNNAMED, number[readings.counted_reader])
        covariance, unmeasured = (centring @ each @ centring.T for each in (covariance, unmeasured))
        names = tuple(readings.names[each] for each in kept)
        return cls(names, given[kept], team, centring @ estimate, covariance, unmeasured, reader)

    def taken_off(self, gold: Floats) -> Floats:
        return gold - np.append(self.estimate, 0.0)[self.reader]

    def variances(self, reader: Ints, pull: Floats) -> tuple[Floats, Floats]:
        """What the offsets add to each figure's variance, in all and unmeasured.

        `pull` is figures × units × stages: how far a figure moves with each record's label, which `reader` gave.
        """
        named = reader != UNNAMED
        totals = np.stack([np.bincount(reader[named], row[named], len(self.names)) for row in pull])
        whole, unmeasured = (((totals @ each) * totals).sum(1) for each in (self.covariance, self.unmeasured))
        return np.maximum(whole, 0), np.clip(unmeasured, 0, np.maximum(whole, 0))


def offset_table(offsets: Offsets | None, confidence: float) -> pd.DataFrame:
    """annotator, labels, estimate, se, low, high."""
    if offsets is None:
        return pd.DataFrame(columns=["annotator", "labels", "estimate", "se", "low", "high"])
    estimate, se = offsets.estimate, np.sqrt(np.maximum(offsets.covariance.diagonal(), 0))
    margin = NormalDist().inv_cdf((1 + confidence) / 2) * se
    table = pd.DataFrame({"annotator": offsets.names, "labels": offsets.labels})
    return table.assign(estimate=estimate, se=se, low=estimate - margin, high=estimate + margin)


@dataclass(frozen=True)
class _Equations:
    """Rows of `outcome` ≈ `design` · offsets, scaled to one noise."""

    design: Floats
    outcome: Floats
    dof: int

    def noise(self, spread: float) -> float:
        """The variance about least squares, with one imagined row that is as far out as labels vary."""
        fitted, _, rank, _ = np.linalg.lstsq(self.design, self.outcome, rcond=1e-8)
        return float(
            (((self.outcome - self.design @ fitted) ** 2).sum() + spread**2) / (max(self.dof - int(rank), 0) + 1)
        )


def _posterior(evidence: tuple[_Equations, ...], spread: float, readers: int) -> tuple[Floats, Floats, Floats]:
    """The ridge estimate, its covariance, and the part of that which comes from the prior."""
    if not spread:
        return np.zeros(readers), np.zeros((readers, readers)), np.zeros((readers, readers))
    prior = np.eye(readers) / (_PRIOR_SPREAD * spread) ** 2
    precision, moment = prior.copy(), np.zeros(readers)
    for equations in (each for each in evidence if len(each.outcome)):
        noise = equations.noise(spread)
        precision += equations.design.T @ equations.design / noise
        moment += equations.design.T @ equations.outcome / noise
    covariance = np.asarray(np.linalg.inv(precision), float)
    return covariance @ moment, covariance, covariance @ prior @ covariance


def _from_pairs(readings: Readings, first: Ints, second: Ints, readers: int) -> _Equations:
    rows = readings.paired & (first != UNNAMED) & (second != UNNAMED)
    scale = _unit_scale(readings.unit[rows])
    design = one_hot(first[rows], readers) - one_hot(second[rows], readers)
    gap = (readings.first - readings.second)[rows, 0]
    return _Equations(design * scale[:, None], gap * scale, len(np.unique(readings.unit[rows])))


def _from_sharing(problem: Problem, readings: Readings, first: Ints, readers: int) -> _Equations:
    """Readers are compared within a batch, stage, action and group, and at equal silver.

    So a gap between those is never taken for one between their readers.
    """
    data, rows = problem.data, first != UNNAMED
    unit, stage = readings.unit[rows], readings.stage[rows]
    factors = [
        readings.batch[rows],
        stage,
        data.action[unit, stage],
        *(each.of_unit[unit] for each in problem.groupings),
    ]
    silver, scale = mean_of_known(data.silver[unit, stage]), _unit_scale(unit)
    silver = np.where(np.isnan(silver), np.nan_to_num(mean_of_known(silver[None])), silver)
    columns = np.column_stack([one_hot(first[rows], readers), readings.first[rows, 0], silver])
    columns = _within(columns, factors, scale**2) * scale[:, None]
    columns, silver = columns[:, :-1], columns[:, -1]
    if silver @ silver > 1e-12:
        columns = columns - np.outer(silver, silver @ columns / (silver @ silver))
    columns[np.abs(columns) < 1e-9] = 0
    levels = sum(len(np.unique(factor)) - 1 for factor in factors)
    return _Equations(columns[:, :-1], columns[:, -1], len(np.unique(unit)) - levels - 2)


def _unit_scale(unit: Ints) -> Floats:
    """One person reads all of a unit's stages, whose labels are alike. So together they count as one row."""
    return 1 / np.sqrt(np.bincount(unit)[unit])


def _within(columns: Floats, factors: list[Ints], weight: Floats) -> Floats:
    """The columns less what an effect for each level of each factor explains."""
    codes = [code for code in (pd.factorize(factor)[0] for factor in factors) if code.any()]
    for code in codes * _ROUNDS if codes[1:] else codes or [np.zeros(len(weight), np.int64)]:
        totals = np.column_stack([np.bincount(code, column * weight) for column in columns.T])
        columns = columns - (totals / np.bincount(code, weight)[:, None])[code]
    return columns
