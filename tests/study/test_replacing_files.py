"""An export replaces a file only when the file is known to hold nothing unsaved."""

import re

import pandas as pd
import pytest
from openpyxl.comments import Comment

from seqanno_core import SeqannoError, Study
from seqanno_core.cli import main
from tests.study.helpers import SPEC, blank, cohort, filled, label, other, spec, upload
from tests.study.workbooks import opened, workbook

TABLE = cohort(40).assign(note=lambda rows: rows["note"].mask(rows.index % 3 == 0, "=Private note, é. " * 300))


def started(path, **sections):
    study = Study.new(path, TABLE, spec(**sections))
    study.draw(0.6, pilot=0, seed=1, annotators=["A", "B"])
    return study


@pytest.fixture(scope="module")
def half(tmp_path_factory):
    """A study, and its filled sheet, of which the first ten rows are saved."""
    study = started(tmp_path_factory.mktemp("half") / "s.duckdb")
    sheet = filled(study, TABLE)
    study.gold(upload(sheet[:10]))
    return study, sheet


def assert_kept(export, path, why):
    before = path.read_bytes()
    with pytest.raises(SeqannoError, match=why) as refusal:
        export(path)
    assert path.name in str(refusal.value) and "another name" in str(refusal.value)
    assert "Private note" not in str(refusal.value)
    assert path.read_bytes() == before


UNSAVED = {
    'row 2, column "gold": "2\\?"': lambda sheet: sheet[:1].assign(gold="2?"),
    "2 labels that the study does not have": lambda sheet: sheet[:12],
    "3 corrections": lambda sheet: sheet[:3].assign(gold=other(sheet["gold"])),
    "a comment in row 2": lambda sheet: sheet[:3].assign(comment="Private note"),
    "a comment in row": lambda sheet: sheet[10:].assign(gold="", comment="ask B"),
    '"annotator" in row 2': lambda sheet: sheet[10:].assign(gold="", annotator="3"),
    "an added column": lambda sheet: sheet[:3].assign(draft="1"),
    'change to the column "text"': lambda sheet: sheet[:3].assign(text=sheet["text"] + " (so 3)"),
    "text in row 5": lambda sheet: pd.concat([sheet[:3], pd.DataFrame({"item": ["Stopped here today"]})]),
    "text in row 3": lambda sheet: pd.concat([sheet[:1], pd.DataFrame({"comment": ["hm"]}), sheet[1:3]]),
    "another study": lambda sheet: sheet.assign(gold="", item="r_000000" + sheet["item"].str[8:]),
    "not a sheet": lambda sheet: sheet.drop(columns="item"),
}


@pytest.mark.parametrize("why", UNSAVED)
def test_a_sheet_with_unsaved_work_is_kept(half, tmp_path, why):
    study, sheet = half
    UNSAVED[why](sheet).to_csv(path := tmp_path / "out.csv", index=False)
    assert_kept(study.sheet, path, why)


@pytest.mark.parametrize("content", [b"Dear all", b"\xff\xd8\xff\x00", b"PK\x03\x04 cut", b"<!DOCTYPE html><p>Mine"])
def test_an_unrelated_file_is_kept(half, tmp_path, content):
    (path := tmp_path / "mine").write_bytes(content)
    assert_kept(half[0].sheet, path, "not a sheet")


@pytest.mark.parametrize(
    ("why", "edit"),
    [
        ('tab "Mine"', lambda book: book.create_sheet("Mine").append(["r_1", 3])),
        ('tab "Instructions"', lambda book: book["Instructions"].append(["Agreed: visits count"])),
        ("notes on cells", lambda book: setattr(book["Labels"]["E2"], "comment", Comment("3?", "A"))),
        ("an added column", lambda book: book["Labels"].cell(3, 9, 4)),
        ("rows above the header", lambda book: (book["Labels"].insert_rows(1), book["Labels"].cell(1, 1, "Mine"))),
    ],
)
def test_a_workbook_with_additions_is_kept(half, tmp_path, why, edit):
    book = opened(half[0].sheet_bytes("xlsx"))
    edit(book)
    book.save(path := tmp_path / "out.xlsx")
    assert_kept(half[0].sheet, path, why)


@pytest.mark.parametrize(("hidden", "why"), [((), "2 labels"), (["B"], 'tab "B"')])
def test_labels_on_another_tab_are_kept(half, tmp_path, hidden, why):
    study, sheet = half
    (path := tmp_path / "out.xlsx").write_bytes(workbook({"A": sheet[:10], "B": sheet[10:12]}, hidden).content)
    assert_kept(study.sheet, path, why)


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_an_empty_file_a_blank_sheet_and_a_saved_sheet_are_replaced(half, tmp_path, name):
    study, sheet = half
    (path := tmp_path / name).touch()
    study.sheet(path)
    study.sheet(path)
    for content in (upload(sheet[:10].assign(unit=sheet["unit"].astype(int))), workbook({"A": sheet[:10]})):
        path.write_bytes(content.content)
        assert study.sheet(path) == len(sheet) - 10


def test_what_is_saved_follows_uploads_and_undo(tmp_path):
    study = started(tmp_path / "s.duckdb", annotation={"state": [{"name": "housed", "kind": "binary"}], "guide": "Old"})
    study.sheet(book := tmp_path / "blank.xlsx")
    sheet, path = filled(study, TABLE).assign(comment="sure"), tmp_path / "out.csv"
    blank(study).assign(housed="1").to_csv(path, index=False)
    assert_kept(study.sheet, path, "housed")
    sheet.to_csv(path, index=False)
    study.gold(path)
    study.undo()
    assert_kept(study.sheet, path, "does not have yet")
    study.gold(path)
    study.gold(upload(sheet[:1].assign(gold=other(sheet["gold"]))), confirm_corrections=True)
    study.sheet(path)
    sheet[1:].assign(housed="cannot tell").to_csv(path, index=False)
    assert_kept(study.sheet, path, "corrections")
    study.respecify(spec(annotation={"state": [{"name": "housed", "kind": "binary"}], "guide": "New"}))
    study.sheet(book)


def test_documents_replace_their_own_kind_and_nothing_else(tmp_path, capsys):
    study, table = Study.new(tmp_path / "s.duckdb", cohort(60), SPEC), cohort(60)
    study.draw(0.6, pilot=0, seed=1)
    filled(study, table).assign(gold="2?").to_csv(sheet := tmp_path / "sheet.csv", index=False)
    label(study, table)
    page, scores = tmp_path / "page.html", tmp_path / "scores.csv"
    for export, path in (
        (lambda out: study.brief(out, 0.8), page),
        (study.report, page),
        (study.export_scores, scores),
    ):
        assert_kept(export, sheet, "refused")
        export(path)
    study.export_scores(scores)
    assert main(["scores", str(study.path), str(sheet)]) != 0 and "was kept" in capsys.readouterr().err

    written = page.read_bytes()
    page.write_bytes(written.replace(b"</h1>", b"</h1><p>For the board</p>"))
    assert_kept(study.sheet, page, "as seqanno wrote it")
    page.write_bytes(re.sub(rb"<!-- seqanno sha256 \w+ -->\n", b"", written))  # as version 0.1.0 wrote it
    study.sheet(page)
    pd.read_csv(scores).assign(checked="yes").to_csv(scores, index=False)
    assert_kept(study.export_scores, scores, "as seqanno wrote it")
