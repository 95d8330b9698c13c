"""Small tables and specs, and ways to save them."""

import io
import tomllib
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from seqanno_core import SeqannoError
from seqanno_core.files.findings import ReviewError
from seqanno_core.files.layouts.panel import prepare
from seqanno_core.files.read.table import Upload, read_table
from seqanno_core.files.to_arrays import encode
from seqanno_core.spec import load_spec
from seqanno_core.spec.layout import FileOptions

COLUMNS = {"unit": "client", "stage": "month", "action": "dose", "state": ["age", "area"], "silver": ["llm"]}


def table(units=12, stages=2):
    """Row 2 + stages · unit + stage of a saved copy holds that unit and stage."""
    rng = np.random.default_rng(0)
    unit, stage = np.divmod(np.arange(units * stages), stages)
    return pd.DataFrame(
        {
            "client": [f"{number:03d}" for number in unit],
            "month": stage + 1,
            "dose": np.array(["low", "medium", "high"])[(unit + stage) % 3],
            "age": 20 + unit,
            "area": np.array(["Côte", "North"])[unit % 2],
            "llm": rng.random(len(unit)).round(2),
            "note": [f"Note {number}, in short" for number in range(len(unit))],
            "gold": rng.integers(0, 2, len(unit)),
        }
    )


def spec(columns=None, **more):
    roles = {role: name for role, name in (COLUMNS | (columns or {})).items() if name is not None}
    return load_spec({"columns": roles, "policy": [{"name": "more", "kind": "shift"}]} | more)


def changed(frame, position, column, value):
    frame = frame.astype({column: object})
    frame.loc[position, column] = value
    return frame


def problem(frame, columns=None, **more):
    checked = spec(columns, **more)
    return encode(prepare(frame, checked), checked)


def as_csv(frame, encoding="utf-8", before="", after="", **options):
    return Upload("t.csv", (before + frame.to_csv(index=False, **options) + after).encode(encoding))


def as_xlsx(tabs, top=0, left=0):
    """A workbook of frames by tab name, each with its corner after `top` rows and `left` columns."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, frame in tabs.items():
        tab = book.create_sheet(title)
        for row, cells in enumerate([frame.columns, *frame.itertuples(index=False)], top + 1):
            for column, cell in enumerate(cells, left + 1):
                tab.cell(row, column, None if pd.isna(cell) else cell)
    return saved(book)


def saved(book):
    stream = io.BytesIO()
    book.save(stream)
    return Upload("t.xlsx", stream.getvalue())


def column_of(*cells, separator=",", **options):
    """The column `x` of a small file."""

    frame = pd.DataFrame({"key": "k", "x": cells})
    return read_table(as_csv(frame, sep=separator), FileOptions(**options)).column("x")


def assert_same(panel, other):
    pd.testing.assert_frame_equal(panel.rows, other.rows)
    assert panel.names == other.names


CASES = Path(__file__).parent / "cases"
"""Simulated files that a reader can get wrong, and their specs."""


def case_spec(name, **more):
    return tomllib.loads((CASES / f"{name}.toml").read_text()) | more


def findings_of(source, draft, **others):
    """Whether or not they stop the import."""
    try:
        return prepare(source, draft, **others).review.findings
    except ReviewError as refusal:
        return refusal.findings


def assert_message(message, code, **fields):
    assert (message.code, {name: message.fields.get(name) for name in fields}) == (code, fields)


@contextmanager
def refused(code, match=None, **fields):
    """The reason must have this code and these fields. `match` is for wording that the test is about."""
    with pytest.raises(SeqannoError, match=match) as refusal:
        yield refusal
    assert_message(refusal.value.messages[0], code, **fields)


def mended(source, draft, remedy=0, **others):
    """The panel after a remedy for the file's one finding, which must leave no other."""
    finding = next(finding for finding in findings_of(source, draft, **others) if finding.remedies)
    panel = prepare(source, finding.remedies[remedy].applied(draft), **others)
    assert panel.warnings == ()
    return panel
