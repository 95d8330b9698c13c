"""Each kind of question in a study file: its sheets, its verdict, its report and its changes."""

import io
import re

import numpy as np
import pandas as pd
import pytest

from benchmarks.worlds.caseload import PRICES, Caseload, comparing, counting
from seqanno_core import SeqannoError, Study, planning, rehearse, rehearse_many
from seqanno_core.files.layouts.panel import prepare
from seqanno_core.files.to_arrays import encode
from seqanno_core.report import findings, report_html, scores_csv
from seqanno_core.report.topics import GROUPS, NEEDS, topics
from seqanno_core.spec import load_spec
from seqanno_core.vocabulary import Vocabulary
from tests.study.helpers import blank, refused

HOUSED = {"name": "housed", "kind": "binary", "terminal": True}
EARLIER = {"held": "expert", "held_probability": 0.2}
QUICK = {"method": {"learner": "linear"}}


def answered(study, table, gold):
    sheet = blank(study)
    rows = table.astype(str).set_index(["client", "month"]).loc[list(zip(sheet["unit"], sheet["stage"], strict=True))]
    further = {each.name: rows[each.name].to_numpy() for each in study.spec().outcome}
    return sheet.assign(gold=rows[gold].to_numpy(), **further)


def finish(study, table, gold, budget=0.4):
    while study.draw(budget, pilot=0, seed=0).items:
        study.gold(answered(study, table, gold))
    return study.estimate()


def with_earlier_sample(table, picked=None):
    picked = np.random.default_rng(0).random(len(table)) < 0.2 if picked is None else picked
    return table.assign(expert=table["housed"].where(picked))


def test_further_outcomes_share_one_sheet_and_the_export_gives_every_figure_back(tmp_path):
    table = Caseload(300).table(0)
    spec = comparing({"groups": ["site"], "weight": "weight"}, outcome=[HOUSED], **QUICK)
    study = Study.new(tmp_path / "s.duckdb", table.drop(columns=["progress", "housed"]), spec)
    study.draw(0.5, pilot=0, seed=0)
    sheet = answered(study, table, "progress")
    with refused(study, "housed"):
        study.gold(sheet.assign(housed=""))
    with refused(study, "housed"):
        study.gold(sheet.assign(housed="7"))
    study.gold(sheet.assign(housed=sheet["housed"].where(sheet["last"] == "yes", "")))
    results, scores = study.estimate(), pd.read_csv(io.BytesIO(scores_csv(study.snapshot())))
    housed = results.outcomes["housed"].estimates["estimate"].iloc[1]
    assert np.average(scores["score:more:housed"], weights=scores["unit_weight"]) == pytest.approx(housed)
    site = scores[scores["group:site"] == "b"]
    row = results.groups.query("level == 'b' and policy == 'more' and target == 'value'")
    assert np.average(site["score:more"], weights=site["unit_weight"]) == pytest.approx(row["estimate"].item())
    assert "Further outcome: housed" in report_html(study.snapshot(), study.audit())
    with refused(study, "extra questions"):
        study.amend(table, spec | {"outcome": []})


def test_an_outcome_that_experts_often_cannot_tell_is_flagged_alone(tmp_path):
    table = Caseload(200).table(1).astype({"housed": object})
    table.loc[::3, "housed"] = "cannot tell"
    study = Study.new(tmp_path / "s.duckdb", table, comparing(outcome=[HOUSED | {"terminal": False}], **QUICK))
    verdict = finish(study, table, "progress").verdict
    assert any(reason.startswith("For “housed” only:") and "Cannot tell" in reason for reason in verdict.reasons)
    assert not study.snapshot().labels.unclear.any()


def test_an_earlier_sample_gives_a_result_at_once_and_a_top_up_adds_what_the_plan_says(tmp_path):
    table = with_earlier_sample(Caseload(500).table(2))
    study = Study.new(tmp_path / "s.duckdb", table, counting(EARLIER))
    first, held = study.estimate(), table["expert"].count()
    assert (study.status().step, first.cost, first.verdict.status) == ("results", 0, "pass")
    plan = study.plan(0.25)
    assert f"on top of the {held} labels of your earlier sample, which alone give" in plan.sentence
    assert plan.earlier_se == pytest.approx(first.estimates["se"].item(), rel=0.15)
    assert study.plan(1).labels == len(table) - held and study.plan(1).se == pytest.approx(plan.all_label_se)
    drawn = study.draw(0.25, seed=0)
    sheet = answered(study, table, "housed")
    assert drawn.items == pytest.approx(plan.labels, rel=0.05) and drawn.cost <= 0.25 * (len(table) - held)
    asked = table.astype({"client": str, "month": str}).merge(
        sheet, left_on=["client", "month"], right_on=["unit", "stage"]
    )
    assert asked["expert"].isna().all()
    study.gold(sheet)
    assert study.estimate().estimates["se"].item() == pytest.approx(plan.se, rel=0.15)
    assert study.audit().status == "pass"

    with refused(study, "earlier random sample"):
        study.amend(table, counting(EARLIER | {"held_probability": 0.3}))
    assert study.amend(table, counting(EARLIER | {"state": ["need"]})).carried == drawn.items
    study.erase("7")
    assert [check.name for check in study.audit().checks if check.status != "pass"] == ["Amendments"]
    assert study.amend(table, counting({"held": "expert"})).new_records


