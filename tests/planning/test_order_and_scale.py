"""The order of labelling decides which design is optimal, and gold's spread what can be projected."""

import numpy as np
import pytest

from seqanno_core import Study, planning
from tests.study.helpers import SPEC, cohort, finish, spec


@pytest.mark.parametrize("order", ["forward", "any"])
def test_no_design_that_the_order_allows_beats_optimal(tmp_path, order):
    study = Study.new(tmp_path / "s.duckdb", cohort(stages=3), spec(annotation={"order": order}))
    se = {design: study.plan(0.2, 0, design).se for design in planning.offered_designs(study.snapshot(), "optimal")}
    assert min(se, key=se.get) == "optimal" and ("forward" in se) == (order == "any")
    same = study.plan(0.2, 0, "forward" if order == "forward" else "any-order")
    np.testing.assert_array_equal(same.inclusion, study.plan(0.2, 0).inclusion)
    assert planning.against_random(study.plan(0.2)) == ("optimal", "uniform")


def test_without_gold_s_scale_a_plan_is_relative_and_silver_s_units_do_not_show(tmp_path):
    table, unbounded = cohort(), SPEC | {"reward": {"kind": "number"}}
    plans = [
        Study.new(tmp_path / f"{factor}.duckdb", table.assign(guess=table.guess * factor), unbounded).plan(0.3)
        for factor in (1, 100)
    ]
    assert not plans[0].scale_known and "times a label's spread" in plans[0].sentence
    assert plans[0].sentence == plans[1].sentence
    Study(tmp_path / "100.duckdb").brief(tmp_path / "brief.html", 0.3)
    assert f"<b>±{plans[0].vocabulary.gap(plans[0].half_width)}</b> times a" in (tmp_path / "brief.html").read_text()


@pytest.mark.parametrize("reward", [SPEC["reward"], {"kind": "number", "spread": 1.0}], ids=["levels", "spread"])
@pytest.mark.parametrize("factor", [0.05, 25])
def test_the_range_before_gold_holds_the_achieved_error_on_any_scale_of_silver(tmp_path, reward, factor):
    table = cohort().assign(guess=lambda t: t.guess * factor)
    study = Study.new(tmp_path / "s.duckdb", table, SPEC | {"reward": reward})
    low, high = study.plan(0.3).se_range
    assert low < finish(study, table, 0.3, pilot=0, seed=1).differences["se"][0] < high
    assert high < 1.9**2 * 1.5 * low  # the doubt about gold's spread either way, and half as much again for the judge
