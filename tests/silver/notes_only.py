"""Simulated tables with notes and no silver, and the specs that go with them."""

import tomllib

import pandas as pd

from seqanno_core import Scorer, Study, score_table
from tests.dashboard.studies import TEMPLATES

SPEC = {
    "columns": {"text": "note"},
    "reward": {"kind": "scale", "levels": [0, 1, 2, 3]},
    "annotation": {"guide": "0: nothing. 3: housed."},
}
"""All that scoring needs."""


def template(name="template"):
    """One of the templates without its silver column: the table, the spec and the baseline."""
    table = pd.read_csv(TEMPLATES / f"{name}.csv", dtype=str).drop(columns="llm_progress")
    table["note"] += [f" Visit {number % 7}." for number in range(len(table))]
    spec = tomllib.loads((TEMPLATES / f"{name}.toml").read_text("utf-8"))
    del spec["columns"]["silver"]
    return table, spec, TEMPLATES / "log_baseline.csv" if "log" in spec else None


def study_of_notes(folder, name="template"):
    """A study with the key "notes"."""
    table, spec, baseline = template(name)
    return Study.new(folder / "notes.duckdb", table, spec, baseline=baseline)


def score(server, folder, notes, spec=SPEC, **settings):
    """Score a table of just these notes; returns the column."""
    scorer = Scorer(server.url, "mock", **settings)
    return score_table(pd.DataFrame({"note": notes}), folder / "out.csv", spec, scorer).columns[0]