@pytest.mark.parametrize(
    ("picked", "status", "reason"),
    [("hope > 0.8", "fail", "differ from the rest"), ("client % 10 == 0", "warn", "would give about 300 labels")],
)
def test_labels_that_are_no_such_random_sample_are_objected_to(picked, status, reason):
    table = Caseload(500).table(3)
    result = rehearse(with_earlier_sample(table, table.eval(picked)), counting(EARLIER), "housed", 0)
    assert result.verdict.status == status and reason in result.verdict.reasons[0]


def test_a_group_or_a_weight_that_drove_the_action_must_be_known_before():
    table = Caseload(1500, stages=1).table(4).assign(band=lambda rows: np.where(rows["need"] > 0, "high", "low"))
    for columns, name in (({"groups": ["band"]}, "Groups"), ({"weight": "weight"}, "Survey weights")):
        for state in ([], ["need", "site"]):
            verdict = rehearse(table, comparing(columns | {"state": state}, **QUICK), "progress", 0.3).verdict
            assert (name in [check.name for check in verdict.objections]) == (not state)


def test_small_groups_are_marked_and_the_report_pools_them(tmp_path):
    table = Caseload(300).table(5)
    table["site"] = np.select(
        [table["client"] < 4, table["client"] < 40], ["tinyville", "smallton"], table["site"] + "-town"
    )
    study = Study.new(tmp_path / "s.duckdb", table, counting({"state": ["site"]}))
    results = finish(study, table, "housed")
    assert results.groups.set_index("level").loc["tinyville", "caution"] == "few units"
    assert results.group_tests["groups"].item() < 6
    assert "tinyville" in topics(results.answers)[GROUPS]().tables[0].rows["level"].tolist()
    study.brief(tmp_path / "brief.html", 0.5)
    report = report_html(study.snapshot(), study.audit())
    next_smallest = results.groups.nsmallest(2, "units")["level"].iloc[1]
    assert "a-town" in report and f"{next_smallest} (with small groups)" in report
    assert "tinyville" not in report + (tmp_path / "brief.html").read_text()
    pooled, apart = results.answers.pooled_groups(), results.groups
    assert pooled["units"].min() >= 11 and pooled["units"].sum() == 300
    assert pooled["estimate"] @ pooled["units"] == pytest.approx(apart["estimate"] @ apart["units"])


def test_aiming_at_groups_or_a_contrast_moves_the_labels(tmp_path):
    table, spec = Caseload(600).table(6), counting(**QUICK)
    study = Study.new(tmp_path / "s.duckdb", table, spec)
    overall = study.plan(0.2, 0)
    margins = planning.group_aim_table(study.snapshot(), overall).set_index("level")
    assert margins.loc["d", "groups"] < margins.loc["d", "overall"]
    assert margins.loc["everyone", "groups"] > margins.loc["everyone", "overall"] == pytest.approx(overall.half_width)
    assert re.search(r"would cost \$\d+ more", planning.group_aim_sentence(study.snapshot(), overall))
    study.respecify(spec | {"aim": "groups"})
    by_site = pd.Series(study.plan(0.2, 0).inclusion.mean(1)).groupby(table["site"][::3].to_numpy()).mean()
    assert by_site["d"] > 2.5 * by_site["a"]

    halves = [{"name": f"0 or {top}", "kind": "random", "probabilities": {"0": 0.5, top: 0.5}} for top in "12"]
    table, chance = table[table["month"] == 1], {}
    for target in ("value", "contrast"):  # both policies give action 0 as often, so its labels cancel in a contrast
        study = Study.new(tmp_path / f"{target}.duckdb", table, comparing(policy=halves, target=target, **QUICK))
        chance[target] = study.plan(0.2, 0).inclusion[table["help"] == 0].mean()
    assert chance["contrast"] < 0.03 < 0.2 < chance["value"]


