"""The budgets that are open to a study as it stands."""

import math

from seqanno_core.method.design.usual_budget import USUAL_BUDGET
from seqanno_core.method.sampling.order import least_spend
from seqanno_core.study.planning.remembering import remembered
from seqanno_core.study.snapshot import Snapshot


@remembered
def double_coding_share(snapshot: Snapshot) -> float:
    """The share of the full cost that went to second readings, which buy no further record."""
    return snapshot.reserve / snapshot.problem.data.full_cost if snapshot.reserve else 0.0


@remembered
def lowest_budget(snapshot: Snapshot) -> float:
    """The smallest share worth offering: it covers what is spent, the floor and a few records or units."""
    data = snapshot.problem.data
    if not data.full_cost:
        return 1.0
    handful = least_spend(data, nested=snapshot.spec.annotation.order == "forward") / data.full_cost
    lowest = snapshot.spent / data.full_cost or snapshot.spec.method.floor + handful
    latest = snapshot.sample.batches[-1].budget if snapshot.sample.batches else 1.0
    return float(min(math.ceil(round(lowest * 1000, 6)) / 1000, latest))


def default_budget(snapshot: Snapshot) -> float:
    """Where a slider starts: the latest draw's or amendment's budget, or what a stop left spent; at first, a fifth."""
    batches = snapshot.sample.batches
    if suggested := snapshot.since_last_draw.get("budget"):
        return float(suggested)
    if snapshot.batches["stopped"].tail(1).any():
        return lowest_budget(snapshot)
    return float(batches[-1].budget) if batches else max(USUAL_BUDGET, lowest_budget(snapshot))
