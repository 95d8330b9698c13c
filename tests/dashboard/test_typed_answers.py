"""What was typed in a set-up, or under "Change the policies", is what is saved."""

import io

import pandas as pd
import pytest
from playwright.sync_api import expect

from pages.widgets import actions
from pages.widgets.setup import drafts
from seqanno_core import Study
from seqanno_core.guessing import GUIDE_QUESTION
from seqanno_core.spec import load_spec, spec_toml
from tests.dashboard.screen import Screen
from tests.dashboard.studies import TEMPLATES, events, from_template
from tests.dashboard.test_setup_steps import TABLE, at_step
from tests.files.helpers import CASES

CHANGE = "Change the policies, coding guide or options"


def draft_of(screen):
    return drafts._drafts[screen.app.session_state["draft"]]


def go_to(screen, step):
    """As the Back and Next buttons do, without running the steps in between."""
    draft_of(screen).go(step - 1)
    screen.run()


def test_emptied_numbers_and_last_moment_typing_are_kept_in_a_browser(visitor, studies):
    """Only a browser puts an emptied number back, or sends a field's text together with a click."""

    def move(button, step):
        visitor.button(button).click()
        visitor.sees(f"Step {step} of 8")
        visitor.settle()

    visitor.open("data")
    visitor.tick("another service")
    move("Next", 2)
    visitor.upload(TABLE, CASES / "services_export.csv")
    move("Next", 3)
    move("Next", 4)
    visitor.type("How many periods should the study follow?", "")
    visitor.type("How many days make a period?", 60)
    move("Next", 5)
    visitor.main.get_by_role("textbox", name="Coding guide").fill("Typed just before Back")
    move("Back", 4)
    move("Next", 5)
    visitor.type("The outcome is called", "progress")
    visitor.visit("Home")
    visitor.page.go_back()
    expect(visitor.main.get_by_role("textbox", name="The outcome is called")).to_have_value("progress", timeout=60_000)
    visitor.settle()
    move("Next", 6)
    move("Next", 7)
    visitor.type("For option number 4", "")
    visitor.sees("Give at least one action a number")
    visitor.type("For option number 2", 3)
    move("Next", 8)
    visitor.click("Create the study")
    visitor.sees("The study is created")
    spec = Study(studies / "services-export.duckdb").spec()
    assert [(policy.name, policy.factors) for policy in spec.policy] == [("Home Visit more often", {"Home Visit": 3})]
    assert (spec.log.windows, spec.annotation.guide, spec.reward.name) == (None, "Typed just before Back", "progress")


def test_answers_outlast_other_steps_a_corrected_file_and_another_question(home):
    table = pd.read_csv(TEMPLATES / "template.csv", dtype=str)
    screen = at_step(2, "ok_tidy.csv")
    screen.upload(TABLE, "first.csv", table.to_csv(index=False).encode())
    go_to(screen, 5)
    screen.set("text_input", "Names for actions that the table gives as codes", "no equals sign")
    screen.set("text_area", "Coding guide", "Typed below a fault")
    assert screen.find("button", "Next")[0].disabled
    go_to(screen, 6)
    screen.set("multiselect", "Known before they chose", ["age", "area"])
    go_to(screen, 7)
    screen.set("selectbox", "Kind of policy", "fixed")
    screen.click("Add a policy")
    screen.set("text_input", "Policy name", "our plan", index=1)
    go_to(screen, 7)
    screen.set("selectbox", "Action", "high")
    screen.set("number_input", "Levels more (negative for fewer)", -1)
    spec = draft_of(screen).spec
    assert [policy["name"] for policy in spec["policy"]] == ["always high", "our plan"]

    go_to(screen, 2)
    screen.upload(TABLE, "wrong.csv", b"a,b\n1,2\n")
    screen.upload(TABLE, "corrected.csv", table.drop(columns="age").to_csv(index=False).encode())
    assert "lacks “age”" in screen.sentences("warning")[0]
    go_to(screen, 1)
    screen.set("radio", "Your question", "count")
    assert "policies and prices do not fit" in screen.text and "action" not in draft_of(screen).spec["columns"]
    screen.set("radio", "Your question", "compare")
    now = draft_of(screen).spec
    assert (now["policy"], now["annotation"]["guide"]) == (spec["policy"], "Typed below a fault")
    assert now["columns"] == spec["columns"] | {"state": ["area"]}


