"""The file: its history, its format, its copies and who can read it."""

import gzip
import hashlib
import os
import stat
from pathlib import Path

import duckdb
import pandas as pd
import pytest

from seqanno_core import SeqannoError, Study
from seqanno_core.files.read.table import Upload
from seqanno_core.study import study_folder
from seqanno_core.study.amending import rearranging
from seqanno_core.study.snapshot_loading import load_ledger
from seqanno_core.study.steps import defining
from seqanno_core.study.store import study_file
from seqanno_core.study.store.history import Change
from tests.study.helpers import SPEC, blank, filled, label, refused, spec, tamper, upload

FIXTURE = Path(__file__).parents[1] / "fixtures" / "format-1.gz"
FIXTURE_LABELS = 57
HOSTILE = "../'; DROP TABLE panel; -- \"<b>é"


def test_the_history_says_who_did_what_with_which_file_and_seed(drawn, table):
    sheet = upload(filled(drawn, table))
    Study(drawn.path, actor="B").gold(sheet)
    history = drawn.history()
    assert list(history["event"]) == ["created", "drawn", "uploaded"]
    assert list(history["actor"]) == ["A", "A", "B"]
    assert history["at"].is_monotonic_increasing
    assert history["details"][1]["seed"] == 1
    assert history["details"][2]["sha256"] == hashlib.sha256(sheet.content).hexdigest()
    assert history["details"][2]["versions"]["duckdb"] == duckdb.__version__


def test_reads_and_previews_leave_the_file_as_it_is(labelled, tmp_path):
    before = labelled.path.read_bytes(), labelled.path.stat().st_mtime_ns
    labelled.status(), labelled.plan(0.6), labelled.estimate(0.9), labelled.audit(), labelled.backup_bytes()
    labelled.preview_gold(upload(blank(labelled)))
    labelled.report(tmp_path / "report.html")
    assert (labelled.path.read_bytes(), labelled.path.stat().st_mtime_ns) == before


@pytest.mark.parametrize(
    ("statement", "finding"),
    [
        ("UPDATE answers SET gold = (gold + 1) % 5 WHERE rowid = 0", "gold labels stored by history entry 3"),
        ("DELETE FROM answers WHERE rowid = 0", "gold labels"),
        ("INSERT INTO answers SELECT * REPLACE (9 AS entry) FROM answers LIMIT 1", "belong to no history entry"),
        ("UPDATE probabilities SET inclusion = inclusion * (1 - 1e-15) WHERE rowid = 0", "inclusion probabilities"),
        ("UPDATE probabilities SET inclusion = NULL", "inclusion probabilities"),
        ("DELETE FROM probabilities WHERE rowid < 5", "inclusion probabilities"),
        ("UPDATE batches SET seed = 2", "batch settings"),
        ("UPDATE panel SET silver_0 = 0 WHERE rowid = 0", "rows of the table"),
        ("UPDATE panel SET text = 'rewritten' WHERE rowid = 0", "rows of the table"),
        ("UPDATE history SET actor = 'B' WHERE number = 2", "History entry 2"),
        ("UPDATE history SET details = 'x', written_at = 'y' WHERE number = 2", "History entry 2"),
        ("DELETE FROM history WHERE number = 2", "entry 2 is missing"),
        ("DELETE FROM history WHERE number = 3; DELETE FROM answers", "end of the history"),
    ],
)
def test_a_change_made_outside_is_flagged(labelled, statement, finding):
    assert labelled.verify() == []
    tamper(labelled, statement)
    assert finding in " ".join(labelled.verify())
    assert labelled.audit().status == "fail"


def test_later_writes_do_not_cover_up_an_outside_change(labelled):
    tamper(labelled, "DELETE FROM history WHERE number = 3; DELETE FROM answers")
    labelled.save_scenario("later", {"budget": 0.5})
    assert labelled.verify()


@pytest.mark.parametrize("statement", ["UPDATE definitions SET spec = '{}'", "UPDATE assignments SET unit_index = 999"])
def test_an_outside_change_that_makes_no_sense_gets_a_plain_refusal(labelled, statement):
    tamper(labelled, statement)
    with refused(labelled, "changed outside seqanno"):
        labelled.estimate()


