"""The time from a slider move to redrawn charts in Chromium: the Plan page, beside a one-slider, one-chart page."""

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

# From the mouse button's release until every chart holds new numbers, the script has ended and a frame is painted.
WATCH = """() => {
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
    """Median seconds for each page. Both run under the same Streamlit settings, and their moves alternate.

    Each move goes to a budget not seen before, so that no projection comes from a cache.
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
            pages = {"plan": Visitor(browser, plan_url), "reference": Visitor(browser, reference_url)}
            pages["plan"].open("plan", "large")
            pages["reference"].page.goto(reference_url)
            seconds: dict[str, list[float]] = {name: [] for name in pages}
            for move in range(WARM_UP + moves):
                for name, visitor in pages.items():
                    seconds[name].append(_move(visitor, 0.05 + 0.9 * (0.618 * (move + 1) % 1)))
    return {name: statistics.median(times[WARM_UP:]) for name, times in seconds.items()}


def _move(visitor: Visitor, position: float) -> float:
    """Drag the first slider to a share of its length, and time the redraw."""
    page = visitor.page
    visitor.sees(page.locator(".js-plotly-plot .trace").filter(visible=True))
    visitor.settle()
    visitor.drag(0, position, before_release=lambda: page.evaluate(WATCH))
    return page.evaluate("window.redrawn")
