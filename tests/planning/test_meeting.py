"""What Plan tells a budget meeting: the saving, the allocation, the pilot and the cost of a draw."""

import re
from dataclasses import replace

import numpy as np
import pytest

from seqanno_core.report import figures
from seqanno_core.study import planning
from seqanno_core.study.planning import Prices, Rates, make_plan
from tests.audit.studies import cohort, new_study, spec

RATES = Rates(minutes_per_label=6, hourly_rate=50)  # $5 a label, and $4,000 for all 800


def test_the_saving_says_what_it_is_a_share_of(fresh):
    sentence = planning.gain_sentence(fresh, make_plan(fresh, 0.25, 0.0), RATES)
    found = re.search(r"\$([\d,]+): (\d+)% of the \$([\d,]+) that labelling at random", sentence.replace(",", ""))
    saved, percent, at_random = map(int, found.groups())
    assert at_random - saved == 1000
    assert percent == pytest.approx(100 * saved / at_random, abs=0.6)


def test_the_saving_is_against_labelling_at_random_from_the_start(fresh, labelled):
    plan = make_plan(fresh, 0.25, 0.0)
    needed = fresh.planner.budget_for(plan.se, 0.0, "uniform")
    assert f"of the {RATES.money(4000 * needed)} that" in planning.gain_sentence(fresh, plan, RATES)

    plan = make_plan(labelled, planning.default_budget(labelled))
    at_random = re.search(r"of the \$(\d+)", planning.gain_sentence(labelled, plan, RATES).replace(",", ""))
    assert make_plan(labelled, int(at_random[1]) / 4000).uniform_se == pytest.approx(plan.se, rel=1e-3)
    assert (plan.labels, plan.new_labels) == pytest.approx((labelled.sample.drawn.sum(), 0))


def test_the_allocation_adds_up_and_stands_beside_the_random_one(fresh):
    plan = make_plan(fresh, 0.25, 0.0)
    counts = re.findall(r"(\d+) at stage \d \(random labelling: (\d+)\)", planning.allocation_sentence(plan))
    assert [random for _, random in counts] == ["100", "100"]
    assert sum(int(planned) for planned, _ in counts) == 200
    assert [bars.text for bars in figures.allocation(plan).data] == list(zip(*counts, strict=True))


def test_the_pilot_and_the_draw_are_priced(fresh, labelled):
    plan, prices = make_plan(fresh, 0.25, 0.05), Prices.of(fresh, RATES)
    assert "5% of the full cost: about 40 labels, 4.0 hours and $200" in planning.pilot_size_sentence(plan, prices)
    assert re.search(r"\$200\..*200 labels, 20 hours and \$1,000 in all", planning.draw_question(plan, prices))
    extra = 400 - round(labelled.spent)
    top_up = planning.draw_question(make_plan(labelled, 0.5), prices)
    assert f"about {extra} labels" in top_up and f"${5 * extra}." in top_up


def test_label_counts_agree_where_costs_differ(tmp_path):
    table = cohort(150).assign(minutes=lambda rows: np.where(rows["site"] == "site-xq", 30.0, 3.0))
    snapshot = new_study(tmp_path, table, spec({"cost": "minutes"})).snapshot()
    plan, prices = make_plan(snapshot, planning.budget_for_labels(snapshot, 120)), Prices.of(snapshot)
    assert "about 120 labels" in plan.sentence and "(120 labels," in prices.describe(plan.budget, plan.labels)
    assert "label" not in prices.describe(plan.budget)
    need = planning.budget_for_half_width(snapshot, plan.half_width)
    assert f"({make_plan(snapshot, need.budget, need.pilot).labels:.0f} labels," in need.sentence


def test_a_stage_with_a_larger_sigma_and_fewer_labels_is_named(fresh):
    plan = make_plan(fresh, 0.25, 0.0)

    def sentence(sigma):
        return planning.stage_sigma_sentence(replace(plan, stages=plan.stages.assign(sigma=sigma, labels=[120, 80])))

    assert "stage 2 has a larger σ than stage 1 (2.0 against 1.0)" in sentence([1.0, 2.0])
    assert sentence([1.0, 2.0]).endswith("80 labels against 120.")
    assert "Here" not in sentence([2.0, 1.0])
