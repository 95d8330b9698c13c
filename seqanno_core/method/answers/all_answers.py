"""Everything that one set of labels answers. Each table is worked out when it is first asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.method.analysis import Analysis, UsableLabels
from seqanno_core.method.answers import by_group, by_period, by_time, pricing
from seqanno_core.method.answers.effect_sizes import effect_sizes
from seqanno_core.method.answers.ranking import policy_ranking
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.estimate.figures import rows_of
from seqanno_core.method.estimate.intervals import looks_as_intervals
from seqanno_core.method.problem import Grouping, Problem
from seqanno_core.method.readers.adjustment import adjusted
from seqanno_core.method.readers.offsets import offset_table
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.method.trajectories import Labels, Mask
from seqanno_core.spec.model import AnnotatedState, Annotation


@dataclass(frozen=True, eq=False)
class Answers:
    """The answers about one outcome. A table is empty where the study does not ask its question."""

    analysis: Analysis = field(repr=False)
    """The models behind the answers."""
    settled: UsableLabels = field(repr=False)
    """The labels and probabilities that the answers rest on."""
    estimation: Estimation = field(repr=False)
    """The arrays and further tables behind the estimates."""

    @classmethod
    def of(cls, analysis: Analysis, sample: Sample, labels: Labels, confidence: float | None = None) -> Self:
        """Fit the models to a sample's labels, and estimate."""
        analysis, sample = analysis.on_drawn_periods(sample)
        settled = analysis.usable_labels(sample, labels)
        return cls(analysis, settled, analysis.estimate_from(settled, confidence))

    @property
    def estimates(self) -> pd.DataFrame:
        """policy, estimate, se, low, high; current practice comes first."""
        return self.estimation.estimates.copy()

    @property
    def differences(self) -> pd.DataFrame:
        """The same for each policy minus current practice."""
        return self.estimation.differences.copy()

    @property
    def contrasts(self) -> pd.DataFrame:
        """policy, versus, estimate, se, low, high: each policy minus each later one."""
        return self.estimation.contrasts.copy()

    @cached_property
    def joint_contrasts(self) -> pd.DataFrame:
        """The same with intervals that hold together, as they must where the best policy is picked out."""
        return self._holding_together("contrast", self.estimation.contrasts)

    @cached_property
    def joint(self) -> Estimation:
        """`estimation` with differences whose intervals hold together. These are the ones that people are shown."""
        return replace(self.estimation, differences=self._holding_together("difference", self.estimation.differences))

    def _holding_together(self, target: str, rows: pd.DataFrame) -> pd.DataFrame:
        if len(rows) < 2:
            return rows
        estimation = self.estimation
        together = len(rows) * (looks_as_intervals(estimation.looks) or 1)
        return rows_of(estimation.scored.table(self.analysis.problem, estimation.confidence, together), target)

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """policy, estimate, se, low, high, best_rank, worst_rank; and with prices cost, cost_low, cost_high."""
        direction = self.analysis.problem.spec.reward.direction
        return policy_ranking(self.joint.differences, self.joint_contrasts, self.price, direction)

    @cached_property
    def effect_sizes(self) -> pd.DataFrame:
        """policy, relative, relative_low, relative_high, changed, per_changed, per_changed_low, per_changed_high."""
        return effect_sizes(self.analysis, self.joint)

    @property
    def groups(self) -> pd.DataFrame:
        """column, level, policy, target, estimate, se, low, high, units, labels, caution."""
        return self._groups.loc[self._groups["target"] != "contrast", by_group.COLUMNS].reset_index(drop=True)

    @property
    def group_contrasts(self) -> pd.DataFrame:
        """The same for each policy minus each later one."""
        return self._groups.loc[self._groups["target"] == "contrast", by_group.COLUMNS].reset_index(drop=True)

    def pooled_groups(self) -> pd.DataFrame:
        """`groups` and `group_contrasts` in one table, in which no row, nor a gap between two, is about a handful of
        people."""
        return self._pooled_groups[by_group.COLUMNS]

    @cached_property
    def group_ranking(self) -> pd.DataFrame:
        """column, level, policy, target, estimate, se, low, high, best_rank, worst_rank."""
        return by_group.group_ranking(self.analysis.problem, self.estimation, self._compared_groups)

    def pooled_group_ranking(self) -> pd.DataFrame:
        """The same for `pooled_groups`."""
        problem = self.analysis.problem
        compared = by_group.compared_groups(problem, self.estimation, self.shared_groupings, self._pooled_groups)
        return by_group.group_ranking(problem, self.estimation, compared)

    @property
    def shared_groupings(self) -> list[Grouping]:
        """With small groups pooled, and without a column whose groups are an earlier one's but for a few units."""
        problem = self.analysis.problem
        kept: list[Grouping] = []
        for grouping in (each.pooled(problem.judged) for each in problem.groupings):
            if not any(grouping.nearly_matches(earlier) for earlier in kept):
                kept.append(grouping)
        return kept

    @cached_property
    def group_tests(self) -> pd.DataFrame:
        """column, policy, target, groups, p_value: whether the groups differ at all."""
        return by_group.group_tests(self._compared_groups)

    @cached_property
    def stages(self) -> pd.DataFrame:
        """stage, policy, target, estimate, se, low, high, units, labels, caution."""
        return by_time.stage_table(self.analysis, self.settled, self.estimation)

    @cached_property
    def periods(self) -> pd.DataFrame:
        """period, estimate, se, low, high, records, labels, change, change_se, change_low, change_high, caution."""
        return by_period.period_table(self.analysis.problem, self.estimation)

    @cached_property
    def period_groups(self) -> pd.DataFrame:
        """column and level, then the same within that group."""
        return by_period.period_group_table(self.analysis.problem, self.estimation, self.analysis.problem.groupings)

    @cached_property
    def lags(self) -> pd.DataFrame:
        """lag, policy, target, estimate, se, low, high."""
        return by_time.lag_table(self.analysis, self.settled, self.estimation)

    @cached_property
    def annotators(self) -> pd.DataFrame:
        """annotator, labels, and estimate, se, low, high of how far each one rates above the team."""
        return offset_table(self.estimation.scored.offsets, self.estimation.confidence)

    @cached_property
    def action_use(self) -> pd.DataFrame:
        """action, policy, current, estimate, se, low, high."""
        return pricing.action_use(self.analysis, self.estimation.confidence)

    @cached_property
    def price(self) -> pd.DataFrame:
        """policy, cost, cost_se, cost_low, cost_high, per_outcome, low, high, gap_low, gap_high."""
        return pricing.price_table(self.analysis, self.estimation)

    @cached_property
    def joint_price(self) -> pd.DataFrame:
        """The same from the differences of `joint`."""
        return pricing.price_table(self.analysis, self.joint) if len(self.price) > 1 else self.price

    @cached_property
    def outcomes(self) -> dict[str, Self]:
        """The same answers for each further outcome, by its name. One that has no label at all is left out."""
        further = {}
        for place, outcome in enumerate(self.analysis.problem.spec.outcome):
            analysis, settled = posed_for(self.analysis, self.settled, place)
            drawable = analysis.problem.data.open
            if (settled.labels.known & drawable).any() or not drawable.any():
                further[outcome.name] = type(self)(
                    analysis, settled, analysis.estimate_from(settled, self.estimation.confidence)
                )
        return further

    def tables(self, *, stages: bool = False) -> dict[str, pd.DataFrame]:
        """The tables by their names. Those by stage take further fits where there is a policy, so `stages` asks for
        them."""
        names = ["estimates", "differences", "contrasts", "groups", "group_contrasts", "group_tests", "lags", "price"]
        names += ["ranking", "group_ranking", "effect_sizes"]
        if stages or self.analysis.problem.spec.has_long_histories:
            names.append("stages")
        if self.analysis.problem.spec.by_period:
            names += ["periods", "period_groups"]
        if len(self.annotators):
            names.append("annotators")
        return {name: getattr(self, name) for name in names}

    @cached_property
    def _groups(self) -> pd.DataFrame:
        return self._by_group(self.analysis.problem.groupings)

    @cached_property
    def _compared_groups(self) -> list[by_group.Compared]:
        problem = self.analysis.problem
        return by_group.compared_groups(problem, self.estimation, problem.groupings, self._groups)

    @cached_property
    def _pooled_groups(self) -> pd.DataFrame:
        return self._by_group(self.shared_groupings)

    def _by_group(self, groupings: Sequence[Grouping]) -> pd.DataFrame:
        problem, weights = self.analysis.problem, self.analysis.weights
        tables = [by_group.group_table(problem, weights, self.estimation, grouping) for grouping in groupings]
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=by_group.COLUMNS)


