"""The Silver page, against a mock model server."""

import re
import threading

import pytest

from seqanno_core import Scorer
from tests.dashboard.screen import Screen
from tests.dashboard.studies import events
from tests.silver.mock_server import MockServer, answer, by_hash, completion, error, reasons_for
from tests.silver.notes_only import study_of_notes, template
from tests.silver.test_improving import CAREFUL, judge, labelled_study

ADDRESS, TRY, RUN = "Model server's address", "Try it on ten notes", "Score all the notes"
CONSENT = "I understand that the notes will leave, and they may"


@pytest.fixture
def mock():
    with MockServer() as server:
        yield server


def can_try(screen):
    return not screen.find("button", TRY)[0].disabled


def test_a_cloud_model_gets_nothing_without_consent_and_a_failure_is_explained(home, mock):
    study_of_notes(home)
    screen = Screen("silver", "notes")
    assert screen.find("text_input", ADDRESS)[0].value == "" and not can_try(screen)
    screen.set("text_input", ADDRESS, "localhost")
    assert "ends in /v1" in screen.sentences("refusal")[0]
    screen.app.secrets["model_server"] = [{"url": mock.url, "models": ["a:cloud", "b:cloud"], "allow_remote": True}]
    screen.run()
    assert "The notes will leave this computer" in screen.sentences("warning")[0] and not can_try(screen)
    screen.set("checkbox", CONSENT, True)
    assert can_try(screen)
    screen.set("selectbox", "Model", "b:cloud")
    assert not can_try(screen) and mock.requests == []
    screen.set("checkbox", CONSENT, True)
    mock.respond = lambda request: error(401)
    screen.click(TRY)
    assert "Check the key" in screen.sentences("refusal")[0] and not screen.find("button", RUN)


def test_where_the_operator_lists_servers_a_visitor_can_use_no_other_nor_overrule_them(home, mock):
    study = study_of_notes(home)
    screen = Screen("silver", "notes")
    screen.app.secrets["model_server"] = [{"url": mock.url, "key": "sk-secret", "models": ["a:cloud", "mock"]}]
    screen.run()
    assert not screen.app.text_input and not screen.app.checkbox and not can_try(screen)
    assert "has not allowed that" in screen.sentences("refusal")[0]
    screen.set("selectbox", "Model", "mock")
    screen.click(TRY)
    assert mock.requests[0].headers["authorization"] == "Bearer sk-secret" and "sk-secret" not in screen.text
    screen.set("text_area", "What the model is told", "Be strict.")
    assert screen.primary == [TRY] and events(study) == ["created"]  # other words must be tried first


def test_a_trial_that_scored_nothing_does_not_offer_the_run_and_the_limit_can_be_raised(home, mock):
    study_of_notes(home)
    mock.respond = reasons_for(6000)
    screen = Screen("silver", "notes")
    screen.set("text_input", ADDRESS, mock.url)
    screen.click(TRY)
    assert "Raise the token limit" in screen.sentences("refusal")[0] and screen.primary == [TRY]
    screen.set("number_input", "Token limit for an answer", 8000)
    screen.set("selectbox", "Reasoning effort", "low")
    screen.click(TRY)
    assert screen.primary == [RUN] and mock.requests[-1].body["reasoning_effort"] == "low"


def test_the_amendment_form_keeps_scores_that_the_export_lacks(home, mock):
    study = study_of_notes(home)
    study.score(Scorer(mock.url, "mock"))
    before = study.snapshot().panel.rows[["silver_0", "silver_variance"]]
    screen = Screen("data", "notes")
    screen.set("toggle", "Amend the study: a later export, other columns or another scale", True)
    screen.upload(screen.app.get("file_uploader")[0].label, "later.csv", template()[0].to_csv(index=False).encode())
    screen.set("checkbox", "Also change the columns, the periods, the scale or how rows are read", True)
    screen.set("multiselect", "Known before the action (state)", ["age"])
    screen.click("Amend the study")
    assert study.spec().columns.state == ["age"] and study.snapshot().panel.rows[before.columns].equals(before)


