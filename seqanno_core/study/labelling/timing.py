"""What the history keeps of how long answers took."""

from collections.abc import Iterable
from typing import Any

from seqanno_core.spec import Spec

LONGEST_SECONDS = 3_600
"""An answer that took longer was not one sitting's work, and is not timed."""


def timing(spec: Spec, seconds: float, cost: float, labels: int) -> dict[str, Any]:
    """A history entry's details: so many seconds went on records of this cost, and finished so many labels."""
    return {"seconds": round(float(seconds), 2), "timed_cost": float(cost), "timed": labels, "costs": cost_basis(spec)}


def summed_timing(spec: Spec, entries: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """The same for several entries' details together; empty if none was timed with costs as they now are."""
    timed = [details for details in entries if details.get("costs") == cost_basis(spec)]
    if not timed:
        return {}
    return timing(spec, *(sum(details[key] for details in timed) for key in ("seconds", "timed_cost", "timed")))


def cost_basis(spec: Spec) -> str:
    """Costs can be added up only while they mean the same, which an amendment may end."""
    return f"column {spec.columns.cost}" if spec.columns.cost else spec.log.cost if spec.log else "equal"
