"""Choosing rules on one part of the units, within a cost. See docs/analysts/suggesting.md#method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seqanno_core.method.analysis import Analysis, UsableLabels
from seqanno_core.method.answers.pricing import estimate_cost
from seqanno_core.method.models.folds import fair_sample, one_thread, shuffled
from seqanno_core.method.policy_arrays import Remap
from seqanno_core.method.problem import Problem
from seqanno_core.method.suggesting.gains import (
    MOST_ROWS,
    action_gains,
    decisions_of,
    enough_to_learn_from,
    part_of,
    sample_of,
)
from seqanno_core.method.suggesting.search import RuleColumn, RuleList, RuleSearch, options_given
from seqanno_core.method.trajectories import Floats, Ints, Mask
from seqanno_core.spec.policies import Rule, RulesPolicy

OVERSPEND = 0.02
"""On new units, a rule should seldom exceed the cap by this share of it. A judgement of what a budget absorbs."""
_SELDOM = 1.28
"""The standard errors of its cost that are kept in hand for that: one time in ten."""
_MOST_UNSUPPORTED = 0.02
"""The share of records that may get an action which their like almost never gets. The check on overlap warns at 5%."""
_MOST_ACTIONS = 4
"""The most actions that the search hands out. Its time grows with the fourth power of their number."""
_ATTEMPTS = 4
"""The most searches for one cap, each with the limit that the last one's real cost suggests."""
_COSTED_ROWS = 30_000
"""The most records from which it is estimated how a rule's actions change later costs. A judgement about time."""
_CLOSE_ENOUGH = 0.02
"""A limit is not raised by less than this share of the cap, which is about one step of a threshold."""


@dataclass(frozen=True)
class Choice:
    policy: RulesPolicy
    extra_cost: float
    """For one unit; NaN without prices."""


def resources_of(problem: Problem) -> Floats:
    """Resources × actions: what each action uses. That is money, or without prices, each action above the lowest."""
    return np.eye(problem.data.action_count)[1:] if problem.prices is None else problem.prices[None]


