"""Changing a label by hand, bringing back an undone upload, and answers from a tab that is out of date."""

import json

import pytest

from seqanno_core import Study
from seqanno_core.cli import main
from seqanno_core.planning import measured_pace
from tests.study.helpers import SPEC, blank, filled, other, refused, upload


def sitting(study, name, labels, **remarks):
    """Answers in the browser; gives their items."""
    desk, items = study.desk(name), []
    desk.take()
    for gold in labels:
        items.append(desk.queue().card.item)
        desk.answer(items[-1], gold, **remarks)
    return items


def gold_of(study, items):
    return study.records().set_index("item")["label"].astype("str").reindex(items).fillna("").tolist()


@pytest.fixture
def paired(study, table):
    """Every record is read twice. The second reading is higher for period 1, and the same for period 2."""
    study.draw(0.1, pilot=0, seed=1, annotators=["A", "B"], double_share=1)
    given = study.snapshot().assignments
    higher = (given["copy"] == 2) & (given["stage_index"] == 0)
    study.gold(given[["item"]].assign(gold=1 + higher.astype(int), comment=given["annotator"] + " was unsure"))
    return study


def test_a_browser_answer_is_corrected_with_both_values_in_the_history(drawn, capsys):
    [item] = sitting(drawn, "A", [1], comment="hard to say")
    assert main(["correct", str(drawn.path), item, "3", "--json"]) == 0
    entry = drawn.history().iloc[-1]
    assert json.loads(capsys.readouterr().out)["summary"] == entry["summary"]
    assert entry["summary"] == f"Corrected the label of item {item}. Before: “1”. Now: “3”."
    assert drawn.readings(item)[["annotator", "label", "comment"]].values.tolist() == [["A", "3", "hard to say"]]
    assert drawn.snapshot().assignments.set_index("item").at[item, "gold"] == 3 and drawn.verify() == []
    assert drawn.readings(item)["corrected_by"].tolist() == [entry["actor"]]
    with refused(drawn, "can no longer be changed here"):
        drawn.desk("A").answer(item, 1)
    assert drawn.correct(item, "cannot tell").endswith("Before: “3”. Now: “cannot tell”.")


def test_a_correction_that_makes_no_sense_is_refused(drawn):
    [item] = sitting(drawn, "A", [1])
    for key, gold, message in [
        (item, 9, "one of 0, 1"),
        (item, "", "one of 0, 1"),
        (item, 1, "already has that label"),
    ]:
        with refused(drawn, message):
            drawn.correct(key, gold)
    with refused(drawn, "has no saved label"):
        drawn.correct(blank(drawn)["item"][0], 1)


def test_settling_shows_the_note_and_comments_and_keeps_all_values_in_the_history(paired):
    item = paired.double_coding().differences["item"][0]
    readings = paired.readings(item)
    assert readings["text"].str.startswith("Private note").all() and readings["counts"].tolist() == ["1", "1"]
    assert sorted(readings["comment"]) == ["A was unsure", "B was unsure"]
    paired.settle(item, 4)
    assert paired.history()["summary"].iloc[-1].endswith(f"item {item}. Before: “1” and “2”. Now: “4”.")
    assert paired.correct(readings["item"][1], 0).endswith("Before: “4”. Now: “0”.")


def test_correcting_two_readings_that_agree_leaves_the_agreement_alone(paired):
    item, before = paired.records().query("stage == '2'")["item"].iloc[0], paired.double_coding()
    paired.correct(item, 4)
    assert paired.readings(item)[["label", "counts"]].values.tolist() == [["1", "4"], ["1", "4"]]
    assert (paired.double_coding().kappa, paired.double_coding().unsettled) == (before.kappa, before.unsettled)


def test_an_erasure_takes_the_values_out_of_the_history(drawn):
    [item] = sitting(drawn, "A", [1])
    drawn.desk("A").answer(item, 2)
    drawn.correct(item, 3)
    assert drawn.history()["summary"].str.contains("Before:").sum() == 2
    drawn.erase(drawn.readings(item)["unit"][0])
    assert not drawn.history()["summary"].str.contains("Before:").any() and drawn.verify() == []


def test_an_undone_sitting_comes_back_with_its_comments_and_times(drawn):
    items = sitting(drawn, "A", [1, 2] * 6, comment="seen", seconds=60)
    records, pace = drawn.records(), measured_pace(drawn.snapshot())
    drawn.undo()
    assert drawn.status().returned == 0
    assert main(["redo", str(drawn.path)]) == 0
    assert drawn.records().equals(records) and measured_pace(drawn.snapshot()) == pace and drawn.verify() == []
    assert drawn.uploads()[["labels", "undone", "redone"]].values.tolist() == [[12, True, True], [12, False, False]]
    with refused(drawn, "no undone upload"):
        drawn.redo()
    drawn.undo()
    assert gold_of(drawn, items) == [""] * 12


def test_bringing_back_replaces_no_later_answer_and_no_erased_one(drawn, table):
    sheet = filled(drawn, table).drop_duplicates("unit")[:4]
    first = drawn.gold(upload(sheet)).upload
    drawn.undo()
    drawn.gold(upload(sheet[:1].assign(gold=other(sheet["gold"][:1])), "later.csv"))
    drawn.erase(sheet["unit"].iloc[3])
    assert "2 answers. 1 item kept an answer that was given later" in drawn.redo(first)
    assert gold_of(drawn, sheet["item"]) == [*other(sheet["gold"][:1]), *sheet["gold"][1:3], ""]


