from dataclasses import replace

import numpy as np
import pytest

from seqanno_core import rehearse
from seqanno_core.method.estimate.estimation import annotated_score
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.simulate.paper import paper_process
from seqanno_core.simulate.rehearsal import Rehearsal
from tests.method.worlds import estimation, rehearsal, spec, value, world

EYE = np.eye(3)
TILT = np.array([1, 1, 3])
POLICIES = {
    "fixed": ({"kind": "fixed", "action": 2}, lambda b, a, x, t: EYE[2]),
    "shift": ({"kind": "shift", "by": 1}, lambda b, a, x, t: EYE[np.minimum(a + 1, 2)]),
    "shift down once": (
        {"kind": "shift", "by": -1, "stages": [1]},
        lambda b, a, x, t: EYE[np.maximum(a - (t == 1), 0)],
    ),
    "equal": ({"kind": "random"}, lambda b, a, x, t: np.full(3, 1 / 3)),
    "tilt": ({"kind": "tilt", "factors": {2: 3}}, lambda b, a, x, t: b * TILT / (b @ TILT)[:, None]),
    "rule": (
        {"kind": "rule", "column": "x", "test": "<", "value": 0, "action": 2},
        lambda b, a, x, t: EYE[np.where(x < 0, 2, a)],
    ),
    "columns": ({"kind": "columns", "columns": {0: "p0", 2: "p2"}}, lambda b, a, x, t: np.array([0.25, 0, 0.75])),
}
JOINT = {"reward_in_state": True, "state": [{"name": "mood", "kind": "binary"}]}


@pytest.fixture(scope="module")
def truths():
    return np.array([value(policy, discount=0.9) for policy in (None, *(rule for _, rule in POLICIES.values()))])


@pytest.mark.parametrize("markov", [False, True])
@pytest.mark.parametrize("columns", [{}, {"propensity": "propensity"}])
def test_every_kind_of_policy_finds_its_true_value_in_one_design(truths, markov, columns):
    table = world(8000, 3).assign(p0=0.25, p2=0.75)
    study = spec([policy for policy, _ in POLICIES.values()], columns, discount=0.9, method={"markov": markov})
    result = rehearse(table, study, "reward", 0.3)
    assert (np.abs(result.estimates.estimate - truths) < 3.5 * result.estimates.se).all()
    assert (np.abs(result.differences.estimate - (truths[1:] - truths[0])) < 3.5 * result.differences.se + 0.01).all()
    assert result.estimates.se.max() < 0.2


@pytest.mark.parametrize("markov", [False, True])
def test_joint_annotation_finds_the_true_value_stage_by_stage(markov):
    run = rehearsal(world(5000, 4, carry=0.6), annotation=JOINT, method={"markov": markov})
    sample = run.draw(0.3, "optimal", 0.05, 0)
    assert [batch.stage for batch in sample.batches] == [None, 0, 1, 2]
    assert (np.diff(sample.drawn.astype(int), axis=1) <= 0).all()
    assert sample.spent <= 0.3 * run.analysis.problem.data.full_cost
    found = estimation(run, sample).estimates.iloc[1]
    assert abs(found.estimate - value(POLICIES["shift"][1], carry=0.6)) < 3.5 * found.se < 0.6


def test_joint_projections_use_no_later_label_and_close_on_the_full_data_score():
    run = rehearsal(world(400, 5, stages=4, carry=0.6), annotation=JOINT, method={"markov": True})
    sample = run.draw(1, "uniform", 0, 0)
    full, own = estimation(run, sample), run.analysis.weights.fold == 0
    for stage in range(4):
        gold = run.truth.gold.copy()
        gold[own, stage:] += 1
        changed = run.analysis.estimate(sample, replace(run.truth, gold=gold))
        np.testing.assert_allclose(changed.base[:, own], full.base[:, own])
        np.testing.assert_allclose(changed.increments[:, own, :stage], full.increments[:, own, :stage])
    np.testing.assert_allclose(full.scores[0], np.nansum(run.truth.gold, axis=1), atol=1e-9)


@pytest.mark.parametrize("more", [{}, {"annotation": JOINT}, {"method": {"protocol": "algorithm1"}}])
def test_changing_undrawn_gold_changes_nothing(more):
    table = world(300, 6)
    run = rehearsal(table, **more)
    sample = run.draw(0.4, "optimal", 0.1, 0)
    hidden = ~sample.drawn[table.unit, table.stage]
    other = rehearsal(table.assign(reward=table.reward + 100 * hidden, mood=table.mood ^ hidden), **more)
    again = other.draw(0.4, "optimal", 0.1, 0)
    assert (again.inclusion == sample.inclusion).all()
    assert other.result(again).estimates.equals(run.result(sample).estimates)


def test_the_variance_decomposition_holds_in_simulation():
    """With the models held fixed, annotation adds Σ (1/Λ − 1)·increment² to the variance, and no bias."""
    run = rehearsal(world(300, 7))
    full, data = estimation(run, run.draw(1, "uniform", 0, 0)), run.analysis.problem.data
    inclusion, runs = np.maximum(run.draw(0.3, "any-order", 0, 0).inclusion, 0.1) * data.open, 1000
    draws = (Sample.of(data).draw(inclusion, False, seed) / np.maximum(inclusion, 0.1) for seed in range(runs))
    means = np.array([annotated_score(full.base[1], full.increments[1], weight).mean() for weight in draws])
    expected = ((1 / inclusion[data.open] - 1) * full.increments[1][data.open] ** 2).sum() / 300**2
    assert abs(means.mean() - full.scores[1].mean()) < 3.5 * np.sqrt(expected / runs)
    assert means.var() == pytest.approx(expected, rel=3.5 * np.sqrt(2 / runs))


