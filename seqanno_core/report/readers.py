"""How the annotators compare, in words. It names people, so it is for pages and the terminal, never the report."""

import numpy as np

from seqanno_core import phrases
from seqanno_core.method.readers.agreement import Measure, Readers

RELIABLE, TENTATIVE = 0.8, 0.667
"""Krippendorff's own marks: from the first, labels can be relied on, and from the second, tentatively."""
HEADINGS = {
    "annotator": "Annotator",
    "labels": "Labels",
    "estimate": "Rates above the team by",
    "low": "From",
    "high": "To",
    "pairs": "Read twice",
    "alpha": "Agreement (alpha)",
    "alpha_low": "Alpha from",
    "alpha_high": "Alpha to",
}


def reader_sentences(readers: Readers) -> list[str]:
    """On who differs, on agreement, on the judge, and on whose standard the figures are."""
    return list(filter(None, [_who_differs(readers), _agreement(readers), _judge(readers), _standard(readers)]))


def _who_differs(readers: Readers) -> str:
    people = readers.people
    clear = {"Higher": people["annotator"][people["low"] > 0], "Lower": people["annotator"][people["high"] < 0]}
    return " ".join(f"{side} than the team: {phrases.listed(list(who))}." for side, who in clear.items() if len(who))


def _agreement(readers: Readers) -> str:
    alpha = readers.alpha
    if np.isnan(alpha.estimate):
        return ""
    quality = "good" if alpha.estimate >= RELIABLE else "fair" if alpha.estimate >= TENTATIVE else "weak"
    return (
        f"Readers' agreement is {quality}: Krippendorff's alpha is {_written(alpha)} over "
        f"{phrases.count(readers.pairs, 'record')} read twice, where 1 is perfect and 0 is chance."
    )


def _judge(readers: Readers) -> str:
    gap = readers.judge_gap
    if np.isnan(gap.low):
        return ""
    if gap.high < 0:
        finding = "Silver agrees with the experts less well than"
    elif gap.low > 0:
        finding = "Silver agrees with the experts better than"
    else:
        finding = "These records cannot tell whether silver agrees with the experts as well as"
    correlations = f"a correlation of {_written(readers.judge)}, against {_written(readers.experts)}"
    return f"{finding} they do with each other: {correlations}."


def _standard(readers: Readers) -> str:
    if not readers.team:
        return ""
    return (
        f"Levels are on the average standard of {phrases.listed(list(readers.team))}. Each reader's offset from it "
        "is taken out, as far as it is measured. Where it is not, a level is on its own reader's standard."
    )


def _written(measure: Measure) -> str:
    interval = "" if np.isnan(measure.low) else f" ({measure.low:.2f} to {measure.high:.2f})"
    return f"{measure.estimate:.2f}{interval}"
