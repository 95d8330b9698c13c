"""Amending a study and erasing a unit: no label is lost or bought twice, and all still replays and verifies."""

import gzip
import json

import duckdb
import numpy as np
import pandas as pd
import pytest

from seqanno_core import Study
from seqanno_core.cli import main
from seqanno_core.spec import load_spec, spec_toml
from tests.study.helpers import SPEC, blank, cohort, filled, finish, label, other, refused, spec, tamper, upload
from tests.study.test_store import FIXTURE


def sound(study):
    checks = {check.name: check for check in study.audit().checks}
    assert study.verify() == []
    assert {checks[name].status for name in ("Replay of draws", "Forward monotonicity")} == {"pass"}
    return checks


def by_record(study):
    """Each record's probability and label."""
    snapshot = study.snapshot()
    rows = snapshot.panel.rows
    cells = rows["unit_index"], rows["stage_index"]
    columns = {"chance": snapshot.sample.inclusion[cells], "gold": snapshot.labels.gold[cells]}
    return pd.DataFrame(columns, pd.MultiIndex.from_frame(rows[["unit", "stage_index"]]))


def go_on(study, table):
    """Label all that is due, and return the records that went out."""
    asked = []
    while study.status().outstanding or study.draw_next().items:
        asked += [tuple(row) for row in blank(study)[["unit", "stage"]].to_numpy()]
        label(study, table)
    return asked


def test_a_later_export_keeps_every_probability_and_draws_only_what_is_new(tmp_path):
    whole = cohort(300, 3)
    first = whole[(whole["client"] >= "0100") & (whole["period"] < 3)]
    study = Study.new(tmp_path / "s.duckdb", first, SPEC)
    finish(study, first, 0.3, seed=1)
    before, file = by_record(study), study.path.read_bytes()
    preview = study.preview_amend(whole)
    assert (preview.carried, preview.held, preview.set_aside) == (before["gold"].count(), 0, 0)
    assert (preview.new_records, preview.new_labels, preview.entry) == (500, 150, None)
    assert preview.budget == pytest.approx(0.3, abs=0.005) and study.path.read_bytes() == file

    assert study.amend(whole).summary == preview.summary and study.amend(whole).entry is None
    pd.testing.assert_frame_equal(by_record(study).loc[before.index], before)
    assert study.status().step == "draw"
    with refused(study, "no chance to be drawn"):
        study.estimate()
    asked = go_on(study, whole)
    assert not {(unit, int(stage) - 1) for unit, stage in asked} & set(before.dropna().index)
    after = by_record(study)
    assert after["chance"].min() > 0 and study.status().spent <= preview.budget * 900
    truth = whole.assign(stage_index=whole["period"] - 1).set_index(["client", "stage_index"])["progress"]
    assert (after["gold"].dropna() == truth[after["gold"].dropna().index]).all()
    assert sound(study)["Amendments"].status == "pass"
    study.report(tmp_path / "report.html")
    assert "has had 1 amendment" in (tmp_path / "report.html").read_text("utf-8")


def test_a_role_is_corrected_without_the_table_and_the_verdict_says_when(labelled, table, tmp_path):
    before = by_record(labelled)
    done = labelled.amend(spec=spec(columns={"state": []}))
    assert (done.carried, done.new_records) == (before["gold"].count(), 0) and labelled.status().step == "results"
    fresh = Study.new(tmp_path / "fresh.duckdb", table, spec(columns={"state": []}))
    pd.testing.assert_frame_equal(labelled.snapshot().panel.rows, fresh.snapshot().panel.rows, check_like=True)
    assert any(
        "changed after a result could be seen: the columns" in why for why in labelled.estimate().verdict.reasons
    )
    with refused(labelled, r"does not hold what this change needs \(need\)"):
        labelled.amend(spec=SPEC)
    labelled.amend(table, SPEC)
    pd.testing.assert_frame_equal(by_record(labelled), before)
    sound(labelled)


def test_a_sheet_that_is_out_still_returns_and_changed_text_is_set_aside_until_it_is_back(drawn, table):
    sheet = filled(drawn, table)
    edited = table.assign(note=table["note"].mask(table["client"] < "0040", "Rewritten"))
    changed = int((sheet["unit"] < "0040").sum())
    done = drawn.amend(edited)
    assert (done.outstanding, done.withdrawn, done.new_records) == (len(sheet) - changed, changed, 80)
    saved = drawn.gold(upload(sheet))
    assert (saved.new, saved.set_aside) == (len(sheet), changed)
    assert by_record(drawn).loc["0000":"0039", "gold"].isna().all()

    assert drawn.amend(table).held == changed
    kept = by_record(drawn).loc["0000":"0039"].dropna()
    assert len(kept) == changed and (kept["chance"] == 1).all()
    assert not set(go_on(drawn, table)) & set(zip(sheet["unit"], sheet["stage"], strict=True))
    again = drawn.amend(table.assign(need=-table["need"]))
    assert (again.held, again.newly_held) == (changed, 0)
    sound(drawn)


