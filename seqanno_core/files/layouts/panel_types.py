"""The checked rows that a study stores, and their names. files/layouts/panel.py makes them from a user's table."""

from dataclasses import dataclass, field

import pandas as pd
from pydantic import BaseModel, ConfigDict

from seqanno_core.files.findings import Review


class Names(BaseModel):
    """What the user calls the things that a panel only numbers."""

    model_config = ConfigDict(frozen=True)

    stages: list[str]
    actions: list[str]
    state: list[str]
    silver: list[str]
    policy: list[str] = []
    actions_ordered: bool = True
    dates: list[str] = []
    """The state columns that held dates, which are stored as years."""

    @property
    def known_to_staff(self) -> list[str]:
        """The state, but for the earlier silver that a log's roll-up adds to it, which staff would not have to hand."""
        from_silver = {f"previous {silver}" for silver in self.silver}
        return [name for name in self.state if name not in from_silver]


@dataclass(frozen=True)
class Panel:
    """One row per unit and stage, sorted by both, under fixed column names.

    Always `unit`, `unit_index`, `stage_index` and `action_index`; then `state_0` …, `silver_0` …, `policy_0` …, `text`,
    `propensity`, `cost`, `cluster`, `group_0` …, `weight`, `held`, `held_probability`, `held_outcome_0` …,
    `silver_variance`, `rolled_silver`, `placebo`, `note_age` and `calendar` (a record's place in
    calendar time, if stages count from entry) where they apply;
    `truth` and `truth_state_0` … only for a rehearsal.
    """

    rows: pd.DataFrame = field(repr=False)
    names: Names
    review: Review = field(default_factory=Review)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The review's findings, each with the lines of a spec that would mend it."""
        return self.review.warnings
