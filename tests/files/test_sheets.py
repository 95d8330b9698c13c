import csv
import io
import os
import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqanno_core import SeqannoError
from seqanno_core.files.read.table import Upload, read_table
from seqanno_core.files.sheets.sheet_format import read_sheet, write_sheet
from tests.files.helpers import as_csv, refused, spec

ITEMS = pd.DataFrame(
    {
        "item": ["k-1", "k-2", "k-3", "k-4"],
        "unit": ["007", "1E5", "3/4", "=A1"],
        "stage": "1",
        "text": ['=1+1, "said" A\nthen left', "+1 call", "-", "@home"],
        "annotator": "A",
    }
)
WORDS = {"kind": "scale", "levels": ["none", "some, not all", "a lot"]}
BINARY = {"kind": "binary"}


def answered(cells, reward, **columns):
    return read_sheet(as_csv(ITEMS.assign(gold=cells, **columns)), spec(reward=reward)).rows


def test_a_csv_sheet_is_blind_plain_and_free_of_formulas():
    content = write_sheet(ITEMS.assign(silver_0=1, action_index=1), spec(), "csv")
    header, *rows = csv.reader(io.StringIO(content.decode()))
    assert header == ["item", "unit", "stage", "text", "gold", "annotator", "comment"]
    assert [row[1] for row in rows[:3]] == ["007", "1E5", "3/4"]
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row)
    filled = pd.read_csv(io.BytesIO(content)).assign(gold=[0, 1.5, None, 2])
    np.testing.assert_array_equal(read_sheet(as_csv(filled), spec()).rows["gold"], [0, 1.5, np.nan, 2])


@pytest.mark.parametrize("format", ["csv", "xlsx"])
def test_an_empty_sheet_has_only_its_header(format):
    content = write_sheet(ITEMS[:0].drop(columns="text"), spec(), format)
    assert list(read_table(Upload("s", content)).frame) == ["item", "unit", "stage", "gold", "annotator", "comment"]
    assert read_sheet(Upload("s", content), spec()).rows.empty


def test_a_workbook_has_text_cells_a_drop_down_and_the_guide():
    content = write_sheet(ITEMS, spec(reward=WORDS, annotation={"guide": "=Count plans"}), "xlsx")
    book = openpyxl.load_workbook(io.BytesIO(content))
    labels = book["Labels"]
    assert [cell.value for cell in labels["D"][1:]] == ITEMS["text"].tolist()
    assert {cell.data_type for cell in (*labels["B"], *labels["D"])} == {"s"}
    assert labels["D2"].alignment.wrap_text
    (drop_down,) = labels.data_validations.dataValidation
    assert (str(drop_down.sqref), drop_down.formula1) == ("E2:E5", "Choices!$A$1:$A$4")
    assert [cell.value for cell in book["Choices"]["A"]] == [*WORDS["levels"], "cannot tell"]
    assert "=Count plans" in [cell.value for cell in book["Instructions"]["A"]]


@pytest.mark.parametrize(
    ("cells", "reward", "gold"),
    [
        ([" Yes", "n", "TRUE", "0.0"], BINARY, [1, 0, 1, 0]),
        (["None", "SOME,  not all", "", "a lot"], WORDS, [0, 1, np.nan, 2]),
        (["0,5", "0.25", "75%", "NA"], {"min": 0, "max": 1}, [0.5, 0.25, 0.75, np.nan]),
        (["bad", "-1", "good", "5"], {"kind": "scale", "levels": {"bad": -1, "good": 5}}, [-1, -1, 5, 5]),
        (["unclear", "clear", "", ""], {"kind": "scale", "levels": ["clear", "unclear"]}, [1, 0, np.nan, np.nan]),
    ],
)
def test_answers(cells, reward, gold):
    rows = answered(cells, reward)
    np.testing.assert_array_equal(rows["gold"], gold)
    assert not rows["unclear"].any()


def test_cannot_tell_is_an_answer_and_a_blank_is_not():
    rows = answered(["Cannot tell", "can’t tell", " ", "0"], BINARY)
    assert rows["unclear"].tolist() == [True, True, False, False]
    np.testing.assert_array_equal(rows["gold"], [np.nan, np.nan, np.nan, 0])


@pytest.mark.parametrize(
    ("cell", "reward"),
    [("2", BINARY), ("0.5", BINARY), ("?", BINARY), ("lots", WORDS), ("1", WORDS), ("11", {"max": 10}), ("inf", {})],
)
def test_a_label_off_the_scale_is_refused_with_its_row(cell, reward):
    with pytest.raises(SeqannoError, match=r't\.csv, row 4, column "gold": .* not on the scale. Write'):
        answered(["", "", cell, ""], reward)


