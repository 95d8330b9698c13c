"""Merged cells in each format that has them, and their traces in those that do not. All tables are simulated."""

import io
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from seqanno_core import SeqannoError, Upload
from seqanno_core.files.layouts.panel import prepare
from seqanno_core.files.read.table import read_table
from seqanno_core.files.review.lost_merges import review_lost_merges
from seqanno_core.files.sheets import read_sheet
from seqanno_core.files.sheets.merged_labels import refuse_merged_labels
from tests.files.helpers import as_csv, saved, spec, table
from tests.files.saving import ods_cell, ods_with

UP, LEFT = "^", "<"
"""In a drawn table, a cell that is merged with the one above it, or with the one to its left."""


def drawn(text):
    return [[cell.strip() for cell in line.split("|")] for line in text.strip("\n").splitlines()]


def cells_of(rows):
    """The row, column, height, width and text of each cell that is not covered by another."""
    for top, row in enumerate(rows):
        for left, text in enumerate(row):
            if text not in (UP, LEFT):
                below = [lower[left] if left < len(lower) else "" for lower in rows[top + 1 :]]
                height = 1 + [cell == UP for cell in [*below, ""]].index(False)
                width = 1 + [cell == LEFT for cell in [*row[left + 1 :], ""]].index(False)
                yield top, left, height, width, text


def workbook(rows):
    book = openpyxl.Workbook()
    for top, left, height, width, text in cells_of(rows):
        book.active.cell(top + 1, left + 1, text or None)
        if height * width > 1:
            book.active.merge_cells(None, top + 1, left + 1, top + height, left + width)
    return book


def xlsx(rows):
    return saved(workbook(rows))


def xls(rows):
    book, stream = xlwt.Workbook(), io.BytesIO()
    tab = book.add_sheet("Data")
    for top, left, height, width, text in cells_of(rows):
        tab.write_merge(top, top + height - 1, left, left + width - 1, text)
    book.save(stream)
    return Upload("t.xls", stream.getvalue())


def ods(rows):
    cells = [["<table:covered-table-cell/>"] * len(row) for row in rows]
    for top, left, height, width, text in cells_of(rows):
        spans = f' table:number-rows-spanned="{height}" table:number-columns-spanned="{width}" '
        cells[top][left] = ods_cell(text).replace(" ", spans, 1)
    return Upload("t.ods", ods_with("".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in cells)))


def html(rows):
    lines = ["<tr>"] * len(rows)
    for top, _, height, width, text in cells_of(rows):
        lines[top] += f"<td rowspan={height} colspan={width}>{text}"
    return Upload("t.html", f"<table>{''.join(lines)}</table>".encode())


def contents(read):
    return [list(read.frame.columns), *read.frame.fillna("").to_numpy().tolist()]


def codes(read):
    return [remark.code for remark in read.remarks]


REPORT = """
Visits by office | <      | <       | <     | <       | <
office           | client | Month 1 | <     | Month 2 | <
^                | ^      | contact | score | contact | score
Ash              | c1     | visit   | 1     | call    | 2
^                | c2     | ^       |       | visit   | 3
Birch            | c3     | call    | 4     | call    | 0
^                | c4     | call    | 2     | visit   | 1
Made by the county office | < | <   | <     | <       | <
^                | ^      | ^       | ^     | ^       | ^
"""
REPORT_READ = """
office | client | Month 1 contact | Month 1 score | Month 2 contact | Month 2 score
Ash    | c1     | visit           | 1             | call            | 2
Ash    | c2     | visit           |               | visit           | 3
Birch  | c3     | call            | 4             | call            | 0
Birch  | c4     | call            | 2             | visit           | 1
"""


@pytest.mark.parametrize("save", [xlsx, xls, ods, html])
def test_a_report_is_read_as_it_looks_and_the_import_says_so(save):
    read = read_table(save(drawn(REPORT)))
    assert contents(read) == drawn(REPORT_READ)
    assert read.rows.tolist() == [4, 5, 6, 7]
    assert codes(read) == ["footer", "merged header", "merged cells"]
    assert '3 merged cells under "office", "Month 1 contact", starting with A4:A5' in read.remarks[-1].text


@pytest.mark.parametrize("save", [xlsx, html])
@settings(max_examples=25)
@given(st.lists(st.lists(st.sampled_from(["a", "b b", "7", "", UP, UP]), min_size=3, max_size=3), max_size=8))
def test_any_merged_columns_read_as_if_filled_in(save, body):
    rows = [["x", "y", "id", "z"], *([*row[:2], f"u{n}", row[2]] for n, row in enumerate([["a", "b", "c"], *body]))]
    filled = pd.DataFrame(rows).replace(UP, np.nan).ffill().to_numpy().tolist()
    assert contents(read_table(save(rows), expect=["id", "x"])) == filled


