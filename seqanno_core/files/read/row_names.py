"""What a message calls a record's place, also where several files or tabs are stacked."""

from dataclasses import dataclass

import numpy as np

from seqanno_core.method.trajectories import Ints

PART_STEP = 10**9
"""In a stack, the rows of each file or tab are numbered this much higher than those of the one before."""
SOURCE = "source"
"""The added column that names each row's file or tab, which may be all that says its site."""


@dataclass(frozen=True)
class RowNames:
    word: str = "row"
    parts: tuple[str, ...] = ()
    separators: tuple[str, ...] = ()
    """Each part's, if they differ: the files then come from different systems or countries."""

    def one(self, number: int) -> str:
        part, row = divmod(int(number), PART_STEP)
        return f"{self.word} {row}" + (f" of {self.parts[part]}" if self.parts else "")

    def several(self, numbers: Ints, most: int = 5) -> str:
        """The first few, and how many more there are.

        >>> RowNames().several(np.array([9, 3, 4]), most=2)
        'row 3, row 4 and 1 more'
        """
        rows = np.unique(numbers[numbers > 0])
        more = f" and {len(rows) - most:,} more" if len(rows) > most else ""
        return ", ".join(map(self.one, rows[:most])) + more
