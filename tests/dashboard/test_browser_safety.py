"""Double clicks, several writers, hostile text and sign-in, in Chromium."""

import subprocess
import sys
from urllib.parse import urlsplit

import pandas as pd
import pytest

from seqanno_core.api import Study
from seqanno_core.cli.serve import app_folder
from tests.dashboard.browser import Visitor, free_port, running
from tests.dashboard.provider import Provider
from tests.dashboard.screen import PAGES
from tests.dashboard.studies import TEMPLATES, events, filled, from_template


def test_a_double_click_opens_one_sample_and_draws_once(visitor, studies):
    visitor.open()
    visitor.settle()
    visitor.button("Open this sample").dblclick(delay=60)
    visitor.sees("A label teaches")
    visitor.click("Plan the budget")
    visitor.sees("Provisional margin of error")
    visitor.settle()
    visitor.button("Draw the").dblclick(delay=60)
    visitor.sees("Draw now?")
    visitor.settle()
    assert [events(Study(path)) for path in studies.glob("*.duckdb")] == [["created"]]
    visitor.button("Yes, draw them").dblclick(delay=60)
    visitor.sees(visitor.main.get_by_text("items to go").or_(visitor.main.get_by_text("items are still out")))
    visitor.settle()
    (path,) = studies.glob("*.duckdb")
    assert events(Study(path)) == ["created", "drawn"]
    assert not visitor.main.locator(".refusal").count()


KEEP_SENDING = """() => {
    const send = WebSocket.prototype.send;
    WebSocket.prototype.send = function (click) {
        WebSocket.prototype.send = send;
        const copy = click.slice();
        this.send(copy);
        window.repeating = setInterval(() => this.send(copy), 10);
    };
}"""


def test_a_second_click_that_arrives_as_the_page_changes_leaves_the_new_page_whole(visitor, studies):
    study = from_template(studies)
    visitor.open("plan", "own")
    visitor.click("Draw the")
    visitor.page.evaluate(KEEP_SENDING)
    visitor.button("Yes, draw them").click()
    visitor.page.wait_for_url("**/annotate*")
    visitor.settle()
    visitor.page.evaluate("clearInterval(repeating)")
    visitor.settle()
    assert "labels are back" in visitor.main.inner_text()
    assert events(study) == ["created", "drawn"]


def test_two_browsers_and_the_command_line_write_to_one_study(browser, visitor, studies, tmp_path):
    study = from_template(studies)
    other = Visitor(browser, visitor.url)
    other.skip_animations()
    for person in (visitor, other):
        person.open("plan", "own")
        person.click("Draw the")
    visitor.click("Yes, draw them")
    visitor.sees("items to go")
    other.click("Yes, draw them")
    other.sees("Nothing was done")
    other.click("Get the labels")
    other.sees("items to go")

    sheet, items = study.sheet_bytes(), study.status().outstanding
    for part in range(3):
        (tmp_path / f"{part}.csv").write_bytes(filled(sheet, slice(part, None, 3)).content)
    for part, person in enumerate((visitor, other)):
        person.upload("Filled sheet", tmp_path / f"{part}.csv")
        person.sees(person.button("Save these labels"))
    with subprocess.Popen([sys.executable, "-m", "seqanno_core", "gold", study.path, tmp_path / "2.csv"]) as command:
        for person in (visitor, other):
            person.button("Save these labels").click()
    for person in (visitor, other):
        person.sees(person.main.locator(".good", has_text="new label"))
    other.context.close()

    assert command.returncode == 0
    assert events(study) == ["created", "drawn", *["uploaded"] * 3]
    assert study.verify() == []
    visitor.page.reload()
    visitor.sees(f"{items} of {items} labels are back")


def test_hostile_text_stays_text(visitor, studies, tmp_path):
    """Each piece of text would fetch /fetched from this server, or run a script, if it were taken for markup."""

    def hostile(word):
        return f"{word}![](/fetched)<img src=/fetched onerror=window.ran=1><a href=/fetched>'--"

    fetched = []
    visitor.page.on("request", lambda request: fetched.append(request.url) if "/fetched" in request.url else None)
    table = pd.read_csv(TEMPLATES / "template.csv", dtype=str)
    for column in ("client", "area", "outreach", "note"):
        table[column] = table[column].map(hostile)
    table["month"] = table["month"].map(lambda month: f"{month}![](/fetched)<img src=/fetched>")
    table.rename(columns={name: hostile(name + " ") for name in ("area", "llm_progress")}).to_csv(
        tmp_path / "table.csv", index=False
    )

    visitor.open("data")
    visitor.click("Show every option on one page")
    visitor.upload("Table or log of notes", tmp_path / "table.csv")
    visitor.sees(hostile("low"))
    visitor.settle()
    state = "Known before the action (state)"
    visitor.sees(state).evaluate("label => label.scrollIntoView({block: 'center'})")  # scrolling closes an open list
    visitor.settle()
    visitor.choose(state, hostile("area "))
    visitor.page.keyboard.press("Escape")
    visitor.tick("Differs by stage")
    visitor.choose("Kind of policy", "Some actions made more likely")
    visitor.type("For option number 1", 2)
    visitor.type("Policy name", hostile("policy"))
    visitor.type("Study name", hostile("../"))
    visitor.click("Create the study")
    visitor.sees("The study is created")
    (path,) = studies.glob("*.duckdb")
    study = Study(path)
    study.save_scenario(hostile("lean"), {"budget": 0.9})
    study.draw(0.8, pilot=0, annotators=[hostile("A"), hostile("B")], double_share=0.2)

    visitor.visit("Send and collect")
    (tmp_path / "wrong.csv").write_text(f"item,gold\n{study.snapshot().assignments['item'][0]},![](/fetched)\n")
    visitor.upload("Filled sheet", tmp_path / "wrong.csv")
    visitor.sees(visitor.main.locator(".refusal", has_text="![](/fetched)"))
    study.gold(filled(study.sheet_bytes()))
    for page in ("Uncertainty", "Plan", "Results", "Send and collect", "Audit", "Home"):
        visitor.visit(page)
        if page == "Uncertainty":
            visitor.choose("Show uncertainty (σ) by", hostile("area "))
            visitor.sees(visitor.main.locator(".xtitle", has_text="<img"))
        elif page == "Plan":
            visitor.unfold("Scenarios")
            visitor.unfold("More charts")
            visitor.choose("Chart", "Who gets labelled")
        for tab in [None, *visitor.main.get_by_role("tab").all_inner_texts()[1:]]:
            if tab:
                visitor.tab(tab)
            assert not visitor.page.locator("img[src*=fetched], a[*|href$='/fetched']").count(), (page, tab)
            assert not visitor.main.get_by_test_id("stException").count(), (page, tab)
    assert visitor.answer().startswith(hostile("../"))
    assert (fetched, visitor.page.evaluate("window.ran")) == ([], None)


