"""Setting a study up step by step, and amending it on the Data page."""

import io
import re

import pandas as pd
import pytest

from pages.widgets import sign_in
from seqanno_core import Study
from tests.dashboard.screen import Screen
from tests.dashboard.studies import TEMPLATES, events, from_template
from tests.files.helpers import CASES
from tests.study.helpers import cohort

TABLE, STATE = "Table or log of notes", "Known before they chose"


def at_step(number, name, question="service"):
    screen = Screen("data")
    screen.set("radio", "Your question", question)
    screen.click("Next")
    screen.upload(TABLE, name, (CASES / name).read_bytes())
    for _ in range(number - 2):
        screen.click("Next")
    return screen


def test_an_unanswerable_question_leads_to_near_ones_with_their_margins(home):
    screen = at_step(7, "services_export.csv")
    screen.set("selectbox", "Kind of policy", "fixed")
    screen.set("selectbox", "Action", "Home Visit")
    screen.click("Next")
    assert "cannot answer" in screen.answer and screen.primary == ["Ask this instead"]
    offers = [text for text in screen.sentences() if "margin of error" in text][1:]
    assert len(offers) == 3 and "“Home Visit more often”" in offers[0] and not list(home.iterdir())
    screen.click("Ask this instead")
    screen.click("Create the study")
    assert Study(next(home.glob("*.duckdb"))).spec().policy[0].factors == {"Home Visit": 2}


def test_a_period_with_several_services_takes_the_one_that_the_user_ranks_highest(home):
    screen = at_step(4, "services_export.csv")
    assert "more than one action. Only the last counts." in screen.text and "are left out" in screen.text
    screen.set("radio", "If a period has several kinds of contact, which counts?", "max")
    assert screen.find("button", "Next")[0].disabled
    [ranking] = screen.app.multiselect
    order = sorted(ranking.options, key=lambda kind: kind == "Home Visit")
    screen.set("multiselect", ranking.label, order)
    assert f"no contact, {', '.join(order)}." in screen.text and "Only the highest counts." in screen.text


def test_hindsight_is_queried_before_going_on(home):
    screen = at_step(6, "hindsight_columns.csv")
    assert screen.find("multiselect", STATE)[0].value == []
    screen.set("multiselect", STATE, ["Age", "Exit Destination", "Current Status", "Total Services"])
    assert len(screen.find("button", "Leave it out")) == 3 and screen.find("button", "Next")[0].disabled
    screen.click("Leave it out")
    screen.click("It was known before")
    screen.click("Leave it out")
    for label in ("Next", "Next", "Create the study"):
        screen.click(label)
    spec = Study(next(home.glob("*.duckdb"))).spec()
    assert (spec.columns.state, spec.known_before) == (["Age", "Current Status"], ["Current Status"])


def test_a_table_without_periods_is_asked_nothing_about_them(home):
    table = cohort(stages=1).rename(columns={"visits": "outreach"}).drop(columns="period")
    screen, asked = Screen("data"), []
    screen.set("radio", "Your question", "contact")
    screen.click("Next")
    screen.upload(TABLE, "t.csv", table.to_csv(index=False).encode())
    for _ in range(6):
        screen.click("Next")
        if screen.find("selectbox", "Kind of policy"):
            screen.set("selectbox", "Kind of policy", "fixed")
        asked += [getattr(element, "label", "") for element in screen.app.main] + screen.sentences()
    assert not re.findall("everyone start|stop early|later period|by stage|1 period|many periods", " ".join(asked))
    screen.click("Create the study")
    assert Study(next(home.glob("*.duckdb"))).snapshot().problem.data.shape[1] == 1


def test_the_time_that_a_row_takes_is_asked_for(home):
    screen = Screen("data")
    screen.set("radio", "Your question", "contact")
    screen.click("Next")
    screen.upload(TABLE, "t.csv", cohort().rename(columns={"visits": "outreach"}).to_csv(index=False).encode())
    for _ in range(3):
        screen.click("Next")
    screen.set("selectbox", "Does a column say how long a row takes to label?", "minutes")
    for label in ("Next", "Next", "Next", "Create the study"):
        screen.click(label)
    assert Study(next(home.glob("*.duckdb"))).spec().columns.cost == "minutes"


def test_a_draft_survives_a_reload_for_its_owner_alone_and_is_never_on_disk(home, monkeypatch):
    monkeypatch.setattr(sign_in, "actor", lambda: "a@example.org")
    screen = at_step(4, "ok_log.csv")
    screen.set("number_input", "How many days make a period?", 20)
    token = screen.app.session_state["draft"]
    assert Screen("data", draft=token).find("number_input", "How many days make a period?")[0].value == 20
    monkeypatch.setattr(sign_in, "actor", lambda: "b@example.org")
    assert Screen("data", draft=token).answer == "What do you want to know?" and not list(home.iterdir())


