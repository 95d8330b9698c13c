"""From a user's table, in any layout, to the checked rows that a study stores."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.cells.long_text import reordered
from seqanno_core.files.findings import Finding, Remark, Review, ReviewError
from seqanno_core.files.layouts.baseline import Baseline, Joined, review_joins
from seqanno_core.files.layouts.baseline_choice import choose_baselines
from seqanno_core.files.layouts.column_roles import Staged, check_gold_hidden, policy_columns
from seqanno_core.files.layouts.declaring import check_rules_apply, declared, with_unit_column
from seqanno_core.files.layouts.enrolment_rows import split_enrolment
from seqanno_core.files.layouts.import_files import ImportFiles, read_files
from seqanno_core.files.layouts.logs import stage_log, with_uncontacted
from seqanno_core.files.layouts.panel_types import Names, Panel
from seqanno_core.files.layouts.row_checks import checked
from seqanno_core.files.layouts.spec_headers import expected_headers, named_columns
from seqanno_core.files.layouts.tidy import stage_tidy
from seqanno_core.files.layouts.turns import stage_turns
from seqanno_core.files.layouts.wide import stage_wide
from seqanno_core.files.read.table import Sources, Table
from seqanno_core.files.review.identifier_review import case_twins, review_identifiers
from seqanno_core.files.review.repeat_review import without_repeated_rows
from seqanno_core.files.review.tab_review import review_tabs
from seqanno_core.spec import Spec, SpecSource, load_spec


def prepare(
    table: Sources | Table, spec: SpecSource, *, baseline: Sources | Table | None = None, gold: str | None = None
) -> Panel:
    """Read and check a tidy table, a wide table or a log. `gold` names a fully labelled column, for a rehearsal."""
    spec = load_spec(spec)
    return panel_of(read_files(table, baseline, spec.file, expected_headers(spec)), spec, gold)


def panel_of(files: ImportFiles, spec: Spec, gold: str | None = None) -> Panel:
    """A refusal brings the findings made before it, since one of them may be its cause."""
    check_gold_hidden(spec, gold)
    said: list[Remark] = []
    try:
        staged = _staged(files, spec, gold, said)
    except SeqannoError as refusal:
        earlier = Review.of(said, spec.review.accepted).findings
        if not earlier:
            raise
        reasons = refusal.findings if isinstance(refusal, ReviewError) else [Finding("", str(refusal), blocks=True)]
        raise ReviewError(*reasons, *earlier) from None
    order = np.lexsort((staged.stages.codes, staged.unit))
    columns = {
        "unit": staged.identifiers.array.take(staged.unit),
        "unit_index": staged.unit,
        "stage_index": staged.stages.codes,
        "action_index": staged.actions.codes,
        **staged.values,
    }
    names = Names(
        stages=staged.stages.names,
        actions=staged.actions.names,
        state=[*spec.columns.state, *staged.derived_state],
        silver=spec.columns.silver,
        policy=policy_columns(spec),
        actions_ordered=staged.actions.ordered,
    )
    ordered = {name: reordered(each, order) if name == "text" else each.take(order) for name, each in columns.items()}
    return Panel(pd.DataFrame(ordered, copy=False), names, Review.of(said, spec.review.accepted))


def with_any_policy(draft: Mapping[str, Any]) -> Spec:
    """A spec whose policies are not chosen yet, so that its table can be read. An empty list asks for none."""
    has_action = draft.get("columns", {}).get("action") or (draft.get("log") and draft.get("policy") != [])
    policies = [{"name": "any", "kind": "random"}] if has_action else []
    return load_spec({**draft, "policy": policies, "target": "difference", "prices": {}})


def find_levels(table: Sources | Table, draft: Mapping[str, Any], baseline: Sources | Table | None = None) -> Names:
    """The actions, stages and state that policies can name, for a spec that has no policy yet."""
    return prepare(table, with_any_policy(draft), baseline=baseline).names


def _staged(files: ImportFiles, spec: Spec, gold: str | None, said: list[Remark]) -> Staged:
    joined = _joined(files, spec, said)
    if spec.log:
        staged = stage_log(joined, spec, spec.log, gold, said)
    elif spec.wide:
        staged = stage_wide(joined, spec, spec.wide, gold, said)
    elif spec.turns:
        staged = stage_turns(joined, spec, spec.turns, gold, said)
    else:
        staged = stage_tidy(joined, spec, gold, said)
    said += case_twins(joined.column(spec.columns.unit_name), staged.identifiers)
    return checked(staged, spec, joined.table.name, said)


def _joined(files: ImportFiles, spec: Spec, said: list[Remark]) -> Joined:
    """The table's records, as the spec declares them, with their baseline columns."""
    unit, named = spec.columns.unit_name, named_columns(spec)
    check_rules_apply(files, spec)
    table = declared(files.table, spec, said)
    for part in spec.columns.unit_parts:
        findings = Review.of(
            review_identifiers(table.column(part), spec.log is not None), spec.review.accepted
        ).findings
        if any(finding.blocks for finding in findings):
            raise ReviewError(*sorted(findings, key=lambda finding: not finding.blocks))
        said += findings
    table = with_unit_column(table, spec)
    baselines = choose_baselines(table, files.offered, spec, said)
    said += review_tabs(table, [baseline.table.name for baseline in baselines], expected_headers(spec))
    table, enrolment = split_enrolment(table, spec, said)
    if not spec.log:
        keys = [table.column(name) for name in (unit, spec.columns.stage) if name and table.find(name)]
        used = list(filter(None, map(table.find, expected_headers(spec))))
        table = without_repeated_rows(table, keys, used, spec, said)
    own = [] if enrolment is None else [Baseline(enrolment, unit)]
    joined = with_uncontacted(Joined.of(table, [*own, *baselines], said), spec)
    said += review_joins(joined, unit, named, spec.log.exit if spec.log else None)
    return joined
