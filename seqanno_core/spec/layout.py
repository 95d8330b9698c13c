"""How a table is read: how its file is saved, how its rows are laid out, and what to make of doubtful cells."""

import codecs
import datetime
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, PositiveInt, field_validator, model_validator

from seqanno_core.spec.base import Level, Levels, Names, RuleError, Section

Aggregate = Literal["max", "mean", "sum", "last"]
MONTHS = {"month": 1, "quarter": 3, "year": 12}
"""The months in each kind of calendar period."""
SPEAKER_IN_LISTS = "message role"
"""The column that says who is speaking, where lists of messages are split into a row for each speaker."""
_DAYS_A_MONTH = 365.25 / 12


class FileOptions(Section):
    """Choices for what a file leaves ambiguous; each is detected when it is not given.

    See docs/analysts/files.md#ambiguity.
    """

    encoding: str | None = None
    """The text encoding, by any name that Python knows."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    dates: Literal["day-first", "month-first", "year-first"] | None = None
    """The order of a date's parts."""
    sheet: str | None = None
    """The workbook's tab to read."""
    stack: bool | None = None
    """Whether all tabs with the same columns are read, one below the other."""
    chats: Literal["turns", "whole", "speakers"] | None = None
    """Whether a list of messages becomes a row for each reply, stays one text, or becomes a row for each speaker."""

    @field_validator("encoding")
    @classmethod
    def _known(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(codecs.lookup(encoding or "utf-8").name)
        except (LookupError, UnicodeError):
            raise ValueError('this is not a text encoding; try "utf-8", "utf-16" or "cp1252"') from None
        return encoding


class Log(Section):
    """One row per dated note, rolled up into windows that become the stages."""

    LATER_KEYS = ("period", "year_starts", "unfinished")

    date: str
    window_days: int | None = Field(default=None, gt=0, le=36_500)
    period: Literal["month", "quarter", "year"] | None = None
    """Calendar periods that all units share, in place of windows of so many days."""
    year_starts: int = Field(default=1, ge=1, le=12)
    """The first month of the fiscal year."""
    unfinished: Literal["count", "wait"] = "count"
    """Without `end`, whether a window of days that is still running counts as it stands, or waits for more notes."""
    windows: PositiveInt | None = None
    start: datetime.date | None = None
    entry: str | None = None
    end: datetime.date | None = None
    exit: str | None = None
    leaves: Literal["after-last-note", "never"] = "after-last-note"
    action: Literal["first", "last", "max"] = "last"
    cuts: list[PositiveInt] | None = Field(default=None, min_length=1)
    quantiles: int | None = Field(default=None, ge=2, le=20)
    silver: Aggregate = "mean"
    reward: Aggregate = "max"
    cost: Literal["window", "notes", "length"] = "notes"
    empty_action: Level | None = None
    empty_reward: Level | None = None
    empty_windows: Literal["fixed", "carry", "skip"] = "fixed"
    history: bool = True
    intake: Names = Field(default_factory=list)

    @model_validator(mode="before")
    @classmethod
    def _periods_may_be_missed(cls, given: Any) -> Any:
        return {"empty_windows": "skip", **given} if isinstance(given, Mapping) and given.get("period") else given

    @property
    def days(self) -> float:
        """A window's length; for calendar periods, their mean length."""
        return self.window_days or MONTHS[self.period or "month"] * _DAYS_A_MONTH

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.period and self.window_days:
            raise RuleError("give window_days or period, not both", code="days and period")
        if not (self.period or self.window_days):
            raise RuleError(
                'is missing; give the days in a window, or period = "month", "quarter" or "year"',
                key="window_days",
                code="no window length",
            )
        if not self.period and (self.empty_windows == "skip" or self.year_starts != 1):
            raise RuleError(
                'empty_windows = "skip" and year_starts go with calendar periods; give period, or drop them',
                code="periods only",
            )
        if self.start and self.entry:
            raise RuleError(
                "give start (one date for all) or entry (a column of dates), not both", code="start and entry"
            )
        if self.start and self.end and self.end < self.start:
            raise RuleError("end is before start; swap them", code="end before start")
        if self.cuts and self.quantiles:
            raise RuleError("give cuts or quantiles, not both", code="cuts and quantiles")
        if self.cuts and self.cuts != sorted(set(self.cuts)):
            raise RuleError("cuts must rise, as in [1, 3, 6]", code="cuts not rising")
        return self


class Turns(Section):
    """Several rows for each stage, such as the messages of a conversation's turn, which are rolled up into one."""

    LATER_KEYS = ("outcome", "unanswered", "previous")

    speaker: str | None = None
    silver: Aggregate = "mean"
    outcome: Literal["reply", "next"] | None = None
    """Whether the outcome is the reply itself or the other speaker's next turn. None is "reply", by nobody's choice."""
    unanswered: Literal["drop", "keep"] = "drop"
    """Where the outcome is the next turn, whether a last reply that got none is left out, or is labelled as it is."""
    previous: Names = Field(default_factory=list)
    """Columns whose value in the turn before is state."""

    @model_validator(mode="before")
    @classmethod
    def _lists_name_their_speakers(cls, given: Any) -> Any:
        """Naming that column is what has lists of messages split by speaker, which the next turn is found from."""
        if isinstance(given, Mapping) and given.get("outcome") == "next" and not given.get("speaker"):
            return {**given, "speaker": SPEAKER_IN_LISTS}
        return given


class Wide(Section):
    """One row per unit, with a column per stage for whatever changes: `dose` stands for `dose_1`, `dose_2` …"""

    stages: list[Level] = Field(min_length=1)
    columns: dict[str, list[str]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(set(self.stages)) < len(self.stages):
            raise ValueError("a stage is listed twice; list each once")
        for name, headers in self.columns.items():
            if len(headers) != len(self.stages):
                raise ValueError(f'columns.{name} needs one header for each stage; write "" where there is none')
        return self


# What to make of doubtful cells and rows. The import review writes its remedies here.


class CellRules(Section):
    """How one column's cells are read."""

    missing: Levels = Field(default_factory=list)
    other_text: Literal["refuse", "missing"] = "refuse"
    replace: dict[Level, Level] = Field(default_factory=dict)
    leave_out: Levels = Field(default_factory=list)
    categories: bool = False
    range: list[float] | None = None
    carry: bool = False
    letter_case: Literal["matters", "ignored"] | None = None
    leading_zeros: Literal["matter", "ignored"] = "matter"
    far_dates: Literal["keep", "drop", "correct"] = "keep"
    date_order: Literal["same", "swapped", "mixed"] = "same"
    century: Literal[1900, 2000] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.range is not None and (len(self.range) != 2 or self.range[0] == self.range[1]):
            raise RuleError("range needs the two ends of the column's scale, as in [1, 5]", code="range incomplete")
        return self


class ReviewChoices(Section):
    """What to do about whole rows, and which findings are as the user meant."""

    LATER_KEYS = ("added_rows",)

    repeats: Literal["keep", "drop"] = "keep"
    swallowed_rows: Literal["keep", "split"] = "keep"
    added_rows: Literal["keep", "replace"] = "keep"
    """Whether an added row replaces the one earlier row that has its unit and its date or stage."""
    accepted: Names = Field(default_factory=list)
