"""Each answer against an established library or a naive twin, on simulated tables."""

import doubleml
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ppi_py import ppi_mean_ci, ppi_mean_pointestimate
from scipy import stats
from sklearn.linear_model import LinearRegression, LogisticRegression

from benchmarks.worlds.caseload import PRICES, Caseload, comparing, counting
from seqanno_core import rehearse
from seqanno_core.method.answers.by_group import welch
from seqanno_core.method.answers.pricing import fieller
from seqanno_core.simulate.rehearsal import Rehearsal

LEARNERS = {"learner": LinearRegression(), "propensity_learner": LogisticRegression(C=1e12, tol=1e-10, max_iter=1000)}
ALWAYS = [{"name": f"always {level}", "kind": "fixed", "action": level} for level in (1, 0)]


def one_stage(units, seed):
    table = Caseload(units, stages=1).table(seed)
    return table.assign(help=(table["help"] == 2).astype(int))


def test_the_share_agrees_with_ppi_py_given_the_same_predictions():
    table = one_stage(4000, 0)
    run = Rehearsal.of(table, counting(), "housed")
    sample = run.draw(0.1, "uniform", 0, 0)
    ours, drawn = run.estimate(sample), sample.drawn[:, 0]
    gold, prediction = table["housed"].to_numpy(float), ours.prediction[:, 0]
    given = gold[drawn], prediction[drawn], prediction
    row, [theirs] = ours.estimates.iloc[0], ppi_mean_pointestimate(*given, lam=1)
    # ppi_py divides the correction by the labels drawn, and we by those expected.
    correction = (theirs - prediction.mean()) * ours.label_weight.sum() / len(table)
    assert row["estimate"] == pytest.approx(prediction.mean() + correction, abs=1e-12)
    assert row["estimate"] == pytest.approx(theirs, abs=1e-4)
    low, high = ppi_mean_ci(*given, alpha=0.05, lam=1)
    assert row["se"] == pytest.approx((high - low).item() / 2 / 1.96, rel=0.03)


