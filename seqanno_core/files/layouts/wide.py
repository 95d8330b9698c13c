"""Tables with one row per unit and a column per stage."""

from dataclasses import replace

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.cells.cell_values import read_identifiers
from seqanno_core.files.cells.column import Column
from seqanno_core.files.cells.levels import Levels
from seqanno_core.files.cells.long_text import as_one_text
from seqanno_core.files.cells.spelling import GAPS, quoted
from seqanno_core.files.layouts.baseline import Joined
from seqanno_core.files.layouts.column_roles import Staged, no_actions, read_actions, read_values, role_of, stored_names
from seqanno_core.files.layouts.declaring import stage_headers
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Ints, Mask
from seqanno_core.spec import Spec
from seqanno_core.spec.layout import Wide

_MAY_SKIP_STAGES = (
    "state",
    "silver",
    "text",
    "held",
    "held_outcome",
    "truth",
    "truth_state",
    "cost",
    "silver_variance",
)


def stage_wide(joined: Joined, spec: Spec, wide: Wide, gold: str | None, messages: list[Message]) -> Staged:
    """One entry for each unit and stage.

    A unit has left from the first stage whose action, silver and text cells are all blank. Over calendar periods
    it has only missed that one.
    """
    limits.stages(spec).check(len(wide.stages), "wide.stages")
    who = joined.column(spec.columns.unit_name)
    units, identifiers = read_identifiers(who)
    who.refuse(who.text.duplicated().to_numpy(), "is there twice. A wide table has one row for each unit.")
    limits.UNIT_STAGES.check(len(units) * len(wide.stages), who.file)
    names = ({"action": spec.columns.action} if spec.columns.action else {}) | stored_names(spec, gold)
    parts = {stored: spec.columns.text_parts if stored == "text" else [name] for stored, name in names.items()}
    by_stage = {stored: _columns_of_parts(joined, wide, parts[stored], role_of(stored)) for stored in names}
    _check_hindsight(by_stage)
    signs = [columns for stored, columns in by_stage.items() if role_of(stored) in ("action", "silver", "text")]
    signs = signs or [[who] * len(wide.stages)]
    signs = [columns for columns in signs if columns[0] is not columns[-1]] or signs
    present = np.array([np.any([_filled(columns[t]) for columns in signs], axis=0) for t in range(len(wide.stages))])
    present[0] |= ~present.any(axis=0) if spec.by_period else True
    for stage in () if spec.by_period else range(1, len(present) - 1):
        signs[0][stage].refuse(
            ~present[stage] & present[stage + 1 :].any(axis=0),
            f"leaves a gap at stage {quoted(wide.stages[stage])}. Fill it in, or clear the unit's later stages.",
        )
    stage_index, record = np.nonzero(present)
    origins = {stored: _stack(columns, names[stored], stage_index, record) for stored, columns in by_stage.items()}
    actions = read_actions(origins.pop("action"), spec) if spec.columns.action else no_actions(len(record))
    stages = Levels(stage_index, wide.stages[: stage_index.max() + 1])
    return Staged(identifiers, units[record], stages, actions, read_values(origins, spec, messages), origins)


def _columns_of_parts(joined: Joined, wide: Wide, parts: list[str], role: str) -> list[Column]:
    found = [_columns(joined, wide, part, role) for part in parts]
    return [as_one_text(columns) for columns in zip(*found, strict=True)]


def _columns(joined: Joined, wide: Wide, name: str, role: str) -> list[Column]:
    """The name's column at each stage: its own, one that all stages share, or a blank one."""
    table, options = joined.table, stage_headers(wide, name)
    found = [next(filter(table.find, headers), None) for headers in options]
    if not any(found) and name not in wide.columns:
        if table.find(name) or joined.in_baseline(name):
            return [joined.column(name)] * len(found)
        raise SeqannoError(
            Message.refusal(
                "wide column missing",
                f'{table.name} has no column "{name}" or "{options[0][0]}".',
                "Correct the name, or list its header for each stage under [wide.columns].",
                column=name,
            )
        )
    if not found[0] and name not in wide.columns and table.find(name):
        found[0] = name  # age, age_2, age_3
    blank = Column(table.name, name, pd.Series(np.nan, table.frame.index), table.rows, table.options, table.detected)
    optional = role in _MAY_SKIP_STAGES and name not in wide.columns
    return [
        table.column(header or headers[0]) if header or (headers and not optional) else blank
        for header, headers in zip(found, options, strict=True)
    ]


def _check_hindsight(by_stage: dict[str, list[Column]]) -> None:
    """Refuse a header that reaches the state of its own or an earlier stage, or gold that reaches another role."""
    revealed: dict[str, float] = {}
    for stored, columns in by_stage.items():
        if role_of(stored) in ("action", "silver", "held", "truth"):
            revealed |= {c.header: np.inf if stored == "truth" else stage for stage, c in enumerate(columns)}
    for stored, columns in by_stage.items():
        for stage, column in enumerate(columns):
            after = revealed.get(column.header, -1)
            if (role_of(stored) == "state" and after >= stage) or (role_of(stored) == "silver" and after == np.inf):
                raise SeqannoError(
                    Message.refusal(
                        "not yet known",
                        f"{column.title} is not yet known where the spec uses it as {role_of(stored)}.",
                        'Take it out, or give it to later stages only under [wide.columns], with "" for the earlier '
                        "ones.",
                        place=column.title,
                        role=role_of(stored),
                    )
                )


def _filled(column: Column) -> Mask:
    if column.numeric:
        return column.values.notna().to_numpy()
    return (column.text.notna() & ~column.text.str.lower().isin(GAPS)).to_numpy()


def _stack(columns: list[Column], name: str, stage: Ints, record: Ints) -> Column:
    """The stages' columns as one, with a cell for each entry. Each cell keeps its own header for messages."""
    alike = all(c.numeric for c in columns) or all(c.values.dtype == columns[0].values.dtype for c in columns)
    parts = [(c.values if alike else c.text).take(record[stage == t]) for t, c in enumerate(columns)]
    headers = np.array([column.header for column in columns], object)[stage]
    values = pd.concat(parts, ignore_index=True)
    first = next((column for column in columns if column.named), columns[0])  # not a blank one
    return replace(first, header=name, named=name, values=values, rows=first.rows[record], headers=headers)
