"""Each kind of question, from the set-up's steps to Results."""

import numpy as np
import pytest

from benchmarks.worlds.caseload import PRICES, Caseload, comparing
from seqanno_core import Study
from tests.dashboard.screen import PAGES, Screen
from tests.dashboard.test_second_person import is_refused
from tests.questions.test_studies import finish

TABLE = Caseload(240).table(0).assign(expert=lambda t: t["housed"].where(np.random.default_rng(0).random(len(t)) < 0.3))
GROUPS = "Also give results for each"


def at_outcome(question):
    screen = Screen("data")
    screen.set("radio", "Your question", question)
    screen.click("Next")
    screen.upload(
        "Table or log of notes", "own.csv", TABLE.drop(columns=["progress", "housed"]).to_csv(index=False).encode()
    )
    screen.click("Next")
    screen.set("selectbox", "Who is the row about?", "client")
    screen.set("selectbox", "Which period or turn is it?", "month")
    if question != "count":
        screen.set("selectbox", "What did staff choose to do?", "help")
    screen.click("Next")
    screen.click("Next")
    return screen


def created(screen, home):
    screen.click("Next")
    screen.click("Create the study")
    return Study(home / "own.duckdb")


def test_how_many_from_an_earlier_sample_needs_no_draw(home):
    screen = at_outcome("count")
    screen.set("text_input", "The outcome is called", "housed")
    screen.set("selectbox", "Annotators give", "binary")
    screen.set("multiselect", "Which columns already guess the outcome?", ["hope"])
    screen.set("selectbox", "Expert labels that you already have", "expert")
    screen.set("selectbox", "How were those picked?", "one chance")
    screen.set("number_input", "That chance", 0.3)
    screen.click("Next")
    screen.set("multiselect", GROUPS, ["site"])
    study = created(screen, home)
    assert study.spec().describes and screen.primary == ["See the results"]
    screen.set("toggle", "Change the coding guide or options", True)
    screen.click("Save the changes")
    assert study.status().revision == 1
    screen = Screen("results", "own")
    assert "% housed in an average period" in screen.text
    assert "by “site”" in screen.answer
    screen = Screen("plan", "own", **{"More charts": True, "plan views": "Precision by group"})
    assert "widest margin by “site”" in screen.text
    for page in PAGES:
        assert not Screen(page, "own").sentences("refusal")


@pytest.mark.parametrize(
    ("question", "answer"),
    [("compare", "would give a higher average outcome than"), ("groups", "by “site”"), ("when", "in the same period")],
)
def test_results_open_with_the_question_that_was_chosen(home, question, answer):
    screen = at_outcome(question)
    screen.click("Add a further outcome")
    screen.set("text_input", "It is called", "housed")
    screen.click("Next")
    screen.set("multiselect", "Known before they chose", ["need", "site"])
    if question == "groups":
        assert screen.find("button", "Next")[0].disabled
        screen.set("multiselect", GROUPS, ["site"])
    screen.click("Next")
    for place, price in enumerate((0, 40, 150), 1):
        screen.set("number_input", f"Price of option number {place}", price)
    study = created(screen, home)
    screen.set("toggle", "Change the policies, coding guide or options", True)
    screen.click("Save the changes")
    assert study.status().revision == 1
    finish(study, TABLE, "progress", 0.6)
    screen = Screen("results", "own")
    assert answer in screen.answer and len(screen.app.get("plotly_chart")) == 1
    screen = Screen("results", "own", **{"results views": "At what price?"})
    screen.set("selectbox", "Outcome", "housed")
    assert "further point of housed" in screen.text
    screen.set("number_input", "Price of option number 3", 90)
    screen.click("Save the prices")
    assert list(study.spec().prices.values()) == [0, 40, 90] and study.status().step == "results"


def test_prices_are_given_on_results_and_the_tab_outlasts_a_change_of_outcome(visitor, studies):
    further = {"name": "housed", "held": "housed"}
    spec = comparing({"held": "progress"}, outcome=[further], method={"learner": "linear"})
    study = Study.new(studies / "own.duckdb", TABLE[TABLE["month"] == 1], spec)
    visitor.open("results", "own")
    visitor.tab("At what price?")
    visitor.choose("Outcome", "housed")
    for place, price in enumerate((0, 40, 150), 1):
        visitor.type(f"Price of option number {place}", price)
    study.respecify(spec | {"confidence": 0.9})
    is_refused(visitor, study, "Save the prices")
    visitor.click("Save the prices")
    visitor.sees(visitor.main.locator(".xtitle", has_text="Extra cost"))
    assert (study.spec().prices, study.spec().confidence) == (PRICES, 0.9)
