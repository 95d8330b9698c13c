"""What a plan rests on: the variances that steer a design, and those from which its standard error is projected.

A projection is the variance of Proposition 2, equation (3): Var(m_0) + Σ σ²/Λ.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from seqanno_core.method.design.registry import DesignRules
from seqanno_core.method.design.signals import Signal, calibration, provisional_shape, signal_name
from seqanno_core.method.estimate.intervals import empirical_variance
from seqanno_core.method.models.density_ratios import Weights
from seqanno_core.method.models.features import mean_of_known
from seqanno_core.method.models.outcome_fit import Fit
from seqanno_core.method.models.score_split import centred, contrasts
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats, Ints, Labels
from seqanno_core.spec.model import Reward

DEFAULT_AGREEMENT = 0.5
"""The correlation of silver with gold that is assumed until gold exists: about the median of real judges on five public
sets, where it runs from 0.2 to 0.9. It never affects a draw, and a plan shows the range around it."""
ASSUMED_PERSISTENCE = 0.25
"""The correlation of a unit's residuals at neighbouring stages, until labels tell. A judgement: mild and positive."""
_PRIOR_PAIRS = 20
"""That assumption counts as this many labelled pairs. A correlation from 20 has a standard error of about its size."""
_CAUTION = 0.25
"""A projection counts this share of the imagined residual (see `unseen_spread`) that an interval counts in full. A
judgement: a projection is a best guess, not a bound."""
_COEFFICIENTS = 6
"""A model with p coefficients fitted on m labels has about p/m more error than it will with many. This is a judgement
of the reward model's effective p."""

# Before any gold is back, every standard error is in proportion to an assumed spread of gold. The next four are the
# factors by which it may be out, either way. They set only the range that a plan shows, which
# benchmarks/real_judges.py tries on real judges.
_STATED_DOUBT = 1.3
"""Where the spec gives the spread."""
_SILVER_DOUBT = 1.5
"""Where silver helps to set it, or it comes from a yes-or-no outcome's share."""
_SCALE_DOUBT = 1.9
"""Where it is taken as a quarter of the scale's length. No spread can be more than twice that."""
UNKNOWN_SCALE = 20.0
"""With no limits and no spread given, gold need not be on silver's scale at all."""
_USUAL_CHANCE = 0.3
"""A yes-or-no outcome's share where silver does not suggest one. A judgement; its spread is 92% of the largest."""
_LEAST_SPAN = 0.5
"""Silver's spread stands for gold's only if its middle 98% covers this share of the scale. A judgement, which tells
ratings on the experts' scale from, say, probabilities beside a scale of 0 to 10."""
_OVERHANG = 0.25
"""Nor may that range pass either end by more than this share of the scale. A judgement, which allows for noise."""


@dataclass(frozen=True)
class Outlook:
    """Joint annotation: each stage's signal after a low and a high previous reward, as seen at the start."""

    signal: Floats
    chance: Floats


@dataclass(frozen=True)
class Variances:
    """σ², and what a nested draw adds to it (see `later_covariance`)."""

    own: Floats
    linked: Floats | float

    def under(self, rules: DesignRules) -> Floats:
        """The σ² of a design with these rules."""
        return self.own + self.linked if rules.nested else self.own


@dataclass(frozen=True)
class GoldSpread:
    """How much gold is taken to vary before any is back."""

    variance: float
    doubt: float
    """The factor by which a standard error that rests on it may be out, either way."""

    @property
    def yardstick(self) -> float | None:
        """The standard deviation where it is a mere placeholder, so that only multiples of it mean anything."""
        return self.variance**0.5 if self.doubt >= UNKNOWN_SCALE else None

    @classmethod
    def of(cls, reward: Reward, silver: Floats) -> "GoldSpread":
        """As the spec gives it; else a quarter of the scale, averaged with silver's spread if that fills the scale.

        Judges keep to the middle of a scale more than experts do, so their own spread may be half of gold's.
        """
        low, high = reward.bounds
        if reward.spread is not None:
            return cls(reward.spread**2, _STATED_DOUBT)
        if not np.isfinite(high - low):
            return cls(float(silver.var()) if len(silver) and np.ptp(silver) else 1.0, UNKNOWN_SCALE)
        if reward.kind == "binary":
            like_chances = len(silver) and 0 < silver.mean() < 1 and np.ptp(silver) <= 2
            chance = float(silver.mean()) if like_chances else _USUAL_CHANCE
            return cls(chance * (1 - chance), _SILVER_DOUBT)
        usual = (high - low) / 4
        if _fills_scale(silver, low, high):
            return cls(usual * float(silver.std()), _SILVER_DOUBT)
        return cls(usual**2, _SCALE_DOUBT)


@dataclass(frozen=True)
class Evidence:
    """All that a planner knows about variances."""

    signal: Signal
    steering: Variances
    """What the probabilities follow: summed over the policies' targets, and free of each unit's own labels."""
    judging: Variances
    """What a standard error is projected from: for the first policy's target."""
    levels: Callable[[float], tuple[float, float]]
    """For an assumed agreement: the variance that no label touches, and a factor on `judging`."""
    guesses: Callable[[], Floats]
    """Units × stages: the best guess at each reward. Before gold it is silver, with the spread assumed for gold."""
    outlook: Outlook | None = None
    assumed: GoldSpread | None = None
    """Gold's spread, until labels tell."""
    settled_total: float = 0.0
    """In a plan for one calendar period: Σ σ² over the other periods' records."""
    settled_added: float = 0.0
    """And Σ σ²(1/Λ − 1), which their draws have added."""


