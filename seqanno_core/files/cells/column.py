"""One column's cells, with what is needed to say where a bad one is."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.cells.spelling import number_text, quoted
from seqanno_core.files.findings import ReviewError
from seqanno_core.files.read.records import PART_STEP, RowNames, clean_text
from seqanno_core.messages import Message, Remedy
from seqanno_core.method.trajectories import Ints, Mask
from seqanno_core.spec.layout import CellRules, FileOptions

NO_RULES = CellRules()


@dataclass(frozen=True)
class Column:
    """The cells under one header, with their file, their row numbers and the spec's rules for them."""

    file: str
    header: str
    values: pd.Series = field(repr=False)
    rows: Ints
    options: FileOptions
    detected: dict[str, str]
    headers: np.ndarray | None = None
    """Each cell's own header, where several columns were stacked into this one."""
    percent_rows: dict[str, Ints] = field(default_factory=dict, repr=False)
    """Under each header of the file, the rows that a workbook shows as percentages."""
    value_codes: dict[str, str] = field(default_factory=dict, repr=False)
    """The code of each value label that a statistics package gave the column."""
    row_names: RowNames = field(default_factory=RowNames)
    named: str = ""
    """The name under which the spec gives its rules, if that is not its header."""
    rules: CellRules = NO_RULES

    @property
    def title(self) -> str:
        return f'{self.file}, column "{self.header}"'

    @property
    def numeric(self) -> bool:
        """Whether the cells are numbers by their type, and so need no reading."""
        return self.values.dtype.kind in "iufb"

    @property
    def decimal_mark(self) -> str | None:
        """The one that the user chose, or else the one that the file shows."""
        return self.options.decimal or self.detected.get("decimal")

    @property
    def _nullable_values(self) -> pd.Series:
        """The cells in a type that can hold a gap without turning whole numbers into floats."""
        return self.values.convert_dtypes() if self.values.dtype.kind in "iub" else self.values

    @property
    def shown_as_percent(self) -> Mask:
        """The cells that a workbook shows as 50% while they hold 0.5."""
        shown = np.zeros(len(self.rows), bool)
        for header, rows in self.percent_rows.items():
            shown |= np.isin(self.rows, rows) & (header == (self.header if self.headers is None else self.headers))
        return shown

    @cached_property
    def text(self) -> pd.Series:
        """The cells as text, missing where blank."""
        cells = pa.array(texts_of(self.values))
        if any(typed in self.detected["format"] for typed in ("Parquet", "DataFrame")):  # the others come clean
            cells = clean_text(cells)
        lengths = pc.utf8_length(cells)
        if (longest := pc.max(lengths).as_py() or 0) > limits.CELL_LENGTH.most:
            limits.CELL_LENGTH.check(longest, self.place(pc.index(lengths, longest).as_py()))
        return pd.Series(cells, dtype="str")

    @cached_property
    def distinct(self) -> tuple[Ints, pd.Series]:
        """Each cell's position among the different texts (−1 where blank), and those texts."""
        codes, texts = pd.factorize(self.text.array)
        return codes, pd.Series(texts)

    def take(self, positions: Ints) -> Self:
        """These cells, and a blank for each position of −1."""
        values = self.text if self.values.dtype == object else self._nullable_values
        return replace(
            self,
            values=pd.Series(values.array.take(positions, allow_fill=True)),
            rows=np.where(positions < 0, 0, self.rows[positions]),
            headers=None if self.headers is None else self.headers[positions],
        )

    def by_part(self) -> list[tuple[Ints, Self]]:
        """The positions and the cells of each stacked file or tab, which may write numbers and dates in its own way."""
        if not self.row_names.parts:
            return [(np.arange(len(self.rows)), self)]
        part = self.rows // PART_STEP
        return [(own, self.take(own)) for own in (np.flatnonzero(part == each) for each in np.unique(part))]

    def blanking(self, cells: Mask) -> Self:
        """With gaps in place of these cells."""
        if not cells.any():
            return self
        return replace(self, values=self._nullable_values.mask(cells))

    def row(self, position: int) -> str:
        return self.row_names.one(self.rows[position])

    def rows_of(self, cells: Mask) -> str:
        return self.row_names.several(self.rows[cells])

    def place(self, position: int) -> str:
        """The file, row and column of one cell, as a message names them."""
        row = f", {self.row(position)}" if self.rows[position] else ""
        return f'{self.file}{row}, column "{self._header_at(position)}"'

    def _header_at(self, position: int) -> str:
        """In a wide table, one column is made from several."""
        return self.header if self.headers is None else str(self.headers[position])

    def remedy(self, label: str, key: str, value: Any) -> Remedy:
        """A rule for this column's cells."""
        return Remedy.for_cells(label, self.named or self.header, key, value)

    def leave_out_remedy(self, values: list[str]) -> Remedy:
        """The rule that drops the rows in which this column holds one of these values; "" stands for a blank."""
        return self.remedy("Leave these rows out", "leave_out", values)

    def finding(self, kind: str, cause: str, effect: str, *remedies: Remedy, blocks: bool = False) -> Message:
        """A doubt about this column, with the code `kind`. `cause` follows the column's title and a colon."""
        doubt = Message.doubt(kind, f"{self.title}: {cause}", effect, *remedies, column=self.named or self.header)
        return replace(doubt, status="fail") if blocks else doubt

    def refuse(self, bad: Mask, problem: str | Message, show: bool = True, remedies: Sequence[Remedy] = ()) -> None:
        """If any cell is bad, raise for the first; `problem` completes a sentence that starts with the cell's value."""
        if not bad.any():
            return
        positions = np.flatnonzero(bad)
        first = int(positions[self.rows[positions].argmin()])
        value = self.text.iloc[first]
        subject = "a blank cell" if pd.isna(value) else quoted(value) if show else "the cell"
        others = len(np.unique(self.rows[positions])) - 1
        more = f"The same goes for {others:,} more row{'s' * (others > 1)}." if others else ""
        said = Message.refusal("bad cell", problem) if isinstance(problem, str) else problem
        subject = f"{self.place(first)}: {subject}"
        where = {"file": self.file, "row": int(self.rows[first]), "column": self._header_at(first), "subject": subject}
        said = replace(said, remedies=tuple(remedies), fields={**where, **said.fields})
        raise (ReviewError if remedies else SeqannoError)(said.within(subject, more))


def texts_of(values: pd.Series) -> pd.Series:
    """Cells of any type as text."""
    if values.dtype == "str":
        return values
    codes, distinct = pd.factorize(values.map(_text, na_action="ignore") if values.dtype == object else values)
    texts = distinct.astype("str") if distinct.dtype.kind in "iu" else [_text(value) for value in distinct]
    return pd.Series(texts_at(texts, codes))


def texts_at(texts: Sequence[str | None] | pd.Series, codes: Ints) -> pd.api.extensions.ExtensionArray:
    """The text that each code stands for; missing for −1."""
    return pd.array(texts, dtype="str").take(codes, allow_fill=True)


def per_cell(per_text: object, codes: Ints, blank: object) -> np.ndarray:
    """From one value for each different text to one for each cell. A cell with the code −1 gets `blank`."""
    return np.append(np.asarray(per_text, dtype=np.asarray(blank).dtype), np.asarray(blank))[codes]


def _text(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, str):
        return value.encode(errors="replace").decode()
    if isinstance(value, dict):
        return json.dumps(value, default=str)
    return number_text(float(value)) if isinstance(value, float | np.floating) else str(value)
