"""Whether the answers of "cannot tell" are many, or could change a finding."""

import numpy as np
import pandas as pd

from seqanno_core import phrases
from seqanno_core.checks.check import Case, rule, skipped
from seqanno_core.messages import Message, grade
from seqanno_core.method.estimate.estimation import Estimation

UNCLEAR_WARN = 0.05
"""Warn above this share, the usual limit below which missing answers are taken to matter little."""
UNCLEAR_FAIL = 0.2
"""Fail above this share, the usual limit from which they threaten a study."""
_ADVICE = "Have these records read again with more context, and upload corrections. Quote the range with the result."


def could_erase_a_difference(estimation: Estimation) -> bool:
    """Whether the answers of "cannot tell" could bring a clear difference or contrast to 0."""
    compared = pd.concat([estimation.differences, estimation.contrasts], ignore_index=True)
    clear = compared.index[(compared["low"] > 0) | (compared["high"] < 0)] + len(estimation.estimates)
    ranges = estimation.unclear_range[estimation.unclear_range.index.isin(clear)]
    return bool(((ranges["low"] <= 0) & (ranges["high"] >= 0)).any())


@rule("“Cannot tell” answers", "labelling", each_outcome=True)
def unclear(case: Case) -> Message | None:
    if case.paperwork is None and not case.further:
        return None  # a rehearsal has every main label
    labels, estimation = case.labels, case.estimation
    answered = int(np.count_nonzero(labels.returned & case.problem.data.open))
    records = int(np.count_nonzero(labels.unclear))
    if not answered:
        return skipped("No label has come back yet.")
    if not records:
        return Message.note("all clear", "No record was answered with “cannot tell”.")
    share, out_of = records / answered, phrases.count(answered, "record")
    said = [f"“Cannot tell” was the answer for {records:,} of {out_of} ({phrases.percent(share)})."]
    decisive = estimation is not None and could_erase_a_difference(estimation)
    if estimation is not None:
        said.append(_extremes(case, estimation))
    if decisive:
        said.append("That is enough to erase a difference that the results show.")
    status = grade(share > UNCLEAR_WARN or decisive, share > UNCLEAR_FAIL)
    fields = {"records": records, "answered": answered, "decisive": decisive}
    return Message("cannot tell", " ".join(said), status=status, advice=_ADVICE, fields=fields)


def _extremes(case: Case, estimation: Estimation) -> str:
    problem, words = case.problem, case.words
    low, high = estimation.unclear_range.loc[problem.targets.start, ["low", "high"]]
    lowest, highest = words.gap(low, high - low), words.gap_in_full(high, high - low)
    return f"At the extremes they could put {words.subject(*problem.aimed)} between {lowest} and {highest}."
