"""How strong a hidden confounder must be, in words."""

from typing import Any

import pandas as pd

from seqanno_core import phrases
from seqanno_core.checks.verdict import Verdict
from seqanno_core.method.sensitivity import equal_share

NOT_OF_CONTRASTS = "That holds against current practice, not for the gap between two policies."


def hidden_confounding(sensitivity: pd.DataFrame, verdict: Verdict) -> list[str]:
    """One passage a policy."""
    caveat = "" if verdict.status == "pass" else " This does not lift the doubts that the checks raise."
    return [f"{in_short(row)} {_needed(row)} {_compared(row)}{caveat}" for row in sensitivity.itertuples()]


def in_short(row: Any) -> str:
    """Names its policy, since it may stand beside a finding about several."""
    difference = f"the difference between “{row.policy}” and current practice"
    question = f"Could something that was never recorded explain {difference}?"
    if row.interval_robustness == 0:
        return f"{question} Chance alone could."
    if not row.column:
        return f"{question} The records cannot say."
    if row.erased:
        return f"{question} Yes, if it mattered as much as “{row.column}” does."
    return f"{question} To explain all of it, it would have to matter more than “{row.column}” does."


def _needed(row: Any) -> str:
    erasing = (
        f"To erase the difference that “{row.policy}” makes, a factor that was never recorded would have to explain "
        f"{phrases.percent(row.robustness)} of what is left unexplained, in both the outcome and the choice of "
        "what to give"
    )
    if row.interval_robustness > 0:
        return f"{erasing}; at {phrases.percent(row.interval_robustness)} the interval would reach 0."
    return f"{erasing}; the interval holds 0 even without one." if row.interval_robustness == 0 else f"{erasing}."


def _compared(row: Any) -> str:
    if not row.column:
        return "There is no recorded column to compare that with."
    strongest = (
        f"On that measure, in which the two count together, the strongest recorded column, “{row.column}”, comes to "
        f"{phrases.percent(row.outcome_share)} for the outcome and {phrases.percent(row.weight_share)} for the choice"
    )
    if row.erased:
        return f"{strongest}: a hidden factor as strong could erase it."
    if row.interval_robustness == 0:
        return f"{strongest}."
    reaches_zero = equal_share(row.bias, row.scale) >= row.interval_robustness
    but = ", but could bring the interval to 0" if reaches_zero else ""
    return f"{strongest}: a hidden factor as strong could not erase it{but}."
