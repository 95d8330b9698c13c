"""What was planned, drawn, returned and spent; the precision that it bought; and who did what."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.method.sampling.looks import look_number
from seqanno_core.study.audit import wording
from seqanno_core.study.labelling.sittings import condensed
from seqanno_core.study.planning.budget_plan import (
    finding_multiple,
    interval_multiple,
    joint_widening,
    planned_subject,
    vocabulary,
)
from seqanno_core.study.planning.commitment import spending_sentence
from seqanno_core.study.planning.rates import USUAL_RATES, Rates
from seqanno_core.study.scoring.origins import origins_in
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.study.standing import more_to_draw, standing_batches
from seqanno_core.vocabulary import PLAIN, Vocabulary

STATUSES = ["returned", "unclear", "outstanding", "dropped"]
SPEND_COLUMNS = ["batch", "kind", "stage", "planned", "drawn", *STATUSES, "second_readings", "planned_cost", "spent"]
_DETAIL_NAMES = {
    "stop_at": "stop at (as a total)",
    "half_width": "half width (as a total)",
    "new_labels": "labels to draw",
}
ON_TARGET = 0.15
"""A margin within this share of the projected one is called "about as planned". A convention, not a test."""
HASH = re.compile(r"[0-9a-f]{64}")


def spend_table(snapshot: Snapshot) -> pd.DataFrame:
    """One row a batch and stage. Counts are of records. Costs include second readings; `spent` leaves out drops."""
    data, batches, given = snapshot.problem.data, snapshot.sample.batches, snapshot.assignments
    stages = snapshot.panel.names.stages
    first = given[given["copy"] == 1]
    counts = first.groupby(["batch", "stage_index", "status"], observed=True).size().to_dict()
    paid = given[given["status"] != "dropped"]
    spent = paid.groupby(["batch", "stage_index"])["cost"].sum().to_dict()
    seconds = paid[paid["copy"] > 1].groupby(["batch", "stage_index"]).size().to_dict()
    doubled = {details.get("batch"): details.get("double_share", 0.0) for details in snapshot.draws}
    rows = []
    for index, (number, batch) in enumerate(zip(snapshot.batches["batch"], batches, strict=True)):
        before = snapshot.sample.up_to(index)
        expected = np.where(data.open, np.maximum(batch.inclusion - before.inclusion, 0), 0)
        planned, planned_cost = expected.sum(axis=0), (expected * data.cost).sum(axis=0)
        planned_cost *= 1 + doubled.get(number, 0.0)
        for stage in range(len(stages)) if batch.stage is None else [batch.stage]:
            statuses = [counts.get((number, stage, status), 0) for status in STATUSES]
            if planned[stage] > 1e-6 or any(statuses):
                head = [number, batch.kind, stages[stage], planned[stage], sum(statuses)]
                tail = [seconds.get((number, stage), 0), planned_cost[stage], spent.get((number, stage), 0.0)]
                rows.append([*head, *statuses, *tail])
    return pd.DataFrame(rows, columns=SPEND_COLUMNS)


def spend_sentence(snapshot: Snapshot, rates: Rates = USUAL_RATES) -> str:
    if snapshot.batches.empty:
        return wording.NOTHING_SPENT
    if (latest := snapshot.as_last_drawn) is not snapshot:
        return f"{latest.period}: {spend_sentence(latest, rates)} All periods: {spending_sentence(snapshot, rates)}"
    given = snapshot.assignments
    as_shares = wording.spend(
        drawn=int((given["copy"] == 1).sum()),
        batches=len(snapshot.batches),
        returned=len(snapshot.answered.drop_duplicates(["unit_index", "stage_index"])),
        spent=snapshot.spent,
        full_cost=snapshot.problem.data.full_cost,
        budget=snapshot.batches["budget"].iloc[-1],
    )
    return f"{as_shares} {spending_sentence(snapshot, rates)}"


def precision_table(snapshot: Snapshot, estimation: Estimation | None) -> pd.DataFrame:
    """The standard error projected at each draw, and the one achieved beside the latest that was not cancelled."""
    table = snapshot.batches[["batch", "kind", "budget", "projected_se"]].reset_index(drop=True)
    is_latest = table["batch"] == standing_batches(snapshot)["batch"].max()
    achieved = np.where(is_latest, _achieved(snapshot.as_last_drawn)["se"] if estimation else np.nan, np.nan)
    return table.astype({"projected_se": float}).assign(achieved_se=achieved)


def precision_sentence(snapshot: Snapshot, table: pd.DataFrame) -> str:
    """The margin achieved against the latest plan and the first.

    A later plan has seen the labels so far, so it comes true more easily than the one that won the budget.
    """
    snapshot = snapshot.as_last_drawn
    standing = standing_batches(snapshot)
    plans = table[table["batch"].isin(standing["batch"])]
    if plans.empty:
        return wording.NOTHING_PROJECTED
    z, subject, words = finding_multiple(snapshot, False), _subject(snapshot), vocabulary(snapshot)
    projected, achieved = z * plans["projected_se"].iloc[-1], z * plans["achieved_se"].iloc[-1]
    if not np.isfinite(projected):
        return wording.NO_SCALE_TO_PROJECT
    final = np.nan
    if not np.isfinite(achieved):
        latest = wording.precision_without_interval(subject, projected, words)
    elif more_to_draw(snapshot):
        latest = wording.precision_of_pilot(subject, projected, achieved, words)
    elif standing["stopped"].iloc[-1]:
        latest = wording.precision_at_stop(subject, projected, achieved, words)
    else:
        final, change = achieved, _change(projected, achieved)
        on_target = abs(change) <= ON_TARGET
        latest = wording.precision_achieved(subject, projected, achieved, change, on_target, words)
    sentences = [latest]
    if np.isfinite(achieved) and (widening := joint_widening(snapshot, False)) > 1:
        sentences.append(wording.in_the_ranking(widening * achieved, achieved, words))
    has_changed = _changed_since_first_draw(snapshot) and not snapshot.period
    if len(plans) > 1:  # after a change, the first plan may have been about another figure
        sentences += _against_first_plan(snapshot, plans.iloc[:-1], np.nan if has_changed else final, words)
    if has_changed:
        sentences.append(wording.CHANGED_SINCE_PLAN)
    if np.isfinite(achieved):
        estimate, low, high = _achieved(snapshot)[["estimate", "low", "high"]]
        if high - low > 2 * achieved * (1 + ON_TARGET):
            sentences.append(wording.wider_interval(estimate - low, high - estimate, words))
    return " ".join(sentences)


def _achieved(snapshot: Snapshot) -> pd.Series:
    """The figure that the snapshot's plans project."""
    if snapshot.period is None or snapshot.problem.policies:
        return snapshot.estimation.aimed
    return snapshot.answers.periods.set_index("period").reindex([snapshot.period]).iloc[0]