@pytest.mark.parametrize(
    ("header", "expect", "titles"),
    [
        ("id|Contact|<|note\n^|kind|day|^", [], "id|kind|day|note"),
        ("id|Contact|<|note\n^|kind|day|^", ["id", "note", "contact_kind"], "id|Contact kind|day|note"),
        ("id|Contact|<|note\n|kind|day|", ["id", "note"], "id|kind|day|note"),
        ("|Contact|<|\nid|kind|day|note", [], "id|kind|day|note"),
        ("Who|<|What|<\nid|site|kind|note", ["id", "note"], "id|site|kind|note"),
        ("id|dose|<|<\n^|1|2|3", [], "id|dose 1|dose 2|dose 3"),
        ("|dose|<|<\nid|1|2|3", ["id", "dose_1"], "id|dose 1|dose 2|dose 3"),
        ("Report|<|<|<\nid|a|b|a", [], "id|a|b|a (again, column 4)"),
        ("id|Name|<|note", [], "id|Name|column 3|note"),
        ("id|a|b|c\n^|^|^|^", [], "id|a|b|c"),
        ("id|Spring|<|<\n^|May|<|June\n^|a|b|a", [], "id|May a|b|June a"),
    ],
)
def test_merged_headers_lose_no_record(header, expect, titles):
    body = [[f"u{number}", "p", "q", "r"] for number in range(5)]
    assert contents(read_table(html(drawn(header) + body), expect=expect)) == drawn(titles) + body


def test_a_header_of_two_rows_may_be_repeated_on_each_page():
    page = "id|Contact|<\n^|kind|day\nu1|call|3\n"
    assert contents(read_table(xlsx(drawn(page * 2)))) == drawn("id|kind|day\nu1|call|3\nu1|call|3")


def test_cells_that_are_merged_only_to_be_larger_add_nothing():
    read = read_table(xlsx(drawn("id|<|a|b\nu1|<|1|2\n^|^|^|^\nu2|<|3|4\n^|^|^|^")))
    assert (contents(read), codes(read)) == (drawn("id|a|b\nu1|1|2\nu2|3|4"), [])


def test_across_columns_a_value_fills_a_series_and_is_named_elsewhere():
    read = read_table(xlsx(drawn("id|dose_1|dose_2|note\nu1|low|<|x\nu2|^|^|y\nu3|low|away|<\nu4|low|high|z")))
    assert contents(read)[1:] == drawn("u1|low|low|x\nu2|low|low|y\nu3|low|away|\nu4|low|high|z")
    assert codes(read) == ["merged cells", "merged across columns"]
    assert read.remarks[1].status == "warn" and "C4:D4" in read.remarks[1].text


def test_a_span_in_html_ends_with_its_section_and_reaches_short_rows():
    head = "<thead><tr><th rowspan=3>id<th>a<th>b</thead>"
    body = "<tbody><tr><td>u1<td>1<td rowspan=0>k<tr><td>u2</tbody><tbody><tr><td>u3<td>3<td>m</tbody>"
    read = read_table(Upload("t", f"<table>{head}{body}</table>".encode()))
    assert contents(read) == drawn("id|a|b\nu1|1|k\nu2||k\nu3|3|m")


def test_a_merged_percentage_is_one_in_all_its_rows():
    book = workbook(drawn("id|share\nu1|x\nu2|^\nu3|1"))
    book.active["B2"], book.active["B2"].number_format = 0.5, "0%"
    assert read_table(saved(book)).column("share").shown_as_percent.tolist() == [True, True, False]


def test_one_answer_may_cover_the_parts_of_an_item_but_not_two_items_or_columns():
    def check(rows):
        refuse_merged_labels(read_table(html(drawn("item|gold|q1|q2\n" + rows))), ["gold", "q1", "q2"])

    check("r_a|2|1|1\nr_a|^|^|\nr_b|3|1|1")
    with pytest.raises(SeqannoError, match='row 2, column "gold": the merged cell B2:B3'):
        check("r_a|2|1|1\nr_b|^|1|1")
    with pytest.raises(SeqannoError, match="C2:D2"):
        check("r_a|2|1|<\nr_b|3|1|1")


def lost_merges(frame):
    return [finding.name for finding in review_lost_merges(read_table(as_csv(frame)), spec())]


def first_of_each_run(cells):
    return cells.mask(cells == cells.shift())


def test_the_traces_of_merged_cells_in_a_csv_file_are_named():
    frame = table(60).assign(area=np.repeat(["Ash", "Birch", "Cedar"], 40))
    assert lost_merges(frame) == []
    assert lost_merges(frame.assign(area=first_of_each_run(frame["area"]))) == ["lost merges: area"]
    frame = frame.assign(area=np.tile(np.repeat(["Ash", "Birch"], 6), 10))
    assert lost_merges(frame.assign(area=first_of_each_run(frame["area"]))) == ["lost merges: area"]
    with pytest.raises(SeqannoError, match=r'row 3, column "client".*merged cells') as refusal:
        lost_merges(frame.assign(client=first_of_each_run(frame["client"])))
    assert not refusal.value.messages[0].remedies


def test_imports_and_returned_sheets_are_checked_for_merges():
    frame = table(60).assign(area=first_of_each_run(pd.Series(np.repeat(["Ash", "Birch", "Cedar"], 40))))
    assert "lost merges: area" in [finding.name for finding in prepare(as_csv(frame), spec()).review.findings]
    with pytest.raises(SeqannoError, match="merged cell B2:B3"):
        read_sheet(xlsx(drawn("item|gold|text\nr_a|1|x\nr_b|^|y")), spec())


def test_ordinary_gaps_are_not_taken_for_merged_cells():
    frame, rng = table(60), np.random.default_rng(1)
    assert lost_merges(frame.assign(age=frame["age"].where(frame["month"] == 1))) == []
    gaps = partial(rng.uniform, size=len(frame))
    tables = [frame.assign(age=frame["age"].where(gaps() < share)) for share in (0.1, 0.3, 0.5) * 10]
    assert not any(map(lost_merges, tables))
