"""From an import's files to one table of records, with the columns that other tables hold about them."""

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
from seqanno_core.files.layouts.import_files import ImportFiles
from seqanno_core.files.layouts.logs import with_uncontacted
from seqanno_core.files.review.identifiers import review_identifiers
from seqanno_core.files.review.rows import review_tabs, without_repeated_rows
from seqanno_core.messages import Message
from seqanno_core.spec import Spec


def joined_records(files: ImportFiles, spec: Spec, messages: list[Message]) -> Joined:
    """The table's records, as the spec declares them, with their baseline columns."""
    unit, named = spec.columns.unit_name, named_columns(spec)
    check_rules_apply(files, spec)
    table = apply_rules(files.table, spec, messages)
    for part in spec.columns.unit_parts:
        findings = Review.of(
            review_identifiers(table.column(part), spec.log is not None), spec.review.accepted
        ).findings
        if any(finding.blocks for finding in findings):
            raise ReviewError(*sorted(findings, key=lambda finding: not finding.blocks))
        messages += findings
    table = with_unit_column(table, spec)
    baselines = choose_baselines(table, files.offered, spec, messages)
    messages += review_tabs(table, [baseline.table.name for baseline in baselines], expected_headers(spec))
    table, enrolment = split_enrolment(table, spec, messages)
    if not spec.log:
        keys = [table.column(name) for name in (unit, spec.columns.stage) if name and table.find(name)]
        used = list(filter(None, map(table.find, expected_headers(spec))))
        table = without_repeated_rows(table, keys, used, spec, messages)
    own = [] if enrolment is None else [Baseline(enrolment, unit)]
    joined = with_uncontacted(Joined.of(table, [*own, *baselines], messages), spec)
    messages += review_joins(joined, unit, named, spec.log.exit if spec.log else None)
    return joined
