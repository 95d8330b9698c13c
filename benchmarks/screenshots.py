"""Retake the manual's screenshots: `python -m benchmarks.screenshots [FOLDER]`. Needs Chromium.

They show simulated samples and the simulated template, with fixed seeds. FOLDER is docs/images by default.
"""

import argparse
import tempfile
from io import BytesIO
from pathlib import Path

from PIL import Image

from benchmarks.tables import DOCS
from seqanno_core import Study
from seqanno_core.cli.serve import streamlit_command
from tests.dashboard.browser import Visitor, chromium, free_port, running
from tests.dashboard.labelling import begin

IMAGES = DOCS / "images"
TEMPLATE = DOCS.parent / "sample_data" / "template.csv"
STUDY, BUDGET, SEED = "outreach", 0.2, 1
WIDTH = 1280
HEIGHTS = {"home": 690, "set-up": 800, "plan": 790, "annotate": 720, "label": 720, "results": 930, "suggest": 800}
"""Each picture's name, and how many pixels of its page it shows."""
COLOURS = 256
"""A palette keeps the files small, and these pages have few colours."""


def retake(images: Path) -> None:
    with tempfile.TemporaryDirectory() as temporary:
        folder, port = Path(temporary), free_port()
        (folder / "studies").mkdir()
        with running(streamlit_command("127.0.0.1", port, False), port, folder) as url, chromium() as browser:
            visitor = Visitor(browser, url)
            visitor.skip_animations()
            _photograph_set_up(visitor, images)
            _photograph_sample(visitor, folder / "studies", images)


def _photograph_set_up(visitor: Visitor, images: Path) -> None:
    visitor.open()
    visitor.sees("Try a simulated sample")
    _save(visitor, "home", images)

    visitor.click("Start a new study")
    visitor.click("Next")
    visitor.upload("Table or log of notes", TEMPLATE)
    for _ in range(4):
        visitor.click("Next")
    for column in ("age", "area"):
        visitor.choose("Known before they chose", column)
        visitor.page.keyboard.press("Escape")
    _save(visitor, "set-up", images)


def _photograph_sample(visitor: Visitor, studies: Path, images: Path) -> None:
    study = Study.from_sample(studies / f"{STUDY}.duckdb", STUDY)
    chart = visitor.main.locator(".js-plotly-plot .trace").filter(visible=True)
    visitor.open("plan", STUDY)
    visitor.sees(visitor.main.locator(".live-chart .plot"))
    _save(visitor, "plan", images)

    study.draw(BUDGET, seed=SEED)
    visitor.open("annotate", STUDY)
    visitor.sees("Download the sheet")
    _save(visitor, "annotate", images)

    begin(visitor, STUDY, "Annotator A")
    _save(visitor, "label", images)

    study.gold(study.simulated_sheet())
    _finish(study)
    visitor.open("results", STUDY)
    visitor.sees(chart)
    _save(visitor, "results", images)

    _finish(Study.from_sample(studies / "visits.duckdb", "visits"))
    visitor.open("suggest", "visits")
    visitor.sees(chart)
    _save(visitor, "suggest", images)


def _finish(study: Study) -> None:
    while study.draw(BUDGET, seed=SEED).items:
        study.gold(study.simulated_sheet())


def _save(visitor: Visitor, name: str, images: Path) -> None:
    page = visitor.page
    page.set_viewport_size({"width": WIDTH, "height": HEIGHTS[name]})
    page.mouse.move(0, 0)  # off any button or chart, which would show its hover state
    visitor.settle()
    page.evaluate("document.fonts.ready")
    picture = Image.open(BytesIO(page.screenshot())).convert("RGB")
    picture.quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(images / f"{name}.png", optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=IMAGES, metavar="FOLDER")
    images = parser.parse_args().folder
    images.mkdir(parents=True, exist_ok=True)
    retake(images)


if __name__ == "__main__":
    main()
