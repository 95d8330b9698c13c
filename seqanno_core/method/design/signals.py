"""Signals: how uncertain each reward is before it is labelled. σ_t² is this times the squared weight of the reward.

A noisy signal is worse than a flat one, so every signal is pulled towards its mean and floored. By Proposition 1 a
signal affects only the variance. The residual, binary and disagreement signals are those of the paper's Section 6.
"""

from dataclasses import dataclass

import numpy as np

from seqanno_core.method.learners.fitting import fit_linear
from seqanno_core.method.models.features import Group, Inputs, mean_of_known, standardise
from seqanno_core.method.trajectories import Floats, Ints, Mask, Trajectories
from seqanno_core.spec import Scale, Spec

FEWEST_LABELS = 5
"""With fewer sampled labels than this, the signal stays provisional. A judgement: fewer show no variance."""

_FLOOR = 0.25
"""No predicted variance is below this share of the mean, so no record's chance falls below half of an average one's on
this account. A judgement: underrating a variance costs far more than overrating it."""
_CEILING = 6.0
"""No provisional variance is above this multiple of the mean. A judgement, so that silver's outliers take no more than
about 2.4 times an average record's chance."""
_PRIOR_LABELS = 4
"""A stage's or an action's own ratio is averaged with the overall one, which counts as this many labels. A judgement:
enough to steady a cell of two or three, and negligible beside dozens."""
_PREDICTABILITY = 0.15
"""Squared residuals are mostly noise, so their regression expects to explain this fraction of what an outcome's does. A
judgement: more would follow real differences sooner, and noise too."""
_LARGEST_SQUARE = 20
"""Squared residuals are capped at this multiple of their mean, about 4.5 standard deviations, against outliers."""
_SHAPING = np.isin(np.arange(len(Group)), [Group.STAGE, Group.ANNOTATED, Group.STATE, Group.CATEGORY])
"""By group: whether the residual variance may depend on its columns."""


@dataclass(frozen=True)
class Signal:
    """What steers a design: how much each item's label is expected to add to the score's variance."""

    name: str
    provisional: bool
    labels: int
    """How many sampled gold labels it rests on."""
    residual_variance: Floats
    """Of each reward, given what is known before it is labelled."""
    variance: Floats
    """σ², summed over the policies' targets."""


def signal_name(data: Trajectories, spec: Spec, provisional: bool) -> str:
    """The signal asked for, or the best that the study allows."""
    name, binary = spec.method.signal, spec.reward.kind == "binary"
    if not provisional:
        return name if name != "auto" else "binary" if binary else "residual"
    if name in ("flat", "disagreement", "silver_variance"):
        return name
    if binary and _silver_chance(data) is not None:
        return "binary"
    if data.silver.shape[-1] > 1:
        return "disagreement"
    return "flat" if data.silver_variance is None else "silver_variance"


def provisional_shape(data: Trajectories, spec: Spec) -> Floats:
    """Relative residual variance, of mean 1, from silver labels alone. It is averaged with a flat one."""
    name, doubt = signal_name(data, spec, provisional=True), np.ones(data.shape)
    if name == "binary" and (chance := _silver_chance(data)) is not None:
        chance = 0.7 * chance + 0.3 * np.nanmean(chance)  # a judgement: silver of 0 or 1 must leave some doubt
        doubt = chance * (1 - chance)
    elif name == "disagreement":
        columns = standardise(data.silver)
        doubt = mean_of_known((columns - mean_of_known(columns)[..., None]) ** 2)
        doubt[(~np.isnan(columns)).sum(-1) < 2] = np.nan
    elif name == "silver_variance" and data.silver_variance is not None:
        doubt = data.silver_variance
    known = doubt[data.open & ~np.isnan(doubt)]
    if not known.any():
        return np.ones(data.shape)
    return np.minimum(0.5 + 0.5 * np.nan_to_num(doubt / known.mean(), nan=1.0), _CEILING)


def _silver_chance(data: Trajectories) -> Floats | None:
    """The mean silver label, where it can be read as a probability."""
    known = data.silver[~np.isnan(data.silver)]
    return mean_of_known(data.silver) if len(known) and known.min() >= 0 and known.max() <= 1 else None


@dataclass(frozen=True)
class VarianceInputs:
    """What a residual variance is predicted from, one row an item."""

    inputs: Inputs
    action: Ints
    stage: Ints
    prediction: Floats
    provisional: Floats


