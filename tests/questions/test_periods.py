"""A study that goes on every quarter: its draws, its figures and what is published."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.periods import every_look, how_many, quarter_by_quarter
from benchmarks.worlds.quarters import Quarters, counting, visiting
from seqanno_core import SeqannoError, Study, planning
from seqanno_core.checks.check import Case
from seqanno_core.checks.drift import drift
from seqanno_core.report import report_html
from seqanno_core.report.result_account import Account
from seqanno_core.report.topics import PERIODS
from seqanno_core.simulate.rehearsal import Rehearsal
from seqanno_core.spec import load_spec
from seqanno_core.study.standing import notes_on
from tests.study.helpers import finish, label, refused

QUICK = {"method": {"learner": "linear", "folds": 2}}
WORLD = Quarters(200, periods=3, trend=0.4)
TABLE = WORLD.table(0)
Q1, Q2, Q3 = WORLD.names


def export(last):
    return TABLE[TABLE["quarter"] <= last].drop(columns="housed")


@pytest.fixture(scope="module")
def _two_quarters(tmp_path_factory):
    study = Study.new(tmp_path_factory.mktemp("periods") / "s.duckdb", export(Q1), counting("these", **QUICK))
    finish(study, TABLE, 0.3, "housed", pilot=0, seed=0, period=Q1)
    study.publish(Q1)
    study.amend(export(Q2))
    study.draw_next()
    label(study, TABLE, "housed")
    return study


@pytest.fixture
def study(_two_quarters, tmp_path):
    """Q1 is published, and Q2 is labelled."""
    return Study(shutil.copy(_two_quarters.path, tmp_path / "s.duckdb"))


def test_the_next_quarter_gets_the_same_share_and_no_label_is_lost_or_bought_twice(study):
    items, records = study.snapshot().assignments, export(Q2).groupby("quarter").size()
    assert not items.duplicated(["unit_index", "stage_index"]).any()
    assert (items["batch"] == items["stage_index"] + 1).all()
    results = study.estimate()
    assert results.periods["labels"].tolist() == pytest.approx(0.3 * records, abs=1)
    assert results.periods["records"].tolist() == records.tolist()
    assert results.verdict.status == "pass" and study.status().step == "results"
    assert "topped up" not in [note.code for note in notes_on(study.snapshot())]
    assert not [check.name for check in study.audit().checks if check.status == "fail"]


def test_a_published_figure_never_moves(study):
    before, by_site = study.estimate().periods.iloc[0], study.estimate().period_groups.query("period == @Q1")
    at_80 = study.estimate(0.8)
    assert at_80.periods["confidence"].tolist() == [0.95, 0.8] and at_80.periods["low"][0] == before["low"]
    sentences = Account.of(at_80.answers, at_80.verdict, published=at_80.published, last_period=Q1).topics[PERIODS]()
    assert "95% interval" in sentences.sentences[0] and f"Shown at 95%, as published: {Q1}." in sentences.sentences
    finish(study, TABLE, 1.0, "housed", seed=0, period=Q1)
    after = study.estimate().periods.iloc[0]
    figures = ["estimate", "low", "high", "labels"]
    assert after["published"] and after[figures].tolist() == before[figures].tolist()
    assert study.estimate().period_groups.query("period == @Q1")[figures].equals(by_site[figures])
    truth = TABLE.query("quarter == @Q1")["housed"].mean()
    assert after[["now_estimate", "now_low", "now_high"]].tolist() == pytest.approx([truth] * 3)
    assert "published already" in study.publish(Q1.lower())
    assert f"{Q1} was published as" in report_html(study.snapshot(), study.audit())


def test_a_period_that_is_not_drawn_yet_is_left_out_and_cannot_be_published(study):
    study.amend(export(Q3))
    assert study.snapshot().undrawn_periods == [Q3]
    with refused(study, "Draw"):
        study.publish(Q3)
    with refused(study, f"Choose one of {Q1}, {Q2}, {Q3}"):
        study.draw(0.2, period="2031 Q1")
    finish(study, TABLE, 0.4, "housed", seed=0, period=Q2)
    assert study.estimate().periods["period"].tolist() == [Q1, Q2]
    notes = {note.code: note.fields for note in notes_on(study.snapshot())}
    assert notes["periods left out"] == {"periods": [Q3]}


def test_a_client_who_moves_site_stays_where_first_seen_and_brings_no_warning(study):
    later, before = export(Q3), study.snapshot().problem.groupings[0].sizes
    is_staying = (later["quarter"] == Q3) & later["client"].isin(export(Q2)["client"])
    amendment = study.amend(later[is_staying].assign(site="north"), add=True)
    assert not amendment.warnings and not amendment.set_aside
    assert list(study.snapshot().problem.groupings[0].sizes) == list(before)
    (moved,) = [note for note in study.snapshot().panel.review.counts if "first seen" in str(note)]
    assert f"{is_staying.sum()} units" in str(moved)


def test_another_horizon_after_a_result_is_marked(study):
    study.respecify(counting("these", **QUICK) | {"horizon": 2})
    assert "Amendments" in [check.name for check in study.audit().checks if check.status == "warn"]


def test_a_period_is_planned_from_the_earlier_labels(study):
    study.amend(export(Q3))
    figure, change = study.plan(0.3, period=Q3), study.plan(0.3, period=Q3, change=True)
    assert not figure.provisional and figure.pilot == 0
    assert study.plan(1.0, period=Q3).se == pytest.approx(0, abs=1e-9)
    last = finish(study, TABLE, 0.3, "housed", seed=0, period=Q3).periods.iloc[-1]
    # A standard error from 55 labels is itself uncertain by about a sixth.
    assert (figure.se, change.se) == pytest.approx((last["se"], last["change_se"]), rel=0.5)
    assert change.se > figure.se


def test_the_report_is_for_a_period(study):
    assert f"In {Q1}," in report_html(study.snapshot(), study.audit(), Q1)
    assert f"In {Q2}," in report_html(study.snapshot(), study.audit())


@pytest.mark.parametrize("population", ["like these", "these"])
def test_figures_and_changes_agree_with_a_naive_implementation(population):
    run = Rehearsal.of(Quarters(1500, periods=2).table(1), counting(population, **QUICK), "housed")
    *_, sample = quarter_by_quarter(run, 1)
    answers, present = run.answers(sample), run.analysis.problem.data.present
    unit, period = np.nonzero(present)
    guess, chance, drawn = answers.estimation.prediction[present], sample.inclusion[present], sample.drawn[present]
    correction = np.where(drawn, (run.truth.gold[present] - guess) / chance, 0)
    rows = pd.DataFrame({"unit": unit, "period": period, "outcome": guess + correction})
    by_period = rows.groupby("period")["outcome"]
    size, sign = by_period.transform("size"), np.where(period == 1, 1, -1)
    if population == "these":
        variance = ((1 - chance) * (correction / size) ** 2).sum()
    else:
        variance = ((sign * (rows["outcome"] - by_period.transform("mean")) / size).groupby(unit).sum() ** 2).sum()
    assert answers.periods["estimate"].tolist() == pytest.approx(by_period.mean().tolist())
    last = answers.periods.iloc[-1]
    assert last["change"] == pytest.approx(by_period.mean().diff().iloc[-1])
    # Ours is never below what the model of the errors expects.
    assert 0.99 < last["change_se"] / np.sqrt(variance) < 1.2


@pytest.mark.parametrize(("check", "trend", "runs"), [(how_many, 0.3, 3), (how_many, 0.0, 3), (every_look, 0.3, 4)])
def test_intervals_miss_no_more_often_than_chance_allows(check, trend, runs):
    """This catches a gross error. A table's misses go together, doubling the variance."""
    right = [right for seed in range(runs) for *_, right in check(Quarters(250, periods=3, trend=trend), seed)]
    expected, spread = 0.05 * len(right), np.sqrt(2 * 0.05 * 0.95 * len(right))
    assert len(right) - sum(right) <= expected + stats.norm.isf(0.01) * spread


