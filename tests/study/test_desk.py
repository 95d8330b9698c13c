"""Labelling one record at a time."""

import json
import math
import zipfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from seqanno_core import SeqannoError, Study
from seqanno_core.cli import main
from seqanno_core.planning import measured_pace
from seqanno_core.study.labelling import queues
from seqanno_core.study.snapshot_loading import forget
from tests.study.helpers import blank, cohort, filled, refused, spec, upload


def started(study, name):
    desk = study.desk(name)
    desk.take()
    return desk


def answer(desk, value=1, times=1, **remarks):
    """Answers the next cards, and returns their items."""
    items = []
    while len(items) < times and (card := desk.queue().card):
        desk.answer(card.item, value, note=card.note, **remarks)
        items.append(card.item)
    return items


def assert_as_if_read_afresh(study):
    kept = study._ledger()
    forget()
    fresh = study._ledger()
    for part in fields(fresh):
        ours, theirs = getattr(kept, part.name), getattr(fresh, part.name)
        if part.name.endswith("answers"):
            ours, theirs = (each.sort_values(["item", "entry"], ignore_index=True) for each in (ours, theirs))
        if isinstance(theirs, pd.DataFrame):
            pd.testing.assert_frame_equal(ours, theirs, check_dtype=False)
        else:
            assert ours == theirs


def test_records_come_blind_in_the_drawn_order_and_none_can_be_skipped(drawn):
    sheet, revision = blank(drawn), drawn.status().revision
    assert drawn.desk("Ana").queue().card is None and drawn.status().revision == revision
    desk = started(drawn, "Ana")
    card = desk.queue().card
    assert [card.item, card.unit, card.stage, card.text] == sheet.loc[0, ["item", "unit", "stage", "text"]].tolist()
    assert card.earlier == ()
    for later in sheet["item"][[1, 9]]:
        with refused(drawn, "not saved"):
            desk.answer(later, 1)
    for wrong in (7, "", "nan", {"gold": 1, "other": 1}):
        with refused(drawn, "othing was saved"):
            desk.answer(card.item, wrong)
    assert answer(desk, times=4) + answer(desk, "cannot tell") == sheet["item"][:5].tolist()
    assert_as_if_read_afresh(drawn)
    assert drawn.progress_by_annotator().set_index("annotator").loc["Ana", ["returned", "unclear"]].tolist() == [4, 1]
    assert "lie above" not in drawn.close_batch()
    with refused(drawn, "may have been closed"):
        desk.answer(sheet["item"][5], 1)
    assert drawn.verify() == []


def test_earlier_notes_are_the_units_own_and_never_later_ones(drawn, table):
    drawn.respecify(spec(annotation={"earlier_notes": True}))
    desk, notes, seen = started(drawn, "Ana"), table.set_index(["client", "period"])["note"], set()
    while len(seen) < 2:
        card = desk.queue().card
        assert card.earlier == (() if card.stage == "1" else (("Stage 1", notes[card.unit, 1]),))
        seen.add(card.stage)
        answer(desk)


def test_going_back_corrects_and_a_repeated_answer_writes_nothing(drawn, table):
    sheet, desk = filled(drawn, table), started(drawn, "Ana")
    (first,), (second,) = answer(desk, 1, comment="hard"), answer(desk, 2)
    revision = drawn.status().revision
    drawn.desk("ana").answer(second, "2")
    assert drawn.status().revision == revision
    card = desk.earlier(2)
    assert (card.item, card.answers, card.comment) == (first, {"gold": "1"}, "hard")
    desk.answer(first, 4, comment="hard")
    assert drawn.records().set_index("item")["gold"].to_dict() == {first: 4, second: 2}
    with refused(drawn, "already has a label"):
        drawn.desk("Ben").answer(first, 0)
    # Once a sheet has replaced her answer, going back would show her somebody else's.
    drawn.gold(upload(sheet[sheet["item"] == second].assign(gold=0)), confirm_corrections=True)
    assert desk.queue().steps_back == 1 and desk.earlier().item == first
    with pytest.raises(SeqannoError, match="no earlier answer"):
        desk.earlier(2)


