"""An erasure leaves nothing of the unit in the file or beside it, and is never refused. All records are simulated."""

import multiprocessing
import os
import signal
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from seqanno_core import SeqannoError, Study
from seqanno_core.study.amending.wording import STAND_IN
from seqanno_core.study.store import lifecycle
from seqanno_core.study.store.fit_cache import FolderMemo
from seqanno_core.study.store.study_file import StudyFile
from tests.study.helpers import SPEC, cohort, filled, label, refused, spec, tamper, upload
from tests.study.test_amending import every_cell, sound

GONE = "Zyx-77"
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


def with_one_client(units=60, **cells):
    table = cohort(units).replace({"client": {"0007": GONE}})
    table["visits"] = table["visits"].map({0: "low", 1: "medium", 2: "high"})
    for column, value in cells.items():
        table[column] = table[column].mask(table["client"] == GONE, value)
    return table


def found_in(study, words):
    files = (path for path in study.path.parent.rglob("*") if path.is_file())
    kept = (b"".join(path.read_bytes() for path in files) + every_cell(study).encode()).lower()
    return [word for word in words if word.lower().encode() in kept]


def test_nothing_is_left_of_any_kind_of_column_in_any_edition(tmp_path):
    table = with_one_client(visits="Xyzzy call", note="Qwertz was seen", need=7654.321, guess=3.14159)
    mine, some = table["client"] == GONE, table["client"].str[-1]
    table = table.assign(
        kids=(table.index % 5).astype(str).where(~mine, "twins in foster care"),
        home=some.map("flat {}".format).mask(mine, "Frobnitz shelter"),
        site=some.map("site {}".format).mask(mine, "Grault site"),
        area=some.map("area {}".format).mask(mine, "Corge hill"),
        period=table["period"].map({1: "intake", 2: "exit"}),
    )
    table = pd.concat([table, table[mine].tail(1).assign(period="Waldo stay")], ignore_index=True)
    rule = {"name": "Frobnitz shelter first", "kind": "rule", "column": "home", "test": "==", "action": "Xyzzy call"}
    draft = spec(
        columns={"state": ["need", "kids", "home"], "cluster": "site", "groups": ["area"]},
        actions=["low", "medium", "high", "Xyzzy call"],
        stages=["intake", "exit", "Waldo stay"],
        prices={"low": 0, "medium": 1, "high": 2, "Xyzzy call": 3},
        policy=[{"name": "less", "kind": "shift", "by": -1, "stages": ["exit"]}, rule | {"value": "Frobnitz shelter"}],
        annotation={"guide": f"Rate {GONE} as a 2."},
    )
    study = Study.new(tmp_path / "s.duckdb", table, draft, name=f"Around {GONE}")
    study.draw(1, seed=5)
    sheet = filled(study, table)
    study.gold(upload(sheet.assign(comment=np.where(sheet["unit"] == GONE, "Plugh", f"Unlike {GONE.lower()}."))))
    study.amend(table.assign(guess=-table["guess"]))
    words = [GONE, "Xyzzy", "Qwertz", "7654.321", "3.14159", "twins", "Frobnitz", "Grault", "Corge", "Waldo", "Plugh"]
    assert found_in(study, words) == words

    done = study.erase(GONE)
    assert "1 action that nobody else had" in done.summary and "cannot judge “(erased) first”" in done.summary
    assert found_in(study, words) == []
    assert [policy.name for policy in study.spec().policy] == ["less"]
    assert "words among numbers: kids" in " ".join(study.snapshot().panel.warnings)
    assert np.isfinite(study.estimate().differences["se"]).all()
    sound(study)
    with refused(study, "erased earlier"):
        study.erase(GONE)


def test_a_later_export_brings_back_neither_cells_nor_levels(tmp_path):
    table = with_one_client(visits="Xyzzy call")
    draft = spec(policy=[{"name": "low", "kind": "fixed", "action": "low"}], columns={"state": ["kids"]})
    table["kids"] = (table.index % 5).astype(str).where(table["client"] != GONE, "twins in foster care")
    study = Study.new(tmp_path / "s.duckdb", table, draft)
    study.erase(GONE)
    assert study.amend(table).units == 59
    assert found_in(study, [GONE, "Xyzzy", "twins"]) == []


def test_the_history_loses_file_names_and_chosen_remedies_but_keeps_its_hashes(tmp_path):
    table = with_one_client().astype({"need": str})
    table.loc[table["client"] == GONE, "need"] = "twins in foster care"
    table.loc[0, "need"] = "declined"
    cells = {"need": {"missing": ["twins in foster care", "declined", "99"]}, "client": {"replace": {"Zyx77": GONE}}}
    study = Study.new(tmp_path / "s.duckdb", table, spec(cells=cells))
    study.draw(1, seed=1)
    study.gold(upload(filled(study, table), name=f"late_{GONE}.csv"))
    hashes, rows = study.history()["hash"].tolist(), study.snapshot().panel.rows
    study.erase(GONE)
    assert study.amend(table.replace({"client": {GONE: "Zyx77"}})).units == 59
    assert study.snapshot().panel.rows["state_0"].tolist()[1:] == rows["state_0"][rows["unit"] != GONE].tolist()[1:]
    assert found_in(study, ["Zyx", "twins"]) == []
    study.erase("0003")
    assert study.history()["hash"].tolist()[:3] == hashes and study.verify() == []
    tamper(study, "UPDATE history SET summary = 'Nothing happened.' WHERE number = 3")
    assert study.verify() == ["History entry 3 was changed outside seqanno."]


