"""The time from a key on “Read and label” to the next record, in Chromium."""

import os
import tempfile
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np

from seqanno_core import Study
from seqanno_core.cli.serve import streamlit_command
from seqanno_core.simulate.outreach import outreach_cohort
from tests.dashboard.browser import Visitor, chromium, free_port, running
from tests.dashboard.labelling import begin, shown_card

EARLIER = 300
ANSWERS = 40
WARM_UP = 2

# From the key's press until another record is on the page, which is only once the answer is saved, and is painted.
WATCH = """body => {
    const before = body.dataset.card;
    window.nextShown = new Promise(resolve => window.addEventListener("keydown", press => {
        const check = () => body.dataset.card === before
            ? requestAnimationFrame(check)
            : requestAnimationFrame(() => resolve((performance.now() - press.timeStamp) / 1000));
        check();
    }, {once: true, capture: true}));
}"""


def measure(units: int, earlier: int = EARLIER, answers: int = ANSWERS) -> dict[str, float]:
    """Two annotators answer in turn from one pool, after `earlier` answers by a third."""
    with tempfile.TemporaryDirectory() as temporary:
        folder, port = Path(temporary), free_port()
        (folder / "studies").mkdir()
        cohort = outreach_cohort(units)
        study = Study.new(folder / "studies" / "study.duckdb", cohort.table, cohort.spec)
        items, desk = study.draw(0.2, pilot=0, seed=1).items, study.desk("C")
        desk.take()
        for _ in range(earlier):
            desk.answer(desk.queue().card.item, 1, seconds=30)
        command = streamlit_command("127.0.0.1", port, False)
        with redirect_stdout(StringIO()), running(command, port, folder) as url, chromium() as browser:
            people = [begin(Visitor(browser, url), "study", name) for name in "AB"]
            seconds = [_answer(people[turn % 2]) for turn in range(2 * WARM_UP + answers)][2 * WARM_UP :]
        assert study.status().returned == earlier + 2 * WARM_UP + answers
    return {"items": items, "median": np.median(seconds), "95%": np.quantile(seconds, 0.95), "load": os.getloadavg()[0]}


def _answer(visitor: Visitor) -> float:
    visitor.settle()
    shown_card(visitor).evaluate(WATCH)
    visitor.page.keyboard.press("2")
    return visitor.page.evaluate("window.nextShown")
