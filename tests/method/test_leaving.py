"""`leaving = "lost"` estimates what would have happened had everyone stayed."""

import numpy as np
import pytest
from scipy.special import expit

from benchmarks.worlds.world import changed, coin, noisy, study
from seqanno_core import rehearse
from seqanno_core.simulate.rehearsal import Rehearsal

EFFECT = 0.5


def cohort(units, seed=0, **sections):
    """Those who are doing well leave, and the treated stay; so stayers alone would mislead about both."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(units, 3))
    for stage in (1, 2):
        x[:, stage] = 0.8 * x[:, stage - 1] + 0.6 * x[:, stage]
    action = coin(rng, expit(0.5 * x))
    gold = noisy(rng, 2 + x + EFFECT * action, 0.7)
    stays = rng.random(x.shape) < expit(1 - 0.8 * x + 0.7 * action)
    present = np.column_stack([np.ones(units, bool), stays[:, :-1].cumprod(1) > 0])
    table, spec = study(action, gold, noisy(rng, gold, 0.7), x=x)
    return changed((table[present.ravel()], spec), leaving="lost", **sections)


@pytest.mark.parametrize(
    ("sections", "stages"),
    [
        ({}, 3),
        ({"discount": 0.5}, 1.75),
        ({"method": {"markov": True}}, 3),
        ({"annotation": {"reward_in_state": True}}, 3),
        ({"reward": {"terminal": True}}, 1),
    ],
)
def test_values_are_those_of_everyone_staying(sections, stages):
    found = rehearse(*cohort(3000, **sections), "r", 0.5, pilot=0).estimates
    truth = stages * (2 + EFFECT * np.array([0.5, 1]))
    assert (np.abs(found.estimate - truth) < 3.3 * found.se).all() and found.se.max() < 0.2


def test_it_agrees_with_plain_weighting_by_the_true_chances_of_staying():
    table, spec = cohort(6000, 1)
    chance = expit(1 - 0.8 * table.x + 0.7 * table.a).groupby(table.u).shift(fill_value=1).groupby(table.u).cumprod()
    naive = sum(np.average(rows.r, weights=1 / chance[rows.index]) for _, rows in table.groupby("t"))
    found = rehearse(table, spec, "r", 1).estimates.iloc[0]
    assert found.estimate == pytest.approx(naive, abs=2 * found.se)
    assert table.groupby("t").r.mean().sum() < found.estimate - 6 * found.se


def test_no_stage_adds_to_the_total_weight_or_takes_from_it():
    weights = Rehearsal.of(*cohort(800), "r").analysis.weights
    np.testing.assert_allclose(weights.density_ratio.sum(1), weights.arriving.sum(1))
    np.testing.assert_allclose(weights.density_ratio.mean(1), 1, atol=0.1)


def test_only_those_who_reach_the_end_have_a_final_outcome_to_label():
    table, spec = cohort(400, reward={"terminal": True})
    last = table.t == 3
    assert rehearse(table.assign(r=table.r.where(last)), spec, "r", 1).cost == last.sum()
