"""Estimates as plain sentences, in the study's own words and on the scale that its annotators used."""

from typing import Any

from seqanno_core import phrases
from seqanno_core.checks.verdict import Verdict
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.simulate.wording import rehearsal_sentence
from seqanno_core.vocabulary import PLAIN, Vocabulary

__all__ = ["decimals_for", "findings", "rehearsal_sentence", "silver_warning", "which_is"]

MOST_EXTRA_DECIMALS = 2


def findings(estimation: Estimation, verdict: Verdict | None = None, words: Vocabulary = PLAIN) -> list[str]:
    """One sentence a policy. They say better and worse only if the spec says which way is good.

    After a verdict of `fail` they give the number and claim nothing.
    """
    if estimation.differences.empty:
        [row] = words.rescaled(estimation.estimates).itertuples()
        return [_description(row, estimation, words, trusted=not verdict or verdict.status != "fail")]
    differences = words.rescaled(estimation.differences).itertuples()
    if verdict and verdict.status == "fail":
        return [_mere_number(row, estimation, words) for row in differences]
    current = estimation.estimates["estimate"].iloc[0] * words.factor
    return [_finding(row, current, estimation, words) for row in differences]


def decimals_for(row: Any) -> int:
    """The decimals that a row's interval supports, and more where an end that clears 0 would be rounded to it."""
    margin = (row.high - row.low) / 2
    if not margin > 0:
        return phrases.decimals(row.estimate)
    supported = phrases.supported_decimals(margin)
    clearance = max(row.low, -row.high)
    if clearance <= 0:
        return supported
    most = supported + MOST_EXTRA_DECIMALS
    return next((places for places in range(supported, most) if round(clearance, places)), most)


def _description(row: Any, estimation: Estimation, words: Vocabulary, trusted: bool) -> str:
    """The answer to "how many?"."""
    sign = "%" if words.is_percent else ""
    size, low, high = (phrases.fixed(figure, decimals_for(row)) for figure in (row.estimate, row.low, row.high))
    interval = f"{phrases.level(estimation.confidence)} interval {low}{sign} to {high}{sign}"
    doubt = interval if estimation.valid_interval else "this estimator has no valid interval"
    if not trusted:
        return f"The calculation gives {size}{sign} ({doubt}). Do not quote it."
    when = f" in their last {words.stage}" if words.terminal and words.stage_count > 1 else ""
    return f"By the experts' standard, the records show an estimated {_value(size, words)}{when} ({doubt})."


def _mere_number(row: Any, estimation: Estimation, words: Vocabulary) -> str:
    size, low, high = (phrases.fixed(figure, decimals_for(row)) for figure in (row.estimate, row.low, row.high))
    interval = f" ({low} to {high})" if estimation.valid_interval else ""
    return (
        f"For “{row.policy}” the calculation gives a difference of {size}{words.gap_unit}{interval}. "
        "Do not quote it as an effect."
    )


def _finding(row: Any, current: float, estimation: Estimation, words: Vocabulary) -> str:
    size, value, now, low, high = (
        phrases.fixed(figure, decimals_for(row))
        for figure in (abs(row.estimate), current + row.estimate, current, row.low, row.high)
    )
    points = words.gap_unit if words.is_percent else ""
    both = f"an estimated {_value(value, words)}, against {now}{'%' if words.is_percent else ''} under current practice"
    policy = words.estimand.policy_called(words, row.policy)
    change = f"The policy {policy} would give {both}: {size}{points} {'higher' if row.estimate >= 0 else 'lower'}"
    if not estimation.valid_interval:
        return f"{change}. This estimator has no valid interval, so chance cannot be ruled out."
    interval = f"{phrases.level(estimation.confidence)} interval for the difference {low} to {high}"
    if row.low > 0 or row.high < 0:
        return f"{change} ({interval}){which_is(row.estimate, words)}."
    return (
        f"The data cannot tell whether {policy} would raise or lower the {words.quantity}: {both} ({interval}{points})."
    )


def which_is(change: float, words: Vocabulary) -> str:
    """A clause that calls a change better or worse; empty unless the spec says which way is good."""
    return f", which is {words.judged(change)}" if words.better else ""


def _value(figure: str, words: Vocabulary) -> str:
    """8.5% housed; average progress of 1.8 per month on the scale of 0 to 4."""
    if words.is_percent:
        return f"{figure}% {words.outcome or 'with a yes'}{words.estimand.share_when(words)}"
    if words.is_total:
        return f"{figure} per {words.unit} as the {words.quantity}{words.span}"
    scale = f" on the scale of {words.scale}" if words.scale else ""
    return f"{words.quantity} of {figure}{words.span}{scale}"


def silver_warning(estimation: Estimation, silver: Estimation | None, words: Vocabulary = PLAIN) -> str:
    """What trusting the silver labels would have said, where it is furthest off; empty without them."""
    if silver is None:
        return ""
    for target, corrected, trusting in (
        ("difference", estimation.differences, silver.differences),
        ("value", estimation.estimates, silver.estimates),
    ):
        table = words.rescaled(corrected).assign(silver=trusting["estimate"].to_numpy() * words.factor)
        table = table.assign(
            miss=(table["silver"] - table["estimate"]).abs(), margin=(table["high"] - table["low"]) / 2
        )
        outside = table[~(table["miss"] <= table["margin"])]
        if len(outside):
            row = outside.loc[outside["miss"].idxmax()]
            unit = "%" if words.is_percent and target == "value" else words.gap_unit
            trusted, right = (phrases.fixed(row[name], decimals_for(row)) for name in ("silver", "estimate"))
            return (
                f"Trusting the silver labels would have put {words.subject(row['policy'], target)} at "
                f"{trusted}{unit}; corrected with expert labels it is {right}{unit}."
            )
    return "Trusting the silver labels would have given estimates inside the corrected intervals."