def test_a_newer_format_is_refused_untouched(labelled, tmp_path):
    tamper(labelled, "UPDATE format SET version = version + 1")
    steps = labelled.status, labelled.undo, labelled.verify, labelled.backup_bytes, lambda: labelled.draw(0.9)
    for step in (*steps, lambda: Study.restore(labelled.path, tmp_path / "restored")):
        with refused(labelled, "newer seqanno"):
            step()
    assert not (tmp_path / "restored").exists()


def test_a_spec_with_an_option_from_a_newer_version_is_refused_plainly(labelled):
    definition = load_ledger(study_file.StudyFile(labelled.path)).definition.row()
    definition["spec"] = definition["spec"].str.replace("{", '{"new_option": 1,', n=1)
    study_file.StudyFile(labelled.path).commit("A", Change("respecified", "", rows={"definitions": definition}))
    with refused(labelled, "Update seqanno"):
        labelled.status()


def test_the_format_1_study_still_opens(tmp_path):
    """A simulated cohort with a pilot, a main batch, second readings and a correction. Never make it again."""
    (tmp_path / "old.duckdb").write_bytes(gzip.decompress(FIXTURE.read_bytes()))
    study = Study(tmp_path / "old.duckdb")
    assert study.verify() == []
    assert list(study.snapshot().batches["kind"]) == ["pilot", "main"]
    assert list(study.uploads()["corrections"]) == [0, 0, 1]
    assert study.estimate().cost == study.status().returned == FIXTURE_LABELS
    assert {check.name: check.status for check in study.audit().checks}["Replay of draws"] == "pass"
    assert study.draw(0.9).kind == "top-up"
    assert blank(study)["text"].str.startswith("Private note").all()


def test_new_never_overwrites_and_leaves_nothing_when_it_refuses(study, table, tmp_path):
    with refused(study, "already exists"):
        Study.new(study.path, table, SPEC)
    (tmp_path / "empty").mkdir()
    with pytest.raises(SeqannoError, match="no column"):
        Study.new(tmp_path / "empty" / "s.duckdb", table.drop(columns="need"), SPEC)
    with pytest.raises(SeqannoError, match="no study"):
        Study(tmp_path / "empty" / "s.duckdb")
    assert not list((tmp_path / "empty").iterdir())


@pytest.mark.parametrize("damage", ["empty", "text", "cut short", "overwritten", "another database"])
def test_a_corrupt_file_gets_a_clear_message(labelled, tmp_path, damage):
    content = labelled.path.read_bytes()
    spoiled = {
        "text": b"unit,stage\n" * 2000,
        "cut short": content[:20_000],
        "overwritten": content[:12_288] + b"\xaa" * (len(content) - 12_288),
    }
    labelled.path.write_bytes(spoiled.get(damage, b""))
    if damage == "another database":
        labelled.path.unlink()
        tamper(labelled, "CREATE TABLE other (x INTEGER)")
    for step in (labelled.status, labelled.estimate, labelled.close_batch, labelled.backup_bytes):
        with refused(labelled, "damaged or is not a seqanno study"):
            step()
    with refused(labelled, "damaged|not a seqanno backup"):
        Study.restore(labelled.path, tmp_path / "restored.duckdb")
    [entry] = study_folder.list_studies(tmp_path)
    assert "damaged" in entry.problem
    with refused(labelled, "by hand"):
        labelled.delete()


@pytest.mark.skipif(os.name != "posix", reason="file modes are POSIX's")
def test_every_file_is_the_owners_alone(tmp_path, table, monkeypatch):
    modes, transaction = {}, study_file.transaction

    def look():
        modes.update({path.name: stat.S_IMODE(path.stat().st_mode) for path in tmp_path.rglob("*")})

    def watched(connection):
        look()
        return transaction(connection)

    monkeypatch.setattr(study_file, "transaction", watched)
    umask = os.umask(0)
    try:
        study = Study.new(tmp_path / "s.duckdb", table, SPEC)
        study.draw(0.4, pilot=0)
        study.sheet(tmp_path / "sheet.xlsx")
        label(study, table)
        study.report(tmp_path / "report.html")
        study.export_scores(tmp_path / "scores.csv")
        study.backup(tmp_path / "backup")
        Study.restore(tmp_path / "backup", tmp_path / "restored")
        look()
    finally:
        os.umask(umask)
    assert {"s.duckdb.wal", "s.duckdb.lock", "s.duckdb.cache", "backup", "restored"} <= set(modes)
    assert {name: oct(mode) for name, mode in modes.items() if mode & 0o077} == {}


