"""The large tables: the imported rows, and every item's probability in every batch."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection as Connection

from seqanno_core.method.trajectories import Floats, Mask
from seqanno_core.study.store.ledger import frame
from seqanno_core.study.store.schema import columns_of, panel_table, quoted


@dataclass(frozen=True)
class Probabilities:
    """What is stored of a batch for each unit and stage."""

    inclusion: Floats
    drawn: Mask
    residual_variance: Floats

    def rows(self, batch: int) -> pd.DataFrame:
        unit_index, stage_index = np.indices(self.drawn.shape).reshape(2, -1)
        cells = {name: grid.ravel() for name, grid in vars(self).items()}
        return pd.DataFrame({"batch": batch, "unit_index": unit_index, "stage_index": stage_index, **cells}, copy=False)

    def moved(self, moves: pd.DataFrame, shape: tuple[int, int]) -> "Probabilities":
        """In the next edition, where a record that was not carried over has had no chance."""
        later = Probabilities(np.zeros(shape), np.zeros(shape, bool), np.zeros(shape))
        for name, grid in vars(later).items():
            grid[cells_of(moves)] = getattr(self, name)[moves["from_unit"], moves["from_stage"]]
        return later


def read_moves(connection: Connection, entry: int) -> pd.DataFrame:
    """The records whose sampling an amendment carried over, with their places before and after it."""
    return frame(connection, f"SELECT * EXCLUDE (entry) FROM moves WHERE entry = {entry:d}")


def read_probabilities(connection: Connection, batch: int, shape: tuple[int, int]) -> Probabilities:
    rows = frame(
        connection,
        f"""SELECT unit_index, stage_index, inclusion, coalesce(drawn, false) AS drawn, residual_variance
        FROM probabilities WHERE batch = {batch:d}""",
    )
    stored = Probabilities(np.zeros(shape), np.zeros(shape, bool), np.zeros(shape))
    for name, grid in vars(stored).items():
        grid[cells_of(rows)] = rows[name]
    return stored


def cells_of(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Where these rows lie in an array of units × stages."""
    return rows["unit_index"].to_numpy(), rows["stage_index"].to_numpy()


def read_panel_rows(connection: Connection, edition: int = 0, *, text: bool, truth: bool = False) -> pd.DataFrame:
    """An edition's rows. A sample's simulated truth is read only to be copied into the next edition."""
    hidden, table = ("entry", *["text"] * (not text), *["truth"] * (not truth)), panel_table(edition)
    columns = ", ".join(quoted(name) for name in columns_of(connection, table) if not name.startswith(hidden))
    return frame(connection, f"SELECT {columns} FROM {table} ORDER BY unit_index, stage_index")


def read_item_columns(
    connection: Connection, items: pd.DataFrame, columns: list[str], edition: int = 0
) -> pd.DataFrame:
    """Those of `columns` that an edition's rows have, for these items only and in their order."""
    table = panel_table(edition)
    wanted = ", ".join(quoted(name) for name in columns_of(connection, table) if name in columns)
    connection.register("wanted", items[["unit_index", "stage_index"]].assign(place=np.arange(len(items))))
    return frame(
        connection, f"SELECT {wanted} FROM wanted LEFT JOIN {table} USING (unit_index, stage_index) ORDER BY place"
    )


def read_unit_texts(connection: Connection, units: list[int], edition: int) -> list[tuple[int, int, str, str | None]]:
    """unit_index, stage_index, unit and text of all these units' records, in order."""
    table, wanted = panel_table(edition), ", ".join(f"{unit:d}" for unit in units)
    text = "text" if "text" in columns_of(connection, table) else "NULL"
    query = f"SELECT unit_index, stage_index, unit, {text} FROM {table} WHERE unit_index IN ({wanted}) ORDER BY 1, 2"
    return connection.execute(query).fetchall()
