import pandas as pd

from seqanno_core import Study
from tests.dashboard.screen import Screen
from tests.study.helpers import SPEC, blank, cohort
from tests.study.workbooks import workbook


def test_tabs_and_far_labels_are_named_before_and_after_saving(home):
    home.mkdir(exist_ok=True)
    study = Study.new(home / "own.duckdb", cohort(40), SPEC | {"reward": {}})
    study.draw(0.5, pilot=0, seed=1)
    sheet = blank(study)[:12].assign(gold=[75, *[0.2, 0.9] * 5, 0])
    book = workbook({"Ann": sheet[:6], "Bo": sheet[6:], "Rota": pd.DataFrame({"day": [1]})})
    screen = Screen("annotate", "own")
    screen.upload("Filled sheet, whole or in part", book.name, book.content)
    assert "Filled, but not read" in screen.text and "75 is far" in screen.text
    screen.click("Save these labels")
    assert study.status().returned == 12 and "75 is far" in screen.text
