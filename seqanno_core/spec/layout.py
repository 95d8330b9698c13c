"""How a file is saved and laid out, where that is not one tidy row per unit and stage."""

from typing import Literal

from pydantic import PositiveInt

from seqanno_core.spec.base import Section

Aggregate = Literal["max", "mean", "sum", "last"]


class FileOptions(Section):
    """Choices for what a file leaves ambiguous; each is detected when it is not given."""

    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    dates: Literal["day-first", "month-first"] | None = None
    sheet: str | None = None


class Log(Section):
    """One row per dated note, rolled up into windows."""

    date: str
    window_days: PositiveInt


class Wide(Section):
    """One row per unit, with a column per stage for whatever changes."""

    stages: list[str]
