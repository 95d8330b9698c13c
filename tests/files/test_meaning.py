"""Columns that tools write in their own way: scores, blanks, weights, strata and propensities."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.worlds import small
from seqanno_core import SeqannoError, Study, rehearse
from seqanno_core.checks.check import Case
from seqanno_core.checks.propensity_column import propensity_column
from seqanno_core.files.layouts.panel import prepare
from seqanno_core.method.estimate.intervals import most_dof
from seqanno_core.simulate.rehearsal import Rehearsal

LEVELS = {"kind": "scale", "levels": [0, 1, 2, 3, 4]}
WAYS = [
    json.dumps,
    str,
    lambda scores: str(np.array(scores, float)),
    lambda scores: json.dumps([{"score": s} for s in scores]),
]
WAYS += [lambda scores: "{" + ",".join(map(str, scores)) + "}", lambda scores: str(list(map(str, scores))), list]


def read(cells, /, reward=LEVELS, **sections):
    table = pd.DataFrame({"id": range(len(cells)), "s": cells})
    return prepare(
        table, {"columns": {"unit": "id", "silver": ["s"]}, "reward": reward, "method": {"folds": 2}, **sections}
    )


def silver(cells, /, reward=LEVELS, **sections):
    return read(cells, reward, **sections).rows["silver_0"].tolist()


@given(st.lists(st.lists(st.integers(0, 4), max_size=4), min_size=2, max_size=6), st.sampled_from(WAYS))
def test_a_list_of_scores_is_its_mean_however_it_is_written(lists, write):
    means = [np.mean(scores) if scores else np.nan for scores in lists]
    assert silver([write(scores) for scores in lists]) == pytest.approx(means, nan_ok=True)


@given(st.lists(st.sampled_from([0.0, 2.5, 3.0, None]), min_size=1, max_size=4))
def test_a_gap_in_a_list_is_left_out_of_its_mean(scores):
    known, as_array = [score for score in scores if score is not None], np.array(scores, float)
    ways = [as_array, np.array(scores, object), str(list(as_array)), json.dumps(scores), str(scores)]
    assert silver(ways, {"min": 0, "max": 4}) == pytest.approx([np.mean(known) if known else np.nan] * 5, nan_ok=True)


@pytest.mark.parametrize("cell", ["[3, 1, timeout]", "[3. ... 1.]"])
def test_a_list_with_text_in_it_is_not_read_as_its_first_score(cell):
    with pytest.raises(SeqannoError, match="row 2"):
        silver([cell, "[1, 2]", "[2]"])


def test_brackets_that_are_no_list_keep_their_meaning():
    assert silver(["[[4]]", "[3]", "2", "[Score: 1]"]) == [4, 3, 2, 1]
    assert [finding.code for finding in read(["1,3", "0,4", "2"]).review.findings] == ["lists or decimals"]
    assert not read(["1,5", "0,5", "2", "4"]).review.findings


@pytest.mark.parametrize(
    ("cells", "scores"),
    [
        ("PASS FAIL pass", [1, 0, 1]),
        ("C I P N", [1, 0, 0.5, 0]),
        ("Correct Incorrect", [1, 0]),
        ("failed passed", [0, 1]),
    ],
)
def test_grades_are_read(cells, scores):
    assert silver(cells.split(), {"kind": "binary"}) == scores


@pytest.mark.parametrize("cells", ["3 FAIL 2", "PASS FAIL PASS ERROR", "A B C C C"])
def test_a_failed_call_and_a_letter_are_no_grades(cells):
    with pytest.raises(SeqannoError, match="not a number"):
        silver(cells.split())


def test_unknown_words_are_offered_numbers_and_not_thrown_away():
    with pytest.raises(SeqannoError) as refusal:
        silver(["safe", "unsafe", "safe"], {"kind": "binary"})
    remedies = refusal.value.messages[0].remedies
    assert [silver(["safe", "unsafe"], {"kind": "binary"}, **each.applied({})) for each in remedies] == [[1, 0], [0, 1]]


@pytest.mark.parametrize("blank", ["---", "(blank)", "(not set)", "#NULL!", "undefined"])
def test_a_tools_own_blank_is_a_gap_and_no_action(blank):
    assert silver(["1", blank, "2"]) == pytest.approx([1, np.nan, 2], nan_ok=True)
    table = pd.DataFrame({"id": range(6), "a": ["call", "visit", blank] * 2})
    with pytest.raises(SeqannoError, match="gives no action"):
        prepare(table, {"columns": {"unit": "id", "action": "a"}, "policy": [{"name": "coin", "kind": "random"}]})


def test_a_weight_of_0_counts_for_nothing_and_costs_no_label():
    rng = np.random.default_rng(0)
    table = small.tidy(r=rng.normal(size=(40, 2)), s=rng.normal(size=(40, 2)), w=rng.integers(0, 3, 40))
    found = rehearse(table, small.spec(policy=(), reward={}, weight="w"), "r", 1)
    assert found.estimates.estimate[0] == pytest.approx(2 * np.average(table["r"], weights=table["w"]))
    assert found.cost == (table["w"] > 0).sum()
    for weights in (0, -1):
        with pytest.raises(SeqannoError, match="not a weight"):
            rehearse(table.assign(w=weights), small.spec(policy=(), reward={}, weight="w"), "r", 1)


def test_clusters_within_strata_have_the_textbook_standard_error(tmp_path):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"id": range(240), "t": 1, "h": np.repeat(list("abcd/"), 48), "psu": np.tile(np.repeat([1, 2, 3], 16), 5)}
    )
    table["r"] = table["s"] = np.repeat(3 * rng.normal(size=5), 48) + np.repeat(rng.normal(size=15), 16)
    spec = small.spec(policy=(), reward={}, cluster=["h", "psu"])
    found, means = rehearse(table, spec, "r", 1), table.groupby(["h", "psu"])["r"].mean()
    assert found.estimates.se[0] == pytest.approx(np.sqrt((means.groupby("h").var() / 3).sum()) / 5)
    assert found.estimates.se[0] < means.sem() / 1.5 and most_dof(found.answers.analysis.problem.data) == 10
    study = Study.new(tmp_path / "s.duckdb", table, spec)
    study.erase("0")
    assert study.snapshot().problem.data.stratum.max() == 4


@pytest.mark.parametrize(("numbers", "found"), [(np.tile(range(6), 3), True), (range(18), False)])
def test_clusters_that_repeat_across_strata_are_a_finding(numbers, found):
    table = pd.DataFrame({"id": range(18), "s": 1 + np.arange(18) % 2, "SDMVSTRA": np.arange(18) // 6, "psu": numbers})
    panel = prepare(table, {"columns": {"unit": "id", "silver": ["s"], "cluster": "psu"}, "reward": LEVELS})
    offered = [each.remedies[0].value for each in panel.review.findings if each.code == "clusters across strata"]
    assert offered == [["SDMVSTRA", "psu"]] * found


def logged(seed, usual, count=400):
    rng = np.random.default_rng(seed)
    score = 1 / (1 + np.exp(-usual - rng.normal(size=count)))
    action = small.coin(rng, score)
    taken = np.where(action, score, 1 - score)
    return small.tidy(a=action, score=score, other=1 - score, taken=taken, r=score + action, s=score)


def said(table, **columns):
    run = Rehearsal.of(table, small.spec(reward={}, **columns), "r")
    return propensity_column.run(Case(run.analysis, run.names))[0].message


@pytest.mark.parametrize("usual", [-1.5, 0, 0.2, 1.5])
def test_a_propensity_score_is_told_from_the_chance_of_the_action_taken(usual):
    table = logged(0, usual)
    for column, action in (("score", "1"), ("other", "0")):
        found = said(table, propensity=column)
        assert found.status == "fail" and found.remedies[0].value == action
        assert said(table, propensity=column, propensity_of=action).status == "pass"
    one, other = (
        rehearse(table, small.spec(reward={}, **roles), "r", 1).differences
        for roles in ({"propensity": "taken"}, {"propensity": "score", "propensity_of": 1})
    )
    pd.testing.assert_frame_equal(one, other)


def test_a_right_column_passes_and_a_wrong_one_among_several_actions_does_not():
    assert all(said(logged(seed, seed % 5 - 2, 100), propensity="taken").status == "pass" for seed in range(30))
    table = logged(0, 0).assign(a=np.random.default_rng(0).choice(3, 400, p=[0.6, 0.2, 0.2]))
    assert said(table.assign(p=np.array([0.6, 0.2, 0.2])[table["a"]]), propensity="p").status == "pass"
    assert said(table.assign(p=1 / 3), propensity="p").code == "propensities misfit"
