"""The main job in Chromium, with real uploads and downloads."""

import io
import re
import tomllib

import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

from seqanno_core.api import Study
from seqanno_core.report import findings
from seqanno_core.simulate.outreach import outreach_cohort
from seqanno_core.study.planning import Scenario, vocabulary
from tests.copies import copied
from tests.dashboard.studies import TEMPLATES, events, from_template


def finding_of(study):
    return findings(study.estimate().estimation, words=vocabulary(study.snapshot()))[0]


def test_from_an_uploaded_table_to_an_estimate(visitor, studies, tmp_path):
    cohort = outreach_cohort(300)
    columns = cohort.spec["columns"]
    keys = cohort.table[[columns["unit"], columns["stage"]]].astype(str).itertuples(index=False, name=None)
    truth = dict(zip(keys, cohort.table[cohort.gold].tolist(), strict=True))
    cohort.table.drop(columns=cohort.gold).to_csv(tmp_path / "clients.csv", index=False)

    visitor.open()
    visitor.click("Start a new study")
    visitor.click("Show every option on one page")
    assert visitor.download("Table by stage") == (TEMPLATES / "template.csv").read_bytes()
    visitor.upload("Table or log of notes", tmp_path / "clients.csv")
    visitor.sees("The table is understood")
    assert tomllib.loads(visitor.download("Export the spec").decode())["columns"]["action"] == columns["action"]
    visitor.click("Create the study")
    visitor.sees("300 units")
    visitor.visit("Uncertainty")
    visitor.sees(visitor.main.locator(".js-plotly-plot .bars"))
    visitor.click("Plan the budget")
    visitor.sees("Provisional margin of error")
    visitor.drag("Budget", 39 / 99)
    visitor.sees("40% of the full cost")
    visitor.drag("First round", 0.26)
    visitor.sees("Use the recommended pilot")
    visitor.click("Draw the pilot")
    visitor.click("Yes, draw them")

    workbook = openpyxl.load_workbook(io.BytesIO(visitor.download("Download the sheet")))
    header, *rows = next(tab for tab in workbook if tab["A1"].value == "item").iter_rows()
    place = {cell.value: index for index, cell in enumerate(header)}
    for row in rows:
        row[place["gold"]].value = truth[row[place["unit"]].value, str(row[place["stage"]].value)]
    workbook.save(tmp_path / "pilot.xlsx")
    visitor.upload("Filled sheet", tmp_path / "pilot.xlsx")
    visitor.sees(f"{len(rows)} new labels")
    visitor.click("Save these labels")
    visitor.click("Draw the next batch")

    visitor.page.reload()
    visitor.tick("CSV")
    sheet = pd.read_csv(io.BytesIO(visitor.download("Download the sheet")), dtype=str)
    assert list(sheet.columns) == ["item", "unit", "stage", "text", "gold", "annotator", "comment"]
    sheet["gold"] = [truth[key] for key in zip(sheet["unit"], sheet["stage"], strict=True)]
    sheet.to_csv(tmp_path / "main.csv", index=False)
    visitor.upload("Filled sheet", tmp_path / "main.csv")
    visitor.click("Save these labels")
    visitor.click("See the results")

    visitor.sees("Trusting silver labels")
    study = Study(studies / "clients.duckdb")
    results = study.estimate()
    assert "would raise" in visitor.answer()
    visitor.unfold("The finding in full")
    visitor.sees(finding_of(study))
    assert results.cost == len(rows) + len(sheet) <= 0.4 * 600


def test_a_newcomer_reaches_results_by_the_primary_button_alone(visitor):
    visitor.open()
    for _ in range(8):
        button = visitor.primary_button()
        label = button.inner_text()
        if label == "Draw the pilot":
            expect(button).to_be_in_viewport(ratio=0.75)
        button.click()
        button.filter(has_text=label.splitlines()[0]).wait_for(state="detached")
        if label.startswith("See the results"):
            break
    visitor.sees(visitor.main.locator(".figures .note", has_text="95% interval"))
    visitor.sees("This study is a simulated sample")


