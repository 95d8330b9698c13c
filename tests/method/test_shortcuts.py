"""What is computed in pieces for speed equals what is computed the plain way."""

import numpy as np
import pytest

from seqanno_core import rehearse
from seqanno_core.method.learners.grouped_ridge import DesignMatrix
from seqanno_core.method.models import folds, outcome_fit, propensities
from seqanno_core.method.models.features import action_codes, side_by_side
from seqanno_core.method.policy_arrays import Remap, Stated, Tilt, for_units, one_hot
from seqanno_core.simulate.outreach import outreach_cohort


@pytest.mark.parametrize(("count", "crossed", "interacting"), [(1, 1, [0]), (2, 1, []), (4, 1, [0, 2]), (4, 5, [1, 2])])
def test_a_design_gives_the_cross_products_of_its_written_out_matrix(count, crossed, interacting):
    rng, rows = np.random.default_rng(0), 7_000
    values, target, weight = rng.normal(3, 1, (rows, 4)), rng.normal(size=rows), rng.uniform(0.5, 2, rows)
    action, codes = rng.integers(min(count, 3), size=rows), action_codes(count)  # the fourth action is never taken
    used, centre = np.array([True, False, True, True]), values.mean(0)
    design = DesignMatrix(values, centre, used, action, codes, np.array(interacting, np.int64), crossed, target, weight)

    centred = (values - centre)[:, used]
    products = [centred[:, column] * codes[action, code] for column in interacting for code in range(crossed)]
    matrix = np.column_stack([np.ones(rows), centred, codes[action], *products, target]) * np.sqrt(weight)[:, None]
    np.testing.assert_allclose(design.matrix(), matrix)
    np.testing.assert_allclose(design.cross_products(), matrix.T @ matrix, atol=1e-8)


@pytest.mark.parametrize("shape", [(3,), (2, 3), (6, 2, 3), (6, 2, 1)])
def test_a_remap_moves_each_probability_to_the_action_given_instead(shape):
    rng = np.random.default_rng(0)
    behaviour, to = rng.dirichlet(np.ones(3), (6, 2)), rng.integers(3, size=shape)
    expected = (behaviour[..., None] * one_hot(to, 3)).sum(-2)
    np.testing.assert_allclose(Remap("moved", to).probabilities(behaviour), expected)


def test_a_policy_for_some_units_treats_them_as_the_whole_policy_does():
    rng, units = np.random.default_rng(0), np.array([4, 1])
    behaviour, stated = rng.dirichlet(np.ones(3), (2, 6, 2))
    for policy in Remap("a", rng.integers(3, size=(6, 2, 1))), Stated("b", stated), Tilt("c", np.arange(1.0, 4)):
        found = for_units(policy, units).probabilities(behaviour[units])
        np.testing.assert_allclose(found, policy.probabilities(behaviour)[units])


def test_the_size_of_the_pieces_does_not_change_an_estimate(monkeypatch):
    process = outreach_cohort(600)
    monkeypatch.setattr(propensities, "BLOCK_ROWS", 800)

    def estimates():
        return rehearse(process.table, process.spec, process.gold, 0.3).estimates[["estimate", "se"]]

    whole = estimates()
    monkeypatch.setattr(folds, "_MOST_UNITS_AT_ONCE", 70)
    np.testing.assert_allclose(estimates(), whole)


def test_with_every_label_the_rows_that_b_trains_on_do_not_change_an_estimate(monkeypatch):
    cohort = outreach_cohort(1_000)
    whole = rehearse(cohort.table, cohort.spec, cohort.gold, 1).differences
    monkeypatch.setattr(outcome_fit, "_ROWS_WITH_EVERY_LABEL", 400)
    part = rehearse(cohort.table, cohort.spec, cohort.gold, 1).differences
    np.testing.assert_allclose(part["estimate"], whole["estimate"])
    np.testing.assert_allclose(part["se"], whole["se"], rtol=0.02)


@pytest.mark.parametrize("shape", [(0, 2), (1,), (9_001, 3), (3, 30_000)])
def test_blocks_side_by_side_are_their_concatenation(shape):
    rng = np.random.default_rng(0)
    blocks = [rng.random((*shape, 2)), np.zeros((*shape, 0)), rng.random((*shape, 3)) > 0.5]
    np.testing.assert_array_equal(side_by_side(blocks), np.concatenate(blocks, axis=-1), strict=True)
