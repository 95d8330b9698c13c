"""A guide that changes after labelling, and policies that are narrowed after a result."""

import pytest

from seqanno_core import Study
from seqanno_core.checks.amendments import amendments
from seqanno_core.checks.coding_guide import GUIDE_QUESTION, coding_guide
from seqanno_core.cli import main
from seqanno_core.spec import load_spec, spec_toml
from seqanno_core.study.judging import case_of
from tests.study.helpers import cohort, label, quick_spec

MORE, FEWER = ({"name": name, "kind": "shift", "by": by} for name, by in (("more", 1), ("fewer", -1)))


def asking(guide="Progress.", policies=(MORE, FEWER)):
    return quick_spec(annotation={"guide": guide}, policy=list(policies))


def said(study, rule):
    return next((check.message for check in rule.run(case_of(study.snapshot(), estimated=False))), None)


@pytest.fixture
def study(tmp_path):
    """Its guide and policies have changed, but before any label."""
    table = cohort(30)
    study = Study.new(tmp_path / "s.duckdb", table, asking("A draft.", [MORE, FEWER | {"by": -2}]))
    study.draw(0.5, pilot=0, seed=1, design="uniform")
    study.respecify(asking())
    label(study, table)
    return study


def test_a_changed_guide_warns_until_it_is_said_to_mean_the_same_or_is_put_back(study, capsys):
    assert study.respecify(asking(" Progress.\n")) and said(study, coding_guide) is None
    assert study.respecify(asking("Progress towards housing."))
    assert (said(study, coding_guide).code, said(study, coding_guide).status) == ("guide changed", "warn")
    main(["spec", str(study.path), "--meaning", "same"])
    assert "the labels stand" in capsys.readouterr().out and said(study, coding_guide).status == "pass"
    assert not study.respecify(study.spec(), meaning_changed=False)

    study.respecify(asking("Health."), meaning_changed=True)
    study.respecify(asking("Health, in short."), meaning_changed=False)
    assert said(study, coding_guide).code == "guide's meaning changed"
    study.respecify(asking("Progress towards housing."))
    assert said(study, coding_guide).status == "pass"


def test_an_amendment_that_changes_the_guide_asks_too(study, tmp_path, capsys):
    (tmp_path / "new.toml").write_text(spec_toml(load_spec(asking("Health."))), "utf-8")
    main(["amend", str(study.path), "--spec", str(tmp_path / "new.toml")])
    assert GUIDE_QUESTION in " ".join(capsys.readouterr().out.split())


def test_dropping_a_policy_after_a_result_is_marked_for_good_but_adding_and_renaming_are_not(study):
    wider = [FEWER, MORE | {"name": "one more"}, MORE | {"name": "two more", "by": 2}]
    study.respecify(asking(policies=wider))
    assert said(study, amendments).status == "pass"
    study.respecify(asking(policies=[MORE]))
    assert "question was changed after a result" in study.history()["summary"].iloc[-1]
    study.respecify(asking(policies=wider))
    assert (said(study, amendments).status, said(study, amendments).fields["changed_late"]) == ("warn", ["policy"])
