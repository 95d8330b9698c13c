"""One evaluation problem, ready for the method."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any, Self

import numpy as np
import pandas as pd

from seqanno_core.estimands import Estimand
from seqanno_core.method.policy_arrays import Policy, Remap
from seqanno_core.method.trajectories import Floats, Ints, Mask, Trajectories
from seqanno_core.spec import CURRENT_PRACTICE, Spec

FEWEST_IN_A_GROUP = 11
"""A smaller group is marked, is left out of the test of whether groups differ, and is not named in a report."""


def pool_small_levels(levels: Sequence[str], sizes: Ints) -> tuple[tuple[str, ...], Ints]:
    """The levels with the small ones as one, and each old level's place among them.

    If that one is small too, it takes in the next smallest, since leaving it out would let anyone get it back by
    subtraction.
    """
    merged, name = sizes < FEWEST_IN_A_GROUP, "(small groups)"
    if merged.any() and sizes[merged].sum() < FEWEST_IN_A_GROUP and not merged.all():
        host = int(np.where(merged, np.inf, sizes).argmin())
        merged[host], name = True, f"{levels[host]} (with small groups)"
    kept = np.flatnonzero(~merged)
    place = np.full(len(merged), len(kept))
    place[kept] = np.arange(len(kept))
    return (*(levels[level] for level in kept.tolist()), *[name] * bool(merged.any())), place


@dataclass(frozen=True)
class Grouping:
    column: str
    levels: tuple[str, ...]
    of_unit: Ints
    in_state: bool

    def total(self, values: Floats) -> Floats:
        """Sums one value a unit by level."""
        return np.bincount(self.of_unit, values, len(self.levels)).astype(float)

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.of_unit, minlength=len(self.levels))

    def pooled(self, parts: Iterable[Mask] = ()) -> Self:
        """With the small groups as one. A group is also small if it has only a few units in one of these `parts`."""
        sizes = self.sizes
        for part in parts:
            within = np.bincount(self.of_unit[part], minlength=len(self.levels))
            sizes = np.where(within > 0, np.minimum(sizes, within), sizes)
        if (sizes >= FEWEST_IN_A_GROUP).all():
            return self
        levels, place = pool_small_levels(self.levels, sizes)
        return replace(self, levels=levels, of_unit=place[self.of_unit])

    def nearly_matches(self, other: Self) -> bool:
        """Whether a group of each holds the same units but for a handful."""
        shared = np.zeros((len(self.levels), len(other.levels)), np.int64)
        np.add.at(shared, (self.of_unit, other.of_unit), 1)
        apart = self.sizes[:, None] + other.sizes - 2 * shared
        return bool(((apart > 0) & (apart < FEWEST_IN_A_GROUP)).any())

    @property
    def members(self) -> list[Ints]:
        return np.split(np.argsort(self.of_unit, kind="stable"), self.sizes.cumsum()[:-1])


@dataclass(frozen=True)
class Problem:
    data: Trajectories
    policies: tuple[Policy, ...]
    spec: Spec
    groupings: tuple[Grouping, ...] = ()
    prices: Floats | None = None
    stage_names: tuple[str, ...] = ()
    action_names: tuple[str, ...] = ()
    left_out: tuple[int, ...] = ()
    """The calendar periods that do not count; see `without_periods`."""
    column_names: tuple[str, ...] = ()
    """All that is allowed for, as `data.sources` numbers it: the state, then any cluster and calendar time."""

    def without_periods(self, periods: Mask) -> Self:
        """The same records, of which those in these periods have no outcome and start no figure."""
        return replace(self.with_outcomes_at(~periods), left_out=tuple(np.flatnonzero(periods).tolist()))

    def with_outcomes_at(self, records: Mask) -> Self:
        """The same records, of which only these have an outcome to label."""
        data = self.data
        held = np.where(records, data.held, np.nan)
        return replace(self, data=replace(data, rewarded=data.rewarded & records, cost=data.cost * records, held=held))

    def with_spec(self, **sections: Any) -> Self:
        return replace(self, spec=self.spec.model_copy(update=sections))

    @property
    def names(self) -> list[str]:
        """Current practice, then each policy: the order of the first axis of every per-policy array."""
        return [CURRENT_PRACTICE, *(policy.name for policy in self.policies)]

    @property
    def figures(self) -> pd.DataFrame:
        """policy, versus and target of all that is estimated, in the order of `contrasts`."""
        policies = self.names[1:]
        rows = [(name, "", "value") for name in self.names]
        rows += [(name, CURRENT_PRACTICE, "difference") for name in policies]
        rows += [(first, second, "contrast") for first, second in combinations(policies, 2)]
        return pd.DataFrame(rows, columns=["policy", "versus", "target"])

    @property
    def targets(self) -> slice:
        """Which of the figures the design sharpens."""
        count = len(self.policies)
        if not count:
            return slice(0, 1)
        first_pair = 2 * count + 1
        # A rule that is tried in place of a study's several policies has no other to be contrasted with.
        target = "difference" if count == 1 and self.spec.target == "contrast" else self.spec.target
        return {
            "value": slice(1, count + 1),
            "difference": slice(count + 1, first_pair),
            "contrast": slice(first_pair, first_pair + count * (count - 1) // 2),
        }[target]

    @cached_property
    def aimed(self) -> tuple[str, str, str]:
        """The policy, target and other policy of the figure that a plan projects."""
        figure = self.figures.iloc[self.targets.start]
        return figure["policy"], figure["target"], figure["versus"]

    @property
    def named_figures(self) -> pd.DataFrame:
        """policy and target, where a contrast is named after both its policies."""
        rows = self.figures
        both = rows["policy"] + " minus " + rows["versus"]
        return rows.assign(policy=rows["policy"].mask(rows["target"] == "contrast", both)).drop(columns="versus")

    @property
    def estimand(self) -> Estimand:
        return self.spec.estimand

    @property
    def leavers_lost(self) -> bool:
        """Whether there are stages after leaving whose outcomes must be estimated."""
        return self.spec.leaving == "lost" and self.estimand.follows_units and not self.data.present.all()

    @property
    def span(self) -> int:
        """How many stages' outcomes make up a value."""
        return self.estimand.span(self.data.shape[1])

    @cached_property
    def starts(self) -> Mask:
        """The records from which a value is counted."""
        stages = self.estimand.start_stages(self.data.shape[1])
        for period in self.left_out:
            stages[max(period - self.span + 1, 0) : period + 1] = False
        return self.data.present & stages

    @cached_property
    def decisions(self) -> Mask:
        """The records at which a policy acts."""
        return self.estimand.decisions(self.data.present)

    @cached_property
    def survey_weight(self) -> Floats:
        given = self.data.survey_weight
        return np.ones(self.data.shape[0]) if given is None else given / given.max()

    def shares_within(self, records: Mask) -> Floats:
        """Each of these records' share of its stage's mean."""
        weights = records * self.survey_weight[:, None]
        return weights / np.maximum(weights.sum(0), 1e-300)

    @cached_property
    def unit_weight(self) -> Floats:
        """How much each unit's score counts, at a mean of 1."""
        weight = self.survey_weight * self.estimand.unit_weight(self.starts)
        return weight / weight.mean()

    @cached_property
    def judged(self) -> Mask:
        """Policies × units: the units on which each is judged. They are all, unless it was chosen on some of them."""
        judged = np.ones((len(self.names), self.data.shape[0]), bool)
        for row, policy in enumerate(self.policies, 1):
            if isinstance(policy, Remap) and policy.judged is not None:
                judged[row] = policy.judged
        return judged

    @cached_property
    def judged_scale(self) -> Floats | None:
        """Policies × units: how many units each one stands for in a policy's difference; None if all are judged."""
        if self.judged.all():
            return None
        share = np.maximum(self.judged @ self.unit_weight / len(self.unit_weight), 1e-300)
        return self.judged / share[:, None]

    @cached_property
    def judged_by_figure(self) -> Mask:
        """Figures × units: the units on which each of `figures` may be judged."""
        of_policy = dict(zip(self.names, self.judged, strict=True)) | {"": self.judged[0]}
        return np.array([of_policy[row.policy] & of_policy[row.versus] for row in self.figures.itertuples()])

    def on_judged_units(self, values: Floats, unit_axis: int = 1) -> Floats:
        """Any part of the scores, with each policy's difference from current practice taken on its `judged` units.

        Those stand for all, so their differences are scaled up. The first axis is current practice and the policies.
        """
        if self.judged_scale is None:
            return values
        shape = [len(values), *(size if axis == unit_axis else 1 for axis, size in enumerate(values.shape) if axis)]
        return values[0] + self.judged_scale.reshape(shape) * (values - values[0])

    def judged_on_all(self) -> Self:
        """For figures that played no part in choosing any policy, such as its cost."""
        policies = (replace(each, judged=None) if isinstance(each, Remap) else each for each in self.policies)
        return replace(self, policies=tuple(policies))
