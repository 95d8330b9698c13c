"""Charts for the Uncertainty and Plan pages."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from seqanno_core.report.figures import style
from seqanno_core.report.figures.style import Part, axis, bars, figure, line, literal, named_axis, points, values
from seqanno_core.report.sentences import phrases
from seqanno_core.study.planning import DESIGN_NAMES, Plan, Prices, Unit
from seqanno_core.study.planning.record_groups import STAGE

MOST_BAR_STAGES = 4
FIXED_FRAME: Part = {
    "margin": {"l": 85, "r": 20, "t": 10, "b": 60, "autoexpand": False},
    "legend": {"x": 1, "xanchor": "right", "y": 1, "bgcolor": "rgba(255,255,255,0.75)", "font": {"size": 14}},
}
"""The frontier is redrawn on every slider move, and margins that fit themselves make the browser lay it out thrice."""


def sigma(table: pd.DataFrame, by: str) -> go.Figure:
    """From `sigma_table`."""
    return _by_group(table, by, "sigma", "Uncertainty (σ)", ".3~r")


def who(table: pd.DataFrame, by: str) -> go.Figure:
    """From `who_table`."""
    return _by_group(table, by, "share", "Share labelled", ".0%")


def _by_group(table: pd.DataFrame, by: str, measure: str, title: str, form: str) -> go.Figure:
    """Bars by group with a colour a stage, or a heat map where there are too many stages to tell colours apart."""
    group, groups = pd.factorize(table["group"])
    stages = table.attrs["stages"]
    grid = np.full((len(stages), len(groups)), np.nan)
    grid[[stages.index(stage) for stage in table["stage"]], group] = table[measure]
    x = named_axis(literal(by, 60), groups, width=11)
    y = axis(title, rangemode="tozero", tickformat=form, hoverformat=form)
    if by == STAGE:
        return figure([bars(title, table[measure], style.BLUE)], x, y)
    if len(stages) <= MOST_BAR_STAGES:
        shown = zip(stages, grid, style.SERIES, strict=False)
        return figure([bars(f"Stage {literal(stage)}", row, colour) for stage, row, colour in shown], x, y)
    heat = {"type": "heatmap", "z": grid.T.tolist(), "zmin": 0, "zmax": float(np.nanmax(grid, initial=1e-12))}
    heat |= {"colorscale": [[0, "#F2F7FB"], [1, "#00446B"]], "hovertemplate": f"%{{z:{form}}}<extra></extra>"}
    heat |= {"colorbar": {"title": {"text": title, "side": "right"}, "tickformat": form}}
    height = style.row_height(len(groups), 40)
    return figure(
        [heat], named_axis(STAGE, stages), named_axis(literal(by), groups, down=True), height=max(height, 300)
    )


def allocation(plan: Plan) -> go.Figure:
    """Expected labels at each stage, with their range where it depends on what earlier labels reveal."""
    stages = plan.stages
    captions = [
        f"{labels:,.0f} ({phrases.percent(share)})"
        for labels, share in zip(stages["labels"], stages["share"], strict=True)
    ]
    trace = bars("Labels", stages["labels"], style.BLUE, text=captions, textposition="inside", insidetextanchor="start")
    if (stages["labels_high"].to_numpy() - stages["labels_low"].to_numpy() > 0.5).any():
        trace["error_y"] = style.whiskers(stages["labels"], stages["labels_low"], stages["labels_high"], style.INK)
    return figure([trace], named_axis(STAGE, stages["stage"].tolist()), axis("Labels"))


def _margin_axis(plan: Plan, **settings: object) -> Part:
    return axis(f"Margin of error (±, {phrases.level(plan.confidence)})", **settings)


def frontier(table: pd.DataFrame, plan: Plan, prices: Prices, unit: Unit = "hours") -> go.Figure:
    """From `frontier_table`: each design's curve, the all-label floor, and the plan with its provisional range."""
    everything = prices.from_share(1.0, unit)
    design, spend, half_width = (table[name].to_numpy() for name in ("design", "budget", "half_width"))
    traces = [
        line(DESIGN_NAMES[name], spend[design == name] * everything, half_width[design == name], look)
        for name, look in style.DESIGN_LINES.items()
        if (design == name).any()
    ]
    floor = plan.all_label_half_width
    traces.append(line("Every record labelled", [0, everything], [floor, floor], {"color": style.GREY, "width": 2}))
    chosen = points("This plan", [plan.budget * everything], [plan.half_width], style.INK, "diamond")
    low, high = plan.half_width_range
    if high > low:
        chosen["name"] = "This plan, with its range"
        chosen["error_y"] = style.whiskers([plan.half_width], [low], [high], style.INK)
    # The curves shoot up near 0. Scaling to a 10% budget keeps the axis still for most slider moves.
    top = max(half_width[spend >= 0.1].max(initial=floor), high, plan.uniform_half_width)
    bottom = max(min(floor, low) - 0.15 * top, 0)
    titles = {
        "share": "Budget (share of labelling everything)",
        "labels": "Budget (labels)" if prices.equal_costs else "Budget (labels of average cost)",
        "hours": "Budget (hours of labelling)",
        "money": f"Budget ({literal(prices.rates.currency)})",
    }
    form = ".0%" if unit == "share" else ",.4~r"
    x = axis(titles[unit], range=[0, 1.02 * everything], tickformat=form, hoverformat=form)
    y = _margin_axis(plan, range=[bottom, max(1.1 * top, floor + 1.5 * (floor - bottom))])
    for side in (x, y):
        side |= {"automargin": False, "title": {"text": side["title"]["text"]}}
    return figure([*traces, chosen], x, y, height=360, **FIXED_FRAME)


def pilot(table: pd.DataFrame, plan: Plan) -> go.Figure:
    """From `pilot_table`: the margin of error at each pilot share, with the recommended share and the plan's."""
    look = {"color": style.BLUE, "width": 3}
    traces = [line("Expected, with what the pilot teaches", table["pilot"], table["half_width"], look)]
    if len(table):
        at_best = np.interp([plan.recommended_pilot], table["pilot"], table["half_width"])
        traces.append(points("Recommended", [plan.recommended_pilot], at_best, style.RED, "circle"))
    chosen = style.reference(plan.pilot, upright=True) | {"name": "This plan", "showlegend": True}
    x = axis("Pilot share (κ₁)", tickformat=".1~%", hoverformat=".1~%")
    around = {"include": [0.95 * plan.half_width, 1.05 * plan.half_width]}  # so that a trifling gain looks trifling
    return figure(traces, x, _margin_axis(plan, autorangeoptions=around), shapes=[chosen], showlegend=True)


def scenarios(comparison: pd.DataFrame) -> go.Figure:
    """From `compare_scenarios`: each scenario's margin of error, captioned with its hours."""
    rows = comparison.dropna(subset="half_width")
    captions = [f"±{phrases.number(row.half_width)} for {phrases.number(row.hours)} hours" for row in rows.itertuples()]
    across = {"orientation": "h", "x": values(rows["half_width"]), "text": captions, "hoverinfo": "text"}
    trace = bars("Margin of error", range(len(rows)), style.BLUE, **across)
    y = named_axis("Scenario", rows["scenario"].tolist(), down=True)
    return figure(
        [trace], axis("Margin of error (±): shorter is more precise"), y, height=style.row_height(len(rows), 50)
    )
