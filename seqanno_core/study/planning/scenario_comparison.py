"""Named settings of the planning controls, compared side by side on the study as it stands now."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import pandas as pd
from pydantic import TypeAdapter, ValidationError

from seqanno_core.errors import SeqannoError
from seqanno_core.method.design.registry import Design
from seqanno_core.study.planning.budget_plan import make_plan
from seqanno_core.study.planning.prices import USUAL_RATES, Prices, Rates
from seqanno_core.study.planning.remembering import remembered
from seqanno_core.study.snapshot import Snapshot

COLUMNS = ["scenario", "design", "budget", "pilot", "labels", "hours", "money", "half_width", "variance_reduction"]


@dataclass(frozen=True)
class Scenario:
    budget: float
    pilot: float | None = None
    design: Design = "optimal"
    agreement: float | None = None
    rates: Rates = USUAL_RATES

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any]) -> Self:
        try:
            return TypeAdapter(cls).validate_python(dict(settings))
        except ValidationError:
            raise SeqannoError(
                "A scenario holds a budget, and may hold a pilot, design, agreement and rates. Save it again."
            ) from None


def compare_scenarios(snapshot: Snapshot, scenarios: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """One row a scenario. One that the study has overtaken has no projection, and `problem` says why."""
    rows = []
    for name, settings in scenarios.items():
        row: dict[str, Any] = {"scenario": name, "problem": ""}
        try:
            scenario = Scenario.from_dict(settings)
            row |= {"design": scenario.design, "budget": scenario.budget}
            row |= _projected(snapshot, scenario)
        except SeqannoError as refusal:
            row["problem"] = str(refusal)
        rows.append(row)
    return pd.DataFrame(rows, columns=[*COLUMNS, "problem"])


@remembered
def _projected(snapshot: Snapshot, scenario: Scenario) -> dict[str, float]:
    plan = make_plan(snapshot, scenario.budget, scenario.pilot, scenario.design, scenario.agreement)
    prices = Prices.of(snapshot, scenario.rates)
    return {
        "pilot": plan.pilot,
        "labels": plan.labels,
        "hours": prices.from_share(plan.budget, "hours"),
        "money": prices.from_share(plan.budget, "money"),
        "half_width": plan.half_width,
        "variance_reduction": plan.variance_reduction,
    }