def test_a_stop_leaves_the_form_open_and_blanks_keep_their_reasons(home, mock):
    study = study_of_notes(home)
    mock.respond = lambda request: completion("no idea") if "Visit 3" in request.note else by_hash(request)
    blanks = study.score(Scorer(mock.url, "other mock")).blanks
    screen = Screen("silver", "notes")
    assert f"left {blanks} notes blank in “llm_score”: the answer could not be read" in screen.text

    screen.set("toggle", "Score the notes with a language model", True)
    screen.set("text_input", ADDRESS, mock.url)
    screen.click(TRY)
    study.draw(0.2, pilot=0)  # a colleague's step
    stopped = threading.Event()
    mock.respond = lambda request: stopped.wait(60) and answer("1", delay=0.4)
    screen.click(RUN)
    screen.click("Stop for now")
    stopped.set()
    while screen.find("button", "Stop for now"):
        screen.run()
    assert "The last run was stopped" in screen.text and screen.find("button", RUN)
    reloaded = Screen("silver", "notes")
    assert "The last run was stopped" in reloaded.text and reloaded.find("text_input", ADDRESS)


def test_from_notes_to_silver_in_a_browser_with_a_reload_and_a_stop(visitor, studies, mock):
    study, going_on = study_of_notes(studies), threading.Event()
    visitor.open("silver", "notes")
    assert "no cheap (silver) labels" in visitor.answer()

    def start():
        visitor.type(ADDRESS, mock.url)
        visitor.click(TRY)
        visitor.sees("“mock” scored 10 of 10 notes")
        going_on.clear()
        visitor.button(RUN).click()

    def respond(request):
        if request.attempt == 1 and len(mock.requests) > 12:
            going_on.wait(60)
        return by_hash(request)

    mock.respond = respond
    start()
    visitor.sees(re.compile(r"Asked about 12 of \d+ different notes"))
    visitor.page.reload()
    visitor.button("Stop for now").click()
    visitor.sees("Waiting for the last answers")
    visitor.page.wait_for_timeout(500)
    mock.respond = by_hash
    going_on.set()
    visitor.sees("The answers so far are kept")
    assert events(study) == ["created"]

    start()
    visitor.sees("“mock” scored 418 notes as “llm_score”, with 0 blanks.")
    assert visitor.primary_button().inner_text().startswith("Plan the budget")
    assert len(mock.notes) == len(set(mock.notes)) + 10  # only the second trial asked again
    assert study.spec().columns.silver == ["llm_score"]


def test_a_prompt_is_improved_on_the_disagreements_and_found_again_in_a_new_browser(home, mock):
    study, mock.respond = labelled_study(home / "notes.duckdb"), judge
    development, opened = study.disagreements(), {"notes/silver/form": True}
    screen = Screen("silver", "notes", **opened)
    kept_back = set(study.records()["text"]) - set(development["text"])
    assert development["text"][0] in screen.sentences() and kept_back.isdisjoint(screen.sentences())
    screen.click("Use as an example")
    screen.set("text_input", ADDRESS, mock.url)
    screen.set("text_area", "What the model is told", CAREFUL)
    screen.click("Try this version on the labelled notes")
    assert "clearly better than the study's present silver" in screen.text and "Version 1 differs" in screen.text
    assert study.versions()[0].examples == (development["item"][0],)

    later = Screen("silver", "notes", **opened)
    later.set("text_input", ADDRESS, mock.url)
    later.click("Use its prompt")
    assert later.app.text_area[0].value == CAREFUL and later.find("button", "Remove")
    study.erase(development["unit"][0])
    for each in (screen, later):
        each.run()
        assert development["text"][0] not in each.text and "no longer among the labelled" in each.text
