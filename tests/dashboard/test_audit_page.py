"""Audit opens with what needs attention, and with spending against the budget."""

import pytest

from benchmarks.worlds.quarters import Quarters, counting
from seqanno_core import Rates, Study
from seqanno_core.report import audit_summary
from seqanno_core.report.spending import Spending, by_budget
from tests.copies import copied
from tests.dashboard.screen import Screen
from tests.dashboard.studies import filled
from tests.study.helpers import finish


def figures_of(study):
    shown = audit_summary.figures(study.audit().checks, Spending.of(study.snapshot().as_last_drawn))
    return {figure.label: (figure.value, figure.note) for figure in shown[1:]}


def test_only_checks_that_need_attention_are_unfolded(home, outreach):
    study = copied(outreach, home)
    screen = Screen("audit", "sample")
    assert screen.answer == "No check needs attention so far, and nothing is spent."
    study.draw(0.2, pilot=0, seed=1)
    screen, checks = Screen("audit", "sample"), study.audit().checks
    assert screen.answer == "1 check needs attention so far, and spending is within the budget."
    folded = [element.proto.body for fold in screen.app.expander for element in fold.get("html")]
    assert len(folded) == len(checks) - 1 and not any("Outstanding items" in each for each in folded)
    assert "Outstanding items" in screen.text and "What to do: Upload the remaining labels" in screen.text
    passed = sum(check.applies and check.status == "pass" for check in checks)
    assert screen.app.expander[0].label == f"{passed} checks passed"


def test_labels_keep_the_price_at_which_they_went_out(home, outreach):
    study = copied(outreach, home)
    study.draw(0.2, pilot=0.05, seed=1, rates=Rates(6, 50))  # 1,600 records at $5
    study.gold(filled(study.sheet_bytes(), slice(30)))
    expected = {"Spent": ("$150", "30 labels back"), "Still out": ("$250", "50 labels to come")}
    assert figures_of(study) == {"Budget": ("$1,600", "$1,200 not drawn"), **expected}
    study.set_rates(Rates(6, 100))
    assert figures_of(study) == {"Budget": ("$1,600", "$1,200 not drawn"), **expected}


def test_second_readings_on_top_of_the_budget_are_said_to_exceed_it(home, outreach):
    study = copied(outreach, home)
    study.draw(0.2, pilot=0, seed=1, rates=Rates(6, 50))
    study.gold(study.simulated_sheet())
    study.second_reading(study.records()["item"].head(1))
    assert "within one label of the budget" in Screen("audit", "sample").answer
    study.second_reading(study.records()["item"].tail(3))
    assert figures_of(study)["Budget"] == ("$1,600", "exceeded by $20")
    assert "the labels come to $20 more than the budget" in Screen("audit", "sample").answer


def test_each_period_stands_against_its_own_budget(home):
    world = Quarters(150, periods=2)
    table, (first, second) = world.table(0), world.names
    spec = counting("these", method={"learner": "linear", "folds": 2})
    study = Study.new(home / "own.duckdb", table.drop(columns="housed"), spec)
    finish(study, table, 0.3, "housed", pilot=0, seed=0, period=first, rates=Rates(6, 50))
    out = study.draw(0.5, pilot=0, seed=0, period=second).items
    records, (earlier, later) = table.groupby("quarter").size(), by_budget(study.snapshot())
    assert [earlier.budget, later.budget] == pytest.approx(5 * records * [0.3, 0.5], abs=0.5)
    assert (earlier.spent, earlier.still_out) == (5 * study.status().returned, 0)
    assert (later.spent, later.still_out) == (0, 5 * out)
    assert list(figures_of(study)) == [f"Budget for {second}", "Spent", "Still out"]
    assert Spending.of(study.snapshot()).budget is None  # no budget was agreed for the periods together
