"""Charts of estimates, of the further answers, and of rehearsals."""

from collections.abc import Mapping, Sequence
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
_TITLE_WIDTH, _NAME_WIDTH, _LONG_NAME_WIDTH = 36, 18, 28
"""In characters a line, which still leave room for the plot on a phone."""
_LINE_HEIGHT, _CHARACTER_WIDTH = 20, 9
"""In pixels, at the charts' size of type."""


def estimates(estimation: Estimation, silver: Estimation | None = None, words: Vocabulary = PLAIN) -> go.Figure:
    """Each policy's value, corrected with gold, beside the one that trusts silver."""
    title, colours = _titled(words.value_title, estimation), _colours(estimation)
    corrected, trusting = words.rescaled(estimation.estimates), words.rescaled(silver.estimates) if silver else None
    if not words.estimand.compares:
        return _intervals(corrected.assign(policy=f"All {words.units}"), trusting, title, colours, False, rows_are="")
    return _intervals(corrected, trusting, title, colours, zero=False)


def differences(estimation: Estimation, silver: Estimation | None = None, words: Vocabulary = PLAIN) -> go.Figure:
    """Each policy's difference from current practice, with a line at no difference."""
    title = _titled(f"Difference in {words.gap_title}", estimation)
    trusting = words.rescaled(silver.differences) if silver else None
    return _intervals(words.rescaled(estimation.differences), trusting, title, _colours(estimation)[1:], zero=True)


def _colours(estimation: Estimation) -> list[str]:
    return list(style.policy_colours(estimation.estimates["policy"].tolist()).values())


def _titled(quantity: str, estimation: Estimation) -> str:
    interval = phrases.level(estimation.confidence) if estimation.valid_interval else "no valid"
    return f"{literal(quantity, _TITLE_WIDTH)}<br>({interval} interval)"


def _intervals(
    corrected: pd.DataFrame,
    silver: pd.DataFrame | None,
    title: str,
    colours: Sequence[str],
    zero: bool,
    rows_are: str = "Policy",
) -> go.Figure:
    places = np.arange(len(corrected))
    offset = 0 if silver is None else 0.15
    traces = _marks("Corrected with expert labels", corrected, places - offset, colours, "circle")
    if silver is not None:
        traces += _marks("Trusting silver labels", silver, places + offset, [style.GREY] * len(silver), "square-open")
    y, lines = _names_axis(rows_are, corrected["policy"].tolist())
    x, shapes = axis(title), []
    if zero:
        room = 0.08 * np.nanmax(np.abs(corrected[["estimate", "low", "high"]].to_numpy(float)))
        x, shapes = axis(title, autorangeoptions={"include": [-room, room]}), [reference(0, upright=True)]
    height = style.row_height(len(corrected), max(56, _LINE_HEIGHT * lines + 10)) + 20 * title.count("<br>")
    return figure(traces, x, y, height=height, shapes=shapes, showlegend=silver is not None)


def _marks(name: str, rows: pd.DataFrame, places: np.ndarray, colours: Sequence[str], symbol: str) -> list[style.Part]:
    """Estimates with their intervals, under one name in the legend. Plotly's whiskers have one colour a trace."""
    traces: list[style.Part] = []
    for colour in dict.fromkeys(colours):
        own = np.array(colours) == colour
        part = rows[own]
        trace = points(name, part["estimate"], places[own], colour, symbol, hoverinfo="x+name")
        if part["low"].notna().any():
            trace["error_x"] = style.whiskers(part["estimate"], part["low"], part["high"], colour)
        traces.append(trace | {"legendgroup": name, "showlegend": not traces})
    return traces


