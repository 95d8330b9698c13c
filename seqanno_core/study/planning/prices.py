"""A budget as a share, labels, hours or money."""

import math
from dataclasses import dataclass
from typing import Literal, Self, get_args

import numpy as np

from seqanno_core.errors import SeqannoError
from seqanno_core.report.sentences import price_sentences
from seqanno_core.report.sentences.phrases import count, number, percent
from seqanno_core.study.snapshot import Snapshot

Unit = Literal["share", "labels", "hours", "money"]
UNITS: tuple[Unit, ...] = get_args(Unit)


def require_positive(value: float, name: str) -> None:
    if not (isinstance(value, int | float | np.number) and math.isfinite(value) and value > 0):
        raise SeqannoError(f"The {name} must be a number above 0, not {value}.")


def _money_decimals(amount: float) -> int:
    return 0 if amount >= 100 else 2


@dataclass(frozen=True)
class Rates:
    """What an annotator's work costs."""

    minutes_per_label: float = 5.0
    """For a record of average cost."""
    hourly_rate: float = 40.0
    currency: str = "$"
    cost_is_minutes: bool = False
    """Whether the study's cost column holds minutes, which then replace `minutes_per_label`."""

    def __post_init__(self) -> None:
        require_positive(self.minutes_per_label, "minutes a label")
        require_positive(self.hourly_rate, "hourly rate")

    def money(self, amount: float) -> str:
        digits = f"{amount:,.{_money_decimals(amount)}f}".removesuffix(".00")
        return f"{digits} {self.currency}" if self.currency.isalpha() else f"{self.currency}{digits}"


USUAL_RATES = Rates()


@dataclass(frozen=True)
class Prices:
    """Converts between a share of the cost of labelling everything and the units that people budget in.

    Where costs differ, a label means a record of average cost, so every conversion is a plain proportion.
    """

    items: int
    minutes_per_label: float
    rates: Rates
    equal_costs: bool

    @classmethod
    def of(cls, snapshot: Snapshot, rates: Rates = USUAL_RATES) -> Self:
        data = snapshot.problem.data
        costs = data.cost[data.buyable]
        timed = rates.cost_is_minutes and snapshot.spec.columns.cost and costs.any()
        minutes = float(costs.mean()) if timed else rates.minutes_per_label
        return cls(costs.size, minutes, rates, bool(np.all(costs == costs[:1])))

    def from_share(self, share: float, unit: Unit) -> float:
        hours = self.items * self.minutes_per_label / 60
        everything = {"share": 1.0, "labels": self.items, "hours": hours, "money": hours * self.rates.hourly_rate}
        if unit not in everything:
            raise SeqannoError(f"Give the budget as one of: {', '.join(UNITS)}.")
        return share * everything[unit]

    def to_share(self, amount: float, unit: Unit) -> float:
        """The share that an amount pays for; 1 when it is more than labelling everything costs."""
        require_positive(amount, "budget")
        everything = self.from_share(1.0, unit)
        return amount / everything if amount < everything else 1.0

    def text(self, share: float, unit: Unit) -> str:
        amount = self.from_share(share, unit)
        if unit == "share":
            return percent(share)
        if unit == "labels":
            return count(amount, "label" if self.equal_costs else "average label")
        if unit == "hours":
            return f"{number(amount)} hours"
        return self.rates.money(amount)

    def money_between(self, lower: float, higher: float) -> str:
        """The gap between two budgets, rounded so that it is the gap between the two as they are written."""
        low, high = (self.from_share(share, "money") for share in (lower, higher))
        return self.rates.money(round(high, _money_decimals(high)) - round(low, _money_decimals(low)))

    def describe(self, share: float, labels: float | None = None) -> str:
        """The budget in every unit: 20% of the full cost (320 labels, 27 hours, $1,067).

        `labels` is a plan's own count. Without it there is a count only where all records cost the same.
        """
        if labels is None and self.equal_costs:
            labels = self.from_share(share, "labels")
        counted = [] if labels is None else [count(labels, "label")]
        return price_sentences.in_every_unit(share, [*counted, self.text(share, "hours"), self.text(share, "money")])

    def priced(self, share: float, labels: float | None = None) -> str:
        """About 80 labels, 6.7 hours and $267. Without `labels`, the records are taken to be picked at random."""
        labels = self.from_share(share, "labels") if labels is None else labels
        return price_sentences.priced(labels, self.text(share, "hours"), self.text(share, "money"))

    @property
    def terms(self) -> str:
        """At 5 minutes a label and $40 an hour, to end a sentence."""
        return price_sentences.terms(self.minutes_per_label, self.rates.money(self.rates.hourly_rate))

    @property
    def note(self) -> str:
        """What the conversions rest on."""
        return price_sentences.basis(
            records=self.items,
            hours=self.text(1, "hours"),
            money=self.text(1, "money"),
            terms=self.terms,
            equal_costs=self.equal_costs,
        )
