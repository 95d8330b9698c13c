"""Every control that writes, in a real browser, while a second person changes the study between choice and click.

The second person works through Python on the same file, which is all that another browser's server would do.
"""

import io
import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from pages.widgets.actions import CHANGED
from seqanno_core import Rates, Scenario, Study
from tests.dashboard.browser import PATIENCE
from tests.dashboard.labelling import begin, press, shown_item
from tests.dashboard.studies import events
from tests.dashboard.test_silver_page import ADDRESS
from tests.silver.mock_server import MockServer
from tests.study.helpers import blank, cohort, label, spec, upload

TABLE = cohort(60)
SPEC = spec(annotation={"order": "any"})
OPTIONS = "Annotators, design and waves"


@pytest.fixture
def study(studies):
    return Study.new(studies / "team.duckdb", TABLE, SPEC, actor="colleague")


def answers(study, name, gold, count=1, **remarks):
    """The colleague labels their next records; gives the items."""
    desk, items = study.desk(name), []
    desk.take()
    for _ in range(count):
        items.append(desk.queue().card.item)
        desk.answer(items[-1], gold, **remarks)
    return items


def is_refused(visitor, study, button):
    """The click saves nothing, and the page says why."""
    before = events(study)
    visitor.click(button)
    visitor.sees(visitor.page.get_by_text(CHANGED))
    assert events(study) == before


def tick_row(visitor, row):
    """The table is a canvas, with rows of 35 pixels below its heading."""
    table = visitor.main.get_by_test_id("stDataFrame").filter(visible=True).first
    table.scroll_into_view_if_needed()
    box = table.bounding_box()
    visitor.page.mouse.click(box["x"] + 17, box["y"] + 35 * (row + 1.5), delay=50)
    visitor.settle()


def test_sheets_sharing_undo_and_closing(visitor, study, tmp_path):
    study.draw(0.5, pilot=0, seed=1, annotators=["A", "B", "C"])
    visitor.open("annotate", "team")
    visitor.choose("Whose sheet", "B")
    visitor.type("Split what is left among, one a line", "B\nD")
    answers(study, "A", 1), answers(study, "B", 1)
    visitor.tick("CSV")
    assert set(pd.read_csv(io.BytesIO(visitor.download("Download the sheet")))["annotator"]) == {"B"}
    study.assign(["A", "C"])
    is_refused(visitor, study, "Split the batch")
    visitor.sees("Nothing is waiting for B any more")
    answers(study, "A", 1)
    visitor.click("Split the batch")
    assert list(study.status().annotators) == ["B", "D"]
    assert set(pd.read_csv(io.BytesIO(visitor.download("Download the sheet")))["annotator"]) == {"B"}

    sheet = blank(study, "D")[:3].assign(gold="2")
    (tmp_path / "back.csv").write_bytes(upload(sheet).content)
    visitor.upload("Filled sheet", tmp_path / "back.csv")
    answers(study, "D", 4)
    is_refused(visitor, study, "Save these labels")
    visitor.tick("Replace the saved labels (1)")
    answers(study, "D", 4)
    is_refused(visitor, study, "Save these labels")
    visitor.tick("Replace the saved labels (2)")
    answers(study, "B", 0)
    visitor.click("Save these labels")
    assert study.records().set_index("item").loc[sheet["item"], "label"].tolist() == ["2"] * 3

    visitor.tab("Uploads and undo")
    sitting = study.uploads().set_index("file").at["B, in the browser", "upload"]
    visitor.choose("Upload to undo or bring back", f"{sitting}: B, in the browser")
    visitor.tick("Take all of these back")
    answers(study, "B", 0)
    is_refused(visitor, study, "Undo this upload")
    study.gold(upload(blank(study, "D")[:1].assign(gold="3"), "newer.csv"))
    visitor.click("Undo this upload")
    assert study.uploads().query("undone")["upload"].tolist() == [sitting]
    study.undo()
    visitor.tab("Annotators"), visitor.tab("Uploads and undo")
    visitor.click("Bring it back")
    assert study.uploads().query("redone")["upload"].tolist() == [sitting]

    visitor.tab("Stop early")
    visitor.tick("That holds here")
    answers(study, "D", 1)
    is_refused(visitor, study, "Close the batch")
    visitor.click("Close the batch")
    assert events(study)[-1] == "closed"


