import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seqanno_core.method.design.allocation import Frontier, allocate
from seqanno_core.method.design.registry import fixed_point, rules_of

TIGHT = {"solver": cp.CLARABEL, "tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10}


def problem(seed, units, stages):
    rng = np.random.default_rng(seed)
    present = np.arange(stages) < rng.integers(1, stages + 1, units)[:, None]
    variance = rng.lognormal(0, 1.5, present.shape) * (rng.random(present.shape) > 0.2) * present
    return variance, rng.uniform(0.3, 3, present.shape) * present


def objective(variance, inclusion):
    return (variance[variance > 0] / inclusion[variance > 0]).sum()


def solved(variance, cost, spend, floor, shape):
    chance = cp.Variable(cost.shape)
    rules = [cp.sum(cp.multiply(cost, chance)) <= spend, chance >= floor, chance <= 1]
    if shape != "any-order" and cost.shape[1] > 1:
        rules.append(chance[:, 1:] <= chance[:, :-1] if shape == "optimal" else chance[:, 1:] == chance[:, :-1])
    return cp.Problem(cp.Minimize(cp.sum(cp.multiply(variance, cp.inv_pos(chance)))), rules).solve(**TIGHT)


@pytest.mark.parametrize("design", ["optimal", "trajectory", "any-order"])
@pytest.mark.parametrize(
    ("stages", "budget", "floor"), [(1, 0.3, 0.01), (2, 0.1, 0.05), (5, 0.5, 0.2), (8, 0.85, 0.02)]
)
def test_allocation_matches_a_convex_solver(design, stages, budget, floor):
    variance, cost = problem(stages, 40, stages)
    spend = budget * cost.sum()
    frontier = Frontier(np.sqrt(rules_of(design).priority(variance, cost)), variance, cost, floor)
    best = solved(variance, cost, spend, floor, design)
    assert objective(variance, frontier.inclusion(spend)) == pytest.approx(best, rel=1e-6)
    assert frontier.variance(spend) == pytest.approx(best, rel=1e-6)


def test_fixed_point_matches_a_convex_solver_over_a_tree_of_three_stages():
    rng = np.random.default_rng(0)
    units = 15
    now, later = rng.lognormal(0, 1, units), rng.lognormal(0, 1.5, (2, units, 2))
    high = rng.uniform(0.1, 0.9, (units, 2))
    chance, cost = np.stack([1 - high, high]), rng.uniform(0.5, 2, (units, 3))
    first = cp.Variable(units)
    total = now @ cp.inv_pos(first) + cost[:, 0] @ first  # the Lagrangian at k = 1, where Λ = √Z
    rules = []
    for a in range(2):
        second = cp.Variable(units)
        total += (chance[a, :, 0] * later[a, :, 0]) @ cp.inv_pos(second) + (chance[a, :, 0] * cost[:, 1]) @ second
        rules.append(second <= first)
        for b in range(2):
            third, reach = cp.Variable(units), chance[a, :, 0] * chance[b, :, 1]
            total += (reach * later[b, :, 1]) @ cp.inv_pos(third) + (reach * cost[:, 2]) @ third
            rules.append(third <= second)
    cp.Problem(cp.Minimize(total), rules).solve(**TIGHT)
    np.testing.assert_allclose(np.sqrt(fixed_point(now, later, chance, cost)), first.value, rtol=1e-3)


@given(st.integers(0, 1000), st.integers(1, 12), st.floats(0.02, 1), st.floats(0, 1))
def test_allocation_spends_the_budget_within_its_bounds(seed, stages, budget, floor_share):
    variance, cost = problem(seed, 20, stages)
    floor = floor_share * budget
    inclusion = allocate(variance, cost, budget * cost.sum(), floor)
    assert (inclusion * cost).sum() == pytest.approx(budget * cost.sum(), rel=1e-9)
    assert inclusion[cost > 0].min() >= floor and inclusion.max() <= 1
    assert (np.diff(inclusion, axis=1) <= 1e-12).all()


@given(st.integers(0, 1000))
def test_frontier_with_a_floor_for_each_item_agrees_with_direct_sums(seed):
    variance, cost = problem(seed, 30, 3)
    floor = allocate(variance[::-1] + 1, cost, 0.2 * cost.sum(), 0.01)
    frontier = Frontier(np.sqrt(rules_of("optimal").priority(variance, cost)) + 0.01, variance, cost, floor)
    spends = np.array([0.21, 0.5, 0.9, 1]) * cost.sum()
    for spend, projected in zip(spends, frontier.variance(spends), strict=True):
        inclusion = frontier.inclusion(spend)
        assert (inclusion >= floor).all()
        assert (inclusion * cost).sum() == pytest.approx(spend)
        assert projected == pytest.approx(objective(variance, inclusion))
