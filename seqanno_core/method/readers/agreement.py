"""How well annotators agree with each other, and whether the judge agrees with them as well."""

from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from seqanno_core.method.models.features import mean_of_known, standardise
from seqanno_core.method.problem import Problem
from seqanno_core.method.random_stream import RandomStream
from seqanno_core.method.readers.offsets import Offsets, offset_table
from seqanno_core.method.trajectories import Floats, Ints, Readings

FEWEST_PAIRS = 5
"""With fewer records read twice, there is no interval. Resampling so few shows next to nothing."""
_OWN_ALPHA = ["alpha", "alpha_low", "alpha_high"]
_RESAMPLES = 1_000
_MOST_PAIRS = 2_000
"""Intervals rest on no more than so many, which bounds the time and only makes them wider."""


class Measure(NamedTuple):
    """A figure with its interval; NaN where it cannot be measured."""

    estimate: float = np.nan
    low: float = np.nan
    high: float = np.nan


UNMEASURED = Measure()


def alpha(first: Floats, second: Floats, weight: Floats | None = None) -> Floats:
    """Krippendorff's alpha for interval data, over records with two readings each, by any readers.

    For a yes or no it equals the nominal one. `weight` may have a row for each resample.

    >>> float(alpha(np.array([1.0, 2.0, 3.0]), np.array([1.0, 2.0, 4.0])).round(3))
    0.878
    """
    weight = np.ones(len(first)) if weight is None else weight
    values = 2 * weight.sum(-1)
    with np.errstate(all="ignore"):
        by_chance = 2 * _pooled_variance(first, second, weight) * values / (values - 1)
        return np.asarray(1 - _mean((first - second) ** 2, weight) / by_chance)


@dataclass(frozen=True)
class Readers:
    """How a study's annotators compare. See docs/analysts/readers.md.

    Agreement is over the records that were picked at random to be read twice, and its intervals come from resampling
    their units. `alpha`, `experts`, `judge` and `judge_gap` each have an `estimate`, `low` and `high`.
    """

    people: pd.DataFrame
    """annotator, labels, and estimate, se, low, high of how far they rate above the team; then pairs, alpha, alpha_low
    and alpha_high over the records that they and another read. Empty unless two or more are named."""
    team: tuple[str, ...] = ()
    """Those whose average standard the figures are on; nobody once a recheck has taken the offsets' place."""
    pairs: int = 0
    """The number of records that agreement is measured on."""
    alpha: Measure = UNMEASURED
    """Krippendorff's alpha: 1 is perfect agreement, and 0 what chance would give."""
    experts: Measure = UNMEASURED
    """The correlation of one reading with the other, once each reader's offset is taken off."""
    judge: Measure = UNMEASURED
    """That of the mean silver label with a reading, on the same records."""
    judge_gap: Measure = UNMEASURED
    """The judge's less the experts'."""

    @classmethod
    def of(cls, problem: Problem, readings: Readings | None) -> Self:
        """From all of a study's readings, at its confidence level."""
        confidence, offsets = problem.spec.confidence, Offsets.of(problem, readings) if readings else None
        people = offset_table(offsets, confidence)
        team = tuple(compress(offsets.names, offsets.team > 0)) if offsets and (offsets.reader >= 0).any() else ()
        if readings is None or not (rows := readings.paired).any():
            return cls(people.assign(pairs=0, **dict.fromkeys(_OWN_ALPHA, np.nan)), team)
        first, second, unit = readings.first[rows, 0], readings.second[rows, 0], readings.unit[rows]
        names = np.array([*readings.names, ""], object)
        one, other = names[readings.reader[rows]], names[readings.second_reader[rows]]
        own = [(one == name) | (other == name) for name in people["annotator"]]
        alphas = [_alpha_of(first[each], second[each], unit[each], confidence) for each in own]
        people = people.assign(pairs=[each.sum() for each in own]).join(pd.DataFrame(alphas, columns=_OWN_ALPHA))
        found = people, team, len(unit), _alpha_of(first, second, unit, confidence)

        silver = mean_of_known(standardise(problem.data.silver[unit, readings.stage[rows]]))
        if (scored := ~np.isnan(silver)).sum() < FEWEST_PAIRS:
            return cls(*found)
        offset = people.set_index("annotator")["estimate"].astype(float)
        first, second = (
            each - offset.reindex(who).fillna(0).to_numpy() for each, who in ((first, one), (second, other))
        )
        return cls(*found, *_beside_the_judge(first[scored], second[scored], silver[scored], unit[scored], confidence))

    def as_json(self) -> dict[str, Any]:
        """With each measure as a mapping."""
        return {name: part._asdict() if isinstance(part, Measure) else part for name, part in vars(self).items()}


def _alpha_of(first: Floats, second: Floats, unit: Ints, confidence: float) -> Measure:
    """Resampling cannot show a difference that was never seen, so the lower end is at most the rule of three's."""
    estimate = float(alpha(first, second)) if len(unit) else np.nan
    if len(unit) < FEWEST_PAIRS or np.isnan(estimate):
        return Measure(estimate)
    some, weight = _resamples(unit)
    low, high = _ends(alpha(first[some], second[some], weight), confidence)
    off_mode = 2 * len(unit) - np.unique([first, second], return_counts=True)[1].max()
    unseen = 1 + np.log(1 - confidence) / min(len(unit), off_mode)
    return Measure(estimate, max(min(low, unseen), -1.0) if estimate == 1 else low, high)


def _beside_the_judge(
    first: Floats, second: Floats, silver: Floats, unit: Ints, confidence: float
) -> tuple[Measure, Measure, Measure]:
    def correlations(some: slice, weight: Floats) -> tuple[Floats, Floats, Floats]:
        one, other, judged = first[some], second[some], silver[some]
        variance = _pooled_variance(one, other, weight)
        covariance = _mean(judged * (one + other) / 2, weight) - _mean(judged, weight) * _mean(one + other, weight) / 2
        experts = 1 - _mean((one - other) ** 2, weight) / (2 * variance)
        judge = covariance / np.sqrt(variance * _pooled_variance(judged, judged, weight))
        return experts, judge, judge - experts

    with np.errstate(all="ignore"):
        found, resampled = correlations(slice(None), np.ones(len(unit))), correlations(*_resamples(unit))
    experts, judge, gap = (
        Measure(float(estimate), *_ends(each, confidence)) if np.isfinite(estimate) else UNMEASURED
        for estimate, each in zip(found, resampled, strict=True)
    )
    return experts, judge, gap


def _resamples(unit: Ints) -> tuple[slice, Floats]:
    """The records to use, and resamples × those records' weights, which are one a unit (the Bayesian bootstrap)."""
    some = slice(None, None, -(-len(unit) // _MOST_PAIRS))
    code = pd.factorize(unit[some])[0]
    return some, -np.log1p(-RandomStream([0, 3]).random((_RESAMPLES, code.max() + 1)))[:, code]


def _ends(resampled: Floats, confidence: float) -> list[float]:
    known = resampled[np.isfinite(resampled)]
    return np.quantile(known, [(1 - confidence) / 2, (1 + confidence) / 2]).tolist() if len(known) else [np.nan] * 2


def _mean(values: Floats, weight: Floats) -> Floats:
    return weight @ values / weight.sum(-1)


def _pooled_variance(first: Floats, second: Floats, weight: Floats) -> Floats:
    first, second = first - first[0], second - first[0]  # which keeps the squares small, and equal values exactly so
    return _mean(first**2 + second**2, weight) / 2 - (_mean(first + second, weight) / 2) ** 2