def test_a_backup_restores_and_takes_the_sheets_that_were_out(drawn, table, tmp_path):
    sheet, content = upload(filled(drawn, table)), drawn.backup_bytes()
    drawn.gold(sheet)
    restored = Study.restore(Upload("backup.duckdb", content), tmp_path / "restored.duckdb")
    restored.gold(sheet)
    pd.testing.assert_frame_equal(restored.estimate().estimates, drawn.estimate().estimates)
    assert restored.verify() == []
    with refused(drawn, "already exists"):
        Study.restore(restored.path, drawn.path)
    with refused(drawn, "already exists"):
        restored.backup(drawn.path)


def test_delete_leaves_nothing_and_a_new_study_in_its_place_starts_clean(labelled, table, tmp_path):
    labelled.estimate()
    labelled.delete()
    assert not list(tmp_path.iterdir())
    with pytest.raises(SeqannoError, match="no study"):
        labelled.status()
    assert Study.new(labelled.path, table[:100], SPEC).snapshot().problem.data.shape == (50, 2)


@pytest.mark.parametrize("name", ["it's; a --study.duckdb", "main.duckdb", "x.csv", "md:x", "[a]* é.parquet", "study"])
def test_any_file_name_is_only_a_name(tmp_path, table, name):
    study = Study.new(tmp_path / name, table, SPEC)
    assert study.draw(0.3).items
    assert Study.restore(study.path, tmp_path / f"'{name}").status().outstanding == study.status().outstanding


def test_hostile_names_stay_text(tmp_path, table):
    path = study_folder.new_path(HOSTILE, tmp_path / "home")
    hostile = spec(columns={"state": [HOSTILE]}, policy=[{"name": HOSTILE, "kind": "shift"}])
    study = Study.new(path, table.rename(columns={"need": HOSTILE}), hostile, name=HOSTILE, actor=HOSTILE)
    study.draw(0.4, pilot=0, annotators=[HOSTILE])
    study.gold(upload(filled(study, table, HOSTILE), HOSTILE))
    study.save_scenario(HOSTILE, {"budget": 0.5})
    assert study.estimate().differences["policy"][0] == study.status().name == HOSTILE
    assert list(study.scenarios()) == [HOSTILE]
    assert study.verify() == []

    [entry] = study_folder.list_studies(tmp_path / "home")
    assert (
        study_folder.path_for(entry.key, tmp_path / "home") == path == tmp_path / "home" / "drop-table-panel-b-e.duckdb"
    )
    assert study_folder.new_path(HOSTILE, tmp_path / "home") != path
    for key in (f"home/{entry.key}", str(path.with_suffix("")), "..", "\0"):
        with pytest.raises(SeqannoError, match="no such study"):
            study_folder.path_for(key, tmp_path)


def test_scenarios_are_saved_replaced_and_deleted(study):
    for name, budget in (("low", 0.1), ("high", 0.5), ("low", 0.2), ("low", 0.2)):
        study.save_scenario(name, {"budget": budget})
    study.delete_scenario("high")
    assert study.scenarios() == {"low": {"budget": 0.2}}
    assert study.status().revision == 5
    with refused(study, "finite"):
        study.save_scenario("bad", {"budget": float("nan")})


def test_the_policy_can_change_but_not_the_meaning_of_what_is_stored(labelled):
    assert not labelled.respecify(SPEC)
    assert labelled.respecify(spec(policy=[{"name": "most", "kind": "fixed", "action": 2}], confidence=0.9))
    assert list(labelled.estimate().differences["policy"]) == ["most"]
    assert labelled.estimate().estimation.confidence == 0.9
    for changed, message in (
        (spec(reward={"levels": [0, 1]}), '"reward" cannot be changed'),
        (spec(columns={"state": []}), '"columns" cannot be changed'),
        (spec(stages_from="entry"), '"stages_from" cannot be changed'),
        (spec(method={"protocol": "algorithm1"}), "after a draw"),
        (spec(policy=[{"name": "absent", "kind": "fixed", "action": 7}]), "which the data lacks"),
    ):
        with refused(labelled, message):
            labelled.respecify(changed)


def test_whatever_an_amendment_must_read_from_the_file_is_fixed_without_one():
    assert {part.split(".")[0] for part in rearranging._READ_FROM_THE_FILE.split()} <= set(defining.FIXED)
