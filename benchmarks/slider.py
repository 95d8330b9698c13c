"""The time from a slider move to new figures and a redrawn chart in Chromium: Plan, beside a minimal Streamlit page.

Plan redraws as the pointer moves. A Streamlit slider does nothing until it is let go, so it is timed from then.
"""

import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from seqanno_core.api import Study
from seqanno_core.cli.serve import app_folder, streamlit_command
from seqanno_core.simulate.outreach import outreach_cohort
from tests.dashboard.browser import Visitor, chromium, free_port, running

UNITS = 100_000
MOVES = 25
WARM_UP = 2

REFERENCE = """
import plotly.graph_objects as go
import streamlit as st

budget = st.slider("Budget", 1, 100, 20)
st.plotly_chart(go.Figure(go.Scatter(x=list(range(100)), y=[budget * x for x in range(100)])))
"""

# Each watcher stops at the start of the frame after the one that holds the change, by when that one is painted.

# From the pointer's move until the cost, the spoken figures and the chart's mark have all changed.
WATCH_DRAG = """() => {
    const shown = () => [
        document.querySelector(".live-headline .value").textContent,
        document.querySelector(".live-sliders input").ariaValueText,
        document.querySelector(".live-chart .mark").style.cssText,
    ];
    const before = shown();
    window.redrawn = new Promise(resolve => document.addEventListener("pointermove", move => {
        const check = () => {
            if (shown().every((now, i) => now !== before[i]))
                requestAnimationFrame(() => resolve((performance.now() - move.timeStamp) / 1000));
            else requestAnimationFrame(check);
        };
        requestAnimationFrame(check);
    }, {once: true, capture: true}));
}"""

# From the mouse button's release until the server has replied and the script has ended.
WATCH_REPLY = """() => {
    window.redrawn = new Promise(resolve => document.addEventListener("pointerup", release => {
        const check = () => {
            const idle = document.querySelector('[data-test-script-state="notRunning"]');
            if (idle && !document.querySelector(".live.moving"))
                requestAnimationFrame(() => resolve((performance.now() - release.timeStamp) / 1000));
            else requestAnimationFrame(check);
        };
        check();
    }, {once: true, capture: true}));
}"""

# From the mouse button's release until every chart holds new numbers and the script has ended.
WATCH_REFERENCE = """() => {
    const charts = () => [...document.querySelectorAll(".js-plotly-plot")];
    const drawn = chart => chart._fullLayout && chart.querySelector(".trace") ? JSON.stringify(chart.data) : null;
    const before = charts().map(drawn);
    window.redrawn = new Promise(resolve => document.addEventListener("pointerup", release => {
        const check = () => {
            const now = charts().map(drawn);
            const idle = document.querySelector('[data-test-script-state="notRunning"]');
            if (idle && now.length === before.length && now.every((data, i) => data && data !== before[i]))
                requestAnimationFrame(() => resolve((performance.now() - release.timeStamp) / 1000));
            else requestAnimationFrame(check);
        };
        check();
    }, {once: true, capture: true}));
}"""


def measure(units: int = UNITS, moves: int = MOVES) -> dict[str, float]:
    """Median seconds for Plan's figures, for its server's reply, and for the reference.

    Both pages run under the same Streamlit settings, and their moves alternate. Each goes to a new budget.
    """
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        (folder / "studies").mkdir()
        cohort = outreach_cohort(units)
        Study.new(folder / "studies" / "large.duckdb", cohort.table, cohort.spec)
        (folder / "reference.py").write_text(REFERENCE)
        shutil.copytree(app_folder() / ".streamlit", folder / ".streamlit", ignore=shutil.ignore_patterns("secrets*"))
        plan_port, reference_port = free_port(), free_port()
        reference_command = [sys.executable, "-m", "streamlit", "run", "reference.py", "--server.headless=true"]
        with (
            running(streamlit_command("127.0.0.1", plan_port, False), plan_port, folder) as plan_url,
            running([*reference_command, f"--server.port={reference_port}"], reference_port, folder) as reference_url,
            chromium() as browser,
        ):
            plan, reference = Visitor(browser, plan_url), Visitor(browser, reference_url)
            plan.open("plan", "large")
            reference.page.goto(reference_url)
            seconds = []
            for move in range(WARM_UP + moves):
                position = 0.05 + 0.9 * (0.618 * (move + 1) % 1)
                seconds.append((*_move_plan(plan, position), _move_reference(reference, position)))
    medians = map(statistics.median, zip(*seconds[WARM_UP:], strict=True))
    return dict(zip(("plan", "reply", "reference"), medians, strict=True))


def _move_plan(visitor: Visitor, position: float) -> tuple[float, float]:
    """Drag the budget to a share of its length. Time the redraw, and then the reply to its release."""
    page = visitor.page
    visitor.sees(page.locator(".live-chart .plot"))
    visitor.settle()
    visitor.drag("Budget", position, before_move=lambda: page.evaluate(WATCH_DRAG), release=False)
    redrawn = page.evaluate("window.redrawn")
    page.evaluate(WATCH_REPLY)
    page.mouse.up()
    return redrawn, page.evaluate("window.redrawn")


def _move_reference(visitor: Visitor, position: float) -> float:
    page, slider = visitor.page, visitor.main.get_by_test_id("stSlider")
    visitor.sees(page.locator(".js-plotly-plot .trace").filter(visible=True))
    visitor.settle()
    track, value = slider.bounding_box(), slider.get_by_test_id("stSliderThumbValue").bounding_box()
    assert track and value
    level = value["y"] + value["height"] + 8
    page.mouse.move(value["x"] + value["width"] / 2, level)
    page.mouse.down()
    page.mouse.move(track["x"] + 6 + position * (track["width"] - 12), level)
    page.evaluate(WATCH_REFERENCE)
    page.mouse.up()
    return page.evaluate("window.redrawn")
