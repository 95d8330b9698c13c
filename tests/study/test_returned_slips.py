"""Returned sheets with several tabs, a column sorted alone or a slip of the pen, and undoing a wrong file."""

import json

import numpy as np
import pandas as pd
import pytest

from seqanno_core import Study
from seqanno_core.cli import main
from seqanno_core.spec.layout import FileOptions
from seqanno_core.study.steps.sheet_checks import far_from_the_rest
from tests.study.helpers import SPEC, blank, filled, label, other, refused, upload
from tests.study.workbooks import workbook


def test_every_tab_with_a_sheet_is_read_and_the_others_are_named(drawn, table):
    sheet = filled(drawn, table)
    book = workbook({"Ann": sheet[:5], "Rota": table[:3], "Bo": sheet[5:12], "Old": sheet[12:]}, hidden=["Old"])
    preview = drawn.preview_gold(book)
    assert preview.new == 12
    assert preview.summary.endswith('Tabs read: "Ann", "Bo". Filled, but not read: "Rota", "Old" (hidden).')
    assert ['tab "Old"' in warning for warning in preview.warnings] == [True]
    one = drawn.gold(book, options=FileOptions(sheet="bo"))
    assert (one.new, one.tabs, one.unread_tabs) == (7, ("Bo",), ("Ann", "Rota", "Old"))
    assert drawn.gold(book).new == 5
    assert drawn.gold(book).upload is None


def test_messages_name_the_tab(drawn, table):
    sheet = filled(drawn, table)
    changed = sheet[2:3].assign(gold=other(sheet["gold"]))
    with refused(drawn, 'tab "Ann", row 4 and tab "Bo", row 2: .* twice'):
        drawn.gold(workbook({"Ann": sheet[:5], "Bo": changed}))
    with refused(drawn, 'team.xlsx, tab "Bo", row 2, column "gold"'):
        drawn.gold(workbook({"Ann": sheet[:5], "Bo": sheet[5:].assign(gold="2?")}))
    drawn.gold(upload(sheet))
    with refused(drawn, 'would change 1 saved label .tab "Bo", row 2'):
        drawn.gold(workbook({"Ann": sheet[:2], "Bo": changed}))


def test_a_column_sorted_alone_is_refused(drawn, table):
    sheet = filled(drawn, table)
    # Keys are random. Put the unit with the lowest key last, so that sorting the keys always spoils the first row.
    is_lowest = sheet["unit"] == sheet.sort_values("item")["unit"].iloc[0]
    sheet = pd.concat([sheet[~is_lowest], sheet[is_lowest]], ignore_index=True)
    with refused(drawn, "row 2 .*column unit: .*sorted"):
        drawn.gold(upload(sheet.assign(item=sorted(sheet["item"]))))
    with refused(drawn, "column stage"):
        drawn.gold(upload(sheet.assign(stage=sorted(sheet["stage"]))))
    with refused(drawn, "column unit"):
        drawn.gold(upload(sheet.assign(unit="Private note 1")))
    for harmless in (sheet.sort_values("item"), sheet.astype({"unit": float}), sheet.drop(columns=["unit", "stage"])):
        assert drawn.preview_gold(upload(harmless)).new == drawn.preview_gold(harmless).new == len(sheet)


def test_a_far_label_is_named_in_the_preview_and_the_result(tmp_path, table, capsys):
    study = Study.new(tmp_path / "s.duckdb", table, SPEC | {"reward": {}})
    study.draw(0.2, pilot=0, seed=1)
    sheet = blank(study).assign(gold=lambda rows: rows.index % 11 / 10)
    assert study.gold(upload(sheet[:30])).warnings == ()
    sheet[30:32].assign(gold=[0.5, 75]).to_csv(path := tmp_path / "back.csv", index=False)
    assert main(["gold", str(study.path), str(path), "--preview"]) == 0
    assert "Warning: back.csv, row 3, column gold: 75 is far" in capsys.readouterr().out
    assert main(["gold", str(study.path), str(path), "--json"]) == 0
    [warning] = json.loads(capsys.readouterr().out)["warnings"]
    assert "row 3" in warning and "from 0 to 1." in warning


def test_far_labels_are_found_and_long_tails_left_alone():
    shares = [0, 1, 0.5, 0.25, 0.8] * 4
    assert far_from_the_rest(np.array([75, -60, 80, *shares])).nonzero()[0].tolist() == [0, 1, 2]
    rng = np.random.default_rng(0)
    for size in (10, 30, 300):
        amounts = rng.lognormal(0, 1.5, (300, size))
        for sheets in (amounts, amounts * (rng.random(amounts.shape) < 0.3), rng.geometric(0.2, amounts.shape) - 1.0):
            assert np.mean([far_from_the_rest(labels).any() for labels in sheets]) < 0.03


def test_no_two_sheets_share_a_file_name(study, table):
    study.draw(0.3, pilot=0, seed=1)
    team = [None, "A B", "A-B", "A.B", "?", "!", "x" * 50, "x" * 51]
    names = [study.sheet_name("xlsx", annotator) for annotator in team]
    assert names[:2] == ["sheet-batch-1.xlsx", "sheet-batch-1-A-B.xlsx"]
    study.close_batch()
    study.draw(0.3, pilot=0, seed=2)
    assert len({*names, study.sheet_name("xlsx")}) == len(team) + 1


@pytest.mark.parametrize("differing", [0, 4])
def test_undoing_the_wrong_file_leaves_all_of_the_right_one(drawn, table, differing):
    right = filled(drawn, table)
    wrong = right.assign(gold=right["gold"].mask(right.index < differing, other(right["gold"])), comment="draft")
    first = drawn.gold(upload(wrong)).upload
    second = drawn.gold(upload(right), confirm_corrections=True).upload
    assert drawn.gold(upload(right)).upload is None
    assert f"also holds {len(right) - differing} of its labels" in drawn.undo(first)
    assert drawn.snapshot().assignments["gold"].tolist() == right["gold"].astype(float).tolist()
    drawn.undo(second)
    assert (drawn.status().outstanding, drawn.verify()) == (len(right), [])


def test_a_repeated_answer_keeps_its_settlement_and_its_annotator(study):
    study.draw(0.2, pilot=0, seed=1, annotators=["A", "B"], double_share=0.3)
    given = study.snapshot().assignments
    sheet = given[["item"]].assign(gold=given["copy"])
    first = study.gold(sheet.assign(annotator="C")).upload
    item = study.double_coding().differences["item"][0]
    study.settle(item, 4)
    study.gold(sheet)
    assert study.double_coding().differences.loc[0, ["settled", "first_annotator"]].tolist() == ["4", "C"]
    study.undo(first)
    assert study.double_coding().differences["settled"][0] == "4"
    study.gold(sheet[sheet["item"] == item].assign(gold=0), confirm_corrections=True)
    assert study.double_coding().differences["settled"][0] == ""


def test_repeated_late_answers_stay_in_their_closed_batch(drawn, table):
    sheet = filled(drawn, table)
    drawn.gold(upload(sheet[:100]))
    drawn.close_batch()
    wrong = drawn.gold(upload(sheet[100:120])).upload
    drawn.gold(upload(sheet[100:110]))
    drawn.undo(wrong)
    assert (drawn.status().returned, drawn.status().outstanding) == (110, 0)
    drawn.draw(0.4, seed=2)
    label(drawn, table)
    before, wrong = drawn.status(), drawn.gold(upload(sheet[110:])).upload
    drawn.gold(upload(sheet))
    drawn.undo(wrong)
    assert (drawn.status().returned, drawn.status().spent) == (before.returned, before.spent)
