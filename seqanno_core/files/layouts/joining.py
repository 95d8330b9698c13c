"""From an import's files to one table of records, with the columns that other tables hold about them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from seqanno_core.files.cells.spelling import header_key
from seqanno_core.files.findings import Review, ReviewError
from seqanno_core.files.layouts.baseline import Baseline, Joined, choose_baselines, review_joins
from seqanno_core.files.layouts.declaring import (
    apply_rules,
    check_rules_apply,
    expected_headers,
    named_columns,
    with_unit_column,
)
from seqanno_core.files.layouts.enrolment_rows import split_enrolment
from seqanno_core.files.layouts.events import across_arms
from seqanno_core.files.layouts.import_files import ImportFiles, read_files
from seqanno_core.files.layouts.logs import with_uncontacted
from seqanno_core.files.read.export_headers import EVENT, ROW_NUMBER, header_among, header_like
from seqanno_core.files.read.table import Sources, Table
from seqanno_core.files.review.identifiers import review_identifiers
from seqanno_core.files.review.rows import review_tabs, without_repeated_rows
from seqanno_core.messages import Message, Remedy
from seqanno_core.spec import Spec, SpecSource, load_spec


def find_joins(table: Sources | Table, spec: SpecSource, baseline: Sources | Table | None = None) -> list[str]:
    """A sentence on each join that an import would make, with its tables and keys. Nothing is written."""
    spec, messages = load_spec(spec), list[Message]()
    joined_records(read_files(table, baseline, spec.file, expected_headers(spec)), spec, messages)
    return joins_in(Review.of(messages))


def joins_in(review: Review) -> list[str]:
    """The review's sentences on joins. A study stores only their words, so they are known by their first."""
    return [count for count in review.counts if count.startswith("Joined ")]


def joined_records(files: ImportFiles, spec: Spec, messages: list[Message]) -> Joined:
    """The table's records, as the spec declares them, with their baseline columns."""
    unit, named = spec.columns.unit_name, named_columns(spec)
    check_rules_apply(files, spec)
    messages += _review_parents(files, spec)
    _stop_if_blocked(messages, spec)
    table = with_childless(apply_rules(files.table, spec, messages), files, spec)
    for part in spec.columns.unit_parts:
        findings = Review.of(
            review_identifiers(table.column(part), spec.log is not None), spec.review.accepted
        ).findings
        if any(finding.blocks for finding in findings):
            raise ReviewError(*sorted(findings, key=lambda finding: not finding.blocks))
        messages += findings
    table = with_unit_column(table, spec)
    baselines = choose_baselines(table, files.offered, spec, messages)
    _stop_if_blocked(messages, spec)
    messages += review_tabs(table, [*files.relatives, *(each.table.name for each in baselines)], expected_headers(spec))
    if header_among(EVENT, [spec.columns.stage or ""]) and (event := table.find(spec.columns.stage or "")):
        table = table.with_column(event, across_arms(table.column(event), spec.stages, messages).values)
    table, enrolment = split_enrolment(table, spec, messages)
    if not spec.log:
        keys = [table.column(name) for name in (unit, spec.columns.stage) if name and table.find(name)]
        used = list(filter(None, map(table.find, expected_headers(spec))))
        table = without_repeated_rows(table, keys, used, spec, messages)
    own = [] if enrolment is None else [Baseline(enrolment, unit)]
    joined = with_uncontacted(Joined.of(table, [*own, *baselines], spec, messages), spec)
    messages += review_joins(joined, unit, named, spec.log.exit if spec.log else None)
    return joined


def with_childless(table: Table, files: ImportFiles, spec: Spec) -> Table:
    """A log's units belong in the study though their repeat group is empty, if their parent row says when they entered.

    Each gets an undated row with the number 0.
    """
    entry = table.find(spec.log.entry) if spec.log and spec.log.entry else None
    added = []
    for join in files.parents:
        if entry in join.borrowed and all(map(join.parent.find, spec.columns.unit_parts)):
            parent = apply_rules(join.parent, spec, [])
            enrolled = np.isin(parent.rows, join.parent.rows[join.childless]) & parent.frame[entry].notna()
            lent = {header for each in files.parents for header in each.borrowed}
            added.append(parent.frame.loc[enrolled, parent.frame.columns.intersection(list(lent))])
    if not sum(map(len, added)):
        return table
    rows = np.append(table.rows, np.zeros(sum(map(len, added)), int))
    return replace(table, frame=pd.concat([table.frame, *added], ignore_index=True)[table.frame.columns], rows=rows)


def _stop_if_blocked(messages: list[Message], spec: Spec) -> None:
    findings = Review.of(messages, spec.review.accepted).findings
    if blocking := [finding for finding in findings if finding.code == "wrong parent"]:
        raise ReviewError(*blocking)


def _review_parents(files: ImportFiles, spec: Spec) -> Iterator[Message]:
    """Show the joins to parent tables that the spec draws on, and doubt those that would count a record wrongly."""
    table, columns = files.table, spec.columns
    named = set(map(header_key, [*expected_headers(spec), *spec.cells]))
    borrowed = {header for join in files.parents for header in join.borrowed}
    if any(header_key(header) in named for header in borrowed):
        yield from (remark for join in files.parents for remark in join.review())
    of_a_record = columns.text_parts or [name for name in (columns.stage, columns.action, *columns.silver) if name]
    if of_a_record and all(table.find(name) in borrowed for name in of_a_record):
        holder = next(join.parent for join in files.parents if table.find(of_a_record[0]) in join.borrowed)
        cause = f'"{of_a_record[0]}" is in {holder.name}, but the rows that were read are those of {table.name}.'
        tab = holder.detected.get("sheet")
        remedies = [Remedy("Read the parent tab instead", ("file",), "sheet", tab)] if tab else []
        yield Message.doubt("parent repeated", cause, "It would count once for each of its rows there.", *remedies)
    if table.row_names.parts and header_like(ROW_NUMBER, [columns.unit_name]) and table.find(columns.unit_name):
        cause = "it starts again from 1 in each export, and several are stacked."
        effect = "Different people would be taken for one. Choose a column that names whom a row is about."
        yield table.as_written(columns.unit_name).finding("row number as unit", cause, effect)