def test_settling_correcting_and_second_readings(visitor, study):
    study.draw(0.4, pilot=0, seed=1, annotators=["A", "B"], double_share=1)
    given = study.snapshot().assignments.sort_values(["unit_index", "stage_index", "copy"])
    answered = given[["item"]].assign(gold=given["copy"], comment="Reading " + given["copy"].astype(str))
    study.gold(answered[6:])  # the first three records are still to come
    chosen = study.double_coding().differences.iloc[4]
    visitor.open("annotate", "team")
    visitor.tab("Double-coding")
    visitor.choose("Difference to settle", f"Unit {chosen['unit']}, stage {chosen['stage']}")
    visitor.sees(study.readings(chosen["item"])["text"][0]), visitor.sees("Comment: Reading 2")
    visitor.type("The label that counts", "nine")
    visitor.click("Settle")
    visitor.sees("Nothing was saved")
    visitor.type("The label that counts", "4")
    study.gold(answered[:2])
    visitor.click("Settle")
    assert study.double_coding().differences.query("settled != ''")[["item", "settled"]].values.tolist() == [
        [chosen["item"], "4"]
    ]
    shown = study.double_coding().differences.query("settled == ''")["item"].iloc[0]
    visitor.type("The label that counts", "0")
    study.settle(shown, 3)
    is_refused(visitor, study, "Settle")

    study.gold(answered[4:6])
    study.close_batch()
    study.draw(0.6, seed=2, annotators=["A"])
    [single] = answers(study, "A", 1, comment="just this one")
    visitor.tab("Labelled records")
    visitor.type("Find a person, a label or a word", "just this one")
    later = blank(study).sort_values(["unit", "stage"])[:2]
    assert later["unit"].iloc[0] < study.readings(single)["unit"][0]  # so it is listed first, and shifts the rows
    study.gold(later[:1].assign(gold="0", comment="just this one"))
    tick_row(visitor, 0)
    visitor.type("The label that counts", "2")
    study.gold(later[1:].assign(gold="0", comment="just this one"))
    visitor.click("Correct the label")
    assert study.records().set_index("item").loc[[single, *later["item"]], "label"].tolist() == ["2", "0", "0"]
    visitor.type("Second reader", "B")
    answers(study, "A", 1, comment="just this one")
    visitor.click("Send 1 for a second reading")
    assert study.records().query("readings == 2 and comment == 'just this one'")["item"].tolist() == [single]


def test_naming_oneself_and_labelling_in_a_stale_tab(visitor, study):
    study.draw(0.3, pilot=0, seed=1)
    visitor.open("label", "team")
    visitor.type("Your name", "B")
    answers(study, "A", 1)
    visitor.click("Start labelling")
    visitor.sees("B, you have labelled 0 records")
    item = shown_item(visitor).rstrip("/")
    assert answers(study, "B", 1) == [item]  # in their other tab
    visitor.page.keyboard.press("3")
    visitor.sees("“1” was saved for this record under your name")
    assert (shown_item(visitor).rstrip("/"), study.readings(item)["label"][0]) == (item, "1")
    press(visitor, "3")
    assert study.readings(item)["label"][0] == "3"

    visitor.click("Label as someone else")
    begin(visitor, "team", "C")
    item = shown_item(visitor).rstrip("/")
    study.assign(["A"])
    press(visitor, "2")
    visitor.sees("It may have gone to someone else")
    assert item in blank(study, "A")["item"].tolist()

    begin(visitor, "team", "A")
    card = study.desk("A").queue().card
    study.erase(card.unit)
    expect(visitor.main.get_by_text(card.text, exact=True)).to_have_count(0, timeout=PATIENCE * 1000)


def test_scenarios_and_draws(visitor, study):
    study.save_scenario("lean", Scenario(0.1, rates=Rates(10, 60, "€")).as_dict())
    visitor.open("plan", "team")
    visitor.unfold("Scenarios and the one-page brief")
    visitor.type("Name these settings", "mine")
    study.save_scenario("Mine", Scenario(0.5).as_dict())
    visitor.click("Save scenario")
    visitor.sees("There is already a scenario called “Mine”")
    study.save_scenario("Mine", Scenario(0.6).as_dict())
    is_refused(visitor, study, "Replace it with these settings")
    visitor.click("Replace it with these settings")
    assert study.scenarios()["Mine"]["budget"] == 0.2
    visitor.choose("Saved scenario", "Mine")
    study.save_scenario("third", Scenario(0.7).as_dict())
    visitor.click("Delete scenario")
    assert list(study.scenarios()) == ["lean", "third"]
    visitor.unfold("Scenarios and the one-page brief")

    visitor.unfold(OPTIONS)
    for field, value in {
        "Minutes a label": 10,
        "Hourly rate": 60,
        "Annotators, one a line": "A\nB",
        "Waves": 2,
    }.items():
        visitor.type(field, value)
    study.set_rates(Rates(hourly_rate=45))
    is_refused(visitor, study, "Store these rates for everyone")
    visitor.click("Draw the records to label")
    visitor.sees("about 24 labels, 4.0 hours and $240")
    study.amend(cohort(90))
    is_refused(visitor, study, "Yes, draw them")
    visitor.click("Draw the records to label")
    visitor.sees("about 36 labels, 6.0 hours and $360")
    visitor.click("Yes, draw them")
    assert (study.rates(), list(study.status().annotators)) == (Rates(10, 60), ["A", "B"])

    label(study, cohort(90))
    visitor.open("annotate", "team")
    visitor.sees("That leaves $180 of the budget of $360")
    study.amend(cohort(120))
    is_refused(visitor, study, "Draw the next batch")
    expect(visitor.button("See what they cost")).to_be_visible()


