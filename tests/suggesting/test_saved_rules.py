"""A suggestion in a stored study: saving it, aiming at it, and the list of clients."""

import numpy as np
import pandas as pd
import pytest

from seqanno_core import SeqannoError, Study, rehearse
from seqanno_core.files.layouts.panel import prepare
from seqanno_core.files.rules import choosing_units
from seqanno_core.method.estimate.figures import FIGURES
from seqanno_core.report.policies import what_it_does
from seqanno_core.spec.policies import RulePolicy
from seqanno_core.vocabulary import PLAIN
from tests.cli.conftest import shell  # noqa: F401
from tests.study.helpers import label
from tests.suggesting.programs import SPEC, program, suggester, with_columns

TABLE = program(700, stages=2).replace({"client": {"c00001": "=1+1"}})


@pytest.fixture
def study(tmp_path):
    study = Study.new(tmp_path / "visits.duckdb", TABLE, SPEC)
    study.draw(0.2, pilot=0, seed=1)
    label(study, TABLE)
    return study


@pytest.mark.parametrize("horizon", [1, 2])
def test_a_change_at_one_stage_is_asked_about_without_changing_the_study(study, horizon):
    before, found = study.spec(), study.suggest(horizon=horizon)
    assert study.spec() == before and study.suggest().horizon is None
    assert "amended" not in [check.message.code for check in found.verdict.objections]
    study.respecify(found.added_to(before))
    saved = study.estimate().differences.set_index("policy").loc["suggested rule"]
    assert study.spec().horizon == horizon and study.suggest().policy == found.policy
    assert saved[FIGURES].tolist() == pytest.approx([getattr(found, name) for name in FIGURES])


def test_a_saved_rule_has_the_same_figures_in_the_results_and_is_not_saved_twice(study):
    revision, found = study.status().revision, study.suggest()
    assert study.status().revision == revision
    assert study.respecify(found.added_to(study.spec())) and not study.respecify(found.added_to(study.spec()))
    reopened = Study(study.path)
    saved = reopened.estimate().differences.set_index("policy").loc["suggested rule"]
    assert saved[list(FIGURES)].tolist() == pytest.approx([getattr(found, name) for name in FIGURES], rel=0.05)
    assert reopened.suggest().policy == found.policy


def test_a_column_that_was_kept_from_a_saved_rule_stays_out_until_it_is_named(study):
    study.respecify(study.suggest(columns=["age", "need"]).added_to(study.spec()))
    assert "region" not in Study(study.path).suggest(3).rules.columns
    assert "region" in study.suggest(3, columns=["age", "region"]).rules.columns


@pytest.mark.parametrize(("value", "shown"), [("Yes", True), ("Site 4", False), ("1", False)])
def test_a_report_names_no_category_that_a_rule_tests_but_yes_or_no(value, shown):
    rule = RulePolicy(name="r", kind="rule", column="x", test="==", value=value, action="visit").as_rules
    assert (value in what_it_does(rule)) == shown and value in what_it_does(rule, names_categories=True)


def test_the_next_draw_goes_to_the_units_that_judge_the_rule_and_narrows_its_interval(study):
    found, before = study.suggest(), study.snapshot().sample.drawn
    study.respecify(found.added_to(study.spec(), aim=True) | {"policy": [found.policy]})
    study.draw(0.35, pilot=0, seed=2)
    snapshot = study.snapshot()
    judged, new = ~choosing_units(snapshot.panel, found.rules.chosen_on), snapshot.sample.drawn & ~before
    assert new[judged].sum() > 0.8 * new.sum()
    with pytest.raises(SeqannoError, match="needs an answer for every item"):
        study.suggest()
    label(study, TABLE)
    assert study.estimate().differences["se"].iloc[0] < found.se


def test_a_unit_stays_on_its_side_when_the_next_export_comes(study):
    def choosing():
        panel = study.snapshot().panel
        return set(panel.rows["unit"].drop_duplicates()[choosing_units(panel, chosen_on)])

    chosen_on = study.suggest().rules.chosen_on
    before = choosing()
    study.amend(pd.concat([program(100, stages=2, seed=1).assign(client=lambda new: "b" + new["client"]), TABLE]))
    assert choosing() & set(TABLE["client"]) == before


def test_the_command_gives_the_rule_saves_it_and_marks_the_list_as_confidential(study, shell, tmp_path):  # noqa: F811
    found = study.suggest(4)
    said = shell.json("suggest visits.duckdb --extra-cost 4 --list list.csv --save targeted")
    assert (said["policy"], said["shows_gain"], said["saved"]) == (found.policy, True, True)
    assert "c000" not in str(said) and study.spec().policy[-1].name == "targeted"
    listed = pd.read_csv(tmp_path / "list.csv")
    assert len(listed) == len(found.served_differently) and listed["CONFIDENTIAL"].notna().all()
    assert not listed.iloc[:, 1].str.startswith("=").any()
    assert "list.csv" in shell.refusal("suggest visits.duckdb --list list.csv")
    assert "“north”" in shell.text("suggest visits.duckdb --column age --column region --frontier")


