"""Rows that hold no record, but a unit's other forms: REDCap lists them beside the records, in one table.

They are set aside as a child table, which is joined back like any other.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from seqanno_core.files.cells.dates import read_dates
from seqanno_core.files.layouts.clocks import Child, instances_of, seconds_of
from seqanno_core.files.layouts.declaring import named_columns
from seqanno_core.files.layouts.events import rank_events, ranks_of
from seqanno_core.files.read.export_headers import EVENT, INSTANCE, INSTRUMENT, header_among
from seqanno_core.files.read.table import Table
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Ints, Mask
from seqanno_core.spec import Spec


def split_enrolment(table: Table, spec: Spec, messages: list[Message]) -> tuple[Table, Child | None]:
    """The table without such rows, and a child table of them if they alone fill in some of the spec's columns."""
    aside = _enrolment_rows(table, spec) | _of_other_instruments(table, spec)
    if spec.wide or not aside.any() or aside.all():
        return table, None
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
    unit = table.column(spec.columns.unit_name).distinct[0]
    event, ranks = _events(table, spec, unit, ~aside)
    if shared := set(given) & set(map(table.find, spec.columns.state)) - set(theirs_alone):
        order = _time_order(table, spec, event, ranks, aside)
        for header in shared:
            carried = table.frame[header].take(order).groupby(unit[order]).ffill().sort_index()
            table = table.with_column(header, carried)
    records = table.only(~aside)
    others = replace(table.only(aside), remarks=())
    child = Child(others, "own rows", event, ranks) if theirs_alone else None
    return replace(records, frame=records.frame.drop(columns=theirs_alone)), child


def _from_redcap(table: Table) -> bool:
    return header_among((*EVENT, *INSTRUMENT), table.frame.columns) is not None


def _events(table: Table, spec: Spec, unit: Ints, records: Mask) -> tuple[str | None, dict[str, float]]:
    """The header that names each row's occasion, and the occasions' places in time."""
    headers, stage = table.frame.columns, table.find(spec.columns.stage or "")
    event = header_among(EVENT, headers) or (None if _from_redcap(table) else stage)
    if event is None or event == header_among(INSTANCE, headers) or table.frame[event][records].isna().all():
        return None, {}
    return event, rank_events(table.column(event), unit, records, spec.stages if event == stage else None)


def _time_order(table: Table, spec: Spec, event: str | None, ranks: dict[str, float], aside: Mask) -> Ints:
    """The rows from earliest to latest, however the file is sorted. An occasion's other forms precede its record."""
    keys = [~aside, np.nan_to_num(instances_of(table))]
    if spec.log and table.find(spec.log.date):
        keys.append(np.nan_to_num(seconds_of(read_dates(table.column(spec.log.date))), nan=-np.inf))
    if event:
        keys.append(ranks_of(table.column(event), ranks))
    return np.lexsort(keys)


def _filled(table: Table, name: str | None) -> Mask | None:
    header = table.find(name) if name else None
    return table.frame[header].notna().to_numpy() if header else None


def _of_other_instruments(table: Table, spec: Spec) -> Mask:
    """The rows of forms other than the records' own, which is the one with the notes or, if more, the actions."""
    columns, instrument = spec.columns, header_among(INSTRUMENT, table.frame.columns)
    note = next(iter(columns.text_parts), None)
    ranked: list[list[str | None]] = [[note, columns.action], [*columns.silver[:1]]]
    if spec.log:
        ranked = [[note], [spec.log.date]]
    for names in ranked if instrument else ():
        marks = [filled for name in names if (filled := _filled(table, name)) is not None and filled.any()]
        if marks:
            form = table.column(instrument or "").distinct[0]
            return ~np.isin(form, form[max(marks, key=np.count_nonzero)])
    return np.zeros(len(table.rows), bool)


def _enrolment_rows(table: Table, spec: Spec) -> Mask:
    """Those without a date or an action, a text and a score, at no stage or at one where no row has any."""
    columns = spec.columns
    aside = np.full(len(table.rows), spec.wide is None)
    action = None if _action_on_another_form(table, spec) else columns.action
    for name in [spec.log.date if spec.log else None, action, *columns.text_parts, *columns.silver]:
        if aside.any() and (filled := _filled(table, name)) is not None:
            aside &= ~filled
    if aside.any() and not spec.log:
        if not (columns.stage and table.find(columns.stage)):
            return np.zeros(len(aside), bool)
        stage = table.column(columns.stage).distinct[0]
        aside &= (stage < 0) | ~np.isin(stage, stage[~aside]) | _beside_a_record(table, spec, stage, aside)
    return aside


def _action_on_another_form(table: Table, spec: Spec) -> bool:
    """Whether the action is chosen once, as at randomisation, on a row that never has a note."""
    action, note = _filled(table, spec.columns.action), _filled(table, next(iter(spec.columns.text_parts), None))
    if action is None or note is None or not _from_redcap(table) or (action & note).any() or not note.any():
        return False
    return bool(table.column(spec.columns.unit_name).text[action].is_unique)


def _beside_a_record(table: Table, spec: Spec, stage: np.ndarray, aside: Mask) -> Mask:
    """REDCap gives an event's other forms a row of their own, next to that of its repeating instrument."""
    unit = table.column(spec.columns.unit_name).distinct[0]
    return pd.Series(~aside).groupby([unit, stage]).transform("any").to_numpy() & _from_redcap(table)