@pytest.mark.parametrize(
    "method",
    [
        {"protocol": "algorithm1", "pilot_probability": 0.5},
        {"protocol": "algorithm1", "probabilities": "estimated"},
        {"protocol": "experiments"},
    ],
)
def test_the_papers_protocols_weight_each_batch_apart_and_find_the_truth(method):
    run = rehearsal(world(4000, 8), method=method)
    sample = run.draw(0.4, "optimal", None, 0)
    members = sample.batches[0].inclusion[:, 0] > 0
    assert (sample.inclusion[members, 0] == method.get("pilot_probability", 1)).all()
    assert not sample.batches[1].drawn[members].any()
    found = estimation(run, sample).estimates.iloc[1]
    assert abs(found.estimate - value(POLICIES["shift"][1])) < 3.5 * found.se


def test_the_plug_in_estimator_has_no_interval():
    run = rehearsal(world(3000, 9), method={"estimator": "plugin"})
    found = estimation(run, run.draw(0.5, "uniform", 0, 0))
    assert not found.valid_interval and found.estimates[["se", "low", "high"]].isna().all(axis=None)
    assert found.estimates.estimate[1] == pytest.approx(value(POLICIES["shift"][1]), abs=0.3)


def test_trusting_silver_is_biased_where_the_corrected_estimate_is_not():
    run, truth = rehearsal(world(3000, 10)), value(POLICIES["shift"][1])
    silver = run.analysis.silver_estimate().estimates.iloc[1]
    corrected = run.result(run.draw(0.2, "optimal", 0, 0)).estimates.iloc[1]
    assert silver.estimate - truth > 8 * silver.se
    assert abs(corrected.estimate - truth) < 3.5 * corrected.se


@pytest.mark.parametrize("reward", [{"kind": "binary"}, {"kind": "number"}, {"kind": "scale", "levels": [0, 1, 2]}])
@pytest.mark.parametrize("budget", [0.05, 1])
def test_all_equal_labels_leave_an_interval_of_some_width(reward, budget):
    result = rehearse(world(400, 0).assign(reward=0), spec(reward=reward), "reward", budget)
    assert (result.estimates.estimate.abs() < 1e-9).all() and (result.estimates.high > 1e-3).all()


def test_a_terminal_outcome_costs_one_label_a_unit():
    table = world(500, 0)
    result = rehearse(table, spec(reward={"terminal": True}), "reward", 1)
    assert result.cost == 500
    assert result.estimates.estimate[0] == pytest.approx(table.groupby("unit").reward.last().mean())


def test_held_labels_chosen_by_their_value_are_free_and_bias_nothing():
    table = world(4000, 11).assign(held=lambda t: t.reward.where(t.reward > 2))
    run = rehearsal(table, None, {"held": "held"})
    assert run.analysis.problem.data.full_cost == table.held.isna().sum()
    found = run.result(run.draw(0.2, "optimal", None, 0)).estimates
    assert (np.abs(found.estimate - [value(None), value(POLICIES["shift"][1])]) < 3.5 * found.se).all()


def test_clusters_stay_in_one_fold_and_widen_the_interval():
    table = world(600, 12).assign(site=lambda t: t.unit % 20)
    table["reward"] += np.random.default_rng(0).normal(size=20)[table.site]
    run = Rehearsal.of(table, spec(None, {"cluster": "site"}, method={"cluster_in_state": False}), "reward")
    assert all(len(set(run.analysis.weights.fold[site::20])) == 1 for site in range(20))
    totals = table.groupby("site").reward.sum() / 30
    assert run.result(run.draw(1, "uniform", 0, 0)).estimates.se[0] == pytest.approx(totals.sem(), rel=0.02)
    assert rehearse(table, spec(), "reward", 1).estimates.se[0] < totals.sem() / 2


def test_cannot_tell_gives_the_range_that_the_ends_of_the_scale_would():
    table = world(300, 13).assign(reward=lambda t: t.mood, silver=lambda t: t.silver > 0)
    run = Rehearsal.of(table, spec(reward={"kind": "binary"}), "reward")
    sample = run.draw(1, "uniform", 0, 0)
    unclear = sample.drawn & (np.arange(300) < 30)[:, None]
    labels = replace(run.truth, gold=np.where(unclear, np.nan, run.truth.gold), unclear=unclear)
    found = run.analysis.estimate(sample, labels).unclear_range.iloc[0]
    least = np.nansum(labels.gold) / 300
    assert (found.low, found.high) == pytest.approx((least, least + unclear.sum() / 300))


def test_a_higher_confidence_gives_a_wider_interval():
    run = rehearsal(world(300, 0))
    sample = run.draw(0.3, "optimal", 0, 0)
    low, high = (run.analysis.estimate(sample, run.labels(sample), level).estimates for level in (0.8, 0.99))
    assert ((high.high - high.low) / (low.high - low.low)).between(2.576 / 1.282, 2.5).all()


def test_an_estimate_that_leans_on_a_handful_of_labels_gets_a_wider_quantile():
    process = paper_process()
    found = rehearse(process.table, process.spec, process.gold, 0.1).estimates
    current, aimed_at = (found.high - found.estimate) / found.se
    assert current > 2.3 and 1.96 < aimed_at < 2.1
