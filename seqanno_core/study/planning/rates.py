"""What an annotator's work costs."""

import math
from dataclasses import dataclass

import numpy as np

from seqanno_core.errors import SeqannoError


def require_positive(value: float, name: str) -> None:
    if not (isinstance(value, int | float | np.number) and math.isfinite(value) and value > 0):
        raise SeqannoError(f"The {name} must be a number above 0, not {value}.")


def money_decimals(amount: float) -> int:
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
        digits = f"{amount:,.{money_decimals(amount)}f}".removesuffix(".00")
        return f"{digits} {self.currency}" if self.currency.isalpha() else f"{self.currency}{digits}"


USUAL_RATES = Rates()
"""For a study that has none of its own. As a function's default, this very object stands for the study's own rates."""
