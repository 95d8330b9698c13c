"""Each check fails for a real cause, and none cries wolf on a healthy study."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from seqanno_core import Study
from seqanno_core.simulate.samples import SAMPLES
from seqanno_core.study.planning import overlap_warnings
from tests.audit.studies import answers, check, cohort, finished, label, new_study, spec, tamper


def alarms(study):
    return {check.name: check.detail for check in study.audit().checks if check.status != "pass"}


def failed(study, name):
    found = check(study, name)
    assert (found.status, bool(found.remedy)) == ("fail", True), found.detail
    return found


@pytest.mark.parametrize("design", ["optimal", "uniform", "trajectory", "any-order"])
def test_a_healthy_study_passes_everything(tmp_path, design):
    study = finished(tmp_path, design=design)
    label(study, cohort(), 0.4, design=design)
    assert alarms(study) == {}
    assert check(study, "Forward monotonicity").applies == (design != "any-order")
    assert check(study, "Signal calibration").applies == (design != "uniform")


def test_the_ctn_data_raises_no_alarm(tmp_path, ctn):
    table = pd.read_csv(ctn / "trajectories.csv")
    study = new_study(tmp_path, table, tomllib.loads((ctn / "study.toml").read_text()))
    assert alarms(label(study, table, 0.2, gold="urine_clear", keys=("patient", "month"))) == {}


@pytest.mark.parametrize("sample", list(SAMPLES))
def test_no_sample_fails_a_check(tmp_path, sample):
    study = Study.from_sample(tmp_path / "study.duckdb", sample)
    while study.draw(0.3, seed=1).items:
        study.gold(study.simulated_sheet())
    assert study.audit().status != "fail", alarms(study)


@pytest.mark.parametrize("units", [300, 1500])
def test_overlap_fails_before_any_label_when_a_site_never_gives_the_action(tmp_path, units):
    table = cohort(units)
    table.loc[table["site"] == "site-xq", "dose"] = "low"
    study = new_study(tmp_path, table)
    found = failed(study, "Overlap")
    assert "support" in found.message.fields["measures"] and "always high" in found.detail
    snapshot = study.snapshot()
    assert overlap_warnings(snapshot.analysis, snapshot.panel)[0] in study.plan(0.3).warnings


def test_effective_size_fails_when_few_units_follow_a_long_policy(tmp_path):
    study = new_study(tmp_path, cohort(200, stages=7), spec({"propensity": "p"}))
    assert failed(study, "Effective sample size").detail in failed(study, "Overlap").detail


def test_clipping_fails_when_many_actions_taken_were_less_likely_than_the_clip(tmp_path):
    table = cohort()
    table["dose"] = np.where(np.random.default_rng(0).random(len(table)) < 0.13, "high", "low")
    failed(new_study(tmp_path, table, spec(method={"propensity_clip": 0.2})), "Clipped propensities")


def test_a_mistyped_label_makes_its_unit_influential(tmp_path):
    table = cohort()
    study = new_study(tmp_path, table, spec(target="value"))
    study.draw(0.3, 0.0, seed=1)
    sheet = answers(study, table)
    followed = table.query("period == 1 and dose == 'high'")["client"]
    row = sheet.index[sheet["unit"].isin(followed) & (sheet["stage"] == "1")][0]
    sheet.loc[row, "gold"] = "250"
    study.gold(sheet)
    found = failed(study, "Influential units")
    assert sheet["unit"][row] in found.examples[0]
    assert sheet["unit"][row] not in found.detail


def test_too_few_labels_fail(tmp_path):
    failed(finished(tmp_path, budget=0.015), "Enough labels")


def test_a_rare_outcome_with_no_case_among_the_labels_is_warned_about(tmp_path):
    table = cohort().assign(gold=0, cheap=lambda rows: (rows["cheap"] > 3).astype(int))
    found = check(finished(tmp_path, table, spec(reward={"kind": "binary"})), "Enough labels")
    assert (found.status, found.message.code) == ("warn", "rare outcome")


def test_calibration_fails_when_silver_columns_agree_on_the_wrong_answer(tmp_path):
    table, rng = cohort(600), np.random.default_rng(2)
    fooled = table["need"] > 0
    shared = np.where(fooled, rng.normal(size=len(table)), table["gold"])
    table["gold"] += fooled * rng.normal(scale=5, size=len(table))
    for column in ("first", "second"):
        table[column] = shared + np.where(fooled, 0.01, 0.5) * rng.normal(size=len(table))
    settings = spec({"silver": ["first", "second"]}, method={"signal": "disagreement", "learner": "linear"})
    assert failed(finished(tmp_path, table, settings, pilot=0.0), "Signal calibration").message.fields["reversed"]


def test_calibration_fails_when_the_scale_changes_after_the_pilot(tmp_path):
    table = cohort()
    study = new_study(tmp_path, table)
    study.draw(0.4, 0.1, seed=1)
    study.gold(answers(study, table))
    failed(label(study, table.assign(gold=10 * table["gold"]), 0.4), "Signal calibration")


def test_calibration_does_not_blame_a_signal_for_the_outcomes_unit_of_measure(tmp_path):
    table = cohort().assign(gold=lambda rows: 1000 * rows["gold"])
    assert alarms(finished(tmp_path, table, spec({"silver": []}), pilot=0.0)) == {}


def test_outstanding_items_fail_and_closing_the_batch_is_disclosed(tmp_path):
    table = cohort()
    study = new_study(tmp_path, table)
    study.draw(0.4, 0.0, seed=1)
    sheet = answers(study, table)
    study.gold(sheet.iloc[:-40])
    assert failed(study, "Outstanding items").message.fields == {"items": 40}
    study.close_batch()
    assert list(alarms(study)) == ["Batches closed unfinished"]
    assert study.audit().status == "warn"
    label(study, table, 0.5)
    assert list(alarms(study)) == ["Batches closed unfinished"]


def test_a_batch_that_mostly_never_came_back_fails(tmp_path):
    study = new_study(tmp_path)
    study.draw(0.4, 0.0, seed=1)
    study.gold(answers(study, cohort()).iloc[:100])
    study.close_batch()
    failed(study, "Batches closed unfinished")


@pytest.mark.parametrize(("unclear", "status"), [(2, "pass"), (20, "warn"), (80, "fail")])
def test_cannot_tell_is_graded_by_its_share(tmp_path, unclear, status):
    table = cohort().assign(gold=lambda rows: rows["gold"].clip(-1, 2))
    study = new_study(tmp_path, table, spec(reward={"kind": "number", "min": -1, "max": 2}))
    study.draw(0.3, 0.0, seed=1)
    sheet = answers(study, table)
    sheet.loc[: unclear - 1, "gold"] = "cannot tell"
    study.gold(sheet)
    found = check(study, "“Cannot tell” answers")
    assert found.status == status
    extremes = study.estimate().estimation.unclear_range.query("target == 'difference'").iloc[0]
    shown = re.search(r"between (\S+) and (\S+) per stage", found.detail.split("extremes")[1].split("practice")[1])
    per_stage = [float(end.replace("−", "-")) for end in shown.groups()]
    assert per_stage == pytest.approx([extremes["low"] / 2, extremes["high"] / 2], abs=0.05 * np.ptp(per_stage))


def test_double_coding_fails_until_differences_are_settled(tmp_path):
    study = new_study(tmp_path)
    study.draw(0.2, 0.0, seed=1, annotators=["A", "B"], double_share=0.08)
    sheet = answers(study, cohort())
    second = sheet.index[sheet.duplicated(["unit", "stage"])][:5]
    sheet.loc[second, "gold"] = "0"
    study.gold(sheet)
    failed(study, "Double-coding")
    for item in sheet["item"][second]:
        study.settle(item, 0.5)
    assert check(study, "Double-coding").message.fields["unsettled"] == 0
    assert check(study, "Double-coding").status == "pass"


def test_the_third_top_up_gets_an_interval_that_holds_over_all_looks_and_its_plan_says_so(tmp_path):
    study, stretch = finished(tmp_path, budget=0.2), []
    for budget in (0.25, 0.3, 0.35):
        plan = study.plan(budget)
        label(study, cohort(), budget)
        row = study.estimate().differences.iloc[0]
        stretch.append((plan.multiple, (row["high"] - row["low"]) / 2 / row["se"], bool(plan.warnings)))
    single, fourth_look = stats.norm.isf(0.025), stats.norm.isf(0.025 / (4 * 5))
    planned, achieved, cautioned = zip(*stretch, strict=True)
    assert planned == pytest.approx([single, single, fourth_look], rel=0.02) and cautioned == (True, True, False)
    assert achieved[2] / achieved[1] == pytest.approx(fourth_look / single, rel=0.1)
    assert not alarms(study)


def test_a_changed_label_fails_the_stored_records_only(tmp_path):
    study = finished(tmp_path)
    tamper(tmp_path, "UPDATE answers SET gold = gold + 0.01 WHERE item = (SELECT min(item) FROM answers)")
    assert "gold labels" in failed(study, "Stored records").examples[0]
    assert list(alarms(study)) == ["Stored records"]


def test_a_changed_seed_fails_the_replay(tmp_path):
    study = finished(tmp_path, pilot=0.1)
    tamper(tmp_path, "UPDATE batches SET seed = seed + 1 WHERE batch = 2")
    assert failed(study, "Replay of draws").message.fields == {"batches": ["2"]}


@pytest.mark.parametrize("change", ["inclusion = 1 WHERE stage_index = 1", "drawn = false WHERE stage_index = 0"])
def test_a_later_stage_that_outruns_an_earlier_one_fails_monotonicity(tmp_path, change):
    study = finished(tmp_path, pilot=0.0)
    tamper(tmp_path, f"UPDATE probabilities SET {change} AND unit_index < 50")
    failed(study, "Forward monotonicity")
