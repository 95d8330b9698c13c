"""Rows that hold only what is known of a unit at enrolment, as REDCap puts beside repeating instruments and events."""

from dataclasses import replace

import numpy as np
import pandas as pd

from seqanno_core.files.cells.cell_values import read_identifiers
from seqanno_core.files.cells.spelling import header_key
from seqanno_core.files.layouts.column_roles import (
    one_per_unit,
)
from seqanno_core.files.layouts.declaring import named_columns
from seqanno_core.files.read.table import Table
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Mask
from seqanno_core.spec import Spec

REDCAP_EVENT = ("redcapeventname", "eventname")
REDCAP_COLUMNS = (*REDCAP_EVENT, "redcaprepeatinstrument", "repeatinstrument")


def split_enrolment(table: Table, spec: Spec, messages: list[Message]) -> tuple[Table, Table | None]:
    """The table without such rows, and a baseline table of the columns that only they fill in."""
    aside = _enrolment_rows(table, spec)
    if not aside.any() or aside.all():
        return table, None
    unit_name = spec.columns.unit_name
    named = [table.find(name) for name in named_columns(spec) if name not in spec.columns.unit_parts]
    given = [header for header in named if header and table.frame[header][aside].notna().any()]
    theirs_alone = [header for header in given if table.frame[header][~aside].isna().all()]
    if not theirs_alone and not _from_redcap(table):  # then they are more likely records with cells missing
        return table, None
    rows = table.row_names.several(table.rows[aside])
    messages.append(
        Message.note(
            "enrolment rows",
            f"{aside.sum():,} rows of {table.name} hold no record ({rows}). They are read as baseline rows.",
            rows=aside.sum(),
        )
    )
    for header in set(given) & set(map(table.find, spec.columns.state)) - set(theirs_alone):
        table = table.with_column(header, table.frame[header].groupby(table.column(unit_name).distinct[0]).ffill())
    records = table.only(~aside)
    baseline = _one_row_a_unit(table.only(aside), unit_name, theirs_alone) if theirs_alone else None
    return replace(records, frame=records.frame.drop(columns=theirs_alone)), baseline


def _from_redcap(table: Table) -> bool:
    return any(header_key(header) in REDCAP_COLUMNS for header in table.frame.columns)


def _enrolment_rows(table: Table, spec: Spec) -> Mask:
    """Those without a date or an action, a text and a score, at no stage or at one where no row has any."""
    columns = spec.columns
    aside = np.full(len(table.rows), spec.wide is None)
    for name in filter(
        None, [spec.log.date if spec.log else None, columns.action, *columns.text_parts, *columns.silver]
    ):
        if aside.any() and (header := table.find(name)):
            aside &= table.frame[header].isna().to_numpy()
    if aside.any() and not spec.log:
        if not (columns.stage and table.find(columns.stage)):
            return np.zeros(len(aside), bool)
        stage = table.column(columns.stage).distinct[0]
        aside &= (stage < 0) | ~np.isin(stage, stage[~aside]) | _beside_a_record(table, spec, stage, aside)
    return aside


def _beside_a_record(table: Table, spec: Spec, stage: np.ndarray, aside: Mask) -> Mask:
    """REDCap gives an event's other forms a row of their own, next to that of its repeating instrument."""
    unit = table.column(spec.columns.unit_name).distinct[0]
    return pd.Series(~aside).groupby([unit, stage]).transform("any").to_numpy() & _from_redcap(table)


def _one_row_a_unit(rows: Table, unit_name: str, headers: list[str]) -> Table:
    who = rows.column(unit_name)
    unit, identifiers = read_identifiers(who)
    cells = {who.header: identifiers}
    for column in map(rows.as_written, headers):
        cells[column.header] = pd.Series(one_per_unit(column, column.text.array, unit, identifiers))
    return replace(rows, frame=pd.DataFrame(cells), rows=rows.rows[np.unique(unit, return_index=True)[1]], remarks=())
