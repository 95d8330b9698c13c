"""What an annotator's work costs: the rates that are stored with the draws, and the pace that was measured."""

import math
import re
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from seqanno_core.errors import SeqannoError
from seqanno_core.remembering import remembered
from seqanno_core.study.labelling import wording
from seqanno_core.study.labelling.timing import summed_timing
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.study.steps.wording import rates_set
from seqanno_core.study.store.history import Change, undone_by
from seqanno_core.study.store.ledger import RATES_SET, Ledger

FEWEST_LABELS = 10
"""A pace is reported once this many labels are timed, so that one slow note does not set it."""
LEAST_MINUTES = 0.01
"""The least pace that is reported. `Rates` needs minutes above 0."""
_NAMES_MINUTES = re.compile(r"minutes|(?<![a-z])mins", re.IGNORECASE)


def require_positive(value: float, name: str) -> None:
    if not (isinstance(value, int | float | np.number) and math.isfinite(value) and value > 0):
        raise SeqannoError(f"The {name} must be a number above 0, not {value}.")


@dataclass(frozen=True)
class Rates:
    """What an annotator's work costs, which converts a budget to hours and money. See
    docs/analysts/planning.md#budgets."""

    minutes_per_label: float = 5.0
    """The minutes that a record of average cost takes."""
    hourly_rate: float = 40.0
    """What an hour costs."""
    currency: str = "$"
    """A symbol or a code, such as "$" or "EUR"."""
    cost_is_minutes: bool = False
    """Whether the study's cost column holds minutes, which then replace `minutes_per_label`."""

    def __post_init__(self) -> None:
        require_positive(self.minutes_per_label, "minutes a label")
        require_positive(self.hourly_rate, "hourly rate")

    def money(self, amount: float) -> str:
        """An amount, written in this currency."""
        digits = f"{amount:,.{money_decimals(amount)}f}".removesuffix(".00")
        return f"{digits} {self.currency}" if self.currency.isalpha() else f"{self.currency}{digits}"


USUAL_RATES: Rates = Rates()
"""For a study that has none of its own. As a function's default, this very object stands for the study's own rates."""


@dataclass(frozen=True)
class Pace:
    """How long the labels that were timed took."""

    minutes_per_label: float
    """For a record of average cost, to two digits."""
    labels: int

    @property
    def sentence(self) -> str:
        return wording.pace(self.minutes_per_label, self.labels)


@remembered
def measured_pace(snapshot: Snapshot) -> Pace | None:
    """Time over cost, times the study's average cost, since a targeted draw favours cheap records.

    None until enough labels are timed. Those that were undone, or timed before costs were redefined, are left out.
    """
    history = snapshot.history
    timed = summed_timing(snapshot.spec, history["details"][~history["number"].isin(undone_by(history))])
    seconds, cost, labels = (timed.get(key, 0) for key in ("seconds", "timed_cost", "timed"))
    data = snapshot.problem.data
    if labels < FEWEST_LABELS or not cost or not data.open.any():
        return None
    minutes = seconds / cost * data.cost[data.open].mean() / 60
    return Pace(max(float(f"{minutes:.2g}"), LEAST_MINUTES), labels)


def measured_rates(snapshot: Snapshot, rates: Rates = USUAL_RATES) -> Rates:
    """The study's own rates; or the given ones, with the measured minutes a label where there are any."""
    if rates is USUAL_RATES:
        return _own_rates(snapshot)
    pace = measured_pace(snapshot)
    return replace(rates, minutes_per_label=pace.minutes_per_label) if pace else rates


@remembered
def _own_rates(snapshot: Snapshot) -> Rates:
    """The stored ones. Until there are any, the last saved scenario's or the usual ones.

    Those two take the measured minutes. Without any, a cost column whose name says so is taken to hold minutes.
    """
    if stored := stored_rates(snapshot.history):
        return stored
    for settings in reversed(list(snapshot.scenarios.values())):
        with suppress(KeyError, ValueError):  # a program may save any settings
            return measured_rates(snapshot, TypeAdapter(Rates).validate_python(settings["rates"]))
    holds_minutes = bool(_NAMES_MINUTES.search(snapshot.spec.columns.cost or "")) and not measured_pace(snapshot)
    return measured_rates(snapshot, Rates(cost_is_minutes=holds_minutes))


def stored_rates(history: pd.DataFrame) -> Rates | None:
    """The latest that were stored, with a draw or between two."""
    return next(reversed(rates_by_entry(history).values()), None)


def rates_by_entry(history: pd.DataFrame) -> dict[int, Rates]:
    """All that were stored, by the number of their history entry."""
    priced = history[history["event"].isin(["drawn", RATES_SET])]
    entries = zip(priced["number"], priced["details"], strict=True)
    return {number: Rates(**details["rates"]) for number, details in entries if "rates" in details}


def rates_to_store(rates: Rates) -> dict[str, Any]:
    """As plain values, for a draw's history entry."""
    return {name: type(getattr(USUAL_RATES, name))(value) for name, value in asdict(rates).items()}


def change_to_set_rates(ledger: Ledger, rates: Rates) -> Change | None:
    if stored_rates(ledger.history) == rates:
        return None
    summary = rates_set(rates.money(rates.hourly_rate), None if rates.cost_is_minutes else rates.minutes_per_label)
    return Change(RATES_SET, summary, {"rates": rates_to_store(rates)})


def money_decimals(amount: float) -> int:
    return 0 if amount >= 100 else 2
