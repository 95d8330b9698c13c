"""The look that all charts share, and the one place where users' text is made safe for them.

Figures skip Plotly's validation, which would take most of a slider move; the tests validate them.
"""

import html
import textwrap
from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import plotly.graph_objects as go

from seqanno_core.method.design.registry import DESIGNS

Part = dict[str, Any]

CONFIG = {"displayModeBar": False, "showSendToCloud": False, "responsive": True}

# The Okabe-Ito palette, which stays distinct under each common kind of colour blindness.
BLUE, ORANGE, GREEN, PINK, SKY, RED = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"
INK, GREY, PALE, GRID = "#1A1A1A", "#6B6B6B", "#C4C4C4", "#E8E8E8"
SERIES = (BLUE, ORANGE, GREEN, PINK, SKY, RED, INK)
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "star")
_LOOKS = ((BLUE, "solid", 4), (ORANGE, "dash", 3), (PINK, "dashdot", 3), (GREEN, "dot", 3), (RED, "longdash", 3))
DESIGN_LINES = {
    design: {"color": colour, "dash": dash, "width": width}
    for design, (colour, dash, width) in zip(DESIGNS, cycle(_LOOKS))
}


def policy_colours(names: Sequence[str]) -> dict[str, str]:
    """By place in the spec, so that a policy has one colour in every chart. `names` start with current practice."""
    current, *policies = names
    return {current: INK if policies else BLUE} | dict(zip(policies, cycle(SERIES[:-1])))


def literal(text: object, width: int = 24, most_lines: int = 3) -> str:
    """Users' text wrapped to a few lines, with nothing left that Plotly would read as a tag or a template.

    Text that is too long loses its middle, since similar names tend to differ at the end.
    """
    lines = textwrap.wrap(str(text), width)
    if len(lines) > most_lines:
        lines = [*lines[: most_lines - 1], "…" + " ".join(lines)[1 - width :].lstrip()]
    return "<br>".join(html.escape(line, quote=False).replace("%{", "&#37;{").replace("$", "&#36;") for line in lines)


def values(column: Iterable[float]) -> list[float]:
    return np.asarray(column, float).tolist()


def axis(title: str, **settings: Any) -> Part:
    base = {"gridcolor": GRID, "linecolor": GREY, "showline": True, "zeroline": False, "automargin": True}
    font = {"font": {"size": 15}} if "<br>" in title else {}
    return (
        base | {"title": {"text": title, "standoff": 10, **font}, "fixedrange": True, "hoverformat": ".3~r"} | settings
    )


def named_axis(title: str, names: Sequence[object], *, down: bool = False, width: int = 24) -> Part:
    """Names at positions 0, 1, 2 …, so that "001" stays as typed and names shortened alike stay apart."""
    ends = [-0.5, max(len(names), 1) - 0.5]
    ticks = {"tickvals": list(range(len(names))), "ticktext": [literal(name, width) for name in names]}
    return axis(title, **ticks, ticklabeloverflow="allow", showgrid=False, range=ends[::-1] if down else ends)


def bars(name: str, heights: Iterable[float], colour: str, **settings: Any) -> Part:
    return {
        "type": "bar",
        "name": name,
        "y": values(heights),
        "marker": {"color": colour},
        "hoverinfo": "y+name",
    } | settings


def line(name: str, x: Iterable[float], y: Iterable[float], style: Part, **settings: Any) -> Part:
    return {"type": "scatter", "mode": "lines", "name": name, "x": values(x), "y": values(y), "line": style} | settings


def points(name: str, x: Iterable[float], y: Iterable[float], colour: str, symbol: str, **settings: Any) -> Part:
    marker = {"color": colour, "symbol": symbol, "size": 13}
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "x": values(x),
        "y": values(y),
        "marker": marker,
    } | settings


def whiskers(middle: Iterable[float], low: Iterable[float], high: Iterable[float], colour: str) -> Part:
    centre = np.asarray(middle, float)
    above, below = np.asarray(high, float) - centre, centre - np.asarray(low, float)
    return {"array": values(above), "arrayminus": values(below), "color": colour, "thickness": 2.5, "width": 6}


def reference(value: float, *, upright: bool = False) -> Part:
    """A line across the whole plot, for the layout's shapes."""
    along, across = ("y", "x") if upright else ("x", "y")
    ends = {f"{along}ref": "paper", f"{along}0": 0, f"{along}1": 1, f"{across}0": value, f"{across}1": value}
    return {"type": "line", "line": {"color": GREY, "dash": "dash", "width": 2}, "layer": "below"} | ends


def figure(traces: list[Part], x: Part, y: Part, *, height: int = 380, **layout: Any) -> go.Figure:
    base = {
        "template": {"layout": {}},
        "font": {"family": "system-ui, sans-serif", "size": 16, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 10, "r": 20, "t": 20, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "hoverlabel": {"namelength": -1},
        "showlegend": len(traces) > 1,
        "height": height,
        "xaxis": x,
        "yaxis": y,
    }
    return go.Figure({"data": traces, "layout": base | layout}, _validate=False)


def row_height(rows: int, each: int = 60) -> int:
    """The height of a chart with one row a name."""
    return 140 + each * max(rows, 2)
