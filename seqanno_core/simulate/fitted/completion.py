"""A plausible gold label for every record: from the labels that are back, or else from silver."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.spatial import KDTree

from seqanno_core.errors import SeqannoError
from seqanno_core.method.analysis import Analysis, UsableLabels
from seqanno_core.method.design.evidence import GoldSpread
from seqanno_core.method.models.features import mean_of_known
from seqanno_core.method.models.score_split import contrasts
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats, Mask
from seqanno_core.simulate import wording as say
from seqanno_core.simulate.fitted.unit_choices import chosen

FEWEST_LABELS = 30
"""With fewer labels drawn and back, the simulator rests on silver. The conventional least for judging a spread."""
_FEWEST_UNUSUAL = 3
"""So many labels must differ from the commonest, or one or two would set all simulated variation. A judgement."""
_MOST_LEVELS = 12
"""A scale with more levels is simulated as a number. A judgement, which keeps 0 to 10 as levels."""
_MOST_STRETCH = 4
"""The most that silver is stretched, in units of gold's spread. A judgement: more piles gold up at the scale's ends."""
_FEWEST_DONORS = 5
"""An unlabelled record's donor is one of its √labels nearest, by the usual rule of thumb, but of at least this many."""
_MOST_DONORS = 30
"""And of at most this many, which keeps donors similar and bounds memory. A judgement."""
_POOL = 20_000
"""A small study is completed several times over, to about this many records, so that no one set of guesses shapes the
simulator. A judgement: their mean is then good to under 1% of gold's spread."""
_MOST_COPIES = 20
"""But no more often than this, as further copies only repeat the same few labels. A judgement."""


@dataclass(frozen=True)
class Completed:
    """A study's records with a gold label, real or guessed, for every one."""

    read: Mask
    """The records that have a reward and something to read."""
    copies: Floats
    """Copies × those records: a real label where there is one, and otherwise a new guess in each copy."""
    expected: Floats
    """Units × stages: the best guess without the record's own label."""
    surprise: Floats
    """Units × stages: a drawn label less that guess; NaN elsewhere."""
    figures: Floats
    """What the study suggests for each of the problem's figures."""
    labels: int
    """How many drawn labels it rests on."""
    agreement: float | None = None
    """Without any, the correlation of silver with gold that it was given."""
    unclear_share: float = 0.0


def levels_of(problem: Problem) -> Floats | None:
    """The values that a reward can take; None for a number, or a scale so fine that it counts as one."""
    levels = np.unique(list(problem.spec.reward.choices.values()))
    return levels if 0 < len(levels) <= _MOST_LEVELS else None


def empty_windows(problem: Problem) -> Mask:
    """The windows of a log that have nothing to read, and so a fixed reward."""
    data = problem.data
    if problem.spec.log is None:
        return np.zeros(data.shape, bool)
    if data.note_age is not None:
        return data.rewarded & np.isnan(data.note_age)
    # A description keeps no note ages. There, such a window has the fixed reward and no silver.
    return data.rewarded & (data.held == problem.spec.empty_reward) & np.isnan(data.silver).all(-1)


def from_gold(analysis: Analysis, settled: UsableLabels, rng: np.random.Generator) -> Completed:
    """Complete the labels from those that are back.

    An unlabelled record's donor is a labelled one with a similar prediction and variance. Among those, each is as
    likely as the number of records that it stands for.
    """
    problem, labels, estimation = analysis.problem, settled.labels, analysis.estimate_from(settled)
    read, drawn = problem.data.rewarded & ~empty_windows(problem), labels.known & problem.data.open
    gold, expected = labels.gold[drawn], estimation.prediction
    _, counts = np.unique(gold, return_counts=True)
    if len(gold) - counts.max() < _FEWEST_UNUSUAL:
        raise SeqannoError(say.labels_all_alike(len(gold)))

    surprise = np.where(drawn, labels.gold - expected, np.nan)
    doubt = np.sqrt(estimation.residual_variance)
    likeness = np.stack([expected, doubt], axis=-1)
    _, neighbours = KDTree(likeness[drawn] + _tie_breaker(doubt[drawn], rng)).query(
        likeness[read] + _tie_breaker(doubt[read], rng),
        k=int(np.clip(np.sqrt(len(gold)), _FEWEST_DONORS, _MOST_DONORS)),
    )
    stands_for = 1 / settled.inclusion[drawn][neighbours]
    chances = stands_for / stands_for.sum(1, keepdims=True)

    copies = []
    for _ in range(_copies(read)):
        donor = neighbours[np.arange(len(neighbours)), chosen(chances, rng.random(len(neighbours)))]
        guess = expected[read] + surprise[drawn][donor] if levels_of(problem) is None else gold[donor]
        copies.append(np.where(labels.known[read], labels.gold[read], np.clip(guess, *problem.spec.reward.bounds)))

    asked = labels.returned & problem.data.open
    unclear_share = float(np.average(labels.unclear[asked], weights=1 / settled.inclusion[asked]))
    figures = estimation.figures["estimate"].to_numpy()
    return Completed(read, np.stack(copies), expected, surprise, figures, len(gold), unclear_share=unclear_share)


