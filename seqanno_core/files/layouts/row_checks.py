"""What must hold of the entries of a table, whatever layout they came from."""

from dataclasses import replace

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.cells.cell_values import describe_scale, off_scale
from seqanno_core.files.cells.levels import Levels
from seqanno_core.files.findings import Remark
from seqanno_core.files.layouts.column_roles import Staged, one_per_unit, role_of
from seqanno_core.files.review.column_review import carried_state, review_actions
from seqanno_core.method.trajectories import Mask
from seqanno_core.spec import Spec

_LARGEST_SILVER = 1e50
"""Larger numbers overflow when their squares are squared."""


def checked(staged: Staged, spec: Spec, file: str, said: list[Remark]) -> Staged:
    """The same entries, with one cluster a unit and labels only where there is a reward."""
    if spec.keep_stages and spec.keep_stages < len(staged.stages.names):
        staged = _first_stages(staged, spec.keep_stages, said)
    limits.UNIT_STAGES.check(len(staged.identifiers) * len(staged.stages.names), file)
    values, origins = dict(staged.values), staged.origins
    last = staged.stages.codes == np.bincount(staged.unit)[staged.unit] - 1
    rewarded = last if spec.reward.terminal else np.ones(len(last), bool)
    if spec.reward.terminal and spec.leaving == "lost":
        rewarded = staged.stages.codes == len(staged.stages.names) - 1
    for stored in {"held", "truth"} & values.keys():
        values[stored] = np.where(rewarded, values[stored], np.nan)
    held = ~np.isnan(values["held"]) if "held" in values else np.zeros(len(last), bool)
    for stored, column in origins.items():
        if problem := _problem(role_of(stored), values[stored], rewarded & ~held, last, spec):
            column.refuse(*problem)
    if spec.annotation.joint and "held" in origins:
        _check_held_first(staged, held)
    groups, kind = len(staged.identifiers), "units"
    if "cluster" in values:
        clusters = one_per_unit(origins["cluster"], values["cluster"], staged.unit, staged.identifiers)
        values["cluster"] = clusters.take(staged.unit)
        origins["cluster"].refuse(pd.isna(values["cluster"]), "leaves the unit without a cluster. Fill it in.")
        groups, kind = len(pd.unique(clusters)), "clusters"
    if groups < spec.method.folds:
        remedy = "Add units, or lower the number of folds (2 at least)."
        if kind == "clusters":
            remedy = "Choose no cluster (caseworker or site), and name that column as known before the action instead."
        raise SeqannoError(
            f"{file} has too few {kind} ({groups}) to fit models on some and judge them on the rest: "
            f"{spec.method.folds} are needed. {remedy}"
        )
    for stored, column in origins.items():
        if role_of(stored) == "state" and not spec.log:  # a log carries every column forward
            values[stored] = carried_state(column, values[stored], staged.unit, staged.stages.codes, said)
    if spec.columns.action:
        said += review_actions(staged.actions)
    return replace(staged, values=values)


def _first_stages(staged: Staged, count: int, said: list[Remark]) -> Staged:
    kept = np.flatnonzero(staged.stages.codes < count)
    said.append(f"{len(staged.unit) - len(kept):,} records come after stage {count} and are left out.")
    return replace(
        staged,
        unit=staged.unit[kept],
        stages=Levels(staged.stages.codes[kept], staged.stages.names[:count]),
        actions=replace(staged.actions, codes=staged.actions.codes[kept]),
        values={stored: values.take(kept) for stored, values in staged.values.items()},
        origins={stored: column.take(kept) for stored, column in staged.origins.items() if stored != "text"},
    )


def _problem(role: str, values: np.ndarray, wanted: Mask, last: Mask, spec: Spec) -> tuple[Mask, str] | None:
    """The bad entries of a column, and what to say of them. `wanted` are the items that can be drawn."""
    match role:
        case "propensity":
            bad = ~((values > 0) & (values <= 1))
            return bad, (
                "is not a probability above 0 and at most 1. Give the probability of the action that was taken, "
                "or leave propensity out of the spec to have it estimated."
            )
        case "policy":
            return ~((values >= 0) & (values <= 1)), "is not a probability. Write a number from 0 to 1."
        case "cost":
            return (wanted & ~(values > 0)) | (values < 0), "is not a cost. Write a number above 0."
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
