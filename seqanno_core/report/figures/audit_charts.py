"""Charts on whether a result can be defended. Most are drawn from the `Audit` table of the same name."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any, Literal

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from seqanno_core.checks.balance import GAP_WARN
from seqanno_core.method.trajectories import Floats
from seqanno_core.phrases import capitalised
from seqanno_core.report.figures import style
from seqanno_core.report.figures.style import (
    SERIES,
    axis,
    bars,
    figure,
    line,
    literal,
    named_axis,
    points,
    reference,
    values,
)
from seqanno_core.report.spending import Spending
from seqanno_core.vocabulary import PLAIN, Vocabulary


def _batch_names(table: pd.DataFrame) -> list[str]:
    return [f"{row.batch} ({row.kind})" for row in table.itertuples()]


_MOST_PERIODS = 6


def budget(budgets: Sequence[Spending]) -> go.Figure:
    """What is spent and still out, against the budget: one bar for the study, or one for each of the latest periods."""
    shown = budgets[-_MOST_PERIODS:]
    parts = {
        "Spent": ([each.spent for each in shown], style.BLUE),
        "Still out": ([each.still_out for each in shown], style.SKY),
        "Not drawn": ([max(each.left, 0) for each in shown], style.PALE),
    }
    traces = []
    for name, (amounts, colour) in parts.items():
        if any(amounts):
            written = [literal(shown[0].money(amount)) if amount else "" for amount in amounts]
            captions = {"text": written, "textposition": "inside", "insidetextanchor": "middle", "textangle": 0}
            across = {"x": values(amounts), "orientation": "h", "width": 0.6, "hoverinfo": "text+name"}
            traces.append(bars(name, range(len(shown)), colour, **across, **captions))
    if agreed := {place: each.budget for place, each in enumerate(shown) if each.budget is not None}:
        mark = {"symbol": "line-ns", "size": 30, "line": {"color": style.INK, "width": 4}}
        traces.append(
            points("Budget", [*agreed.values()], [*agreed], style.INK, "", hoverinfo="x+name") | {"marker": mark}
        )
    x = axis(f"Cost of labels ({literal(shown[0].prices.rates.currency)})", hoverformat=",.0f", rangemode="tozero")
    y = named_axis("", [each.period or "" for each in shown], down=True, width=14)
    return figure(traces, x, y, height=150 + 45 * len(shown), barmode="relative", showlegend=True)


def spend(table: pd.DataFrame) -> go.Figure:
    """Records planned, drawn and returned in each batch."""
    totals = table.groupby(["batch", "kind"], as_index=False)[["planned", "drawn", "returned", "unclear"]].sum()
    traces = [
        bars("Planned", totals["planned"], style.PALE),
        bars("Drawn", totals["drawn"], style.SKY),
        bars("Returned", totals["returned"] + totals["unclear"], style.BLUE),
    ]
    captioned = [trace | {"texttemplate": "%{y:,.0f}"} for trace in traces]
    return figure(captioned, named_axis("Batch", _batch_names(totals)), axis("Records", hoverformat=",.0f"))


def precision(table: pd.DataFrame, words: Vocabulary = PLAIN) -> go.Figure:
    """The standard error projected at each draw, then the one achieved."""
    achieved = table["achieved_se"].dropna() * words.factor
    names = [*_batch_names(table), *(["end"] if len(achieved) else [])]
    caption = {"texttemplate": "%{y:.2r}"}
    traces = [
        bars("Projected", table["projected_se"] * words.factor, style.PALE, **caption),
        bars("Achieved", achieved, style.BLUE, x=[len(table)], **caption),
    ]
    return figure(
        traces, named_axis("Batch", names), axis(f"Standard error{literal(words.gap_unit, 30)}"), barmode="overlay"
    )


def variance(table: pd.DataFrame, words: Vocabulary = PLAIN) -> go.Figure:
    """What share of each estimate's variance more labels could remove."""
    names = [f"{row.policy} ({row.target})" for row in table.itertuples()]
    if not words.estimand.compares:
        names = [f"All {words.units}"] * len(table)
    more_units = f"Only more {literal(words.units, 40)} can remove"
    share = table["reducible_share"].to_numpy(float)
    across = {"orientation": "h", "texttemplate": "%{x:.0%}", "textangle": 0, "hoverinfo": "x+name"}
    traces = [
        bars("More labels can remove", range(len(table)), style.BLUE, x=values(share), **across),
        bars(more_units, range(len(table)), style.PALE, x=values(1 - share), **across),
    ]
    x = axis("Share of the uncertainty (variance)", tickformat=".0%", hoverformat=".0%", range=[0, 1])
    y = named_axis("Estimate", names, down=True, width=30)
    return figure(traces, x, y, height=style.row_height(len(table), 48), barmode="relative")