def test_people_at_work_at_once_never_get_the_same_item(drawn):
    order = blank(drawn)
    with ThreadPoolExecutor() as pool:
        read = list(pool.map(lambda name: answer(started(Study(drawn.path), name), times=5), "ABC"))
    assert len({item for items in read for item in items}) == drawn.status().returned == 15
    given = drawn.snapshot().assignments.query("annotator != ''")
    assert given["item"].tolist() == order["item"][: len(given)].tolist()
    assert given.groupby("unit_index")["annotator"].nunique().max() == 1
    assert_as_if_read_afresh(drawn)


def test_what_was_taken_lapses_and_what_was_given_does_not(drawn, monkeypatch):
    ana = started(drawn, "Ana")
    item = ana.queue().card.item
    assert drawn.desk("Ben").queue().with_others == ana.queue().left > 0
    monkeypatch.setattr(queues, "LAPSE", pd.Timedelta(seconds=-5))
    assert started(drawn, "Ben").queue().card.item == item
    with refused(drawn, "someone else"):
        ana.answer(item, 1)
    drawn.assign(["Ana", "Ben"])
    assert started(drawn, "Cy").queue().card is None


def test_nobody_is_offered_both_copies_of_a_record(drawn):
    ana = started(drawn, "Ana")
    first = answer(ana)
    drawn.close_batch()
    drawn.second_reading(first)
    ana.take()
    assert (ana.queue().card, ana.queue().free, ana.queue().with_others) == (None, 0, 1)
    ben = started(drawn, "Ben")
    assert ben.queue().card.answers == {} and ben.queue().steps_back == 0
    answer(ben, 3)
    assert drawn.double_coding().differences[["first", "second"]].values.tolist() == [["1", "3"]]


def test_a_copy_passes_to_others_once_its_annotator_has_answered_the_other_on_a_sheet(study, table):
    study.draw(0.1, pilot=0, seed=1, annotators=["Ana", "Ben"], double_share=1)
    bens = filled(study, table, "Ben")
    study.gold(upload(bens.assign(annotator="Ana")))
    assert study.desk("Ana").queue().left < len(bens) / 2 < study.desk("Cy").queue().free


def test_browser_and_sheets_mix_and_give_the_labels_of_sheets_alone(drawn, _originals, table):
    truth = filled(drawn, table).set_index("item")["gold"]
    drawn.assign(["Ana", "Ben"])
    desk = drawn.desk("Ana")
    for _ in range(4):
        answer(desk, truth[desk.queue().card.item])
    assert len(blank(drawn)) == len(truth) - 4
    drawn.gold(upload(filled(drawn, table)))
    assert desk.queue().card is None
    np.testing.assert_array_equal(drawn.snapshot().labels.gold, _originals["labelled"].snapshot().labels.gold)
    assert drawn.audit().history["event"].tolist() == ["created", "drawn", "assigned", "labelled", "uploaded"]

    assert drawn.uploads()[["file", "labels"]].values.tolist()[0] == ["Ana, in the browser", 4]
    drawn.undo(drawn.uploads()["upload"][0])
    assert (desk.queue().left, desk.queue().steps_back) == (4, 0)


def test_measured_minutes_allow_for_cost_and_feed_the_plan(tmp_path, table, capsys):
    study = Study.new(tmp_path / "timed.duckdb", table, spec(columns={"cost": "minutes"}))
    study.draw(0.2, pilot=0, seed=1)
    desk, cost = started(study, "Ana"), study.snapshot().assignments.set_index("item")["cost"]
    answer(desk, seconds=10**5)  # left open overnight
    for timed in range(10):
        assert timed < 9 or measured_pace(study.snapshot()) is None
        answer(desk, seconds=30 * cost[desk.queue().card.item])
    pace = measured_pace(study.snapshot())
    assert pace.labels == 10 and pace.minutes_per_label == pytest.approx(table["minutes"].mean() / 2, abs=0.05)
    for given, minutes in (([], pace.minutes_per_label), (["--minutes-per-label", "6"], 6)):
        main(["plan", str(study.path), "--budget", "0.5", "--json", *given])
        assert json.loads(capsys.readouterr().out)["hours"] == pytest.approx(200 * minutes / 60)
    study.undo()
    assert measured_pace(study.snapshot()) is None


