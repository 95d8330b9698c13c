"""Choosing how a conversation's replies are paired with outcomes, in the steps and in the whole form."""

import io

import pandas as pd

from seqanno_core import Study
from tests.dashboard.screen import Screen
from tests.files.saving import json_lines

OUTCOME, PREVIOUS = "What is the outcome of a reply?", "Which columns of the turn before were known when replying?"


def simulated_sessions():
    def messages(chat):
        for turn in range(3):
            yield {"role": "client", "content": f"I feel {turn} today", "mood": (chat * 7 + turn) % 5}
            yield {"role": "counsellor", "content": "Tell me more", "variant": "ab"[(chat >> turn) % 2]}
        yield {"role": "client", "content": "Thank you", "mood": 3}

    return json_lines([{"id": f"s{chat}", "messages": list(messages(chat))} for chat in range(32)])


def at_the_rows():
    screen = Screen("data")
    screen.set("radio", "Your question", "chat")
    screen.click("Next")
    screen.upload("Table or log of notes", "sessions.jsonl", simulated_sessions())
    screen.click("Next")
    return screen


def test_the_steps_ask_for_the_pairing_and_say_which_is_in_use(home):
    screen = at_the_rows()
    assert "with the words before it" in screen.text
    screen.set("radio", OUTCOME, "next")
    screen.set("multiselect", PREVIOUS, ["user.mood"])
    screen.click("Next")
    assert "paired with the other speaker's next turn" in screen.text
    for label in ("Next", "Next", "Next", "Next", "Create the study"):
        screen.click(label)
    study = Study(next(home.glob("*.duckdb")))
    assert study.spec().turns.previous == ["user.mood"]
    assert first_text(study) == "counsellor: Tell me more\nclient: I feel 1 today"


def test_the_whole_form_splits_the_lists_anew_for_the_next_turn(home):
    screen = at_the_rows()
    screen.click("Show every option on one page")
    screen.set("radio", OUTCOME, "next")
    screen.click("Create the study")
    assert first_text(Study(next(home.glob("*.duckdb")))) == "counsellor: Tell me more\nclient: I feel 1 today"


def first_text(study):
    study.draw(1.0, pilot=0, seed=1)
    return pd.read_csv(io.BytesIO(study.sheet_bytes())).set_index(["unit", "stage"])["text"]["s0", 1]