def overlap(table: pd.DataFrame, words: Vocabulary = PLAIN) -> go.Figure:
    """Units at each stage, and what they are worth to each policy as equally weighted ones."""
    stages = table.drop_duplicates("stage")
    counted = "records" if words.estimand.pooled else words.units
    traces = [bars(f"All {literal(counted, 40)}", stages["units"], style.PALE)]
    for (policy, rows), colour in zip(table.groupby("policy", sort=False), cycle(style.SERIES)):
        traces.append(bars(f"Effective for {literal(policy, 40)}", rows["effective"], colour))
    x = named_axis(literal(capitalised(words.stage), 40), stages["stage"].tolist())
    if len(stages) == 1:
        x = named_axis("", [""])
    return figure(traces, x, axis(literal(capitalised(counted), 40), hoverformat=",.0f"))


def calibration(table: pd.DataFrame) -> go.Figure:
    """Expected against real prediction error, in bands from the most to the least certain records."""
    margins = style.whiskers(table["realised"], table["realised_low"], table["realised_high"], style.INK)
    traces = [
        bars("Expected when drawing", table["expected"], style.PALE),
        bars("Found by the labels", table["realised"], style.BLUE, error_y=margins),
    ]
    x = named_axis("Records, as the signal ranked them", table["band"].tolist())
    return figure(traces, x, axis("Typical prediction error"))


def silver_bias(table: pd.DataFrame, by: Literal["action", "stage"] = "action", words: Vocabulary = PLAIN) -> go.Figure:
    """Each silver column's mean error with its interval, by action or by stage."""
    rows = table[table["by"] == by]
    position, groups = pd.factorize(rows["group"])
    column, columns = pd.factorize(rows["silver"])
    traces = []
    for index, (name, colour, symbol) in enumerate(zip(columns, cycle(style.SERIES), cycle(style.SYMBOLS))):
        part, offset = rows[column == index], 0.6 * ((index + 0.5) / len(columns) - 0.5)
        margins = style.whiskers(part["bias"], part["bias_low"], part["bias_high"], colour)
        x = position[column == index] + offset
        traces.append(points(literal(name, 40), x, part["bias"], colour, symbol, error_y=margins, hoverinfo="y+name"))
    noun, names = (words.action, map(words.action_called, groups)) if by == "action" else (words.stage, groups)
    x_axis = named_axis(literal(capitalised(noun), 60), list(names), width=14)
    return figure(traces, x_axis, axis("Bias (silver minus gold)"), shapes=[reference(0)], showlegend=True)


def confusion(table: pd.DataFrame) -> go.Figure:
    """One of `Audit.confusion`: agreement lies on the diagonal."""
    shares = table.to_numpy()
    heat = {"type": "heatmap", "z": shares.tolist(), "zmin": 0, "zmax": float(np.max(shares)), "showscale": False}
    heat |= {"colorscale": [[0, "#FFFFFF"], [1, style.SKY]], "texttemplate": "%{z:.0%}", "xgap": 2, "ygap": 2}
    heat |= {"hovertemplate": "%{z:.1%} of all records<extra></extra>"}
    x = named_axis("Silver label (nearest level)", table.columns, width=14)
    y = named_axis("Expert label (gold)", table.index, down=True)
    return figure([heat], x, y, height=max(style.row_height(len(table), 40), 280))


# Charts on whether a finding can be believed: balance, and hidden confounding.

MOST_COLUMNS = 12


def balance(table: pd.DataFrame, words: Vocabulary = PLAIN) -> go.Figure:
    """From `Audit.balance`: the columns that differ most, before and after weighting."""
    rows = table.assign(widest=table[["before", "after"]].max(axis=1)).nlargest(MOST_COLUMNS, "widest")
    places = np.arange(len(rows))
    traces = [
        points("Before weighting", rows["before"], places, style.ORANGE, "square-open", hoverinfo="x+name"),
        points("After weighting", rows["after"], places, style.BLUE, "circle", hoverinfo="x+name"),
    ]
    x = axis(literal(f"Gap from all {words.units} (standard deviations)", 28), rangemode="tozero")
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
        traces, axis("Hidden factor's hold on the choice", **shares), axis("Its hold on the outcome", **shares)
    )


_ERASING = {"color": style.RED, "width": 3}
_REACHING = {"color": style.GREY, "width": 2, "dash": "dash"}


def _curve(equal_share: float, weight_share: np.ndarray) -> np.ndarray:
    """The outcome shares whose bound on the bias equals that of the equal share, cut off above the chart."""
    strength = equal_share**2 / max(1 - equal_share, 1e-9)
    return np.minimum(strength * (1 - weight_share) / weight_share, 2.0)


# The chart for the Silver page.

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
