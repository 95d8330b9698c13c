"""The loop through real sheets gives what a rehearsal gives."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

from seqanno_core import Study, rehearse
from seqanno_core.method.sampling.batches import replay
from seqanno_core.simulate.rehearsal import Rehearsal
from seqanno_core.simulate.samples import SAMPLES
from tests.study.helpers import SPEC, blank, cohort, filled, finish, label, quick_spec, refused, spec, upload

JOINT = {"reward_in_state": True, "state": [{"name": "housed", "kind": "binary"}]}
CASES = {
    "pilot": ({}, {"pilot": 0.1}),
    "chosen pilot": ({}, {}),
    "uniform": ({}, {"design": "uniform"}),
    "trajectory": ({}, {"design": "trajectory", "pilot": 0}),
    "any order": ({"columns": {"cost": "minutes"}}, {"design": "any-order", "pilot": 0.1}),
    "joint": ({"annotation": JOINT}, {"pilot": 0.1}),
    "joint, Markov": ({"annotation": JOINT, "method": {"markov": True}}, {"pilot": 0}),
    "algorithm 1": ({"method": {"protocol": "algorithm1", "pilot_probability": 0.5}}, {"pilot": 0.3}),
    "experiments": ({"method": {"protocol": "experiments"}}, {"pilot": 0.15}),
    "text features": ({"method": {"text_features": True}}, {"pilot": 0.1}),
    "terminal": ({"reward": {"terminal": True}}, {"pilot": 0.1}),
}


@pytest.mark.parametrize(("sections", "settings"), CASES.values(), ids=CASES)
def test_the_estimate_is_the_rehearsals(tmp_path, sections, settings):
    table = cohort(stages=3)
    study = Study.new(tmp_path / "s.duckdb", table, quick_spec(**sections))
    results = finish(study, table, 0.4, seed=5, **settings)
    expected = rehearse(table, quick_spec(**sections), "progress", 0.4, seed=5, **settings)

    pd.testing.assert_frame_equal(results.estimates, expected.estimates)
    pd.testing.assert_frame_equal(results.differences, expected.differences)
    assert results.cost == expected.cost <= 0.4 * study.status().full_cost
    assert study.status().step == "results"
    assert all(replay(study.snapshot().problem.data, study.snapshot().sample.batches))
    assert study.verify() == []


def test_joint_sheets_go_out_stage_by_stage_and_keep_their_extra_answers(tmp_path):
    table = cohort(stages=3)
    study = Study.new(tmp_path / "s.duckdb", table, quick_spec(annotation=JOINT))
    study.draw(0.5, pilot=0, seed=2, annotators=["A", "B"])
    earlier = None
    for stage in "123":
        sheet = blank(study)
        assert set(sheet["stage"]) == {stage}
        readers = set(zip(sheet["unit"], sheet["annotator"], strict=True))
        assert earlier is None or readers <= earlier
        earlier = readers
        without_extras = upload(filled(study, table).assign(housed=""))
        if stage == "3":
            assert study.preview_gold(without_extras).new == len(sheet)
        else:
            with refused(study, "row 2, column housed: blank"):
                study.gold(without_extras)
        label(study, table)
        if stage != "3":
            assert study.status().step == "draw"
            with refused(study, "Later stages"):
                study.estimate()
        study.draw_next()
    labels = study.snapshot().labels
    housed = table["housed"].to_numpy().reshape(-1, 3)
    np.testing.assert_array_equal(labels.state[..., 0], np.where(labels.known, housed, np.nan))


@pytest.mark.parametrize("sections", [{}, {"annotation": JOINT}], ids=["rewards", "joint"])
def test_a_top_up_draws_only_the_extra_labels(tmp_path, table, sections):
    study = Study.new(tmp_path / "s.duckdb", table, quick_spec(**sections))
    finish(study, table, 0.3, pilot=0.1, seed=3)
    results = finish(study, table, 0.6, seed=4)

    rehearsal = Rehearsal.of(table, quick_spec(**sections), "progress")
    sample = rehearsal.draw(0.6, "optimal", None, 4, start=rehearsal.draw(0.3, "optimal", 0.1, 3))
    pd.testing.assert_frame_equal(results.estimates, rehearsal.result(sample).estimates)
    assert study.snapshot().assignments["item"].is_unique
    assert study.snapshot().batches["kind"].iloc[-1] == "top-up"
    assert any("significant" in note for note in results.notes)
    assert any("total over" in note for note in results.notes)


def test_the_same_seed_draws_the_same_rows_in_any_study(tmp_path, table):
    sheets = []
    for name, rows, seed in (("a", table, 7), ("b", table.sample(frac=1, random_state=0), 7), ("c", table, 8)):
        study = Study.new(tmp_path / name, rows, SPEC)
        study.draw(0.3, pilot=0, seed=seed)
        sheets.append(blank(study))
    assert sheets[0][["unit", "stage"]].equals(sheets[1][["unit", "stage"]])
    assert set(sheets[0]["unit"]) != set(sheets[2]["unit"])
    assert set(sheets[0]["item"]).isdisjoint(sheets[1]["item"])


def test_a_second_draw_at_the_same_budget_changes_nothing(drawn, table):
    for _ in ("outstanding", "labelled"):
        before = drawn.path.read_bytes()
        assert drawn.draw(0.4).items == 0
        assert drawn.path.read_bytes() == before
        label(drawn, table)


def test_the_next_batch_waits_for_the_pilots_labels(study):
    study.draw(0.4, pilot=0.1)
    with refused(study, "outstanding"):
        study.draw(0.4, pilot=0.1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"budget": 0.1, "pilot": 0.3}, "below the cost of the pilot"),
        ({"budget": 20}, "at most 1"),
        ({"budget": float("nan")}, "budget"),
        ({"budget": 0.3, "seed": -1}, "seed"),
        ({"budget": 0.3, "design": "best"}, "design"),
        ({"budget": 0.3, "double_share": 0.2, "annotators": ["A"]}, "two or more"),
        ({"budget": 0.3, "annotators": ["A", " a"]}, "named twice"),
    ],
)
def test_a_bad_draw_is_refused(study, settings, message):
    with refused(study, message):
        study.draw(**settings)


def test_held_labels_are_free_and_never_sent_out(tmp_path, table):
    table["known"] = table["progress"].where(table["need"] > 0.8)
    study = Study.new(tmp_path / "s.duckdb", table, spec(columns={"held": "known"}))
    assert study.draw(1.0, pilot=0).items == table["known"].isna().sum() == study.status().full_cost
    label(study, table)
    assert study.estimate().estimates["estimate"][0] == pytest.approx(2 * table["progress"].mean())


def test_a_study_whose_labels_are_all_held_needs_no_draw(tmp_path, table):
    study = Study.new(tmp_path / "s.duckdb", table, spec(columns={"held": "progress"}))
    assert study.status().step == "results"
    assert study.estimate().cost == 0


def test_a_learner_from_python_is_used(labelled, table):
    plugged = Study(labelled.path, learner=Ridge(1e6)).estimate().differences
    assert plugged["estimate"][0] != labelled.estimate().differences["estimate"][0]


def test_columns_that_the_spec_does_not_name_are_not_stored(tmp_path, table):
    study = Study.new(tmp_path / "s.duckdb", table.assign(phone="555-0199"), SPEC)
    assert b"555-0199" not in study.path.read_bytes()
    assert not {"text", "progress", "phone"} & set(study.snapshot().panel.rows)
    study.draw(0.3)
    assert list(filled(study, table)) == ["item", "unit", "stage", "text", "gold", "annotator", "comment"]
    with refused(study, "Only a simulated sample"):
        study.simulated_sheet()


@pytest.mark.parametrize("name", SAMPLES)
def test_each_sample_fills_in_its_own_sheets(tmp_path, name):
    study = Study.from_sample(tmp_path / "s.duckdb", name)
    while study.draw(0.3, seed=0).items:
        study.gold(study.simulated_sheet())
    made = SAMPLES[name].generate()
    pd.testing.assert_frame_equal(study.estimate().estimates, rehearse(made.table, made.spec, made.gold, 0.3).estimates)
    assert "truth" not in study.snapshot().panel.rows
