"""Named settings of the planning controls, compared side by side on the study as it stands now."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import pandas as pd
from pydantic import TypeAdapter, ValidationError

from seqanno_core.errors import SeqannoError
from seqanno_core.method.design.registry import Design
from seqanno_core.remembering import remembered
from seqanno_core.study.planning.budget_plan import make_plan
from seqanno_core.study.planning.prices import USUAL_RATES, Prices, Rates
from seqanno_core.study.snapshot import Snapshot

COLUMNS = ["scenario", "design", "budget", "pilot", "labels", "hours", "money", "half_width", "variance_reduction"]


@dataclass(frozen=True)
class Scenario:
    """A plan's settings, to save with `Study.save_scenario`."""

    budget: float
    """A share of the cost of labelling everything."""
    pilot: float | None = None
    """The pilot's share of the full cost; None for the recommended one."""
    design: Design = "optimal"
    """How records are chosen."""
    agreement: float | None = None
    """The correlation of silver with gold to assume until expert labels are back."""
    rates: Rates = USUAL_RATES
    """What an annotator's work costs."""
    double_share: float | None = None
    """The share of units that is read twice; None for that of the study's latest draw."""

    def as_dict(self) -> dict[str, Any]:
        """The mapping that a study saves."""
        return asdict(self)

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any]) -> Self:
        """Read such a mapping back."""
        try:
            return TypeAdapter(cls).validate_python(dict(settings))
        except ValidationError:
            raise SeqannoError(
                "A scenario holds a budget, and may hold a pilot, design, agreement, rates and a share to double-code. "
                "Save it again."
            ) from None


def compare_scenarios(snapshot: Snapshot, scenarios: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """One row a scenario. One that the study has overtaken has no projection, and `problem` says why.

    `money` is in the scenario's own currency, and `price` is that written out.
    """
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
    return pd.DataFrame(rows, columns=[*COLUMNS, "problem", "price"])


@remembered
def _projected(snapshot: Snapshot, scenario: Scenario) -> dict[str, Any]:
    plan = make_plan(
        snapshot, scenario.budget, scenario.pilot, scenario.design, scenario.agreement, scenario.double_share
    )
    prices = Prices.of(snapshot, scenario.rates)
    return {
        "pilot": plan.pilot,
        "labels": plan.all_labels,
        "hours": prices.total(plan.budget, "hours"),
        "money": prices.total(plan.budget, "money"),
        "price": prices.total_text(plan.budget, "money"),
        "half_width": plan.half_width,
        "variance_reduction": plan.variance_reduction,
    }
