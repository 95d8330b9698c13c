"""Whether two annotators differ on records that nobody has settled."""

from seqanno_core import phrases
from seqanno_core.checks.check import Case, rule, skipped
from seqanno_core.messages import Message, grade

UNSETTLED_FAIL = 0.25
"""Fail when more than this share of the pairs is unsettled, since the choice of first reader then steers the result."""
_HANDFUL = 4
"""So few differences never fail, whatever share of a small number of pairs they are."""


@rule("Double-coding", "labelling", needs="study")
def double_coding(case: Case) -> Message:
    coding = case.study.double_coding
    if not coding.pairs:
        return skipped("No record has two labels to settle between.")
    differences = len(coding.differences)
    agreement = "" if coding.kappa is None else f" (weighted kappa {coding.kappa:.2f}, where 1 is perfect agreement)"
    pairs = phrases.count(coding.pairs, "record")
    cause = f"Two annotators both labelled {pairs} and differed on {differences:,}{agreement}."
    if differences:
        cause += f" Differences not yet settled: {coding.unsettled:,}."
    advice = (
        "Settle each difference; until then the first reading that gives a value counts. If there are many, sharpen "
        "the coding guide."
    )
    status = grade(coding.unsettled > 0, coding.unsettled > max(UNSETTLED_FAIL * coding.pairs, _HANDFUL))
    fields = {"pairs": coding.pairs, "differences": differences, "unsettled": coding.unsettled}
    return Message("double-coded", cause, status=status, advice=advice, fields=fields)
