"""What a rehearsal shows, and no more than its number of runs can."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from seqanno_core.method.design.registry import BASELINE, DESIGNS, Design
from seqanno_core.method.design.usual_budget import USUAL_BUDGET
from seqanno_core.report.sentences import phrases
from seqanno_core.report.sentences.vocabulary import Vocabulary

MONTE_CARLO = (
    "The whiskers are the Monte Carlo error: the range (95%) in which each point would settle with endless runs. "
    "Four times the runs halves it."
)


def vocabulary_of(table: pd.DataFrame) -> Vocabulary:
    """That of the study which `rehearse_many` rehearsed."""
    return Vocabulary(**table.attrs.get("vocabulary", {}))


def monte_carlo_margin(rows: pd.DataFrame, measure: str, comparisons: int = 1) -> pd.Series:
    """Half of a 95% interval for "rmse" or "width", widened where the best of several comparisons is picked."""
    runs = rows["runs"]
    se = rows.get(f"{measure}_se", pd.Series(np.nan, rows.index))
    if measure == "rmse":  # a few runs can look alike by luck, so normal errors set the least that is believed
        se = np.fmax(se, rows["rmse"] / np.sqrt(2 * runs))
    return se * stdtrit(runs - 1, 1 - 0.025 / comparisons)


def rehearsal_sentence(table: pd.DataFrame, policy: str, target: str = "difference") -> str:
    """From `rehearse_many`: the best design at the budget nearest a fifth, against uniform where that was run too."""
    words = vocabulary_of(table)
    rows = table[(table["policy"] == policy) & (table["target"] == target)].dropna(subset="rmse")
    if rows.empty:
        return f"This rehearsal has no result for {words.subject(policy, target)}."
    budget = min(rows["budget"], key=lambda share: abs(share - USUAL_BUDGET))
    rows = rows[rows["budget"] == budget].drop_duplicates("design").set_index("design")
    errors, margins = rows["rmse"], monte_carlo_margin(rows, "rmse")
    design = errors.drop(BASELINE, errors="ignore").idxmin() if len(errors) > 1 else errors.index[0]

    def error_of(name: str) -> str:
        size = words.gap_in_full(errors[name])
        if not margins[name] > 0:
            return size
        return f"{size} (Monte Carlo error ±{words.gap(margins[name], errors[name])})"

    sentence = (
        f"At {phrases.percent(budget)} of the full cost, the design “{DESIGNS[design].title}” typically lands "
        f"{error_of(design)} from the answer that labelling everything gives."
    )
    if design == BASELINE or not errors.get(BASELINE, 0) > 0:
        return sentence
    return f"{sentence} Labelling at random lands {error_of(BASELINE)} from it. {_comparison(rows, design)}"


def _comparison(rows: pd.DataFrame, design: Design) -> str:
    errors, margins = rows["rmse"], monte_carlo_margin(rows, "rmse", comparisons=len(rows) - 1)
    gap = errors[design] - errors[BASELINE]
    if not abs(gap) > np.hypot(margins[design], margins[BASELINE]):
        runs = phrases.count(rows["runs"].min(), "run")
        return f"With {runs}, that gap is within the Monte Carlo error, so neither is shown to be better."
    return (
        f"“{DESIGNS[design].title}” is {abs(gap) / errors[BASELINE]:.0%} {'further' if gap > 0 else 'closer'} than "
        "labelling at random, which is more than the Monte Carlo error."
    )
