"""Percentages, mangled identifiers and impossible dates."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from seqanno_core import SeqannoError
from seqanno_core.files.cells.cell_values import read_answers
from seqanno_core.files.layouts.panel import prepare
from seqanno_core.files.read.table import Upload, read_table
from seqanno_core.files.sheets.mangling import may_stand_for
from seqanno_core.files.sheets.sheet_format import read_sheet
from seqanno_core.spec import Scale
from tests.files.helpers import as_csv, as_xlsx, saved, spec, table

POINTS = {"min": 0, "max": 100}


def formatted(frame, cell, value, number_format):
    book = openpyxl.load_workbook(io.BytesIO(as_xlsx({"Visits": frame}).content))
    book.active[cell], book.active[cell].number_format = value, number_format
    return saved(book)


def percent_sheets(points):
    sheet = pd.DataFrame({"item": ["a", "b"], "gold": ["", f"{points}%"]})
    return as_csv(sheet), *(formatted(sheet, "B3", points / 100, code) for code in ("0%", "[Red]0.0 %"))


@pytest.mark.parametrize(
    ("points", "reward", "gold"),
    [
        (50, POINTS, 50),
        (7, POINTS, 7),
        (12.5, POINTS, 12.5),
        (50, {"min": 0, "max": 1}, 0.5),
        (0, {}, 0),
        (50, {"kind": "scale", "levels": [0, 50, 100]}, 50),
        (50, {"kind": "scale", "levels": ["0%", "50%", "100%"]}, 1),
    ],
)
def test_a_percentage_is_read_by_its_scale(points, reward, gold):
    for sheet in percent_sheets(points):
        np.testing.assert_array_equal(read_sheet(sheet, spec(reward=reward)).rows["gold"], [np.nan, gold])


@pytest.mark.parametrize(("points", "reward"), [(50, {}), (50, {"min": 0, "max": 10}), (150, POINTS)])
def test_a_doubtful_percentage_is_refused(points, reward):
    for sheet in percent_sheets(points):
        with pytest.raises(SeqannoError, match=f'row 3, column "gold": "{points}%" is'):
            read_sheet(sheet, spec(reward=reward))


def test_held_labels_follow_the_scale_too_and_a_literal_sign_changes_nothing():
    for sheet in (*percent_sheets(50), formatted(pd.DataFrame({"item": "a", "gold": [1, 1]}), "B3", 50, '0"%"')):
        assert read_answers(read_table(sheet).column("gold"), Scale(**POINTS))[1] == 50


MANGLED = {
    "007": ["7", "7.0", "'007", "7,00"],
    "1E5": ["100000", "1.00E+05", "1,00E+05", "1e5"],
    "12345678901234567890": ["1.23457E+19", "12345678901234500000", "12345678901234567168", "1.23456789012346E+019"],
    "3/4": ["4-Mar", "03/04/26", "2026-03-04", "2026-04-03 00:00:00", "46085", "0.75", "04. Mrz"],
    "2024-01": ["Jan-24", "2024-01-01", "45292"],
    "2024-01-31": ["1/31/2024", "31.01.24"],
    "SEPT2": ["2-Sep"],
    "1.2": ["01. Feb", "1,2"],
    "Ab1": ["AB1"],
    "=A1": ["'=A1", "#NAME?", "0"],
    "+4412": ["4412"],
    "José": ["Jos?", "JosÃ©"],
    "true": ["WAHR"],
    "13:30": ["01:30:00 PM"],
    "50%": ["0.5"],
}
DIFFERENT = [("8", "007"), ("2E5", "1E5"), ("1.23458E+19", "12345678901234567890"), ("Feb-24", "2024-01")]
DIFFERENT += [("c-2", "c-1"), ("week 2", "week 1"), ("2", "1"), ("1/30/2024", "2024-01-31"), ("1.2", "1.1")]


def test_what_a_spreadsheet_makes_of_a_name_is_told_from_another_name():
    assert [(found, sent) for sent in MANGLED for found in MANGLED[sent] if not may_stand_for(found, sent)] == []
    assert [pair for pair in DIFFERENT if may_stand_for(*pair)] == []
    for found, sent in (("2-1", "1-2"), ("李四", "张三"), ("12345678901234567891", "12345678901234567890")):
        assert not may_stand_for(found, sent, {found, sent})


@pytest.mark.parametrize(("days", "code"), [(-1e300, "yyyy-mm-dd"), (-1e12, "h:mm"), (2e9, "[h]:mm:ss")])
def test_an_absurd_date_cell_is_refused_only_where_it_is_needed(days, code, capfd):
    assert len(prepare(formatted(table(), "G5", days, code), spec()).rows) == 24
    with pytest.raises(SeqannoError, match=r't.xlsx, tab "Visits", cell D5 .*column "age".*out of range'):
        prepare(formatted(table(), "D5", days, code), spec())
    assert "panicked" not in capfd.readouterr().err


def with_impossible(kind, ticks):
    numbers = pa.array([0, 0, 0, ticks, *[0] * 20], pa.int32() if kind.bit_width == 32 else pa.int64())
    return pa.Table.from_pandas(table()).append_column("when", numbers.view(kind))


@pytest.mark.parametrize(
    ("kind", "ticks"),
    [
        (pa.date32(), 2**31 - 1),
        (pa.date32(), -800_000),
        (pa.timestamp("ms"), 10**15),
        (pa.timestamp("ns"), 2**63 - 1),
        (pa.timestamp("us", "Europe/Paris"), 1 - 2**63),
        (pa.duration("s"), 2**62),
        (pa.time64("us"), 86_400 * 10**6),
    ],
)
def test_an_impossible_typed_date_is_refused_in_any_role(kind, ticks):
    cells, stream = with_impossible(kind, ticks), io.BytesIO()
    pq.write_table(cells, stream)
    sources = [Upload("t.parquet", stream.getvalue()), cells.to_pandas(types_mapper=pd.ArrowDtype)]
    sources += [cells.to_pandas()] if pa.types.is_timestamp(kind) or pa.types.is_duration(kind) else []
    for source in sources:
        assert len(prepare(source, spec()).rows) == len(read_table(source).frame.astype("str")) == 24
        for role in ({"unit": "when"}, {"stage": "when"}, {"state": ["when"]}, {"text": "when"}):
            with pytest.raises(SeqannoError, match=r'row 5, column "when": .* out of range'):
                prepare(source, spec(role))


def test_dates_out_of_range_are_found_among_objects_and_categories():
    dates = pd.Series(np.array(["9999-12-31", "20000-01-01"], "datetime64[s]"))
    for cells in (dates.astype(object), dates.astype("category")):
        with pytest.raises(SeqannoError, match='row 3, column "x"'):
            read_table(pd.DataFrame({"key": "k", "x": cells})).column("x")
    assert read_table(pd.DataFrame({"x": dates[:1]})).column("x").text[0].startswith("9999")
