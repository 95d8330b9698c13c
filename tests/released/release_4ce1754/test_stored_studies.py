"""Format-2 studies made by release 4ce1754, each with a sheet still out. The archives are never made again."""

import json
import zipfile
from pathlib import Path

import pytest

from seqanno_core import Study
from tests.released import test_stored_studies as earlier
from tests.released.release_4ce1754.contents import contents

NAMES = ["amended", "erased", "waves", "browser_answers", "single_notes", "scored"]


@pytest.fixture(params=NAMES)
def facts(request, tmp_path, monkeypatch):
    """What the release said of the study, which is unpacked into the working folder."""
    with zipfile.ZipFile(Path(__file__).parent / "studies" / f"{request.param}.zip") as archive:
        archive.extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    return json.loads(Path("facts.json").read_text()) | json.loads(Path("contents.json").read_text())


def changes(then, now, place=""):
    """Each recorded value that is gone or different. A mapping may have gained keys."""
    if isinstance(then, dict) and isinstance(now, dict):
        gone = [f"{place}/{key} is gone" for key in then.keys() - now.keys()]
        return gone + [
            each for key in then.keys() & now.keys() for each in changes(then[key], now[key], f"{place}/{key}")
        ]
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return [each for index, old in enumerate(then) for each in changes(old, now[index], f"{place}/{index}")]
    return [] if then == now else [f"{place} was {then!r} and is {now!r}"]


def test_it_opens_whole(facts):
    earlier.test_it_opens_whole(facts)
    assert changes(facts["sheet_out"], contents(Study("study.duckdb"))) == []


def test_it_takes_its_sheet_replays_verifies_goes_on_and_survives_a_backup(facts):
    study = Study("study.duckdb")
    assert study.preview_gold("returned.csv").new == facts["status"]["outstanding"]
    earlier.test_it_takes_its_sheet_replays_and_verifies(facts, "returned.xlsx")
    assert study.status().step == facts["sheet_back"]["next_step"]
    if facts["sheet_back"]["next_batch"]:
        assert study.draw_next().kind == facts["sheet_back"]["next_batch"]
        study.close_batch()
    earlier.test_it_goes_on_and_survives_a_backup(facts)
    original, restored = study.records(), Study("restored.duckdb").records()
    assert len(restored) > 0 and restored.equals(original)
