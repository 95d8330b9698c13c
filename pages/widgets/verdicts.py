"""The verdict, the same way on every page."""

from pages.widgets import text
from seqanno_core import Verdict


def _show(verdict: Verdict) -> None:
    if verdict.status == "pass":
        (text.warning if verdict.other_concerns else text.good)(verdict.headline)
    elif verdict.status == "warn":
        text.warning("\n".join([verdict.headline, *verdict.reasons]))
    else:
        text.answer(verdict.headline)
        text.refusal("\n".join(verdict.reasons))


def answer_with_verdict(verdict: Verdict, sentence: str) -> None:
    """The verdict, and below it the page's sentence, which comes second to a `fail`."""
    _show(verdict)
    (text.plain if verdict.status == "fail" else text.answer)(sentence)
