"""The budget and pilot sliders, with the figures, sentence and chart that follow them while they are dragged.

Python words a frame for every position of each slider, with the other held where it is. `live.js` shows the frame under
the thumb, and computes nothing. On release it sends the position, and the reply holds the frames for the new choices.
"""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from math import isclose
from pathlib import Path
from typing import Any, Literal

import streamlit as st

from pages.widgets import show, text
from pages.widgets.plan import live_chart
from pages.widgets.plan.choices import Choices
from seqanno_core import SeqannoError, Snapshot, planning
from seqanno_core.planning import Prices, Scenario, Unit
from seqanno_core.report.figures.plan_charts import FrontierParts
from seqanno_core.report.plan_readout import Readout, quoted, readout, readouts_along

KEY = "live-sliders"
TITLES = {"budget": "Budget (B)", "pilot": "First round (pilot, κ₁)"}
SMALL_BUDGET = 0.1
"""Up to here the pilot moves in tenths of a percent, as a large study needs. Above, in halves, as far as 50%."""


def slot(part: Literal["headline", "chart"]) -> None:
    """Where the browser shows this part of the frame."""
    _component()(key=f"live-{part}", data={"part": part})


def sliders(snapshot: Snapshot, choices: Choices, prices: Prices) -> None:
    chosen = replace(
        choices.scenario, budget=choices.budget(snapshot), pilot=choices.pilot, double_share=choices.double_share
    )
    stops = {"budget": _budget_stops(snapshot, choices, prices)}
    if choices.has_pilot(snapshot):
        tenths = 1 if max(chosen.budget, chosen.pilot or 0) <= SMALL_BUDGET else 5
        stops["pilot"] = tuple(step * tenths / 1000 for step in range(101))
    # A failing verdict is the page's answer, and the sentence comes second.
    kind = "plain" if planning.design_verdict(snapshot).status == "fail" else "answer"
    data = {
        "part": "sliders",
        "token": choices.token,
        "lastMove": choices.last_move,
        "chosen": {name: getattr(chosen, name) for name in stops},
        "frame": _frame(readout(snapshot, chosen, choices.unit), kind),
        "sliders": {
            name: {
                "title": TITLES[name],
                "stops": along,
                "frames": [_frame(said, kind) for said in readouts_along(snapshot, chosen, name, along, choices.unit)],
            }
            for name, along in stops.items()
        },
        "chart": _chart(snapshot, chosen, prices, choices.unit),
    }
    _component()(key=KEY, data=data, on_move_change=lambda: _take_move(choices))


def _take_move(choices: Choices) -> None:
    """A callback, so the move is in place before any click that came with it is answered."""
    move = st.session_state[KEY].get("move") or {}
    if move.get("token") != choices.token:
        return
    choices.last_move = move["id"]
    for name in TITLES.keys() & move["to"].keys():
        value = move["to"][name]  # None asks for the recommended pilot
        choices.change(**{name: None if (name, value) == ("pilot", None) else float(value)})


def _budget_stops(snapshot: Snapshot, choices: Choices, prices: Prices) -> tuple[float, ...]:
    """Each whole percent that covers what is spent, and the budget that the page starts with."""
    start, highest = choices.start.budget, choices.highest_budget(snapshot)
    percents = (percent / 100 for percent in range(1, round(100 * highest) + 1))
    others = (share for share in percents if share >= round(prices.spent, 9) and not isclose(share, start))
    return tuple(sorted({min(start, highest), *others}))


def _frame(said: Readout, kind: str) -> dict[str, Any]:
    refusal = " Also: ".join(map(text.worded, said.refusals))
    pilot = _percent(said.pilot) + (", as recommended" if said.recommended else " of the full cost")
    return {
        "figures": show.figures_html(said.figures),
        "sentence": refusal or said.sentence,
        "kind": "box refusal" if refusal else kind,
        "saving": said.saving,
        "mark": said.mark,
        "budget": {
            "at": said.budget,
            "shown": f"{_percent(said.budget)} of the full cost",
            "spoken": f"{said.spoken} {refusal}".strip(),
        },
        "pilot": {
            "at": said.pilot,
            "shown": pilot,
            "note": said.pilot_cost,
            "spoken": f"{pilot}. {refusal or said.pilot_cost}",
        },
    }


def _chart(snapshot: Snapshot, chosen: Scenario, prices: Prices, unit: Unit) -> dict[str, Any] | None:
    """Where the choices are refused, the curves still show the way to a budget that is not."""
    for scenario in (chosen, replace(chosen, budget=planning.highest_budget(snapshot, chosen.double_share), pilot=0.0)):
        with suppress(SeqannoError):
            quote = quoted(snapshot, scenario)
            # An aimed pilot would only cut the curve short, and a recommended one shrinks with the budget.
            pilot = 0.0 if snapshot.spec.method.protocol == "cumulative" else quote.pilot
            designs = planning.against_random(quote)
            table = planning.frontier_table(snapshot, pilot, chosen.agreement, designs, quote.double_share)
            return live_chart.drawn(FrontierParts.of(table, quote, prices, unit), quote)
    return None


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _component() -> Any:
    """Its styles are not isolated, so that the figures and the sentence look as on every page."""
    return st.components.v2.component(
        "seqanno_plan", js=_source("live.js"), css=_source("live.css"), isolate_styles=False
    )


@cache
def _source(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")