def test_a_rehearsal_follows_the_figure_that_is_aimed_at():
    table = rehearse_many(
        Caseload(200).table(7), comparing(target="contrast", **QUICK), "progress", [0.5], runs=2, jobs=1
    )
    assert table.attrs["aimed"] == ["more minus less", "contrast"] and (table["target"] == "contrast").sum() == 2


def test_a_shift_stops_at_its_floor_and_ceiling_and_leaves_those_beyond():
    table = Caseload(100).table(8)
    policies = [
        {"name": "up", "kind": "shift", "by": 2, "ceiling": 1},
        {"name": "down", "kind": "shift", "by": -2, "floor": 1},
    ]
    spec = load_spec(comparing(policy=policies))
    problem = encode(prepare(table, spec), spec)
    even = np.full((*problem.data.shape, 3), 1 / 3)
    up, down = (policy.probabilities(even)[0, 0] * 3 for policy in problem.policies)
    assert (up.round().tolist(), down.round().tolist()) == ([0, 2, 1], [1, 2, 0])


def test_where_lower_is_better_the_price_is_that_of_a_fall():
    table, said = Caseload(400, effect=0).table(9), {}
    for better, sign in (("higher", 1), ("lower", -1)):
        turned = table.assign(progress=sign * table["progress"])
        result = rehearse(turned, comparing(prices=PRICES, reward={"better": better}), "progress", 1)
        [said[better]] = [each for each in topics(result.answers)[NEEDS]().sentences if "upper limit" in each]
    assert "each fall of 1" in said["lower"] and "each further point" in said["higher"]
    assert said["lower"].split("at least")[1] == said["higher"].split("at least")[1]


def test_a_saving_is_not_said_to_have_no_highest_price():
    savings = {action: max(PRICES.values()) - price for action, price in PRICES.items()}
    result = rehearse(Caseload(400, effect=0).table(9), comparing(prices=savings), "progress", 0.5)
    sentence = topics(result.answers)[NEEDS]().sentences[0]
    assert re.search(r"cost \d+ less .*interval \d+ to \d+", sentence) and "upper limit" not in sentence


def test_an_effect_that_may_be_zero_has_no_highest_price():
    result = rehearse(
        Caseload(400, effect=0).table(9), comparing(prices=PRICES, names={"currency": "£"}), "progress", 0.5
    )
    assert result.price["high"].iloc[0] == np.inf
    sentence = topics(result.answers)[NEEDS]().sentences[0]
    assert re.search(r"cost £\d+ more for each unit.*no upper limit. If it adds any, that is at least £", sentence)


def test_500_stages_are_allowed_only_where_no_weight_is_a_product_over_them():
    table = Caseload(12, stages=500).table(10)
    result = rehearse(table, comparing(horizon=2, **QUICK), "progress", 0.2, pilot=0)
    assert result.verdict.status != "fail" and result.differences["low"].iloc[0] > 0
    assert (
        "followed for one stage"
        in findings(result.answers.estimation, None, Vocabulary.of(result.answers.analysis.problem))[0]
    )
    with pytest.raises(SeqannoError, match="allows 500"):
        rehearse(table, comparing(), "progress", 0.2)


def test_a_column_of_state_becomes_a_group_without_the_table_or_a_new_label(tmp_path):
    table = Caseload(200).table(11)
    study = Study.new(tmp_path / "s.duckdb", table, comparing(**QUICK))
    before = finish(study, table, "progress")
    assert not study.amend(spec=comparing({"groups": ["site"]}, **QUICK)).new_records
    after = study.estimate()
    pd.testing.assert_frame_equal(before.differences, after.differences)
    assert set(after.groups["level"]) == set("abcd")


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (comparing({"groups": ["need"]}), r'row \d+, column "need"|groups'),
        (comparing({"weight": "need"}), r'row \d+, column "need"'),
        (comparing(prices={"0": 1}), "price"),
        (comparing(horizon=4), "too few to follow"),
        (comparing(policy=[]), "give at least one"),
        (counting(prices=PRICES), "no action and no policy"),
        (counting({"held_probability": 0.1}), "no held labels"),
        (counting(aim="groups", columns={"groups": []}), "no groups to aim at"),
    ],
)
def test_a_question_that_does_not_fit_is_refused(tmp_path, spec, message):
    with pytest.raises(SeqannoError, match=message):
        Study.new(tmp_path / "s.duckdb", Caseload(40).table(12), spec)
    assert not list(tmp_path.glob("*.duckdb"))