class RuleChooser:
    """Outcomes, gold or silver, steer it only through the `choosing` units. What a rule would use is counted on all.

    The `analysis` comes from `with_every_chance`. The `columns` have a row for each record that is present.
    """

    def __init__(
        self, analysis: Analysis, settled: UsableLabels, choosing: Mask, columns: Sequence[RuleColumn]
    ) -> None:
        problem, data = analysis.problem, analysis.problem.data
        self._analysis, self._columns, self._resources = analysis, columns, resources_of(problem)
        acting = decisions_of(problem)
        weight = acting * problem.survey_weight[:, None]
        if problem.leavers_lost and not problem.estimand.pooled:  # costs, like outcomes, are as if nobody had left
            weight = weight * analysis.weights.density_ratio[0]
        starts = (problem.starts * problem.survey_weight[:, None]).sum(1)
        used = self._resources.T[data.action]
        self.today = np.einsum("ut,utr->r", weight, used) / starts.sum()
        """What current practice uses for one unit."""
        self.most = self._resources.max(1) * weight.sum() / starts.sum()
        """What the dearest action would use, if everyone got it."""
        self._usual_error = np.sqrt(2 / len(starts)) * _spread(problem, used - self._resources.min(1))
        """A first guess at the error of a rule's extra use: that of the gap between two means as spread as today's."""

        self._costed = np.sort(fair_sample(data.shape, _COSTED_ROWS))
        self._costing = sample_of(analysis, self._costed)

        places = enough_to_learn_from(np.flatnonzero(choosing), settled.labels.known)
        part = part_of(analysis, places)
        some, gains = action_gains(part, settled, places)
        learned, others = places[some], shuffled(len(starts))
        others = others[~np.isin(others, learned)][: max(MOST_ROWS // data.shape[1], 1)]
        units = np.concatenate([learned, others])

        def on_learned(values: Floats) -> Floats:
            counted = values * (weight[learned] / starts[learned].sum())[..., None]
            return np.concatenate([counted, np.zeros((len(others), *values.shape[1:]))])

        rare = part.weights.rare[some] & (data.action[learned][..., None] != np.arange(data.action_count))
        gain = on_learned(np.where(rare, np.minimum(gains, 0), gains))
        unsupported = on_learned(rare / (weight.sum() / starts.sum())) + _never_given(part.problem)
        extra = (self._resources.T - used[units][:, :, None]) * (weight[units] / starts[units].sum())[..., None, None]
        by_action = np.concatenate([gain[..., None], extra, unsupported[..., None]], axis=-1)[acting[units]]

        record = (data.present.cumsum() - 1).reshape(data.shape)[units][acting[units]]
        searched = [replace(column, bin_of_row=column.bin_of_row[record]) for column in columns]
        self._actions = _promising_actions(searched, by_action, self._resources)
        staying = np.zeros((len(record), 1, by_action.shape[-1]))
        self._search = RuleSearch(searched, np.concatenate([staying, by_action[:, self._actions]], axis=1))

    def choose(self, extra_cost: float) -> Choice:
        """The best rules whose estimated cost, with something in hand, is at most `extra_cost` above today's.

        The search counts costs on the records as they are. An action may also change later stages' state, and so who
        is served then. So each result is costed as any policy is, and the search runs again if that changes the limit.
        """
        cap = self.today + extra_cost
        limits, best = extra_cost - self._in_hand(self._usual_error, cap), (RuleList.unchanged(), 0.0)
        for attempt in range(_ATTEMPTS):
            with one_thread():
                found = self._search.best(np.append(limits, _MOST_UNSUPPORTED))
            if found.merit <= best[0].merit:
                if attempt or (limits == extra_cost).all():
                    break
                limits = np.full_like(limits, extra_cost)  # the first guess may have kept too much in hand
                continue
            extra, error = self._extra_use(found)
            room = extra_cost - self._in_hand(error, cap) - extra
            its_limits = self._search.use_of(found)[:-1] + room
            if (room >= 0).all():
                best = found, float(extra[0])
                if (its_limits - limits < _CLOSE_ENOUGH * cap).all():
                    break
            # Each further attempt aims a little lower, lest it find the same rule just over the cap.
            limits = its_limits - attempt * _CLOSE_ENOUGH / 2 * cap
        return Choice(self._as_policy(best[0]), np.nan if self._analysis.problem.prices is None else best[1])

    @staticmethod
    def _in_hand(error: Floats, cap: Floats) -> Floats:
        return np.maximum(_SELDOM * error - OVERSPEND * cap, 0)

    def _extra_use(self, found: RuleList) -> tuple[Floats, Floats]:
        """Of each resource, for one unit: the doubly robust estimate and its standard error.

        Where that comes from a sample, it is corrected by how far the sample's plain count is from that of all units.
        """
        problem, data = self._analysis.problem, self._analysis.problem.data
        option = np.zeros(data.shape, np.int64)
        option[data.present] = options_given(self._columns, found)
        to = np.array([np.arange(data.action_count), *(np.full(data.action_count, each) for each in self._actions)])
        ruled = self._costing.with_policies(
            replace(self._costing.problem, policies=(Remap("rules", to[option[self._costed]]),))
        )
        rows = [estimate_cost(ruled, worth, problem.spec.confidence).differences.iloc[0] for worth in self._resources]
        more = self._resources.T[to[option, data.action]] - self._resources.T[data.action]
        correction = _per_unit(problem, more) - _per_unit(ruled.problem, more[self._costed])
        error = np.array([row["se"] for row in rows]) * self._resources.any(1)  # what is free has no doubt
        return np.array([row["estimate"] for row in rows]) + correction, error

    def _as_policy(self, found: RuleList) -> RulesPolicy:
        names = [None, *(self._analysis.problem.action_names[action] for action in self._actions)]
        conditions = [self._search.conditions[number] for number in found.conditions]
        *given, otherwise = (names[option] for option in found.options)
        rules = [
            Rule(when=[conditions[place] for place in places], action=action)
            for places, action in zip(found.layout, given, strict=True)
        ]
        return RulesPolicy(name="suggested rule", kind="rules", rules=rules, otherwise=otherwise)


def _spread(problem: Problem, used: Floats) -> Floats:
    """Between units, of each resource's use for one start. With a horizon a unit has several starts."""
    totals, starts = (used * decisions_of(problem)[..., None]).sum(1), problem.starts.sum(1, keepdims=True)
    return (totals - starts * totals.sum(0) / starts.sum()).std(0) / starts.mean()


def _per_unit(problem: Problem, used: Floats) -> Floats:
    """One unit's mean total of each resource, from units × stages × resources."""
    weight = problem.survey_weight[:, None]
    return np.einsum("ut,utr->r", decisions_of(problem) * weight, used) / (problem.starts * weight).sum()


def _never_given(problem: Problem) -> Mask:
    """Stages × actions. One record that would need such an action is over the limit on unsupported ones."""
    data = problem.data
    given = ((data.action[..., None] == np.arange(data.action_count)) & data.present[..., None]).any(0)
    return np.asarray(~(given.any(0, keepdims=True) if problem.estimand.pooled else given))


def _promising_actions(columns: Sequence[RuleColumn], by_action: Floats, resources: Floats) -> Ints:
    """Of many actions: the cheapest, and those that gain most for some group that one condition names."""
    count = by_action.shape[1]
    if count <= _MOST_ACTIONS:
        return np.arange(count)
    best_gain = by_action[..., 0].sum(0)
    for column in columns:
        by_bin = np.stack(
            [np.bincount(column.bin_of_row, each, column.passing.shape[1]) for each in by_action[..., 0].T]
        )
        best_gain = np.maximum(best_gain, (by_bin @ column.passing.T).max(1))
    best_gain[resources.sum(0).argmin()] = np.inf
    return np.sort(np.argsort(-best_gain, kind="stable")[:_MOST_ACTIONS])
