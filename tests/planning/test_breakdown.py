import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqanno_core.errors import SeqannoError
from seqanno_core.study import planning
from seqanno_core.study.planning.record_groups import bins
from tests.audit.studies import cohort, new_study, spec


@pytest.mark.parametrize("by", ["Stage", "Action", "need", "site"])
def test_every_grouping_accounts_for_every_record_and_label(fresh, by):
    plan = planning.make_plan(fresh, 0.3)
    table = planning.who_table(fresh, plan, by)
    assert table["items"].sum() == 800
    assert table["labels"].sum() == pytest.approx(plan.labels)
    assert table["sigma"].to_numpy() == pytest.approx(table["weight"] * table["doubt"])


def test_sigma_matches_a_plain_group_by(fresh):
    rows = cohort().assign(variance=fresh.planner.signal.variance.ravel())
    expected = rows.groupby(["site", "period"])["variance"].mean() ** 0.5
    assert planning.sigma_table(fresh, "site")["sigma"].to_numpy() == pytest.approx(expected.to_numpy())


def test_a_fixed_policys_value_is_learned_from_the_records_that_followed_it(tmp_path):
    snapshot = new_study(tmp_path, settings=spec(target="value")).snapshot()
    why = planning.why_sentence(planning.who_table(snapshot, planning.make_plan(snapshot, 0.2), "Action"), "Action")
    assert why.startswith("Records with action “high” are labelled most often")
    assert "count more in the estimate" in why
    assert "“high”" in planning.sigma_sentence(snapshot)


@pytest.mark.parametrize(("discount", "place"), [(1.0, "for units with"), (0.5, "at stage 1, for units with")])
def test_a_stage_is_named_only_where_it_stands_out_within_its_group(tmp_path, discount, place):
    columns = {"unit": "client", "stage": "period", "silver": ["cheap"]}
    settings = {"columns": columns, "reward": {"name": "progress"}, "discount": discount}
    assert planning.sigma_peak(new_study(tmp_path, settings=settings).snapshot()).place.startswith(place)


def test_uniform_favours_nobody(fresh):
    table = planning.who_table(fresh, planning.make_plan(fresh, 0.3, design="uniform"), "need")
    assert planning.why_sentence(table, "need") == "Every group is labelled about equally often: 30% of its records."


def test_an_unknown_grouping_is_refused(fresh):
    with pytest.raises(SeqannoError, match="Stage, Action, need, site"):
        planning.sigma_table(fresh, "note")


@given(st.lists(st.floats(allow_infinity=False) | st.integers(0, 9).map(float), min_size=1, max_size=60))
def test_number_bins_are_few_distinct_filled_and_in_order(numbers):
    column = pd.Series(numbers)
    levels, codes = bins(column)
    assert len(set(levels)) == len(levels) <= 8
    assert set(codes) == set(range(len(levels)))
    assert (np.diff(codes[np.argsort(column.to_numpy(), kind="stable")]) >= 0).all()


def test_rare_categories_are_pooled_and_gaps_come_last():
    levels, codes = bins(pd.Series([*["big"] * 5, *map(str, range(30)), None], dtype="str"))
    assert len(levels) == 13
    assert levels[-2:] == ["(all others)", "(missing)"]
    assert (levels[codes[0]], codes[-1]) == ("big", 12)