def test_a_label_needs_its_item_and_a_sheet_its_columns():
    with refused("bad cell", file="t.csv", row=3, column="item"):
        answered([1, 1, 1, 1], BINARY, item=["a", "", "c", "d"])
    with pytest.raises(SeqannoError, match='no column "gold"'):
        read_sheet(as_csv(ITEMS), spec())


def test_annotated_state_has_columns_of_its_own():
    joint = spec(annotation={"state": [{"name": "housed", "kind": "binary"}]})
    sheet = pd.read_csv(io.BytesIO(write_sheet(ITEMS, joint)))
    assert list(sheet)[4:] == ["gold", "housed", "annotator", "comment"]
    rows = read_sheet(as_csv(sheet.assign(gold=1, housed=["yes", "no", "cannot tell", ""])), joint).rows
    np.testing.assert_array_equal(rows["state_0"], [1, 0, np.nan, np.nan])
    assert rows["incomplete"].tolist() == [False, False, False, True]
    with refused("bad cell", "Fill in both", row=2, column="gold"):
        read_sheet(as_csv(sheet.assign(housed="yes")), joint)


ANSWERS = st.none() | st.floats(-1e9, 1e9)
TEXTS = st.text(st.characters(exclude_categories=["Cs"]), max_size=20) | st.sampled_from(["<r>a</r>", "_x000D_", "\r"])


@given(st.lists(st.tuples(TEXTS, TEXTS, ANSWERS), min_size=1, max_size=6), st.sampled_from(["csv", "xlsx"]))
def test_answers_come_back_whatever_the_text(rows, format):
    items = pd.DataFrame(rows, columns=["unit", "text", "gold"]).astype({"gold": float})
    items = items.assign(item=[f"k-{i}" for i in items.index], stage="1", annotator="-A")
    back = read_sheet(Upload("s", write_sheet(items, spec(), format)), spec()).rows
    pd.testing.assert_frame_equal(
        back[["item", "gold", "annotator"]], items[["item", "gold", "annotator"]], rtol=0, atol=0
    )


FILL = """<?xml version="1.0" encoding="UTF-8"?>
<script:module xmlns:script="http://openoffice.org/2000/script" script:name="Module1" script:language="StarBasic">
Sub Fill(source, target, filter)
  Dim opening(1) As New com.sun.star.beans.PropertyValue, saving(0) As New com.sun.star.beans.PropertyValue
  opening(0).Name = "Hidden" : opening(0).Value = True
  opening(1).Name = "FilterOptions" : opening(1).Value = "44,34,76"
  book = StarDesktop.loadComponentFromURL(source, "_blank", 0, opening())
  book.Sheets(0).getCellRangeByName("E2").Value = 0
  book.Sheets(0).getCellRangeByName("E3").Value = 2.5
  book.Sheets(0).getCellRangeByName("E4").String = "cannot tell"
  saving(0).Name = "FilterName" : saving(0).Value = filter
  book.storeToURL(target, saving())
  book.close(True)
End Sub
</script:module>"""


@pytest.mark.skipif(not shutil.which("soffice") and os.environ.get("CI") != "true", reason="LibreOffice is missing")
def test_a_sheet_filled_in_libreoffice_comes_back(tmp_path):
    office = ["soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless", "--norestore"]
    subprocess.run([*office, "--terminate_after_init"], check=True, timeout=300)
    (tmp_path / "profile/user/basic/Standard/Module1.xba").write_text(FILL)
    for format, kind in (("xlsx", "Calc MS Excel 2007 XML"), ("csv", "Text - txt - csv (StarCalc)")):
        sent, returned = tmp_path / f"sent.{format}", tmp_path / f"returned.{format}"
        sent.write_bytes(write_sheet(ITEMS, spec(), format))
        macro = f'macro:///Standard.Module1.Fill("{sent.as_uri()}","{returned.as_uri()}","{kind}")'
        subprocess.run([*office, macro], check=True, timeout=300)
        rows = read_sheet(returned, spec()).rows
        assert rows["item"].tolist() == ITEMS["item"].tolist()
        np.testing.assert_array_equal(rows["gold"], [0, 2.5, np.nan, np.nan])
        assert rows["unclear"].tolist() == [False, False, True, False]
        assert read_table(returned).frame["text"].str.lstrip("'").tolist() == ITEMS["text"].tolist()
