"""Uneven costs: nearly all of a budget is spent, never more, and the stored probabilities are the real ones."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqanno_core.method.sampling.batches import Sample, replay
from seqanno_core.method.sampling.next_batch import safe_aim, spend
from seqanno_core.method.sampling.order import DrawRequest
from seqanno_core.method.sampling.pivotal import spread_over_rows
from tests.method.test_draws import assert_frequencies
from tests.method.worlds import rehearsal, world


def with_costs(units, spread, seed=0, **sections):
    table = world(units, seed).assign(minutes=lambda t: np.random.default_rng(seed).lognormal(0, spread, len(t)))
    return rehearsal(table, None, {"cost": "minutes"}, method={"learner": "linear"}, **sections)


@pytest.mark.parametrize("design", ["forward", "any-order", "uniform"])
def test_log_normal_costs_spend_97_percent_of_a_small_budget_and_replay(design):
    run = with_costs(800, 1.2)
    data = run.analysis.problem.data
    for seed in range(8):
        sample = run.draw(0.05, design, 0, seed)
        assert 0.97 <= sample.spent / (0.05 * data.full_cost) <= 1
        assert sample.batches[0].tiers and replay(data, sample.batches) == [True]
        assert (sample.inclusion[data.open] > 0).all()


def test_stage_by_stage_draws_spend_their_budget_too():
    run = with_costs(500, 1.0, annotation={"reward_in_state": True})
    sample, data = run.draw(0.1, "optimal", 0, 1), run.analysis.problem.data
    assert 0.97 <= sample.spent / (0.1 * data.full_cost) <= 1
    assert replay(data, sample.batches) == [True] * 3


@pytest.mark.parametrize("design", ["forward", "any-order"])
def test_inverse_probabilities_average_one_for_every_record_though_tiers_change_them(design):
    problem, runs = with_costs(25, 1.0).analysis.problem, 250
    data, weights, tiered = problem.data, [], 0
    for seed in range(runs):
        order = DrawRequest(problem, Sample.of(data), 0.45, design, seed, 0.0)
        spent = spend(order, lambda k: np.minimum(k, 1) * data.open, order.cap)
        assert data.cost[spent.drawn].sum() <= order.cap
        weights.append(spent.drawn[data.open] / spent.inclusion[data.open])
        tiered += bool(spent.tiers)
    assert tiered == runs
    z = (np.mean(weights, axis=0) - 1) / np.std(weights, axis=0) * np.sqrt(runs)
    assert np.abs(z).max() < 4.2


def test_spreading_over_units_keeps_each_chance_and_each_unit_s_expected_cost():
    rng = np.random.default_rng(0)
    chance, cost = 0.6 * rng.random((6, 4)), rng.lognormal(0, 0.5, (6, 4))
    spread = [spread_over_rows(chance, cost, rng) for _ in range(2000)]
    assert_frequencies(sum(spread), 2000, chance)
    assert all(np.allclose((each * cost).sum(1), (chance * cost).sum(1)) for each in spread)


@given(st.lists(st.integers(1, 30), min_size=1, max_size=8), st.integers(1, 5), st.floats(1, 300))
def test_no_sum_of_whole_costs_within_one_record_of_the_safe_aim_exceeds_the_cap(costs, step, cap):
    costs = step * np.array([costs], float)
    reach = safe_aim(costs, cap, nested=False) + costs.max()
    sums = {0.0}
    for cost in costs[0]:
        sums |= {total + cost for total in sums}
    assert all(total <= cap for total in sums if total < reach)
