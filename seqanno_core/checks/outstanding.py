"""Whether labels that were drawn are still awaited."""

from seqanno_core import phrases
from seqanno_core.checks.check import NOTHING_DRAWN, Case, rule, skipped
from seqanno_core.messages import Message


@rule("Outstanding items", "progress", needs="study")
def outstanding(case: Case) -> Message:
    items, sent = case.study.outstanding, len(case.study.assignments)
    if case.study.batches.empty:
        return skipped(NOTHING_DRAWN)
    if not items:
        return Message.note("all back", "Nothing that was sent out is still awaited.")
    cause = (
        f"Of {phrases.count(sent, 'item')} sent out, {items:,} {'has' if items == 1 else 'have'} no answer yet. "
        "A blank is never read as 0 or left out."
    )
    advice = "Upload the remaining labels, or close the batch unfinished if they will not come."
    return Message("awaited", cause, status="fail", advice=advice, fields={"items": items})
