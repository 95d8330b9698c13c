"""`Study.rehearse`: power and coverage on a simulator that is fitted to the study."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from benchmarks.worlds.caseload import Caseload, comparing, counting
from seqanno_core import Study
from seqanno_core.report.figures.result_charts import simulation_chart
from seqanno_core.simulate.fitted.runs import summarise
from seqanno_core.simulate.samples import SAMPLES, SampleStudy
from seqanno_core.simulate.simulated import Simulated
from seqanno_core.study.planning import own_rehearsal
from tests.study import helpers
from tests.study.helpers import SPEC, cohort, filled, finish, label, other, refused, spec, upload

TABLE = cohort(200, stages=1)
LINEAR = {"learner": "linear"}


def rehearsed(study, runs=1, budgets=(0.4,), **settings):
    return study.rehearse(budgets, ["optimal"], runs, **{"pilot": 0, "jobs": 1, **settings})


def error_of(share, runs):
    return np.sqrt(share * (1 - share) / runs)


@pytest.fixture(scope="module")
def labelled(tmp_path_factory):
    study = Study.new(tmp_path_factory.mktemp("labelled") / "study.duckdb", TABLE, SPEC)
    finish(study, TABLE, 0.4, pilot=0, seed=1)
    return study


def test_power_coverage_and_width_are_those_that_the_study_itself_suggests(labelled):
    real, runs, before = labelled.estimate().differences.iloc[0], 20, labelled.path.read_bytes()
    found = rehearsed(labelled, runs, [0.4, 1.0], difference=2 * real["se"])
    some, every = found.table.itertuples()
    assert found.labels == len(labelled.records()) and found.suggested == pytest.approx(real["estimate"])
    assert some.width == pytest.approx(real["high"] - real["low"], rel=4 / np.sqrt(2 * found.labels))
    assert some.power == pytest.approx(norm.cdf(2 - 1.96), abs=3 * error_of(0.5, runs))
    assert min(some.coverage, every.coverage) > 0.95 - 3 * error_of(0.95, runs)
    assert every.width < some.width and (some.labels, every.labels) == (pytest.approx(80, abs=3), 200)
    assert f"found in {some.power:.0%} of {runs} simulated studies" in found.sentence
    assert labelled.path.read_bytes() == before


def test_where_the_action_does_nothing_false_alarms_are_as_rare_as_promised(tmp_path):
    table, runs = Caseload(200, 1, effect=0).table(0), 30
    study = Study.new(tmp_path / "study.duckdb", table, comparing(method=LINEAR))
    real = finish(study, table, 0.4, pilot=0, seed=1).contrasts.iloc[0]
    found = rehearsed(study, runs, difference=0, policy="more minus less")
    (row,) = found.table.itertuples()
    assert found.target == "contrast" and abs(found.suggested) < 3 * real["se"]  # silver flatters the action
    assert row.power < 0.05 + 3 * error_of(0.05, runs) and row.power == pytest.approx(1 - row.coverage)
    assert "truly 0, a false alarm" in found.sentence


def test_a_study_without_an_action_has_a_margin_and_no_power(tmp_path):
    table = Caseload(200, 2).table(0)
    study = Study.new(tmp_path / "study.duckdb", table, counting(method=LINEAR, reward={"name": "<b>housed</b>"}))
    real = finish(study, table, 0.4, "housed", pilot=0, seed=1).estimates.iloc[0]
    found = rehearsed(study, 2)
    (row,) = found.table.itertuples()
    assert found.difference is None and np.isnan(row.power) and "a margin of ±" in found.sentence
    assert row.truth == pytest.approx(real["estimate"], abs=real["se"])
    assert "&lt;b&gt;housed" in simulation_chart(found, "width").layout.yaxis.title.text
    with refused(study, "no policy"):
        rehearsed(study, difference=0.1)


def test_only_the_labels_of_finished_batches_count(tmp_path):
    study = Study.new(tmp_path / "study.duckdb", TABLE, SPEC)
    on_silver = rehearsed(study, agreement=0.6)
    assert (on_silver.labels, on_silver.agreement) == (0, pytest.approx(0.6, abs=0.001))
    assert "rests on silver" in on_silver.assumptions[0] and "correlation of 0.60" in on_silver.assumptions[0]

    study.draw(0.3, pilot=0, seed=1)
    study.gold(upload(filled(study, TABLE)[:50]))
    pd.testing.assert_frame_equal(rehearsed(study, agreement=0.6).table, on_silver.table, check_exact=True)

    label(study, TABLE)
    on_gold = rehearsed(study)
    assert on_gold.labels == len(study.records()) and on_gold.agreement is None
    study.draw(0.7, pilot=0, seed=2)
    early = filled(study, TABLE)[:50]
    study.gold(upload(early.assign(gold=other(early["gold"]))))
    pd.testing.assert_frame_equal(rehearsed(study).table, on_gold.table, check_exact=True)


def test_a_samples_hidden_gold_is_not_read(tmp_path, monkeypatch):
    """A sample keeps its true labels, for the simulated annotators. A study of its bare table has none."""
    monkeypatch.setitem(SAMPLES, "small", SampleStudy("Small", "", lambda: Simulated(TABLE, SPEC, "progress", {})))
    sample = Study.from_sample(tmp_path / "sample.duckdb", "small")
    bare = Study.new(tmp_path / "bare.duckdb", TABLE.drop(columns="progress"), SPEC)
    pd.testing.assert_frame_equal(rehearsed(sample).table, rehearsed(bare).table, check_exact=True)


def test_workers_are_sent_no_identifier_no_note_and_no_groups_name(tmp_path, monkeypatch):
    table = TABLE.assign(client="Person " + TABLE["client"], site=np.repeat(["Northgate", "Southgate"], 100))
    study, sent = Study.new(tmp_path / "study.duckdb", table, spec(columns={"groups": ["site"]})), []

    def send(work, *_):
        sent.append(pickle.dumps(work))
        return pickle.loads(sent[0])(np.array([0]))

    monkeypatch.setattr(own_rehearsal, "repeated", send)
    rehearsed(study)
    assert [text for text in (b"Person", b"Private note", b"Northgate") if text in sent[0]] == []


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"difference": 50}, "cannot be simulated.*no further than"),
        ({"difference": np.nan}, "Give a number"),
        ({"policy": "fewer"}, "no policy .fewer.*more"),
        ({"agreement": 1.5}, "from 0 to 1"),
        ({"budgets": [20]}, "such as 0.2 for 20%"),
        ({"budgets": [0.0001]}, "A simulated study could not be finished"),
        ({"runs": 0}, "nothing to rehearse"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(labelled, settings, message):
    with refused(labelled, message):
        rehearsed(labelled, **settings)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"annotation": {"state": [{"name": "housed", "kind": "binary"}]}}, "extra questions"),
        ({"method": {"estimator": "plugin"}}, "no valid interval"),
        ({"columns": {"silver": []}}, "no silver labels that vary. Draw a pilot"),
        ({"columns": {"silver": ["minutes"]}}, "not on the experts' scale"),
    ],
)
def test_a_study_that_cannot_be_simulated_is_refused(tmp_path, sections, message):
    study = Study.new(tmp_path / "study.duckdb", cohort(60), spec(**sections))
    with refused(study, message):
        rehearsed(study)


def test_an_interval_on_the_wrong_side_of_0_has_not_found_the_difference():
    cell = {"design": "optimal", "budget": 0.2, "policy": "more", "target": "difference", "truth": 1.0, "labels": 9}
    runs = pd.DataFrame({"low": [0.5, -0.5, -2, 2], "high": [1.5, 1.5, -1, 3], "estimate": 0.0, **cell})
    assert summarise(runs)[["power", "coverage", "runs"]].to_numpy().tolist() == [[0.5, 0.5, 4]]


@pytest.mark.parametrize(
    ("reward", "silver", "budget_so_far"),
    [
        ({"kind": "scale", "levels": [0, 1, 2, 3, 4]}, lambda guess: 2 + 0.15 * (guess - 2), 0),
        ({"kind": "number", "min": 0, "max": 100}, lambda guess: 50 + 2 * guess, 0),
        ({"kind": "scale", "levels": [0, 1, 2, 3, 4]}, lambda guess: 2 + 0.15 * (guess - 2), 1 / 30),
    ],
)
def test_before_a_simulator_has_enough_gold_its_margins_are_about_the_plans(tmp_path, reward, silver, budget_so_far):
    """Silver varies far less than gold here. The simulator errs wide by up to a quarter; 6 runs add an error of 3%."""
    table = helpers.cohort(300).assign(guess=lambda rows: silver(rows["guess"]))
    study = Study.new(tmp_path / "s.duckdb", table, helpers.spec(annotation={"order": "any"}) | {"reward": reward})
    if budget_so_far:
        study.draw(budget_so_far, pilot=0, seed=1)
        helpers.label(study, table)
    found = study.rehearse([1.0], ["uniform"], 6, jobs=1)
    assert 0.9 < found.judged["width"].iloc[0] / 2 / study.plan(1.0).half_width < 1.35
