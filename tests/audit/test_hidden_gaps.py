"""The advised settings have limits of their own, and the verdict knows them."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from benchmarks.worlds.set_ups import all_improve, nobody_changes
from benchmarks.worlds.world import changed, coin, noisy, study
from seqanno_core import rehearse
from tests.files.helpers import CASES

LOOKS = "Placebo: more looks"
CARRY = {"reward": "mean", "silver": "mean", "empty_windows": "carry"}


def objections(made, budget=1):
    return {check.name: check for check in rehearse(*made, "r", budget).verdict.objections}


def test_carrying_a_note_while_everyone_improves_is_objected_to():
    found = objections(all_improve(600, 0))[LOOKS]
    assert "are seen to change with time" in found.detail and "long enough" in found.remedy


def test_counting_contacts_while_everyone_improves_is_objected_to():
    """In this simulated export clients improve with time, whatever the number of their contacts."""
    table = pd.read_csv(CASES / "services_export.csv", dtype={"Client ID": str})
    spec = {
        "columns": {"unit": "Client ID", "silver": ["LLM Score"]},
        "log": CARRY | {"date": "Service Date", "window_days": 30, "windows": 3},
        "policy": [{"name": "More", "kind": "shift", "by": 1}],
    }
    found = {check.name: check for check in rehearse(table, spec, "Expert Label", 1).verdict.objections}
    assert "change with time" in found[LOOKS].detail


def test_carrying_is_queried_without_silver_and_passes_with_silver_that_shows_no_drift():
    made = changed(nobody_changes(400, 0, visits=1.2), log=CARRY)
    assert LOOKS not in objections(made)
    assert "may change with time" in objections(changed(made, columns={"silver": []}))[LOOKS].detail


def test_windows_before_the_first_note_get_their_own_remedy():
    table, spec = changed(nobody_changes(400, 0), log=CARRY | {"start": "2024-01-01"})
    late = table[(table["u"] % 3 > 0) | (table["date"] >= pd.Timestamp("2024-01-31"))]
    found = objections((late, spec))[LOOKS]
    assert "before a unit's first note" in found.detail and "carry" not in found.setting


@pytest.mark.parametrize("silver", [["s"], []])
def test_a_held_label_of_zero_is_no_empty_window(silver):
    table, spec = changed(nobody_changes(300, 0, visits=12), log={"reward": "last", "cuts": [12]})
    table["known"] = table["r"].where(table["u"] % 2 == 0)
    assert LOOKS not in objections(changed((table, spec), columns={"held": "known", "silver": silver}))


@pytest.mark.parametrize("scale", [0.01, 100])
def test_the_placebo_does_not_depend_on_silvers_unit(scale):
    table, spec = nobody_changes(400, 0)
    found = objections((table.assign(s=table["s"] * scale), spec | {"reward": {}}))[LOOKS]
    size, whole = (float(found.detail.split(word)[1].split()[0].strip(",")) for word in ("difference of", "against"))
    assert found.status == "fail" and 0.5 < size / whole < 2


def two_stages(stays, units=600):
    rng = np.random.default_rng(0)
    x = np.repeat(rng.normal(size=(units, 1)), 2, axis=1)
    action, gold = coin(rng, np.full(x.shape, 0.5)), rng.normal(size=x.shape)
    table, spec = study(action, gold, noisy(rng, gold), x=x)
    return changed((table[np.column_stack([np.ones(units, bool), stays(x[:, 0])]).ravel()], spec), leaving="lost")


def test_nobody_can_stand_in_for_a_kind_of_unit_that_always_leaves():
    found = objections(two_stages(lambda x: x < 0))["Overlap"]
    assert found.status == "fail" and "almost never stays until stage" in found.detail
    assert objections(two_stages(lambda x: np.arange(len(x)) % 2 == 0)) == {}


@pytest.mark.parametrize("finishers", [1, 8])
def test_a_few_who_finish_cannot_stand_in_for_all(finishers):
    made = changed(
        two_stages(lambda x: np.arange(len(x)) % 75 == 1 if finishers > 1 else x == x[1]),
        policy=[{"name": "coin", "kind": "tilt", "factors": {"1": 2}}],
        reward={"terminal": True},
    )
    result = rehearse(*made, "r", 1)
    assert result.verdict.status == "fail" and np.isfinite(result.differences["se"]).all()


@pytest.mark.parametrize(("mending", "objected"), [(0.8, True), (0, False)])
def test_a_final_outcome_that_is_only_taken_later_is_objected_to(mending, objected):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(1000, 3))
    action, gold = coin(rng, expit(0.3 * x)), noisy(rng, mending * np.arange(3) + 0.3 * x)
    stays = np.column_stack([np.ones(1000), coin(rng, 0.5 + 0.35 * action)[:, :-1]]).cumprod(1) > 0
    table, spec = changed(study(action, gold, noisy(rng, gold), x=x), reward={"terminal": True})
    found = objections((table[stays.ravel()], spec)).get("Leaving")
    assert bool(found and "taken on leaving" in found.detail) == objected


@pytest.mark.parametrize(("steepness", "status"), [(1, None), (1000, "fail")])
def test_joint_annotation_needs_overlap_given_the_last_outcome(steepness, status):
    rng = np.random.default_rng(0)
    gold = rng.normal(size=(600, 2))
    action = coin(rng, np.column_stack([np.full(600, 0.5), expit(steepness * gold[:, 0])]))
    made = study(action, gold, noisy(rng, gold, 3), x=rng.normal(size=gold.shape))
    found = objections(changed(made, annotation={"reward_in_state": True})).get("Acting on the last outcome")
    assert (found and found.status) == status


@pytest.mark.parametrize("silver", [np.nan, 1.0])
def test_silver_that_says_nothing_makes_no_column_suspect(silver):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(300, 2))
    table, spec = study(coin(rng, expit(0.3 * x)), noisy(rng, x), x, x=x)
    assert "Hindsight" not in objections((table.assign(s=silver), spec))
