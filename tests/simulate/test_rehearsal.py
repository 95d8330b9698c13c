import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster

from seqanno_core import SeqannoError, rehearse, rehearse_many
from seqanno_core.simulate.arena import arena_sessions
from seqanno_core.simulate.chatbots import chatbot_turns
from seqanno_core.simulate.outreach import outreach_cohort, placement_cohort
from seqanno_core.simulate.paper import paper_process
from seqanno_core.simulate.rehearsal import Rehearsal
from seqanno_core.simulate.samples import SAMPLES
from seqanno_core.simulate.visits import calls_and_visits


@pytest.mark.parametrize("name", SAMPLES)
def test_samples_are_always_the_same(name):
    assert SAMPLES[name].generate().table.equals(SAMPLES[name].generate().table)


@pytest.mark.parametrize(
    "generate", [paper_process, outreach_cohort, placement_cohort, arena_sessions, chatbot_turns, calls_and_visits]
)
def test_a_large_simulated_table_gives_the_stated_truth(generate):
    process = generate(12_000, seed=1)
    found = rehearse(process.table, process.spec, process.gold, 0.3, pilot=0).estimates
    assert (np.abs(found.estimate - found.policy.map(process.truth)) < 3.5 * found.se).all()


def test_the_papers_true_values():
    values = [list(paper_process(10, policy=p).truth.values())[1] for p in ((0, 0), (0, 1), (1, 0), (1, 1))]
    assert values == pytest.approx([0, 2.2, 1.1, 3.8])


def test_intervals_cover_and_estimates_are_unbiased_over_many_tables():
    runs, errors, covered = 120, [], 0
    for seed in range(runs):
        process = paper_process(400, seed)
        run = Rehearsal.of(process.table, process.spec, process.gold)
        found = run.estimate(run.draw(0.2, "optimal", None, seed)).estimates.iloc[1]
        errors.append(found.estimate - 3.8)
        covered += found.low <= 3.8 <= found.high
    assert abs(np.mean(errors)) < 3 * np.std(errors) / np.sqrt(runs)
    assert covered / runs > 0.95 - 3 * np.sqrt(0.95 * 0.05 / runs)


def test_on_real_data_the_design_in_any_order_beats_uniform_by_two_fifths(ctn):
    run = Rehearsal.of(ctn / "trajectories.csv", ctn / "study.toml", "urine_clear")
    full = run.estimate(run.draw(1, "optimal", None, 0)).estimates.estimate
    assert full.tolist() == pytest.approx([1.424, 1.52], abs=0.01)
    runs = 60
    optimal, uniform = (
        np.mean([(run.estimate(run.draw(0.2, design, 0, s)).estimates.estimate[1] - full[1]) ** 2 for s in range(runs)])
        for design in ("any-order", "uniform")
    )
    # The log of a ratio of two RMSEs has a Monte Carlo error of 1/√runs.
    assert np.log(optimal / uniform) / 2 < np.log(0.6) + 1 / np.sqrt(runs)


def test_a_dask_cluster_and_local_processes_give_identical_results():
    process = paper_process(200)
    arguments, told = (process.table, process.spec, process.gold, [0.3, 1.0]), []
    alone = rehearse_many(*arguments, runs=4, seed=3, jobs=1, progress=lambda share, _: told.append(share))
    assert told == [0.25, 0.5, 0.75, 1] and (alone.rmse[alone.budget == 1] == 0).all()
    pd.testing.assert_frame_equal(rehearse_many(*arguments, runs=4, seed=3, jobs=2), alone, check_exact=True)
    on_loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **on_loopback) as cluster:
        spread = rehearse_many(*arguments, runs=4, seed=3, scheduler=cluster.scheduler_address)
    pd.testing.assert_frame_equal(spread, alone, check_exact=True)


def test_a_rehearsal_refuses_a_missing_gold_column():
    process = paper_process(50)
    with pytest.raises(SeqannoError, match="expert"):
        rehearse(process.table, process.spec, "expert", 0.2)
