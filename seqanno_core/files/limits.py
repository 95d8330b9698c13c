"""How large an input may be. Each limit is above real needs and is checked before the memory is spent."""

from dataclasses import dataclass

from seqanno_core.errors import SeqannoError
from seqanno_core.messages import Message
from seqanno_core.spec import Spec


@dataclass(frozen=True)
class Limit:
    """The most that an input may have of something, and what to tell a user who has more."""

    most: int
    unit: str
    remedy: str
    code: str = "over limit"

    def check(self, amount: float, where: str) -> None:
        """Refuse an amount over the limit. `where` names the file or the place in it."""
        if amount > self.most:
            cause = f"{where} is over the limit of {self.most:,} {self.unit}."
            raise SeqannoError(Message.refusal(self.code, cause, self.remedy, most=self.most, unit=self.unit))


_SMALLER = "Remove the columns or the clients that the study does not need."

FILE_BYTES = Limit(1_000_000_000, "bytes", _SMALLER)
UNPACKED_BYTES = Limit(1_000_000_000, "bytes when unpacked", _SMALLER)
ROWS = Limit(5_000_000, "rows", "Use a shorter period or a random sample of clients.")
COLUMNS = Limit(2_000, "columns", "Remove the columns that the study does not need.")
CELLS = Limit(100_000_000, "cells", _SMALLER)
WORKBOOK_CELLS = Limit(
    25_000_000, "cells between A1 and its last cell", "Delete stray cells far from the table, or save it as CSV."
)
CELL_LENGTH = Limit(200_000, "characters in a cell", "Shorten the cell, or close the quotation mark that opens it.")
LINE_LENGTH = Limit(5_000_000, "characters in a line", "Check that this is a table with one record a line.")
RECORD_LENGTH = Limit(5_000_000, "characters in a record", "Save it as JSON Lines, with one record a line.")
NESTING = Limit(30, "levels of nesting", "Export it with plain columns.")
PACKING = Limit(2, "archives inside one another", "Unpack it first.")
PARTS = Limit(1_000, "tabs, tables or packed files", "Keep only those that the study needs.")
ANNOTATION_FILES = Limit(200_000, "files", "From Label Studio, export the project as one JSON file.")
"""Label Studio's storage has a file for each annotation. This many is years of one team's work."""
_LONGER = "Use fewer, longer stages: for dated notes, set window_days and windows under [log]."
STAGES = Limit(120, "stages", f"{_LONGER} Or ask what a change at one stage does, which allows 500.", "too many stages")
LONG_STAGES = Limit(500, "stages", _LONGER, "too many pooled stages")
GROUPS = Limit(1_000, "groups", "Use a column with fewer categories, such as bands in place of single values.")
ACTIONS = Limit(50, "action levels", "Group the actions into a few levels.")
UNIT_STAGES = Limit(10_000_000, "units × stages", "Use fewer stages or a random sample of clients.")
STATE_VALUES = Limit(250_000_000, "units × stages × state features", "Name fewer state columns.")

SPELLINGS = 10
"""How many ways a level may be spelled, on average, when levels are counted before they are read."""

CATEGORIES = 20
"""A state column with no more categories than this always gets a marker for each."""


def stages(spec: Spec) -> Limit:
    """The limit on the number of stages that applies to this spec's question."""
    return LONG_STAGES if spec.has_long_histories else STAGES


def check_shape(name: str, rows: int, columns: int) -> None:
    ROWS.check(rows, name)
    COLUMNS.check(columns, name)
    CELLS.check(rows * columns, name)