def test_a_saved_spec_skips_the_steps_and_a_fault_stops_them(home):
    screen = at_step(2, "ok_tidy.csv")
    screen.upload("Saved spec, which skips the steps", "s.toml", (CASES / "tidy.toml").read_bytes())
    assert screen.find("button", "Create the study")
    screen = at_step(4, "08b_id_NULL.csv")
    screen.set("number_input", "How many days make a period?", 15)  # few of 30 days are finished
    assert screen.find("button", "Next")[0].disabled
    screen.click("Leave these rows out")
    assert not screen.find("button", "Next")[0].disabled


def test_a_study_is_amended_and_a_unit_erased_on_the_page(home):
    study = from_template(home)
    study.draw(0.5, pilot=0)
    sheet = pd.read_csv(io.BytesIO(study.sheet_bytes()), dtype=str)
    study.gold(sheet.assign(gold=1))
    amending = "Amend the study: a later export, other columns or another scale"
    screen = Screen("data", "own")
    screen.set("toggle", amending, True)
    assert not screen.find("button", "Amend the study")
    screen.set("multiselect", "Known before the action", ["age"])
    assert f"{len(sheet)} carried over" in screen.text and "amended" not in events(study)
    screen.click("Amend the study")
    assert study.spec().columns.state == ["age"]

    table = pd.read_csv(TEMPLATES / "template.csv", dtype=str)
    later = pd.concat([table, table.head(40).assign(client=lambda rows: "new " + rows["client"])])
    screen.upload(screen.app.get("file_uploader")[0].label, "later.csv", later.to_csv(index=False).encode())
    assert "A further draw must sample from 40 records" in screen.text
    screen.click("Amend the study")
    assert study.status().step == "draw"

    screen.set("toggle", "Erase someone who has withdrawn", True)
    screen.set("text_input", "Their identifier, as a sheet shows it", sheet["unit"][0])
    screen.set("checkbox", "I understand that this is for good", True)
    screen.click("Erase them")
    assert events(study)[-3:] == ["amended", "amended", "erased"]
    screen = Screen("annotate", "own", **{"annotate views": "Labelled records"})
    assert sheet["unit"][0] not in set(screen.app.dataframe[0].value["unit"])
    assert screen.primary == ["See what they cost"]


def label_and_judge(folder, name):
    """The exports are simulated, and the suggested policies change next to nothing. Labels come from Python."""
    study = Study(folder / f"{name.replace('_', '-')}.duckdb")
    assert study.spec().columns.state == []
    study.draw(0.2, pilot=0, seed=0)
    study.gold(expert_labels(name, pd.read_csv(io.BytesIO(study.sheet_bytes()), dtype=str)))
    assert study.estimate().verdict.status != "fail"


@pytest.mark.parametrize(("name", "question"), [("services_export", "contact"), ("hindsight_columns", "service")])
def test_the_suggested_path_ends_in_no_false_or_unanswerable_finding(home, name, question):
    screen = at_step(8, f"{name}.csv", question)
    if screen.primary == ["Ask this instead"]:
        screen.click("Ask this instead")
    screen.click("Create the study")
    label_and_judge(home, name)
    assert Screen("results", name.replace("_", "-")).answer.startswith("The data cannot tell whether")


def test_the_same_in_a_browser_that_is_reloaded_on_the_way(visitor, studies):
    visitor.open("data")
    visitor.tick("more contact")
    visitor.click("Next")
    visitor.upload(TABLE, CASES / "nobody_changes.csv")
    for step in range(3, 9):
        visitor.click("Next")
        visitor.sees(f"Step {step} of 8")
        if step == 5:
            visitor.page.reload()
            visitor.sees("Step 5 of 8")
    if "Ask this instead" in visitor.primary_button().inner_text():
        visitor.click("Ask this instead")
    visitor.click("Create the study")
    visitor.sees("The study is created")
    label_and_judge(studies, "nobody_changes")
    visitor.visit("Results")
    assert visitor.answer().startswith("The data cannot tell whether")


def expert_labels(name, sheet):
    """The mean label of the notes on each row. A client who never changes has their own mean score throughout."""
    notes = pd.read_csv(
        CASES / ("services_export.csv" if name != "nobody_changes" else f"{name}.csv"), dtype={"Client ID": str}
    )
    if name == "nobody_changes":
        return sheet.assign(gold=sheet["unit"].map(notes.groupby("Client ID")["LLM Score"].mean()))
    day = pd.to_datetime(notes["Service Date"]).dt.strftime("%Y-%m-%d")
    by_day = notes.groupby(["Client ID", day])["Expert Label"].mean()
    days = sheet["text"].str.findall(r"\[([\d-]{10})\]")
    return sheet.assign(gold=[by_day[unit][own].mean() for unit, own in zip(sheet["unit"], days, strict=True)])
