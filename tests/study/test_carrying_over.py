"""A set-up's answers under a corrected file, and two people's changes to one spec."""

from copy import deepcopy

import pandas as pd
import pytest

from seqanno_core import FileOptions
from seqanno_core.guessing import carried_over, merged, read_files
from seqanno_core.report.policies import automatic_name, has_automatic_name
from seqanno_core.vocabulary import Vocabulary

RULE = {"name": "older", "kind": "rule", "column": "age", "test": ">", "value": "60", "action": "visit"}
SHIFT = {"name": "more", "kind": "shift", "by": 1}
ANSWERS = {
    "columns": {"unit": "client", "action": "service", "text": "note", "state": ["age", "need"], "groups": ["age"]},
    "log": {"date": "day", "window_days": 14, "intake": ["age"]},
    "reward": {"kind": "binary", "name": "housed"},
    "known_before": ["age", "need"],
    "aim": "groups",
    "cells": {"age": {"missing": ["999"]}},
    "policy": [RULE, SHIFT],
}
GUESS = {"columns": {"unit": "id", "text": "narrative", "state": ["years"]}}


def carried(headers, answers=ANSWERS):
    files = read_files(pd.DataFrame(dict.fromkeys(headers.split(), ("1", "2"))), None, FileOptions(), ())
    before = deepcopy(answers)
    found = carried_over(answers, files, GUESS)
    assert answers == before
    return found


def test_every_answer_is_kept_while_its_column_is_there_in_any_spelling():
    found = carried("CLIENT Service note age need day extra")
    assert (found.answers, found.whole) == (ANSWERS, True)


def test_only_what_names_a_missing_column_goes_and_is_said():
    found = carried("client service narrative years need day")
    assert found.answers == {
        "columns": {"unit": "client", "action": "service", "text": "narrative", "state": ["need"]},
        "log": {"date": "day", "window_days": 14},
        "reward": ANSWERS["reward"],
        "known_before": ["need"],
        "cells": {},
        "policy": [SHIFT],
    }
    assert not found.whole and found.summary == (
        "This file lacks “note” (what an expert reads) and “age” (known before they chose). “narrative” is taken in "
        "place of “note”: check that. The policy “older” is dropped, because it reads a missing column. Your other "
        "answers are kept."
    )


def test_losing_the_last_policy_does_not_turn_the_study_into_a_count():
    by_columns = {"name": "given", "kind": "columns", "columns": {"visit": "p"}}
    found = carried("client service note age need day", ANSWERS | {"policy": [by_columns]})
    assert "policy" not in found.answers and "“given” is dropped" in found.summary


def test_a_wide_tables_stems_count_as_its_columns():
    answers = {"columns": {"unit": "client", "action": "dose"}, "wide": {"stages": ["1", "2"]}}
    assert carried("client dose_1 dose_2", answers).answers == answers


def test_another_table_keeps_only_the_outcome():
    assert carried("id narrative years").answers == GUESS | {"reward": ANSWERS["reward"]}


def test_an_answer_that_a_form_leaves_out_is_no_change_but_an_emptied_one_is():
    base = {"annotation": {"guide": "", "each_note": False}, "reward": {"spread": 2.0}, "method": {"floor": 0.1}}
    mine = {"annotation": {}, "reward": {}, "method": {"floor": 0.0}}
    theirs = base | {"annotation": {"guide": "theirs", "each_note": True}}
    assert merged(base, mine, theirs) == (mine | {"annotation": theirs["annotation"]}, [])


@pytest.mark.parametrize(
    "policy",
    [SHIFT, RULE, {"kind": "fixed", "action": ["a", "b"]}, {"kind": "random"}, {"kind": "tilt", "factors": {"a": 2}}],
)
def test_an_automatic_name_is_told_from_a_typed_one(policy):
    name = automatic_name(policy)
    assert all(has_automatic_name(policy | {"name": each}) for each in (name, f"{name} (2)"))
    assert not any(has_automatic_name(policy | {"name": each}) for each in ("our plan", "always call"))


def test_a_gentler_questions_name_is_automatic():
    words, tilt = Vocabulary(action="outreach", action_names={"2": "visit"}), {"kind": "tilt", "factors": {"2": 2}}
    names = ("somewhat higher outreach", "visit more often")
    assert all(has_automatic_name(tilt | {"name": name}, words) for name in names)
