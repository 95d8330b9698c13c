"""The pages, the report and the terminal say the same of a result, and no more than it supports."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

from seqanno_core import Study
from seqanno_core.checks import integrity
from seqanno_core.cli import main
from seqanno_core.method.models.outcome_fit import MOST_STAGES_APART
from seqanno_core.report.methods_text import methods_paragraph
from seqanno_core.report.result_account import Account
from seqanno_core.report.topics import CONTRASTS, GROUPS, STAGES, topics
from seqanno_core.study.planning.budget_plan import interval_multiple, vocabulary
from tests.audit.studies import answers, cohort, finished, label, new_study, spec
from tests.dashboard.screen import Screen
from tests.report.test_documents import report_of

LOW_THEN_HIGH = [
    {"name": "A", "kind": "fixed", "action": "low"},
    {"name": "always visit", "kind": "tilt", "factors": {"high": 5}},
]


@pytest.fixture
def everywhere(monkeypatch, capsys):
    """What a study's Results page, report and `seqanno estimate` say."""

    def read(study):
        monkeypatch.setenv("SEQANNO_HOME", str(study.path.parent))
        assert main(["estimate", str(study.path)]) == 0
        terminal = " ".join(capsys.readouterr().out.split())
        return Screen("results", study.path.stem).text, report_of(study), terminal

    return read


@pytest.fixture(scope="module")
def second_wins(tmp_path_factory):
    settings = spec({"groups": ["site"]}, policy=LOW_THEN_HIGH, target="contrast")
    return finished(tmp_path_factory.mktemp("second"), None, settings, budget=0.6, pilot=0)


def test_the_headline_its_hidden_causes_and_what_each_policy_does(second_wins, everywhere):
    page, report, terminal = everywhere(second_wins)
    for said in (page, report, terminal):
        assert "“always visit” would give a higher average outcome than “A”: “A” minus “always visit” is −" in said
        assert "explain the difference between “always visit” and current practice?" in said
        assert "give “high” more often: at 5 times today's odds" in said
    assert "between “A” and current practice?" not in page
    assert "not for the gap between two policies" in page


def test_a_contrast_has_one_sign_in_every_table(second_wins):
    results = second_wins.estimate()
    found, gap = topics(results.answers), results.contrasts["estimate"].item()
    [overall] = found[CONTRASTS]().tables
    assert gap < 0 and overall.rows["estimate"].item() == pytest.approx(gap / 2)
    assert list(overall.rows[["policy", "versus"]].iloc[0]) == ["A", "always visit"]
    by_site = found[GROUPS]().tables[0]
    assert "A minus always visit" in by_site.title and (by_site.rows["estimate"] < 0).all()


def test_hidden_causes_follow_the_interval_that_is_shown(tmp_path):
    table = cohort()
    study = finished(tmp_path, table.assign(gold=table["gold"] - (table["dose"] == "high")), pilot=0)
    for confidence, holds_zero in ((0.9999, True), (0.01, False)):
        results = study.estimate(confidence)
        assert (results.differences.eval("low * high").item() < 0) == holds_zero
        line = Account.of(results.answers, results.verdict, results.sensitivity).hidden_causes
        assert ("Chance alone could" in line) == holds_zero


def test_no_problem_is_claimed_only_if_every_check_passes(tmp_path, everywhere, capsys):
    table = cohort(600, stages=1)
    study = new_study(tmp_path, table)
    study.draw(0.5, pilot=0.15, seed=1)
    assert main(["audit", str(study.path)]) == 0
    assert "see the audit on outstanding items" in " ".join(capsys.readouterr().out.split())
    study.gold(answers(study, table))
    noisier = table.assign(gold=table["gold"] + np.random.default_rng(0).normal(scale=4, size=len(table)))
    audit = label(study, noisier, 0.5).audit()
    assert [check.name for check in audit.checks if check.status != "pass"] == ["Signal calibration"]
    assert audit.verdict == study.estimate().verdict and audit.verdict.status == "pass"
    for said in everywhere(study):
        assert "found no problem" not in said and "see the audit on signal calibration" in said
    assert "found no problem in the records" in study.plan(0.6).verdict.headline


def test_a_draw_that_does_not_replay_puts_the_result_in_doubt(tmp_path, monkeypatch):
    study = finished(tmp_path, cohort(150), pilot=0)
    monkeypatch.setattr(integrity, "replay", lambda *_: [False])
    verdict = study.estimate().verdict
    assert verdict.status == "warn" and "Replay of draws" in [check.name for check in verdict.objections]


def test_a_pilot_is_interim_everywhere_until_the_rest_is_labelled(tmp_path, everywhere):
    study, table = new_study(tmp_path, None, spec(reward={"spread": 1.3})), cohort()
    study.draw(0.4, pilot=0.1, seed=1)
    study.gold(answers(study, table))
    page, report, terminal = everywhere(study)
    for said in (page, report, terminal, Screen("audit", "study").text):
        assert said.count("This is an interim result. Only the pilot is labelled.") == 1
    assert "interim evaluation report" in report and report.index("an interim result") < report.index("would give")
    assert "so far" in study.audit().sentence and study.estimate().as_json()["interim"]

    study.draw(0.4, seed=1)
    study.close_batch()
    assert "Only the pilot" in study.estimate().interim and "the labels so far" in study.audit().precision_sentence
    assert "interim" not in report_of(label(study, table, 0.4)).lower() and not study.estimate().interim


