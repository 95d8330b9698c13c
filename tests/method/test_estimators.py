"""The learners keep to scikit-learn's interface."""

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import check_estimator

from seqanno_core.method.learners.grouped_ridge import GroupedRidge
from seqanno_core.method.learners.own import OwnClassifier, RegressorByAction
from seqanno_core.method.learners.propensity_model import PropensityModel
from seqanno_core.method.learners.stack import BoostedTrees, LayeredRegressor, TermRidge
from seqanno_core.method.learners.term_search import TermSearch

NOT_REPEATS = {
    "check_sample_weight_equivalence_on_dense_data": (
        "A weight is a sampling weight, not a count: a row of weight 2 is less evidence than two rows."
    )
}


def rows(count=600):
    rng = np.random.default_rng(0)
    x, action = rng.normal(size=(count, 3)), rng.integers(0, 3, count)
    return x, action, 2 * x[:, 0] * x[:, 1] + action + 0.3 * rng.normal(size=count)


@pytest.mark.parametrize(
    ("estimator", "cannot_hold"),
    [
        (GroupedRidge(), NOT_REPEATS),
        (TermRidge(), NOT_REPEATS),
        (BoostedTrees(max_iter=5), NOT_REPEATS),
        (LayeredRegressor(), NOT_REPEATS),
        (PropensityModel(), NOT_REPEATS),
        (RegressorByAction(Ridge()), {}),
        (OwnClassifier(LogisticRegression()), {}),
        (TermSearch(), {}),
    ],
    ids=lambda each: "" if isinstance(each, dict) else type(each).__name__,
)
def test_scikit_learns_own_checks(estimator, cannot_hold):
    results = check_estimator(estimator, expected_failed_checks=cannot_hold, on_skip=None, on_fail=None)
    assert {each["check_name"]: each["exception"] for each in results if each["status"] == "failed"} == {}


def test_a_layers_settings_can_be_tuned():
    x, action, y = rows()
    model = LayeredRegressor(terms=TermRidge(TermSearch()))
    search = GridSearchCV(model, {"terms__search__max_terms": [0, 5]}, cv=2).fit(x, y - action)
    assert search.best_params_ == {"terms__search__max_terms": 5}


@pytest.mark.parametrize("estimator", [GroupedRidge(), LayeredRegressor("trees"), RegressorByAction(Ridge())])
def test_skipping_the_checks_changes_no_prediction(estimator):
    x, action, y = rows()
    checked = estimator.fit(x.tolist(), y, action=action.tolist()).predict(x, action)
    unchecked = estimator.set_params(check_input=False).fit(x, y, action=action).predict(x, action)
    np.testing.assert_array_equal(checked, unchecked)


def test_weights_move_a_fit_towards_the_heavy_rows():
    x, action, _ = rows()
    weight = np.where(action == 0, 20.0, 1.0)
    share = np.average(action == 0, weights=weight)
    assert GroupedRidge().fit(x, action == 0, weight).predict(x).mean() == pytest.approx(share, abs=0.03)
    assert PropensityModel().fit(x, action, weight).predict_proba(x)[:, 0].mean() == pytest.approx(share, abs=0.03)


@pytest.mark.parametrize("model", [PropensityModel(n_actions=4), OwnClassifier(LogisticRegression(), n_actions=4)])
def test_an_action_that_nobody_took_keeps_a_small_chance(model):
    x, action, _ = rows()
    chances = model.fit(x, action).predict_proba(x)
    np.testing.assert_allclose(chances.sum(1), 1)
    np.testing.assert_allclose(chances[:, 3], 0.5 / 602)


@pytest.mark.parametrize(
    ("estimator", "action", "message"),
    [
        (GroupedRidge(n_actions=2), [0, 1, 2], "numbered from 0"),
        (GroupedRidge(), [0, -1, 1], "numbered from 0"),
        (GroupedRidge(), [0.5, 1, 1], "whole numbers"),
        (GroupedRidge(column_groups=[0]), None, "each of the 3 columns"),
        (GroupedRidge(weighting="counts"), None, "sampling or precision"),
        (LayeredRegressor("forest"), None, "auto, linear, trees"),
    ],
)
def test_bad_arguments_are_named(estimator, action, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(np.eye(3), [1, 2, 3], action=action)
