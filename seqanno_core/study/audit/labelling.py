"""Checks on how the labelling went: what is still out, undecided, abandoned or disputed."""

import numpy as np

from seqanno_core.method.diagnostics.support_facts import UNCLEAR_FAIL, UNCLEAR_WARN, could_erase_a_difference
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.report.sentences import labelling_sentences as say
from seqanno_core.report.sentences.check import Check
from seqanno_core.study.amending import wording
from seqanno_core.study.snapshot import Snapshot
from seqanno_core.vocabulary import Vocabulary

DROPPED_FAIL = 0.5
UNSETTLED_FAIL = 0.25
MOST_TOP_UPS = 2


def outstanding_items(snapshot: Snapshot) -> Check:
    name = "Outstanding items"
    if snapshot.batches.empty:
        return Check.skipped(name, say.NOTHING_DRAWN)
    detail = say.outstanding(snapshot.outstanding, len(snapshot.assignments))
    return Check.graded(name, detail, say.OUTSTANDING_REMEDY, fail=snapshot.outstanding > 0)


def unclear_answers(snapshot: Snapshot, estimation: Estimation | None) -> Check:
    name, labels = "“Cannot tell” answers", snapshot.labels
    answered = int(np.count_nonzero(labels.returned & snapshot.problem.data.open))
    unclear = int(np.count_nonzero(labels.unclear))
    if not answered:
        return Check.skipped(name, say.NOTHING_BACK)
    if not unclear:
        return Check(name, "pass", say.NOTHING_UNCLEAR)
    share, decisive = unclear / answered, False
    detail = [say.unclear(unclear, answered, share)]
    if estimation is not None:
        problem, words = snapshot.problem, Vocabulary.of(snapshot.problem)
        row = estimation.unclear_range.loc[problem.targets.start]
        detail.append(say.extremes(words.subject(*problem.aimed), row["low"], row["high"], words))
        if decisive := could_erase_a_difference(estimation):
            detail.append(say.COULD_ERASE)
    warn, fail = share > UNCLEAR_WARN or decisive, share > UNCLEAR_FAIL
    return Check.graded(name, " ".join(detail), say.UNCLEAR_REMEDY, warn=warn, fail=fail)


def closed_batches(snapshot: Snapshot) -> Check:
    name, given = "Batches closed unfinished", snapshot.assignments
    if snapshot.batches.empty:
        return Check.skipped(name, say.NOTHING_DRAWN)
    first = given[given["copy"] == 1]
    answered = snapshot.answered[["batch", "unit_index", "stage_index"]]
    dropped = first[first["status"] == "dropped"]
    dropped = dropped[~dropped["item"].isin(dropped.merge(answered)["item"])]  # a second reading stands in for a first
    if dropped.empty:
        return Check(name, "pass", say.NOTHING_DROPPED)
    share = len(dropped) / len(first)
    return Check.graded(
        name, say.dropped(len(dropped), share), say.DROPPED_REMEDY, warn=True, fail=share > DROPPED_FAIL
    )


def double_coding(snapshot: Snapshot) -> Check:
    name, coding = "Double-coding", snapshot.double_coding
    if not coding.pairs:
        return Check.skipped(name, say.NO_PAIRS)
    detail = say.double_coded(coding.pairs, len(coding.differences), coding.unsettled, coding.kappa)
    fail = coding.unsettled > max(UNSETTLED_FAIL * coding.pairs, 4)
    return Check.graded(name, detail, say.DIFFERENCES_REMEDY, warn=coding.unsettled > 0, fail=fail)


def top_ups(snapshot: Snapshot) -> Check:
    """Counts budgets, not batches: one top-up of a study labelled stage by stage takes several."""
    name, batches = "Top-ups", snapshot.batches
    raised = batches.loc[batches["kind"] == "top-up", "budget"]
    raised = raised[raised > batches.loc[batches["kind"] != "top-up", "budget"].max()].nunique()
    raised += int((batches["stopped"] & (batches["budget"].shift(-1) <= batches["budget"])).sum())  # went on regardless
    if not raised:
        return Check.skipped(name, say.NO_TOP_UP)
    return Check.graded(name, say.topped_up(raised), say.TOP_UP_REMEDY, warn=raised > MOST_TOP_UPS)


def amendments(snapshot: Snapshot) -> Check:
    """More records are harmless. A question that was changed once the answer could be seen may have been picked."""
    name, entries = "Amendments", snapshot.amendments
    if entries.empty:
        return Check.skipped(name, wording.NONE)
    details = list(entries["details"])
    late = [part for each in details if each.get("after_results") for part in each.get("question", [])]
    erased = int((entries["event"] == "erased").sum())
    detail = wording.audited(len(entries) - erased, erased, details[-1].get("set_aside", 0), late)
    return Check.graded(name, detail, wording.SAY_SO, warn=bool(late))