def test_records_of_a_later_export_had_no_chance_in_the_earlier_sample(tmp_path):
    whole = with_earlier_sample(Caseload(400).table(13))
    whole.loc[whole["client"] >= 300, "expert"] = np.nan
    study = Study.new(tmp_path / "s.duckdb", whole[whole["client"] < 300], counting(EARLIER))
    assert "needs a draw" in study.amend(whole).summary and study.status().step == "plan"
    study.amend(whole, counting(EARLIER | {"state": ["need"]}))
    with refused(study, "no chance to be drawn"):
        study.estimate()
    assert [check.name for check in finish(study, whole, "housed", 0.2).verdict.objections] == ["Amendments"]


def test_an_earlier_sample_from_one_site_fails():
    table = Caseload(500).table(14)
    picked = (table["site"] == "a") & (np.random.default_rng(0).random(len(table)) < 0.45)
    verdict = rehearse(with_earlier_sample(table, picked), counting(EARLIER), "housed", 0).verdict
    assert verdict.status == "fail"


def test_groups_that_target_help_in_opposite_ways_are_objected_to():
    rng = np.random.default_rng(15)
    need, side = rng.normal(size=1000), rng.choice([-1, 1], 1000)
    help = (rng.logistic(size=1000) < side * need).astype(int)
    table = pd.DataFrame({"client": range(1000), "month": 1, "need": need, "site": side, "help": help})
    spec = comparing(
        {"state": ["need"], "silver": [], "groups": ["site"]}, policy=[{"name": "all", "kind": "fixed", "action": 1}]
    )
    verdict = rehearse(table.assign(progress=side * need + rng.normal(size=1000)), spec, "progress", 0.5).verdict
    assert [check.name for check in verdict.objections] == ["Groups"]


def test_months_that_move_both_action_and_outcome_give_no_false_effect():
    errors = []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        client, month = np.indices((40, 30)).reshape(2, -1)
        swing = rng.normal(size=30)[month]
        made = {"help": (rng.logistic(size=1200) < swing).astype(int), "progress": swing + rng.normal(size=1200)}
        spec = comparing({"state": [], "silver": []}, policy=[{"name": "all", "kind": "fixed", "action": 1}], horizon=1)
        row = rehearse(pd.DataFrame({"client": client, "month": month, **made}), spec, "progress", 1).differences.iloc[
            0
        ]
        errors.append(row["estimate"] / row["se"])
    assert abs(np.mean(errors)) < 3 / np.sqrt(len(errors))


def test_a_column_that_differs_from_another_by_a_handful_stays_out_of_the_report():
    table = Caseload(300).table(16)
    table["region"] = np.where((table["site"] == "a") | (table["client"] < 6), "east", "west")
    answers = rehearse(table, counting({"groups": ["site", "region"]}), "housed", 1).answers
    shared = topics(answers, shared=True)[GROUPS]()
    assert list(shared.charts) == ["By site"] and "“region” are left out" in " ".join(shared.notes)


def test_the_price_of_a_final_outcome_does_not_move_with_the_discount():
    table, said = Caseload(500, stages=2, effect=1).table(17), []
    for discount in (1, 0.7):
        spec = comparing({"silver": []}, reward=HOUSED, prices=PRICES, discount=discount, **QUICK)
        sentence = topics(rehearse(table, spec, "housed", 1).answers)[NEEDS]().sentences[0]
        said.append(float(re.search(r"That is (\d+) spent for each further unit housed", sentence)[1]))
    assert said[1] == pytest.approx(said[0], rel=0.02)


def test_a_further_outcome_of_a_log_warns_until_its_empty_windows_have_a_value():
    table = Caseload(150).table(18).sample(frac=0.7, random_state=0)
    table = table.assign(
        date=pd.Timestamp("2025-01-01") + pd.to_timedelta(30 * table["month"], "D"), kg=70 + table["need"]
    )
    spec = counting({"stage": None}, log={"date": "date", "window_days": 30, "reward": "last"})
    unsaid, said = (
        rehearse(table, spec | {"outcome": [{"name": "kg", **more}]}, "housed", 1)
        for more in ({}, {"empty_reward": 70})
    )
    assert "nothing to read, and count as 0" in unsaid.verdict.reasons[0] and said.verdict.status == "pass"
    assert said.outcomes["kg"].estimates["estimate"].item() == pytest.approx(70, abs=0.2)