def test_the_whole_form_keeps_unfinished_answers_and_only_remedies_that_are_still_needed(home):
    screen = Screen("data")
    screen.click("Show every option on one page")
    faulty = (CASES / "08b_id_NULL.csv").read_bytes()
    screen.upload(TABLE, "first.csv", faulty)
    screen.set("text_area", "Coding guide", "Typed while the table was refused")
    draft = draft_of(screen)
    assert Screen("data", draft=draft.token).app.text_area[0].value == "Typed while the table was refused"
    screen.set("selectbox", "A window that is still running", "count")  # the log is only a few weeks long
    screen.click("Leave these rows out")
    screen.upload(TABLE, "same fault.csv", faulty + b"\n")
    assert len(draft.remedies.chosen) == 1 and screen.find("button", "Create the study")
    screen.upload(TABLE, "corrected.csv", (CASES / "ok_log.csv").read_bytes())
    assert draft.remedies.chosen == [] and "Your answers are kept" in screen.text
    assert draft.spec["annotation"]["guide"] == "Typed while the table was refused"


def test_a_choice_that_is_no_longer_offered_is_not_swapped_for_another(home):
    screen = Screen("data")
    screen.click("Show every option on one page")
    screen.upload(TABLE, "t.csv", (TEMPLATES / "template.csv").read_bytes())
    screen.set("multiselect", "At these stages", ["2"])
    screen.set("number_input", "Keep only the first so many stages", 1)
    assert "names “2”, which the table does not have" in screen.sentences("refusal")[0]
    assert not screen.find("button", "Create the study")


def test_going_back_through_a_saved_spec_changes_none_of_it(home):
    notes = pd.read_csv(TEMPLATES / "log_template.csv", dtype=str).assign(remark="Simulated.")
    saved = load_spec(TEMPLATES / "log_template.toml").model_dump(mode="json", exclude_none=True)
    saved["columns"] |= {"text": [saved["columns"]["text"], "remark"], "state": []}
    saved["log"] |= {"reward": "max", "exit": None}
    saved = load_spec(saved | {"target": "value"})
    screen = at_step(2, "ok_log.csv")
    screen.upload(TABLE, "notes.csv", notes.to_csv(index=False).encode())
    screen.upload("Saved spec, which skips the steps", "s.toml", spec_toml(saved).encode())
    for step in range(7, 0, -1):
        go_to(screen, step)
    assert load_spec(draft_of(screen).spec) == saved


def colleague_changes(study, **parts):
    spec = study.spec().model_dump(mode="json", exclude_none=True)
    study.respecify(spec | {name: spec[name] | part for name, part in parts.items()})


@pytest.fixture
def editing(home):
    study = from_template(home)
    screen = Screen("data", "own")
    screen.set("toggle", CHANGE, True)
    screen.set("text_area", "Coding guide", "mine")
    return study, screen


def test_a_colleagues_labels_and_other_changes_are_kept_with_what_was_typed(editing):
    study, screen = editing
    study.draw(0.3, pilot=0)
    study.gold(pd.read_csv(io.BytesIO(study.sheet_bytes()), dtype=str).assign(gold=1))
    screen.set("number_input", "Levels more (negative for fewer)", -1)
    colleague_changes(study, reward={"name": "stability"})
    screen.click("Save the changes")
    assert "someone else has changed the outcome" in screen.text and events(study).count("respecified") == 1
    screen.set("radio", GUIDE_QUESTION, False)
    screen.click("Save the changes")
    spec = study.spec()
    assert (spec.annotation.guide, spec.reward.name, spec.policy[0].by) == ("mine", "stability", -1)


def test_a_colleagues_change_to_the_same_thing_is_replaced_only_by_choice(editing, monkeypatch):
    study, screen = editing
    save = actions.save

    def overtaken(*arguments, **options):
        monkeypatch.setattr(actions, "save", save)
        colleague_changes(study, annotation={"guide": "theirs"})
        return save(*arguments, **options)

    monkeypatch.setattr(actions, "save", overtaken)
    screen.click("Save the changes")
    assert "not saved yet" in screen.text and study.spec().annotation.guide == "theirs"
    screen.run()
    assert "You both changed the coding guide" in screen.text and "theirs" in screen.app.code[0].value
    screen.click("Save mine over theirs")
    assert study.spec().annotation.guide == "mine"
