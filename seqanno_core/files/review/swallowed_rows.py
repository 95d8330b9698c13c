"""A stray quotation mark makes one cell of everything up to the next one, with the rows in between."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from seqanno_core.files.cells.column import texts_of
from seqanno_core.files.cells.spelling import counted
from seqanno_core.files.read.delimited import SEPARATORS
from seqanno_core.files.read.records import SOURCE
from seqanno_core.files.read.table import Table
from seqanno_core.messages import Message, Remedy
from seqanno_core.spec import Spec

_SPLIT = Remedy("Make them rows again", ("review",), "swallowed_rows", "split")
_FIRST_ROWS = 500
"""The shapes of a column's cells, such as digits-dash-digits, are learnt from this many rows."""
_MOST_SHAPES = 30
"""A column with more shapes than this is prose, and says nothing about where a row starts."""
_LONGEST_FIELD = 40
"""A cell's shape is that of its first this many characters."""
_FITTING = 0.75
"""A line is a swallowed row if this share of its fields have a shape that their column has."""

_Row = list[str]


def with_swallowed_rows(table: Table, spec: Spec, messages: list[Message]) -> Table:
    """The same table with a finding, or with the rows restored if the spec says so."""
    own = table.frame.drop(columns=SOURCE, errors="ignore") if table.row_names.parts else table.frame
    found = {position: (header, rows) for header, position, rows in _swallowing_cells(table, own)}
    if not found:
        return table
    lost = sum(len(rows) - 1 for _, rows in found.values())
    header = next(iter(found.values()))[0]
    place = f'{table.name}, {table.row_names.several(table.rows[list(found)])}, column "{header}"'
    if spec.review.swallowed_rows == "keep":
        cause = (
            f"{place}: a stray quotation mark has swallowed {counted(lost, 'row', 'rows')} of the table into a cell."
        )
        effect = "They would be missing from the study, and an annotator would read them as part of one note."
        messages.append(Message.doubt("swallowed rows", cause, effect, _SPLIT))
        return table
    messages.append(
        Message.note(
            "rows restored",
            f"{place}: the swallowed rows ({lost:,}) were restored. Messages count them as that row.",
            rows=lost,
        )
    )
    copies = np.ones(len(own), int)
    copies[list(found)] = [len(rows) for _, rows in found.values()]
    origin = np.repeat(np.arange(len(own)), copies)
    frame = pd.DataFrame({header: texts_of(values).array.take(origin) for header, values in table.frame.items()})
    restored = pd.DataFrame([row for position in sorted(found) for row in found[position][1]], columns=own.columns)
    for header, texts in restored.items():
        frame.loc[copies[origin] > 1, header] = texts.mask(texts == "").to_numpy()
    return replace(table, frame=frame, rows=table.rows[origin])


def _swallowing_cells(table: Table, frame: pd.DataFrame) -> Iterator[tuple[str, int, list[_Row]]]:
    named = table.detected.get("separator")
    separators = [mark for mark, name in SEPARATORS.items() if named in (name, None)]
    broken = [i for i, (_, cells) in enumerate(frame.items()) if cells.dtype == "str" and _has_lines(cells)]
    shapes = [_shapes(cells) for _, cells in frame.head(_FIRST_ROWS).items()] if broken and frame.shape[1] > 1 else []
    for place in broken if shapes else []:
        cells = frame.iloc[:, place]
        for separator in separators:
            for position in np.flatnonzero(cells.str.contains(_row_edge(shapes, place, separator)).to_numpy(bool)):
                row = [texts_of(values).fillna("").iloc[0] for _, values in frame.iloc[[position]].items()]
                if rows := _rows_in(separator.join(row), separator, place, shapes):
                    yield frame.columns[place], int(position), rows


def _has_lines(cells: pd.Series) -> bool:
    return bool(cells.str.contains("\n", regex=False).any())


def _shape(text: str) -> str:
    """A pattern for texts of the same make, with any digits for digits and any letters for letters."""
    kinds = re.findall(r"(\d+)|([^\W\d]+)|(.)", text[:_LONGEST_FIELD])
    return "".join(
        "[0-9]+" if digits else "[^0-9\\s,;|]+" if word else f"\\x{ord(mark) % 256:02x}" for digits, word, mark in kinds
    )


def _shapes(cells: pd.Series) -> set[str] | None:
    """None for prose, which any text would fit."""
    shapes = set(map(_shape, texts_of(cells).fillna("").unique()))
    return shapes if len(shapes) <= _MOST_SHAPES else None


def _row_edge(shapes: list[set[str] | None], place: int, separator: str) -> str:
    """What a cell must hold at the least: the start of a row after a line break, or the end of one before it."""
    mark, outer = re.escape(separator), shapes[0 if place else -1]
    field = "|".join(sorted(outer)) if outer else f"[^\\n{mark}]*"
    return rf'\n"?(?:{field})"?{mark}' if place else rf'{mark}"?(?:{field})"?\n'


def _rows_in(text: str, separator: str, place: int, shapes: list[set[str] | None]) -> list[_Row]:
    """The rows that a row's text comes apart into; none unless most of its lines are like the table's rows."""
    lines, rows = text.split("\n"), []
    for line in lines:
        fields = line.split(separator)
        end = len(fields) - (len(shapes) - 1 - place)  # further separators belong to the note
        row = [
            field.strip().strip('"') for field in (*fields[:place], separator.join(fields[place:end]), *fields[end:])
        ]
        if len(fields) >= len(shapes) and _fits(row, place, shapes):
            rows.append(row)
        elif not rows:
            return []
        else:
            rows[-1][place] += f"\n{line}"
    return rows if len(rows) > 1 and 2 * len(rows) >= len(lines) else []


def _fits(row: _Row, place: int, shapes: list[set[str] | None]) -> bool:
    judged = [(cell, known) for i, (cell, known) in enumerate(zip(row, shapes, strict=True)) if known and i != place]
    fitting = [cell for cell, known in judged if _shape(cell) in known]
    return len(fitting) >= _FITTING * len(judged) and any(re.search(r"\d", cell) for cell in fitting)