def test_the_audit_compares_with_the_first_plan_too_and_the_report_has_the_notes(tmp_path):
    table = cohort()
    table["gold"] += np.random.default_rng(0).normal(scale=3, size=len(table))
    study = finished(tmp_path, table, spec(reward={"spread": 1.3}), budget=0.4, pilot=0.15)
    audit, snapshot = study.audit(), study.snapshot()
    first, achieved = audit.precision["projected_se"].iloc[0], audit.precision["achieved_se"].iloc[-1]
    margin = vocabulary(snapshot).gap_in_full(interval_multiple(snapshot) * first)
    assert achieved > 1.5 * first
    expected = f"first plan projected ±{margin} on a budget of 40.0%; the result is {achieved / first - 1:.0%} wider"
    assert expected in audit.precision_sentence

    study.draw(0.9, seed=1)
    study.close_batch()
    assert study.audit().precision_sentence == audit.precision_sentence
    [top_up_warning] = set(label(study, table, 0.9).estimate().notes) - set(audit.notes)
    assert report_of(study).index(top_up_warning) < report_of(study).index("<h2>Assumptions")


@pytest.mark.parametrize("by_cluster", [True, False])
def test_the_methods_say_how_the_folds_were_made(tmp_path, by_cluster):
    table = cohort(200).assign(worker=lambda rows: "worker-" + rows["client"].str[-1:])
    snapshot = new_study(
        tmp_path, table, spec({"cluster": "worker"}, method={"cluster_in_state": not by_cluster})
    ).snapshot()
    folds_a_cluster = pd.Series(snapshot.analysis.weights.fold).groupby(snapshot.problem.data.cluster).nunique()
    assert (folds_a_cluster.max() == 1) == by_cluster
    assert f"5 folds by {'cluster' if by_cluster else 'unit (not by cluster'}" in methods_paragraph(snapshot)


def test_the_methods_say_how_the_propensities_were_fitted(tmp_path):
    study = new_study(tmp_path, cohort(100))
    assert "Propensities were fitted in sample" in methods_paragraph(study.snapshot())
    own = Study(study.path, propensity_learner=LogisticRegression())
    assert "Propensities were cross-fitted with the analyst's classifier" in methods_paragraph(own.snapshot())


def test_a_stage_without_labels_of_its_own_is_not_quoted(tmp_path):
    table = cohort(120, stages=8)
    table = table.query("period <= 3 or client == 'client-00000' or (period == 4 and client < 'client-00020')")
    table = table.assign(held=table["gold"].where(table["period"] == 3))
    roles = {"unit": "client", "stage": "period", "silver": ["cheap"], "held": "held"}
    study = finished(tmp_path, table, {"columns": roles, "horizon": 1}, budget=0.1, pilot=0)
    results = study.estimate()
    stages = results.stages.set_index("stage")
    assert list(stages["caution"][:3]) == ["", "", ""] and stages["labels"]["3"] == 0
    assert list(stages["caution"][3:]) == ["few labels", *["no label"] * 4] and not stages["labels"][4:].any()
    for shared in (False, True):
        topic = topics(results.answers, shared=shared)[STAGES]()
        assert re.findall(r"in stage (\d+)", topic.sentences[0]) == ["1", "3"]
        rows = topic.tables[0].rows
        assert list(rows["estimate"].isna()) == list(rows["caution"] == "no label")
        assert ("4 stages without any expert label" in topic.notes[-1]) != shared  # the report drops such small rows


def test_over_time_says_where_it_stops(tmp_path):
    stages = MOST_STAGES_APART + 2
    gentle = [{"name": "more", "kind": "tilt", "factors": {"high": 1.1}}]
    settings = spec({"state": ["need"]}, policy=gentle, method={"learner": "linear", "markov": True, "folds": 2})
    study = finished(tmp_path, cohort(40, stages), settings, budget=1)
    found = study.estimate().answers
    assert f"only the first {MOST_STAGES_APART} of the {stages} stages" in topics(found)[STAGES]().sentences[-1]


def test_silver_is_not_called_corrected_after_a_failed_verdict(second_wins):
    results = second_wins.estimate()
    assert Account.of(results.answers, results.verdict, silver=results.silver).silver_warning
    assert not Account.of(
        results.answers, replace(results.verdict, status="fail"), silver=results.silver
    ).silver_warning


def test_the_scores_say_whom_they_name_and_leave_out_a_client_erased_meanwhile(visitor, studies):
    study = finished(studies, cohort(100), pilot=0)
    visitor.open("audit", "study")
    visitor.tab("Scores")
    visitor.sees("The scores name every unit")
    assert b"client-" not in visitor.download("Download the scores without identifiers")
    study.erase("client-00007")
    named = visitor.download("Download the scores")
    assert b"client-00008" in named and b"client-00007" not in named
