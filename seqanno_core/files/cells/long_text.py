"""Reordering and joining notes a block at a time. Arrow's own way first copies the whole column."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from seqanno_core.files.cells.cell_values import Values
from seqanno_core.files.cells.column import Column
from seqanno_core.files.read.records import text_series
from seqanno_core.method.trajectories import Ints

_BLOCK_BYTES = 8_000_000


class Notes:
    """A column of long texts, from which some can be taken without copying the rest."""

    def __init__(self, texts: Values | pd.Series) -> None:
        cells = pa.array(texts)
        self._chunks = [chunk for chunk in getattr(cells, "chunks", [cells]) if len(chunk)]
        self._ends = np.cumsum([len(chunk) for chunk in self._chunks])
        self.block = max(_BLOCK_BYTES * len(cells) // max(cells.nbytes, 1), 1)
        """About how many notes to handle at once."""

    def at(self, positions: Ints) -> pa.Array:
        chunk_of = np.searchsorted(self._ends, positions, side="right")
        by_chunk = np.argsort(chunk_of, kind="stable")
        used, starts = np.unique(chunk_of[by_chunk], return_index=True)
        pieces = [
            self._chunks[number].take(own - self._ends[number] + len(self._chunks[number]))
            for number, own in zip(used, np.split(positions[by_chunk], starts[1:]), strict=False)
        ]
        return pa.concat_arrays(pieces or [pa.array([], pa.large_string())]).take(np.argsort(by_chunk))


def reorder_texts(texts: Values, order: Ints) -> Values:
    """As `texts.take(order)`, a block at a time."""
    if np.array_equal(order, np.arange(len(texts))):
        return texts
    notes = Notes(texts)
    return text_series(
        notes.at(order[start : start + notes.block]) for start in range(0, len(order), notes.block)
    ).array


def join_by_group(openings: pa.Array, texts: Values | None, positions: Ints, sizes: Ints) -> Values:
    """One text for each group of notes, with a line for each note that starts with its entry of `openings`.

    `positions` lists the notes group by group, and `sizes` says how many each group has.
    """
    notes = None if texts is None else Notes(texts)
    edges = np.append(0, sizes.cumsum())

    def blocks() -> Iterator[pa.Array]:
        step = max((notes.block if notes else len(positions)) * len(sizes) // max(len(positions), 1), 1)
        for first in range(0, len(sizes), step):
            own = edges[first : first + step + 1]
            lines = openings[own[0] : own[-1]]
            if notes:
                bodies = pc.fill_null(notes.at(positions[own[0] : own[-1]]), "")
                lines = pc.binary_join_element_wise(lines, bodies, arrow_text(""))
            yield pc.binary_join(pa.LargeListArray.from_arrays(own - own[0], lines), arrow_text("\n"))

    return text_series(blocks()).array


def as_one_text(columns: Sequence[Column]) -> Column:
    """Several columns as lines of "header: text", without those that are blank."""
    if len(columns) == 1:
        return columns[0]
    parts = [(arrow_text(f"{column.named or column.header}: "), Notes(column.text)) for column in columns]
    step, count, pieces = min(notes.block for _, notes in parts), len(columns[0].rows), []
    for start in range(0, count, step):
        block = np.arange(start, min(start + step, count))
        lines = [
            pc.binary_join_element_wise(title, notes.at(block), arrow_text("\n"), arrow_text(""))
            for title, notes in parts
        ]
        whole = pc.utf8_rtrim(pc.binary_join_element_wise(*lines, arrow_text(""), null_handling="replace"), "\n")
        pieces.append(pc.if_else(pc.equal(whole, ""), None, whole))
    return replace(columns[0], header=" + ".join(column.header for column in columns), values=text_series(pieces))


def arrow_text(text: str) -> pa.Scalar:
    return pa.scalar(text, pa.large_string())
