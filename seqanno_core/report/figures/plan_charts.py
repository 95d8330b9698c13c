"""Charts for the Uncertainty and Plan pages."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from seqanno_core import phrases
from seqanno_core.method.trajectories import Floats
from seqanno_core.report.figures import style
from seqanno_core.report.figures.style import Part, axis, bars, figure, line, literal, named_axis, points, values
from seqanno_core.study.planning import Plan, Prices, Quote, Unit, design_names
from seqanno_core.study.planning.record_groups import STAGE, grouping_title
from seqanno_core.vocabulary import PLAIN, Vocabulary

MOST_BAR_STAGES = 4
LETTERS_ACROSS = 60
"""Shared among the names under a chart's bars, so that a few long names are written out."""
MOST_AXIS_LETTERS = 32
"""As many as fit along the frontier's upright axis."""
FIXED_FRAME: Part = {
    "margin": {"l": 100, "r": 20, "t": 10, "b": 60, "autoexpand": False},
    "legend": {"x": 1, "xanchor": "right", "y": 1, "bgcolor": "rgba(255,255,255,0.75)", "font": {"size": 14}},
}
"""With the legend inside the plot, which leaves the curves their height in the one-page brief."""


def sigma(table: pd.DataFrame, by: str, words: Vocabulary = PLAIN) -> go.Figure:
    """From `sigma_table`."""
    return _by_group(table, by, "sigma", "Uncertainty (σ)", ".3~r", words)


def who(table: pd.DataFrame, by: str, words: Vocabulary = PLAIN) -> go.Figure:
    """From `who_table`."""
    return _by_group(table, by, "share", "Share labelled", ".0%", words)


