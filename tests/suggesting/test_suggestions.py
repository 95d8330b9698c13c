"""What is suggested, and whether its gain and cost are true."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from seqanno_core import SeqannoError, rehearse
from seqanno_core.files.layouts.panel import prepare
from seqanno_core.files.rules import choosing_units
from seqanno_core.report.suggestions import Advice
from seqanno_core.spec import load_spec
from seqanno_core.spec.policies import ChosenOn
from tests.suggesting.programs import (
    SPEC,
    by_site,
    helps,
    program,
    suggester,
    true_gain_and_cost,
    usual_chance,
    with_columns,
)

TABLE = program()
VISITS_HELP_ALL = program(effect=0).assign(
    progress=lambda table: table["progress"] + 2 * (table["contact"] == "visit"),
    guess=lambda table: table["guess"] + 2 * (table["contact"] == "visit"),
)


@pytest.fixture(scope="module")
def usual():
    return suggester(TABLE)


@pytest.mark.parametrize("stages", [1, 2])
def test_it_finds_whom_visits_help_although_silver_flatters_others(stages):
    found = suggester(program(stages=stages)).suggest(0)
    gain, cost = true_gain_and_cost(found, stages)
    best = stages * 2 * 0.25 * 0.7  # a quarter are helped by 2, and 30% of those are visited now
    assert found.shows_gain and gain > 0.75 * best and cost < 0.02 * found.cost_today
    assert found.low < gain < found.high and found.extra_cost <= 0


def test_with_every_label_and_known_chances_the_gain_is_near_a_plain_weighted_mean_of_the_judging_units():
    table = program(3000)
    chance = np.where(table["contact"] == "visit", usual_chance(table), 1 - usual_chance(table))
    source = suggester(table.assign(p=chance), SPEC | {"columns": SPEC["columns"] | {"propensity": "p"}}, budget=1)
    found, judged = source.suggest(0), ~choosing_units(source.panel, source.chosen_on)
    chances = found.chances(table)
    ratio = (chances["visit"].where(table["contact"] == "visit", chances["call"]) / chance).fillna(1)
    terms = ((ratio - 1) * (table["progress"] - table["progress"].mean()))[judged]
    assert found.se <= 1.05 * terms.sem()
    assert abs(found.estimate - terms.mean()) < 2 * terms.sem()


def test_the_units_that_judge_a_rule_have_no_part_in_choosing_it(usual):
    judged = ~choosing_units(usual.panel, usual.chosen_on)
    turned = TABLE.assign(**{name: TABLE[name].where(~judged, -TABLE[name]) for name in ("progress", "guess")})
    found, other = usual.suggest(0), suggester(turned).suggest(0)
    assert other.policy == found.policy
    assert other.high < 0 < found.low and not other.shows_gain


def test_where_visits_do_nothing_a_gain_is_seldom_claimed_and_the_interval_covers():
    """With 95% coverage, 4 misses in 15 have a chance of 0.5%, and 3 false gains one of 0.6%."""
    runs = [suggester(program(500, seed=seed, effect=0), seed=seed).suggest(0) for seed in range(15)]
    assert sum(each.shows_gain for each in runs) < 3
    assert sum(not each.low <= 0 <= each.high for each in runs) < 4
    assert all(
        "No " in Advice(each).headline or "Do not act" in Advice(each).headline for each in runs if each.low <= 0
    )


def test_leaving_all_as_it_is_gains_exactly_nothing():
    """Visits help everyone, and a whole region's would cost too much."""
    found = suggester(VISITS_HELP_ALL, columns=["region"]).suggest(0)
    assert not any(found.rules.given) and (found.estimate, found.low, found.high, found.shows_gain) == (0, 0, 0, False)


def test_over_many_stages_it_says_to_ask_about_one_and_then_finds_the_rule():
    table = program(300, stages=8)
    throughout = suggester(table).suggest(0)
    assert throughout.verdict.status == "fail" and "one stage only" in Advice(throughout).next_step
    found = suggester(table, horizon=1).suggest(0)
    assert found.shows_gain and found.low < true_gain_and_cost(found)[0] < found.high


