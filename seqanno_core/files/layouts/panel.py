"""From a user's table, in any layout, to the checked rows that a study stores.

The steps are: apply the spec's rules, join the baseline tables, bring the layout to one entry per unit and stage, and
check what must hold of those entries whatever the layout.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.cells.cell_values import describe_scale, off_scale
from seqanno_core.files.cells.column import Column
from seqanno_core.files.cells.dates import holds_dates
from seqanno_core.files.cells.levels import Levels
from seqanno_core.files.cells.long_text import reorder_texts
from seqanno_core.files.cells.spelling import counted
from seqanno_core.files.findings import Review, ReviewError
from seqanno_core.files.layouts.column_roles import (
    OF_THE_UNIT,
    Staged,
    check_gold_hidden,
    one_per_unit,
    outcome_of,
    policy_columns,
    role_of,
)
from seqanno_core.files.layouts.declaring import (
    expected_headers,
)
from seqanno_core.files.layouts.import_files import ImportFiles, read_files
from seqanno_core.files.layouts.joining import joined_records
from seqanno_core.files.layouts.logs import stage_log
from seqanno_core.files.layouts.panel_types import Names, Panel
from seqanno_core.files.layouts.tidy import stage_tidy
from seqanno_core.files.layouts.turns import stage_turns
from seqanno_core.files.layouts.wide import stage_wide
from seqanno_core.files.read.table import Sources, Table
from seqanno_core.files.review.columns import carry_state_forward, review_actions
from seqanno_core.files.review.identifiers import review_letter_case
from seqanno_core.messages import Message
from seqanno_core.method.trajectories import Floats, Ints, Mask
from seqanno_core.spec import Spec, SpecSource, load_spec
from seqanno_core.spec.model import Outcome

_LARGEST_SILVER = 1e50
"""Larger numbers overflow when their squares are squared."""


def prepare(
    table: Sources | Table, spec: SpecSource, *, baseline: Sources | Table | None = None, gold: str | None = None
) -> Panel:
    """Read and check a tidy table, a wide table or a log. `gold` names a fully labelled column, for a rehearsal."""
    spec = load_spec(spec)
    return panel_of(read_files(table, baseline, spec.file, expected_headers(spec)), spec, gold)


def panel_of(files: ImportFiles, spec: Spec, gold: str | None = None) -> Panel:
    """As `prepare`, for files that are already read.

    A refusal brings the findings made before it, since one of them may be its cause.
    """
    check_gold_hidden(spec, gold)
    messages: list[Message] = []
    try:
        staged = _stage_and_check(files, spec, gold, messages)
    except SeqannoError as refusal:
        earlier = Review.of(messages, spec.review.accepted).findings
        if not earlier:
            raise
        raise ReviewError(*refusal.messages, *earlier) from None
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
        dates=[name for place, name in enumerate(spec.columns.state) if _is_dated(staged, f"state_{place}")],
    )
    ordered = {
        name: reorder_texts(each, order) if name == "text" else each.take(order) for name, each in columns.items()
    }
    return Panel(pd.DataFrame(ordered, copy=False), names, Review.of(messages, spec.review.accepted))


def _is_dated(staged: Staged, stored: str) -> bool:
    column = staged.origins.get(stored)
    return column is not None and staged.values[stored].dtype.kind == "f" and holds_dates(column)


def with_any_policy(draft: Mapping[str, Any]) -> Spec:
    """A spec whose policies are not chosen yet, so that its table can be read. An empty list asks for none."""
    has_action = draft.get("columns", {}).get("action") or (draft.get("log") and draft.get("policy") != [])
    policies = [{"name": "any", "kind": "random"}] if has_action else []
    return load_spec({**draft, "policy": policies, "target": "difference", "prices": {}})


def find_levels(table: Sources | Table, draft: Mapping[str, Any], baseline: Sources | Table | None = None) -> Names:
    """The actions, stages and state that policies can name, for a spec that has no policy yet."""
    return prepare(table, with_any_policy(draft), baseline=baseline).names


def _stage_and_check(files: ImportFiles, spec: Spec, gold: str | None, messages: list[Message]) -> Staged:
    joined = joined_records(files, spec, messages)
    if spec.log:
        staged = stage_log(joined, spec, spec.log, gold, messages)
    elif spec.wide:
        staged = stage_wide(joined, spec, spec.wide, gold, messages)
    elif spec.turns:
        staged = stage_turns(joined, spec, spec.turns, gold, messages)
    else:
        staged = stage_tidy(joined, spec, gold, messages)
    messages += review_letter_case(joined.column(spec.columns.unit_name), staged.identifiers)
    return _check_entries(staged, spec, joined.table.name, messages)


def _check_entries(staged: Staged, spec: Spec, file: str, messages: list[Message]) -> Staged:
    """Refuse values that their role does not allow.

    Returns the same entries, with one cluster, group and weight a unit, and labels only where there is a reward.
    """
    if spec.keep_stages and spec.keep_stages < len(staged.stages.names):
        staged = _first_stages(staged, spec.keep_stages, messages)
    if "weight" in staged.values:
        staged = _without_weightless(staged, messages)
    limits.UNIT_STAGES.check(len(staged.identifiers) * len(staged.stages.names), file)
    values, origins = dict(staged.values), staged.origins
    last = staged.stages.codes == np.bincount(staged.unit)[staged.unit] - 1
    final = staged.stages.codes == len(staged.stages.names) - 1 if spec.leaving == "lost" else last
    rewarded = final if spec.reward.terminal else np.ones(len(last), bool)
    for stored in {"held", "truth"} & values.keys():
        values[stored] = np.where(rewarded, values[stored], np.nan)
    held = ~np.isnan(values["held"]) if "held" in values else np.zeros(len(last), bool)
    wanted = rewarded & ~held
    if spec.columns.held_probability is not None:
        values["held_probability"] = _held_chances(staged, spec, held, rewarded)
    for stored, column in origins.items():
        if outcome := outcome_of(stored, spec):
            _check_outcome(stored, column, values[stored], outcome, held & final if outcome.terminal else held)
        elif stored == "cost" and "held_probability" in values:
            # Chances of a label depend on costs, so a cost is needed whether or not its record happened to be picked.
            column.refuse(*_cost_problem(values[stored], rewarded & (values["held_probability"] < 1)))
        elif problem := _problem(role_of(stored), values[stored], wanted, last, spec):
            column.refuse(*problem)
    for stored in (stored for stored in origins if role_of(stored) in OF_THE_UNIT):
        # Over the years, clients change site and caseworker. That must not hold up the next export.
        moves = messages if spec.by_period and stored != "weight" else None
        of_unit = one_per_unit(origins[stored], values[stored], staged.unit, staged.identifiers, moves)
        values[stored] = of_unit.take(staged.unit)
    if spec.annotation.joint and "held" in origins:
        _check_held_first(staged, held)
    groups, kind = len(staged.identifiers), "units"
    if "cluster" in values:
        origins["cluster"].refuse(pd.isna(values["cluster"]), "leaves the unit without a cluster. Fill it in.")
        groups, kind = len(pd.unique(values["cluster"])), "clusters"
    if groups < spec.method.folds:
        remedy = "Add units, or lower the number of folds (2 at least)."
        if kind == "clusters":
            remedy = "Choose no cluster (caseworker or site), and name that column as known before the action instead."
            remedy += " If clusters are numbered within strata, name both columns, the stratum first."
        raise SeqannoError(
            f"{file} has too few {kind} ({groups}) to fit models on some and judge them on the rest: "
            f"{spec.method.folds} are needed. {remedy}"
        )
    for stored, column in origins.items():
        if role_of(stored) == "state" and not spec.log:  # a log carries every column forward
            values[stored] = carry_state_forward(column, values[stored], staged.unit, staged.stages.codes, messages)
    if spec.columns.action:
        messages += review_actions(staged.actions)
    return replace(staged, values=values)


def _first_stages(staged: Staged, count: int, messages: list[Message]) -> Staged:
    kept = np.flatnonzero(staged.stages.codes < count)
    messages.append(
        Message.note(
            "later stages left out",
            f"{len(staged.unit) - len(kept):,} records come after stage {count} and are left out.",
            records=len(staged.unit) - len(kept),
        )
    )
    staged = _only(staged, kept)
    return replace(staged, stages=Levels(staged.stages.codes, staged.stages.names[:count]))


def _without_weightless(staged: Staged, messages: list[Message]) -> Staged:
    """A unit with a weight of 0 stands for nobody, so no label should be spent on it."""
    column = staged.origins["weight"]
    weight = np.asarray(one_per_unit(column, staged.values["weight"], staged.unit, staged.identifiers))
    problem, remedy = "is not a weight. Write a number of 0 or more for every unit.", column.leave_out_remedy([""])
    column.refuse(np.isnan(weight)[staged.unit], problem, remedies=[remedy])
    column.refuse((weight < 0)[staged.unit] | ~weight.any(), f"{problem} At least one must be above 0.")
    if weight.all():
        return staged
    units = int((weight == 0).sum())
    cause = f"{column.title}: {counted(units, 'unit has', 'units have')} a weight of 0, and so no part in the study."
    messages.append(Message.note("weights of 0", cause, units=units))
    staged, counts = _only(staged, np.flatnonzero(weight[staged.unit])), weight > 0
    used = np.bincount(staged.stages.codes) > 0
    return replace(
        staged,
        identifiers=staged.identifiers[counts].reset_index(drop=True),
        unit=(counts.cumsum() - 1)[staged.unit],
        stages=Levels((used.cumsum() - 1)[staged.stages.codes], list(compress(staged.stages.names, used))),
    )


def _only(staged: Staged, kept: Ints) -> Staged:
    return replace(
        staged,
        unit=staged.unit[kept],
        stages=replace(staged.stages, codes=staged.stages.codes[kept]),
        actions=replace(staged.actions, codes=staged.actions.codes[kept]),
        values={stored: values.take(kept) for stored, values in staged.values.items()},
        origins={stored: column.take(kept) for stored, column in staged.origins.items() if stored != "text"},
        empty=None if staged.empty is None else staged.empty[kept],
    )


def _problem(role: str, values: np.ndarray, wanted: Mask, last: Mask, spec: Spec) -> tuple[Mask, str | Message] | None:
    """The bad entries of a column, and what to say of them. `wanted` are the items that can be drawn."""
    match role:
        case "propensity":
            bad = ~((values > 0) & (values <= 1)) & ~((values == 0) & (spec.columns.propensity_of is not None))
            return bad, (
                Message.refusal(
                    "not a propensity",
                    "is not a probability above 0 and at most 1.",
                    "Give the probability of the action that was taken, or leave propensity out of the spec to have "
                    "it estimated.",
                )
            )
        case "policy":
            return ~((values >= 0) & (values <= 1)), "is not a probability. Write a number from 0 to 1."
        case "cost":
            return _cost_problem(values, wanted)
        case "silver":
            return np.abs(values) > _LARGEST_SILVER, "is too large to be a score. Correct it, or leave it blank."
        case "silver_variance":
            return values < 0, "is not a variance. Write 0 or more, or leave it blank."
        case "held":
            return off_scale(values, spec.reward), f"puts the label off the scale, {describe_scale(spec.reward)}."
        case "truth":
            bad = (wanted & np.isnan(values)) | off_scale(values, spec.reward)
            return bad, f"gives no gold label on the scale. A rehearsal needs {describe_scale(spec.reward)} for each."
        case "truth_state":
            return wanted & ~last & np.isnan(values), "gives no answer. A rehearsal needs one before each later stage."
    return None


def _cost_problem(costs: Floats, needed: Mask) -> tuple[Mask, str]:
    return (needed & ~(costs > 0)) | (costs < 0), "is not a cost. Write a number above 0."


def _held_chances(staged: Staged, spec: Spec, held: Mask, rewarded: Mask) -> Floats:
    """Every record's chance of having been in the earlier sample, whether or not it was."""
    chances = np.full(len(held), staged.values.get("held_probability", spec.columns.held_probability), float)
    if column := staged.origins.get("held_probability"):
        column.refuse(
            rewarded & ~((chances >= 0) & (chances <= 1)),
            "is not a probability. Give every record its chance of having been picked, from 0 to 1, labelled or not.",
        )
        column.refuse(held & (chances == 0), "gives no chance to a record that has a label. Correct one of the two.")
    staged.origins["held"].refuse(
        rewarded & ~held & (chances == 1),
        "has no label, though its chance of one is given as 1. Fill in the label, or correct the chance.",
    )
    return np.where(rewarded, chances, 0.0)


def _check_outcome(stored: str, column: Column, values: Floats, outcome: Outcome, held: Mask) -> None:
    """A further outcome's held labels, or its truth for a rehearsal, where a blank counts as "cannot tell"."""
    column.refuse(off_scale(values, outcome), f"puts the label off the scale, {describe_scale(outcome)}.")
    if role_of(stored) == "held_outcome":
        column.refuse(
            held & np.isnan(values),
            "stands beside a held label, whose record will not be read again. Fill it in, or clear the held label.",
        )


def _check_held_first(staged: Staged, held: Mask) -> None:
    """Where a label reveals the next state, a held label is of use only if the earlier ones are held too."""
    stage = staged.stages.codes
    first_open = np.full(len(staged.identifiers), len(staged.stages.names))
    np.minimum.at(first_open, staged.unit[~held], stage[~held])
    late = held & (stage > first_open[staged.unit])
    staged.origins["held"].refuse(
        late if staged.empty is None else late & ~staged.empty,
        "is a held label after a stage that has none, and labels here reveal the next state. "
        "Fill in the unit's earlier labels, or clear this one.",
    )
