import json
import re

import numpy as np
import pytest

from seqanno_core.errors import SeqannoError
from seqanno_core.study import planning
from seqanno_core.study.planning import Prices, Rates, Scenario, make_plan
from tests.audit.studies import answers, cohort, label, new_study, spec


def test_json_has_the_public_keys_and_adds_up(fresh):
    plan = json.loads(json.dumps(make_plan(fresh, 0.25).as_json(), allow_nan=False))
    assert plan["provisional"] is True
    assert plan["full_cost"] == 800
    assert 195 <= plan["cost"] <= 200
    assert plan["all_label_se"] < plan["se"] <= plan["uniform_se"]
    assert [stage["stage"] for stage in plan["stages"]] == [1, 2]
    assert all(stage["sigma"] > 0 for stage in plan["stages"])
    assert sum(stage["labels"] for stage in plan["stages"]) == pytest.approx(plan["cost"])


def test_a_projection_is_a_range_only_until_gold_exists(fresh, labelled):
    before, after = make_plan(fresh, 0.3), make_plan(labelled, 0.3)
    assert before.half_width_range[0] < before.half_width < before.half_width_range[1]
    assert "provisional" in before.sentence
    assert after.half_width_range == pytest.approx((after.half_width, after.half_width))
    assert "provisional" not in after.sentence
    assert after.half_width == pytest.approx(1.96 * after.se, rel=0.005)


def test_better_assumed_agreement_leaves_less_for_labels_to_buy(fresh):
    poor, good = (make_plan(fresh, 0.2, 0.0, agreement=agreement) for agreement in (0.3, 0.9))
    assert good.se / good.all_label_se < poor.se / poor.all_label_se


@pytest.mark.parametrize("arguments", [(0,), (1.5,), (float("nan"),), (0.1, 0.5), (0.2, None, "optimal", 1.5)])
def test_impossible_settings_are_refused(fresh, arguments):
    with pytest.raises(SeqannoError):
        make_plan(fresh, *arguments)


def test_only_a_higher_budget_after_the_main_batch_is_a_top_up(fresh, labelled):
    assert planning.default_budget(labelled) == 0.3
    assert make_plan(fresh, 0.5).warnings == make_plan(labelled, 0.3).warnings == ()
    top_up = make_plan(labelled, 0.5)
    assert top_up.warnings == (planning.TOP_UP_WARNING,)
    assert top_up.new_labels == pytest.approx(160, abs=5)


def test_the_lowest_budget_can_be_planned_and_is_warned_about(fresh, labelled):
    assert "only about" in make_plan(fresh, planning.lowest_budget(fresh)).warnings[0]
    assert make_plan(labelled, planning.lowest_budget(labelled)).new_labels < 3


def test_second_readings_come_out_of_the_budget(tmp_path):
    table = cohort()
    study = new_study(tmp_path, table)
    study.draw(0.3, 0.0, seed=1, annotators=["A", "B"], double_share=0.5)
    study.gold(answers(study, table))
    plan = study.plan(0.5)
    assert plan.cost == pytest.approx(400, abs=3)
    past, to_come = study.snapshot().reserve, (400 - study.status().spent) / 3  # a third of what is left, as before
    assert (plan.labels, plan.all_labels) == pytest.approx((400 - past - to_come, 400), abs=3)
    assert study.plan(0.5, double_share=0).labels == pytest.approx(400 - past, abs=3)
    assert study.plan(1.0).cost <= 800


@pytest.mark.parametrize(("unit", "amount"), [("share", 0.25), ("labels", 200), ("hours", 20), ("money", 1000)])
def test_a_budget_means_the_same_in_every_unit(fresh, unit, amount):
    prices = Prices.of(fresh, Rates(minutes_per_label=6, hourly_rate=50))
    assert prices.to_share(amount, unit) == pytest.approx(0.25)
    assert prices.from_share(0.25, unit) == pytest.approx(amount)
    assert prices.to_share(amount * 10, unit) == 1
    assert prices.describe(0.25) == "25% of the full cost (200 labels, 20 hours, $1,000)"


@pytest.mark.parametrize("bad", [0, -1, float("nan"), float("inf"), "5"])
def test_amounts_and_rates_must_be_positive_numbers(fresh, bad):
    with pytest.raises(SeqannoError, match="above 0"):
        Prices.of(fresh).to_share(bad, "hours")
    with pytest.raises(SeqannoError, match="hourly rate"):
        Rates(hourly_rate=bad)


