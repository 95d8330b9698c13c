"""One verdict, the same wherever an estimate or a plan is shown."""

import html
import json
import sys

import pytest

from benchmarks.worlds.recorded import linear, product
from benchmarks.worlds.set_ups import kept_in_touch, nobody_changes, three_stages, trial
from benchmarks.worlds.world import changed
from seqanno_core import SAMPLES, SeqannoError, Study, rehearse, rehearse_many
from seqanno_core.cli import main
from seqanno_core.simulate.rehearsal import Rehearsal
from tests.dashboard.screen import Screen
from tests.study.helpers import blank, tamper, upload

CANNOT = "These records cannot answer this question."


def labelled(folder, made, budget=0.3):
    table, spec = made
    study = Study.new(folder / "s.duckdb", table, spec)
    run, stages = Rehearsal.of(table, spec, "r"), study.snapshot().panel.names.stages
    study.draw(budget, pilot=0, seed=0)
    sheet = blank(study)
    gold = run.truth.gold[sheet["unit"].astype(int), sheet["stage"].map(stages.index)]
    study.gold(upload(sheet.assign(gold=gold)))
    return study


def objections(result):
    return {check.name: check for check in result.verdict.objections}


@pytest.fixture(scope="module")
def failing(tmp_path_factory):
    return labelled(tmp_path_factory.mktemp("failing"), nobody_changes(400, 0))


def test_the_estimate_audit_and_rehearsal_share_one_verdict(failing):
    verdict = failing.estimate().verdict
    assert verdict.status == failing.plan(0.5).verdict.status == "fail"
    assert "even if it helps nobody" in verdict.reasons[0] and "still gives “more contacts”" in verdict.reasons[0]
    assert failing.audit().verdict == verdict == rehearse(*nobody_changes(400, 0), "r", 0.3, pilot=0).verdict
    assert rehearse_many(*nobody_changes(400, 0), "r", [0.3], runs=1, jobs=1).attrs["verdict"]["status"] == "fail"


def test_the_settings_that_the_placebo_check_offers_end_its_failure(failing):
    table, spec = nobody_changes(400, 0)
    message = objections(failing.plan(0.5))["Placebo: more looks"].message
    assert message.fields["routes"] == ["roll-up", "empty windows"]
    for remedy in message.remedies:
        spec = remedy.applied(spec)
    assert rehearse(table, spec, "r", 0.3, pilot=0).verdict.status != "fail"


def test_the_command_line_and_the_report_put_a_failure_before_the_number(failing, tmp_path, capsys):
    for command in ("estimate", "plan", "audit"):
        main([command, str(failing.path), "--json"])
        assert json.loads(capsys.readouterr().out)["verdict"]["status"] == "fail"
    main(["estimate", str(failing.path)])
    printed = capsys.readouterr().out
    assert printed.startswith(f"Verdict (fail): {CANNOT}") and 'empty_windows = "carry"' in printed
    failing.report(tmp_path / "report.html")
    for shown in (printed, html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))):
        assert shown.index(CANNOT) < shown.index("Do not quote it as an effect")
        assert "would give an estimated" not in shown and "never recorded would have to explain" in shown


