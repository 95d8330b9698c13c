"""The budgets that are open to a study as it stands."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from seqanno_core.errors import SeqannoError
from seqanno_core.method.sampling.order import ROUNDING, USUAL_BUDGET, least_spend
from seqanno_core.remembering import remembered
from seqanno_core.study.planning.prices import Prices, spent_share
from seqanno_core.study.snapshot import Snapshot


@dataclass(frozen=True)
class BudgetSplit:
    """How a budget divides between records and their second readings. Plans and draws both take it from here.

    All but `double_share` are shares of the full cost.
    """

    spent: float
    on_second_readings: float
    """The part of `spent` that bought no further record."""
    double_share: float
    """Of the clients still to be drawn."""

    @classmethod
    def of(cls, snapshot: Snapshot, double_share: float | None = None) -> Self:
        """Without a `double_share`, that of the latest draw."""
        double_share = snapshot.team.double_share if double_share is None else double_share
        require_double_share(double_share)
        return cls(spent_share(snapshot), double_coding_share(snapshot), double_share)

    def second_readings(self, budget: Any) -> Any:
        """What a budget, or each of an array of them, leaves for second readings, past ones included."""
        unspent = np.maximum(budget - self.spent, 0.0)
        return self.on_second_readings + unspent * self.double_share / (1 + self.double_share)

    def budget_for(self, records: float) -> float:
        """The budget that leaves this much for records."""
        new_records = max(records - (self.spent - self.on_second_readings), 0.0)
        return records + self.on_second_readings + new_records * self.double_share


def require_double_share(share: float) -> None:
    if not 0 <= share <= 1:
        raise SeqannoError("The share to double-code must be from 0 to 1, such as 0.1 for one client in ten.")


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
    handful = least_spend(data, nested=snapshot.spec.in_turn) / data.full_cost
    lowest = spent_share(snapshot) or snapshot.spec.method.floor + handful
    latest = snapshot.sample.batches[-1].budget if snapshot.sample.batches else 1.0
    return float(min(round_up(lowest, 1000), max(latest, spent_share(snapshot))))


def highest_budget(snapshot: Snapshot, double_share: float | None = None) -> float:
    """In whole percent, what labels every record. Second readings take it above 1."""
    return round_up(BudgetSplit.of(snapshot, double_share).budget_for(1.0), 100)


def require_within_highest(snapshot: Snapshot, budget: float, double_share: float | None) -> None:
    """The planner refuses every other budget that makes no sense. One that was agreed before is still accepted."""
    if budget <= (highest := highest_budget(snapshot, double_share)) + ROUNDING:
        return
    agreed = [*snapshot.batches["budget"].tail(1), snapshot.since_last_draw.get("budget") or 0.0]
    if budget > max(agreed) + ROUNDING:
        raise SeqannoError(
            f"The budget is {budget:g}. Give a share above 0 and at most {highest:g}, such as 0.2 for 20%."
        )


@remembered
def agreed_budget(snapshot: Snapshot) -> float:
    """The latest draw's budget, or as much of it as the money agreed then still pays for.

    That is less once the rates have risen, or labels that were paid for have been erased.
    """
    share = float(snapshot.batches["budget"].iloc[-1])
    prices = Prices.of(snapshot)
    money = agreed_money(snapshot, prices.rates.currency)
    if not money or prices.total(share, "money") <= money * (1 + ROUNDING):
        return share
    return min(max(prices.to_share(money, "money", share), prices.spent, snapshot.spec.method.floor), share)


def agreed_money(snapshot: Snapshot, currency: str) -> float | None:
    """What the latest draw's budget came to, if it was quoted in this currency and for these periods."""
    draws = snapshot.draws
    latest = draws[-1] if draws else {}  # a history that was tampered with must still be audited
    return latest.get("budget_money", {}).get(currency) if snapshot.as_last_drawn is snapshot else None


def ended_early(snapshot: Snapshot) -> bool:
    """Whether work ended with budget unspent: at the precision asked for, or by closing the last batch."""
    latest, sample = snapshot.batches.tail(1), snapshot.sample
    closed = (latest["closed"] & ~latest["continues"]).any() and sample.started and sample.next_stage is None
    return bool(closed or latest["stopped"].any()) and not snapshot.since_last_draw.get("budget")


def default_budget(snapshot: Snapshot) -> float:
    """Where a slider starts: the latest draw's or amendment's budget, or what an early end spent; at first, a fifth."""
    batches, spent = snapshot.sample.batches, spent_share(snapshot)
    if snapshot.period and snapshot.sample.without_a_chance.any() and (before := snapshot.fitted.whole_sample.batches):
        return _with_new_records(snapshot, before[-1].budget)
    if ended_early(snapshot):
        return max(spent, snapshot.spec.method.floor)
    if not batches and snapshot.period and spent:  # drawn along with other periods
        return spent
    if not batches:
        return max(USUAL_BUDGET, lowest_budget(snapshot))
    if batches[-1].period and not snapshot.since_last_draw.get("budget"):  # that budget was one period's
        return max(spent, snapshot.spec.method.floor)
    agreed = float(snapshot.since_last_draw.get("budget") or agreed_budget(snapshot))
    return spent if spent > agreed + ROUNDING else agreed  # chosen second readings come on top of a budget


def _with_new_records(snapshot: Snapshot, share: float) -> float:
    """The budget that adds this share of the records without a chance, or a handful of them, to what is spent."""
    data, new = snapshot.problem.data, snapshot.sample.without_a_chance
    needed = (snapshot.spent + max(share * data.cost[new].sum(), least_spend(data, nested=False))) / data.full_cost
    needed = share if math.isclose(needed, share) else round_up(needed, 1000)
    return min(max(needed, snapshot.spec.method.floor), highest_budget(snapshot))


def budgets_around(budget: float) -> list[float]:
    """For a rehearsal: this one, and about half and twice as much."""
    return sorted({budget, *(min(max(round(budget * times, 2), 0.01), 1.0) for times in (0.5, 2))})


def round_up(share: float, steps: int) -> float:
    """To the next multiple of 1 / `steps`. An excess that is only floating-point error does not count."""
    return math.ceil(round(share * steps, 6)) / steps
