"""A quick, seeded form of each kind of world in `python -m benchmarks.validity`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.world_runs import run_world
from benchmarks.worlds.recorded import RECORDED
from benchmarks.worlds.set_ups import HARMLESS, MISLEADING


def tables(world, runs):
    return pd.DataFrame([run_world(world, seed) for seed in range(1000, 1000 + runs)])


def assert_centred(found):
    """Each error is about one standard error by chance. Left unadjusted, these worlds are 2 to 6 off."""
    assert abs(found.error.mean()) / np.sqrt((found.se**2).mean()) < 3.3 / np.sqrt(len(found))


@pytest.mark.parametrize("name", [name for name in RECORDED if name != "60 mixed columns, few units"])
def test_recorded_confounding_is_removed(name):
    found = tables(RECORDED[name], 5)
    assert_centred(found)
    assert "fail" not in set(found.verdict)


@pytest.mark.parametrize(
    ("name", "objection", "status"),
    [
        ("Highest of the notes", "Placebo: more looks", "fail"),
        ("Lost to follow-up", "Leaving", "warn"),
        ("Whole-case silver", "Hindsight", "warn"),
        ("Silver that sees ahead", "Hindsight", "warn"),
        ("Staff know the outcome", "Acting on the last outcome", "warn"),
        ("State that holds the outcome", "Hindsight", "warn"),
        ("State that totals the outcomes", "Hindsight", "warn"),
    ],
)
def test_a_misleading_set_up_is_objected_to(name, objection, status):
    found = tables(MISLEADING[name], 2)
    assert found.objections.str.contains(objection).all()
    assert set(found.verdict) == {status}


@pytest.mark.parametrize("name", [name for name, world in MISLEADING.items() if world.kind == "advised"])
def test_the_advised_setting_finds_the_truth_and_ends_the_objection(name):
    found = tables(MISLEADING[name], 4)
    assert_centred(found)
    assert (found.verdict == "pass").sum() >= 3


@pytest.mark.parametrize("name", HARMLESS)
def test_a_harmless_world_passes(name):
    found = tables(HARMLESS[name], 5)
    assert_centred(found)
    assert (found.verdict == "pass").sum() >= 4 and "fail" not in set(found.verdict)


def test_cannot_tell_widens_the_standard_error_as_fewer_labels_would():
    world = RECORDED["30% “cannot tell”"]
    hesitant, sure = (tables(replace(world, unclear=share), 8).se for share in (0.5, 0.0))
    # Labels hold nearly all the variance at this budget, so losing half of them costs about √2.
    assert 1.2 < (hesitant / sure).mean() < 1.6