class Answering:
    """Gives a result the tables of its `answers` as its own attributes."""

    answers: Answers

    @property
    def contrasts(self) -> pd.DataFrame:
        """policy, versus, estimate, se, low, high: each policy minus each later one."""
        return self.answers.contrasts

    @property
    def ranking(self) -> pd.DataFrame:
        """The policies, best first: policy, then estimate, se, low and high of its difference from current practice,
        which hold for all rows together, best_rank and worst_rank. With prices, also cost, cost_low and cost_high."""
        return self.answers.ranking.copy()

    @property
    def effect_sizes(self) -> pd.DataFrame:
        """Each policy's difference relative to current practice, and for each unit whose actions it changes."""
        return self.answers.effect_sizes.copy()

    @property
    def group_ranking(self) -> pd.DataFrame:
        """The groups of each column, best first, with the best and worst rank that each may hold."""
        return self.answers.group_ranking.copy()

    @property
    def groups(self) -> pd.DataFrame:
        """Values and differences within each group, with intervals that hold together."""
        return self.answers.groups

    @property
    def group_contrasts(self) -> pd.DataFrame:
        """The same for each policy minus each later one."""
        return self.answers.group_contrasts

    @property
    def group_tests(self) -> pd.DataFrame:
        """Whether the groups of each column differ at all."""
        return self.answers.group_tests.copy()

    @property
    def stages(self) -> pd.DataFrame:
        """Each stage's own outcome."""
        return self.answers.stages.copy()

    @property
    def periods(self) -> pd.DataFrame:
        """With calendar periods, each one's outcome and its change from the one before."""
        return self.answers.periods.copy()

    @property
    def period_groups(self) -> pd.DataFrame:
        """The same within each group."""
        return self.answers.period_groups.copy()

    @property
    def lags(self) -> pd.DataFrame:
        """With a horizon, each of the next few outcomes after a change."""
        return self.answers.lags.copy()

    @property
    def annotators(self) -> pd.DataFrame:
        """How far each annotator rates above the team; empty unless two or more are named."""
        return self.answers.annotators.copy()

    @property
    def action_use(self) -> pd.DataFrame:
        """How much more of each action each policy needs."""
        return self.answers.action_use.copy()

    @property
    def price(self) -> pd.DataFrame:
        """With prices, each policy's extra cost, and its cost for each unit of outcome."""
        return self.answers.price.copy()

    @property
    def outcomes(self) -> dict[str, Answers]:
        """All of these for each further outcome, by its name."""
        return dict(self.answers.outcomes)