def test_the_second_look_gets_a_sixth_of_the_chance_of_a_miss():
    run = Rehearsal.of(Quarters(1500, periods=2).table(0), visiting(**QUICK), "housed")
    *_, sample = quarter_by_quarter(run, 0)
    row = run.answers(sample).differences.iloc[0]
    assert (row["high"] - row["low"]) / 2 / row["se"] == pytest.approx(stats.norm.isf(0.025 / 6), rel=0.04)


@pytest.mark.parametrize(("world", "code"), [({"drift": 1.0}, "drift"), ({"drift": 0.0, "trend": 1.5}, "no drift")])
def test_a_judge_that_drifts_is_told_from_a_true_change(world, code):
    run = Rehearsal.of(Quarters(600, periods=2, **world).table(0), counting(**QUICK), "housed")
    *_, sample = quarter_by_quarter(run, 0)
    (check,) = drift.run(Case(run.analysis, run.names, run.labels(sample), run.estimate(sample)))
    assert check.message.code == code


@pytest.mark.parametrize(
    ("spec", "why"),
    [
        (visiting(horizon=None), "needs a horizon"),
        (visiting(population="these"), "always about others"),
        (counting(horizon=None, reward={"terminal": True}), "no last one"),
    ],
)
def test_a_spec_that_has_no_meaning_is_refused(spec, why):
    with pytest.raises(SeqannoError, match=why):
        load_spec(spec)


@pytest.mark.parametrize("earlier", [[], [Q1]])
def test_a_plan_for_policies_counts_only_the_periods_that_will_have_labels(tmp_path, earlier):
    study = Study.new(tmp_path / "s.duckdb", export(Q3), visiting(**QUICK))
    for period in earlier:
        finish(study, TABLE, 0.4, "housed", pilot=0, seed=0, period=period)
    before = study.plan(0.4, period=Q3)
    finish(study, TABLE, 0.4, "housed", pilot=0, seed=0, period=Q3)
    achieved = study.estimate().differences["se"][0]
    assert before.se > 0.85 * achieved
    assert study.plan(0.4, period=Q3).se == pytest.approx(achieved, rel=0.15)
    counted = TABLE["quarter"].isin([*earlier, Q3]).sum()
    assert f"The study covers {counted} records" in report_html(study.snapshot(), study.audit())


def test_one_periods_share_is_not_taken_for_the_budget_of_all(tmp_path):
    study = Study.new(tmp_path / "s.duckdb", export(Q2), visiting(**QUICK))
    study.set_rates(study.rates())
    finish(study, TABLE, 0.5, "housed", pilot=0, seed=0)
    study.amend(export(Q3))
    finish(study, TABLE, 0.2, "housed", pilot=0, seed=0, period=Q3)
    assert "budget" not in planning.spending_sentence(study.snapshot())
    assert "over the budget" not in study.audit().spend_sentence


def test_the_audit_quotes_the_first_plan_as_it_was_promised(tmp_path):
    study = Study.new(tmp_path / "s.duckdb", export(Q2), visiting(**QUICK))
    promised = study.plan(0.3, pilot=0)
    finish(study, TABLE, 0.3, "housed", pilot=0, seed=0)
    finish(study, TABLE, 0.5, "housed", seed=0)
    assert f"first plan projected ±{promised.vocabulary.gap(promised.half_width)} " in study.audit().precision_sentence
