"""The preview of an amendment offers the import review's remedies as buttons, and never as lines of a spec."""

import pandas as pd

from seqanno_core import Study
from tests.dashboard.screen import Screen
from tests.study.helpers import SPEC, cohort

EXPORT = "The whole export or its new rows: a later one, or the same again to change its columns or periods"


def previewing(home, table):
    study = Study.new(home / "s.duckdb", cohort(60), SPEC)
    screen = Screen("data", "s")
    screen.set("toggle", "Amend the study: a later export, other columns or another scale", True)
    screen.upload(EXPORT, "later.csv", table.to_csv(index=False).encode())
    assert " under [" not in screen.text and " = " not in screen.text
    return study, screen


def test_a_finding_is_mended_by_a_click_that_can_be_undone(home):
    table, silver = cohort(80), SPEC["columns"]["silver"][0]
    table.loc[:5, silver] = -999
    study, screen = previewing(home, table)
    for label in ("Treat these as missing", "Undo", "Treat these as missing", "Amend the study"):
        screen.click(label)
    assert study.spec().cells[silver].missing == ["-999"] and study.status().units == 80


def test_a_refused_export_goes_in_once_its_remedy_is_chosen(home):
    table, unit = cohort(80), SPEC["columns"]["unit"]
    study, screen = previewing(home, pd.concat([table, table.head(1).assign(**{unit: None})]))
    assert screen.sentences("refusal") and not screen.find("button", "Amend the study")
    screen.click("Leave these rows out")
    screen.click("Amend the study")
    assert study.status().units == 80