def test_a_final_outcome_is_not_told_to_ask_about_one_stage():
    final = SPEC | {"reward": {"terminal": True}}
    table = program(300, stages=8)
    throughout = suggester(table, final, budget=1).suggest(0)
    assert throughout.verdict.status == "fail" and Advice(throughout).next_step == "Keep to current practice."
    with pytest.raises(SeqannoError, match="final outcome"):
        suggester(table, final, horizon=1)


@pytest.mark.parametrize("horizon", [0, 2, "soon"])
def test_a_horizon_must_fit_the_study(horizon):
    with pytest.raises(SeqannoError, match="horizon"):
        suggester(TABLE, horizon=horizon)


def test_where_lower_is_better_the_rule_is_the_same_and_its_gain_is_positive(usual):
    turned = TABLE.assign(progress=-TABLE["progress"], guess=-TABLE["guess"])
    found, lower = usual.suggest(0), suggester(turned, SPEC | {"reward": {"better": "lower"}}).suggest(0)
    assert (lower.chances(TABLE)["visit"] == found.chances(TABLE)["visit"]).mean() > 0.95
    assert lower.estimate == pytest.approx(found.estimate, rel=0.1) and lower.shows_gain


def test_more_money_is_spent_only_up_to_each_cap():
    frontier = suggester(VISITS_HELP_ALL).suggest(5).frontier
    assert 5 in set(frontier["allowed_cost"]) and (frontier["extra_cost"] <= frontier["allowed_cost"] + 1e-9).all()
    assert frontier["extra_cost"].max() > 20 and frontier["low"].iloc[-1] > 0


def test_without_prices_no_more_visits_are_made_than_now():
    source = suggester(TABLE, {key: part for key, part in SPEC.items() if key != "prices"})
    found = source.suggest(0)
    assert np.isnan(found.extra_cost) and found.frontier.empty and true_gain_and_cost(found)[1] < 0.02 * 22
    with pytest.raises(SeqannoError) as refusal:
        source.suggest(5)
    assert refusal.value.messages[0].code == "no prices"


@pytest.mark.parametrize("price", [0, 10])
def test_where_all_actions_cost_the_same_each_client_gets_the_better(price):
    found = suggester(program(stages=2), SPEC | {"prices": {"call": price, "visit": price}}).suggest(0)
    assert true_gain_and_cost(found)[0] > 0.9 * 2 * 0.25 * 0.7 and found.extra_cost == pytest.approx(0, abs=1e-6)


BOTH = [*SPEC["policy"], {"name": "call all", "kind": "fixed", "action": "call"}]
OTHER_QUESTIONS = {
    "which is best": {"policy": BOTH, "target": "contrast"},
    "for whom": {"columns": SPEC["columns"] | {"groups": ["region"]}, "aim": "groups", "target": "value"},
    "when": {"horizon": 1},
}


@pytest.mark.parametrize("question", OTHER_QUESTIONS)
def test_a_rule_is_suggested_and_saved_whatever_the_study_was_set_up_to_ask(question):
    table, spec = program(600, stages=2), SPEC | OTHER_QUESTIONS[question]
    found = suggester(table, spec).suggest(0)
    assert found.shows_gain and Advice(found).figures
    saved = rehearse(table, found.added_to(load_spec(spec)), "progress", 0.3)
    assert saved.ranking.set_index("policy").loc["suggested rule", "low"] > 0


def test_a_rule_reads_only_the_columns_allowed():
    assert set(suggester(TABLE, columns=["Age", "need"]).suggest(0).rules.columns) <= {"age", "need"}
    with pytest.raises(SeqannoError, match='cannot read "guess"'):
        suggester(TABLE, columns=["guess"])


def test_nobody_is_given_an_action_that_their_like_never_get():
    """The oldest are never visited, so nothing shows what a visit does for them."""
    table = program(1500).query("age < 55 or contact == 'call'")
    visited = suggester(table, SPEC | {"method": {"folds": 2}}).suggest(0).chances(table)["visit"] == 1
    assert visited[helps(table) & (table["age"] < 55)].mean() > 0.7
    assert (visited & (table["age"] >= 55)).mean() <= 0.03


