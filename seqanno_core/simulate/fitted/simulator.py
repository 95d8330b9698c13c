"""The fitted simulator: it takes real units' paths, and plays their actions, gold and silver afresh."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seqanno_core.method.policy_arrays import Policy, Remap, for_units, of_action
from seqanno_core.method.problem import Problem
from seqanno_core.method.trajectories import Floats, Ints, Mask
from seqanno_core.simulate.fitted.gold_laws import GoldLaw, Pool
from seqanno_core.simulate.fitted.luck import Luck, Sharing
from seqanno_core.simulate.fitted.outcomes import EmptyWindows, GoldMean, SilverLaw
from seqanno_core.simulate.fitted.past import Past, SilverSummary
from seqanno_core.simulate.fitted.paths import Paths
from seqanno_core.simulate.fitted.unit_choices import Choices, chosen


@dataclass(frozen=True)
class Step:
    """One stage of some units. Those that have left are played on, as if they had stayed."""

    present: Mask
    action: Ints
    propensity: Floats
    gold: Floats
    """0 where the path has no reward."""
    silver: Floats
    lender: Ints
    """The real record that the silver came from."""
    before: Past
    after: Past


@dataclass(frozen=True)
class Simulator:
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

    def luck(self, cluster: Ints, rng: np.random.Generator) -> Luck:
        data = self.problem.data
        return Luck.draw(self.sharing, cluster, data.shape[1], data.action_count, rng)

    def play(self, units: Ints, luck: Luck, policy: Policy | None = None) -> Iterator[Step]:
        """Every stage of these units' paths, under a policy or current practice."""
        past, present = Past.none(len(units), self.problem.data.action_count), np.ones(len(units), bool)
        for stage in range(self.problem.data.shape[1]):
            present = present & self.paths.present[units, stage]
            if self.staying is not None and stage:
                present &= luck.staying[:, stage] < self.staying.chances(units, stage, past)[:, 1]
            step = self.step(units, stage, past, present, luck, policy)
            past = step.after
            yield step

    def step(self, units: Ints, stage: int, past: Past, present: Mask, luck: Luck, policy: Policy | None) -> Step:
        chances = self.practice.chances(units, stage, past)
        acting = policy and for_units(policy, units, slice(stage, stage + 1))
        action = _action(chances, luck.action[:, stage], acting)
        gold, silver, lender = self._outcome(units, stage, past, action, luck)
        after = past.after(action, self.summary(silver))
        return Step(present, action, of_action(chances, action), gold, silver, lender, past, after)

    def _outcome(self, units: Ints, stage: int, past: Past, action: Ints, luck: Luck) -> tuple[Floats, Floats, Ints]:
        mean, lift = self.mean.at(units, stage, past.columns, action), self.lift[units, stage, action]
        gold, place = self.law.draw(mean, lift, action, luck.gold(stage, action), luck.lender[:, stage])
        lender, borrower = self.pool.record[place], units * self.problem.data.shape[1] + stage
        silver = self.silver.lent(lender, borrower, gold - self.pool.gold[place])

        if self.empty is not None:
            empty = luck.empty[:, stage] < self.empty.chance[stage, action]
            gold[empty], lender[empty] = self.empty.reward, self.empty.example
            silver[empty] = self.silver.real[self.empty.example]
        unrewarded = ~self.paths.rewarded[units, stage]  # before a final outcome, silver is part of the path
        gold[unrewarded], lender[unrewarded] = 0.0, self.paths.record[units[unrewarded], stage]
        silver[unrewarded] = self.silver.real[lender[unrewarded]]
        return gold, silver, lender


def _action(chances: Floats, quantile: Floats, policy: Policy | None) -> Ints:
    if policy is None:
        return chosen(chances, quantile)
    if isinstance(policy, Remap):
        return of_action(policy.to[:, 0], chosen(chances, quantile))
    return chosen(policy.probabilities(chances[:, None])[:, 0], quantile)