def _change(projected: float, achieved: float) -> float:
    return achieved / projected - 1 if projected > 0 else 0.0


def _against_first_plan(snapshot: Snapshot, earlier: pd.DataFrame, final: float, words: Vocabulary) -> list[str]:
    """`final` is the margin achieved on the whole budget; NaN if there is none."""
    projecting = earlier.dropna(subset="projected_se")
    is_first = earlier.index[0] in projecting.index
    sentences = [] if is_first else [wording.FIRST_PLAN_UNSCALED]
    if len(projecting):
        first = projecting.iloc[0]
        # The margin as it was promised, before later looks widened every interval.
        look = look_number(snapshot.spec, snapshot.fitted.whole_sample.batches[: int(first["batch"])])
        z = interval_multiple(snapshot, look * (snapshot.problem.aimed[1] != "value"))
        projected, budget = z * first["projected_se"], first["budget"]
        change = _change(projected, final) if np.isfinite(final) else None
        on_target = abs(change or 0) <= ON_TARGET
        sentences.append(wording.first_plan(projected, budget, change, on_target, words, is_first=is_first))
    return sentences


def _changed_since_first_draw(snapshot: Snapshot) -> bool:
    events = snapshot.history["event"]
    return bool(events[(events == "drawn").cummax()].isin(["respecified", "amended"]).any())


def variance_table(estimation: Estimation | None) -> pd.DataFrame:
    if estimation is None:
        return pd.DataFrame(columns=["policy", "target", "total", "reducible", "floor", "reducible_share"])
    split = estimation.variance_split
    return split.assign(reducible_share=(split["reducible"] / split["total"]).fillna(0.0).clip(0, 1))


def variance_sentence(snapshot: Snapshot, table: pd.DataFrame) -> str:
    rows = table[table.index == snapshot.problem.targets.start].dropna()
    if rows.empty:
        return wording.NOTHING_TO_SPLIT
    row, z = rows.iloc[0], finding_multiple(snapshot, False)
    now, best = z * np.sqrt(row["total"]), z * np.sqrt(row["floor"])
    if row["reducible_share"] < 0.005:
        return wording.labels_would_not_help(_subject(snapshot), now, vocabulary(snapshot))
    return wording.labels_would_help(_subject(snapshot), row["reducible_share"], now, best, vocabulary(snapshot))


def history_table(snapshot: Snapshot) -> pd.DataFrame:
    """`details` keeps only numbers, hashes and changed versions, so it can be shared; `summary` may name files."""
    history, texts, versions = condensed(snapshot.history), [], None
    for details in history["details"]:
        parts = _shareable(details)
        parts += [f"model {origin.model}, prompt {origin.fingerprint}" for origin in origins_in(details)]
        if isinstance(details.get("versions"), Mapping) and details["versions"] != versions:
            versions = details["versions"]
            parts += [f"{package} {version}" for package, version in versions.items()]
        texts.append(", ".join(parts))
    return history.assign(details=texts)


def _subject(snapshot: Snapshot) -> str:
    return planned_subject(snapshot, vocabulary(snapshot) if snapshot.spec.describes else PLAIN)


def _shareable(details: Mapping[str, Any]) -> list[str]:
    parts = []
    for key, value in details.items():
        name = _DETAIL_NAMES.get(key, str(key).replace("_", " "))
        if key in ("wave", "spread", "average_cost", "resettles"):  # for replaying and pricing; no use to a reader
            continue
        if isinstance(value, float):
            parts.append(f"{name} {value:.6g}")
        elif isinstance(value, int) or key in ("kind", "design") or HASH.fullmatch(str(value)):
            parts.append(f"{name} {value}")
    return parts
