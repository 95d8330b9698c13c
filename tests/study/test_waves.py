"""A stored study that is drawn in tiers and waves, and stopped at a precision."""

import numpy as np
import pandas as pd
import pytest

from seqanno_core import Study, planning, rehearse
from seqanno_core.report.methods_text import methods_paragraph
from tests.study.helpers import SPEC, cohort, filled, label, refused, spec, upload

ANY_ORDER = spec(annotation={"order": "any"}, columns={"cost": "minutes"})
MARGIN = 0.42


def run_out(study, table):
    while study.status().step != "results":
        label(study, table) if study.status().outstanding else study.draw_next()
    return study.snapshot().batches["kind"].tolist()


def checks(study):
    return {check.name: check.status for check in study.audit().checks}


def test_waves_go_on_by_themselves_replay_and_match_a_rehearsal(tmp_path):
    table = cohort()
    study = Study.new(tmp_path / "s.duckdb", table, ANY_ORDER)
    study.draw(0.3, seed=3, waves=3)
    label(study, table)
    assert "Further waves are still to come" in " ".join(study.estimate().notes)
    study.draw_next()
    assert not study.status().goes_on
    label(study, table)
    assert study.status().goes_on and "Further waves are still to come" in " ".join(study.estimate().notes)
    assert run_out(study, table) == ["pilot", "wave", "main"]
    assert 0.99 <= study.status().spent / (0.3 * table.minutes.sum()) <= 1
    assert not study.draw_next().items and "fail" not in checks(study).values()
    rehearsed = rehearse(table, ANY_ORDER, "progress", 0.3, seed=3, waves=3)
    pd.testing.assert_frame_equal(study.estimate().differences, rehearsed.differences)

    assert study.draw(0.5, seed=3, waves=2).kind == "top-up"
    assert run_out(study, table)[3:] == ["top-up"] * 2
    assert 0.99 <= study.status().spent / (0.5 * table.minutes.sum()) <= 1


def test_a_stop_is_recorded_once_and_going_on_after_it_is_a_top_up(tmp_path):
    table = cohort()
    study = Study.new(tmp_path / "s.duckdb", table, ANY_ORDER)
    study.draw(0.9, seed=3, stop_at=MARGIN)
    assert "main" not in run_out(study, table)
    found = study.estimate().differences.iloc[0]
    assert found["high"] - found["low"] <= 2 * MARGIN
    assert study.status().spent < 0.7 * table.minutes.sum() and "budget to spare" in study.status().next_step
    assert "nothing more is drawn" in study.draw_next().summary
    assert study.history()["event"].tolist().count("stopped") == 1 and not study.verify()
    assert "Work stopped at an interval's width" in methods_paragraph(study.snapshot())

    assert planning.default_budget(study.snapshot()) < 0.7
    assert study.preview_amend(pd.concat([table, cohort(400)[400:]])).budget < 0.7

    study.respecify(ANY_ORDER | {"confidence": 0.9999})
    assert "now wider than asked for" in " ".join(study.estimate().notes)
    left = 0.9 * table.minutes.sum() - study.status().spent
    assert study.plan(0.9).top_up
    drawn = study.draw(0.9, waves=3)
    assert drawn.kind == "top-up" and drawn.cost == pytest.approx(left / 3, rel=0.1)
    label(study, table)
    assert checks(study)["Top-ups"] == "pass"


def test_a_round_keeps_its_margin_through_a_closed_wave_and_a_repeated_budget(study, table):
    first = study.draw(0.9, seed=1, stop_at=0.01).items
    study.gold(upload(filled(study, table)[:1]))
    study.close_batch()
    assert study.draw_next().items <= first
    label(study, table)
    assert study.draw(0.9).items < 1.2 * first
    label(study, table)
    assert study.draw(0.9, waves=1).kind == "main"


def test_stages_drawn_in_any_order_cannot_be_declared_to_go_in_turn(tmp_path):
    study = Study.new(tmp_path / "s.duckdb", cohort(), ANY_ORDER)
    study.draw(0.1, seed=1)
    with refused(study, "drawn without their earlier ones"):
        study.respecify(ANY_ORDER | {"annotation": {"order": "forward"}})


def test_a_typed_number_far_from_the_annotator_s_others_is_queried(tmp_path):
    study = Study.new(tmp_path / "s.duckdb", cohort(), SPEC | {"reward": {"kind": "number"}})
    study.draw(0.1, pilot=0, seed=1)
    desk = study.desk("A")
    desk.take()
    for number in (30, 12, 55, 41, 38, 410):
        desk.answer(item := desk.queue().card.item, number)
        assert ("far from your others" in desk.slip_warning(item, {"gold": str(number)})) == (number == 410)


def test_a_wave_that_is_closed_early_does_not_go_on_unasked(study, table):
    study.draw(0.4, seed=1, waves=2)
    desk = study.desk("A")
    desk.take()
    desk.answer(desk.queue().card.item, 1)
    study.close_batch()
    assert (study.status().step, study.status().goes_on) == ("draw", False)


def test_the_last_answer_of_a_wave_can_be_corrected_after_the_next_has_come(study):
    study.draw(0.04, seed=1, waves=2)
    desk = study.desk("A")
    desk.take()
    while card := desk.queue().card:
        desk.answer(last := card.item, 1)
    study.draw_next()
    assert desk.earlier().item == last
    desk.answer(last, 3)
    assert study.records().set_index("item")["gold"][last] == 3


def test_one_long_record_does_not_starve_the_draw(tmp_path):
    table = cohort(1000, stages=1).assign(minutes=np.where(np.arange(1000) == 7, 395, 5))
    study = Study.new(tmp_path / "s.duckdb", table, spec(columns={"cost": "minutes"}))
    planned, drawn = study.plan(0.1, pilot=0).labels, study.draw(0.1, pilot=0, seed=1)
    assert drawn.items == pytest.approx(planned, rel=0.1) and drawn.items > 100
    assert 0.97 * 539 <= drawn.cost <= 539


@pytest.mark.parametrize("design", ["forward", "trajectory"])
def test_after_a_draw_in_any_order_nothing_promises_stages_in_turn(tmp_path, design):
    table = cohort()
    study = Study.new(tmp_path / "s.duckdb", table, ANY_ORDER)
    assert design in planning.offered_designs(study.snapshot(), "optimal")
    study.draw(0.2, pilot=0, seed=1)
    label(study, table)
    assert planning.offered_designs(study.snapshot(), "optimal") == ("optimal", "uniform")
    study.draw(0.4, design=design, seed=1)
    methods = methods_paragraph(study.snapshot())
    assert methods.count("with stages in any order") == 2
    assert "whole trajectory" not in methods and "along with earlier" not in methods


def test_a_margin_that_the_budget_cannot_reach_is_flagged_before_and_after(tmp_path):
    table = cohort()
    study = Study.new(tmp_path / "s.duckdb", table, ANY_ORDER)
    plan, prices = study.plan(0.3), planning.Prices.of(study.snapshot())
    assert "unlikely" not in planning.draw_question(plan, prices, stop_at=1.01 * plan.half_width)
    question = planning.draw_question(plan, prices, stop_at=0.1)
    assert "±0.05 per stage (0.1 as a total over 2 stages). That is unlikely" in question
    study.draw(0.3, seed=3, waves=2, stop_at=0.1)
    label(study, table)
    assert "as narrow as asked" not in " ".join(study.estimate().notes)
    run_out(study, table)
    assert "Labelling ended before the interval was as narrow as asked for." in study.estimate().notes
