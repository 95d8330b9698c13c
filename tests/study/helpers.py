"""A small simulated cohort, and a stand-in for its annotators."""

import io
from contextlib import contextmanager

import duckdb
import numpy as np
import pandas as pd
import pytest

from seqanno_core import SeqannoError
from seqanno_core.files.read.table import Upload

SPEC = {
    "columns": {
        "unit": "client",
        "stage": "period",
        "action": "visits",
        "state": ["need"],
        "silver": ["guess"],
        "text": "note",
    },
    "reward": {"kind": "scale", "levels": [0, 1, 2, 3, 4]},
    "policy": [{"name": "more", "kind": "shift", "by": 1}],
    "method": {"learner": "linear"},
}


def cohort(units=200, stages=2, seed=0):
    rng, size = np.random.default_rng(seed), units * stages
    need, visits = rng.normal(size=size).round(2), rng.integers(0, 3, size)
    progress = np.clip(1.5 + 0.4 * visits - 0.5 * need + rng.normal(size=size), 0, 4).round()
    return pd.DataFrame(
        {
            "client": np.repeat([f"{unit:04d}" for unit in range(units)], stages),
            "period": np.tile(np.arange(1, stages + 1), units),
            "visits": visits,
            "need": need,
            "guess": (progress + rng.normal(0.3, 0.7, size)).round(2),
            "note": [f"Private note {row}" for row in range(size)],
            "minutes": rng.integers(1, 9, size),
            "housed": (progress + rng.normal(size=size) > 2).astype(int),
            "progress": progress.astype(int),
        }
    )


def spec(**sections):
    """The usual spec, with these sections added or extended."""
    return SPEC | {
        name: SPEC.get(name, {}) | part if isinstance(part, dict) else part for name, part in sections.items()
    }


def quick_spec(**sections):
    """The same with two folds for five, where a test fits again and again but judges no estimate."""
    return spec(**sections | {"method": {"folds": 2} | sections.get("method", {})})


def blank(study, annotator=None):
    return pd.read_csv(io.BytesIO(study.sheet_bytes(annotator=annotator)), dtype=str, keep_default_na=False)


def filled(study, table, annotator=None, gold="progress"):
    """The outstanding sheet, answered from the table's hidden columns."""
    sheet, columns = blank(study, annotator), study.spec().columns
    truth = table.astype(str).set_index([columns.unit, columns.stage])
    truth = truth.reindex(pd.MultiIndex.from_frame(sheet[["unit", "stage"]]))
    extras = {extra.name: truth[extra.name].to_numpy() for extra in study.spec().annotation.state}
    return sheet.assign(gold=truth[gold].to_numpy(), **extras)


def upload(sheet, name="returned.csv"):
    return Upload(name, sheet.to_csv(index=False).encode())


def label(study, table, gold="progress"):
    return study.gold(upload(filled(study, table, gold=gold)))


def finish(study, table, budget, gold="progress", **settings):
    """Draw and label until the budget is reached."""
    while study.draw(budget, **settings).items:
        label(study, table, gold)
    return study.estimate()


def other(gold):
    """Different labels that are still on the scale."""
    return ((gold.astype(int) + 1) % 5).astype(str)


@contextmanager
def refused(study, message):
    """The block must refuse with this message and leave the file byte for byte as it was."""
    before = study.path.read_bytes()
    with pytest.raises(SeqannoError, match=message) as refusal:
        yield
    assert "Private note" not in str(refusal.value)
    assert study.path.read_bytes() == before


def tamper(study, statement):
    with duckdb.connect(study.path) as connection:
        connection.execute(statement)
