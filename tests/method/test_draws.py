from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqanno_core.errors import SeqannoError
from seqanno_core.method.sampling.batches import Batch, Sample, replay
from seqanno_core.method.sampling.pivotal import draw_chains
from tests.method.worlds import estimation, rehearsal, world


def chains(rng, units, stages):
    return np.sort(rng.random((units, stages)), axis=1)[:, ::-1], rng.lognormal(0, 1, (units, stages))


def assert_frequencies(counts, runs, expected):
    assert np.abs((counts / runs - expected) / np.sqrt(expected * (1 - expected) / runs + 1e-12)).max() < 4.2


def test_a_draw_keeps_every_inclusion_probability():
    rng = np.random.default_rng(0)
    chance, cost = chains(rng, 7, 3)
    chance[0, 0] = chance[1, 1] = 0
    assert_frequencies(sum(draw_chains(chance, cost, rng).astype(int) for _ in range(3000)), 3000, chance)


@given(st.integers(0, 1000), st.integers(1, 60), st.integers(1, 8))
def test_a_draw_takes_leading_runs_and_lands_within_one_unit_of_the_plan(seed, units, stages):
    rng = np.random.default_rng(seed)
    chance, cost = chains(rng, units, stages)
    drawn = draw_chains(chance, cost, rng)
    assert (np.diff(drawn.astype(int), axis=1) <= 0).all()
    assert abs(cost[drawn].sum() - (cost * chance).sum()) <= cost.sum(1).max() + 1e-9


@pytest.mark.parametrize("nested", [True, False])
def test_batches_add_up_to_the_cumulative_probabilities(nested):
    data = rehearsal(world(40, 0)).analysis.problem.data
    rng, counts, runs = np.random.default_rng(1), 0, 600
    steps = np.maximum.accumulate([chains(rng, 40, 3)[0] * top * data.open for top in (0.3, 0.6, 0.9)])
    for seed in range(runs):
        sample = Sample.of(data)
        for inclusion in steps:
            drawn = sample.draw(inclusion, nested, seed)
            sample = sample.after(Batch("main", "optimal", 1, seed, None, nested, inclusion, drawn))
        counts += sample.drawn.astype(int)
    assert_frequencies(counts, runs, steps[-1])


@pytest.mark.parametrize("design", ["optimal", "uniform", "trajectory", "any-order"])
@pytest.mark.parametrize("protocol", ["cumulative", "algorithm1", "experiments"])
def test_the_budget_is_a_hard_cap_with_unequal_costs(design, protocol):
    table = world(300, 0).assign(minutes=lambda t: np.random.default_rng(0).lognormal(0, 0.7, len(t)))
    run = rehearsal(table, None, {"cost": "minutes"}, method={"protocol": protocol, "learner": "linear"})
    data = run.analysis.problem.data
    for seed in range(3):
        sample = run.draw(0.3, design, 0.08, seed)
        assert 0.3 * data.full_cost - 2 * data.cost.sum(1).max() <= sample.spent <= 0.3 * data.full_cost
        assert replay(data, sample.batches) == [True, True]
    assert run.draw(1, design, None, 0, sample).drawn.sum() == len(table)


def test_replay_notices_a_changed_probability():
    run = rehearsal(world(200, 0))
    (batch,) = run.draw(0.3, "optimal", 0, 5).batches
    assert replay(run.analysis.problem.data, [replace(batch, inclusion=batch.inclusion * 0.9)]) == [False]


def test_nothing_is_left_at_the_same_budget_and_a_top_up_adds_only_more():
    run = rehearsal(world(300, 0))
    first = run.draw(0.2, "optimal", 0.05, 0)
    assert run.step(first, 0.2, "optimal", 0.05, 1) is first
    second = run.draw(0.4, "optimal", None, 0, first)
    assert [batch.kind for batch in second.batches] == ["pilot", "main", "top-up"]
    assert (second.inclusion >= first.inclusion).all() and not (second.batches[-1].drawn & first.drawn).any()


def test_closing_a_batch_keeps_the_share_of_its_rise_that_came_back():
    run = rehearsal(world(300, 0))
    pilot, main = run.draw(0.4, "optimal", 0.1, 0).batches
    returned = main.drawn & (np.arange(300) % 10 < 7)[:, None]
    closed = Sample.of(run.analysis.problem.data, [pilot, replace(main, returned=returned)])
    share = returned.sum() / main.drawn.sum()
    np.testing.assert_allclose(closed.inclusion, pilot.inclusion + share * (main.inclusion - pilot.inclusion))
    assert (closed.drawn == pilot.drawn | returned).all()
    assert run.draw(0.4, "optimal", None, 0, closed).spent > closed.spent


@pytest.mark.parametrize(
    ("budget", "pilot", "method", "words"),
    [
        (0, None, {}, "above 0"),
        (20, None, {}, "at most 1"),
        (float("nan"), None, {}, "at most 1"),
        (0.1, 0.2, {}, "below the cost of the pilot"),
        (0.1, None, {"floor": 0.2}, "below the floor"),
        (0.001, None, {}, "too small"),
    ],
)
def test_impossible_budgets_are_refused(budget, pilot, method, words):
    with pytest.raises(SeqannoError, match=words):
        rehearsal(world(100, 0), method=method).draw(budget, "optimal", pilot, 0)


def test_an_outstanding_item_stops_both_estimate_and_draw():
    run = rehearsal(world(200, 0))
    sample = run.step(Sample.of(run.analysis.problem.data), 0.4, "optimal", 0.1, 0)
    labels = run.labels(sample)
    labels.gold[tuple(np.argwhere(sample.drawn)[0])] = np.nan
    with pytest.raises(SeqannoError, match="1 drawn item has no label"):
        run.analysis.estimate(sample, labels)
    with pytest.raises(SeqannoError, match="1 drawn item has no label"):
        run.analysis.planner(sample, labels).draw(0.4, seed=0)
    assert estimation(run, sample).estimates.se.gt(0).all()
