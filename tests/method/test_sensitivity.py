import itertools

import doubleml
import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression, LogisticRegression

from benchmarks.worlds.recorded import linear
from benchmarks.worlds.world import changed
from seqanno_core import Verdict, rehearse
from seqanno_core.method.sensitivity import bias_bound
from seqanno_core.report.hidden_causes import hidden_confounding
from seqanno_core.simulate.rehearsal import Rehearsal

NOBODY = [{"name": "nobody", "kind": "fixed", "action": 0}]


def test_one_stage_with_every_label_matches_doublemls_bounds():
    """Treating nobody, less current practice, is minus the effect on the treated times their share."""
    table, spec = changed(linear(3000, 0, effect=0.5), policy=NOBODY)
    run = Rehearsal.of(table, spec, "r", learner=LinearRegression(), propensity_learner=LogisticRegression())
    ours, fold = run.result(run.draw(1, "uniform", 0, 0)).sensitivity.iloc[0], run.analysis.weights.fold
    data = doubleml.DoubleMLData(table, "r", "a", ["x0", "x1", "x2"])
    theirs = doubleml.DoubleMLIRM(
        data, LinearRegression(), LogisticRegression(), score="ATTE", draw_sample_splitting=False
    )
    theirs.set_sample_splitting([(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(5)]).fit()
    bounds = theirs.sensitivity_analysis(cf_y=0.05, cf_d=0.1).sensitivity_params
    assert ours.robustness == pytest.approx(bounds["rv"][0], rel=0.02)
    their_bias = (bounds["theta"]["upper"][0] - theirs.coef[0]) * table.a.mean()
    assert bias_bound(0.05, 0.1, ours.scale) == pytest.approx(their_bias, rel=0.02)


def test_the_strongest_column_is_the_confounder_and_bounds_the_bias_of_omitting_it():
    table, spec = linear(4000, 1, effect=0.3)
    full = rehearse(table, spec, "r", 1)
    omitted = rehearse(table, changed((table, spec), columns={"state": ["x1", "x2"]})[1], "r", 1)
    row = full.sensitivity.iloc[0]
    assert row.column == "x0" and row.outcome_share == pytest.approx(0.5**2 * 0.94, abs=0.05)
    assert 0 < omitted.differences.estimate[0] - full.differences.estimate[0] < row.bias
    assert 0 < row.interval_robustness < row.robustness


def test_a_fifth_of_the_labels_give_about_the_same_scale():
    table, spec = linear(3000, 2, effect=0.3)
    some, every = (rehearse(table, spec, "r", budget).sensitivity.scale[0] for budget in (0.2, 1))
    assert some == pytest.approx(every, rel=3 / np.sqrt(2 * 600))  # a standard deviation from 600 labels


@pytest.mark.parametrize(
    ("bias", "interval", "ending"),
    [
        (0.01, 0.05, "could not erase it."),
        (0.1, 0.05, "could bring the interval to 0."),
        (0.1, 0, "2% for the outcome and 3% for the choice."),
    ],
)
def test_the_sentence_does_not_oversell_a_borderline_finding(bias, interval, ending):
    row = {"policy": "p", "robustness": 0.2, "interval_robustness": interval, "scale": 1.0, "bias": bias}
    table = pd.DataFrame([row | {"column": "x", "outcome_share": 0.02, "weight_share": 0.03, "erased": False}])
    assert hidden_confounding(table, Verdict("pass", ()))[0].endswith(ending)


def test_where_the_action_does_nothing_there_is_little_to_erase():
    """The robustness is then about |z| / √n."""
    rows = pd.concat([rehearse(*linear(2000, seed), "r", 1).sensitivity for seed in range(6)])
    assert rows["robustness"].max() < 3.5 / np.sqrt(2000)
    assert (rows["interval_robustness"] > 0).sum() <= 2  # 3 of 6 has a chance of 0.2%


@pytest.mark.parametrize("seed", range(20))
def test_the_bound_holds_for_a_shift_over_two_stages(seed):
    """By enumeration, with a hidden coin that drives three-level actions and both rewards."""
    rng = np.random.default_rng(seed)
    first, second = rng.dirichlet([2] * 3, 2), rng.dirichlet([2] * 3, (2, 3))  # by hidden, [first action,] action
    rewards = rng.normal(size=(2, 3)), rng.normal(size=(2, 3, 3))
    up = np.array([1, 2, 2])
    shifted = np.eye(3)[up]
    joint = 0.5 * first[..., None] * second
    truth = sum(
        0.5 * first[u, a] * second[u, up[a], b] * (rewards[0][u, up[a]] + rewards[1][u, up[a], up[b]])
        for u, a, b in itertools.product(range(2), range(3), range(3))
    )

    seen_first, seen_second = joint.sum((0, 2)), joint.sum(0) / joint.sum((0, 2))[:, None]
    q_second = (joint * rewards[1]).sum(0) / joint.sum(0)
    to_come = rewards[0][..., None] + q_second[:, up]
    q_first = (joint * to_come).sum((0, 2)) / seen_first
    estimate = seen_first @ q_first[up]

    def weights(one, two):
        early = (one @ shifted / one)[..., None]
        return early, early * (two @ shifted / two)

    surprises = to_come - q_first[:, None], rewards[1] - q_second
    gaps = [true - seen for true, seen in zip(weights(first, second), weights(seen_first, seen_second), strict=True)]
    assert truth - estimate == pytest.approx(sum((joint * g * e).sum() for g, e in zip(gaps, surprises, strict=True)))
    bound = sum(np.sqrt((joint * g**2).sum() * (joint * e**2).sum()) for g, e in zip(gaps, surprises, strict=True))
    assert abs(truth - estimate) <= bound
