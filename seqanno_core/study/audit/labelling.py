"""Checks on how the labelling went: what is still out, undecided, abandoned or disputed."""

import numpy as np

from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.report.sentences import phrases
from seqanno_core.study.planning.budget_plan import TOP_UP_WARNING
from seqanno_core.study.planning.check import Check
from seqanno_core.study.snapshot import Snapshot

UNCLEAR_WARN, UNCLEAR_FAIL = 0.05, 0.2
DROPPED_FAIL = 0.5
UNSETTLED_FAIL = 0.25
MOST_TOP_UPS = 2


def outstanding_items(snapshot: Snapshot) -> Check:
    name = "Outstanding items"
    if snapshot.batches.empty:
        return Check.skipped(name, "Nothing has been drawn yet.")
    detail = "Nothing that was sent out is still awaited."
    if snapshot.outstanding:
        detail = (
            f"Of {phrases.count(len(snapshot.assignments), 'item')} sent out, {snapshot.outstanding:,} "
            f"{'has' if snapshot.outstanding == 1 else 'have'} no answer yet. A blank is never read as 0 or left out."
        )
    remedy = "Upload the remaining labels, or close the batch unfinished if they will not come."
    return Check.graded(name, detail, remedy, fail=snapshot.outstanding > 0)


def unclear_answers(snapshot: Snapshot, estimation: Estimation | None) -> Check:
    name, labels = "“Cannot tell” answers", snapshot.labels
    answered = int(np.count_nonzero(labels.returned & snapshot.problem.data.open))
    unclear = int(np.count_nonzero(labels.unclear))
    if not answered:
        return Check.skipped(name, "No label has come back yet.")
    if not unclear:
        return Check(name, "pass", "No record was answered with “cannot tell”.")
    share, decisive = unclear / answered, False
    detail = f"“Cannot tell” was the answer for {unclear:,} of {phrases.count(answered, 'record')} ({phrases.percent(share)})."
    if estimation is not None:
        policy, target, ranges = snapshot.spec.policy[0].name, snapshot.spec.target, estimation.unclear_range
        for row in ranges[(ranges["policy"] == policy) & (ranges["target"] == target)].itertuples():
            low, high = (phrases.number(end, row.high - row.low) for end in (row.low, row.high))
            detail += f" At the extremes they could put {phrases.subject(policy, target)} between {low} and {high}."
        decisive = _could_erase_a_difference(estimation)
        detail += " That is enough to erase a difference that the results show." if decisive else ""
    remedy = "Have these records read again with more context, and upload corrections. Quote the range with the result."
    return Check.graded(name, detail, remedy, warn=share > UNCLEAR_WARN or decisive, fail=share > UNCLEAR_FAIL)


def _could_erase_a_difference(estimation: Estimation) -> bool:
    differences, ranges = estimation.differences, estimation.unclear_range
    clear = differences.loc[(differences["low"] > 0) | (differences["high"] < 0), "policy"]
    ranges = ranges[(ranges["target"] == "difference") & ranges["policy"].isin(clear)]
    return bool(((ranges["low"] <= 0) & (ranges["high"] >= 0)).any())


def closed_batches(snapshot: Snapshot) -> Check:
    name, given = "Batches closed unfinished", snapshot.assignments
    if snapshot.batches.empty:
        return Check.skipped(name, "Nothing has been drawn yet.")
    first = given[given["copy"] == 1]
    dropped = first[first["status"] == "dropped"]
    if dropped.empty:
        return Check(name, "pass", "No batch was closed with records unlabelled.")
    share = len(dropped) / len(first)
    detail = (
        f"{phrases.count(len(dropped), 'record')} ({phrases.percent(share)} of all drawn) never came back. The "
        "probabilities were corrected, on the assumption that work stopped for reasons unrelated to the outcomes."
    )
    remedy = (
        "Confirm that annotators worked down the sheet in order and did not skip hard records, and state that "
        "assumption with the result."
    )
    return Check.graded(name, detail, remedy, warn=True, fail=share > DROPPED_FAIL)


def double_coding(snapshot: Snapshot) -> Check:
    name, coding = "Double-coding", snapshot.double_coding
    if not coding.pairs:
        return Check.skipped(name, "No record has been labelled by two annotators.")
    kappa = "" if coding.kappa is None else f" (weighted kappa {coding.kappa:.2f}, where 1 is perfect agreement)"
    detail = (
        f"Two annotators both labelled {phrases.count(coding.pairs, 'record')} and differed on "
        f"{len(coding.differences):,}{kappa}."
    )
    if len(coding.differences):
        detail += f" Differences not yet settled: {coding.unsettled:,}."
    remedy = "Settle each difference; until then the first answer counts. If there are many, sharpen the coding guide."
    fail = coding.unsettled > max(UNSETTLED_FAIL * coding.pairs, 4)
    return Check.graded(name, detail, remedy, warn=coding.unsettled > 0, fail=fail)


def top_ups(snapshot: Snapshot) -> Check:
    """Counts budgets, not batches: one top-up of a study labelled stage by stage takes several."""
    name, batches = "Top-ups", snapshot.batches
    raised = batches.loc[batches["kind"] == "top-up", "budget"]
    raised = raised[raised > batches.loc[batches["kind"] != "top-up", "budget"].max()].nunique()
    if not raised:
        return Check.skipped(name, "The budget has not been raised after the main batch.")
    detail = (
        f"The budget was raised {phrases.count(raised, 'time')} after the main batch. The weights allow for that, "
        "provided that the decision to stop did not depend on whether the result was significant."
    )
    remedy = f"Say in the write-up why each top-up was made. {TOP_UP_WARNING}"
    return Check.graded(name, detail, remedy, warn=raised > MOST_TOP_UPS)