def test_each_question_is_asked_where_a_sheet_needs_it(tmp_path, table):
    outcomes = [{"name": "calm", "kind": "binary"}, {"name": "housed", "kind": "binary", "terminal": True}]
    study = Study.new(tmp_path / "several.duckdb", table, spec(outcome=outcomes))
    study.draw(0.3, pilot=0, seed=1)
    desk, seen = started(study, "Ana"), set()
    while len(seen) < 2:
        card = desk.queue().card
        assert list(card.questions) == ["gold", "calm", "housed"][: 1 + int(card.stage)]
        desk.answer(card.item, dict(zip(card.questions, [3, "cannot tell", 1], strict=False)))
        seen.add(card.stage)
    assert desk.earlier().answers == {"gold": "3", "calm": "cannot tell", "housed": "1"}
    assert_as_if_read_afresh(study)


def log_study(path, rollup):
    """Each client has three notes in one window."""
    rows = [(f"c{unit}", f"2024-01-0{day}", f"Note {day}\n[2020-01-01] quoted") for unit in range(30) for day in "123"]
    described = {
        "columns": {"unit": "client", "text": "note"},
        "log": {"date": "date", "window_days": 30, "reward": rollup},
        "reward": {"kind": "number", "min": 0, "max": 4},
        "annotation": {"each_note": True},
    }
    study = Study.new(path / "log.duckdb", pd.DataFrame(rows, columns=["client", "date", "note"]), described)
    study.draw(0.5, pilot=0, seed=1)
    return study, started(study, "Ana")


@pytest.mark.parametrize(
    ("rollup", "plain", "one_unclear"),
    [("max", 2, math.nan), ("mean", 1, math.nan), ("sum", 3, math.nan), ("last", 1, 1)],
)
def test_labels_on_single_notes_are_rolled_up(tmp_path, rollup, plain, one_unclear):
    study, desk = log_study(tmp_path, rollup)
    items = [answer(desk, value)[0] for value in (0, 2, 1, "cannot tell", 2, 1)]
    gold = study.records().set_index("item")["gold"]
    assert gold[items[::3]].tolist() == pytest.approx([plain, one_unclear], nan_ok=True)


def test_each_note_is_saved_at_once_can_be_corrected_and_is_erased_with_its_client(tmp_path):
    study, desk = log_study(tmp_path, "sum")
    (item,) = answer(desk, 3, comment="Private remark")
    assert_as_if_read_afresh(study)
    card = study.desk("Ana").queue().card
    assert (card.note, card.notes, card.text) == (2, 3, "[2024-01-02] Note 2\n[2020-01-01] quoted")
    assert "Note 1" in card.earlier[0][1] and "Note 3" not in str(card.earlier)
    answer(desk, 1)
    assert study.status().returned == 0
    with refused(study, "come to 6"):
        desk.answer(item, 2, note=3)
    answer(desk, 0)
    desk.answer(item, 0.5, note=2)
    assert study.records()[["gold", "comment"]].values.tolist() == [[3.5, "Note 1: Private remark"]]
    assert study.note_labels()["gold"].tolist() == [3, 0.5, 0]

    answer(desk, 1)
    study.erase(card.unit)
    assert b"Private remark" not in study.path.read_bytes()
    with study._file.reading() as connection:
        assert connection.execute("SELECT count(gold) FROM answers").fetchall() == [(1,)]
    assert study.verify() == [] and desk.queue().card.note == 2
    answer(desk, 1, times=2)
    assert_as_if_read_afresh(study)


def test_a_released_study_is_labelled_as_it_is(tmp_path):
    zipfile.ZipFile(Path(__file__).parents[1] / "released" / "studies" / "log.zip").extractall(tmp_path)
    study = Study(tmp_path / "study.duckdb")
    before = study.status()
    answer(started(study, next(iter(before.annotators), "Ana")), "cannot tell")
    assert (study.status().returned, study._file.version(), study.verify()) == (before.returned + 1, 1, [])


def test_a_label_on_each_note_needs_a_log_with_text(tmp_path):
    with pytest.raises(SeqannoError, match="log of dated notes"):
        Study.new(tmp_path / "tidy.duckdb", cohort(), spec(annotation={"each_note": True}))
