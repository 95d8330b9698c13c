"""How far the answers of "cannot tell" could move the result."""

import numpy as np
import pandas as pd

from seqanno_core import phrases
from seqanno_core.checks.check import Case, rule, skipped
from seqanno_core.messages import Message, grade
from seqanno_core.method.answers.by_period import period_table
from seqanno_core.method.estimate.estimation import Estimation, unclear_shifts

UNCLEAR_WARN = 0.05
"""Until there is an estimate, warn above this share, below which missing answers are usually taken to matter little."""
_NEGLIGIBLE = 0.02
"""A move of less than this share of the labels' standard deviation never counts, however narrow the interval."""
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
    matters = share > UNCLEAR_WARN if estimation is None else decisive or _could_move_far(case, estimation)
    status = grade(matters, matters and share > UNCLEAR_FAIL)
    fields = {"records": records, "answered": answered, "decisive": decisive}
    return Message("cannot tell", " ".join(said), status=status, advice=_ADVICE, fields=fields)


def _could_move_far(case: Case, estimation: Estimation) -> bool:
    """By more than a standard error: any figure that the design aims at, or either of the last two periods'."""
    problem, bought = case.problem, estimation.scored.bought
    negligible = _NEGLIGIBLE * np.nan_to_num(np.nanstd(bought))
    if problem.spec.describes_periods:
        pull = problem.shares_within(problem.data.rewarded) * estimation.label_weight
        compared = np.flatnonzero(problem.data.rewarded.any(0))[-2:, None, None] == np.arange(bought.shape[1])
        down, up = unclear_shifts(problem, case.labels, estimation.prediction, compared * pull)
        se = period_table(problem, estimation)["se"].to_numpy()[-2:]
        return bool((np.maximum(-down, up) > np.fmax(se, negligible)).any())
    aimed = estimation.figures.iloc[problem.targets]
    ends = estimation.unclear_range.loc[aimed.index]
    move = np.maximum(aimed["estimate"] - ends["low"], ends["high"] - aimed["estimate"])
    return bool((move > np.fmax(aimed["se"], negligible)).any())


def _extremes(case: Case, estimation: Estimation) -> str:
    problem, words = case.problem, case.words
    low, high = estimation.unclear_range.loc[problem.targets.start, ["low", "high"]]
    lowest, highest = words.gap(low, high - low), words.gap_in_full(high, high - low)
    if words.is_percent and problem.aimed[1] == "value":
        lowest, highest = (f"{words.gap(end, high - low)}%" for end in (low, high))
    return f"At the extremes they could put {words.subject(*problem.aimed)} between {lowest} and {highest}."
