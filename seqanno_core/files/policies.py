"""From the spec's policies, which name actions and columns, to the method's, which are arrays."""

from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.spelling import find_level, header_key, listed, quoted, suggestion
from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.files.rules import choosing_units, first_match, passes
from seqanno_core.messages import Message
from seqanno_core.method.policy_arrays import Policy, Remap, Stated, Tilt, of_action
from seqanno_core.method.screening import major_stages
from seqanno_core.method.trajectories import Floats, Ints, Mask, Trajectories
from seqanno_core.spec import Spec
from seqanno_core.spec import policies as kinds

_ROUNDING = 0.02
"""How far from 1 probabilities may sum, as 0.33 three times does; they are then rescaled."""


def resolve_policies(panel: Panel, spec: Spec, data: Trajectories) -> tuple[Policy, ...]:
    seen = _given(data, data.action)
    if spec.estimand.pooled:  # the stages are pooled, so an example at one serves for all
        seen[:] = seen.any(0)
    return tuple(_Resolver(policy.name, panel, data, seen).resolve(policy) for policy in spec.policy)


def resolve_prices(panel: Panel, spec: Spec) -> Floats | None:
    """Each action's price, in the levels' order."""
    if not spec.prices:
        return None
    actions, prices = panel.names.actions, np.full(len(panel.names.actions), np.nan)
    for name, price in spec.prices.items():
        if (place := find_level(name, actions)) is None:
            raise SeqannoError(
                f'There is a price for "{name}", which is no action.{suggestion(name, actions)} '
                f"Give one for each of {listed(actions)}."
            )
        prices[place] = price
    if unpriced := [action for action, price in zip(actions, prices, strict=True) if np.isnan(price)]:
        raise SeqannoError(f"There is no price for {listed(unpriced)}. Give every action one, with 0 for a free one.")
    return prices


def _given(data: Trajectories, action: Ints) -> Mask:
    """Stages × actions: which actions any unit gets."""
    given = np.zeros((data.shape[1], data.action_count), bool)
    given[np.nonzero(data.present)[1], action[data.present]] = True
    return given


