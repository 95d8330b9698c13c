"""The large tables: the imported rows, and every item's probability in every batch."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection as Connection

from seqanno_core.method.trajectories import Floats, Ints, Mask
from seqanno_core.study.store.ledger import frame
from seqanno_core.study.store.row_versions import RECORDS
from seqanno_core.study.store.schema import quoted


@dataclass(frozen=True)
class Probabilities:
    """What is stored of a batch for each unit and stage."""

    inclusion: Floats
    drawn: Mask
    residual_variance: Floats

    @classmethod
    def none(cls, shape: tuple[int, int]) -> Self:
        return cls(np.zeros(shape), np.zeros(shape, bool), np.zeros(shape))

    def rows(self, batch: int, only: Mask | None = None) -> pd.DataFrame:
        """A record that is left out keeps what the batch before gave it."""
        unit_index, stage_index = np.nonzero(np.ones_like(self.drawn) if only is None else only)
        cells = {name: grid[unit_index, stage_index] for name, grid in vars(self).items()}
        return pd.DataFrame({"batch": batch, "unit_index": unit_index, "stage_index": stage_index, **cells}, copy=False)

    def moved(self, moves: pd.DataFrame, shape: tuple[int, int]) -> "Probabilities":
        """In the next edition, where a record that was not carried over has had no chance."""
        later = Probabilities.none(shape)
        for name, grid in vars(later).items():
            grid[cells_of(moves)] = getattr(self, name)[moves["from_unit"], moves["from_stage"]]
        return later

    def followed_by(self, rows: pd.DataFrame, places: Ints) -> "Probabilities":
        """After the next batch's stored rows. `places` are theirs in the flattened arrays; -1 is none."""
        later = Probabilities(self.inclusion.copy(), np.zeros_like(self.drawn), self.residual_variance.copy())
        kept = places >= 0
        for name, grid in vars(later).items():
            grid.ravel()[places[kept]] = rows[name].to_numpy(grid.dtype)[kept]
        return later


def read_moves(connection: Connection, entry: int) -> pd.DataFrame:
    """The records whose sampling an amendment carried over, with their places before and after it."""
    return frame(connection, f"SELECT * EXCLUDE (entry) FROM moves WHERE entry = {entry:d}")


def read_probabilities(connection: Connection, batch: int) -> pd.DataFrame:
    """A batch's stored rows, at the places of the edition in which it was drawn."""
    return frame(
        connection,
        f"""SELECT unit_index, stage_index, inclusion, coalesce(drawn, false) AS drawn, residual_variance
        FROM probabilities WHERE batch = {batch:d}""",
    )


def cells_of(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Where these rows lie in an array of units × stages."""
    return rows["unit_index"].to_numpy(), rows["stage_index"].to_numpy()


def read_panel_rows(connection: Connection, edition: int = 0, *, text: bool, truth: bool = False) -> pd.DataFrame:
    """An edition's rows. A sample's simulated truth is read only to be copied into the next edition."""
    hidden = (*["text"] * (not text), *["truth"] * (not truth))
    columns = [name for name in RECORDS.columns(connection, edition) if not name.startswith(hidden)]
    return frame(connection, f"FROM {RECORDS.rows(connection, edition, columns)} ORDER BY unit_index, stage_index")


def read_item_columns(
    connection: Connection, items: pd.DataFrame, columns: list[str], edition: int = 0
) -> pd.DataFrame:
    """Those of `columns` that an edition's rows have, for these items only and in their order."""
    table = RECORDS.rows(connection, edition, columns)
    wanted = ", ".join(quoted(name) for name in RECORDS.columns(connection, edition) if name in columns)
    connection.register("wanted", items[["unit_index", "stage_index"]].assign(place=np.arange(len(items))))
    return frame(
        connection, f"SELECT {wanted} FROM wanted LEFT JOIN {table} USING (unit_index, stage_index) ORDER BY place"
    )


def read_unit_texts(connection: Connection, units: list[int], edition: int) -> list[tuple[int, int, str, str | None]]:
    """unit_index, stage_index, unit and text of all these units' records, in order."""
    table, wanted = RECORDS.rows(connection, edition, ["unit", "text"]), ", ".join(f"{unit:d}" for unit in units)
    text = "text" if "text" in RECORDS.columns(connection, edition) else "NULL"
    query = f"SELECT unit_index, stage_index, unit, {text} FROM {table} WHERE unit_index IN ({wanted}) ORDER BY 1, 2"
    return connection.execute(query).fetchall()
