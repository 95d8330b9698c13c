"""The chart for the Silver page."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
import plotly.graph_objects as go

from seqanno_core.method.trajectories import Floats
from seqanno_core.report.figures.style import SERIES, axis, bars, figure, literal, values

_BANDS = 12


def score_spread(columns: Mapping[str, Floats]) -> go.Figure:
    """How many records have each score. A model that gives nearly all the same one tells little."""
    known = {name: scores[~np.isnan(scores)] for name, scores in columns.items()}
    middles = np.unique(np.concatenate(list(known.values())))
    if len(middles) > _BANDS:
        middles = np.linspace(middles[0], middles[-1], _BANDS + 1)
    edges = (middles[1:] + middles[:-1]) / 2
    traces = [
        bars(literal(name), np.bincount(np.searchsorted(edges, scores), minlength=len(middles)), colour)
        | {"x": values(middles)}
        for (name, scores), colour in zip(known.items(), cycle(SERIES))
    ]
    return figure(traces, axis("Silver label"), axis("Records", hoverformat=",.0f"), height=320)
