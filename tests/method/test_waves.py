"""Waves, and stopping at a precision."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from seqanno_core.errors import SeqannoError
from seqanno_core.method.sampling.batches import Sample, replay
from seqanno_core.method.sampling.order import Waves
from seqanno_core.simulate.rehearsal import Rehearsal
from tests.method.worlds import rehearsal, world

QUICK = {"method": {"learner": "linear"}, "annotation": {"order": "any"}, "reward": {"spread": 1.6}}


def test_waves_split_the_budget_evenly_and_the_first_follows_the_provisional_design():
    run = rehearsal(world(400, 0), **QUICK)
    data, sample = run.analysis.problem.data, run.draw(0.2, "optimal", None, 1, waves=Waves(4))
    assert [batch.kind for batch in sample.batches] == ["pilot", "wave", "wave", "main"]
    assert [batch.drawn.sum() for batch in sample.batches] == pytest.approx([0.05 * data.full_cost] * 4, abs=2)
    assert replay(data, sample.batches) == [True] * 4
    at_once = run.draw(0.05, "optimal", 0, 1)
    np.testing.assert_allclose(sample.batches[0].inclusion, at_once.inclusion, rtol=0.03)


def test_a_label_that_is_not_drawn_changes_no_wave_and_no_stop():
    run, waves = rehearsal(world(400, 0), **QUICK), Waves(stop_at=0.45)
    sample = run.draw(0.8, "optimal", None, 1, waves=waves)
    assert sample.batches[-1].kind == "wave"
    changed = replace(run, truth=replace(run.truth, gold=np.where(sample.drawn, run.truth.gold, 99.0)))
    again = changed.draw(0.8, "optimal", None, 1, waves=waves)
    assert np.array_equal(again.inclusion, sample.inclusion) and np.array_equal(again.drawn, sample.drawn)


def test_work_that_stops_at_a_precision_has_it_and_covers_where_the_action_does_nothing():
    runs, errors, covered, spent = 30, [], 0, []
    for seed in range(runs):
        table = world(400, seed, stages=1)
        table["reward"] -= 0.5 * table.action + 0.3 * table.w * table.action
        run = rehearsal(table, **QUICK)
        sample = run.draw(1, "optimal", None, seed, waves=Waves(stop_at=0.2))
        aimed = run.estimate(sample).aimed
        assert aimed["high"] - aimed["low"] <= 0.4 or not sample.undrawn.any()
        covered += aimed["low"] <= 0 <= aimed["high"]
        errors.append(aimed["estimate"])
        spent.append(sample.spent / 400)
    assert np.median(spent) < 0.7
    assert covered >= 0.95 * runs - 3 * np.sqrt(0.95 * 0.05 * runs)
    assert abs(np.mean(errors)) < 3 * np.std(errors) / np.sqrt(runs)


@pytest.mark.parametrize("reward", [{"spread": 1.7}, {"min": -2, "max": 12}])
def test_a_rare_extreme_that_the_first_labels_miss_does_not_stop_the_work(reward):
    rng, runs = np.random.default_rng(0), 12
    gold = rng.normal(0, 0.3, 1500).clip(-2, 2) + 10 * (rng.random(1500) < 0.015)
    spec = {"columns": {"unit": "unit"}, "reward": reward, "method": {"learner": "linear"}}
    run = Rehearsal.of(pd.DataFrame({"unit": range(1500), "gold": gold}), spec, "gold")
    for seed in range(runs):  # a fifth of all samples of 100 hold no extreme
        sample = run.draw(0.3, "optimal", None, seed, waves=Waves(stop_at=0.12))
        assert gold[sample.drawn[:, 0]].max() > 5


def test_a_floor_delays_the_stop_only_until_it_is_reached():
    run = rehearsal(world(400, 0), **QUICK | {"method": {"learner": "linear", "floor": 0.2}})
    sample = run.draw(0.9, "optimal", None, 1, waves=Waves(stop_at=2))
    assert sample.batches[-1].kind == "wave" and sample.inclusion[sample.data.open].min() >= 0.2


def test_waves_end_when_all_that_is_left_is_too_dear():
    table = world(203, 0, stages=1).assign(minutes=[1000] * 3 + [1] * 200)
    run = rehearsal(table, None, {"cost": "minutes"}, **QUICK)
    sample = Sample.of(run.analysis.problem.data)
    for _ in range(12):
        sample = run.step(sample, 0.35, "optimal", None, 1, Waves(stop_at=0.01))
    assert len(sample.batches) < 12 and sample.batches[-1].kind == "main" and sample.spent <= 0.35 * 3200


def test_a_precision_out_of_reach_spends_the_budget_and_no_more():
    run = rehearsal(world(400, 0), **QUICK)
    sample = run.draw(0.25, "optimal", None, 1, waves=Waves(stop_at=1e-3))
    assert sample.batches[-1].kind == "main"
    assert 0.99 <= sample.spent / (0.25 * run.analysis.problem.data.full_cost) <= 1


@pytest.mark.parametrize(
    ("waves", "method", "pilot", "words"),
    [
        ({"count": 0}, {}, None, "whole number from 1 to 20"),
        ({"count": 2.5}, {}, None, "whole number"),
        ({"stop_at": float("nan")}, {}, None, "above 0"),
        ({"count": 1, "stop_at": 1}, {}, None, "only between waves"),
        ({"count": 1}, {}, 0.05, "wave of its own"),
        ({"count": 3}, {"protocol": "algorithm1"}, None, "paper's protocols"),
        ({"stop_at": 1}, {}, None, "usual spread"),
        ({"stop_at": 1}, {"estimator": "plugin"}, None, "no interval"),
    ],
)
def test_waves_that_cannot_be_kept_are_refused(waves, method, pilot, words):
    run = rehearsal(world(100, 0), method=method | {"learner": "linear"})
    with pytest.raises(SeqannoError, match=words):
        run.step(Sample.of(run.analysis.problem.data), 0.3, "optimal", pilot, 0, Waves(**waves))