def test_the_change_in_service_and_the_list_agree_with_the_rule_applied_by_hand(usual):
    found = usual.suggest(0)
    visit, was = found.chances(TABLE)["visit"], TABLE["contact"] == "visit"
    more, less = (visit == 1) & ~was, (visit == 0) & was
    south, service = TABLE["region"] == "south", found.service.set_index(["column", "level"])
    spending = 40 * (more[south].sum() - less[south].sum()) / TABLE["contact"][south].map(SPEC["prices"]).sum()
    assert service.loc["region", "south"].tolist() == pytest.approx(
        [south.sum(), more[south].mean(), less[south].mean(), spending]
    )
    assert set(found.served_differently["unit"]) == set(TABLE["client"][more | less])
    assert f"south ({-spending:.0%} less spent)" in Advice(found).losers


def test_the_change_in_service_counts_survey_weights_and_names_no_small_group():
    table = TABLE.assign(weight=np.where(TABLE["region"] == "south", 9, 1))
    table.loc[0, "region"] = "island"
    found = suggester(table, SPEC | {"columns": SPEC["columns"] | {"weight": "weight"}}).suggest(0)
    less = (found.chances(table)["visit"] == 0) & (table["contact"] == "visit")
    assert found.service["less"][0] == pytest.approx(np.average(less, weights=table["weight"]))
    assert found.service["units"].min() > 10 and "island" not in str(found.service["level"].tolist())


def test_chances_read_a_new_table_however_it_is_spelled():
    found = suggester(TABLE, columns=["age", "region"]).suggest(0)
    new = pd.DataFrame({"AGE ": ["57", "21", ""], "Region": ["North ", "north", "west"]}, index=[7, 8, 9])
    assert found.chances(new)["visit"].eq(1).to_dict() == {7: True, 8: False, 9: False}
    with pytest.raises(SeqannoError, match='no column "age"'):
        found.chances(new.drop(columns="AGE "))


@pytest.mark.parametrize("extra", [-1, float("nan"), "5"])
def test_an_extra_cost_must_be_an_amount(usual, extra):
    with pytest.raises(SeqannoError, match="extra cost must be"):
        usual.suggest(extra)


def test_a_few_sites_are_not_split():
    with pytest.raises(SeqannoError, match="too few clusters"):
        suggester(by_site(9), with_columns(cluster="site"))


def test_a_rule_judged_on_some_sites_has_the_interval_of_those_sites():
    table, chosen_on = by_site(20), {"share": 0.67, "seed": 3, "by": "cluster"}
    rule = {"name": "rule", "kind": "rules", "otherwise": "visit", "chosen_on": chosen_on}
    settings = with_columns(cluster="site") | {"policy": [rule]}
    result = rehearse(table, settings, "progress", 1)
    judging = ~choosing_units(prepare(table, settings), ChosenOn(**chosen_on))
    now, ruled = result.answers.estimation.scored.scores
    gains = pd.Series((ruled - now) * judging.mean())[judging].groupby(table["site"]).mean()
    [found] = result.differences.itertuples()
    assert len(gains) < 10 and (found.estimate, found.se) == pytest.approx((gains.mean(), gains.sem()))
    nearer_end = min(found.high - found.estimate, found.estimate - found.low)
    assert nearer_end == pytest.approx(stats.t.ppf(0.975, len(gains) - 1) * gains.sem())


def test_an_order_of_the_actions_that_was_only_assumed_is_said_in_the_answer():
    table = TABLE.replace({"contact": {"visit": "coaching", "call": "leaflet"}})
    settings = {key: SPEC[key] for key in ("columns", "method")} | {"policy": [{"name": "any", "kind": "random"}]}
    advice = Advice(suggester(table, settings).suggest(0))
    assert "“coaching” takes the least effort" in advice.headline and "Give prices" in advice.next_step


