"""Estimates as plain sentences."""

from typing import Any

import pandas as pd

from seqanno_core.method.design.registry import BASELINE, DESIGNS
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.report.sentences import phrases
from seqanno_core.report.sentences.verdict import Verdict


def findings(estimation: Estimation, verdict: Verdict | None = None) -> list[str]:
    """One sentence a policy. They say higher and lower, since only the reader knows which is better.

    After a verdict of `fail` they give the number and claim nothing.
    """
    if verdict and verdict.status == "fail":
        return [_mere_number(row, estimation) for row in estimation.differences.itertuples()]
    current = estimation.estimates["estimate"].iloc[0]
    return [_finding(row, current, estimation) for row in estimation.differences.itertuples()]


def _mere_number(row: Any, estimation: Estimation) -> str:
    precision = (row.high - row.low) / 2 if estimation.valid_interval else abs(row.estimate)
    size, low, high = (phrases.number(figure, precision) for figure in (row.estimate, row.low, row.high))
    interval = f" ({low} to {high})" if estimation.valid_interval else ""
    return f"For “{row.policy}” the calculation gives a difference of {size}{interval}. Do not quote it as an effect."


def _finding(row: Any, current: float, estimation: Estimation) -> str:
    precision = (row.high - row.low) / 2 if estimation.valid_interval else abs(row.estimate)
    size, value, now, low, high = (
        phrases.number(figure, precision)
        for figure in (abs(row.estimate), current + row.estimate, current, row.low, row.high)
    )
    change = (
        f"an estimated {size} {'higher' if row.estimate >= 0 else 'lower'} than under current practice "
        f"({value} against {now}"
    )
    if not estimation.valid_interval:
        return (
            f"Under “{row.policy}” the average outcome would be {change}); this estimator has no valid interval, so "
            "chance cannot be ruled out."
        )
    interval = f"{phrases.level(estimation.confidence)} interval for the difference {low} to {high}"
    if row.low > 0 or row.high < 0:
        return f"Under “{row.policy}” the average outcome would be {change}; {interval})."
    return (
        f"The data cannot tell whether “{row.policy}” would raise or lower the average outcome "
        f"(an estimated {value} against {now} under current practice; {interval})."
    )


def silver_warning(estimation: Estimation, silver: Estimation | None) -> str:
    """What trusting the silver labels would have said, where it is furthest off; empty without them."""
    if silver is None:
        return ""
    for corrected, trusting in ((estimation.differences, silver.differences), (estimation.estimates, silver.estimates)):
        table = corrected.assign(silver=trusting["estimate"].to_numpy())
        table = table.assign(
            miss=(table["silver"] - table["estimate"]).abs(), margin=(table["high"] - table["low"]) / 2
        )
        outside = table[~(table["miss"] <= table["margin"])]
        if len(outside):
            row = outside.loc[outside["miss"].idxmax()]
            target = "difference" if corrected is estimation.differences else "value"
            return (
                f"Trusting the silver labels would have put {phrases.subject(row['policy'], target)} at "
                f"{phrases.number(row['silver'], row['margin'])}; corrected with expert labels it is "
                f"{phrases.number(row['estimate'], row['margin'])}."
            )
    return "Trusting the silver labels would have given estimates inside the corrected intervals."


def rehearsal_sentence(table: pd.DataFrame, policy: str, target: str = "difference") -> str:
    """From `rehearse_many`: the best design at the budget nearest a fifth, against uniform where that was run too."""
    rows = table[(table["policy"] == policy) & (table["target"] == target)].dropna(subset="rmse")
    if rows.empty:
        return f"This rehearsal has no result for {phrases.subject(policy, target)}."
    budget = min(rows["budget"], key=lambda share: abs(share - 0.2))
    errors = rows[rows["budget"] == budget].set_index("design")["rmse"]
    design = errors.drop(BASELINE, errors="ignore").idxmin() if len(errors) > 1 else errors.index[0]
    sentence = (
        f"At a budget of {phrases.percent(budget)}, the design “{DESIGNS[design].title}” typically lands "
        f"{phrases.number(errors[design])} from the answer that labelling everything gives"
    )
    if design == BASELINE or not errors.get(BASELINE, 0) > 0:
        return f"{sentence}."
    change = errors[design] / errors[BASELINE] - 1
    return f"{sentence}: {abs(change):.0%} {'further' if change > 0 else 'closer'} than labelling at random."