def test_groups_agree_with_doubleml_gates():
    table = one_stage(2000, 1)
    table["need"] = table["need"].clip(*table["need"].quantile([0.02, 0.98]))  # seqanno would cut the extremes off
    spec = comparing({"state": ["need"], "silver": [], "groups": ["site"]}, policy=ALWAYS)
    run = Rehearsal.of(table, spec, "progress", **LEARNERS)
    answers, fold = run.answers(run.draw(1, "optimal", None, 0)), run.analysis.weights.fold
    data = doubleml.DoubleMLData(table.drop(columns="site"), "progress", "help", ["need"])
    model = doubleml.DoubleMLIRM(data, *LEARNERS.values(), normalize_ipw=True, draw_sample_splitting=False)
    model.set_sample_splitting([(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(5)]).fit()
    theirs = model.gate(table[["site"]]).summary
    np.testing.assert_allclose(answers.group_contrasts["estimate"], theirs["coef"], atol=1e-4)
    np.testing.assert_allclose(answers.group_contrasts["se"], theirs["std err"], rtol=0.01)
    values = answers.groups.query("target == 'value'").pivot(index="level", columns="policy", values="estimate")
    np.testing.assert_allclose(values["always 1"] - values["always 0"], theirs["coef"], atol=1e-4)


def test_survey_weights_agree_with_a_naive_twin_given_every_label():
    table = one_stage(800, 2)
    spec = comparing({"state": ["need"], "silver": [], "weight": "weight"}, policy=ALWAYS[:1])
    run = Rehearsal.of(table, spec, "progress", **LEARNERS)
    ours, fold = run.estimate(run.draw(1, "optimal", None, 0)), run.analysis.weights.fold
    need, helped, outcome, weight = table[["need"]], table["help"] == 1, table["progress"], table["weight"]
    guess, chance = np.zeros((2, len(table)))
    for own in (fold == k for k in range(5)):
        guess[own] = LinearRegression().fit(need[~own & helped], outcome[~own & helped]).predict(need[own])
        chance[own] = LEARNERS["propensity_learner"].fit(need[~own], helped[~own]).predict_proba(need[own])[:, 1]
    ratio = helped / chance
    effect = guess + ratio / ratio.mean() * (outcome - guess) - outcome
    for row, scores in ((ours.estimates.iloc[0], outcome), (ours.differences.iloc[0], effect)):
        mean = np.average(scores, weights=weight)
        assert row["estimate"] == pytest.approx(mean, abs=1e-4)
        assert row["se"] == pytest.approx(np.sqrt(((weight * (scores - mean)) ** 2).sum()) / weight.sum(), rel=0.002)


def test_counts_with_every_label_are_plain_means():
    table = Caseload(300, leave=True).table(3)
    result = rehearse(table, counting(), "housed", 1)
    assert result.estimates["estimate"].item() == pytest.approx(table["housed"].mean())
    np.testing.assert_allclose(result.stages["estimate"], table.groupby("month")["housed"].mean())
    np.testing.assert_allclose(result.groups["estimate"], table.groupby("site")["housed"].mean())
    assert result.differences.empty and result.contrasts.empty and result.verdict.status == "pass"


def test_a_change_at_one_stage_agrees_with_naive_weighting():
    """Help is randomised here, so the twin needs no model. Its own noise sets the tolerance."""
    rng, shape = np.random.default_rng(4), (150, 20)
    help = rng.integers(0, 2, shape)
    progress = 0.8 * help + 0.3 * np.roll(help, 1, axis=1) + rng.normal(0, 0.3, shape)
    client, month = np.indices(shape).reshape(2, -1)
    table = pd.DataFrame({"client": client, "month": month, "help": help.ravel(), "progress": progress.ravel()})
    spec = comparing({"state": [], "silver": []}, policy=ALWAYS[:1], horizon=2)
    result = rehearse(table, spec, "progress", 1)
    for lag, row in enumerate(result.lags.query("target == 'difference'").itertuples()):
        later, helped = progress[:, lag : 19 + lag], help[:, :19] == 1
        assert row.estimate == pytest.approx(later[helped].mean() - later.mean(), abs=2 * row.se)
        assert row.low < (0.4, 0.15)[lag] < row.high
    assert result.differences["estimate"].item() == pytest.approx(result.lags["estimate"].iloc[-2:].sum())


def test_contrasts_are_paired_differences_and_costs_follow_the_actions():
    table = Caseload(400).table(5)
    result = rehearse(table, comparing(prices=PRICES), "progress", 0.5)
    paired = np.subtract(*result.answers.estimation.scores[1:])
    [row] = result.contrasts.itertuples()
    assert (row.policy, row.versus) == ("more", "less")
    assert (row.estimate, row.se) == pytest.approx((paired.mean(), stats.sem(paired)))
    use = result.action_use.query("policy == 'more'")
    np.testing.assert_allclose(use["current"], table["help"].value_counts().sort_index() / 400)
    price = result.price.iloc[0]
    assert price["cost"] == pytest.approx(use["estimate"] @ list(PRICES.values()), abs=price["cost_se"])
    assert price["per_outcome"] == pytest.approx(price["cost"] / result.differences["estimate"].iloc[0])


def test_the_test_of_groups_is_welchs():
    rng = np.random.default_rng(6)
    groups = [rng.normal(mean, spread, size) for mean, spread, size in ((0, 1, 30), (0.5, 2, 12), (0.1, 0.5, 50))]
    summaries = np.array([(group.mean(), stats.sem(group), len(group) - 1) for group in groups]).T
    assert welch(*summaries) == pytest.approx(stats.f_oneway(*groups, equal_var=False).pvalue)


FIGURE, MARGIN = st.integers(-50, 50), st.integers(1, 40)


@given(FIGURE, FIGURE, MARGIN, MARGIN, st.integers(-9, 9), st.integers(-400, 400))
def test_fiellers_set_holds_just_the_ratios_that_cannot_be_rejected(top, bottom, up, down, tenths, ratio):
    down, ratio, correlation = down + 0.5, ratio / 7 + 0.001, tenths / 10
    found = fieller(top, bottom, up, down, correlation)
    inside = found.low <= ratio <= found.high and not found.gap_low < ratio < found.gap_high
    assert inside == ((top - ratio * bottom) ** 2 <= up**2 - 2 * ratio * correlation * up * down + (ratio * down) ** 2)
