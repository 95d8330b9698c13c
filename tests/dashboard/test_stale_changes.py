"""Amending, erasing and deleting while a colleague works on the same study."""

import pandas as pd
import pytest

from pages.widgets.actions import CHANGED
from seqanno_core import Study
from tests.dashboard.screen import Screen
from tests.dashboard.studies import TEMPLATES, events, filled, from_template
from tests.study.helpers import SPEC, cohort

AMENDING = "Amend the study: a later export, other columns or another scale"
SURE_TO_DELETE = "Delete this study and its labels for good"


@pytest.fixture
def study(home):
    study = from_template(home)
    study.draw(0.5, pilot=0, seed=1)
    return study


def label_one(study):
    study.gold(filled(study.sheet_bytes(), slice(1)))


def previewing(table):
    screen = Screen("data", "own")
    screen.set("toggle", AMENDING, True)
    screen.upload(screen.app.get("file_uploader")[0].label, "later.csv", table.to_csv(index=False).encode())
    return screen


def test_an_amendment_outlasts_a_label_that_it_carries_over_but_not_one_that_it_would_set_aside(study):
    table = pd.read_csv(TEMPLATES / "template.csv", dtype=str)
    screen = previewing(table.assign(unused="x"))
    label_one(study)
    screen.click("Amend the study")
    assert events(study)[-2:] == ["uploaded", "amended"]

    screen = previewing(table.assign(note="Rewritten"))
    screen.set("checkbox", "Set 1 label aside, to count no longer", True)
    label_one(study)
    screen.click("Amend the study")
    assert CHANGED in screen.text and "2 set aside" in screen.text and events(study)[-1] == "uploaded"
    screen.set("checkbox", "Set 2 labels aside, to count no longer", True)
    screen.click("Amend the study")
    assert events(study)[-1] == "amended"


def test_an_erasure_outlasts_a_colleagues_label(study):
    screen = Screen("data", "own")
    screen.set("toggle", "Erase someone who has withdrawn", True)
    screen.set("text_input", "Their identifier, as a sheet shows it", "001")
    screen.set("checkbox", "I understand that this is for good", True)
    label_one(study)
    screen.click("Erase them")
    assert events(study)[-2:] == ["uploaded", "erased"] and "Erased one unit" in screen.text
    assert screen.find("text_input", "Their identifier, as a sheet shows it")[0].value == ""


def test_delete_takes_neither_unseen_labels_nor_a_new_study_of_the_same_name(study, home):
    screen = Screen("home")
    screen.set("checkbox", SURE_TO_DELETE, True)
    label_one(study)
    screen.click("Delete")
    assert CHANGED in screen.text and study.path.exists()
    study.delete()
    from_template(home)
    screen.click("Delete")
    assert study.path.exists() and not screen.find("checkbox", SURE_TO_DELETE)[0].value


def test_opening_the_amendment_form_proposes_no_change(home):
    Study.new(home / "own.duckdb", cohort(), SPEC | {"reward": {"kind": "number", "spread": 1.5}})
    screen = Screen("data", "own")
    screen.set("toggle", AMENDING, True)
    assert not screen.find("button", "Amend the study")