@dataclass(frozen=True)
class _Resolver:
    name: str
    panel: Panel
    data: Trajectories
    seen: Mask

    def resolve(self, policy: kinds.PolicySpec) -> Policy:
        match policy:
            case kinds.FixedPolicy():
                return self.remap(self.fixed(policy))
            case kinds.ShiftPolicy():
                return self.remap(self.shift(policy))
            case kinds.RulePolicy():
                return self.rules(policy.as_rules)
            case kinds.RulesPolicy():
                return self.rules(policy)
            case kinds.TiltPolicy():
                return Tilt(self.name, self.by_action(policy.factors, 1.0)[None, None])
            case kinds.RandomPolicy(probabilities=None):
                return Stated(self.name, (self.seen / self.seen.sum(-1, keepdims=True))[None])
            case kinds.RandomPolicy():
                return self.stated(self.by_action(policy.probabilities or {}, 0.0)[None, None])
            case kinds.ColumnsPolicy():
                return self.stated(self.from_columns(policy))

    def refuse(self, problem: str | Message) -> NoReturn:
        said = Message.refusal("bad policy", problem) if isinstance(problem, str) else problem
        raise SeqannoError(said.within(f'Policy "{self.name}"'))

    def position(self, name: str, levels: list[str], kind: str = "action") -> int:
        place = find_level(name, levels)
        if place is None:
            self.refuse(
                f'needs {kind} "{name}", which the data lacks.{suggestion(name, levels)} Use one of {listed(levels)}.'
            )
        return place

    def action(self, name: str) -> int:
        return self.position(name, self.panel.names.actions)

    def by_action(self, numbers: dict[str, float], default: float) -> Floats:
        values = np.full(self.data.action_count, default)
        values[[self.action(name) for name in numbers]] = list(numbers.values())
        return values

    def require(self, needed: Mask) -> None:
        for stage, action in np.argwhere(needed & ~self.seen):
            names = self.panel.names
            self.refuse(
                f"needs action {quoted(names.actions[action])} at stage {quoted(names.stages[stage])}, where no unit "
                "got it, so the data cannot say what it would do. Change the policy at that stage, or merge levels."
            )

    def remap(self, to: Ints) -> Remap:
        data, wanted = self.data, of_action(to, self.data.action)
        on_path = np.ones(data.shape, bool)
        on_path[:, 1:] = np.logical_and.accumulate(wanted == data.action, axis=1)[:, :-1]
        # The few long histories at the end need no example if all who follow the policy have left by then.
        matters = major_stages(data) | (on_path & data.present).any(0)
        self.require(_given(data, wanted) & matters[:, None])
        return Remap(self.name, to)

    def stated(self, probabilities: Floats) -> Stated:
        totals = probabilities.sum(-1, keepdims=True)
        wrong = (np.abs(totals[..., 0] - 1) > _ROUNDING) & self.data.present
        if wrong.any():
            row = self.panel.rows.iloc[int(wrong[self.data.present].argmax())]
            stage = self.panel.names.stages[row["stage_index"]]
            where = f" for unit {quoted(row['unit'])} at stage {quoted(stage)}" if totals.size > 1 else ""
            total = np.broadcast_to(totals[..., 0], wrong.shape)[wrong][0]
            self.refuse(f"has probabilities that add up to {total:g}{where}. Make them add up to 1.")
        self.require(np.logical_or.reduce((probabilities > 0) & self.data.present[..., None]))
        return Stated(self.name, probabilities / totals)

    def fixed(self, policy: kinds.FixedPolicy) -> Ints:
        stages = self.data.shape[1]
        names = policy.action if isinstance(policy.action, list) else [policy.action] * stages
        if len(names) != stages:
            self.refuse(f"lists {len(names)} actions for {stages} stages. Give one action, or one for each stage.")
        return np.array([[self.action(name)] * self.data.action_count for name in names])[None]

    def shift(self, policy: kinds.ShiftPolicy) -> Ints:
        names, count = self.panel.names, self.data.action_count
        if not names.actions_ordered and count > 1:
            self.refuse(
                Message.refusal(
                    "action order unclear",
                    f"shifts the action, but the order of {listed(names.actions)} is not evident.",
                    'List them from least to most at the top of the spec: actions = ["least", "more", "most"].',
                    actions=names.actions,
                )
            )
        by = np.zeros((len(names.stages), 1), np.int64)
        chosen = [self.position(stage, names.stages, "stage") for stage in policy.stages or names.stages]
        by[chosen] = max(-count, min(policy.by, count))
        floor = 0 if policy.floor is None else self.action(policy.floor)
        ceiling = count - 1 if policy.ceiling is None else self.action(policy.ceiling)
        if floor > ceiling:
            self.refuse(f'has its floor, "{policy.floor}", above its ceiling, "{policy.ceiling}". Swap them.')
        got = np.arange(count)
        return np.clip(got + by, np.minimum(got, floor), np.maximum(got, ceiling))[None]

    def rules(self, policy: kinds.RulesPolicy) -> Remap:
        count, present = self.data.action_count, self.data.present
        matched = np.full(self.data.shape, len(policy.rules))
        matched[present] = first_match(policy, int(present.sum()), self.passes)
        to = np.array([np.full(count, self.action(name)) if name else np.arange(count) for name in policy.given])
        if policy.chosen_on is None:
            return self.remap(to[matched])
        if policy.chosen_on.by not in self.panel.rows:
            self.refuse(
                "was chosen on some of the clusters, and the study now has none. Name them again, or remove it."
            )
        judged = ~choosing_units(self.panel, policy.chosen_on)
        if judged.sum() < 2:
            self.refuse("was chosen on nearly all of these units, which leaves none to judge it on. Remove it.")
        return replace(self.remap(to[matched]), judged=judged)

    def passes(self, condition: kinds.Condition) -> Mask:
        remedy = "Add it to the state columns, if it precedes the action."
        values = self.column("state", self.panel.names.state, condition.column, remedy)
        try:
            return passes(condition, values)
        except SeqannoError as error:
            self.refuse(str(error))

    def from_columns(self, policy: kinds.ColumnsPolicy) -> Floats:
        probabilities = np.zeros((*self.data.shape, self.data.action_count))
        for action, name in policy.columns.items():
            values = self.column("policy", self.panel.names.policy, name, "Amend the study to bring it in.")
            probabilities[self.data.present, self.action(action)] = values
        probabilities[~self.data.present] = 1 / self.data.action_count
        return probabilities

    def column(self, role: str, names: list[str], name: str, remedy: str) -> pd.Series:
        keys = [header_key(known) for known in names]
        if header_key(name) not in keys:
            self.refuse(f'reads "{name}", which is not a {role} column.{suggestion(name, names)} {remedy}')
        return self.panel.rows[f"{role}_{keys.index(header_key(name))}"]
