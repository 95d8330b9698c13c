"""Annotators see all of a long note, and of a long coding guide."""

import io
import os
import re
import shutil
import subprocess
import zipfile

import openpyxl
import pandas as pd
import pytest

from seqanno_core.files.read.table import Upload, read_table
from seqanno_core.files.sheets.sheet_format import read_sheet, write_sheet
from seqanno_core.files.sheets.sheet_workbook import PART_MARKS
from tests.files.helpers import as_xlsx, spec

NOTES = [
    "Short.",
    "\n".join(f"[2024-01-{day:02}] " + "Met the client and went over the housing plan. " * 8 for day in range(1, 11)),
    "\n".join(f"line {number}" for number in range(70)),
    "WHAM MOW WOMB " * 170,
    "住房计划已经与客户讨论过。" * 120,
    "x" * 2_500,
]
ITEMS = pd.DataFrame({"item": [f"k-{i}" for i in range(len(NOTES))], "unit": "007", "stage": "1", "text": NOTES})
GUIDE = "Count a plan only when the note says that it was agreed. " * 80


def sheet():
    return write_sheet(ITEMS, spec(annotation={"guide": GUIDE}), "xlsx")


def squeezed(texts):
    return "".join("".join(PART_MARKS.sub("", text).split()) for text in texts)


def test_a_long_note_goes_on_in_rows_that_come_back_in_any_order():
    rows = read_table(Upload("s", sheet())).frame
    assert rows.groupby("item")["text"].agg(squeezed).tolist() == [squeezed([note]) for note in NOTES]
    assert rows["text"][1].startswith("[Part 1 of") and rows["text"][1].endswith("[Goes on in part 2]")
    rows["gold"] = rows["item"].str[-1].mask(rows["item"].duplicated(keep="last"))
    for returned in (rows.sort_values("text"), rows.dropna(subset="gold")):
        back = read_sheet(as_xlsx({"Labels": returned}), spec()).rows.dropna(subset="gold").sort_values("item")
        assert back["gold"].tolist() == list(range(len(NOTES)))


def test_a_note_longer_than_a_cell_is_whole():
    text = "word-" * 9000
    assert (
        squeezed(read_table(Upload("s", write_sheet(ITEMS[:1].assign(text=text), spec(), "xlsx"))).frame["text"])
        == text
    )


def test_rows_are_free_to_refit_after_sorting():
    with zipfile.ZipFile(io.BytesIO(sheet())) as book:
        rows = book.read("xl/worksheets/sheet1.xml")
    assert b"customHeight" not in rows and 200 < max(map(float, re.findall(rb' ht="([\d.]+)"', rows))) < 409


SORT = """<?xml version="1.0" encoding="UTF-8"?>
<script:module xmlns:script="http://openoffice.org/2000/script" script:name="Module1" script:language="StarBasic">
Sub Sort(source, target)
  Dim opening(0) As New com.sun.star.beans.PropertyValue, saving(0) As New com.sun.star.beans.PropertyValue
  Dim by(0) As New com.sun.star.table.TableSortField, sorting(0) As New com.sun.star.beans.PropertyValue
  opening(0).Name = "Hidden" : opening(0).Value = True
  book = StarDesktop.loadComponentFromURL(source, "_blank", 0, opening())
  by(0).Field = 3 : by(0).IsAscending = True
  sorting(0).Name = "SortFields" : sorting(0).Value = by()
  book.Sheets(0).getCellRangeByName("A2:G99").sort(sorting())
  book.Sheets(1).getCellRangeByName("A1:A99").Rows.OptimalHeight = True
  saving(0).Name = "FilterName" : saving(0).Value = "Calc MS Excel 2007 XML"
  book.storeToURL(target, saving())
  book.close(True)
End Sub
</script:module>"""


def heights(tab, column):
    return {cell.value: tab.row_dimensions[cell.row].height for cell in tab[column][1:] if cell.value}


@pytest.mark.skipif(not shutil.which("soffice") and os.environ.get("CI") != "true", reason="LibreOffice is missing")
def test_every_text_fits_its_row_in_libreoffice_before_and_after_sorting(tmp_path):
    sent, back = tmp_path / "sent.xlsx", tmp_path / "back.xlsx"
    sent.write_bytes(sheet())
    office = ["soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless", "--norestore"]
    subprocess.run([*office, "--terminate_after_init"], check=True, timeout=300)
    (tmp_path / "profile/user/basic/Standard/Module1.xba").write_text(SORT)
    macro = f'macro:///Standard.Module1.Sort("{sent.as_uri()}","{back.as_uri()}")'
    subprocess.run([*office, macro], check=True, timeout=300)
    ours, fitted = map(openpyxl.load_workbook, (sent, back))
    for title, column in (("Labels", "D"), ("Instructions", "A")):
        given, needed = heights(ours[title], column), heights(fitted[title], column)
        assert needed != given  # LibreOffice measured each text itself
        assert all(given[text] / 3 < needed[text] <= given[text] + 3 < 409 for text in given)
    assert GUIDE in "".join(cell.value or "" for cell in fitted["Instructions"]["A"])