def from_silver(
    analysis: Analysis, agreement: float, rng: np.random.Generator, spread: float | None = None
) -> Completed:
    """Gold follows silver with the assumed agreement, and by default has the `spread` that a plan takes it to have."""
    problem = analysis.problem
    data, (low, high) = problem.data, problem.spec.reward.bounds
    read = data.rewarded & ~empty_windows(problem)
    silver = mean_of_known(data.silver)[read]
    scored = ~np.isnan(silver)
    if not scored.any() or not np.ptp(silver[scored]):
        raise SeqannoError(say.nothing_to_fit(FEWEST_LABELS, "it has no silver labels that vary"))
    centre, silver_spread = silver[scored].mean(), silver[scored].std()
    levels, stated_spread = levels_of(problem), problem.spec.reward.spread
    if not low < centre < high or (stated_spread or silver_spread) > (high - low) / 2:
        raise SeqannoError(say.nothing_to_fit(FEWEST_LABELS, "its silver labels are not on the experts' scale"))
    spread = spread or GoldSpread.of(problem.spec.reward, silver[scored]).variance ** 0.5

    standard = np.nan_to_num((silver - centre) / silver_spread)
    noise = rng.normal(size=(_copies(read), len(silver)))

    def latent_at(closeness: float) -> Floats:
        return closeness * standard + np.sqrt(1 - closeness**2 * scored) * noise

    def on_the_scale(latent: Floats, stretch: float) -> Floats:
        if levels is None:
            return np.clip(centre + stretch * latent, low, high)
        shares = _level_shares(centre + stretch * standard[scored], levels)
        return levels[np.searchsorted(np.quantile(latent, shares.cumsum()[:-1].clip(0, 1)), latent)]

    # The scale's limits and levels change the spread, so silver is stretched until gold has the wanted one. Between two
    # levels the mean alone sets the spread.
    stretch, latent = silver_spread, latent_at(agreement)
    if levels is None or len(levels) > 2:
        stretch = _solve_increasing(
            lambda tried: float(on_the_scale(latent, tried).std()), spread, _MOST_STRETCH * spread
        )

    def gold_at(closeness: float) -> Floats:
        return on_the_scale(latent_at(closeness), stretch)

    def agreement_at(closeness: float) -> float:
        gold = gold_at(closeness)[:, scored]
        return float((gold * standard[scored]).mean() / (gold.std() or 1))

    # Rounding to levels loses some agreement, so the closeness behind it is higher, as far as it can be.
    closeness = _solve_increasing(agreement_at, agreement, 1.0)
    copies = gold_at(closeness)

    expected = np.nan_to_num(data.held) * ~read
    slope = (copies * standard).mean() / standard.var()
    expected[read] = copies.mean() + slope * standard
    figures = _figures_of(analysis, expected)
    no_surprise = np.full(data.shape, np.nan)
    return Completed(read, copies, expected, no_surprise, figures, labels=0, agreement=agreement_at(closeness))


def _solve_increasing(rising: Callable[[float], float], wanted: float, most: float) -> float:
    """Where between 0 and `most` a rising function has the wanted value; the nearer end if it never does."""
    if wanted >= rising(most):
        return most
    if wanted <= rising(0.0):
        return 0.0
    return float(brentq(lambda tried: rising(tried) - wanted, 0, most, xtol=1e-4 * most))


def _figures_of(analysis: Analysis, outcome: Floats) -> Floats:
    """The differences and contrasts in an outcome that every record has. Values are not needed, and are left out."""
    problem = analysis.problem
    differences = np.zeros(len(problem.names))
    if problem.policies:  # a new analysis, since the study's own would keep this fit in its cache
        differences[1:] = Analysis(problem).differences_in(outcome, "assumed")["estimate"]
    return np.where(problem.figures["target"] == "value", np.nan, contrasts(differences))


def _level_shares(silver: Floats, levels: Floats) -> Floats:
    """Each silver label is shared between the levels on either side of it, which keeps the mean."""
    return np.array([np.interp(silver, levels, marker).mean() for marker in np.eye(len(levels))])


def _tie_breaker(doubt: Floats, rng: np.random.Generator) -> Floats:
    """Records with the same prediction would otherwise all borrow from the same few."""
    return rng.normal(0, 0.02 * doubt.mean() + 1e-12, (len(doubt), 2))


def _copies(read: Mask) -> int:
    return int(np.clip(_POOL // read.sum(), 1, _MOST_COPIES))