def test_two_undone_sittings_of_one_person_come_back_apart(drawn):
    for labels in ([1, 1], [2]):
        items = sitting(drawn, "A", labels)
        drawn.undo()
    assert drawn.uploads()["labels"].tolist() == [2, 1]
    drawn.redo()
    assert (drawn.status().returned, gold_of(drawn, items)) == (1, ["2"])


def test_a_settlement_outlasts_an_undo_that_is_brought_back(paired):
    item = paired.double_coding().differences["item"][0]
    paired.settle(item, 4)
    paired.undo()
    paired.redo()
    assert paired.readings(item)["counts"][0] == "4"


def test_a_stale_card_does_not_replace_an_answer_that_was_saved_since(drawn):
    stale = drawn.desk("A")
    stale.take()
    card = stale.queue().card
    sitting(drawn, "A", [1, 0], comment="from the other tab")
    with refused(drawn, "“1” was saved for this record"):
        stale.answer(card.item, 2, revision=card.revision)
    revision = drawn.status().revision
    stale.answer(card.item, 1, revision=card.revision)  # the same answer, as when a request is repeated
    assert drawn.status().revision == revision
    seen = stale.earlier(stale.steps_back_to(card.item))
    stale.answer(seen.item, 2, revision=seen.revision)
    with refused(drawn, "“2” was saved"):
        stale.answer(seen.item, 3, revision=seen.revision)
    assert gold_of(drawn, [card.item]) == ["2"]


def test_the_team_is_the_latest_draws_as_last_shared_out(tmp_path, table):
    study = Study.new(tmp_path / "team.duckdb", table, SPEC)
    study.draw(0.2, pilot=0, seed=1, annotators=["A", "B", "C"], double_share=0.1)
    study.assign(["B", "D"])
    assert study.snapshot().team == (("B", "D"), 0.1)


def test_one_annotator_can_go_on_after_double_coding_unless_they_would_read_a_record_twice(tmp_path, table):
    study = Study.new(tmp_path / "alone.duckdb", table, SPEC | {"annotation": {"order": "any"}})
    study.draw(0.4, pilot=0, seed=1, annotators=["A", "B"], double_share=1)
    study.gold(upload(filled(study, table, "A")))
    with refused(study, "two different readers"):
        study.assign(["A"])
    study.gold(upload(filled(study, table)))
    assert study.draw(0.8, seed=2, annotators=["A"]).items == study.status().annotators["A"]


def test_a_name_in_another_letter_case_is_one_person(study):
    study.draw(0.1, pilot=0, seed=1, annotators=["Ab"])
    sitting(study, "ab", [1, 2])
    assert study.progress_by_annotator()["returned"].tolist() == [2]


def test_an_erased_clients_rows_are_not_called_unlabelled(drawn, table):
    sheet = filled(drawn, table)
    drawn.erase(sheet["unit"][0])
    saved = drawn.gold(upload(sheet))
    assert saved.blank == 0 and "has since been erased" in saved.warnings[0]


def test_the_audit_counts_a_record_whose_second_reading_alone_came_back(study):
    study.draw(0.2, pilot=0, seed=1, annotators=["A", "B"], double_share=1)
    given = study.snapshot().assignments
    study.gold(given.loc[given["copy"] == 2, ["item"]].assign(gold=given["unit_index"] % 5))
    study.close_batch()
    audit = study.audit()
    assert f"and {len(study.records())} came back" in audit.spend_sentence
    assert not any("never came back" in check.detail for check in audit.checks)


def test_undoing_twice_and_bringing_back_twice_ends_with_the_correction(drawn, table):
    sheet = filled(drawn, table)[:3]
    drawn.gold(upload(sheet))
    drawn.gold(upload(sheet.assign(gold=other(sheet["gold"]))), confirm_corrections=True)
    drawn.undo(), drawn.undo(), drawn.redo(), drawn.redo()
    assert gold_of(drawn, sheet["item"]) == other(sheet["gold"]).tolist()
    assert drawn.uploads()[["labels", "corrections"]].values.tolist()[2:] == [[3, 0], [0, 3]]


def test_labels_are_not_brought_back_onto_another_scale(drawn, table):
    drawn.gold(upload(filled(drawn, table)))
    drawn.undo()
    drawn.amend(spec=SPEC | {"reward": {"kind": "binary"}})
    with refused(drawn, "scale that has since been amended"):
        drawn.redo()


def test_a_correction_needs_the_other_answers_and_an_undo_names_it(tmp_path, table):
    joint = SPEC | {"annotation": {"state": [{"name": "housed", "kind": "binary"}]}}
    study = Study.new(tmp_path / "joint.duckdb", table, joint)
    study.draw(0.3, pilot=0, seed=1)
    sheet = filled(study, table)[:2].assign(gold=["cannot tell", "1"], housed=["", "1"])
    study.gold(upload(sheet))
    with refused(study, "Give them all on a sheet"):
        study.correct(sheet["item"][0], 3)
    study.correct(sheet["item"][1], 3)
    assert sheet["item"][1] in study.undo()
