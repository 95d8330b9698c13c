"""Charts of a suggested rule."""

import pandas as pd
import plotly.graph_objects as go

from seqanno_core.report.figures import style
from seqanno_core.vocabulary import Vocabulary


def gain_by_spending(frontier: pd.DataFrame, allowed_cost: float, words: Vocabulary) -> go.Figure:
    """The best rule's gain at each extra cost, with the one that was asked for marked."""
    table, traces = words.rescaled(frontier), []
    asked = table["allowed_cost"] == allowed_cost
    for name, rows, colour, symbol in (
        ("This rule", table[asked], style.BLUE, "circle"),
        ("The best rule at other budgets", table[~asked], style.GREY, "square"),
    ):
        interval = style.whiskers(rows["estimate"], rows["low"], rows["high"], colour)
        points = style.points(name, rows["extra_cost"], rows["estimate"], colour, symbol, error_y=interval)
        traces += [points | {"hoverinfo": "x+y"}] * len(rows[:1])
    currency = f", in {words.currency}" if words.currency else ""
    spending = style.axis(style.literal(f"Extra cost per {words.unit}{currency}", 60))
    gain = style.axis(
        style.literal(f"{'Fall' if words.better == 'lower' else 'Gain'} in {words.gap_title}", 32), rangemode="tozero"
    )
    return style.figure(traces, spending, gain, height=340, shapes=[style.reference(0)])


def service_change(groups: pd.DataFrame) -> go.Figure:
    """For each group of one column, the share that would get less and the share that would get more."""
    rows = list(range(len(groups)))
    traces = [
        style.bars(f"Would get {side}", rows, colour, x=style.values(100 * sign * groups[side]), orientation="h")
        | {"text": [f"{share:.0%}" for share in groups[side]], "textposition": "outside", "hoverinfo": "skip"}
        for side, sign, colour in (("less", -1, style.RED), ("more", 1, style.BLUE))
    ]
    reach = 125 * max(groups["more"].max(), groups["less"].max(), 0.05)
    shares = style.axis("", range=[-reach, reach], showticklabels=False, showgrid=False)
    names = style.named_axis("", groups["level"].tolist(), down=True)
    height = max(style.row_height(len(groups), 40), 300)
    return style.figure(traces, shares, names, height=height, barmode="relative")
