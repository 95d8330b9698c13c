"""From a table with only notes to Results in Chromium, with two annotators and a restart midway."""

import pandas as pd

from seqanno_core import Study
from seqanno_core.cli.serve import streamlit_command
from tests.dashboard.browser import Visitor, free_port, running
from tests.dashboard.labelling import moves_on, press, shown_item
from tests.silver.mock_server import MockServer
from tests.silver.mock_server import answer as scored

NOTES = {"Simulated. Still sleeps outside.": 0, "Simulated. Moved into a flat.": 1}


def set_up(visitor, table):
    visitor.open("data")
    visitor.tick("How many, or how much?")
    visitor.click("Next")
    visitor.upload("Table or log of notes", table)
    while not visitor.button("Create the study").count():
        if visitor.main.get_by_label("Annotators give").count():
            visitor.choose("Annotators give", "Yes or no")
            visitor.type("Coding guide", "1: housed.")
        visitor.click("Next")
    visitor.click("Create the study")
    visitor.sees("The study is created")


def score(visitor):
    with MockServer(lambda request: scored(str(int("flat" in request.note)))) as model:
        visitor.visit("Silver")
        visitor.type("Model server's address", model.url)
        visitor.click("Try it on ten notes")
        visitor.click("Score all the notes")
        visitor.sees("scored 60 notes")


def sit_down(visitor, name):
    visitor.open("label", "notes")
    visitor.settle()
    visitor.choose("Your name", name)
    visitor.button("Start labelling").click()
    visitor.sees(visitor.main.locator(".record .text"))


def key_for(visitor):
    return str(NOTES[visitor.main.locator(".record .text").inner_text().rpartition(" (")[0]])


def test_from_notes_to_results_with_two_annotators_and_a_restart(browser, tmp_path):
    texts = [f"{list(NOTES)[client % 3 == 0]} (visit {client})" for client in range(60)]
    pd.DataFrame({"client": [f"c{n}" for n in range(60)], "note": texts}).to_csv(tmp_path / "notes.csv", index=False)
    port, given = free_port(), []
    command = streamlit_command("127.0.0.1", port, open_browser=False)

    def answer(visitor):
        key = key_for(visitor)
        given.append((press(visitor, key), int(key)))

    with running(command, port, tmp_path) as url:
        ana, ben = people = [Visitor(browser, url) for _ in range(2)]
        for person in people:
            person.skip_animations()
        set_up(ana, tmp_path / "notes.csv")
        score(ana)
        ana.visit("Plan")
        ana.type("Or an exact amount", 1.25)  # hours
        ana.main.get_by_role("slider", name="First round").press("Home")
        ana.unfold("Annotators, design and waves")
        ana.type("Annotators, one a line", "Ana\nBen")
        ana.main.get_by_role("slider", name="Read by two annotators").press("PageUp")
        ana.settle()
        ana.click("Draw the")
        ana.click("Yes, draw them")
        ana.sees("items to go")
        sit_down(ana, "Ana")
        sit_down(ben, "Ben")
        for person in people * 2:
            answer(person)
        waiting = [shown_item(person) for person in people]

    # The server is killed. Ana answers all the same, and her browser keeps trying.
    study = Study(tmp_path / "studies" / "notes.duckdb")
    given.append((waiting[0], int(key_for(ana))))
    ana.page.keyboard.press(key_for(ana))
    ana.sees("Not saved yet")
    assert study.status().returned == 4

    with running(command, port, tmp_path):
        moves_on(ana, waiting[0])
        ben.page.reload()
        assert shown_item(ben) == waiting[1]
        for person in people:
            while shown_item(person):
                answer(person)
        ben.click("See the results")
        ben.sees("95% interval")
        for person in people:
            person.context.close()

    saved = study.snapshot().assignments
    assert sorted(given) == sorted(zip(saved["item"] + "/", saved["gold"], strict=True))
    assert study.double_coding().pairs > 0 and saved.groupby("unit_index")["annotator"].nunique().max() == 2
    assert study.verify() == [] and ana.outside == ben.outside == []