def test_a_request_to_another_host_is_noted_and_does_not_leave(visitor):
    """The same server under another name stands in for that host."""
    own, other = (f"http://{host}:{urlsplit(visitor.url).port}/_stcore/health" for host in ("127.0.0.1", "localhost"))
    visitor.page.goto(own)
    reaches = "address => fetch(address, {mode: 'no-cors'}).then(() => true, () => false)"
    assert [visitor.page.evaluate(reaches, address) for address in (own, other)] == [True, False]
    assert visitor.outside == [other]
    visitor.outside.clear()


@pytest.fixture
def guarded(browser, tmp_path):
    """A cold server with sign-in, started as `streamlit run app.py`, and all that its visitor is sent."""
    port = free_port()
    command = [sys.executable, "-m", "streamlit", "run", app_folder() / "app.py", f"--server.port={port}"]
    for folder in (".streamlit", "studies"):
        (tmp_path / folder).mkdir()
    study = Study.from_sample(tmp_path / "studies" / "sample.duckdb", "outreach", name="Confidential")
    with Provider() as provider:
        secrets = provider.secrets_toml(f"http://127.0.0.1:{port}", ["A@example.org"])
        (tmp_path / ".streamlit" / "secrets.toml").write_text(secrets)
        with running([*command, "--server.headless=true"], port, tmp_path) as url:
            person, received = Visitor(browser, url), []
            person.skip_animations()
            person.page.on("websocket", lambda socket: socket.on("framereceived", lambda frame: received.append(frame)))
            yield person, provider, study, received
            person.context.close()
        provider.shutdown()
    assert person.outside == []


def test_nothing_is_shown_before_sign_in_and_the_name_goes_into_the_history(guarded):
    visitor, provider, study, received = guarded
    for page in sorted(PAGES, key=lambda name: name != "plan"):
        visitor.open("" if page == "home" else page, "sample")
        assert "Sign in" in visitor.answer()
    for claims in ({"email": "b@example.org"}, {"email": "a@example.org", "email_verified": False}):
        provider.claims = claims
        visitor.button("Sign in").click()
        visitor.sees("has no access")
        visitor.open("plan", "sample")
        visitor.sees("has no access")
        visitor.button("Sign out").click()
        visitor.sees("Sign in to see")
    assert received
    assert not any(b"Confidential" in frame or b"outreach" in frame for frame in received)

    provider.claims = {"email": "a@example.org", "email_verified": True, "name": "Manager A"}
    visitor.button("Sign in").click()
    visitor.sees("Confidential")
    assert any(b"Confidential" in frame for frame in received)
    visitor.click("Plan the budget")
    visitor.click("Draw the")
    visitor.page.evaluate(KEEP_SENDING)  # the next tick of the timer that watches for a sign-out, which may come late
    visitor.page.wait_for_function("window.repeating")
    visitor.button("Yes, draw them").click()
    visitor.page.wait_for_url("**/annotate*")
    visitor.sees("items to go")
    visitor.page.wait_for_timeout(500)
    visitor.page.evaluate("clearInterval(repeating)")
    visitor.settle()
    assert "labels are back" in visitor.main.inner_text()
    assert study.history()["actor"].iloc[-1] == "Manager A (a@example.org)"


def test_a_deep_link_opens_on_a_cold_server_and_outlasts_a_restart(browser, tmp_path):
    (tmp_path / "studies").mkdir()
    from_template(tmp_path / "studies")
    port = free_port()
    command = [sys.executable, "-m", "seqanno_core", "app", "--port", str(port), "--no-browser"]
    with running(command, port, tmp_path) as url:
        visitor = Visitor(browser, url)
        visitor.skip_animations()
        visitor.open("plan", "own")
        visitor.sees("Provisional margin of error")
        visitor.sees(visitor.page.get_by_role("link", name="Rehearse"))
        visitor.settle()
    Study(tmp_path / "studies" / "own.duckdb").draw(0.5, pilot=0)
    with running(command, port, tmp_path):
        visitor.sees("items are still out")
        visitor.settle()
        visitor.drag("Budget", 30 / 50)
        visitor.sees("80% of the full cost")
        visitor.page.wait_for_url(f"{url}/plan?study=own&budget=0.8&batches=1")
        visitor.visit("Home")
        visitor.page.reload()
        visitor.visit("Plan")
        visitor.sees("80% of the full cost")
        visitor.context.close()