@pytest.mark.parametrize("page", ["results", "plan", "data"])
def test_a_page_leads_with_the_failure_and_offers_no_top_up(failing, page, monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
    monkeypatch.setenv("SEQANNO_HOME", str(failing.path.parent))
    screen = Screen(page, "s")
    if page == "plan":
        screen.slide(budget=0.8)
    assert screen.answer == CANNOT and "empty_windows" not in screen.text
    labels = [each.label for each in (*screen.app.button, *screen.app.get("page_link"))]
    assert not any("Top up" in label for label in labels)


def test_leaving_says_how_much_of_the_finding_it_is_and_the_remedy_keeps_the_labels(tmp_path):
    study = labelled(tmp_path, kept_in_touch(1000, 0))
    before = study.estimate()
    part = 3 * objections(before)["Leaving"].message.fields["stages"]  # each further stage adds a score of 3
    assert "makes all of the difference" in objections(before)["Leaving"].detail
    assert part == pytest.approx(before.differences.estimate[0], abs=3 * before.differences.se[0])
    (remedy,) = objections(before)["Leaving"].message.remedies
    study.respecify(remedy.applied(study.spec().model_dump()))
    after = study.estimate()
    assert after.verdict.status == "pass" and abs(after.differences.estimate[0]) < 3.3 * after.differences.se[0]


def test_a_column_that_is_queried_can_be_confirmed():
    made = three_stages(600, 0, leak="now")
    message = objections(rehearse(*made, "r", 0.3))["Hindsight"].message
    assert list(message.fields["signs"]) == ["status"] and [each.key for each in message.remedies] == [
        "state",
        "known_before",
    ]
    for remedy in message.remedies:
        assert "Hindsight" not in objections(rehearse(made[0], remedy.applied(made[1]), "r", 0.3))
    with pytest.raises(SeqannoError, match="known_before: names a column that is not a state column"):
        rehearse(*changed(made, known_before=["s"]), "r", 0.3)


@pytest.mark.parametrize(
    ("column", "sign"),
    [
        (lambda table: table.groupby("u").a.transform("sum"), "sums up"),
        (lambda table: (table.groupby("u").r.transform("last") > 0.3) * 1, "late"),
    ],
)
def test_a_column_filled_in_at_exit_is_queried_before_any_label(tmp_path, column, sign):
    table, spec = changed(three_stages(600, 0), columns={"state": ["x", "trait", "at exit"]})
    study = Study.new(tmp_path / "s.duckdb", table.assign(**{"at exit": column(table)}), spec)
    assert objections(study.plan(0.2))["Hindsight"].message.fields["signs"] == {"at exit": sign}


def test_balance_objects_to_wrong_propensities_and_to_models_that_miss_a_product():
    table, spec = linear(2000, 0)
    claimed_random = rehearse(*changed((table.assign(p=0.5), spec), columns={"propensity": "p"}), "r", 0.2)
    assert objections(claimed_random)["Balance"].message.fields["column"] == "x0"
    assert "Balance" in objections(rehearse(*changed(product(2000, 0), method={"learner": "linear"}), "r", 0.2))
    assert rehearse(*product(2000, 0), "r", 0.2).verdict.status == "pass"


def test_weighting_closes_the_gap_in_the_confounder(tmp_path):
    row = labelled(tmp_path, linear(1500, 0)).audit().balance.set_index("column").loc["x0"]
    assert row["before"] > 0.15 and row["after"] < 0.05


def test_a_trial_whose_units_keep_their_arm_passes_overlap(tmp_path):
    study = Study.new(tmp_path / "s.duckdb", *trial(400, 0))
    assert study.plan(0.2).warnings == () and study.audit().checks[0].status == "pass"


def test_plan_and_audit_judge_overlap_by_one_rule(tmp_path):
    study = Study.new(tmp_path / "s.duckdb", *three_stages(150, 0))
    overlap = study.audit().checks[0]
    assert overlap.name == "Overlap" and overlap.status != "pass"
    assert objections(study.plan(0.5))["Overlap"] == overlap


def test_too_few_labels_only_warn_since_a_top_up_mends_that(tmp_path):
    study = labelled(tmp_path, linear(300, 0), budget=0.04)
    assert study.audit().status == "fail" and study.estimate().verdict.status == "warn"


def test_labels_changed_outside_fail_the_estimate_too(tmp_path):
    study = labelled(tmp_path, linear(300, 0))
    tamper(study, "UPDATE answers SET gold = gold + 1")
    assert study.estimate().verdict.status == "fail"


@pytest.mark.parametrize("name", SAMPLES)
def test_no_sample_fails(name):
    made = SAMPLES[name].generate()
    assert rehearse(made.table, made.spec, made.gold, 0.2).verdict.status != "fail"


def test_the_real_trial_does_not_fail(ctn):
    assert rehearse(ctn / "trajectories.csv", ctn / "study.toml", "urine_clear", 0.2).verdict.status != "fail"
