"""A budget as a share, labels, hours or money."""

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self, get_args

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.phrases import count, number, percent
from seqanno_core.remembering import remembered
from seqanno_core.study.planning import wording
from seqanno_core.study.planning.rates import (
    USUAL_RATES,
    Rates,
    measured_rates,
    money_decimals,
    rates_by_entry,
    require_positive,
)
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.study.store.schema import EDITION_EVENTS

Unit = Literal["share", "labels", "hours", "money"]
UNITS: tuple[Unit, ...] = get_args(Unit)


@dataclass(frozen=True)
class Prices:
    """Converts between a share of the cost of labelling everything and the units that people budget in.

    Where costs differ, a label means a record of average cost, so further work is priced by plain proportion
    (`from_share`). A budget also holds what is spent, which keeps the rates that it was drawn at (`total`).
    """

    items: int
    minutes_per_label: float
    rates: Rates
    equal_costs: bool
    spent: float = 0.0
    """A share of the full cost."""
    extra_hours: float = 0.0
    extra_money: float = 0.0
    """How much more was paid than that share comes to now; below 0 if less. Rates change, and so do the records."""

    @classmethod
    def of(cls, snapshot: Snapshot, rates: Rates = USUAL_RATES, minutes_throughout: float | None = None) -> Self:
        """At the study's own rates, unless others are given. `minutes_throughout` replace those of every batch."""
        rates = measured_rates(snapshot) if rates is USUAL_RATES else rates
        items, equal_costs, _ = _costs(snapshot)
        minutes, extra_hours, extra_money = minutes_throughout or _minutes(snapshot, rates), 0.0, 0.0
        for work in _drawn_at_stored_rates(snapshot):
            then = work.rates
            timed = then.cost_is_minutes and snapshot.spec.columns.cost and not minutes_throughout
            hours_then = (work.cost if timed else work.labels * (minutes_throughout or then.minutes_per_label)) / 60
            hours_now = work.share * items * minutes / 60
            hourly_rate = then.hourly_rate if then.currency == rates.currency else rates.hourly_rate
            if not math.isclose(hours_then, hours_now) or hourly_rate != rates.hourly_rate:
                extra_hours += hours_then - hours_now
                extra_money += hours_then * hourly_rate - hours_now * rates.hourly_rate
        return cls(items, minutes, rates, equal_costs, spent_share(snapshot), extra_hours, extra_money)

    def from_share(self, share: float, unit: Unit) -> float:
        hours = self.items * self.minutes_per_label / 60
        everything = {"share": 1.0, "labels": self.items, "hours": hours, "money": hours * self.rates.hourly_rate}
        if unit not in everything:
            raise SeqannoError(f"Give the budget as one of: {', '.join(UNITS)}.")
        return share * everything[unit]

    def total(self, budget: Any, unit: Unit) -> Any:
        """What a budget, or each of an array of them, comes to with all that is already spent."""
        extra = {"hours": self.extra_hours, "money": self.extra_money}.get(unit, 0.0)
        return self.from_share(budget, unit) + extra * (np.minimum(budget / self.spent, 1) if self.spent else 1)

    def to_share(self, amount: float, unit: Unit, most: float = 1.0) -> float:
        """The budget whose total is this amount; `most` when it is more than that budget costs."""
        require_positive(amount, "budget")
        if amount >= self.total(most, unit):
            return most
        paid, everything = self.total(self.spent, unit), self.from_share(1.0, unit)
        if amount < paid:
            return float(self.spent * amount / paid)
        share = (amount - (paid - self.spent * everything)) / everything
        return math.ceil(round(share * 1e12, 2)) / 1e12  # a hair too little would cost the draw its last label

    def text(self, share: float, unit: Unit) -> str:
        """A share of further work, written in this unit."""
        return self._written(self.from_share(share, unit), unit)

    def total_text(self, budget: float, unit: Unit) -> str:
        return self._written(self.total(budget, unit), unit)

    def money_between(self, lower: float, higher: float) -> str:
        """The gap between two budgets, rounded so that it is the gap between the two as they are written."""
        low, high = (self.total(share, "money") for share in (lower, higher))
        return self.rates.money(round(high, money_decimals(high)) - round(low, money_decimals(low)))

    def describe(self, share: float, labels: float | None = None) -> str:
        """The budget in every unit: 20% of the full cost (320 labels, 27 hours, $1,067).

        `labels` is a plan's own count. Without it there is a count only where all records cost the same.
        """
        if labels is None and self.equal_costs:
            labels = self.from_share(share, "labels")
        counted = [] if labels is None else [count(labels, "label")]
        amounts = [*counted, self.total_text(share, "hours"), self.total_text(share, "money")]
        return wording.in_every_unit(share, amounts)

    def priced(self, share: float, labels: float | None = None, second_readings: float = 0.0) -> str:
        """About 80 labels, 6.7 hours and $267. Without `labels`, the records are taken to be picked at random."""
        labels = self.from_share(share, "labels") if labels is None else labels
        return wording.priced(labels, self.text(share, "hours"), self.text(share, "money"), second_readings)

    def _written(self, amount: float, unit: Unit) -> str:
        if unit == "share":
            return percent(amount)
        if unit == "labels":
            return count(amount, "label" if self.equal_costs else "average label")
        if unit == "hours":
            return f"{number(amount)} hours"
        return self.rates.money(amount)

    @property
    def terms(self) -> str:
        """At 5 minutes a label and $40 an hour, to end a sentence."""
        return wording.terms(self.minutes_per_label, self.rates.money(self.rates.hourly_rate))

    @property
    def note(self) -> str:
        """What the conversions rest on."""
        return wording.basis(
            records=self.items,
            hours=self.text(1, "hours"),
            money=self.text(1, "money"),
            terms=self.terms,
            equal_costs=self.equal_costs,
        )


