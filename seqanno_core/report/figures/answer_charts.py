"""Forest plots and courses over time, from tables on the scale that is shown; and what aiming at groups does."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from seqanno_core.report.figures import style
from seqanno_core.report.figures.style import axis, figure, literal, named_axis, points, reference
from seqanno_core.report.sentences.vocabulary import Vocabulary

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
