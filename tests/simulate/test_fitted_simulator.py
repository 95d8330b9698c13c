"""The simulator that is fitted to a study: its truth, and how like the study its tables are."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import softmax

from benchmarks.worlds.caseload import Caseload, comparing
from seqanno_core.simulate.fitted.completion import from_gold, from_silver
from seqanno_core.simulate.fitted.fitting import fit_simulator
from seqanno_core.simulate.fitted.runs import simulate_study
from seqanno_core.simulate.fitted.simulator import true_values, with_difference
from seqanno_core.simulate.rehearsal import Rehearsal
from tests.study.helpers import SPEC, cohort

LINEAR = {"learner": "linear"}
DIFFERENCE = 2
"""Its place among the figures of a study with one policy."""


def fitted(table, question, budget=0.5):
    real, rng = Rehearsal.of(table, question, "progress"), np.random.default_rng(0)
    sample = real.draw(budget, "uniform", 0, 0)
    completed = from_gold(real.analysis, real.analysis.usable_labels(sample, real.labels(sample)), rng)
    return fit_simulator(real.analysis, completed, rng)


def tables(simulator, count):
    rng = np.random.default_rng(1)
    return [simulate_study(simulator, rng) for _ in range(count)]


def assert_mean(draws, wanted):
    assert (np.abs(np.mean(draws, 0) - wanted) < 4 * np.std(draws, 0) / np.sqrt(len(draws))).all()


def with_known_chances(table):
    """Any help or none, with the chance that the world gave it."""
    no_help = softmax(np.outer(0.5 * table["need"] + 0.2 * (table["site"] == "b"), [-1, 0, 1]), axis=1)[:, 0]
    helped = table["help"] > 0
    return table.assign(help=helped * 1, chance=np.where(helped, 1 - no_help, no_help))


def naive_values(problem, answers):
    """Current practice and always helping, by importance sampling from one simulated table and nothing else."""
    data, discount, horizon = problem.data, problem.spec.discount, problem.spec.horizon
    gold, ratio = np.nan_to_num(answers.gold), np.where(data.present, (data.action == 1) / data.propensity, 1)
    totals, count = np.zeros(2), 0
    for start in range(data.shape[1] - horizon + 1 if horizon else 1):
        weight = data.survey_weight * data.present[:, start]
        count += weight.sum()
        for lag in range(horizon or data.shape[1]):
            followed = ratio[:, start] if horizon else ratio[:, : lag + 1].prod(1)
            outcome = weight * discount**lag * gold[:, start + lag]
            totals += outcome.sum(), (followed * outcome).sum()
    return totals / count


@pytest.mark.parametrize("keys", [{"discount": 0.7}, {"horizon": 2}], ids=["throughout", "horizon"])
def test_the_truth_is_what_naive_monte_carlo_finds_in_the_simulated_tables(keys):
    table = with_known_chances(Caseload(150, leave=True).table(0))
    always = [{"name": "always", "kind": "fixed", "action": "1"}]
    question = comparing({"propensity": "chance", "weight": "weight"}, policy=always, method=LINEAR, **keys)
    simulator = with_difference(fitted(table, question), DIFFERENCE, 0.9)
    naive = np.array([naive_values(*each) for each in tables(simulator, 150)])
    assert_mean(naive, true_values(simulator, [0, 1], seed=5))
    assert_mean(naive[:, 1] - naive[:, 0], 0.9)


def test_the_truth_of_a_shift_on_a_scale_is_the_sum_over_every_action_and_level():
    simulator = with_difference(fitted(cohort(300, stages=1), SPEC), DIFFERENCE, -0.2)
    law, chances = simulator.law, softmax(simulator.practice.from_path[:, 0], axis=1)
    log_odds = law.slope * simulator.mean.from_path[:, 0] + simulator.lift[:, 0] * np.pi / np.sqrt(3)
    expected = (1 / (1 + np.exp(-log_odds[..., None] - law.cuts))).sum(-1)  # the levels are 0, 1, 2, …
    exact = (chances * (expected[:, [1, 2, 2]] - expected)).sum(1).mean()
    assert exact == pytest.approx(-0.2, abs=4 * 0.5 / np.sqrt(300 * 100))  # 100 plays, of gaps with an s.d. under 0.5


def test_simulated_tables_resemble_the_study_although_it_has_only_half_its_labels():
    table = cohort(600)
    made = tables(fitted(table, SPEC), 10)
    action, gold, silver = (
        np.concatenate(parts, axis=None)
        for parts in zip(*((p.data.action, answers.gold, p.data.silver) for p, answers in made), strict=True)
    )
    error = 4 / np.sqrt(600)  # of a standardised figure from 600 labels
    assert set(gold) == set(table["progress"])
    assert gold.mean() == pytest.approx(table["progress"].mean(), abs=error)
    assert gold.std() == pytest.approx(table["progress"].std(), abs=error)
    real = table[["visits", "progress", "guess"]].corr().to_numpy()
    assert np.abs(np.corrcoef([action, gold, silver]) - real).max() < error / 2


def test_noise_that_a_clusters_units_share_is_simulated_as_shared():
    table = Caseload(600, 1).table(0).assign(team=lambda rows: rows["client"] % 40)
    question = comparing({"cluster": "team"}, method=LINEAR | {"cluster_in_state": False})
    team_effect = np.random.default_rng(0).normal(size=40)[table["team"]]
    apart = fitted(table, question).sharing
    together = fitted(table.assign(progress=table["progress"] + team_effect), question).sharing
    assert apart.cluster < 0.1
    assert together.cluster == pytest.approx(0.5, abs=3 * 0.25 * np.sqrt(2 / 40) + 0.1)  # 40 teams, and half the labels


def test_lost_leavers_leave_simulated_tables_as_often_as_the_real_one():
    simulator = fitted(Caseload(300, leave=True).table(0), comparing(leaving="lost", method=LINEAR))
    stayed = [problem.data.present[:, -1].mean() for problem, _ in tables(simulator, 20)]
    real = simulator.problem.data.present[:, -1].mean()
    assert np.mean(stayed) == pytest.approx(real, abs=2 * np.sqrt(real * (1 - real) / 300))
    everyone_stays = tables(replace(simulator, staying=None), 100)
    assert_mean([answers.gold.sum(1).mean() for _, answers in everyone_stays], true_values(simulator, [0])[0])


@pytest.mark.parametrize("reward", [SPEC["reward"], {"spread": 3.0}])
def test_before_gold_it_has_the_assumed_agreement_and_any_stated_spread(reward):
    analysis = Rehearsal.of(cohort(), SPEC | {"reward": reward}, "progress").analysis
    completed = from_silver(analysis, 0.5, np.random.default_rng(0))
    silver = np.tile(analysis.problem.data.silver.ravel(), len(completed.copies))
    assert np.corrcoef(completed.copies.ravel(), silver)[0, 1] == pytest.approx(0.5, abs=0.001)
    if "spread" in reward:
        assert completed.copies.std() == pytest.approx(3, rel=4 / np.sqrt(2 * completed.copies.size))
