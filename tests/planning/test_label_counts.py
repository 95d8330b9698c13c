"""The counts of labels that are shown for one budget agree with what is then drawn."""

import numpy as np
import pytest

from seqanno_core import Study
from tests.study.helpers import SPEC, cohort, finish


def amended(folder, whole, spec):
    first = whole[whole["client"] >= "0080"]
    study = Study.new(folder / "s.duckdb", first, spec)
    finish(study, first, 0.3, seed=1, pilot=0)
    return study, study.amend(whole)


def test_with_equal_costs_the_amendment_and_the_plan_give_the_draws_count(tmp_path):
    study, amendment = amended(tmp_path, cohort(160, 3), SPEC)
    plan = study.plan(amendment.budget)
    assert f"about {plan.new_labels:.0f} labels" in amendment.summary
    assert study.draw_next().items == pytest.approx(round(plan.new_labels), abs=3)  # one client's stages


def test_with_uneven_costs_only_the_plan_counts_and_it_counts_what_the_draw_aims_at(tmp_path):
    whole = cohort(160, 3)
    whole["minutes"] = np.where(whole["client"] == "0001", 20, 1 + np.arange(len(whole)) % 4)
    study, amendment = amended(tmp_path, whole, SPEC | {"columns": SPEC["columns"] | {"cost": "minutes"}})
    assert "about" not in amendment.summary and "the plan will say how many" in amendment.summary
    plan, before = study.plan(amendment.budget), study.snapshot().sample
    study.draw_next()
    batch = study.snapshot().sample.batches[-1]
    expected = before.chance(batch.inclusion, batch.nested).sum()  # given whether the dear client was drawn
    assert plan.new_labels == pytest.approx(expected, rel=0.1)