@pytest.mark.parametrize(
    ("reward", "kept"),
    [
        ({"kind": "scale", "levels": ["a", "b", "c", "d", "e"]}, True),
        ({"kind": "scale", "levels": [0, 1, 2, 3, 4, 5]}, False),
        ({"kind": "number", "min": 0, "max": 4}, False),
        ({"kind": "binary"}, False),
    ],
)
def test_labels_survive_only_a_scale_that_asks_the_same(drawn, table, reward, kept):
    sheet = filled(drawn, table)
    drawn.gold(upload(sheet.head(100)))
    done = drawn.amend(spec=SPEC | {"reward": reward})
    assert (done.carried, done.set_aside) == ((100, 0) if kept else (0, 100))
    assert drawn.gold(upload(sheet)).new == len(sheet) - 100
    assert drawn.status().returned == len(sheet) * kept
    sound(drawn)


def test_notes_that_changed_because_they_were_drawn_restart_the_sampling(labelled, table):
    read = by_record(labelled)["gold"].notna().to_numpy()
    mended = table.assign(note=table["note"].mask(read & (table["progress"] > 2), "Mended"))
    done = labelled.amend(mended)
    assert done.carried == 0 and done.held + done.set_aside == read.sum() and done.new_records == 400 - done.held
    go_on(labelled, mended)
    sound(labelled)


def test_an_export_that_holds_the_drawn_labels_keeps_their_weights(labelled, table):
    before = by_record(labelled)
    holding = spec(columns={"held": "expert"})
    labelled.amend(table.assign(expert=before["gold"].to_numpy()), holding)
    pd.testing.assert_frame_equal(by_record(labelled), before)
    also = before["gold"].mask(before["gold"].isna().cumsum() == 1, table["progress"].to_numpy())
    assert labelled.amend(table.assign(expert=also.to_numpy())).held == before["gold"].count()


def test_a_log_keeps_the_labels_of_windows_with_the_same_notes(tmp_path):
    table = cohort(120, 4).assign(
        date=lambda t: np.datetime64("2024-01-01") + (t["period"].to_numpy() - 1) * np.timedelta64(20, "D")
    )
    log = {"date": "date", "window_days": 20, "start": "2024-01-01", "reward": "last"}
    draft = spec(columns={"stage": None}, log=log)
    study = Study.new(tmp_path / "s.duckdb", table, draft)
    study.draw(0.4, pilot=0, seed=2)
    sheet = blank(study).assign(gold=1)
    later = draft | {"log": log | {"start": "2024-01-21"}}
    with refused(study, "Give the whole table"):
        study.amend(spec=later)
    study.amend(table, later)
    assert study.gold(upload(sheet)).set_aside == (sheet["stage"] == "1").sum()
    assert by_record(study)["gold"].count() == (sheet["stage"] != "1").sum()
    assert study.amend(table, draft | {"log": log | {"window_days": 40}}).held == 0
    sound(study)


def test_joint_annotation_keeps_only_unbroken_runs_and_buys_nothing_twice(tmp_path):
    whole, joint = cohort(150, 3), spec(annotation={"reward_in_state": True})
    first = whole[whole["client"] < "0100"]
    study = Study.new(tmp_path / "s.duckdb", first, joint)
    finish(study, first, 0.5, pilot=0, seed=3)
    before = by_record(study).dropna()
    edited = whole.assign(note=whole["note"].mask((whole["client"] < "0030") & (whole["period"] == 1), "New"))
    study.amend(edited)
    assert by_record(study).loc["0000":"0029", "gold"].isna().all()
    again = {(unit, int(stage) - 1) for unit, stage in go_on(study, edited)} & set(before.index)
    assert again and all(unit < "0030" and stage == 0 for unit, stage in again)
    assert np.isfinite(study.estimate().differences["se"]).all()
    sound(study)


def test_closed_batches_second_readings_and_settlements_follow_their_records(study, table):
    study.draw(0.5, pilot=0, seed=4, annotators=["A", "B"], double_share=0.3)
    sheet = filled(study, table)
    sheet["gold"] = sheet["gold"].mask(sheet.duplicated(["unit", "stage"]), other(sheet["gold"]))
    study.gold(upload(sheet.head(170)))
    study.close_batch()
    study.settle(study.double_coding().differences["item"][0], "cannot tell")
    before, differences = by_record(study), study.double_coding().differences
    more = pd.concat([cohort(20, seed=1).assign(client=lambda t: "0" + t["client"].str[2:]), table])
    study.amend(more)
    pd.testing.assert_frame_equal(by_record(study).loc[before.index], before)
    pd.testing.assert_frame_equal(study.double_coding().differences, differences)
    go_on(study, more)
    sound(study)


