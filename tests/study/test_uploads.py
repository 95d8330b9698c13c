"""Taking labels back: bad sheets, pieces, corrections and undo."""

import numpy as np
import pandas as pd
import pytest

from seqanno_core import Study
from tests.study.helpers import SPEC, blank, filled, label, other, refused, upload


def test_an_unknown_item_is_refused_with_its_row(drawn, table):
    sheet = filled(drawn, table)
    sheet.loc[4, "item"] = sheet["item"][4][:-1] + "x"
    with refused(drawn, r"returned.csv, row 6, column item: .* unknown"):
        drawn.gold(upload(sheet))


def test_a_note_in_the_item_column_stays_out_of_the_message(drawn, table):
    sheet = filled(drawn, table)
    with refused(drawn, "unknown"):
        drawn.gold(upload(sheet.assign(item=sheet["text"])))


def test_a_sheet_from_another_study_of_the_same_table_is_refused(drawn, table, tmp_path):
    twin = Study.new(tmp_path / "twin.duckdb", table, SPEC)
    twin.draw(0.4, pilot=0, seed=1)
    with refused(drawn, "row 2 .* another study"):
        drawn.gold(upload(filled(twin, table)))


def test_a_label_off_the_scale_saves_none_of_the_sheet(drawn, table):
    sheet = filled(drawn, table)
    sheet.loc[9, "gold"] = "7"
    with refused(drawn, "row 11"):
        drawn.gold(upload(sheet))


def test_a_repeated_item_counts_once_unless_its_answers_differ(drawn, table):
    sheet = filled(drawn, table)[:5]
    with refused(drawn, "row 2 and row 7: .* twice"):
        drawn.gold(upload(pd.concat([sheet, sheet[:1].assign(gold=other(sheet["gold"]))])))
    found = drawn.gold(upload(pd.concat([sheet.assign(gold=""), sheet, sheet])))
    assert (found.new, found.blank) == (5, 0)


def test_the_same_sheet_twice_is_harmless(drawn, table):
    sheet = upload(filled(drawn, table))
    first = drawn.gold(sheet)
    before = drawn.path.read_bytes()
    again = drawn.gold(sheet)
    assert (again.new, again.unchanged, again.upload) == (0, first.new, None)
    assert drawn.path.read_bytes() == before


def test_a_blank_is_outstanding_and_blocks_the_estimate(drawn, table):
    sheet = filled(drawn, table)
    sheet.loc[:2, "gold"] = ""
    assert drawn.gold(upload(sheet)).blank == 3
    assert list(blank(drawn)["item"]) == list(sheet["item"][:3])
    assert drawn.snapshot().labels.known.sum() == len(sheet) - 3
    with refused(drawn, "3 items .* outstanding.*seqanno gold.*seqanno close"):
        drawn.estimate()


def test_pieces_in_any_order_give_the_same_estimate(drawn, table, tmp_path):
    drawn.backup(tmp_path / "copy.duckdb")
    whole = Study(tmp_path / "copy.duckdb")
    label(whole, table)
    sheet = filled(drawn, table).sample(frac=1, random_state=0)
    sheet["item"] = " " + sheet["item"].str.upper()
    for piece in (sheet[100:], sheet[:40], sheet[30:100]):
        drawn.gold(upload(piece[["gold", "item"]]))
    pd.testing.assert_frame_equal(drawn.estimate().estimates, whole.estimate().estimates)


def test_a_correction_needs_confirming_and_can_be_undone(drawn, table):
    sheet = filled(drawn, table)
    drawn.gold(upload(sheet))
    original = drawn.snapshot().labels.gold
    changed = sheet.assign(gold=sheet["gold"].mask(sheet.index == 3, other(sheet["gold"])))

    [correction] = drawn.preview_gold(upload(changed)).corrections.to_dict("records")
    about = sheet.loc[3, ["item", "unit", "stage"]].to_dict()
    assert correction == about | {"row": 5, "saved": sheet["gold"][3], "new": changed["gold"][3]}
    with refused(drawn, "would change 1 saved label .row 5"):
        drawn.gold(upload(changed))
    drawn.gold(upload(changed), confirm_corrections=True)
    assert np.nansum(drawn.snapshot().labels.gold != original, where=~np.isnan(original)) == 1
    assert list(drawn.uploads()["corrections"]) == [0, 1]

    drawn.undo()
    np.testing.assert_array_equal(drawn.snapshot().labels.gold, original)
    assert list(drawn.uploads()["undone"]) == [False, True]


def test_a_blank_does_not_erase_a_saved_label(drawn, table):
    empty = blank(drawn)
    label(drawn, table)
    assert drawn.gold(upload(empty)).upload is None
    assert drawn.status().outstanding == 0


def test_undo_takes_back_one_upload_and_it_can_be_sent_again(drawn, table):
    sheet = filled(drawn, table)
    with refused(drawn, "no upload"):
        drawn.undo()
    first = drawn.gold(upload(sheet[:10])).upload
    drawn.gold(upload(sheet[10:]))
    drawn.undo(first)
    assert list(blank(drawn)["item"]) == list(sheet["item"][:10])
    with refused(drawn, "already undone"):
        drawn.undo(first)
    with refused(drawn, "does not exist"):
        drawn.undo(1)
    assert drawn.gold(upload(sheet[:10])).new == 10


def test_undoing_labels_that_a_later_draw_used_keeps_that_draw(study, table):
    study.draw(0.4, pilot=0.15, seed=1)
    pilot = label(study, table)
    study.draw_next()
    label(study, table)
    before = study.estimate()

    assert "stays drawn" in study.undo(pilot.upload)
    assert study.status().outstanding == pilot.new
    with refused(study, "cannot be dropped"):
        study.close_batch()
    assert study.audit().estimation is None
    label(study, table)
    pd.testing.assert_frame_equal(study.estimate().estimates, before.estimates)


def test_cannot_tell_is_an_answer_with_a_range(drawn, table):
    sheet = filled(drawn, table)
    sheet.loc[:4, "gold"] = "Cannot tell"
    assert drawn.gold(upload(sheet)).unclear == 5
    results = drawn.estimate()
    assert (results.estimation.unclear_range["low"] < results.estimation.unclear_range["high"]).all()
    assert any("cannot tell" in note for note in results.notes)
    assert list(drawn.preview_gold(upload(sheet[:1].assign(gold="2"))).corrections["saved"]) == ["cannot tell"]


@pytest.mark.parametrize("name", ["out.csv", "out.XLSX"])
def test_a_sheet_is_read_back_in_either_format(drawn, tmp_path, name):
    items = drawn.sheet(tmp_path / name)
    assert drawn.preview_gold(tmp_path / name).blank == items == drawn.status().outstanding
    assert (tmp_path / name).read_bytes().startswith(b"PK") == name.endswith("XLSX")


def test_a_new_sheet_never_replaces_unsaved_work_or_a_study(drawn, table, tmp_path):
    out = tmp_path / "out.csv"
    filled(drawn, table).to_csv(out, index=False)
    with refused(drawn, "does not have yet"):
        drawn.sheet(out)
    with refused(drawn, "is a study file"):
        drawn.report(drawn.path)
    drawn.gold(out)
    assert drawn.sheet(out) == 0
    assert out.read_text().strip() == "item,unit,stage,text,gold,annotator,comment"