class ResidualVariance:
    """Var(R | what is known), learned from the residuals of labelled items."""

    def __init__(self, name: str, train: VarianceInputs, gold: Floats, shape: tuple[int, int], reward: Scale) -> None:
        stages, actions = shape
        squares = (gold - train.prediction) ** 2
        self._name = name if squares.any() else "flat"
        self._centre, self._spread = (float(gold.mean()), float(gold.std()) or 1.0) if len(gold) else (0.0, 1.0)
        self.level = (squares.sum() + unseen_spread(gold, reward) ** 2) / max(len(gold), 1) or self._spread**2 * 1e-6
        if self._name == "residual":
            excess = np.minimum(squares / squares.mean(), _LARGEST_SQUARE) - train.provisional
            self._model = fit_linear(self._inputs(train), train.action, actions, excess, predictability=_PREDICTABILITY)
        elif self._name in ("disagreement", "silver_variance"):
            self._by_stage = cell_factors(squares / self.level, train.provisional, train.stage, stages)

    def predict(self, items: VarianceInputs) -> Floats:
        """Each item's variance, at least a share of the mean."""
        shape = np.ones(len(items.action))
        if self._name == "residual":
            shape = items.provisional + self._model.predict(self._inputs(items).values, items.action)
        elif self._name == "binary":
            chance = 0.9 * items.prediction + 0.1 * self._centre  # a judgement: no prediction is taken as certain
            return np.maximum(chance * (1 - chance), _FLOOR * self.level)
        elif self._name != "flat":
            shape = items.provisional * self._by_stage[items.stage]
        return self.level * np.maximum(shape, _FLOOR)

    def _inputs(self, items: VarianceInputs) -> Inputs:
        kept = _SHAPING[items.inputs.groups]
        groups = np.where(
            np.isin(items.inputs.groups, [Group.STATE, Group.CATEGORY]), Group.EARLIER, items.inputs.groups
        )
        level = np.clip((items.prediction - self._centre) / self._spread, -3, 3)
        return Inputs(items.inputs.values[:, kept], groups[kept]).plus(
            (Group.SILVER, np.column_stack([level, level**2])), (Group.STATE, 2 * items.provisional[:, None])
        )


def unseen_spread(gold: Floats, reward: Scale) -> float:
    """The size of one imagined residual, added where the labels may have missed a rare outcome.

    With all labels equal it is 1.5 times the scale's length, so that two standard errors are the rule of three's.
    """
    if len(gold) and np.ptp(gold):
        return float(reward.kind == "binary")
    low, high = reward.bounds
    return 1.5 * (high - low if np.isfinite(high - low) else max(1.0, float(np.abs(gold).max(initial=0))))


def cell_factors(observed: Floats, expected: Floats, cell: Ints, cells: int) -> Floats:
    """Each cell's total observed over its total expected, pulled towards the ratio of all cells."""
    if not len(cell):
        return np.ones(cells)
    totals, counts = np.bincount(cell, expected, cells), np.bincount(cell, minlength=cells)
    prior = _PRIOR_LABELS * np.where(counts, totals / np.maximum(counts, 1), expected.mean())
    return (np.bincount(cell, observed, cells) + prior * observed.sum() / expected.sum()) / (totals + prior)


def equalise_folds(data: Trajectories, fold: Ints, variance: Floats) -> Floats:
    """The factor that gives every fold's predicted variances the same mean: folds differ only by chance."""
    rewards = np.bincount(fold, data.rewarded.sum(1))
    level = np.bincount(fold, variance.sum(1)) / np.maximum(rewards, 1)
    return np.divide(level[rewards > 0].mean(), level, out=np.ones(len(level)), where=rewards > 0)[fold, None]


def calibration(
    data: Trajectories, reward: Scale, gold: Floats, prediction: Floats, variance: Floats, caution: float = 1.0
) -> Floats:
    """The factor that brings each predicted variance into line with out-of-fold residuals, by action.

    `caution` is how much the imagined residual counts.
    """
    rows: Mask = data.open & ~np.isnan(gold)
    rows = rows if rows.any() else data.rewarded
    squares = (gold - prediction)[rows] ** 2 + caution * unseen_spread(gold[rows], reward) ** 2 / rows.sum()
    return cell_factors(squares + 1e-12 * variance[rows], variance[rows], data.action[rows], data.action_count)[
        data.action
    ]
