import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LinearRegression, RidgeClassifier
from sklearn.multiclass import OutputCodeClassifier
from sklearn.naive_bayes import MultinomialNB
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from benchmarks.worlds.recorded import lagged, linear, sites
from benchmarks.worlds.world import coin, noisy, study
from seqanno_core import SeqannoError, rehearse
from seqanno_core.method.learners.fitting import fit_linear
from seqanno_core.method.learners.level_effects import effect_variance
from seqanno_core.method.learners.term_search import TermSearch
from seqanno_core.method.learners.terms import Factor, ProductTerm, pack_terms, unpack_terms
from seqanno_core.method.models.features import Group, Inputs
from seqanno_core.simulate.rehearsal import Rehearsal


def search(shape, seed=0, rows=1000):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(rows, 6))
    return TermSearch(10).fit(x, shape(x) + x[:, 5] + rng.normal(size=rows), known=x).terms_


@pytest.mark.parametrize(
    ("shape", "columns"),
    [
        (lambda x: 1.5 * (x[:, 0] > 0.7), {0}),
        (lambda x: np.exp(x[:, 1]), {1}),
        (lambda x: x[:, 2] * x[:, 3], {2, 3}),
        (lambda x: 2.0 * ((x[:, 0] > 0.5) & (x[:, 4] < 0)), {0, 4}),
    ],
)
def test_the_first_term_found_is_the_one_that_is_there(shape, columns):
    assert search(shape)[0].columns == columns


def test_linear_data_seldom_gets_a_term():
    assert sum(bool(search(lambda x: x[:, 0], seed, 400)) for seed in range(60)) <= 12


factors = st.builds(Factor, st.integers(0, 99), st.floats(-9, 9), st.floats(-9, 9), st.floats(0, 1))


@given(
    st.lists(
        st.builds(ProductTerm, st.lists(factors, min_size=1, max_size=3).map(tuple), st.floats(0, 9), st.booleans())
    )
)
def test_terms_survive_the_cache(terms):
    assert unpack_terms(pack_terms(terms)) == tuple(terms)


def test_a_far_lag_is_found():
    run = Rehearsal.of(*lagged(1000, 0, lag=4), "r")
    x, behaviour = run.analysis.problem.data.state[..., 0], run.analysis.weights.behaviour
    assert np.corrcoef(x[:, 1], behaviour[:, 5, 1])[0, 1] > 0.85


@pytest.mark.parametrize("rule", ["ratio", "count", "rise", "ever"])
def test_a_threshold_on_a_worked_out_figure_is_found(rule):
    rng = np.random.default_rng(0)
    cost, income = np.exp(rng.normal(0, 0.4, (2, 1200, 3)) + rng.normal(0, 0.5, (1200, 3)))
    ticks = {f"tick{i}": coin(rng, np.full(cost.shape, 0.4)) for i in range(5)}
    urgent = {
        "ratio": cost > 1.2 * income,
        "count": sum(ticks.values()) >= 3,
        "rise": np.diff(cost, axis=1, prepend=cost[:, :1]) > 0.2,
        "ever": np.maximum.accumulate(cost, axis=1) > 2,
    }[rule]
    chance, gold = np.where(urgent, 0.8, 0.25), noisy(rng, 1.5 * urgent)
    run = Rehearsal.of(*study(coin(rng, chance), gold, noisy(rng, gold), cost=cost, income=income, **ticks), "r")
    assert np.corrcoef(chance[:, 2], run.analysis.weights.behaviour[:, 2, 1])[0, 1] > 0.85
    covariates = run.analysis.covariates
    assert len(covariates.candidate_sources(False)) == covariates.candidates(False).shape[-1]


def test_many_categories_are_fitted_as_least_squares_with_a_marker_each_would():
    rng = np.random.default_rng(0)
    code, effects = rng.integers(0, 80, 8000), rng.normal(size=80)
    x = effects[code] + rng.normal(size=8000)
    target, none = 0.5 * x + 2 * effects[code] + rng.normal(size=8000), np.zeros(8000, int)
    inputs = Inputs.of((Group.STATE, x[:, None]), (Group.CODE, code[:, None].astype(float)))
    markers = np.column_stack([x, np.eye(80)[code]])
    naive = LinearRegression().fit(markers, target).predict(markers)
    gap = fit_linear(inputs, none, 1, target).predict(inputs.values, none) - naive
    assert np.sqrt(np.mean(gap**2)) < np.sqrt(80 / 8000) / 2  # half of least squares' own error
    assert effect_variance(code, target - 0.5 * x) == pytest.approx(4 * effects.var(ddof=1), rel=0.1)


@pytest.mark.parametrize("count", [20, 100])
def test_a_site_that_is_also_state_is_trained_on_in_every_fold(count):
    analysis = Rehearsal.of(*sites(2000, 0, count, cluster=True), "r").analysis
    assert len(set(analysis.weights.fold[analysis.problem.data.cluster == 0])) > 1


@pytest.mark.parametrize(
    "classifier",
    [
        RandomForestClassifier(20, random_state=0),
        DecisionTreeClassifier(random_state=0),
        make_pipeline(StandardScaler(), SVC()),
        RidgeClassifier(),
        MultinomialNB(),
        OutputCodeClassifier(RidgeClassifier(), code_size=3, random_state=0),
    ],
    ids=lambda classifier: type(classifier).__name__,
)
def test_any_classifier_can_learn_current_practice(classifier):
    run = Rehearsal.of(*linear(600, 0, effect=0.4), "r", propensity_learner=classifier)
    found = run.estimate(run.draw(0.5, "optimal", 0, 0)).differences.iloc[0]
    assert abs(found.estimate - 0.2) < 3.3 * found.se < 0.3
    assert run.analysis.weights.density_ratio.max() < 15  # a tree's 0s and 1s would give 100


def test_a_learner_that_needs_more_rows_is_stood_in_for_where_they_are_few_and_else_refused():
    learners = {"learner": KNeighborsRegressor(15), "propensity_learner": KNeighborsClassifier(90)}
    assert np.isfinite(rehearse(*linear(100, 0), "r", 0.4, **learners).differences["se"]).all()
    with pytest.raises(SeqannoError, match="KNeighborsClassifier could not be fitted"):
        rehearse(*linear(400, 0), "r", 0.4, propensity_learner=KNeighborsClassifier(500))


def test_a_regressor_is_refused_as_the_propensity_learner():
    with pytest.raises(SeqannoError, match="not a classifier"):
        rehearse(*linear(100, 0), "r", 0.5, propensity_learner=LinearRegression())