def test_the_spread_and_simulated_labels(visitor, studies):
    study = Study.new(studies / "free.duckdb", TABLE, SPEC | {"reward": {"kind": "number"}})
    visitor.open("plan", "free")
    visitor.type("Usual spread of a label", 1.5)
    study.respecify(SPEC | {"reward": {"kind": "number"}, "confidence": 0.9})
    is_refused(visitor, study, "Save")
    visitor.click("Save")
    assert (study.spec().reward.spread, study.spec().confidence) == (1.5, 0.9)

    sample = Study.from_sample(studies / "sample.duckdb", "notes")
    sample.draw(0.1, pilot=0, seed=1)
    visitor.open("annotate", "sample")
    visitor.settle()
    sample.close_batch(), sample.draw(0.2, pilot=0, seed=2)
    is_refused(visitor, sample, "Fill with simulated labels")


def test_the_spec_amending_erasing_deleting_and_restoring(visitor, study, studies, tmp_path):
    study.draw(0.5, pilot=0, seed=1)
    visitor.open("data", "team")
    visitor.tick("Change the policies")
    visitor.type("Policy name", "mine")
    answers(study, "A", 1)
    study.respecify(SPEC | {"confidence": 0.9})
    visitor.click("Save the changes")
    visitor.sees("Your changes are not saved yet")
    visitor.click("Save the changes")
    assert (study.spec().policy[0].name, study.spec().confidence) == ("mine", 0.9)
    visitor.tick("Change the policies")

    visitor.tick("Amend the study: a later export")
    TABLE.assign(note=TABLE["note"] + " rewritten").to_csv(tmp_path / "later.csv", index=False)
    visitor.upload("The whole export", tmp_path / "later.csv")
    visitor.tick("aside, to count no longer")
    answers(study, "A", 1)
    is_refused(visitor, study, "Amend the study")
    visitor.tick("aside, to count no longer")
    visitor.click("Amend the study")
    assert events(study)[-1] == "amended"

    visitor.tick("Erase someone who has withdrawn")
    visitor.type("Their identifier, as a sheet shows it", "0030")
    visitor.tick("I understand that this is for good")
    study.erase("0001")
    visitor.click("Erase them")
    assert set(TABLE["client"]) - set(study.snapshot().panel.rows["unit"]) == {"0001", "0030"}

    study.backup(tmp_path / "kept.duckdb")
    visitor.visit("Home")
    visitor.click("Back up or delete")
    visitor.tick("Delete this study and its labels for good")
    study.draw_next()
    before = events(study)
    visitor.page.get_by_role("button", name=re.compile("Delete$")).click()
    visitor.sees(visitor.page.get_by_text(CHANGED))
    assert events(study) == before
    visitor.page.keyboard.press("Escape")
    visitor.unfold("Restore a study from a backup")
    visitor.upload("Backup file", tmp_path / "kept.duckdb")
    theirs = Study.new(studies / "kept.duckdb", cohort(20), SPEC)
    visitor.click("Restore as a new study")
    assert theirs.status().units == 20 and len(list(studies.glob("*.duckdb"))) == 3


def test_scoring(visitor, study):
    study.respecify(spec(annotation={"order": "any", "guide": "Give 0 for no progress, up to 4."}))
    with MockServer() as mock:
        visitor.open("silver", "team")
        visitor.tick("Score the notes with a language model")
        visitor.type(ADDRESS, mock.url)
        visitor.click("Try it on ten notes")
        visitor.sees("scored 10 of 10 notes")
        asked = len(mock.requests)
        study.erase("0001")
        is_refused(visitor, study, "Score all the notes")
        assert len(mock.requests) == asked > 0
