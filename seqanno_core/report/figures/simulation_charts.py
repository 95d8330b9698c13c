"""The chart of a rehearsal on a simulator that was fitted to the study."""

from itertools import cycle
from typing import Literal

import pandas as pd
import plotly.graph_objects as go

from seqanno_core.method.design.registry import DESIGNS
from seqanno_core.report.figures import style
from seqanno_core.report.figures.style import axis, figure, line, literal, reference
from seqanno_core.report.sentences import phrases
from seqanno_core.report.sentences.rehearsal_sentences import monte_carlo_margin
from seqanno_core.report.sentences.simulation_sentences import share_range
from seqanno_core.study.planning.simulation import Simulation

Measure = Literal["power", "coverage", "width"]
_USUAL_POWER = 0.8


def simulation_chart(simulation: Simulation, measure: Measure) -> go.Figure:
    """One measure against budget, a line a design, each point with its Monte Carlo error."""
    rows = simulation.judged.sort_values("budget")
    traces = []
    for (design, look), symbol in zip(style.DESIGN_LINES.items(), cycle(style.SYMBOLS)):
        if (part := rows[rows["design"] == design]).empty:
            continue
        middle, low, high = _with_range(part, measure, simulation.words.factor)
        marks = {"mode": "lines+markers", "marker": {"symbol": symbol, "size": 11}, "cliponaxis": False}
        whiskers = style.whiskers(middle, low, high, str(look["color"]))
        traces.append(line(DESIGNS[design].title, part["budget"], middle, look, error_y=whiskers, **marks))

    x = axis("Budget (share of labelling everything)", tickformat=".0%", hoverformat=".0%")
    if measure == "width":
        title = f"Simulated margin of error (±)<br>{literal(simulation.words.gap_title, 34)}"
        return figure(traces, x, axis(title, rangemode="tozero"), showlegend=True)
    title, benchmark, name = _share_words(simulation, measure)
    low, high = share_range(rows[measure], rows["runs"])
    ends = [0.0, 1.02] if simulation.difference else [0.0, max(high.max(), benchmark) + 0.05]
    if measure == "coverage":
        ends = [max(min(low.min(), benchmark) - 0.05, 0.0), 1.005]
    y = axis(f"Simulated studies<br>{title}", tickformat=".0%", hoverformat=".0%", range=ends)
    return figure(traces, x, y, shapes=[reference(benchmark) | {"name": name, "showlegend": True}], showlegend=True)


def _with_range(rows: pd.DataFrame, measure: Measure, factor: float) -> tuple[pd.Series, pd.Series, pd.Series]:
    if measure != "width":
        return rows[measure], *share_range(rows[measure], rows["runs"])
    margin, error = rows["width"] * factor / 2, monte_carlo_margin(rows, "width").fillna(0) * factor / 2
    return margin, (margin - error).clip(lower=0), margin + error


def _share_words(simulation: Simulation, measure: Measure) -> tuple[str, float, str]:
    """The end of the axis's title, and the level and name of the line to compare with."""
    confidence = simulation.confidence
    if measure == "coverage":
        return "whose interval held the truth", confidence, f"Promised: {phrases.level(confidence)}"
    if simulation.difference == 0:
        return "with a false alarm", 1 - confidence, f"Allowed: {phrases.level(1 - confidence)}"
    return "that found the difference", _USUAL_POWER, f"A usual aim: {phrases.level(_USUAL_POWER)}"
