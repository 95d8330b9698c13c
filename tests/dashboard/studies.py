"""Small studies and filled sheets for the dashboard's tests."""

import io

import pandas as pd

from seqanno_core.api import Study
from seqanno_core.cli.serve import app_folder
from seqanno_core.files.read.table import Upload

TEMPLATES = app_folder() / "sample_data"


def from_template(folder):
    """A study with the key "own" that is not a sample, so it has no simulated labels."""
    return Study.new(folder / "own.duckdb", TEMPLATES / "template.csv", TEMPLATES / "template.toml")


def finished_sample(folder, budget=0.2):
    """A study with the key "sample" that has results."""
    study = Study.from_sample(folder / "sample.duckdb", "outreach")
    study.draw(budget, pilot=0, seed=1)
    study.gold(study.simulated_sheet())
    return study


def filled(sheet, rows=slice(None), shift=0):
    """Those rows of a CSV sheet, with made-up labels from 0 to 3."""
    frame = pd.read_csv(io.BytesIO(sheet), dtype=str)
    frame["gold"] = (frame.index + shift) % 4
    return Upload("filled.csv", frame[rows].to_csv(index=False).encode())


def events(study):
    return study.history()["event"].tolist()
