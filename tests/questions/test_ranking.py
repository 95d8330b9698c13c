"""Rankings of policies and groups, the sizes of a difference, and the account that opens with them."""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from benchmarks.ranking import one_ranking, same_items
from benchmarks.worlds.small import best_of_six, spec, tidy
from seqanno_core import Study, rehearse
from seqanno_core.method.answers.ranking import possible_ranks, shared_covariances
from seqanno_core.report.comparisons import extra_cost
from seqanno_core.report.figures import differences, estimates
from seqanno_core.report.rankings import cheapest
from seqanno_core.report.result_account import Account
from seqanno_core.report.topics import GROUPS, NEEDS, RANKING
from seqanno_core.vocabulary import PLAIN
from tests.suggesting.programs import SPEC as VISITS
from tests.suggesting.programs import program

MEANS = {"dear": 3.0, "poor": 1.0, "cheap": 2.99, "middling": 2.0}
PRICES = {"dear": 600, "poor": 0, "cheap": 56, "middling": 20}


def trial(means=MEANS, better=None, n=800, **top):
    """A lottery in which every arm has the same noise, so that the arms' means are exactly `means` apart."""
    arm = np.repeat(list(means), n // len(means))
    r = np.array([means[name] for name in arm]) + np.tile(np.random.default_rng(0).uniform(size=n // 4), 4)
    policies = [{"name": name, "kind": "fixed", "action": name} for name in means]
    reward = {"kind": "number", "min": 0} | ({"better": better} if better else {})
    settings = spec(policy=policies, reward=reward, top={"method": {"learner": "linear"}, **top}, propensity="p")
    return tidy(a=arm, p=np.full(n, 0.25), r=r, s=r), settings


def account_of(table, settings):
    result = rehearse(table, settings, "r", 1)
    return result, Account.of(result.answers, result.verdict, result.sensitivity)


@pytest.fixture(scope="module")
def priced():
    return account_of(*trial(prices=PRICES))


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 6), min_size=2, max_size=8), st.integers(0, 6))
def test_true_comparisons_leave_every_true_rank_possible(truth, margin):
    ranks = possible_ranks(np.subtract.outer(truth, truth) > margin)
    best, worst = (stats.rankdata(np.negative(truth), method) for method in ("min", "max"))
    assert (ranks["best_rank"] <= best).all() and (worst <= ranks["worst_rank"]).all()
    assert margin or (list(ranks["best_rank"]), list(ranks["worst_rank"])) == (list(best), list(worst))


def test_a_ranking_has_sidaks_intervals_its_ranks_and_its_costs(priced):
    result, _ = priced
    ranking, alone = result.ranking.set_index("policy"), result.differences.set_index("policy")
    assert list(ranking) == [*alone, "best_rank", "worst_rank", "cost", "cost_low", "cost_high"]
    ranks = {name: (row["best_rank"], row["worst_rank"]) for name, row in ranking.iterrows()}
    assert ranks == {"dear": (1, 2), "cheap": (1, 2), "middling": (3, 3), "poor": (4, 4)}
    assert ranking["estimate"].is_monotonic_decreasing
    widened = ranking.eval("high - low") / alone.eval("high - low")
    assert widened.to_numpy() == pytest.approx(stats.norm.ppf((1 + 0.95**0.25) / 2) / 1.96, rel=0.01)
    assert ranking["cost"].to_dict() == pytest.approx({name: price - 169 for name, price in PRICES.items()}, abs=1)


def test_the_account_opens_with_the_cheaper_of_two_that_cannot_be_told_apart(priced):
    result, account = priced
    assert (account.chosen, account.leading_policy, account.findings) == (RANKING, "cheap", [])
    assert account.summary.endswith("The data cannot tell it from “dear”, which costs more.")
    assert [(each.label, each.value) for each in account.headline_figures] == [
        ("Difference with “cheap”", "+0.74"),
        ("Average outcome", "2.79 → 3.53"),
        ("Relative change", "+26.6%"),
        ("Saving", "113"),
    ]
    assert "“cheap”" in account.hidden_causes and "“cheap”" in account.topics[NEEDS]().sentences[0]
    assert account.estimation.differences["low"].min() == result.ranking["low"].min()


