"""What must hold of the entries of a table, whatever layout they came from."""

from dataclasses import replace

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files import limits
from seqanno_core.files.cells.cell_values import Values, describe_scale, off_scale
from seqanno_core.files.cells.spelling import listed
from seqanno_core.files.layouts.column_roles import Staged, one_per_unit, role_of
from seqanno_core.method.trajectories import Mask
from seqanno_core.spec import Spec

_FEW = 3
_LARGEST_SILVER = 1e50
"""Larger numbers overflow when their squares are squared."""


def checked(staged: Staged, spec: Spec, file: str) -> Staged:
    """The same entries, with one cluster a unit and labels only where there is a reward."""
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
        raise SeqannoError(
            f"{file} has too few {kind} ({groups}) to fit models on some and judge them on the rest: "
            f"{spec.method.folds} are needed. Add {kind}, or lower folds under [method] (2 at least)."
        )
    doubts = {column.header: _doubt(role_of(stored), values[stored]) for stored, column in origins.items()}
    warnings = [f'Column "{header}" {doubt}' for header, doubt in doubts.items() if doubt]
    counts = np.bincount(staged.actions.codes, minlength=len(staged.actions.names))
    if rare := [name for name, count in zip(staged.actions.names, counts, strict=True) if 0 < count < _FEW]:
        warnings.append(f"Fewer than {_FEW} rows have the action {listed(rare)}. Check the spelling, or merge levels.")
    return replace(staged, values=values, warnings=[*staged.warnings, *warnings])


def _doubt(role: str, values: Values) -> str | None:
    """What is allowed in a column, but probably not meant."""
    if role != "held" and pd.isna(values).all():
        return "has no values, so it tells the study nothing."
    if role != "state" or isinstance(values, np.ndarray):
        return None
    names = values.unique().dropna().tolist()
    words = [name for name in names if name.strip("0123456789 .,+-")]
    if 0 < 2 * len(words) < len(names):
        return f"is read as categories, not numbers, because it holds {listed(words, 3)}."
    if len(names) > max(limits.CATEGORIES, len(values) / _FEW):
        return f"has {len(names):,} categories, most with too few rows to learn from. Check that it is no identifier."
    return None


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
