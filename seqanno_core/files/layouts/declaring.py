"""What a spec declares of a table: the headers that it names, and its rules for cells and rows.

Applying it gives each column its rules, leaves out the rows that the spec lists, and makes one column for the unit.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.column import Column, texts_of
from seqanno_core.files.cells.declared import cells_holding
from seqanno_core.files.cells.numbers import detect_decimal
from seqanno_core.files.cells.spelling import BETWEEN_PARTS, header_key, suggestion
from seqanno_core.files.layouts.column_roles import joined_keys, role_of, stored_names
from seqanno_core.files.layouts.import_files import ImportFiles
from seqanno_core.files.read.table import Table
from seqanno_core.files.review.lost_merges import review_lost_merges
from seqanno_core.files.review.strata import review_strata
from seqanno_core.files.review.swallowed_rows import with_swallowed_rows
from seqanno_core.messages import Message
from seqanno_core.spec import Spec
from seqanno_core.spec.layout import Wide


def expected_headers(spec: Spec) -> list[str]:
    """The headers that a spec leads one to expect; they tell a header row from a title, and one tab from another."""
    return [header for name in named_columns(spec) for header in headers_for(spec, name)]


def named_columns(spec: Spec) -> list[str]:
    """Every column that the spec names, once each."""
    columns = spec.columns
    stored = [name for role, name in stored_names(spec, None).items() if role not in ("text", "cluster")]
    named = [*columns.unit_parts, columns.stage, columns.action, *stored, *columns.cluster_parts, *columns.text_parts]
    if spec.log:
        named += [spec.log.date, spec.log.entry, spec.log.exit]
    if spec.turns:
        named += [spec.turns.speaker, *spec.turns.previous]
    return list(dict.fromkeys(name for name in named if name))


def headers_for(spec: Spec, name: str) -> list[str]:
    """The name itself and, in a wide table, its forms for each stage."""
    by_stage = stage_headers(spec.wide, name) if spec.wide else []
    return [name, *(header for headers in by_stage for header in headers)]


def stage_headers(wide: Wide, name: str) -> list[list[str]]:
    """For each stage, the headers that a name may stand for; separators between the two parts do not matter."""
    if name in wide.columns:
        return [[header] if header else [] for header in wide.columns[name]]
    return [[f"{name}_{stage}", f"{stage}_{name}"] for stage in wide.stages]


def check_rules_apply(files: ImportFiles, spec: Spec) -> None:
    """Refuse a rule for a column that no table has. A misspelt name would otherwise do nothing, unnoticed."""
    headers = [*files.table.frame.columns, *(header for each in files.offered for header in each.headers)]
    known = set(map(header_key, [*headers, spec.columns.unit_name]))
    for name in spec.cells:
        if known.isdisjoint(map(header_key, headers_for(spec, name))):
            hint = suggestion(name, headers)
            raise SeqannoError(
                Message.refusal(
                    "rules without column",
                    f'{files.table.name} has no column "{name}", for which the spec has rules under [cells].' + hint,
                    "Correct the name, or take the rules out.",
                    file=files.table.name,
                    column=name,
                    hint=hint,
                )
            )


def apply_rules(table: Table, spec: Spec, messages: list[Message]) -> Table:
    """The table with the spec's rules on its columns, without the rows left out, and with its decimal mark."""
    if not len(table.rows):
        raise SeqannoError(f"{table.name} has no rows under its header. Export it again with the data.")
    messages += table.remarks
    table = with_swallowed_rows(table, spec, messages)
    for header in map(table.find, spec.columns.unit_parts):  # a unit's value label is often its name
        if codes := table.value_codes.get(header or ""):
            table = table.with_column(header or "", texts_of(table.frame[header]).replace(codes))
    rules = {header_key(h): (name, rules) for name, rules in spec.cells.items() for h in headers_for(spec, name)}
    table = _without_left_out(replace(table, rules=rules), messages)
    messages += [*review_lost_merges(table, spec), *review_strata(table, spec)]
    if decimal := table.options.decimal or _decimal_mark(table, spec):
        table = replace(table, detected=table.detected | {"decimal": decimal})
    return table


def with_unit_column(table: Table, spec: Spec) -> Table:
    """A unit that is made of several columns gets one of its own, with identifiers such as "North / 17"."""
    parts = spec.columns.unit_parts
    if len(parts) == 1:
        return table
    if not parts:
        return table.with_column(spec.columns.unit_name, _keys_of_notes(table, spec))
    texts = []
    for column in map(table.column, parts):
        leave_out = column.leave_out_remedy([""])
        column.refuse(
            column.text.isna().to_numpy(), "does not say whose row this is. Fill it in.", remedies=[leave_out]
        )
        texts.append(column.text)
    return table.with_column(spec.columns.unit_name, joined_keys(texts))


def _keys_of_notes(table: Table, spec: Spec) -> pd.Series:
    """A key for each row that is made from its note, and so is the same however a later export is sorted."""
    parts = [table.column(name).text.fillna("") for name in spec.columns.text_parts]
    digests = [hashlib.sha256("\n".join(note).encode()).hexdigest()[:12] for note in zip(*parts, strict=True)]
    keys = pd.Series(digests, parts[0].index, dtype="str")
    return "note-" + keys + "-" + (keys.groupby(keys).cumcount() + 1).astype("str")


def unit_parts_of(identifiers: pd.Series, parts: int) -> list[pd.Series]:
    """The cells that `with_unit_column` made these identifiers of, for each of so many columns."""
    if parts == 1:
        return [identifiers]
    split = identifiers.str.split(BETWEEN_PARTS, regex=False)
    return [split.str.get(place).dropna().astype("str").str.replace("//", "/") for place in range(parts)]


def _without_left_out(table: Table, messages: list[Message]) -> Table:
    for header in table.frame.columns:
        if header_key(header) in table.rules and (values := table.rules[header_key(header)][1].leave_out):
            column = table.as_written(header)
            blank = table.column(header).text.isna().to_numpy() & ("" in values)
            if (out := cells_holding(column, values) | blank).all():
                raise SeqannoError(
                    Message.refusal(
                        "all left out",
                        f"{column.title}: every row is left out.",
                        "List fewer values under leave_out.",
                        column=header,
                    )
                )
            if out.any():
                messages.append(
                    Message.note(
                        "rows left out", f"{column.title}: left out as you chose: {column.rows_of(out)}.", column=header
                    )
                )
                table = table.only(~out)
    return table


def _decimal_mark(table: Table, spec: Spec) -> str | None:
    """Evidence comes only from columns that the study reads as numbers."""

    def columns(names: Iterable[str]) -> list[Column]:
        headers = (table.find(header) for name in names for header in headers_for(spec, name))
        return [table.as_written(header) for header in headers if header]

    names = stored_names(spec, None)
    amounts = columns(name for stored, name in names.items() if role_of(stored) not in ("state", "text", "cluster"))
    return detect_decimal(amounts, [column for column in columns(spec.columns.state) if not column.rules.categories])
