import pytest

from tests.dashboard.screen import Screen
from tests.dashboard.studies import events, filled, from_template

SHEET = "Filled sheet, whole or in part"


@pytest.fixture
def study(home):
    made = from_template(home)
    made.draw(0.6, pilot=0, seed=1)
    return made


def on_tab(tab):
    return Screen("annotate", "own", **{"annotate views": tab})


def test_a_real_study_cannot_be_filled_with_simulated_labels(study):
    screen = Screen("annotate", "own")
    assert screen.primary == ["Download the sheet"]
    assert not screen.find("button", "Fill with simulated labels")


def test_an_upload_is_only_previewed_until_it_is_saved(study):
    screen = Screen("annotate", "own")
    screen.upload(SHEET, "part.csv", filled(study.sheet_bytes(), slice(5)).content)
    assert "5 new labels" in screen.text
    assert (screen.primary, study.status().returned) == (["Save these labels"], 0)
    screen.click("Save these labels")
    assert (screen.primary, study.status().returned) == (["Download the sheet"], 5)


def test_a_label_off_the_scale_is_refused_with_its_row(study):
    screen = Screen("annotate", "own")
    item = study.snapshot().assignments["item"].iloc[0]
    screen.upload(SHEET, "bad.csv", f"item,gold\n{item},17\n".encode())
    assert "row 2" in screen.sentences("refusal")[0]
    assert not screen.find("button", "Save these labels")


def test_a_correction_needs_confirming_and_can_be_undone(study):
    sheet = study.sheet_bytes()
    study.gold(filled(sheet, slice(3)))
    screen = on_tab("Uploads and undo")
    screen.upload(SHEET, "again.csv", filled(sheet, slice(3), shift=1).content)
    assert screen.find("button", "Save these labels")[0].disabled
    screen.set("checkbox", "Replace the saved labels (3), and record that in the history", True)
    screen.click("Save these labels")
    assert study.snapshot().assignments["gold"].head(3).tolist() == [1, 2, 3]
    screen = on_tab("Uploads and undo")
    assert screen.find("button", "Undo this upload")[0].disabled
    screen.set("checkbox", "Take all of these back. They can be brought back here", True)
    screen.click("Undo this upload")
    assert study.snapshot().assignments["gold"].head(3).tolist() == [0, 1, 2]
    screen.click("Bring it back")
    assert study.snapshot().assignments["gold"].head(3).tolist() == [1, 2, 3]


def test_a_batch_is_split_among_annotators(study):
    screen = Screen("annotate", "own")
    screen.find("text_area", "Split what is left among, one a line")[0].set_value("A\n\nB\n")
    screen.click("Split the batch")
    assert list(study.status().annotators) == ["A", "B"]
    assert len(screen.find("selectbox", "Whose sheet")[0].options) == 3


def test_a_batch_closed_unfinished_leads_to_results_that_say_so(study):
    study.gold(filled(study.sheet_bytes(), slice(-10)))
    screen = on_tab("Stop early")
    assert screen.find("button", "Close the batch")[0].disabled
    screen.app.checkbox[0].check()
    screen.run()
    screen.click("Close the batch")
    assert events(study)[-1] == "closed"
    assert "closed unfinished" in Screen("results", "own").text


def test_second_readings_are_ordered_on_plan_and_settled_on_annotate(home):
    study = from_template(home)
    screen = Screen("plan", "own", **{"Annotators, design and waves": True})
    screen.set("text_area", "Annotators, one a line", "A\nB")
    screen.set("slider", "Read by two annotators", 50)
    screen.click(screen.primary[0])
    assert "84 labels (28 of them second readings)" in screen.sentences("warning")[-1]
    screen.click("Yes, draw them")
    given = study.snapshot().assignments
    study.gold(given[["item"]].assign(gold=given["copy"]))  # every second reading differs from the first
    unsettled = study.double_coding().unsettled
    screen = on_tab("Double-coding")
    assert "weighted kappa" in screen.text
    chosen = study.double_coding().differences["item"].iloc[3]
    screen.set("selectbox", "Difference to settle", chosen)
    screen.set("text_input", "The label that counts", "nine")
    screen.click("Settle")
    assert "Nothing was saved" in screen.sentences("refusal")[0]
    assert study.readings(chosen)["text"].iloc[0] in screen.text
    screen.find("text_input", "The label that counts")[0].set_value("2")
    screen.click("Settle")
    assert study.double_coding().unsettled == unsettled - 1 and study.readings(chosen)["settled"].all()
