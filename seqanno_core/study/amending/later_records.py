"""Records that an amendment adds were not there when an earlier sample was picked."""

from dataclasses import replace

import numpy as np
from duckdb import DuckDBPyConnection as Connection

from seqanno_core.files.layouts.panel_types import Panel
from seqanno_core.spec import Spec
from seqanno_core.study.store.ledger import Definition, frame
from seqanno_core.study.store.schema import panel_table


def outside_the_earlier_sample(connection: Connection, old: Definition, panel: Panel, spec: Spec) -> Panel:
    """Where one chance is given for all, added records get none: 0, or 1 for those that come with a label.

    A column of chances speaks for itself.
    """
    if not all(isinstance(each.columns.held_probability, float) for each in (old.spec, spec)):
        return panel
    stored = frame(connection, f"SELECT unit, stage_index, held_probability AS was FROM {panel_table(old.edition)}")
    stored["stage"] = np.array(old.names.stages)[stored.pop("stage_index")]
    rows = panel.rows
    keys = rows[["unit"]].assign(stage=np.array(panel.names.stages)[rows["stage_index"]])
    was = keys.merge(stored, how="left")["was"].to_numpy(float, na_value=0.0)
    added = was != old.spec.columns.held_probability
    chance = np.where(added, rows["held"].notna(), rows["held_probability"])
    return replace(panel, rows=rows.assign(held_probability=chance))
