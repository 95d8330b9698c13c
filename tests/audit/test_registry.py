"""One registry lists every check, and a check that joins it reaches the verdict, the audit and the report."""

import html
import pkgutil
from importlib import import_module

import pytest

from seqanno_core import Check, Verdict, checks, rehearse
from seqanno_core.checks import registry
from seqanno_core.checks.check import Rule, rule
from seqanno_core.messages import Message
from seqanno_core.report import report_html
from tests.audit.studies import cohort, finished, spec


def test_every_rule_is_listed_once():
    modules = [import_module(f"{checks.__name__}.{each.name}") for each in pkgutil.iter_modules(checks.__path__)]
    defined = {each for module in modules for each in vars(module).values() if isinstance(each, Rule)}
    assert len(defined) > 20 and defined <= set(registry.RULES)
    assert (
        len({each.id for each in registry.RULES}) == len({each.title for each in registry.RULES}) == len(registry.RULES)
    )


@pytest.mark.parametrize(
    ("scope", "of_plan", "of_estimate", "in_headline"),
    [
        ("records", "fail", "fail", False),
        ("file", "pass", "fail", False),
        ("labelling", "pass", "warn", True),
        ("progress", "pass", "pass", True),
        ("detail", "pass", "pass", False),
    ],
)
def test_a_new_checks_scope_decides_how_it_bears_on_the_verdict(
    tmp_path, monkeypatch, scope, of_plan, of_estimate, in_headline
):
    @rule("Always wrong", scope)
    def always_wrong(case):
        return Message.refusal("wrong", f"All {case.words.units} are wrong.", "Mend them.")

    monkeypatch.setattr(registry, "RULES", (*registry.RULES, always_wrong))
    study = finished(tmp_path, cohort(300), pilot=0)
    audit, verdict = study.audit(), study.estimate().verdict
    assert (study.plan(0.5).verdict.status, verdict.status) == (of_plan, of_estimate)
    assert ("always wrong" in verdict.headline) == in_headline
    assert rehearse(cohort(300), spec(), "gold", 0.3, pilot=0, seed=1).verdict.status == of_estimate
    assert (audit.checks[-1].id, audit.checks[-1].remedy, audit.status) == ("always_wrong", "Mend them.", "fail")
    assert "All units are wrong." in html.unescape(report_html(study.snapshot(), audit))


def test_checks_made_from_sentences_work_as_they_were_released():
    passing, failing = (Check.graded("Mine", "Seen.", "Act.", fail=fail) for fail in (False, True))
    assert passing == Check("Mine", "pass", "Seen.") and failing == Check("Mine", "fail", "Seen.", "Act.")
    assert Check.of("Mine", "warn", "Seen.", "Act.", setting="x = 1").setting == "x = 1"
    assert Check.skipped("Mine", "Not yet.") == Check("Mine", "pass", "Not yet.", applies=False)
    assert Check("Mine", "warn", "Seen.", "Act.").message.text == "Seen. Act."
    assert Verdict.of([passing], [failing]).reasons == ("Seen. Act.",)