def test_a_format_1_study_is_backed_up_and_migrated_by_its_first_amendment(tmp_path):
    (path := tmp_path / "old.duckdb").write_bytes(gzip.decompress(FIXTURE.read_bytes()))
    study = Study(path)
    before, draft = by_record(study), study.spec().model_dump(mode="json")
    study.preview_amend(spec=draft | {"keep_stages": 1})
    assert "migrated" not in set(study.history()["event"])
    study.amend(spec=draft | {"keep_stages": 1})
    assert list(study.history()["event"][-2:]) == ["migrated", "amended"]
    pd.testing.assert_frame_equal(by_record(study), before.loc[:, 0:0, :])
    sound(study)
    restored = Study.restore(tmp_path / "old.duckdb.format-1", tmp_path / "restored.duckdb")
    pd.testing.assert_frame_equal(by_record(restored), before)
    study.erase(before.index[0][0])
    assert not list(tmp_path.glob("*.format-1"))
    restored.erase(before.index[0][0])
    sound(restored)


def test_an_erased_unit_leaves_no_trace_and_does_not_come_back(tmp_path, table):
    table = table.replace({"client": {"0007": "Zyx-77"}})
    table.loc[table["client"] == "Zyx-77", "note"] = "Qwertz was seen"
    study = Study.new(tmp_path / "s.duckdb", table, SPEC)
    study.draw(1, seed=5)
    sheet = filled(study, table).assign(comment=lambda t: np.where(t["unit"] == "Zyx-77", "Plugh", ""))
    study.gold(upload(sheet))
    study.amend(table.assign(need=-table["need"]))
    study.estimate()
    before = by_record(study)
    with refused(study, 'no unit "nobody"'):
        study.erase("nobody")
    assert "2 labels" in study.erase("Zyx-77").summary
    assert study.gold(upload(sheet.assign(annotator="B"))).new == 0
    assert study.amend(table).units == 199
    pd.testing.assert_frame_equal(by_record(study), before.drop("Zyx-77"))
    assert "1 erasure" in sound(study)["Amendments"].detail
    kept = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()) + every_cell(study).encode()
    assert [word for word in (b"Zyx", b"Qwertz", b"Plugh") if word in kept] == []


def every_cell(study):
    """Stored text may be compressed, so the file's bytes alone prove nothing."""
    with duckdb.connect(study.path, read_only=True) as connection:
        tables = connection.execute("SHOW TABLES").fetchall()
        return "".join(str(connection.execute(f"FROM {table}").fetchall()) for (table,) in tables)


def test_an_erasure_covers_up_no_outside_change_and_hides_none_after_it(labelled, tmp_path):
    copy = Study.restore(labelled.path, tmp_path / "copy.duckdb")
    unit = by_record(labelled).dropna().index[0][0]
    tamper(copy, "UPDATE answers SET gold = 0")
    copy.erase(unit)
    assert "gold labels" in copy.verify()[0]
    labelled.erase(unit)
    assert labelled.status().step == "results"
    sound(labelled)
    another_note = "UPDATE panel_2_places SET note_stage_index = 0"
    for statement in (
        "UPDATE placings SET role = 'held'",
        another_note,
        "UPDATE panel SET state_0 = 0",
        "DELETE FROM moves",
    ):
        found = len(labelled.verify())
        tamper(labelled, statement)
        assert len(labelled.verify()) == found + 1


def test_the_command_line(labelled, table, tmp_path, capsys):
    cohort(220).to_csv(tmp_path / "later.csv", index=False)
    (tmp_path / "s.toml").write_text(spec_toml(load_spec(spec(columns={"cost": "minutes"}))))
    line = ["amend", str(labelled.path), str(tmp_path / "later.csv"), "--spec", str(tmp_path / "s.toml"), "--json"]
    assert main([*line, "--preview"]) == 0 and labelled.status().units == 200
    assert json.loads(capsys.readouterr().out)["new_records"] == 40
    assert main(line) == 0 and labelled.status().units == 220
    assert main(["scores", str(labelled.path), str(tmp_path / "later.csv")]) == 1
    assert main(["erase", str(labelled.path), "0003"]) == 1
    assert main(["erase", str(labelled.path), "0003", "--yes"]) == 0 and labelled.status().units == 219
