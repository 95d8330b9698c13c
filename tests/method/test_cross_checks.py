"""Agreement with a naive implementation and with two established libraries."""

import doubleml
import numpy as np
import pytest
from ppi_py import ppi_mean_pointestimate
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.tree import DecisionTreeRegressor

from seqanno_core.simulate.rehearsal import Rehearsal
from tests.method.naive import drl_scores
from tests.method.worlds import estimation, rehearsal, spec, world

CLASSIFIER = LogisticRegression(C=1e12, tol=1e-10, max_iter=1000)


def without_extremes(table):
    """seqanno would cut extreme state off, which the others do not."""
    return table.assign(x=table.x.clip(-2.5, 2.5), w=table.w.clip(-2.5, 2.5))


def fully_labelled(table, study, **learners):
    run = Rehearsal.of(table, study, "reward", **learners)
    return run.analysis.weights.fold, estimation(run, run.draw(1, "optimal", None, 0))


@pytest.mark.parametrize("given", [True, False])
def test_a_budget_of_one_is_plain_drl(given):
    table = without_extremes(world(400, 0))
    # The naive models are handed the same history: the last stage, and the one before it.
    state = ["x", "w"]
    for lag in (1, 2):
        earlier = table.groupby("unit")[["x", "action"]].shift(lag)
        table[f"x{lag}"] = earlier.x.fillna(0)
        table[f"low{lag}"], table[f"high{lag}"] = (earlier.action == 0) * 1.0, (earlier.action == 2) * 1.0
        state += [f"x{lag}", f"low{lag}", f"high{lag}"]
    columns = {"silver": [], **({"propensity": "propensity"} if given else {})}
    study = spec({"kind": "fixed", "action": [2, 0, 1]}, columns, discount=0.9, method={"propensity_clip": 1e-9})
    fold, ours = fully_labelled(table, study, learner=LinearRegression(), propensity_learner=CLASSIFIER)
    naive = drl_scores(table, state, fold, [2, 0, 1], LinearRegression(), None if given else CLASSIFIER, 0.9)
    np.testing.assert_allclose(ours.scores[1], naive, atol=1e-8 if given else 1e-2)
    assert ours.estimates.estimate[1] == pytest.approx(naive.mean(), abs=1e-4)
    assert ours.estimates.estimate[0] == pytest.approx((table.reward * 0.9**table.stage).sum() / 400)


@pytest.mark.parametrize("learner", [LinearRegression(), DecisionTreeRegressor(min_samples_leaf=40, random_state=0)])
def test_one_stage_agrees_with_doubleml(learner):
    table = without_extremes(world(1000, 1, stages=1)).assign(action=lambda t: (t.action == 2).astype(int))
    policies = [{"kind": "fixed", "action": 1}, {"kind": "fixed", "action": 0}]
    fold, ours = fully_labelled(table, spec(policies, {"silver": []}), learner=learner, propensity_learner=CLASSIFIER)
    data = doubleml.DoubleMLData(table, "reward", "action", ["x", "w"])
    theirs = doubleml.DoubleMLIRM(data, learner, CLASSIFIER, normalize_ipw=True, draw_sample_splitting=False)
    theirs.set_sample_splitting([(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(5)]).fit()
    effect = ours.scores[1] - ours.scores[2]
    assert effect.mean() == pytest.approx(theirs.coef[0], abs=1e-5)
    assert effect.std() / np.sqrt(len(effect)) == pytest.approx(theirs.se[0], rel=1e-4)


def test_one_stage_agrees_with_prediction_powered_inference():
    table = world(1000, 2, stages=1)
    run = rehearsal(table)
    sample = run.draw(0.3, "optimal", 0.1, 0)
    ours, drawn = estimation(run, sample), sample.drawn[:, 0]
    prediction, weight = ours.prediction[:, 0], ours.label_weight[drawn, 0]
    theirs = ppi_mean_pointestimate(table.reward[drawn].to_numpy(), prediction[drawn], prediction, lam=1, w=weight)[0]
    # ppi_py divides the correction by the sum of the weights, and we by the number of units.
    rescaled = prediction.mean() + (theirs - prediction.mean()) * weight.sum() / len(table)
    assert ours.estimates.estimate[0] == pytest.approx(rescaled, abs=1e-10)
