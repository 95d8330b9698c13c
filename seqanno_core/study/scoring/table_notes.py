"""The notes of a table that is no study yet, under a spec that need not be complete."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.column import Column
from seqanno_core.files.cells.declared import holding
from seqanno_core.files.cells.long_text import as_one_text
from seqanno_core.files.cells.spelling import header_key
from seqanno_core.files.findings import Remark, Review, ReviewError
from seqanno_core.files.layouts.spec_headers import expected_headers, headers_for, stage_headers
from seqanno_core.files.read.table import Sources, Table, read_table
from seqanno_core.files.review.swallowed_rows import with_swallowed_rows
from seqanno_core.method.trajectories import Mask
from seqanno_core.report.sentences import scoring_sentences as say
from seqanno_core.spec import Spec, SpecSource, load_spec
from seqanno_core.spec.layout import Wide

_SECTIONS = ("reward", "file", "wide", "cells", "review")
_NEVER_SENT = ("unit", "action", "held")
"""Kept so that a spec which names one of these as the text too is refused."""
_NO_TEXT = 'The spec names no notes. Add text = "NAME" under [columns].'


@dataclass(frozen=True)
class TableNotes:
    table: Table
    by_stage: dict[str, pd.Series]
    """Each row's note, under what its scores' headers end in: nothing, or a wide table's stage."""
    left_out: Mask
    warnings: tuple[str, ...]

    @property
    def notes(self) -> pd.Series:
        return pd.concat([notes.mask(self.left_out) for notes in self.by_stage.values()], ignore_index=True)


def scoring_spec(source: SpecSource) -> Spec:
    """The parts of a spec that scoring reads. The rest may be missing or unfinished."""
    spec = load_spec(source, adapt=_completed)
    if not spec.columns.text:
        raise SeqannoError(_NO_TEXT)
    return spec


def read_notes(source: Sources, spec: Spec) -> TableNotes:
    """Rows that a stray quotation mark has swallowed are refused: they would go out as part of one note."""
    table = read_table(source, spec.file, expected_headers(spec))
    if not len(table.rows):
        raise SeqannoError(f"{table.name} has no rows under its header. Export it again with the data.")
    for refusal in table.unreadable.values():  # the copy would lack those cells
        raise SeqannoError(refusal)
    said: list[Remark] = []
    table = with_swallowed_rows(table, spec, said)
    if swallowed := Review.of(said, spec.review.accepted).findings:
        raise ReviewError(*swallowed)
    remarks = Review.of([*table.remarks, *said], spec.review.accepted)
    warnings = [*remarks.warnings, *remarks.counts, *[say.other_tabs(table.name)] * bool(table.others)]
    rules = {header_key(h): (name, rules) for name, rules in spec.cells.items() for h in headers_for(spec, name)}
    ruled = replace(table, rules=rules)
    return TableNotes(table, _by_stage(ruled, spec), _left_out(ruled), tuple(warnings))


def _completed(given: Mapping[str, Any]) -> dict[str, Any]:
    columns, annotation = given.get("columns", {}), given.get("annotation", {})
    if isinstance(columns, Mapping):
        named = {role: columns[role] for role in ("text", *_NEVER_SENT) if role in columns}
        columns = {"unit": "(unit)", "action": "(action)"} | named
    if isinstance(annotation, Mapping):
        annotation = {"guide": annotation.get("guide", "")}
    sections = {name: given[name] for name in _SECTIONS if name in given}
    return sections | {"columns": columns, "annotation": annotation, "policy": [{"name": "any", "kind": "random"}]}


def _by_stage(table: Table, spec: Spec) -> dict[str, pd.Series]:
    by_stage = _wide_columns(table, spec.wide, spec.columns.text_parts) if spec.wide else {}
    by_stage = by_stage or {"": [table.column(part) for part in spec.columns.text_parts]}
    return {ending: as_one_text(columns).text for ending, columns in by_stage.items()}


def _wide_columns(table: Table, wide: Wide, parts: list[str]) -> dict[str, list[Column]]:
    by_stage: dict[str, list[Column]] = {}
    for part in parts:
        found = [next(filter(table.find, headers), None) for headers in stage_headers(wide, part)]
        if any(found) and not found[0] and part not in wide.columns:
            found[0] = table.find(part)  # note, note_2, note_3
        for stage, header in zip(wide.stages, found, strict=True):
            if header:
                by_stage.setdefault(f"_{stage}", []).append(table.column(header))
    return by_stage


def _left_out(table: Table) -> Mask:
    """Rows that the study will not hold are not sent either."""
    out = np.zeros(len(table.rows), bool)
    for header in table.frame.columns:
        if header_key(header) in table.rules and (values := table.rules[header_key(header)][1].leave_out):
            out |= holding(table.as_written(header), values)
            out |= table.column(header).text.isna().to_numpy() & ("" in values)
    return out
