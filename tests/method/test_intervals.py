from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from benchmarks.worlds.recorded import linear
from benchmarks.worlds.world import changed
from seqanno_core import rehearse
from seqanno_core.method.estimate.intervals import critical_value, empirical_variance, half_width, third_moment
from seqanno_core.method.trajectories import Trajectories
from seqanno_core.simulate.paper import paper_process
from seqanno_core.simulate.rehearsal import Rehearsal
from tests.method.worlds import spec, world


def units(count, cluster=None):
    blank = np.zeros((count, 1))
    return Trajectories(blank == 0, blank, 1, blank, blank, blank == 0, blank, blank, cluster=cluster)


def half_widths(data, scores, variance, confidence):
    third = third_moment(scores - scores.mean(1, keepdims=True), data.cluster, variance, scores.shape[1])
    return [half_width(critical_value(data, confidence), variance, sign * third) for sign in (-1, 1)]


@pytest.mark.parametrize("events", [1, 4, 30])
def test_the_long_end_of_a_share_is_wilsons(events):
    """Wilson's variance is p(1 − p), and ours its tangent, so they part by the square of the half-width."""
    scores = (np.arange(1000) < events)[None] * 1.0
    _, above = half_widths(units(1000), scores, empirical_variance(scores, None), 0.95)
    wilson = stats.binomtest(events, 1000).proportion_ci(method="wilson").high
    assert events / 1000 + above[0] == pytest.approx(wilson, rel=0.01)


def test_an_end_solves_its_equation():
    end = optimize.brentq(lambda h: h**2 - 4 * (0.5 + (0.1 + 0.3**3) / (0.5 + 0.3**2) * h), 0, 99)
    assert half_width(np.array(2.0), np.array(0.5), np.array(0.1), 0.3) == pytest.approx(end)


@pytest.mark.parametrize(("spread", "least"), [(0.1, 0.95), (1.5, 0.93)])
def test_skewed_scores_are_covered(spread, least):
    runs = 2000
    scores = np.random.default_rng(1).lognormal(-(spread**2) / 2, spread, (runs, 200))
    below, above = half_widths(units(200), scores, empirical_variance(scores, None), 0.95)
    error = scores.mean(1) - 1
    assert least - 3 * np.sqrt(0.05 / runs) < ((error < below) & (-error < above)).mean() < 0.98


def test_the_cluster_variance_is_the_jackknifes_and_unequal_clusters_count_as_fewer():
    cluster, scores = np.repeat([0, 1, 2, 3], [70, 10, 10, 10]), np.random.default_rng(2).normal(size=100)
    without = np.array([scores[cluster != left_out].mean() for left_out in range(4)])
    assert empirical_variance(scores[None], cluster)[0] == pytest.approx(3 / 4 * ((without - scores.mean()) ** 2).sum())
    assert critical_value(units(100, cluster), 0.95) == pytest.approx(stats.t.ppf(0.975, 1 / 0.52))


@given(st.lists(st.floats(-1e6, 1e6), min_size=2, max_size=30), st.floats(0.5, 0.999))
def test_an_interval_is_finite_and_never_shorter_than_students(values, confidence):
    scores = np.array([values])
    variance = empirical_variance(scores, None)
    for side in half_widths(units(len(values)), scores, variance, confidence):
        assert np.isfinite(side[0])
        assert side[0] >= stats.t.ppf((1 + confidence) / 2, len(values) - 1) * np.sqrt(variance[0]) * (1 - 1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_a_share_near_one_stays_a_share(seed):
    table, study = changed(linear(200, seed), reward={"kind": "binary"})
    found = rehearse(table.assign(r=1 * (table.r > -2.2), s=1 * (table.s > -2.2)), study, "r", 0.2, seed=seed)
    assert found.estimates[["estimate", "low", "high"]].stack().between(0, 1).all()
    assert found.estimates.high.max() == 1 and (found.estimates.low < found.estimates.high).all()
    assert found.differences.estimate[0] == pytest.approx(found.estimates.estimate.diff()[1])


def test_a_total_over_stages_may_be_as_low_as_one_stage_where_units_leave():
    table = world(300, 0).assign(reward=1)
    found = rehearse(table, spec(reward={"min": 1, "max": 2}), "reward", 0.2).estimates
    assert found.estimate[0] == pytest.approx(len(table) / 300) and 1 <= found.low.min() < 3


def test_all_equal_labels_give_wilsons_interval():
    table, study = changed(linear(1000, 0), reward={"kind": "binary"})
    found = rehearse(table.assign(r=0, s=0), study, "r", 0.1, "uniform").estimates.iloc[0]
    assert (found.low, found.high) == pytest.approx(stats.binomtest(0, 100).proportion_ci(method="wilson"), abs=0.003)


def test_skewed_cluster_effects_are_covered():
    """Student's interval alone covers 85% here."""
    rng, cluster = np.random.default_rng(0), np.repeat(np.arange(30), 20)
    scores = rng.lognormal(0, 1.2, (1000, 30))[:, cluster] + rng.normal(0, 0.3, (1000, 600))
    data = SimpleNamespace(shape=(600, 1), cluster=cluster, stratum=None)
    below, above = half_widths(data, scores, empirical_variance(scores, cluster), 0.95)
    error = scores.mean(1) - np.exp(1.2**2 / 2)
    assert np.mean((error < below) & (-error < above)) > 0.92 - 3 * np.sqrt(0.92 * 0.08 / 1000)


def test_a_uniform_sample_that_misses_the_heavy_records_still_covers():
    """Among these tables are some whose scores are so calm that the truth lies over 2.5 standard errors away."""
    found = []
    for seed in range(40):
        process = paper_process(seed=seed, policy=(0, 0))
        run = Rehearsal.of(process.table, process.spec, process.gold)
        row = run.estimate(run.draw(0.1, "uniform", None, seed)).estimates.iloc[1]
        truth = process.truth[row.policy]
        found.append((row.low <= truth <= row.high, abs(row.estimate - truth) > 2.5 * row.se))
    covered, calm = np.array(found).T
    assert covered[calm].any() and covered.mean() > 0.95 - 2 * np.sqrt(0.95 * 0.05 / len(found))
