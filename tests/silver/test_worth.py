"""What silver is worth in expert hours, in a simulated study where that is known."""

import io

import numpy as np
import pandas as pd
import pytest

from seqanno_core import Rates, Study
from seqanno_core.scoring import worth_sentence, worth_table

UNITS, SHARE = 4000, 0.25


def labelled(folder, share, units=UNITS):
    """“good” explains 64% of gold's variance, “copy” repeats it on another scale, and “noise” explains none."""
    rng = np.random.default_rng(0)
    good, rest, noise = rng.normal(size=(3, units))
    gold = 0.8 * good + 0.6 * rest
    silver = {"good": good, "copy": 10 * good + 3, "noise": noise}
    table = pd.DataFrame({"id": np.arange(units), "did": rng.integers(2, size=units), **silver})
    columns = {"unit": "id", "action": "did", "silver": list(silver)}
    spec = {"columns": columns, "policy": [{"name": "all", "kind": "fixed", "action": 1}]}
    study = Study.new(folder / "s.duckdb", table, spec)
    assert worth_sentence(study.snapshot()) == ""
    study.draw(share, pilot=0, design="uniform", seed=1)
    sheet = pd.read_csv(io.BytesIO(study.sheet_bytes()))
    study.gold(sheet.assign(gold=gold[sheet["unit"]]))
    return study


def test_each_column_is_worth_the_labels_that_it_replaces(tmp_path):
    study = labelled(tmp_path, SHARE)
    audit = study.audit()
    worth = audit.silver_worth.set_index("silver")
    without_silver = 1 / (1 + (1 / SHARE - 1) * 0.36)
    hours = (without_silver - SHARE) * UNITS * 5 / 60
    assert worth.loc["good", "hours_low"] < hours < worth.loc["good", "hours_high"] < 1.3 * hours
    assert worth.loc["copy", "hours"] == pytest.approx(worth.loc["good", "hours"])
    assert worth.loc["noise", "hours"] < 1 and (worth["hours_added"] < 1).all()
    assert "“noise” is not clearly worth any expert hours" in audit.silver_worth_sentence
    assert audit.as_json()["silver_worth"][0]["hours"] == worth.loc["good", "hours"]
    assert study.audit(Rates(10)).silver_worth["hours"][0] == pytest.approx(2 * worth.loc["good", "hours"])
    study.report(tmp_path / "report.html", Rates(10))
    assert "10 minutes" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(("share", "said"), [(0.2, "once 30 labels are back"), (1, "labelled every record")])
def test_no_figure_is_given_from_too_few_labels_or_from_all(tmp_path, share, said):
    snapshot = labelled(tmp_path, share, units=100).snapshot()
    assert worth_table(snapshot).empty and said in worth_sentence(snapshot)
