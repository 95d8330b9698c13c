"""Annotators' offsets, their agreement, and the recheck, on arrays."""

from dataclasses import replace

import krippendorff
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.small_studies import rechecked
from benchmarks.worlds import small
from seqanno_core.method.readers.adjustment import adjusted
from seqanno_core.method.readers.agreement import Readers, alpha
from seqanno_core.method.readers.offsets import Offsets
from seqanno_core.method.trajectories import Readings
from seqanno_core.simulate.rehearsal import Rehearsal

NAMES, OFFSETS = ("A", "B", "C"), np.array([-0.5, 0.0, 0.5])


def problem_of(silver, **columns):
    table = pd.DataFrame({"id": range(len(silver)), "s": silver, "r": 0.0, **columns})
    spec = {"columns": {"unit": "id", "silver": ["s"], "groups": list(columns)}}
    return Rehearsal.of(table, spec, "r").analysis.problem


def read(level, reader, rng, twice=0):
    """The first `twice` records also go to the next reader."""
    first = level + OFFSETS[reader] + rng.normal(0, 0.5, len(level))
    readings, again = Readings.single(NAMES, reader[:, None], first[:, None]), np.arange(len(level)) < twice
    other = (reader + 1) % 3
    second = np.where(again, level + OFFSETS[other] + rng.normal(0, 0.5, len(level)), np.nan)
    return replace(readings, second=second[:, None], second_reader=np.where(again, other, -1))


@pytest.mark.parametrize("top", [1, 4])
@given(st.integers(0, 10**6), st.integers(2, 6))
def test_alpha_is_the_packages_for_any_number_of_readers(top, seed, people):
    rng = np.random.default_rng(seed)
    first = np.append(rng.integers(0, top + 1, 28), [0, top]).astype(float)
    second = np.where(rng.random(30) < 0.6, first, rng.integers(0, top + 1, 30))
    one = rng.integers(0, people, 30)
    by_reader = np.full((people, 35), np.nan)
    by_reader[one, range(30)], by_reader[(one + rng.integers(1, people, 30)) % people, range(30)] = first, second
    by_reader[0, 30:] = top  # read once, which must not count
    level = "nominal" if top == 1 else "interval"
    assert alpha(first, second) == pytest.approx(krippendorff.alpha(by_reader, level_of_measurement=level))


def test_with_many_labels_the_offsets_are_those_of_least_squares():
    rng = np.random.default_rng(0)
    site, silver = rng.integers(0, 4, 3000), rng.normal(size=3000)
    reader = np.where(rng.random(3000) < 0.5, site % 3, rng.integers(0, 3, 3000))
    readings = read(site + silver, reader, rng)
    design = np.column_stack([np.eye(3)[reader], np.eye(4)[site][:, 1:], silver])
    naive = np.linalg.lstsq(design, readings.first[:, 0])[0][:3]
    found = Offsets.of(problem_of(silver, site=site.astype(str)), readings)
    assert found.estimate == pytest.approx(naive - naive[reader].mean(), abs=1e-3)


@pytest.mark.parametrize("twice", [0, 30])
def test_offsets_and_alpha_are_covered_at_a_hundred_labels(twice):
    rng, runs = np.random.default_rng(1), 150
    silver = rng.normal(size=99)
    problem, reader, covered = problem_of(silver), np.arange(99) % 3, []
    true_alpha = 1 - (0.5 + np.mean([0.25, 0.25, 1])) / (2 * (silver[:30].var() + 0.49 + 0.25 + OFFSETS.var()))
    for _ in range(runs):
        found = Readers.of(problem, read(silver + rng.normal(0, 0.7, 99), reader, rng, twice))
        people, its_alpha = found.people, found.alpha
        alpha_missed = its_alpha.low > true_alpha or its_alpha.high < true_alpha
        covered.append([*((people.low < OFFSETS) & (people.high > OFFSETS)), not alpha_missed])
    assert np.mean(covered, axis=0).min() > 0.95 - 3 * np.sqrt(0.95 * 0.05 / runs)


def test_a_gap_between_groups_is_never_taken_for_one_between_their_readers():
    rng, site = np.random.default_rng(2), np.arange(90) % 3
    found = Offsets.of(problem_of(rng.normal(size=90), site=site.astype(str)), read(3.0 * site, site, rng))
    assert found.estimate == pytest.approx(0, abs=1e-9) and found.unmeasured == pytest.approx(found.covariance)


@pytest.mark.parametrize(("noise", "sign"), [(0.05, 1), (3.0, -1)])
def test_the_judge_is_told_from_the_experts_whatever_its_scale(noise, sign):
    rng = np.random.default_rng(3)
    level = rng.normal(size=300)
    silver = 50 + 20 * (level + rng.normal(0, noise, 300))
    found = Readers.of(problem_of(silver), read(level, np.arange(300) % 3, rng, twice=300))
    assert found.experts.low < 0.8 < found.experts.high
    assert sign * found.judge_gap.low > 0 and sign * found.judge_gap.high > 0


def test_a_recheck_leaves_only_the_errors_that_both_readers_make():
    rng, runs = np.random.default_rng(4), 300
    table, spec, _ = small.noisy_gold(rng, n=400)
    run, truth, errors = Rehearsal.of(table, spec, "r"), table[["y"]].to_numpy(), []
    for _ in range(runs):
        labels = replace(run.truth, gold=small.coin(rng, np.where(truth, 0.9, 0.04)).astype(float))
        corrected, _ = adjusted(run.analysis.problem, rechecked(labels, truth, rng))
        errors.append([labels.gold.mean() - truth.mean(), corrected.gold.mean() - truth.mean()])
    (before, after), se = np.mean(errors, axis=0), np.std(errors, axis=0)[1] / np.sqrt(runs)
    both_wrong = 0.04**2 * (1 - truth.mean()) - 0.1**2 * truth.mean()
    assert before > 0.025 and after == pytest.approx(both_wrong, abs=3 * se)
