"""The fitted simulator, which plays real units' actions, gold and silver afresh, and its true values."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.optimize import brentq

from seqanno_core.errors import SeqannoError
from seqanno_core.method.models.score_split import contrasts
from seqanno_core.method.policy_arrays import Policy, Remap, for_units, of_action
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats, Ints, Mask
from seqanno_core.simulate import wording as say
from seqanno_core.simulate.fitted.outcomes import EmptyWindows, GoldLaw, GoldMean, Pool, SilverLaw
from seqanno_core.simulate.fitted.paths import Past, Paths, SilverSummary
from seqanno_core.simulate.fitted.random_draws import RandomDraws, Sharing
from seqanno_core.simulate.fitted.unit_choices import Choices, chosen
from seqanno_core.vocabulary import Vocabulary

_BLOCK_RECORDS = 400_000
"""The records that are played at a time, which bounds memory. A study is played as often as fills one block."""
_FEWEST_PLAYS = 25
"""A large study is still played this often, so that a true value is good to a fifth of the standard error with every
label. Policies are played with the same random draws, which makes a difference better still."""
_MOST_PLAYS = 100
"""This makes it a tenth, beyond which more plays would not show in a coverage."""
_LIFTS = 0.25 * 4.0 ** np.arange(5)
"""Tried in turn until one goes beyond the wanted difference: from 0.25 to 64 standard deviations of the outcome."""
_LIFT_TOLERANCE = 2e-4
"""The lift is solved to this many standard deviations. A judgement: each further step plays the study again."""
_ONE_WAY = 0.5
"""Two policies differ mostly in one direction if their net steps that way are this share of their changes. A judgement:
for single steps, it means three in four."""


@dataclass(frozen=True)
class Step:
    """One stage of some units. Those that have left are played on, as if they had stayed."""

    present: Mask
    action: Ints
    propensity: Floats
    gold: Floats
    """0 where the path has no reward."""
    silver: Floats
    donor: Ints
    """The real record that the silver came from."""
    before: Past
    after: Past


@dataclass(frozen=True)
class Simulator:
    """Models fitted to a study, from which studies like it are generated."""

    problem: Problem
    """The study, without what a simulation leaves out."""
    paths: Paths
    practice: Choices
    staying: Choices | None
    """Only where leavers are lost. Otherwise a unit stays as long as its path does."""
    mean: GoldMean
    pool: Pool
    law: GoldLaw
    silver: SilverLaw
    summary: SilverSummary
    empty: EmptyWindows | None
    sharing: Sharing
    unclear_share: float
    lift: Floats
    """Units × stages × actions: what is added to the fitted outcome, to make a difference the wanted one."""

    def draw_random(self, cluster: Ints, rng: np.random.Generator) -> RandomDraws:
        """The random numbers for one play of units in these clusters."""
        data = self.problem.data
        return RandomDraws.draw(self.sharing, cluster, data.shape[1], data.action_count, rng)

    def play(self, units: Ints, draws: RandomDraws, policy: Policy | None = None) -> Iterator[Step]:
        """Every stage of these units' paths, under a policy or current practice."""
        past, present = Past.none(len(units), self.problem.data.action_count), np.ones(len(units), bool)
        for stage in range(self.problem.data.shape[1]):
            present = present & self.paths.present[units, stage]
            if self.staying is not None and stage:
                present &= draws.staying[:, stage] < self.staying.chances(units, stage, past)[:, 1]
            step = self.step(units, stage, past, present, draws, policy)
            past = step.after
            yield step

    def step(
        self, units: Ints, stage: int, past: Past, present: Mask, draws: RandomDraws, policy: Policy | None
    ) -> Step:
        """Play one stage: an action, then its gold and silver."""
        chances = self.practice.chances(units, stage, past)
        acting = policy and for_units(policy, units, slice(stage, stage + 1))
        action = _action(chances, draws.action[:, stage], acting)
        gold, silver, donor = self._outcome(units, stage, past, action, draws)
        after = past.after(action, self.summary(silver))
        return Step(present, action, of_action(chances, action), gold, silver, donor, past, after)

    def _outcome(
        self, units: Ints, stage: int, past: Past, action: Ints, draws: RandomDraws
    ) -> tuple[Floats, Floats, Ints]:
        mean, lift = self.mean.at(units, stage, past.columns, action), self.lift[units, stage, action]
        gold, place = self.law.draw(mean, lift, action, draws.gold(stage, action), draws.donor[:, stage])
        donor, recipient = self.pool.record[place], units * self.problem.data.shape[1] + stage
        silver = self.silver.transfer(donor, recipient, gold - self.pool.gold[place])

        if self.empty is not None:
            empty = draws.empty[:, stage] < self.empty.chance[stage, action]
            gold[empty], donor[empty] = self.empty.reward, self.empty.example
            silver[empty] = self.silver.real[self.empty.example]
        unrewarded = ~self.paths.rewarded[units, stage]  # before a final outcome, silver is part of the path
        gold[unrewarded], donor[unrewarded] = 0.0, self.paths.record[units[unrewarded], stage]
        silver[unrewarded] = self.silver.real[donor[unrewarded]]
        return gold, silver, donor


