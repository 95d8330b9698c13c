"""How spending stands against the budget, in money."""

from dataclasses import dataclass, replace
from typing import Self

from seqanno_core.study.planning.budgets import agreed_budget, agreed_money
from seqanno_core.study.planning.prices import Prices
from seqanno_core.study.planning.rates import measured_rates, money_decimals, stored_rates
from seqanno_core.study.snapshot import Snapshot


@dataclass(frozen=True)
class Spending:
    """Of a study or of one calendar period. Amounts are rounded as they are written, so that they add up on a page."""

    period: str | None
    prices: Prices
    budget: float | None
    """What the latest draw's budget came to. None before a draw, and for a period that was drawn along with others."""
    drawn: float
    """The price of every label that has gone out and was not given up."""
    spent: float
    """The part of that whose labels are back."""
    labels_back: int
    labels_out: int

    @classmethod
    def of(cls, snapshot: Snapshot) -> Self:
        """At the rates that were stored with the draws, or where none were, at those that the audit quotes."""
        stored = stored_rates(snapshot.history)
        prices, given = Prices.of(snapshot, stored or measured_rates(snapshot)), snapshot.assignments
        out = given[given["status"] == "outstanding"]
        back = snapshot.bought[~snapshot.bought["item"].isin(out["item"])]
        paid = Prices.of(replace(snapshot, spent=max(snapshot.spent - out["cost"].sum(), 0), bought=back), prices.rates)
        budget = _budget(snapshot, prices)
        return cls(
            period=snapshot.period,
            prices=prices,
            budget=None if budget is None else _as_written(budget),
            drawn=_as_written(prices.total(prices.spent, "money")),
            spent=_as_written(paid.total(paid.spent, "money")),
            # Without stored rates there is no price for items that an amendment has set aside.
            labels_back=len(back if stored else snapshot.answered),
            labels_out=len(out),
        )

    @property
    def still_out(self) -> float:
        return round(self.drawn - self.spent, 2)

    @property
    def left(self) -> float:
        """Of the budget; below 0 if more was drawn, and 0 without one."""
        return 0.0 if self.budget is None else round(self.budget - self.drawn, 2)

    @property
    def label_price(self) -> float:
        """On average, of those that were drawn."""
        return self.drawn / max(self.labels_back + self.labels_out, 1)

    def money(self, amount: float) -> str:
        return self.prices.rates.money(amount)


def by_budget(snapshot: Snapshot) -> list[Spending]:
    """Each calendar period that has cost something, if periods have their own budgets; otherwise the whole study."""
    if snapshot.as_last_drawn is snapshot:
        return [Spending.of(snapshot)]
    periods = (Spending.of(snapshot.for_period(name)) for name in snapshot.problem.stage_names)
    return [each for each in periods if each.drawn or each.budget]


def _budget(snapshot: Snapshot, prices: Prices) -> float | None:
    if snapshot.batches.empty or snapshot.as_last_drawn is not snapshot:  # that budget was one period's
        return None
    if snapshot.since_last_draw:  # after an amendment, the same share is another amount
        return agreed_money(snapshot, prices.rates.currency)
    return prices.total(agreed_budget(snapshot), "money")


def _as_written(amount: float) -> float:
    return round(float(amount), money_decimals(amount))
