"""Charts of estimates, of the further answers, and of rehearsals."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any, Literal

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from seqanno_core import phrases
from seqanno_core.method.design.registry import DESIGNS
from seqanno_core.method.estimate.estimation import Estimation
from seqanno_core.report.figures import style
from seqanno_core.report.figures.style import axis, figure, line, literal, named_axis, points, reference
from seqanno_core.simulate.wording import monte_carlo_margin, share_range, vocabulary_of
from seqanno_core.study.planning import DESIGN_NAMES
from seqanno_core.study.planning.simulation import Simulation
from seqanno_core.vocabulary import PLAIN, Vocabulary

MEASURES = {"rmse": "Typical error (RMSE)", "coverage": "Coverage of intervals", "width": "Width of the interval"}


def estimates(estimation: Estimation, silver: Estimation | None = None, words: Vocabulary = PLAIN) -> go.Figure:
    """Each policy's value, corrected with gold, beside the one that trusts silver."""
    title = _titled(words.value_title, estimation)
    corrected, trusting = words.rescaled(estimation.estimates), words.rescaled(silver.estimates) if silver else None
    if not words.estimand.compares:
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


# Forest plots and courses over time, from tables on the scale that is shown; and what aiming at groups does.

_MOST_TICKS, _MOST_BARS = 12, 16


def forest(
    rows: pd.DataFrame, names: Sequence[str], x_title: str, y_title: str, *, zero: bool, overall: float | None = None
) -> go.Figure:
    """One interval a row. Those with a `caution` are grey, and a dotted line marks the `overall` figure."""
    caution = rows["caution"].to_numpy() if "caution" in rows else np.full(len(rows), "")
    traces = []
    for reason in dict.fromkeys(caution):
        part, colour = rows[caution == reason], style.GREY if reason else style.BLUE
        name, symbol = (f"Take care: {reason}", "circle-open") if reason else ("Estimate", "circle")
        trace = points(name, part["estimate"], np.flatnonzero(caution == reason), colour, symbol, hoverinfo="x")
        traces.append(trace | {"error_x": style.whiskers(part["estimate"], part["low"], part["high"], colour)})
    shapes = [reference(0, upright=True)] if zero else []
    if overall is not None:
        look = {"line": {"color": style.ORANGE, "dash": "dot", "width": 2}, "name": "Everyone", "showlegend": True}
        shapes.append(reference(overall, upright=True) | look)
    room = 0.08 * float(rows["estimate"].abs().max())
    x = axis(literal(x_title, 34), **({"autorangeoptions": {"include": [-room, room]}} if zero else {}))
    y = named_axis(literal(y_title, 30), names, down=True, width=18)
    height = style.row_height(len(rows), 56 if len(rows) < 8 else 34) + 50
    return figure(traces, x, y, height=height, shapes=shapes, showlegend=len(traces) > 1 or overall is not None)


def course(rows: pd.DataFrame, time: str, x_title: str, y_title: str, *, zero: bool) -> go.Figure:
    """Each policy's figure against the column `time`. Those with a `caution` are grey, and are not joined up."""
    doubtful = (rows["caution"] != "").to_numpy() if "caution" in rows else np.zeros(len(rows), bool)
    place, times = pd.factorize(rows[time])
    series, policies = pd.factorize(rows["policy"])
    crowded, traces = len(times) > 2 * _MOST_TICKS, []
    for index, (policy, colour, symbol) in enumerate(zip(policies, cycle(style.SERIES), cycle(style.SYMBOLS))):
        own, offset = series == index, 0.4 * ((index + 0.5) / len(policies) - 0.5)
        sound = rows[own].assign(estimate=rows["estimate"].mask(doubtful)[own])
        trace = _stage_points(literal(policy, 40), sound, place[own] + offset, colour, symbol, crowded)
        traces.append(trace | {"mode": "lines+markers", "line": {"color": colour, "width": 1.5}})
        if (marked := own & doubtful & rows["estimate"].notna().to_numpy()).any():
            name = f"{literal(policy, 40)} (take care)"
            traces.append(_stage_points(name, rows[marked], place[marked] + offset, style.GREY, symbol, crowded))
    x, step = named_axis(literal(x_title, 40), list(times), width=12), -(-len(times) // _MOST_TICKS) or 1
    x |= {ticks: x[ticks][::step] for ticks in ("tickvals", "ticktext")}
    y = axis(literal(y_title, 30), **({"autorangeoptions": {"include": [0]}} if zero else {}))
    return figure(traces, x, y, shapes=[reference(0)] if zero else [], showlegend=len(traces) > 1 or zero)


def _stage_points(
    name: str, rows: pd.DataFrame, places: np.ndarray, colour: str, symbol: str, crowded: bool
) -> dict[str, Any]:
    margins = style.whiskers(rows["estimate"], rows["low"], rows["high"], colour)
    trace = points(name, places, rows["estimate"], colour, symbol, hoverinfo="y+name")
    trace["marker"]["size"] = 5 if crowded else 11
    return trace | {"error_y": margins | ({"thickness": 1, "width": 0} if crowded else {})}


def group_aim(table: pd.DataFrame, words: Vocabulary) -> go.Figure:
    """From `group_aim_table`: the margin of error for everyone and for the largest groups, under each aim."""
    rows = table.loc[table["units"].nlargest(_MOST_BARS).index.sort_values()]
    names = [f"{row.column}: {row.level}" if row.column else row.level for row in rows.itertuples()]
    aims = {"overall": ("Aiming at the overall figure", style.PALE), "groups": ("Aiming at every group", style.BLUE)}
    across = {"orientation": "h", "hoverinfo": "x+name"}
    traces = [
        style.bars(name, range(len(rows)), colour, x=style.values(rows[aim] * words.factor), **across)
        for aim, (name, colour) in aims.items()
    ]
    x = axis(literal(f"Margin of error (±), {words.gap_title}", 34))
    return figure(traces, x, named_axis("", names, down=True), height=style.row_height(len(rows), 44))


# The chart of a rehearsal on a simulator that was fitted to the study.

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