def test_a_cost_column_is_relative_unless_it_is_said_to_hold_minutes(tmp_path):
    table = cohort().assign(minutes=lambda rows: np.where(rows["site"] == "site-xq", 30.0, 3.0))
    snapshot = new_study(tmp_path, table, spec({"cost": "minutes"})).snapshot()
    assert Prices.of(snapshot, Rates(6)).from_share(1, "hours") == pytest.approx(80)
    timed = Prices.of(snapshot, Rates(6, cost_is_minutes=True))
    assert timed.from_share(1, "hours") == pytest.approx(table["minutes"].sum() / 60)
    assert timed.text(0.25, "labels") == "200 average labels"
    plan = make_plan(snapshot, 0.25, 0.0)
    assert plan.labels > 220
    assert "cheaper to label" in planning.why_sentence(planning.who_table(snapshot, plan, "site"), "site")


@pytest.mark.parametrize("design", ["optimal", "uniform"])
@pytest.mark.parametrize(("state", "budget"), [("fresh", 0.15), ("fresh", 0.5), ("labelled", 0.5)])
def test_the_reverse_question_returns_the_budget_that_was_planned(request, state, budget, design):
    snapshot = request.getfixturevalue(state)
    target = make_plan(snapshot, budget, design=design).half_width
    need = planning.budget_for_half_width(snapshot, target, design=design)
    assert need.budget == pytest.approx(budget, abs=0.02)
    assert make_plan(snapshot, need.budget, need.pilot, design).half_width <= target * 1.002


def test_80_percent_power_takes_2_point_8_standard_errors(fresh):
    se = make_plan(fresh, 0.3, 0.0).se
    need = planning.budget_for_power(fresh, 2.8075 * se, pilot=0.0)
    assert need.budget == pytest.approx(0.3, abs=0.005)
    assert "80% power" in need.sentence


def test_a_target_below_the_all_label_floor_is_called_out_of_reach(fresh):
    floor = make_plan(fresh, 1.0).half_width
    for need in (planning.budget_for_half_width(fresh, 0.9 * floor), planning.budget_for_power(fresh, floor)):
        assert need.budget is None
        assert "even labelling everything" in need.sentence


def test_a_target_already_met_needs_nothing_more(labelled):
    assert "no more than" in planning.budget_for_half_width(labelled, 10).sentence


def test_every_frontier_falls_to_the_floor_and_passes_through_the_plan(fresh):
    plan = make_plan(fresh, 0.3, 0.0)
    table = planning.frontier_table(fresh)
    assert set(table["design"]) == {"optimal", "uniform", "trajectory", "any-order"}
    for _, curve in table.groupby("design"):
        assert (np.diff(curve["se"]) <= 1e-9).all()
        assert curve["se"].iloc[-1] == pytest.approx(plan.all_label_se)
    at_plan = table[np.isclose(table["budget"], 0.3)].set_index("design")["se"]
    assert at_plan["optimal"] == pytest.approx(plan.se, rel=0.005)
    assert at_plan["uniform"] == pytest.approx(plan.uniform_se, rel=0.005)


def test_the_gain_is_the_extra_hours_that_uniform_would_need(fresh):
    plan = make_plan(fresh, 0.25, 0.0)
    uniform = planning.budget_for_half_width(fresh, plan.half_width, design="uniform").budget
    sentence = planning.gain_sentence(fresh, plan, Rates(minutes_per_label=6))
    assert float(re.search(r"saves ([\d.]+) hours", sentence)[1]) == pytest.approx((uniform - 0.25) * 80, abs=0.5)
    assert "baseline" in planning.gain_sentence(fresh, make_plan(fresh, 0.25, design="uniform"))


def test_the_pilot_is_a_choice_only_before_the_first_draw(fresh, labelled):
    plan = make_plan(fresh, 0.3)
    table = planning.pilot_table(fresh, plan)
    assert table["pilot"].min() == 0
    assert table["pilot"].max() < 0.3
    assert "recommended" in planning.pilot_sentence(plan)
    assert planning.pilot_table(labelled, make_plan(labelled, 0.3)).empty


def test_scenarios_are_compared_on_the_study_as_it_stands(tmp_path):
    table = cohort()
    study = new_study(tmp_path, table)
    study.save_scenario("lean", Scenario(0.1).as_dict())
    study.save_scenario("full", Scenario(0.5, 0.1, rates=Rates(6, 50)).as_dict())
    compared = planning.compare_scenarios(study.snapshot(), study.scenarios()).set_index("scenario")
    assert compared.loc["full", "money"] == pytest.approx(2000)
    assert compared.loc["full", "half_width"] < compared.loc["lean", "half_width"]

    label(study, table, 0.3)
    compared = planning.compare_scenarios(study.snapshot(), study.scenarios() | {"odd": {"colour": 1}})
    assert compared.set_index("scenario")["problem"].astype(bool).to_dict() == {
        "lean": True,
        "full": False,
        "odd": True,
    }
