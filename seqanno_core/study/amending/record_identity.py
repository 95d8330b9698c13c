"""Whether a record of one edition is the same as one of another: would an annotator have been asked the same?"""

import numpy as np
import pandas as pd
import pyarrow as pa
from duckdb import DuckDBPyConnection as Connection

from seqanno_core.files.cells.cell_values import off_scale
from seqanno_core.files.layouts.panel_types import Names, Panel
from seqanno_core.method.trajectories import Floats
from seqanno_core.spec import Scale, Spec
from seqanno_core.study.store.ledger import CELL, Definition, frame
from seqanno_core.study.store.schema import columns_of, panel_table

SAME_RECORD, SAME_TEXT = ["unit", "stage", "reading"], ["unit", "reading"]


def stored_records(connection: Connection, definition: Definition) -> pd.DataFrame:
    return _records(connection, panel_table(definition.edition), definition.names, definition.spec)


def new_records(connection: Connection, panel: Panel, spec: Spec) -> pd.DataFrame:
    connection.register(
        "proposed", pa.Table.from_pandas(panel.rows.filter([*CELL, "unit", "text"]), preserve_index=False)
    )
    return _records(connection, "proposed", panel.names, spec)


def keeps_labels(old: Scale, new: Scale, labels: Floats) -> bool:
    """Whether labels given on one scale stand on another: it allows nothing that was not allowed, and all of them.

    On a wider scale, an annotator might have answered otherwise.
    """
    if new.choices:
        narrower = not off_scale(np.array(list(new.choices.values())), old).any()
    else:
        narrower = not old.choices and old.bounds[0] <= new.bounds[0] and new.bounds[1] <= old.bounds[1]
    renumbered = any(old.choices.get(name, number) != number for name, number in new.choices.items())
    return narrower and not renumbered and not off_scale(labels, new).any()


def _records(connection: Connection, table: str, names: Names, spec: Spec) -> pd.DataFrame:
    """Each record's place, unit, stage and `reading`: a hash of its text, and of how several notes make one label."""
    reading = "''"
    if "text" in columns_of(connection, table):
        rollup = f"CASE WHEN contains(text, chr(10) || '[') THEN '{spec.log.reward}' END" if spec.log else "NULL"
        reading = f"concat(left(sha256(text), 32), {rollup})"
    records = frame(
        connection, f"SELECT unit_index, stage_index, unit, {reading} AS reading FROM {table} WHERE unit IS NOT NULL"
    )
    return records.assign(stage=pd.array(names.stages, dtype="str").take(records["stage_index"].to_numpy()))
