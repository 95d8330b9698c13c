import json

import pandas as pd
import plotly.graph_objects as go
import pytest

from seqanno_core.report import figures, rehearsal_sentence
from seqanno_core.study import planning
from tests.audit.studies import cohort, new_study, spec
from tests.report.charts import REHEARSED, every_figure


def assert_sound(figure):
    checked = go.Figure(figure.to_dict())
    assert checked.layout.xaxis.title.text and checked.layout.yaxis.title.text
    assert len(figure.to_json()) < 30_000


def test_every_figure_is_valid_labelled_small_and_free_of_users_markup(hostile):
    for figure in every_figure(hostile).values():
        assert_sound(figure)
        assert figure.data
        text = json.dumps(json.loads(figure.to_json())).replace("<br>", "").replace("<extra></extra>", "")
        assert "<" not in text and "$x$" not in text and "}}%{y}" not in text


def test_figures_of_steps_not_yet_reached_are_empty_not_broken(tmp_path):
    study = new_study(tmp_path)
    audit = study.audit()
    for name in ("spend", "precision", "variance", "calibration"):
        assert_sound(getattr(figures, name)(getattr(audit, name)))
    assert_sound(figures.silver_bias(audit.silver))
    assert_sound(figures.scenarios(planning.compare_scenarios(study.snapshot(), {})))


def test_many_stages_become_a_heat_map(tmp_path):
    snapshot = new_study(tmp_path, cohort(60, stages=8)).snapshot()
    figure = figures.sigma(planning.sigma_table(snapshot, "site"), "site")
    assert_sound(figure)
    assert [(trace.type, len(trace.z), len(trace.z[0])) for trace in figure.data] == [("heatmap", 3, 8)]


def test_the_frontier_marks_the_plan_and_the_floor_in_the_chosen_unit(tmp_path):
    snapshot = new_study(tmp_path, settings=spec(reward={"spread": 1.2})).snapshot()
    plan, prices = planning.make_plan(snapshot, 0.25), planning.Prices.of(snapshot)
    *curves, floor, chosen = figures.frontier(planning.frontier_table(snapshot), plan, prices, "labels").data
    names = planning.design_names(plan.vocabulary)
    assert {curve.name for curve in curves} == {names[each] for each in snapshot.planner.designs}
    assert len({curve.line.dash for curve in curves}) == len(curves)
    assert (chosen.x[0], chosen.y[0], floor.y[0]) == (200, plan.half_width / 2, plan.all_label_half_width / 2)
    assert chosen.y[0] + chosen.error_y.array[0] == pytest.approx(plan.half_width_range[1] / 2)


def test_results_show_silver_beside_the_corrected_estimate(hostile):
    results = hostile.estimate()
    *corrected, silver = figures.differences(results.estimation, results.silver).data
    assert [mark.x[0] for mark in corrected] == results.differences["estimate"].tolist()
    assert list(silver.x) == results.silver.differences["estimate"].tolist()
    above = results.differences["high"] - results.differences["estimate"]
    assert [mark.error_x.array[0] for mark in corrected] == pytest.approx(above)


def test_a_rehearsal_is_compared_with_uniform_only_where_that_was_run():
    assert "“Targeted (optimal)” is 50% closer than labelling at random" in rehearsal_sentence(REHEARSED, "more")
    ending = "from the answer that labelling everything gives."
    assert rehearsal_sentence(REHEARSED[:2], "more").endswith(f"0.20 (Monte Carlo error ±0.04) {ending}")
    assert rehearsal_sentence(REHEARSED[2:], "more").endswith(f"0.40 (Monte Carlo error ±0.08) {ending}")
    assert "no result" in rehearsal_sentence(REHEARSED, "more", "value")


def test_a_rehearsal_plots_one_policy_and_target_in_budget_order():
    table = pd.concat([REHEARSED[::-1], REHEARSED.assign(target="value", rmse=9.0)])
    optimal, _ = figures.rehearsal(table, "rmse", "more").data
    assert (list(optimal.x), list(optimal.y)) == ([0.1, 0.2], [0.3, 0.2])
