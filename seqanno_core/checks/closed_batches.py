"""Whether many drawn records were given up."""

from seqanno_core import phrases
from seqanno_core.checks.check import NOTHING_DRAWN, Case, rule, skipped
from seqanno_core.messages import Message, grade

DROPPED_FAIL = 0.5
"""Fail when most of what was drawn never came back, so that the result rests mainly on why work stopped."""


@rule("Batches closed unfinished", "labelling", needs="study")
def closed_batches(case: Case) -> Message:
    study = case.study
    if study.batches.empty:
        return skipped(NOTHING_DRAWN)
    first = study.assignments[study.assignments["copy"] == 1]
    answered = study.answered[["batch", "unit_index", "stage_index"]]
    dropped = first[first["status"] == "dropped"]
    dropped = dropped[~dropped["item"].isin(dropped.merge(answered)["item"])]  # a second reading stands in for a first
    if dropped.empty:
        return Message.note("none dropped", "No batch was closed with records unlabelled.")
    share = len(dropped) / len(first)
    cause = (
        f"{phrases.count(len(dropped), 'record')} ({phrases.percent(share)} of all drawn) never came back. The "
        "probabilities were corrected, on the assumption that work stopped for reasons unrelated to the outcomes."
    )
    advice = (
        "Confirm that annotators worked down the sheet in order and did not skip hard records, and state that "
        "assumption with the result."
    )
    status = grade(True, share > DROPPED_FAIL)
    return Message("dropped", cause, status=status, advice=advice, fields={"records": len(dropped)})