def _by_group(table: pd.DataFrame, by: str, measure: str, title: str, form: str, words: Vocabulary) -> go.Figure:
    """Bars by group with a colour a stage, or a heat map where there are too many stages to tell colours apart."""
    group, groups = pd.factorize(table["group"])
    stages = table.attrs["stages"]
    grid = np.full((len(stages), len(groups)), np.nan)
    grid[[stages.index(stage) for stage in table["stage"]], group] = table[measure]
    heading = grouping_title(by, words)
    x = named_axis(literal(heading, 60), groups, width=max(LETTERS_ACROSS // max(len(groups), 1), 11))
    y = axis(title, rangemode="tozero", tickformat=form, hoverformat=form)
    if by == STAGE or table["stage"].nunique() == 1:
        return figure([bars(title, table[measure], style.BLUE)], x, y)
    if len(stages) <= MOST_BAR_STAGES:
        shown = zip(stages, grid, style.SERIES, strict=False)
        return figure([bars(_stage_name(stage, words), row, colour) for stage, row, colour in shown], x, y)
    heat = {"type": "heatmap", "z": grid.T.tolist(), "zmin": 0, "zmax": float(np.nanmax(grid, initial=1e-12))}
    heat |= {"colorscale": [[0, "#F2F7FB"], [1, "#00446B"]], "hovertemplate": f"%{{z:{form}}}<extra></extra>"}
    heat |= {"colorbar": {"title": {"text": title, "side": "right"}, "tickformat": form}}
    height = style.row_height(len(groups), 40)
    return figure(
        [heat], _stage_axis(stages, words), named_axis(literal(heading), groups, down=True), height=max(height, 300)
    )


def _stage_name(stage: str, words: Vocabulary) -> str:
    return literal(phrases.capitalised(words.stage_called(stage)), 36)


def _stage_axis(stages: list[str], words: Vocabulary) -> Part:
    return named_axis(literal(grouping_title(STAGE, words), 60), stages)


def allocation(plan: Plan) -> go.Figure:
    """Expected labels at each stage beside those of labelling at random; a range where earlier labels decide."""
    stages = plan.stages

    def counted(name: str, labels: pd.Series, colour: str) -> Part:
        captions = [f"{count:,}" for count in phrases.whole_parts(labels)]
        return bars(name, labels, colour, text=captions, textposition="inside", insidetextanchor="start")

    planned = counted("This plan", stages["labels"], style.BLUE)
    if (stages["labels_high"].to_numpy() - stages["labels_low"].to_numpy() > 0.5).any():
        planned["error_y"] = style.whiskers(stages["labels"], stages["labels_low"], stages["labels_high"], style.INK)
    at_random = counted("At random, same cost", plan.random_labels, style.ORANGE)
    return figure([planned, at_random], _stage_axis(stages["stage"].tolist(), plan.vocabulary), axis("Labels"))


def _margin_axis(plan: Plan, **settings: object) -> Part:
    words = plan.vocabulary
    unit = words.gap_title
    if len(unit) > MOST_AXIS_LETTERS:
        unit = f"{'total' if words.is_total else ''}{words.gap_unit}".strip()
    title = f"Margin of error (±, {phrases.level(plan.confidence)})<br>{literal(unit, MOST_AXIS_LETTERS)}"
    return axis(title, **settings)


class Curve(NamedTuple):
    name: str
    x: Floats
    y: Floats
    look: Part


class Mark(NamedTuple):
    """Where a plan lies on the frontier, with the ends of its provisional range."""

    x: float
    y: float
    low: float
    high: float

    @classmethod
    def of(cls, plan: Quote, prices: Prices, unit: Unit) -> Self:
        factor = plan.vocabulary.factor
        planned = plan.half_width * factor
        low, high = (end * factor if plan.scale_known else planned for end in plan.half_width_range)
        return cls(float(prices.total(plan.budget, _axis_unit(prices, unit))), planned, low, high)

    @property
    def name(self) -> str:
        return "This plan, with its range" if self.high > self.low else "This plan"


class FrontierParts(NamedTuple):
    """What the frontier shows, whether Plotly or the Plan page draws it. Text is not yet escaped."""

    curves: list[Curve]
    """Each design's, and last the floor that every label would leave."""
    mark: Mark
    unit: Unit
    x_title: str
    right: float
    bottom: float
    top: float

    @classmethod
    def of(cls, table: pd.DataFrame, plan: Quote, prices: Prices, unit: Unit) -> Self:
        """From `frontier_table`."""
        unit, mark = _axis_unit(prices, unit), Mark.of(plan, prices, unit)
        everything = prices.total(max(table["budget"].to_numpy().max(initial=1.0), plan.budget), unit)
        design, spend = table["design"].to_numpy(), table["budget"].to_numpy()
        factor = plan.vocabulary.factor
        half_width, floor = table["half_width"].to_numpy() * factor, plan.all_label_half_width * factor
        names = design_names(plan.vocabulary) | ({"uniform": "At random from here on"} if plan.spent else {})
        curves = [
            Curve(names[name], prices.total(spend[design == name], unit), half_width[design == name], look)
            for name, look in style.DESIGN_LINES.items()
            if (design == name).any()
        ]
        level = {"color": style.GREY, "width": 2}
        curves.append(Curve("Every record labelled", np.array([0, everything]), np.full(2, floor), level))
        # The curves shoot up near 0. Scaling to a 10% budget keeps the axis still for most slider moves.
        top = max(half_width[spend >= 0.1].max(initial=floor), mark.high, plan.uniform_half_width * factor)
        bottom = max(min(floor, mark.low) - 0.15 * top, 0)
        titles = {
            "share": "Budget (share of labelling everything)",
            "labels": "Budget (labels)",
            "hours": "Budget (hours of labelling)",
            "money": f"Budget ({prices.rates.currency})",
        }
        top = max(1.1 * top, floor + 1.5 * (floor - bottom))
        return cls(curves, mark, unit, titles[unit], 1.02 * everything, bottom, top)


def _axis_unit(prices: Prices, unit: Unit) -> Unit:
    """Where costs differ, each design would get another number of labels for its money."""
    return "hours" if unit == "labels" and not prices.equal_costs else unit


def frontier(table: pd.DataFrame, plan: Plan, prices: Prices, unit: Unit = "hours") -> go.Figure:
    """From `frontier_table`: each design's curve, the all-label floor, and the plan with its provisional range."""
    parts = FrontierParts.of(table, plan, prices, unit)
    traces, mark = [line(literal(name, 40), x, y, look) for name, x, y, look in parts.curves], parts.mark
    chosen = points(mark.name, [mark.x], [mark.y], style.INK, "diamond")
    if mark.high > mark.low:
        chosen["error_y"] = style.whiskers([mark.y], [mark.low], [mark.high], style.INK)
    form = ".0%" if parts.unit == "share" else ",.4~r"
    x = axis(literal(parts.x_title, 60), range=[0, parts.right], tickformat=form, hoverformat=form)
    y = _margin_axis(plan, range=[parts.bottom, parts.top])
    for side in (x, y):
        side["automargin"] = False
        del side["title"]["standoff"]
    return figure([*traces, chosen], x, y, height=360, **FIXED_FRAME)


def pilot(table: pd.DataFrame, plan: Plan) -> go.Figure:
    """From `pilot_table`: the margin of error at each pilot share, with the recommended share and the plan's."""
    look = {"color": style.BLUE, "width": 3}
    table = table.assign(half_width=table["half_width"] * plan.vocabulary.factor)
    planned = plan.half_width * plan.vocabulary.factor
    traces = [line("Expected, with what the pilot teaches", table["pilot"], table["half_width"], look)]
    if len(table):
        at_best = np.interp([plan.recommended_pilot], table["pilot"], table["half_width"])
        traces.append(points("Recommended", [plan.recommended_pilot], at_best, style.RED, "circle"))
    chosen = style.reference(plan.pilot, upright=True) | {"name": "This plan", "showlegend": True}
    x = axis("Share of the full cost that is spent first (pilot, κ₁)", tickformat=".1~%", hoverformat=".1~%")
    around = {"include": [0.95 * planned, 1.05 * planned]}  # so that a trifling gain looks trifling
    return figure(traces, x, _margin_axis(plan, autorangeoptions=around), shapes=[chosen], showlegend=True)


def scenarios(comparison: pd.DataFrame, words: Vocabulary = PLAIN) -> go.Figure:
    """From `compare_scenarios`: each scenario's margin of error, captioned with its hours."""
    rows = comparison.dropna(subset="half_width")
    rows = rows.assign(half_width=rows["half_width"] * words.factor)
    captions = [f"±{phrases.number(row.half_width)} for {phrases.number(row.hours)} hours" for row in rows.itertuples()]
    across = {"orientation": "h", "x": values(rows["half_width"]), "text": captions, "hoverinfo": "text"}
    trace = bars("Margin of error", range(len(rows)), style.BLUE, **across)
    y = named_axis("Scenario", rows["scenario"].tolist(), down=True)
    x = axis(f"Margin of error (±): shorter is more precise<br>{literal(words.gap_title, 70)}")
    return figure([trace], x, y, height=style.row_height(len(rows), 50))