def from_gold(problem: Problem, weights: Weights, labels: Labels, fit: Fit) -> Evidence:
    """The evidence once labels are back: an out-of-fold signal, and variances scaled to out-of-fold residuals."""
    data, targets = problem.data, problem.targets
    counts = problem.unit_weight[:, None]
    name, count = signal_name(data, problem.spec, provisional=False), int((labels.known & data.open).sum())
    by_action = calibration(data, problem.spec.reward, labels.gold, fit.prediction, fit.residual_variance, _CAUTION)
    by_action = by_action * data.open * count / (count + _COEFFICIENTS)
    overall = np.average(by_action, weights=fit.residual_variance * data.open) * data.open
    signal = Signal(
        name, False, count, fit.residual_variance * overall, fit.variance[targets].sum(0) * overall * counts**2
    )

    if fit.outlook is not None and fit.chance_high is not None:
        chance = np.stack([1 - fit.chance_high, fit.chance_high])
        outlook, certain = Outlook(fit.outlook[:, targets].sum(1) * overall * counts**2, chance), fit.base
        steering = Variances(signal.variance, 0)
        judging = Variances((chance * fit.outlook[:, targets.start]).sum(0) * by_action * counts**2, 0)
    else:
        outlook, certain = None, fit.base + (fit.increments * ~data.open).sum(-1)
        weight, spread = contrasts(fit.reward_weight)[targets] * counts, np.sqrt(fit.residual_variance * by_action)
        correlation = persistence((labels.gold - fit.prediction) / np.where(data.open, spread, np.nan), weights.fold)
        steering = _variances(weight * np.sqrt(signal.residual_variance), correlation)
        judging = _variances(weight[:1] * spread, correlation)
    untouched = _variance_of_mean(problem, certain)

    def guesses() -> Floats:
        return np.where(np.isnan(data.held), fit.prediction, data.held)

    return Evidence(signal, steering, judging, lambda _: (untouched, 1.0), guesses, outlook)


def from_silver(problem: Problem, weights: Weights, silver_fit: Callable[[], Fit | None]) -> Evidence:
    """Before gold: it is taken to vary as its scale suggests, and to follow silver with the assumed agreement."""
    data, spec = problem.data, problem.spec
    silver = mean_of_known(data.silver)[data.rewarded]
    silver = silver[~np.isnan(silver)]
    informative = len(silver) > 0 and np.ptp(silver) > 0
    unexplained = 1 - DEFAULT_AGREEMENT**2 if informative else 1.0
    # The mean of several judges varies less than any reader does.
    singly = data.silver[data.rewarded] if np.isfinite(spec.reward.bounds).all() else silver
    gold = GoldSpread.of(spec.reward, singly[~np.isnan(singly)])
    residual = provisional_shape(data, spec) * data.open * gold.variance * unexplained
    weight = contrasts(weights.reward_weight(problem))[problem.targets] * problem.unit_weight[:, None]
    steering, judging = (_variances(part * np.sqrt(residual), ASSUMED_PERSISTENCE) for part in (weight, weight[:1]))
    signal = Signal(signal_name(data, spec, provisional=True), True, 0, residual, steering.own)

    @cache
    def silver_variance() -> float:
        fit = silver_fit() if informative else None
        if fit is None:
            return 0.0
        return _variance_of_mean(problem, fit.base + fit.increments.sum(-1)) * gold.variance / silver.var()

    def levels(agreement: float) -> tuple[float, float]:
        return (agreement**2 * silver_variance(), (1 - agreement**2) / unexplained) if informative else (0.0, 1.0)

    def guesses() -> Floats:
        if not informative:
            return np.zeros(data.shape)
        return np.nan_to_num(mean_of_known(data.silver) - silver.mean()) * np.sqrt(gold.variance / silver.var())

    return Evidence(signal, steering, judging, levels, guesses, assumed=gold)


def _variance_of_mean(problem: Problem, scores: Floats) -> float:
    """For the first target, from each policy's scores."""
    weight = problem.unit_weight
    deviations = weight * centred(scores, weight / weight.sum(), problem.judged_scale)[problem.targets.start]
    return float(empirical_variance(deviations[None], problem.data.cluster, problem.data.stratum)[0])


def _variances(swings: Floats, correlation: Floats | float) -> Variances:
    return Variances((swings**2).sum(0), later_covariance(swings, correlation).sum(0))


def persistence(standardised_residual: Floats, fold: Ints) -> Floats:
    """φ for each unit, from the labelled neighbouring stages of other folds' units. Residuals are NaN elsewhere."""
    first, second = standardised_residual[:, :-1], standardised_residual[:, 1:]
    products, squares = np.nansum(first * second, axis=1), np.nansum((first**2 + second**2) / 2, axis=1)
    products, squares = (values.sum() - np.bincount(fold, values) for values in (products, squares))
    return ((products + _PRIOR_PAIRS * ASSUMED_PERSISTENCE) / (squares + _PRIOR_PAIRS))[fold]


def later_covariance(swing: Floats, correlation: Floats | float) -> Floats:
    """2 s_t Σ_{u>t} φ^(u−t) s_u, where s is the weight times the residual's standard deviation.

    A unit that is mispredicted at one stage tends to be mispredicted the same way at the next, and a nested draw takes
    its stages together, so those errors add up. With residuals correlated as φ^lag, the draw's variance is still
    Σ σ²/Λ once this covariance with all later stages is added to each σ².
    """
    later = np.zeros(swing.shape)
    for stage in reversed(range(swing.shape[-1] - 1)):
        later[..., stage] = correlation * (swing[..., stage + 1] + later[..., stage + 1])
    return 2 * swing * later


def _fills_scale(silver: Floats, low: float, high: float) -> bool:
    if not len(silver):
        return False
    least, most = (np.quantile(silver, [0.01, 0.99]) - low) / (high - low)
    return bool(least >= -_OVERHANG and most <= 1 + _OVERHANG and most - least >= _LEAST_SPAN)