@pytest.mark.parametrize("ragged", [False, True])
def test_a_long_history_does_not_keep_the_whole_budget_in_hand(ragged):
    table = program(300, stages=12)
    table[["progress", "guess"]] += 1.5 * (table[["contact"]] == "visit").to_numpy()
    table = table[table["month"] <= np.random.default_rng(1).integers(1 if ragged else 12, 13, 300).repeat(12)]
    found = suggester(table, horizon=1).suggest(0)
    gain, cost = true_gain_and_cost(found)
    best = 2 * 0.25 * 0.7
    assert gain > best / 2 and -0.25 * found.cost_today < cost < 0.02 * found.cost_today


def test_where_leavers_are_lost_todays_cost_is_also_as_if_all_had_stayed():
    table = program(1500, stages=2)
    table = table[(table["month"] == 1) | (np.random.default_rng(1).random(1500).repeat(2) < 0.5)]
    found = suggester(table, SPEC | {"leaving": "lost"}).suggest(0)
    assert found.cost_today == pytest.approx(2 * (10 + 40 * 0.3), rel=0.05)


def test_other_budgets_leave_out_the_rules_that_the_records_cannot_judge():
    rng, table = np.random.default_rng(5), program(500, stages=3)
    visit = rng.random(len(table)) < 0.12
    table = table.assign(contact=np.where(visit, "visit", "call"), progress=2 * visit + rng.normal(size=len(table)))
    source = suggester(table.assign(guess=table["progress"]), budget=1)
    frontier = source.suggest(0).frontier
    assert source.suggest(100).verdict.status == "fail" and frontier["allowed_cost"].max() < 100
    assert all(source.suggest(cap).verdict.status != "fail" for cap in frontier["allowed_cost"])


def test_a_change_between_actions_of_one_price_is_counted():
    found = suggester(TABLE, SPEC | {"prices": {"call": 0, "visit": 0}}).suggest(0)
    assert found.service.loc[0, ["more", "less"]].sum() == pytest.approx(len(found.served_differently) / len(TABLE))
    assert len(found.served_differently) > 100


def test_one_client_who_moves_often_is_not_a_group():
    table = program(200, stages=12).assign(place=lambda rows: np.where(rows["age"] > 45, "hostel", "home"))
    table.loc[table["client"] == "c00003", "place"] = [f"ward {letter}" for letter in "abcdefghijkl"]
    found = suggester(table, with_columns(state=["age", "place"]), horizon=1).suggest(10)
    assert found.service["units"].min() > 10


def test_a_rule_on_dates_is_written_in_dates():
    intake = pd.Timestamp("2020-01-01") + pd.to_timedelta((TABLE["age"] - 20) * 30, "D")
    table = TABLE.assign(intake=intake.dt.strftime("%Y-%m-%d"))
    found = suggester(table, with_columns(state=["intake", "region"])).suggest(0)
    [day] = {each.value for rule in found.rules.rules for each in rule.when if each.column == "intake"}
    assert day.endswith("-01") and day in " ".join(Advice(found).steps())
    visited = found.chances(table)["visit"] == 1
    assert visited.equals((table["intake"] >= day) & (table["region"] == "north")) and found.shows_gain
    assert found.service.query("column == 'intake'")["level"].iloc[0].startswith("before 2020-")


def test_numbered_names_are_not_put_in_order():
    table = TABLE.assign(worker="Worker " + ((TABLE["age"] - 20) // 4).astype(str))
    found = suggester(table, with_columns(state=["worker", "region"])).suggest(0)
    assert {each.test for rule in found.rules.rules for each in rule.when} <= {"==", "!="}


def test_over_calendar_periods_the_list_has_only_those_who_are_still_served():
    table = program(600, stages=2).query("month == 1 or age % 2 == 0")
    found = suggester(table, SPEC | {"stages_from": "calendar", "horizon": 1}).suggest(0)
    last = table[table["month"] == 2]
    would_get = found.chances(last).idxmax(axis=1)
    assert set(found.served_differently["unit"]) == set(last["client"][would_get != last["contact"]])
