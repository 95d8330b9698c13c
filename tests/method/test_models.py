import numpy as np
import pytest

from seqanno_core.method.learners.fitting import fit_linear
from seqanno_core.method.learners.grouped_ridge import GroupedRidge
from seqanno_core.method.learners.stack import BoostedTrees, LayeredRegressor, TermRidge
from seqanno_core.method.models.features import Group, Inputs
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.simulate.outreach import outreach_cohort
from seqanno_core.simulate.rehearsal import Rehearsal
from tests.method.worlds import estimation, rehearsal, world


def rows(count, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(count, 4)), rng.integers(0, 3, count), rng.normal(size=count)


def residual_variance(run, budget=0.3):
    found = estimation(run, run.draw(budget, "uniform", 0, 0))
    return np.nanmean((run.truth.gold - found.prediction) ** 2)


def test_with_many_rows_the_linear_model_is_least_squares_for_each_action():
    x, action, noise = rows(20_000)
    target = x[:, 0] * action - x[:, 1] + (action == 1) + 0.1 * noise
    model = fit_linear(Inputs.of((Group.STATE, x)), action, 3, target)
    np.testing.assert_allclose(model.slopes_, [[0, 1, 2], [-1, -1, -1], [0, 0, 0], [0, 0, 0]], atol=0.01)
    np.testing.assert_allclose(model.intercepts_, [0, 1, 0], atol=0.01)


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        (lambda x: x[:, 0], GroupedRidge),
        (lambda x: 2 * x[:, 0] * x[:, 1], TermRidge),
        (lambda x: 3 * np.sin(2 * x[:, 0] + 2 * x[:, 1] * x[:, 2]), BoostedTrees),
    ],
)
def test_terms_and_trees_are_added_only_where_they_predict_better(shape, expected):
    x, action, noise = rows(2000)
    assert isinstance(LayeredRegressor().fit(x, shape(x) + noise, action=action).model_, expected)


def test_a_useless_or_reversed_silver_label_costs_almost_nothing():
    table = world(1000, 0)
    without = residual_variance(rehearsal(table, None, {"silver": []}))
    useless = table.assign(silver=np.random.default_rng(1).normal(size=len(table)))
    # One more coefficient on about 600 labels adds about 1/600 to the error, with a like spread.
    assert residual_variance(rehearsal(useless)) < 1.015 * without
    assert residual_variance(rehearsal(table.assign(silver=-table.silver))) < 0.6 * without


def test_text_features_sharpen_the_reward_model():
    sample = outreach_cohort(500)
    plain, reading = (
        Rehearsal.of(sample.table, {**sample.spec, "method": {"text_features": use}}, sample.gold)
        for use in (False, True)
    )
    assert residual_variance(reading) < 0.5 * residual_variance(plain)


def test_a_stages_own_silver_never_reaches_its_propensity():
    table = world(500, 0)
    last = table.stage == 2
    telling = table.assign(silver=table.silver.mask(last, 3.0 * table.action))
    told, untold = (rehearsal(rows).analysis.weights.behaviour[:, 2].max(-1).mean() for rows in (telling, table))
    assert told == pytest.approx(untold, abs=0.04)  # it would be near 1


def test_the_markov_ratio_has_mean_one_and_less_spread_than_the_cumulative():
    table, policy = world(5000, 1), {"kind": "fixed", "action": 2}
    cumulative, marginal = (
        rehearsal(
            table, policy, {"propensity": "propensity"}, method={"markov": markov}
        ).analysis.weights.density_ratio[1, :, 2]
        for markov in (False, True)
    )
    assert marginal.mean() == pytest.approx(0.9**2, abs=3.5 * cumulative.std() / np.sqrt(5000))  # 90% stay each stage
    assert marginal.std() < 0.5 * cumulative.std()


@pytest.mark.parametrize("signal", ["residual", "disagreement", "silver_variance"])
def test_signals_find_the_noisy_records(signal):
    table, rng = world(3000, 2, stages=2), np.random.default_rng(0)
    noise = np.where(table.w > 0, 3, 0.5)
    table["reward"] += noise * rng.normal(size=len(table))
    table = table.assign(other=table.silver + noise * rng.normal(size=len(table)), within=noise**2)
    run = rehearsal(
        table, None, {"silver": ["silver", "other"], "silver_variance": "within"}, method={"signal": signal}
    )
    sample = run.step(Sample.of(run.analysis.problem.data), 0.5, "optimal", 0.2, 0)
    found = run.analysis.planner(sample, run.labels(sample)).signal
    variance = found.residual_variance[table.unit, table.stage]
    assert found.name == signal and not found.provisional
    assert variance[table.w > 0].mean() > 1.8 * variance[table.w <= 0].mean()