def test_planning_from_a_target_and_comparing_scenarios(visitor, studies, outreach):
    study = copied(outreach, studies)
    visitor.open("plan", "sample")
    visitor.unfold("Scenarios")
    visitor.type("Name these settings", "Usual")
    visitor.click("Save scenario")

    visitor.unfold("Start from a target")
    visitor.type("Target, on the outcome's scale", 0.001)
    visitor.sees("even labelling everything")
    visitor.type("Target, on the outcome's scale", 0.07)
    visitor.click("Use this budget")
    assert "within ±0.070 per half-year" in visitor.answer()
    visitor.tick("To detect a difference of")
    visitor.sees("with 80% power")

    visitor.type("Name these settings", "Sharp")
    visitor.click("Save scenario")
    visitor.page.reload()
    visitor.unfold("Scenarios")
    for name in ("Usual", "Sharp"):
        visitor.sees(visitor.main.locator(".ytick", has_text=name))
    assert study.plan(study.scenarios()["Sharp"]["budget"]).half_width == pytest.approx(0.14, abs=0.005)
    assert study.scenarios()["Usual"] == Scenario(0.2, double_share=0.0).as_dict()
    assert b"Sharp" in visitor.download("Download the one-page brief")
    assert "drawn" not in events(study)


def test_a_top_up_warns_and_draws_only_the_extra_labels(visitor, studies, finished_outreach):
    study = copied(finished_outreach, studies)
    before = study.status().returned
    visitor.open("results", "sample")
    visitor.main.get_by_role("link", name="Top up").click()
    visitor.sees("raise the budget")
    visitor.drag("Budget", 20 / 80)
    visitor.sees("until a result turns significant is not valid")
    visitor.click("Top up")
    visitor.click("Yes, draw them")
    visitor.sees("(top-up)")
    assert study.status().outstanding == pytest.approx(0.4 * 1600 - before, abs=4)
    visitor.click("Fill with simulated labels")
    visitor.click("See the results")
    visitor.sees("until a result turns significant is not valid")


def test_the_report_opens_offline_and_the_scores_download(visitor, studies, finished_outreach, tmp_path):
    study = copied(finished_outreach, studies)
    visitor.open("audit", "sample")
    visitor.tab("Scores")
    assert len(pd.read_csv(io.BytesIO(visitor.download("Download the scores")))) >= 800
    (tmp_path / "report.html").write_bytes(visitor.download("Download the report"))
    visitor.tab("History")
    visitor.tick("Show each entry as it is stored")
    visitor.sees(re.compile(r"seed 1\b"))

    visitor.context.set_offline(True)
    visitor.page.goto((tmp_path / "report.html").as_uri())
    visitor.sees(visitor.page.get_by_text(finding_of(study)))
    visitor.sees(visitor.page.locator(".js-plotly-plot .trace").filter(visible=True))


def test_backup_delete_and_restore(visitor, studies, tmp_path):
    from_template(studies).draw(0.5, pilot=0)
    sheet = Study(studies / "own.duckdb").sheet_bytes()
    visitor.open("", "own")
    visitor.click("Back up or delete")
    (tmp_path / "own-backup.duckdb").write_bytes(visitor.download("Download a backup"))
    visitor.tick("Delete this study")
    visitor.click(re.compile("Delete$"))
    visitor.sees("Deleted")
    assert not list(studies.glob("*.duckdb"))

    visitor.unfold("Restore a study")
    visitor.upload("Backup file", tmp_path / "own-backup.duckdb")
    visitor.click("Restore as a new study")
    visitor.sees("items to go")
    assert Study(studies / "own.duckdb").sheet_bytes() == sheet


def test_a_rehearsal_goes_on_while_another_page_is_open(visitor, studies):
    visitor.open("rehearse")
    visitor.type("Runs of each", 2)
    visitor.button("Run the rehearsal").click()
    visitor.sees("It is safe to leave this page")
    visitor.visit("Home")
    visitor.visit("Rehearse")
    visitor.sees(visitor.main.locator(".legendtext", has_text="Uniform"))
    visitor.sees("A rehearsal, not a result")
    assert not list(studies.glob("*.duckdb"))