def longer(table):
    return pd.concat([table, table[table["client"] == GONE].tail(1).assign(period=3)], ignore_index=True)


def only_example():
    table = with_one_client(visits="high")
    table["visits"] = table["visits"].mask((table["client"] != GONE) & (table["period"] == 2), "low")
    return table


TREATED = with_one_client().assign(visits=lambda table: np.where(table["client"] == GONE, "high", "low"))
HIGH, LOW = ({"name": n, "kind": "fixed", "action": n} for n in ("high", "low"))
LISTED = {"name": "listed", "kind": "fixed", "action": ["low", "low", "low"]}
NEEDED = {
    "the top level": (
        with_one_client(visits="very high"),
        {"actions": ["low", "medium", "high", "very high"]},
        ["more"],
    ),
    "the only example": (only_example(), {"policy": [HIGH]}, [STAND_IN]),
    "one of a contrast": (only_example(), {"policy": [HIGH, LOW], "target": "contrast"}, ["low"]),
    "the only one treated": (TREATED, {"policy": [HIGH]}, [STAND_IN]),
    "a stage in a list": (longer(with_one_client(visits="low")), {"policy": [LISTED]}, ["listed"]),
    "the horizon": (longer(with_one_client()), {"horizon": 3}, ["more"]),
}


@pytest.mark.parametrize(("table", "sections", "policies"), NEEDED.values(), ids=NEEDED)
def test_a_client_whom_the_question_needs_is_erased_all_the_same(tmp_path, table, sections, policies):
    study = Study.new(tmp_path / "s.duckdb", table, spec(**sections))
    study.draw(1, seed=1)
    label(study, table)
    done = study.erase(GONE)
    assert (done.units, [policy.name for policy in study.spec().policy]) == (59, policies)
    assert ("choose your own" in done.summary) == (policies == [STAND_IN])
    assert np.isfinite(study.estimate().differences["estimate"]).all() and study.verify() == []


def test_every_unit_can_be_erased_and_the_last_takes_the_study(tmp_path):
    table = cohort(5).assign(visits=[0, 1] * 5)
    study = Study.new(tmp_path / "s.duckdb", table, spec(policy=[{"name": "any", "kind": "random"}]))
    for unit in table["client"].unique()[:-1]:
        assert "too few units" in study.erase(unit).summary
    with pytest.raises(SeqannoError, match="Too few units are left"):
        study.estimate()
    assert "study was deleted" in study.erase("0004").summary and not list(tmp_path.iterdir())


def test_an_identifier_in_other_peoples_notes_is_reported(tmp_path):
    table = with_one_client()
    table.loc[0, "note"] = f"Came with {GONE}."
    assert "in 1 record of other people" in Study.new(tmp_path / "s.duckdb", table, SPEC).erase(GONE).summary


def in_a_child(work):
    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    child.join()
    return child.exitcode


def killed_with_a_whole_copy(work):
    def doomed():
        lifecycle._require_whole = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
        work()

    assert in_a_child(doomed) == -signal.SIGKILL


@needs_fork
def test_a_study_can_be_used_across_a_fork(study):
    assert in_a_child(study.history) == 0


@needs_fork
@pytest.mark.parametrize("removal", [lambda study: study.erase("0007"), Study.delete], ids=["erase", "delete"])
def test_copies_that_a_kill_left_are_removed(tmp_path, monkeypatch, removal):
    home, away, table = tmp_path / "home", tmp_path / "away", cohort(20)
    for folder in (home, away, home / "thesis.partial"):
        folder.mkdir()
    (home / "thesis.partial" / "chapter.txt").touch()
    monkeypatch.setattr(tempfile, "tempdir", str(away))
    study = Study.new(home / "s.duckdb", table, SPEC)
    killed_with_a_whole_copy(lambda: study.erase("0003"))
    killed_with_a_whole_copy(lambda: study.backup(away / "backup.duckdb"))
    killed_with_a_whole_copy(study.backup_bytes)
    killed_with_a_whole_copy(lambda: Study.new(home / "again.duckdb", table, SPEC))
    (home / "busy.duckdb.partial").mkdir()
    assert len(list(tmp_path.rglob("*.partial"))) == 5
    with StudyFile(home / "busy.duckdb").locked(creating=True):
        removal(study)
    assert sorted(path.name for path in tmp_path.rglob("*.partial")) == ["busy.duckdb.partial", "thesis.partial"]


def test_what_cannot_be_removed_is_reported(study, monkeypatch):
    study.plan(0.3)
    unlink = Path.unlink

    def held_open(path, missing_ok=False):
        if path.suffix == ".npz":
            raise PermissionError(13, "in use")
        unlink(path, missing_ok)

    with monkeypatch.context() as patched:
        patched.setattr(Path, "unlink", held_open)
        done = study.erase("0007")
        assert done.units == 199 and "Could not remove" in done.summary and ".cache" in done.warnings[0]
        with refused(study, r"was not deleted\. Could not remove .*\.cache"):
            study.delete()
    study.delete()
    assert not list(study.path.parent.iterdir())


def test_a_fit_that_ends_after_an_erasure_is_not_kept(study):
    cache = StudyFile(study.path).cache_path
    FolderMemo(cache)("fit-1", lambda: study.erase("0007") and {"theirs": np.ones(3)})
    assert not cache.exists()
