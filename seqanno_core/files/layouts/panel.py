"""From a user's table, in any layout, to the checked rows that a study stores."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict

from seqanno_core.errors import SeqannoError
from seqanno_core.files.layouts.baseline import Joined
from seqanno_core.files.layouts.column_roles import check_gold_hidden, policy_columns, stored_names
from seqanno_core.files.layouts.logs import stage_log
from seqanno_core.files.layouts.row_checks import checked
from seqanno_core.files.layouts.tidy import stage_tidy
from seqanno_core.files.layouts.wide import stage_headers, stage_wide
from seqanno_core.files.read.table import Source, Table, read_table
from seqanno_core.spec import Spec, SpecSource, load_spec


class Names(BaseModel):
    """What the user calls the things that a panel only numbers."""

    model_config = ConfigDict(frozen=True)

    stages: list[str]
    actions: list[str]
    state: list[str]
    silver: list[str]
    policy: list[str] = []
    actions_ordered: bool = True


@dataclass(frozen=True)
class Panel:
    """One row per unit and stage, sorted by both, under fixed column names.

    Always `unit`, `unit_index`, `stage_index` and `action_index`; then `state_0` …, `silver_0` …, `policy_0` …, `text`,
    `propensity`, `cost`, `cluster`, `held`, `silver_variance`, `rolled_silver`, `placebo` and `note_age` where
    they apply; `truth` and `truth_state_0` … only for a rehearsal.
    """

    rows: pd.DataFrame = field(repr=False)
    names: Names
    warnings: tuple[str, ...] = ()


def prepare(
    table: Source | Table, spec: SpecSource, *, baseline: Source | Table | None = None, gold: str | None = None
) -> Panel:
    """Read and check a tidy table, a wide table or a log. `gold` names a fully labelled column, for a rehearsal."""
    spec = load_spec(spec)
    check_gold_hidden(spec, gold)
    expect = expected_headers(spec)
    main = read_table(table, spec.file, expect)
    second = None if baseline is None else read_table(baseline, spec.file.model_copy(update={"sheet": None}), expect)
    for read in (main, second):
        if read is not None and not len(read.rows):
            raise SeqannoError(f"{read.name} has no rows under its header. Export it again with the data.")
    joined = Joined.of(main, second, spec.columns.unit)
    if spec.log:
        staged = stage_log(joined, spec, spec.log, gold)
    elif spec.wide:
        staged = stage_wide(joined, spec, spec.wide, gold)
    else:
        staged = stage_tidy(joined, spec, gold)
    staged = checked(staged, spec, main.name)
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
    rows = pd.DataFrame({name: values.take(order) for name, values in columns.items()}, copy=False)
    return Panel(rows, names, (*_reading_warnings(main), *staged.warnings))


def find_levels(table: Source | Table, draft: Mapping[str, Any], baseline: Source | Table | None = None) -> Names:
    """The actions, stages and state that policies can name, for a spec that has no policy yet."""
    return prepare(table, {**draft, "policy": [{"name": "any", "kind": "random"}]}, baseline=baseline).names


def expected_headers(spec: Spec) -> list[str]:
    """The headers that a spec leads one to expect; they tell a header row from a title, and one tab from another."""
    columns = spec.columns
    named = [columns.unit, columns.stage, columns.action, *stored_names(spec, None).values()]
    if spec.log:
        named += [spec.log.date, spec.log.entry, spec.log.exit]
    names = [name for name in named if name]
    if spec.wide:
        names += [header for name in names for headers in stage_headers(spec.wide, name) for header in headers]
    return names


def _reading_warnings(table: Table) -> list[str]:
    warnings = []
    if row := table.detected.get("footer from row"):
        warnings.append(f"{table.name} ends with totals or remarks, from row {row}. They are left out.")
    if table.detected.get("encoding") == "cp1252" and not table.options.encoding:
        warnings.append(
            f"{table.name} is not UTF-8 and was read as Western European (cp1252). "
            "If letters look wrong, choose its encoding (encoding under [file])."
        )
    return warnings