# A further outcome is the same problem with another reward: the same weights, the same draws, models of its own.


def posed_for(analysis: Analysis, settled: UsableLabels, place: int) -> tuple[Analysis, UsableLabels]:
    """A record that came back without this outcome counts as "cannot tell"."""
    problem, labels = analysis.problem, settled.labels
    data, spec, outcome = problem.data, problem.spec, problem.spec.outcome[place]
    if labels.outcomes is None:
        raise SeqannoError("These labels hold no further outcome.")
    rewarded = _final(problem) if outcome.terminal else data.rewarded
    gold = np.where(rewarded, labels.outcomes[..., place], np.nan)
    held = np.where(data.open, np.nan, gold)
    data = replace(data, rewarded=rewarded, held=held, cost=data.cost * rewarded, earlier=None, earlier_chance=None)

    revealed, state = list(spec.annotation.state), labels.state
    if spec.annotation.reward_in_state:  # it is the main outcome that staff knew
        revealed, state = [AnnotatedState(name="gold"), *revealed], np.concatenate([labels.gold[..., None], state], -1)
    method = spec.method.model_copy(update={"signal": "auto"})
    problem = replace(problem, data=data).with_spec(
        reward=outcome.as_reward, outcome=[], annotation=Annotation(state=revealed), method=method
    )
    readings = labels.readings and labels.readings.of_outcome(place)
    own, adjustment = adjusted(
        problem, Labels(gold, labels.returned & rewarded & np.isnan(gold), state, None, readings)
    )
    return analysis.posed_as(problem, f"{place + 1}"), replace(settled, labels=own, adjustment=adjustment)


def _final(problem: Problem) -> Mask:
    """The records at which a final outcome is taken."""
    final = problem.data.present.copy()
    final[:, :-1] &= ~final[:, 1:] & (problem.spec.leaving != "lost")
    return final