def test_the_command_saves_no_rule_that_the_records_cannot_judge(tmp_path, shell):  # noqa: F811
    table = program(150, stages=7)
    study = Study.new(tmp_path / "long.duckdb", table, SPEC)
    study.draw(0.2, pilot=0, seed=1)
    label(study, table)
    assert study.suggest().verdict.status == "fail"
    assert "Nothing was saved" in shell.refusal("suggest long.duckdb --save targeted")
    assert len(study.spec().policy) == 1 and "interval" not in shell.text("suggest long.duckdb")


@pytest.mark.parametrize("cluster", [{}, {"cluster": "site"}])
def test_a_saved_rules_figures_are_those_of_the_judging_units_alone_in_every_group(cluster):
    table = program(1800, effect=6).assign(site=np.arange(1800) % 36)
    spec = SPEC | {"columns": SPEC["columns"] | {"groups": ["site", "region"], **cluster}}
    found = suggester(table, spec, budget=1).suggest(0)
    result = rehearse(table, spec | {"policy": [found.policy]}, "progress", 1)

    judged = ~choosing_units(prepare(table, spec), found.rules.chosen_on)
    gains = table.assign(gain=np.diff(result.answers.estimation.scores, axis=0)[0] * judged.mean())[judged]
    totals = (gains["gain"] - gains["gain"].mean()).groupby(gains[cluster.get("cluster", "client")]).sum()
    assert found.se == pytest.approx(np.sqrt((totals**2).sum()) / len(gains), rel=0.05)

    groups = result.groups.query("target == 'difference'")
    for column in ("site", "region"):
        by_hand = gains.groupby(gains[column].astype(str))["gain"]
        shown = groups[groups["column"] == column].set_index("level")
        assert shown["estimate"].to_dict() == pytest.approx(by_hand.mean().to_dict())
        assert shown["units"].to_dict() == by_hand.size().to_dict()
    assert result.answers.pooled_groups()["units"].min() > 10
    assert result.group_tests.query("column == 'site'")["p_value"].min() > 0.001


def test_a_list_from_before_an_erasure_is_refused(study, tmp_path):
    found = study.suggest()
    study.erase(found.served_differently["unit"].iloc[-1])
    with pytest.raises(SeqannoError, match="not in this study now"):
        study.export_served_differently(tmp_path / "list.csv", found)
    assert not (tmp_path / "list.csv").exists()


def test_an_export_that_moves_choosers_among_the_judges_is_warned_of_until_the_rule_goes(tmp_path):
    table, settings = program(800).assign(worker=np.arange(800) % 40), with_columns(cluster="worker")
    study = Study.new(tmp_path / "visits.duckdb", table, settings)
    study.draw(0.3, pilot=0, seed=1)
    label(study, table)
    study.respecify(study.suggest().added_to(study.spec()))

    def is_warned_of():
        return "choosers judge" in [check.message.code for check in study.estimate().verdict.objections]

    assert "helped to choose" not in study.amend(table.iloc[:-5]).summary and not is_warned_of()
    moved = study.amend(table.iloc[:-5].assign(worker=np.arange(795) // 20))
    assert "helped to choose “suggested rule”" in moved.summary and is_warned_of()
    study.respecify(settings)
    assert not is_warned_of()


def test_a_shared_report_names_no_category_whatever_the_test():
    rule = RulePolicy(name="rule", kind="rule", column="worker", test=">=", value="Worker 6", action="visit")
    assert "Worker 6" in what_it_does(rule, PLAIN, names_categories=True) and "6" not in what_it_does(rule, PLAIN)


def test_a_saved_rule_is_shown_again_on_more_labels_and_after_an_export(study):
    found = study.suggest()
    study.respecify(found.added_to(study.spec(), "older, north"))
    again = study.suggest(saved="older, north")
    assert (again.estimate, again.low, again.extra_cost) == pytest.approx(
        (found.estimate, found.low, found.extra_cost), rel=0.02
    )
    assert again.service.equals(found.service) and again.frontier.empty and again.is_saved and not found.is_saved

    later = pd.concat([TABLE, program(200, stages=2, seed=5).assign(client=lambda rows: "new " + rows["client"])])
    study.amend(later)
    study.draw(0.5, seed=2)
    label(study, later)
    again = study.suggest(saved="older, north")
    assert again.policy == found.policy | {"name": "older, north"} and again.se < found.se
    assert again.served_differently["unit"].str.startswith("new").any()
    in_results = study.estimate().differences.set_index("policy").loc["older, north"]
    assert in_results[FIGURES].tolist() == pytest.approx([getattr(again, name) for name in FIGURES])
    for wrong, why in (({"saved": "visit all"}, "Choose among"), ({"saved": "older, north", "seed": 1}, "as it is")):
        with pytest.raises(SeqannoError, match=why):
            study.suggest(**wrong)
