"""What to make of doubtful cells and rows. The import review writes its remedies here."""

from typing import Literal, Self

from pydantic import Field, model_validator

from seqanno_core.spec.base import Level, Levels, Names, Section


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
            raise ValueError("range needs the two ends of the column's scale, as in [1, 5]")
        return self


class ReviewChoices(Section):
    """What to do about whole rows, and which findings are as the user meant."""

    repeats: Literal["keep", "drop"] = "keep"
    swallowed_rows: Literal["keep", "split"] = "keep"
    accepted: Names = Field(default_factory=list)
