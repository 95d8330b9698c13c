"""Format-1 studies made by release 3d85f2a, each with a sheet still out. The archives are never made again."""

import hashlib
import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from seqanno_core import Study


@pytest.fixture(params=["log", "joint", "double_coding", "closed_batch"])
def facts(request, tmp_path, monkeypatch):
    """What the release said of the study, which is unpacked into the working folder."""
    zipfile.ZipFile(Path(__file__).parent / "studies" / f"{request.param}.zip").extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    return json.loads(Path("facts.json").read_text())


def test_it_opens_whole(facts):
    study = Study("study.duckdb")
    assert study.history()["hash"].tolist()[: len(facts["hashes"])] == facts["hashes"]
    for name in ("name", "units", "stages", "spent", "full_cost", "outstanding", "returned", "annotators", "step"):
        assert getattr(study.status(), name) == facts["status"][name]
    sheet = pd.read_csv(io.BytesIO(study.sheet_bytes()), dtype=str, keep_default_na=False)
    assert sheet[list(facts["sheet"])].to_dict("list") == facts["sheet"]
    assert study.scenarios() == facts["scenarios"]
    assert study.verify() == []


@pytest.mark.parametrize("returned", ["returned.csv", "returned.xlsx"])
def test_it_takes_its_sheet_replays_and_verifies(facts, returned):
    study = Study("study.duckdb")
    assert study.gold(returned).new == facts["status"]["outstanding"]
    snapshot = study.snapshot()
    np.testing.assert_array_equal(snapshot.sample.inclusion, facts["inclusion"])
    assert hashlib.sha256(repr(snapshot.labels.gold.tolist()).encode()).hexdigest() == facts["gold"]
    checks = {check.name: check for check in study.audit().checks}
    assert all(checks[name].applies and checks[name].status == "pass" for name in ("Replay of draws", "Stored records"))
    # Better models may move an estimate from the same labels, but by less than its own standard error.
    then, now = pd.DataFrame(facts["estimates"]), study.estimate().estimates
    assert now["policy"].tolist() == then["policy"].tolist()
    assert ((now["estimate"] - then["estimate"]).abs() < then["se"]).all()


def test_it_goes_on_and_survives_a_backup(facts):
    study = Study("study.duckdb")
    study.gold("returned.csv")
    assert study.draw(0.9, seed=1).items > 0
    study.backup("backup.duckdb")
    restored = Study.restore("backup.duckdb", "restored.duckdb")
    assert restored.verify() == []
    assert {check.name: check.status for check in restored.audit().checks}["Replay of draws"] == "pass"