def _action(chances: Floats, quantile: Floats, policy: Policy | None) -> Ints:
    if policy is None:
        return chosen(chances, quantile)
    if isinstance(policy, Remap):
        return of_action(policy.to[:, 0], chosen(chances, quantile))
    return chosen(policy.probabilities(chances[:, None])[:, 0], quantile)


def true_values(simulator: Simulator, wanted: Sequence[int], seed: int = 0) -> Floats:
    """The value of each of these policies, where 0 is current practice."""
    problem, rng = simulator.problem, np.random.default_rng(seed)
    policies = [(None, *simulator.paths.policies)[place] for place in wanted]
    records = problem.data.present.size
    plays = int(np.clip(_BLOCK_RECORDS // records, _FEWEST_PLAYS, _MOST_PLAYS))
    every_play = np.tile(np.arange(problem.data.shape[0]), plays)

    outcomes = _from_each_start if problem.estimand.pooled else _throughout
    totals = np.zeros((len(policies), 2))
    for units in np.array_split(every_play, math.ceil(plays * records / _BLOCK_RECORDS)):
        draws = simulator.draw_random(np.arange(len(units)), rng)
        for total, policy in zip(totals, policies, strict=True):
            outcome, starts = outcomes(simulator, units, draws, policy)
            total += np.stack([outcome, starts]) @ problem.survey_weight[units]
    return totals[:, 0] / totals[:, 1]


def with_difference(simulator: Simulator, figure: int, difference: float) -> Simulator:
    """The simulator in which this one of the problem's figures, a difference or a contrast, is as large as wanted."""
    signs = contrasts(np.eye(len(simulator.problem.names)))[figure]
    compared = [int(signs.argmax()), int(signs.argmin())]
    pattern = _lift_pattern(simulator, compared)

    @cache
    def difference_at(size: float) -> float:
        first, second = true_values(replace(simulator, lift=size * pattern), compared)
        return float(first - second)

    near, far = _bracket(difference_at, difference, Vocabulary.of(simulator.problem))
    size = brentq(lambda size: difference_at(size) - difference, near, far, xtol=_LIFT_TOLERANCE)
    return replace(simulator, lift=size * pattern)


def _bracket(difference_at: Callable[[float], float], wanted: float, words: Vocabulary) -> tuple[float, float]:
    direction, near = (1 if wanted >= difference_at(0.0) else -1), 0.0
    for far in direction * _LIFTS:
        if direction * (difference_at(far) - wanted) >= 0:
            return near, far
        near = far
    raise SeqannoError(say.out_of_reach(wanted, difference_at(near), words))


def _lift_pattern(simulator: Simulator, compared: list[int]) -> Floats:
    """A change to the outcome by action that favours the first of two policies over the second.

    It is a trend over the actions where the policies differ mostly in one direction. Otherwise each record's outcome
    rises under the actions that the first policy makes likelier there.
    """
    data, paths = simulator.problem.data, simulator.paths
    units = np.arange(data.shape[0])
    steps = simulator.play(units, simulator.draw_random(units, np.random.default_rng(0)))
    usual = np.stack([simulator.practice.chances(units, t, step.before) for t, step in enumerate(steps)], axis=1)
    first, second = (paths.policies[place - 1].probabilities(usual) if place else usual for place in compared)
    gap = (first - second) * paths.present[..., None]

    trend = np.linspace(0, 1, data.action_count)
    steps_up, changes = (gap @ np.arange(data.action_count)).sum(), np.abs(gap).sum() / 2
    if abs(steps_up) > _ONE_WAY * changes:
        pattern = np.broadcast_to(np.sign(steps_up) * trend, gap.shape)
    else:
        pattern = np.sign(gap.round(9)) / 2
    return pattern - (pattern * usual).sum(-1)[paths.present].mean()  # current practice stays about where it is


def _throughout(simulator: Simulator, units: Ints, draws: RandomDraws, policy: Policy | None) -> tuple[Floats, Floats]:
    """Each unit's discounted total with the policy followed at every stage, and its one start."""
    discount = simulator.problem.spec.discount
    gold = [discount**stage * step.gold for stage, step in enumerate(simulator.play(units, draws, policy))]
    return np.sum(gold, axis=0), np.ones(len(units))


def _from_each_start(
    simulator: Simulator, units: Ints, draws: RandomDraws, policy: Policy | None
) -> tuple[Floats, Floats]:
    """For pooled stages: each unit's weighted outcome of a policy that acts at a start alone, and its weight."""
    problem, stages = simulator.problem, simulator.problem.data.shape[1]
    is_start = problem.estimand.start_stages(stages)
    total, starts = np.zeros(len(units)), np.zeros((len(units), stages), bool)
    for start, usual in zip(range(np.flatnonzero(is_start)[-1] + 1), simulator.play(units, draws), strict=False):
        starts[:, start], past = usual.present & is_start[start], usual.before
        for lag in range(problem.span if is_start[start] else 0):
            step = simulator.step(units, start + lag, past, usual.present, draws, None if lag else policy)
            total += problem.spec.discount**lag * step.gold * usual.present
            past = step.after
    weight = problem.estimand.unit_weight(starts)
    return total * (weight / np.maximum(starts.sum(1), 1)), weight
