"""The frontier as plain markup, on which the browser can move the plan's mark within a frame. Plotly takes several."""

import math
from html import escape
from typing import Any

from seqanno_core import phrases
from seqanno_core.planning import Quote
from seqanno_core.report.figures.plan_charts import Curve, FrontierParts

MOST_STEPS = 5
"""Between an axis's ticks: as many as fit a phone."""
DASHES = {"solid": "none", "dash": "9 7", "dashdot": "10 5 3 5", "dot": "3 5", "longdash": "16 7"}


def drawn(parts: FrontierParts, plan: Quote) -> dict[str, Any]:
    """The markup, and the ends of its axes, which both start at 0."""
    across, step = _step(parts.right), _step(parts.top)
    top = math.ceil(parts.top / step) * step  # a round end changes less often as the budget does
    title = f"Margin of error (±{plan.vocabulary.gap_unit}) at each budget. Lower is better."
    keys = "".join(f"<li>{_sample(curve)}{escape(curve.name)}</li>" for curve in parts.curves)
    lines = "".join(_line(curve, parts.right, top) for curve in parts.curves)
    ticks = _ticks("x", parts.right, across, in_percent=parts.unit == "share") + _ticks("y", top, step)
    described = f"{title} Curves against the budget: {phrases.listed([curve.name for curve in parts.curves])}."
    markup = (
        f'<p class="title">{escape(title)}</p>'
        f'<ul class="legend">{keys}<li><span class="diamond"></span>{parts.mark.name}</li></ul>'
        f'<div class="plot" role="img" aria-label="{escape(described)}">{ticks}'
        f'<svg viewBox="0 0 100 100" preserveAspectRatio="none">{lines}</svg>'
        '<div class="mark"><span class="range"></span><span class="diamond"></span></div></div>'
        f'<p class="across">{escape(parts.x_title)}</p>'
    )
    return {"markup": markup, "right": parts.right, "top": top}


def _step(end: float) -> float:
    """The least round number that divides an axis into at most `MOST_STEPS`."""
    least = (end or 1) / MOST_STEPS
    power = 10.0 ** math.floor(math.log10(least))
    return next(times * power for times in (1, 2, 2.5, 3, 4, 5, 10) if times * power >= least * (1 - 1e-9))


def _ticks(axis: str, end: float, step: float, in_percent: bool = False) -> str:
    values = (number * step for number in range(int(end / step + 1e-9) + 1))
    return "".join(
        f'<div class="tick {axis}" style="--at: {100 * value / end:.2f}%">'
        f"<span>{f'{value:.0%}' if in_percent else f'{value:,.10g}'}</span></div>"
        for value in values
    )


def _line(curve: Curve, right: float, top: float) -> str:
    places = zip(100 * curve.x / right, 100 * (1 - curve.y / top), strict=True)
    return f'<polyline points="{" ".join(f"{x:.2f},{y:.2f}" for x, y in places)}" {_stroke(curve)}/>'


def _sample(curve: Curve) -> str:
    return f'<svg width="28" height="6" aria-hidden="true"><polyline points="0,3 28,3" {_stroke(curve)}/></svg>'


def _stroke(curve: Curve) -> str:
    look = curve.look
    dashes = DASHES[look.get("dash", "solid")]
    return f'stroke="{look["color"]}" stroke-width="{look["width"]}" stroke-dasharray="{dashes}"'
