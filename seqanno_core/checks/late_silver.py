"""Which silver came after labels. It cannot bias the result, since it does not count for them, so this only tells."""

from seqanno_core.checks.check import Case, rule
from seqanno_core.messages import Message


@rule("Silver after labels", "detail", needs="study")
def late_silver(case: Case) -> Message | None:
    late = case.study.late_silver
    return late and Message.note(late.code, f"{late.cause} {late.advice}", **late.fields)
