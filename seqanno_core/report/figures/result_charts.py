"""Charts for the Results and Rehearse pages."""

from typing import Literal

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.report.figures import style
from seqanno_core.report.figures.style import axis, figure, line, literal, named_axis, points, reference
from seqanno_core.report.sentences import phrases
from seqanno_core.report.sentences.rehearsal_sentences import monte_carlo_margin, vocabulary_of
from seqanno_core.report.sentences.vocabulary import PLAIN, Vocabulary
from seqanno_core.study.planning import DESIGN_NAMES

MEASURES = {"rmse": "Typical error (RMSE)", "coverage": "Coverage of intervals", "width": "Width of the interval"}


def estimates(estimation: Estimation, silver: Estimation | None = None, words: Vocabulary = PLAIN) -> go.Figure:
    """Each policy's value, corrected with gold, beside the one that trusts silver."""
    title = _titled(words.value_title, estimation)
    corrected, trusting = words.rescaled(estimation.estimates), words.rescaled(silver.estimates) if silver else None
    if words.describes:
        return _intervals(corrected.assign(policy=f"All {words.units}"), trusting, title, zero=False, rows_are="")
    return _intervals(corrected, trusting, title, zero=False)


def differences(estimation: Estimation, silver: Estimation | None = None, words: Vocabulary = PLAIN) -> go.Figure:
    """Each policy's difference from current practice, with a line at no difference."""
    title = _titled(f"Difference in {words.gap_title}", estimation)
    return _intervals(
        words.rescaled(estimation.differences), words.rescaled(silver.differences) if silver else None, title, zero=True
    )


def _titled(quantity: str, estimation: Estimation) -> str:
    interval = phrases.level(estimation.confidence) if estimation.valid_interval else "no valid"
    return f"{literal(quantity, 28)}<br>({interval} interval)"  # in lines that fit a phone


def _intervals(
    corrected: pd.DataFrame, silver: pd.DataFrame | None, title: str, zero: bool, rows_are: str = "Policy"
) -> go.Figure:
    series = [("Corrected with expert labels", corrected, style.BLUE, "circle", 0 if silver is None else -0.15)]
    if silver is not None:
        series.append(("Trusting silver labels", silver, style.ORANGE, "square-open", 0.15))
    traces = []
    for name, table, colour, symbol, offset in series:
        trace = points(name, table["estimate"], np.arange(len(table)) + offset, colour, symbol, hoverinfo="x+name")
        if table["low"].notna().all():
            trace["error_x"] = style.whiskers(table["estimate"], table["low"], table["high"], colour)
        traces.append(trace)
    y = named_axis(rows_are, corrected["policy"].tolist(), down=True, width=16)
    x, shapes = axis(title), []
    if zero:
        room = 0.08 * np.nanmax(np.abs(corrected[["estimate", "low", "high"]].to_numpy(float)))
        x, shapes = axis(title, autorangeoptions={"include": [-room, room]}), [reference(0, upright=True)]
    return figure(traces, x, y, height=style.row_height(len(corrected), 70) + 20 * title.count("<br>"), shapes=shapes)


def rehearsal(
    table: pd.DataFrame,
    measure: Literal["rmse", "coverage", "width"],
    policy: str,
    target: str = "difference",
    confidence: float = 0.95,
) -> go.Figure:
    """From `rehearse_many`: one measure against budget, a line a design, each point with its Monte Carlo error."""
    rows = table[(table["policy"] == policy) & (table["target"] == target)].sort_values("budget")
    words = vocabulary_of(table)
    factor = 1 if measure == "coverage" else words.factor
    traces = []
    for (design, look), symbol in zip(style.DESIGN_LINES.items(), style.SYMBOLS, strict=False):
        part = rows[rows["design"] == design]
        if part.empty:
            continue
        marks = {"mode": "lines+markers", "marker": {"symbol": symbol, "size": 11}}
        trace = line(DESIGN_NAMES[design], part["budget"], part[measure] * factor, look, **marks)
        if measure == "coverage":
            share = part["coverage"]
            eased = (share * part["runs"] + 2) / (part["runs"] + 4)  # Agresti-Coull: even 100% has an error
            margin = 2 * np.sqrt(eased * (1 - eased) / (part["runs"] + 4))
            trace["error_y"] = style.whiskers(share, share - margin, np.minimum(share + margin, 1), str(look["color"]))
        else:
            size, margin = part[measure] * factor, monte_carlo_margin(part, measure).fillna(0) * factor
            trace["error_y"] = style.whiskers(size, np.maximum(size - margin, 0), size + margin, str(look["color"]))
        traces.append(trace)
    x = axis("Budget (share of labelling everything)", tickformat=".0%", hoverformat=".0%")
    if measure != "coverage":
        title = f"{MEASURES[measure]}<br>{literal(words.gap_title, 34)}"
        return figure(traces, x, axis(title, rangemode="tozero"), showlegend=True)
    lowest = min(np.nanmin([confidence, *rows["coverage"]]) - 0.1, 0.8)
    y = axis(MEASURES[measure], tickformat=".0%", hoverformat=".1%", range=[max(lowest, 0), 1.01])
    promised = reference(confidence) | {"name": f"Should be {phrases.level(confidence)} or more", "showlegend": True}
    return figure(traces, x, y, shapes=[promised], showlegend=True)