def test_where_lower_is_better_the_order_and_the_words_turn_round():
    result, account = account_of(*trial(better="lower"))
    assert list(result.ranking["policy"][:2]) == ["poor", "middling"] and result.ranking["worst_rank"][0] == 1
    assert account.summary == "The policy “poor” would lower the average outcome, and ranks first of the 4."


def test_of_equal_policies_none_is_put_ahead():
    result, account = account_of(*trial(dict.fromkeys(MEANS, 1.0), prices=PRICES))
    assert set(result.ranking["best_rank"]) == {1} and set(result.ranking["worst_rank"]) == {4}
    assert account.summary.startswith("No policy is shown to raise") and "“poor” costs least" in account.summary


def test_a_policy_has_one_colour_in_every_chart(priced):
    result, account = priced
    names, estimation = list(MEANS), account.estimation
    by_price = {mark.name: mark.marker.color for mark in account.topics[NEEDS]().charts["Difference and cost"]().data}
    [ranked] = account.topics[RANKING]().charts.values()
    charts = [(ranked(), result.ranking["policy"]), (differences(estimation), names)]
    for chart, rows in (*charts, (estimates(estimation), ["current practice", *names])):
        assert {rows[round(mark.y[0])]: mark.marker.color for mark in chart.data}.items() <= by_price.items()
    assert len(set(by_price.values())) == 5


def test_the_sizes_of_a_difference_match_those_worked_out_by_hand(priced):
    table, sizes = trial()[0], priced[0].effect_sizes.set_index("policy").loc["dear"]
    given = table["a"] == "dear"
    assert sizes["changed"] == pytest.approx(0.75)
    assert sizes["per_changed"] == pytest.approx(table["r"][given].mean() - table["r"][~given].mean(), abs=0.01)
    assert sizes["relative"] == pytest.approx(table["r"][given].mean() / table["r"].mean() - 1, abs=0.005)
    assert sizes["relative_low"] < sizes["relative"] < sizes["relative_high"]


def test_a_unit_changes_if_any_of_its_stages_does_and_a_scale_from_one_has_no_relative_change():
    rng = np.random.default_rng(1)
    a = rng.integers(0, 2, (400, 2))
    r = rng.integers(1, 5, a.shape) + a
    policies = [{"name": "all", "kind": "fixed", "action": 1}, {"name": "most", "kind": "tilt", "factors": {"1": 3}}]
    settings = spec(policy=policies, reward={"min": 1, "max": 5}, propensity="p")
    table = tidy(a=a, p=np.full(a.shape, 0.5), r=r, s=r)
    sizes = rehearse(table, settings, "r", 1).effect_sizes
    assert list(sizes["changed"]) == pytest.approx([1 - a.all(1).mean(), 1 - np.where(a, 1, 0.5).prod(1).mean()])
    assert sizes["relative"].isna().all()
    assert rehearse(table, settings | {"horizon": 1}, "r", 1).effect_sizes["changed"][0] == pytest.approx(1 - a.mean())


def test_groups_on_the_same_items_are_compared_item_by_item():
    found = {}
    for named in (True, False):
        table, settings, _ = same_items(np.random.default_rng(0), step=0.3, named=named)
        found[named], account = account_of(table, settings)
    answers = found[True].answers
    [shared] = shared_covariances(answers.estimation.scored, [0], answers.analysis.problem.groupings[0].members)
    by_hand = table.pivot(index="item", columns="system", values="r").cov() / 100
    assert shared == pytest.approx(by_hand.to_numpy())
    paired, apart = (found[named].group_ranking.eval("worst_rank - best_rank") for named in (True, False))
    assert paired.sum() < apart.sum() / 4 and found[True].group_ranking["level"][0] == "7"
    assert account.chosen == GROUPS and "p <" not in account.summary and len(account.headline_figures) == 3


