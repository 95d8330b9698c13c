"""What each kind of policy does, in a study's own nouns."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import TypeAdapter

from seqanno_core.estimands import OneStageChange
from seqanno_core.method.policy_arrays import Tilt
from seqanno_core.report.policies import what_it_does
from seqanno_core.spec.policies import PolicySpec
from seqanno_core.vocabulary import Vocabulary

WORDS = Vocabulary(
    unit="client", units="clients", stage="month", action="outreach", action_names={"2": "visit"}, stage_count=3
)
RULE = {"kind": "rule", "column": "age", "action": 2}


def said(policy, words=WORDS):
    return what_it_does(TypeAdapter(PolicySpec).validate_python({"name": "always visit", **policy}), words)


@pytest.mark.parametrize(
    ("policy", "sentence"),
    [
        ({"kind": "fixed", "action": 2}, "In every month, every client gets “visit”."),
        ({"kind": "fixed", "action": [1, 2]}, "Every client gets outreach “1”, then “visit”."),
        (
            {"kind": "shift", "by": -2, "stages": [2, 3], "floor": "call"},
            "In month 2 and month 3 only, each client's outreach is 2 levels lower than under current practice, "
            "but nobody is moved below “call”.",
        ),
        ({"kind": "shift", "by": 0}, "In every month, nothing changes from current practice."),
        ({"kind": "random"}, "In every month, each client's outreach is picked at random, with equal chances."),
        (
            {"kind": "random", "probabilities": {"none": 0, "call": 0.25, 2: 0.75}},
            "In every month, each client's outreach is picked at random, with these chances: “call” 25% and "
            "“visit” 75%.",
        ),
        (
            {"kind": "tilt", "factors": {"call": 2, 2: 3}},
            "In every month, staff choose as they do now, but with the odds changed: “call” × 2 and “visit” × 3.",
        ),
        ({"kind": "tilt", "factors": {"call": 1}}, "In every month, nothing changes from current practice."),
        (
            RULE | {"test": ">=", "value": 60},
            "In every month, clients whose “age” is at least 60 get “visit”, and the others stay with current "
            "practice.",
        ),
        (
            RULE | {"column": "worker", "test": "!=", "value": "W17", "otherwise": "call"},
            "In every month, clients whose “worker” is not the value that the rule names get “visit”, and the others "
            "get “call”.",
        ),
        (
            {"kind": "columns", "columns": {"call": "p1", 2: "p2"}},
            "In every month, each client's outreach is picked at random, with the chances in the table's columns: "
            "“p1” for “call” and “p2” for “visit”.",
        ),
    ],
)
def test_each_kind_is_said_from_its_settings(policy, sentence):
    assert said(policy) == sentence


@pytest.mark.parametrize(("factor", "way"), [(2, "more"), (0.5, "less")])
def test_a_tilts_example_is_what_the_method_does(factor, way):
    chance = Tilt("", np.array([factor, 1, 1])).probabilities(np.array([0.2, 0.5, 0.3]))[0]
    sentence = said({"kind": "tilt", "factors": {2: factor, "call": 1}})
    assert f"“visit” {way} often" in sentence and sentence.endswith(f"20% becomes {chance:.0%}.")


def test_it_says_when_the_change_is_made():
    fixed = {"kind": "fixed", "action": 2}
    assert said(fixed, replace(WORDS, estimand=OneStageChange(3))) == "In one month only, every client gets “visit”."
    assert said(fixed, replace(WORDS, stage_count=1)) == "Every client gets “visit”."
