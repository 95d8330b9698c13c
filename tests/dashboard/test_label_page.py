"""“Read and label” in Chromium."""

import json

import pandas as pd
import pytest

from pages.widgets.label import keys_of
from seqanno_core import Study
from seqanno_core.spec import Scale
from tests.dashboard.labelling import begin, press
from tests.dashboard.screen import Screen
from tests.dashboard.studies import TEMPLATES, from_template
from tests.study.helpers import SPEC, cohort
from tests.study.test_label_studio import exported, said

HOSTILE = "![](/fetched)<img src=/fetched onerror=window.ran=1>"


@pytest.mark.parametrize(
    ("levels", "keys"), [([0, 1, 4], "014"), (["none", "some"], "01"), ([0, 2, 2.5], "qwe"), ([-1, 0, 1], "qwe")]
)
def test_a_digit_is_only_the_key_of_that_value(levels, keys):
    assert keys_of(Scale(kind="scale", levels=levels)) == list(keys)


def test_several_questions_on_each_note_by_keys_on_a_phone(visitor, studies):
    from axe_playwright_python.sync_playwright import Axe

    notes = [(f"{unit}{HOSTILE}", f"2024-01-0{day}", HOSTILE) for unit in range(20) for day in "12"]
    spec = {
        "columns": {"unit": "client", "text": "note"},
        "log": {"date": "date", "window_days": 30, "reward": "max"},
        "reward": {"kind": "scale", "levels": ["none", HOSTILE], "name": HOSTILE},
        "outcome": [{"name": "nights", "kind": "number", "min": 0, "max": 7}],
        "annotation": {"each_note": True, "guide": HOSTILE},
    }
    study = Study.new(studies / "log.duckdb", pd.DataFrame(notes, columns=["client", "date", "note"]), spec)
    study.draw(0.5, pilot=0, seed=1)
    visitor.page.emulate_media(color_scheme="dark")
    visitor.page.set_viewport_size({"width": 390, "height": 800})
    begin(visitor, "log", HOSTILE)

    visitor.page.keyboard.type("19\n")
    visitor.sees("Give a number from 0 to 7")
    press(visitor, "2.5\n")
    press(visitor, "cbox 1\n0x")  # in the comment, keys are letters
    assert study.note_labels()[["gold", "nights", "comment"]].fillna(-1).values.tolist() == [
        [1, 2.5, ""],
        [0, -1, "box 1"],
    ]
    press(visitor, "b")
    press(visitor, "b")
    assert visitor.main.locator("[aria-pressed=true]").inner_text().endswith(HOSTILE)
    violations = Axe().run(visitor.page).response["violations"]
    assert [each["id"] for each in violations if each["impact"] in ("serious", "critical")] == []
    assert visitor.main.evaluate("main => main.scrollWidth <= main.clientWidth")
    press(visitor, "0\n")
    assert study.records()["label"].tolist() == ["none"]
    assert not visitor.page.locator("img[src*=fetched]").count() and visitor.page.evaluate("window.ran") is None


def test_a_text_that_runs_on_behind_the_answers_says_so(visitor, studies):
    study = Study.new(studies / "long.duckdb", cohort().assign(note="A line of a long note.\n" * 80), SPEC)
    study.draw(0.1, pilot=0, seed=1)
    begin(visitor, "long", "A")
    sign = visitor.main.get_by_text("The text goes on below")
    sign.wait_for(state="visible")
    visitor.main.locator(".record .text").hover(position={"x": 5, "y": 5})
    visitor.page.mouse.wheel(0, 10_000)
    sign.wait_for(state="hidden")
    assert visitor.main.locator(".record .text").bounding_box()["y"] < 0


def test_the_next_wave_comes_unasked(visitor, studies):
    study = Study.new(studies / "waves.duckdb", cohort(), SPEC | {"annotation": {"order": "any"}})
    first = study.draw(0.025, seed=1, waves=2).items
    begin(visitor, "waves", "A")
    for _ in range(first):
        press(visitor, "1")
    visitor.sees(visitor.main.locator(".record .text"))
    assert (study.status().returned, study.status().outstanding) == (first, 10 - first)


def test_a_label_studio_export_is_uploaded_like_a_sheet_and_its_times_reach_the_plan(home):
    study = from_template(home)
    study.draw(0.2, pilot=0, seed=1)
    screen = Screen("plan", "own")
    assert "Annotators have taken" not in screen.text
    screen.open("annotate", "own")
    screen.set("radio", "Format", "studio")
    assert screen.primary == ["Download the tasks"]
    export = exported([task["data"] for task in json.loads(study.label_studio_bytes())], [[said("1")]] * 10)
    screen.upload("Filled sheet, whole or in part", export.name, export.content)
    screen.click("Save these labels")
    screen.open("plan", "own")
    assert "1.5 minutes a label, measured over 10 labels" in screen.text
    screen.set("number_input", "Minutes a label", 4)
    screen.click("Use the measured minutes")
    assert screen.find("number_input", "Minutes a label")[0].value == 1.5


def test_what_annotators_see_is_changed_on_the_data_page(home):
    files = (TEMPLATES / "log_template.csv", TEMPLATES / "log_template.toml")
    study = Study.new(home / "log.duckdb", *files, baseline=TEMPLATES / "log_baseline.csv")
    assert "each_note" not in study.spec().model_dump_json()  # so an older spec keeps its hash
    screen = Screen("data", "log")
    screen.set("toggle", "Change the policies, coding guide or options", True)
    screen.find("checkbox", "Show annotators the same person's earlier notes")[0].check()
    screen.find("checkbox", "Ask for a label on each note, and work out the period's from those")[0].check()
    screen.click("Save the changes")
    assert study.spec().annotation.earlier_notes and study.spec().annotation.each_note