def _names_axis(title: str, names: Sequence[str]) -> tuple[style.Part, int]:
    """Names down the side, and the most lines that one takes. Long names get wider lines, and more of them."""
    are_long = max(map(len, names), default=0) > 2 * _NAME_WIDTH
    width = _LONG_NAME_WIDTH if are_long else _NAME_WIDTH
    written = [literal(name, width, most_lines=4) for name in names]
    look = {"ticktext": written, "ticklabelstandoff": 6} | ({"tickfont": {"size": 14}} if are_long else {})
    return named_axis(title, names, down=True) | look, 1 + max((name.count("<br>") for name in written), default=0)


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
    rows: pd.DataFrame,
    names: Sequence[str],
    x_title: str,
    y_title: str,
    *,
    zero: bool,
    overall: float | None = None,
    colours: Sequence[str] | None = None,
    beside: pd.DataFrame | None = None,
) -> go.Figure:
    """One interval a row. Those with a `caution` are grey, and a dotted line marks the `overall` figure.

    `beside` has columns of text to write on the right: each row's possible `ranks`, and perhaps its `cost`.
    """
    caution = rows["caution"].to_numpy() if "caution" in rows else np.full(len(rows), "")
    traces, of_row = [], np.array([style.BLUE] * len(rows) if colours is None else colours)
    for reason in dict.fromkeys(caution):
        own = caution == reason
        name, symbol = (f"Take care: {reason}", "circle-open") if reason else ("Estimate", "circle")
        shades = [style.GREY] * own.sum() if reason else of_row[own].tolist()
        traces += _marks(name, rows[own], np.flatnonzero(own), shades, symbol)
    shapes = [reference(0, upright=True)] if zero else []
    if overall is not None:
        look = {"line": {"color": style.INK, "dash": "dot", "width": 2}, "name": "Everyone", "showlegend": True}
        shapes.append(reference(overall, upright=True) | look)
    room = 0.08 * float(rows["estimate"].abs().max())
    x = axis(literal(x_title, _TITLE_WIDTH), **({"autorangeoptions": {"include": [-room, room]}} if zero else {}))
    y, lines = _names_axis(literal(y_title, 30), names)
    each = max(_LINE_HEIGHT * lines + 2, min(56, 240 // max(len(rows), 1)))
    legend = any(caution) or overall is not None
    written = _written_beside(beside) if beside is not None and len(beside.columns) else {}
    return figure(traces, x, y, height=style.row_height(len(rows), each), shapes=shapes, showlegend=legend, **written)


def _written_beside(columns: pd.DataFrame) -> style.Part:
    """The annotations and margins of a small table to the right of the plot, a row a name."""
    notes, left = [], 8
    for column, cells in columns.items():
        heading = {"ranks": "Possible<br>ranks", "cost": "Extra<br>cost"}[str(column)]
        width = _CHARACTER_WIDTH * max(7, *map(len, cells)) + 8
        place = {"xref": "paper", "x": 1, "xanchor": "center", "xshift": left + width / 2, "showarrow": False}
        notes.append(place | {"text": heading, "yref": "paper", "y": 1, "yanchor": "bottom", "font": {"size": 14}})
        notes += [place | {"text": literal(cell, 40), "y": row} for row, cell in enumerate(cells) if cell]
        left += width
    return {"annotations": notes, "margin": {"l": 10, "r": left + 4, "t": 44, "b": 10}}


def gain_and_cost(rows: pd.DataFrame, x_title: str, y_title: str, colours: Mapping[str, str]) -> go.Figure:
    """From a ranking with costs: each policy's difference against its extra cost, and current practice at 0 and 0."""
    current, *policies = colours
    symbols = dict(zip(colours, cycle(style.SYMBOLS)))
    traces = [points(current, [0], [0], colours[current], symbols[current], hoverinfo="name")]
    for policy in policies:
        row, colour, symbol = rows[rows["policy"] == policy], colours[policy], symbols[policy]
        trace = points(literal(policy, 40), row["cost"], row["estimate"], colour, symbol, hoverinfo="x+y+name")
        trace["error_x"] = style.whiskers(row["cost"], row["cost_low"], row["cost_high"], colour)
        traces.append(trace | {"error_y": style.whiskers(row["estimate"], row["low"], row["high"], colour)})
    x, y = axis(literal(x_title, _TITLE_WIDTH)), axis(literal(y_title, 30))
    return figure(traces, x, y, shapes=[reference(0)], height=340 + _LINE_HEIGHT * len(policies))


def course(
    rows: pd.DataFrame, time: str, x_title: str, y_title: str, *, zero: bool, colours: Mapping[str, str] | None = None
) -> go.Figure:
    """Each policy's figure against the column `time`. Those with a `caution` are grey, and are not joined up."""
    doubtful = (rows["caution"] != "").to_numpy() if "caution" in rows else np.zeros(len(rows), bool)
    place, times = pd.factorize(rows[time])
    series, policies = pd.factorize(rows["policy"])
    crowded, traces = len(times) > 2 * _MOST_TICKS, []
    colours = colours or dict(zip(policies, cycle(style.SERIES)))
    symbols = dict(zip(colours, cycle(style.SYMBOLS)))
    for index, policy in enumerate(policies):
        colour, symbol = colours[policy], symbols[policy]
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
