"""Charts on whether a finding can be believed: balance, and hidden confounding."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from seqanno_core.method.diagnostics.balance import GAP_WARN
from seqanno_core.report.figures import style
from seqanno_core.report.figures.style import axis, figure, line, literal, named_axis, points, reference

MOST_COLUMNS = 12


def balance(table: pd.DataFrame) -> go.Figure:
    """From `Audit.balance`: the columns that differ most, before and after weighting."""
    rows = table.assign(widest=table[["before", "after"]].max(axis=1)).nlargest(MOST_COLUMNS, "widest")
    places = np.arange(len(rows))
    traces = [
        points("Before weighting", rows["before"], places, style.ORANGE, "square-open", hoverinfo="x+name"),
        points("After weighting", rows["after"], places, style.BLUE, "circle", hoverinfo="x+name"),
    ]
    x = axis("Gap from all units (standard deviations)", rangemode="tozero")
    y = named_axis("Column", rows["column"].tolist(), down=True)
    small = reference(GAP_WARN, upright=True) | {"name": "A small gap", "showlegend": True}
    return figure(traces, x, y, height=style.row_height(len(rows), 38) + 30, shapes=[small])


def sensitivity(table: pd.DataFrame, policy: int = 0) -> go.Figure:
    """From `Results.sensitivity`: the strengths that would erase one policy's difference, and a recorded column's."""
    row = table.iloc[policy]
    shown = [1.6 * row["robustness"], 1.25 * row["outcome_share"], 1.25 * row["weight_share"], 0.05]
    top = min(float(np.nanmax(shown)), 1.0)
    weight_share = np.geomspace(top / 1000, min(top, 0.999), 120)
    shading = {"fill": "tonexty", "fillcolor": "rgba(213,94,0,0.12)", "hoverinfo": "skip"}
    traces: list[dict[str, Any]] = [
        line("", weight_share, np.full(len(weight_share), 2.0), {"width": 0}, showlegend=False, hoverinfo="skip"),
        line("Would erase the difference", weight_share, _curve(row["robustness"], weight_share), _ERASING, **shading),
    ]
    if row["interval_robustness"] > 0:
        reaching = _curve(row["interval_robustness"], weight_share)
        traces.append(line("Would bring the interval to 0", weight_share, reaching, _REACHING, hoverinfo="skip"))
    if row["column"]:
        name = f"As strong as {literal(row['column'], 40)}"
        traces.append(
            points(name, [row["weight_share"]], [row["outcome_share"]], style.INK, "diamond", cliponaxis=False)
        )
    shares = {"range": [0, top], "tickformat": ".0%", "hoverformat": ".1%"}
    return figure(
        traces, axis("Hidden factor's hold on the action", **shares), axis("Its hold on the outcome", **shares)
    )


_ERASING = {"color": style.RED, "width": 3}
_REACHING = {"color": style.GREY, "width": 2, "dash": "dash"}


def _curve(equal_share: float, weight_share: np.ndarray) -> np.ndarray:
    """The outcome shares whose bound on the bias equals that of the equal share, cut off above the chart."""
    strength = equal_share**2 / max(1 - equal_share, 1e-9)
    return np.minimum(strength * (1 - weight_share) / weight_share, 2.0)
