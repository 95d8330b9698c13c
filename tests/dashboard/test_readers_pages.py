"""Annotators who differ, a thin group and an outcome that lasts, on the pages."""

import numpy as np

from benchmarks.worlds import small
from seqanno_core import Study
from tests.dashboard.screen import Screen
from tests.study.helpers import blank, upload
from tests.study.test_readers import Q2, TABLE, agreeing, flagged, handed_over

COMPARING = {"annotate views": "How readers compare"}


def test_annotate_offers_the_bridge_once(home):
    study = handed_over(home)
    screen, colleague = Screen("annotate", "team"), Screen("annotate", "team")
    assert "30 records, about 2.5 hours" in screen.text
    screen.click("Send the bridge")
    colleague.click("Send the bridge")
    assert study.status().annotators == {"Ben": 30} and not screen.find("button", "Send the bridge")


def test_plan_prices_the_bridge_for_a_newcomer(home):
    agreeing(home)
    screen = Screen("plan", "team", **{"Annotators, design and waves": True})
    assert "bridge" not in screen.text
    screen.set("text_area", "Annotators, one a line", "Cy")
    assert "Cy is new" in screen.text and "2.5 hours and $100" in screen.text


def test_a_recheck_is_priced_and_sent(home):
    study, _ = flagged(home)
    assert "readers' errors matter" in Screen("results", "team").text
    screen = Screen("annotate", "team", **COMPARING)
    screen.find("text_area", "Second readers, one a line")[0].set_value("Ben")
    screen.click("Send the recheck")
    assert list(study.status().annotators) == ["Ben"] and not screen.find("button", "Send the recheck")


def test_a_new_reader_practises_and_nothing_is_saved(home):
    study, _ = agreeing(home)
    assert "Krippendorff's alpha is" in Screen("annotate", "team", **COMPARING).text
    study.draw(0.2, pilot=0, seed=1, annotators=["Cy"], period=Q2)
    revision, screen = study.status().revision, Screen("label", "team")
    screen.find("text_input", "Or, if it is not listed, type it")[0].set_value("Cy")
    screen.click("Start labelling")
    screen.click("Practise first, on 8 of the records that the others agree on")
    for place, card in enumerate(study.desk("Cy").practice()):
        screen.find("text_input", "Your label")[0].set_value(str(card.gold + (place < 3)))
        screen.click("Compare with the team")
        assert card.text in screen.text and ("too." in screen.text) == (place >= 3)
        if place < 7:
            screen.click("Next record")
    assert screen.answer == "You gave the team's label on 5 of 8, a higher one on 3, and a lower one on 0."
    screen.click("End the practice")
    assert "Practice" not in screen.answer and study.status().revision == revision


def test_results_offers_to_aim_at_a_thin_group(home):
    table, spec, _ = small.one_language(np.random.default_rng(0), n=600)
    study = Study.new(home / "own.duckdb", table, spec)
    study.draw(0.2, pilot=0, seed=0)
    sheet = blank(study)
    study.gold(upload(sheet.assign(gold=table["r"][sheet["unit"].astype(int)].to_numpy())))
    Screen("results", "own").click("Aim further labels at the groups")
    assert study.spec().aim == "groups" and study.estimate().verdict.status == "pass"


def test_the_set_up_asks_whether_the_outcome_lasts_and_whether_staff_know_it(home):
    table, _, _ = small.once_housed(np.random.default_rng(0), n=100)
    screen = Screen("data")
    screen.click("Next")
    screen.upload("Table or log of notes", "own.csv", table.drop(columns="r").to_csv(index=False).encode())
    screen.click("Next")
    for label, column in (("Who is the row about?", "id"), ("Which period or turn is it?", "t")):
        screen.set("selectbox", label, column)
    screen.set("selectbox", "What did staff choose to do?", "a")
    screen.click("Next")
    screen.click("Next")
    screen.set("selectbox", "Annotators give", "binary")
    screen.set("multiselect", "Which columns already guess the outcome?", ["s"])
    screen.click("Next")
    screen.set("radio", "Once someone reaches the outcome, does it last?", "yes")
    assert next(box for box in screen.app.checkbox if "staff knew" in box.label).value
    screen.click("Next")
    screen.click("Next")
    screen.click("Create the study")
    spec = Study(home / "own.duckdb").spec()
    assert spec.reward.lasting and spec.annotation.reward_in_state


def test_every_period_needs_something_that_says_which(home):
    screen = Screen("data")
    screen.set("radio", "Your question", "count")
    screen.click("Next")
    screen.upload("Table or log of notes", "own.csv", TABLE[["client", "note"]][::2].to_csv(index=False).encode())
    screen.click("Next")
    screen.set("selectbox", "Who is the row about?", "client")
    screen.click("Next")
    screen.set("radio", "Will you do this once, or every period?", "every")
    assert "Nothing says which period" in screen.text and screen.find("button", "Next")[0].disabled
