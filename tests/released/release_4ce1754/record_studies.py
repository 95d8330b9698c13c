"""How the archives in studies/ were made, from simulated data. Run it only on the code of release 4ce1754."""

import json
import tempfile
import zipfile
from pathlib import Path
from unittest.mock import patch

import pandas as pd

from seqanno_core import Rates, Scenario, Scorer, Study, __version__
from tests.released import record
from tests.released.release_4ce1754.contents import contents
from tests.silver.mock_server import MockServer
from tests.study.helpers import SPEC, blank, cohort, filled, label, other, spec, upload

HERE = Path(__file__).parent
UNITS = 100


def amended(path):
    """A later export adds clients and rewrites some notes. Before it, an upload was undone."""
    whole = cohort(UNITS)
    first = whole[whole["client"] >= "0030"]
    study = Study.new(path, first, SPEC, actor="A")
    study.draw(0.5, pilot=0, seed=21)
    study.gold(upload(filled(study, first).assign(gold="2"), "mistake.csv"))
    study.undo()
    label(study, first)
    study.amend(whole.assign(note=whole["note"].mask(whole["client"] >= "0090", "Rewritten")))
    study.draw_next()
    study.save_scenario("in euros", Scenario(0.6, rates=Rates(10, 60, "EUR")).as_dict())
    return study, filled(study, whole)


def erased(path):
    """A double-coded batch with one difference settled, from which a labelled client is then erased."""
    table = cohort(UNITS)
    study = Study.new(path, table, spec(columns={"cost": "minutes"}), actor="A")
    study.draw(0.6, pilot=0, seed=22, annotators=["A", "B", "C"], double_share=0.5)
    study.gold(upload(filled(study, table, "A")))
    study.gold(upload(filled(study, table, "B").assign(gold=lambda sheet: other(sheet["gold"]))))
    differences = study.double_coding().differences
    study.settle(differences["item"].iloc[0], 1)
    study.erase(differences["unit"].iloc[-1])
    return study, filled(study, table)


def waves(path):
    """The second of three waves is out. The first was closed unfinished."""
    table = cohort(UNITS)
    study = Study.new(path, table, spec(annotation={"order": "any"}, columns={"cost": "minutes"}), actor="A")
    study.draw(0.7, seed=23, waves=3, stop_at=0.01)
    study.gold(upload(filled(study, table)[:-4]))
    study.close_batch()
    study.draw_next()
    return study, filled(study, table)


def browser_answers(path):
    """Timed answers from the Label page, with a comment, a correction, an undone sitting and a second reading."""
    table = cohort(UNITS)
    study = Study.new(path, table, SPEC, actor="A")
    study.draw(0.4, pilot=0, seed=24, annotators=["A", "B"])
    _answer(study.desk("B"), [4, 4])
    study.undo()
    desk, truth = study.desk("A"), filled(study, table, "A")["gold"].tolist()
    _answer(desk, [*truth[:22], "cannot tell"], seconds=90)
    _answer(desk, [0], comment="Hard to read")
    desk.answer(desk.earlier().item, 3, comment="On second thoughts")
    study.second_reading(study.records()["item"].head(2), "B")
    return study, filled(study, table)


def single_notes(path):
    """A log with a label on each note, left in the middle of a window."""
    days = ["2024-01-01", "2024-01-09", "2024-01-20"]
    rows = [(f"c{client}", day, f"Simulated note of {day}") for client in range(60) for day in days]
    described = {
        "columns": {"unit": "client", "text": "note"},
        "log": {"date": "date", "window_days": 30, "reward": "mean"},
        "reward": {"kind": "number", "min": 0, "max": 4},
        "annotation": {"each_note": True},
    }
    study = Study.new(path, pd.DataFrame(rows, columns=["client", "date", "note"]), described, actor="A")
    study.draw(0.5, pilot=0, seed=25)
    study.desk("A").take()
    _answer(study.desk("A"), [0, 2, 1, 3, 3, 4, 2], comment="Seen")
    return study, blank(study).assign(gold=lambda sheet: sheet.index % 5)


def scored(path):
    """Scored by a stand-in for a model. Its waves stopped at their margin, and a top-up is out."""
    table = cohort(UNITS)
    study = Study.new(path, table, spec(columns={"silver": []}, annotation={"guide": "0: none. 4: most."}), actor="A")
    with MockServer() as server:
        study.score(Scorer(server.url, "mock"))
    while study.draw(0.8, seed=26, waves=4, stop_at=1.5).items:
        label(study, table)
    assert "stopped" in study.history()["event"].tolist()
    study.draw(0.7, seed=27, waves=1)
    return study, filled(study, table)


def _answer(desk, labels, **details):
    for given in labels:
        card = desk.queue().card
        desk.answer(card.item, given, note=card.note, **details)


def record_study(make):
    """An archive like those of the earlier release, with contents.json added."""
    with patch.object(record, "HERE", HERE):
        record.record_study(make)
    path = HERE / "studies" / f"{make.__name__}.zip"
    with zipfile.ZipFile(path, "a", zipfile.ZIP_LZMA) as archive, tempfile.TemporaryDirectory() as folder:
        study = Study(archive.extract("study.duckdb", folder), actor="A")
        found = contents(study)
        study.gold(archive.extract("returned.csv", folder))
        found_later = {"next_step": study.status().step, "next_batch": study.draw_next().kind}
        archive.writestr("contents.json", json.dumps({"sheet_out": found, "sheet_back": found_later}))


if __name__ == "__main__":
    assert __version__ == "0.1.0", "This is a later release."
    for maker in (amended, erased, waves, browser_answers, single_notes, scored):
        record_study(maker)
