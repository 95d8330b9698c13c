"""Columns joined from a second table that has one row per unit."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.cell_values import read_identifiers
from seqanno_core.files.cells.column import Column
from seqanno_core.files.cells.spelling import listed
from seqanno_core.files.read.table import Table
from seqanno_core.method.trajectories import Ints


@dataclass(frozen=True)
class Joined:
    """A table, and a baseline table that is asked for the columns which the first lacks."""

    table: Table
    baseline: Table | None = None
    match: Ints | None = None
    """The baseline's record for each of the table's; −1 for none."""
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, table: Table, baseline: Table | None, unit: str) -> Self:
        if baseline is None:
            return cls(table)
        theirs, ours = baseline.column(unit), table.column(unit)
        read_identifiers(theirs)
        theirs.refuse(theirs.text.duplicated().to_numpy(), "is there twice. Keep one baseline row for each unit.")
        codes, identifiers = ours.distinct
        found = _match(identifiers, theirs.text)
        if (found < 0).all():
            raise SeqannoError(
                f'{baseline.name} has none of the units of {table.name}: column "{theirs.header}" holds '
                f"{listed(theirs.text.head(3))} against {listed(identifiers.head(3))}. "
                "Write identifiers the same way in both, leading zeros included."
            )
        warnings = []
        if lacking := int((found < 0).sum()):
            warnings.append(f"{lacking:,} units have no row in {baseline.name}; their baseline columns are gaps.")
        if unused := len(baseline.rows) - len(np.unique(found[found >= 0])):
            warnings.append(f"{unused:,} units of {baseline.name} are not in {table.name} and are left out.")
        return cls(table, baseline, np.append(found, -1)[codes], tuple(warnings))

    def in_baseline(self, name: str) -> bool:
        return self.baseline is not None and self.table.find(name) is None and self.baseline.find(name) is not None

    def column(self, name: str) -> Column:
        if self.baseline is not None and self.match is not None and self.in_baseline(name):
            return self.baseline.column(name).take(self.match)
        try:
            return self.table.column(name)
        except SeqannoError as error:
            if self.baseline is None or self.table.find(name):
                raise
            headers = listed(self.baseline.frame.columns, 30)
            raise SeqannoError(f"{error} It is not in {self.baseline.name} either, which has {headers}.") from None


def unmatched(table: Table, baseline: Table, unit: str) -> pd.Series:
    """The baseline's units that the table lacks."""
    theirs = baseline.column(unit).text
    return theirs[~np.isin(np.arange(len(theirs)), _match(table.column(unit).distinct[1], theirs))].dropna()


def _match(ours: pd.Series, theirs: pd.Series) -> Ints:
    """Where each of our identifiers is among theirs: as typed, else in another letter case if only one fits."""
    found = np.full(len(ours), -1)
    for wanted, offered in ((ours.str.lower(), theirs.str.lower()), (ours, theirs)):
        single = offered.drop_duplicates(keep=False)
        place = pd.Index(single).get_indexer(wanted)
        found = np.where(place < 0, found, np.append(single.index, -1)[place])
    return found
