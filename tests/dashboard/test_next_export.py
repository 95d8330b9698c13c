"""The next export goes in from Home, and the page asks before any label is set aside."""

from tests.dashboard.screen import Screen
from tests.study.test_later_exports import JUNE, Q3, QUARTERS, export, labelled


def test_an_export_of_new_rows_is_offered_as_an_addition_and_the_choice_is_remembered(home):
    study, labels = labelled(home, JUNE, QUARTERS)
    screen = Screen("home", "s")
    screen.click("Next export")
    screen.upload("The next export, whole or only its new rows", "q3.csv", export(Q3).content)
    assert "seems to hold only new rows" in screen.text and "--add" not in screen.text
    assert screen.find("button", "Amend the study")[0].disabled
    screen.set("checkbox", f"Set {labels} labels aside, to count no longer", True)
    assert not screen.find("button", "Amend the study")[0].disabled
    screen.click("Add it to the earlier rows")
    assert not screen.sentences("warning")
    screen.click("Amend the study")
    assert (study.status().stages, study.status().returned) == (3, labels)
    screen.click("Next export")
    screen.upload("The next export, whole or only its new rows", "q3.csv", export(Q3).content)
    assert "Nothing was changed" in screen.text and screen.app.checkbox[-1].value


def test_the_whole_form_with_nothing_changed_changes_nothing(home):
    labelled(home, JUNE, QUARTERS | {"log": QUARTERS["log"] | {"unfinished": "wait"}})
    screen = Screen("data", "s")
    screen.set("toggle", "Amend the study: a later export, other columns or another scale", True)
    screen.upload(screen.app.get("file_uploader")[0].label, "june.csv", export(JUNE).content)
    screen.set("checkbox", "Also change the columns, the periods, the scale or how rows are read", True)
    assert "It adds no finished period" in screen.text and "changes the question" not in screen.text


def test_results_shows_what_was_published_while_the_next_period_is_labelled(home):
    study, _ = labelled(home, JUNE, QUARTERS)
    study.publish("2025 Q2")
    study.amend(export(Q3), add=True)
    study.draw_next()
    assert "was published as" in Screen("results", "s").text
