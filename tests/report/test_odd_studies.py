"""Studies at the edges of what a spec allows get a plan, an audit, an export and both documents."""

import json
import re

import numpy as np
import pytest

from seqanno_core.report import brief_html, report_html
from seqanno_core.study import planning
from seqanno_core.study.audit import scores_csv
from tests.audit.studies import cohort, label, new_study, spec
from tests.report.test_documents import own_text

TABLE = cohort(120)
POLICIES = [
    {"name": "more", "kind": "shift", "by": -1, "stages": [2]},
    {"name": "no change", "kind": "tilt", "factors": {"high": 1}},
    {"name": "coin", "kind": "random"},
    {"name": "weighted coin", "kind": "random", "probabilities": {"high": 0.7, "low": 0.3}},
    {"name": "needy", "kind": "rule", "column": "need", "test": ">", "value": 0, "action": "high"},
    {"name": "taper", "kind": "fixed", "action": ["high", "low"]},
    {"name": "given", "kind": "columns", "columns": {"high": "p", "low": "q"}},
]
ODD = {
    "one stage, no state or silver": (cohort(120, stages=1), spec({"state": [], "silver": []})),
    "terminal": (TABLE.query("period == 1 or need > 0"), spec(reward={"terminal": True})),
    "constant gold": (TABLE.assign(gold=2.0), spec()),
    "perfect silver": (TABLE.assign(cheap=TABLE["gold"]), spec()),
    "gaps": (
        TABLE.assign(**{name: TABLE[name].mask(TABLE.index % 3 == 0) for name in ("cheap", "need", "site")}),
        spec(),
    ),
    "held": (TABLE.assign(old=TABLE["gold"].where(TABLE["period"] == 1)), spec({"held": "old"})),
    "costs far apart": (TABLE.assign(price=0.1 ** (np.arange(240) % 4)), spec({"cost": "price"})),
    "floor": (TABLE, spec(method={"floor": 0.25})),
    "algorithm 1": (TABLE, spec(method={"protocol": "algorithm1", "probabilities": "estimated"})),
    "every policy": (TABLE.assign(q=1 - TABLE["p"]), spec(policy=POLICIES, actions=["low", "high"])),
    "a policy that changes nothing": (TABLE, spec(policy=POLICIES[1:2])),
}


def assert_readable(document):
    assert not re.findall(r"\b(?:nan|inf|None)\b|unknown[ <]", own_text(document))


def assert_plannable(study):
    snapshot = study.snapshot()
    for budget in (planning.lowest_budget(snapshot), planning.default_budget(snapshot), 1.0):
        plan = study.plan(budget)
        json.dumps(plan.as_json(), allow_nan=False)
        assert_readable(brief_html(snapshot, plan))
    assert_readable(planning.sigma_sentence(snapshot) + planning.budget_for_power(snapshot, 2).sentence)


@pytest.mark.parametrize("name", ODD)
def test_every_output_works_and_shows_no_missing_number(tmp_path, name):
    table, settings = ODD[name]
    study = new_study(tmp_path, table, settings)
    assert_plannable(study)
    assert_plannable(label(study, table, 0.4))
    assert_readable(report_html(study.snapshot(), study.audit()))
    assert len(scores_csv(study.snapshot()).splitlines()) == 121


def test_a_study_whose_labels_are_all_held_is_reported_without_a_draw(tmp_path):
    study = new_study(tmp_path, TABLE, spec({"held": "gold"}))
    audit = study.audit()
    assert audit.estimation is not None
    assert audit.silver["labels"].iloc[0] == 240
    assert_readable(report_html(study.snapshot(), audit))