class _Drawn(NamedTuple):
    """The items that went out under one set of rates."""

    rates: Rates
    cost: float
    labels: float
    """In records of average cost. Both are as they were when the items went out."""
    share: float
    """Of the present full cost, for the items that still count."""


@remembered
def spent_share(snapshot: Snapshot) -> float:
    """What is spent, as a share of the cost of labelling everything."""
    return snapshot.spent / (snapshot.problem.data.full_cost or 1)


@remembered
def _costs(snapshot: Snapshot) -> tuple[int, bool, float]:
    """How many records can be bought, whether all cost the same, and their average cost."""
    data = snapshot.problem.data
    costs = data.cost[data.buyable]
    return costs.size, bool(np.all(costs == costs[:1])), float(costs.mean()) if costs.size else 0.0


def _minutes(snapshot: Snapshot, rates: Rates) -> float:
    """For a record of average cost."""
    timed = rates.cost_is_minutes and snapshot.spec.columns.cost
    return (timed and _costs(snapshot)[2]) or rates.minutes_per_label


@remembered
def _drawn_at_stored_rates(snapshot: Snapshot) -> list[_Drawn]:
    """Each item is priced at the rates in force when it went out, or if there were none, at the first ever stored."""
    stored, bought = rates_by_entry(snapshot.history), snapshot.bought
    if not stored:
        return []
    rates, full_cost = list(stored.values()), snapshot.problem.data.full_cost or 1
    in_force = np.maximum(np.searchsorted(list(stored), bought["drawn_in"], side="right") - 1, 0)
    labels = bought["cost"] / bought["edition"].map(_average_costs(snapshot))
    sums = bought[["cost", "cost_now"]].assign(labels=labels).groupby(in_force).sum()
    return [_Drawn(rates[row.Index], row.cost, row.labels, row.cost_now / full_cost) for row in sums.itertuples()]


def _average_costs(snapshot: Snapshot) -> pd.Series:
    """A record's, in each edition. A draw stores it; an edition that had none takes the next one's."""
    history = snapshot.history
    edition = history["event"].isin(EDITION_EVENTS).cumsum() - 1
    stored = pd.Series([details.get("average_cost") for details in history["details"]], history.index, float)
    averages = stored.groupby(edition).last()
    averages.iloc[-1] = _costs(snapshot)[2] or 1.0
    return averages.bfill()