def test_the_test_of_groups_on_the_same_items_is_a_paired_one():
    table, settings, _ = same_items(np.random.default_rng(0), step=0.15)
    table = table[table["system"] < 2]
    paired = stats.ttest_rel(*table.pivot(index="item", columns="system", values="r").to_numpy().T)
    assert rehearse(table, settings, "r", 1).group_tests["p_value"][0] == pytest.approx(paired.pvalue, rel=0.1)


def test_groups_whose_figures_are_exact_are_ranked_and_equal_ones_are_not_told_apart():
    table = tidy(site=np.repeat(list("ABC"), 30), r=np.tile([0.1, 0.2, 0.7], 30) + np.repeat([0, 1, 0], 30))
    settings = spec(policy=(), reward={"kind": "number"}, groups=["site"], silver=[]) | {"population": "these"}
    result = rehearse(table, settings, "r", 1)
    ranks = result.group_ranking.set_index("level")[["best_rank", "worst_rank"]]
    assert ranks.loc[list("ABC")].to_numpy().tolist() == [[2, 3], [1, 1], [2, 3]]
    assert result.group_tests["p_value"][0] < 1e-6


@pytest.mark.parametrize(("world", "budget"), [(best_of_six, 1 / 6), (partial(same_items, items=60), 0.4)])
def test_a_ranking_of_equals_seldom_errs(world, budget):
    runs = pd.DataFrame([one_ranking(world, budget, seed) for seed in range(15)])
    assert (~runs[["intervals", "ranks"]]).sum().max() <= stats.binom.isf(0.01, len(runs), 0.05)


def test_which_way_is_better_changes_without_a_mark_or_a_new_fit(tmp_path, monkeypatch):
    table, settings = trial(n=200, outcome=[{"name": "wait", "held": "wait"}])
    settings["columns"]["held"] = "r"
    study = Study.new(tmp_path / "s.duckdb", table.assign(wait=table["r"]), settings)
    before = study.estimate()
    assert before.as_json()["ranking"][-1]["policy"] == "poor"
    lower = {"better": "lower"}
    study.respecify(settings | {"reward": settings["reward"] | lower, "outcome": [settings["outcome"][0] | lower]})
    monkeypatch.setattr("seqanno_core.method.analysis.fit_outcomes", lambda *_, **__: pytest.fail("a new fit"))
    after = Study(study.path).estimate()
    assert after.ranking["policy"][0] == after.outcomes["wait"].ranking["policy"][0] == "poor"
    assert after.verdict == before.verdict


def test_a_plan_gives_the_margin_that_the_ranking_will_have(tmp_path):
    table, settings = trial()
    study = Study.new(tmp_path / "s.duckdb", table, settings)
    quote = study.plan(1.0)
    result = rehearse(table, settings, "r", 1)
    joint, alone = (rows.eval("high - low").mean() for rows in (result.ranking, result.differences))
    assert quote.joint_widening == pytest.approx(joint / alone, rel=0.02)


def test_costs_that_differ_by_chance_are_not_put_in_order():
    rows = pd.DataFrame({"policy": ["north", "south"], "cost": [22.75, 21.43], "cost_low": [20.0, 18.7]})
    assert cheapest(rows) == "" and "south" in cheapest(rows.assign(cost_low=[22.0, 20.7]))


def test_with_a_horizon_the_sentence_is_about_the_large_figure():
    """No single stage shows the effect here, but their total does."""
    table = program(500, stages=6, seed=1, effect=0)
    visits = (table["contact"] == "visit").groupby(table["client"]).transform(lambda each: each.rolling(3, 1).sum())
    result = rehearse(table.assign(progress=table["progress"] + 0.09 * visits), VISITS | {"horizon": 3}, "progress", 1)
    lags = result.lags.query("target == 'difference'")
    assert result.differences["low"][0] > 0 and (lags["low"] < 0).all()
    assert "would raise" in Account.of(result.answers, result.verdict).summary


def test_a_cost_that_may_be_a_saving_keeps_its_signs():
    row = SimpleNamespace(policy="rule", estimate=-1.0, low=-25.0, high=24.0)
    assert extra_cost(row, 0.95, 100, PLAIN).endswith("change the cost by −1 for each unit (95% interval −25 to 24).")
