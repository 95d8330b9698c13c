"""Item keys, sharing work out, and double-coding."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import spearmanr
from sklearn.metrics import cohen_kappa_score

from seqanno_core import Study
from seqanno_core.study.steps.assigning import share_out
from seqanno_core.study.steps.double_coding import weighted_kappa
from seqanno_core.study.steps.item_keys import KEY, item_keys
from tests.study.helpers import blank, filled, finish, label, other, quick_spec, refused, upload

TEAM = ["A", "B", "C"]


@given(st.binary(min_size=16, max_size=16), st.integers(1, 30), st.integers(0, 10**7))
def test_keys_are_distinct_and_start_with_a_letter(study_id, stages, first):
    grid = pd.MultiIndex.from_product([range(first, first + 50), range(stages), (1, 2)])
    keys = item_keys(study_id.hex(), grid.to_frame(name=["unit_index", "stage_index", "copy"]), stages)
    assert keys.is_unique
    assert keys.str.fullmatch(KEY.pattern).all()


def test_a_sheet_is_in_random_order_with_each_clients_stages_together(drawn):
    sheet, snapshot = blank(drawn), drawn.snapshot()
    assert (sheet["unit"] != sheet["unit"].shift()).sum() == sheet["unit"].nunique()
    assert sheet.groupby("unit")["stage"].is_monotonic_increasing.all()
    items = snapshot.assignments
    chance = snapshot.sample.inclusion[items["unit_index"], items["stage_index"]]
    for hidden in (items["unit_index"], chance):
        assert abs(spearmanr(hidden, items.index).statistic) < 4 / np.sqrt(sheet["unit"].nunique())


@given(st.lists(st.tuples(st.integers(0, 9), st.booleans()), min_size=1, max_size=60), st.integers(2, 5))
def test_shares_keep_clients_together_and_copies_apart(clients, people):
    rows = [
        (unit, copy, cost)
        for unit, (cost, doubled) in enumerate(clients)
        for copy in (1, 2)[: 1 + doubled]
        for _stage in range(2)
    ]
    items = pd.DataFrame(rows, columns=["unit_index", "copy", "cost"]).assign(batch=1, item="", annotator="")
    items["annotator"] = share_out(items, list("ABCDE"[:people]), items[:0])["annotator"]
    assert (items.groupby(["unit_index", "copy"])["annotator"].nunique() == 1).all()
    readers = items.groupby("unit_index")[["annotator", "copy"]].nunique()
    assert (readers["annotator"] == readers["copy"]).all()


def test_a_batch_is_split_evenly_and_returned_in_any_order(study, table):
    drawn = study.draw(0.4, pilot=0, seed=1, annotators=TEAM)
    shares = study.status().annotators
    assert sum(shares.values()) == drawn.items
    assert max(shares.values()) - min(shares.values()) <= 4
    for name in "cAB":
        assert study.gold(upload(filled(study, table, name))).new == shares[name.upper()]
    assert list(study.progress_by_annotator()["returned"]) == list(shares.values())
    with refused(study, "The annotators are: A, B, C"):
        study.sheet_bytes(annotator="D")


def test_what_is_left_can_be_shared_out_again(study, table):
    study.draw(0.4, pilot=0, seed=1, annotators=TEAM, double_share=0.3)
    old = filled(study, table, "C")
    study.gold(upload(filled(study, table, "A")))
    with refused(study, "two different readers"):
        study.assign(["A"])
    assert set(study.assign(["A", "D"])) == {"A", "D"}
    readers = study.snapshot().assignments.groupby("unit_index")[["annotator", "copy"]].nunique()
    assert (readers["annotator"] == readers["copy"]).all()
    assert study.gold(upload(old)).new == len(old)


@pytest.mark.parametrize(("budget", "share"), [(0.3, 0.2), (0.5, 1.0), (1.0, 0.1)])
@pytest.mark.parametrize("joint", [False, True])
def test_second_readings_are_charged_and_the_budget_holds(tmp_path, table, budget, share, joint):
    costed = quick_spec(columns={"cost": "minutes"}, annotation={"reward_in_state": joint})
    study = Study.new(tmp_path / "s.duckdb", table, costed)
    results = finish(study, table, budget, pilot=0.1, seed=3, annotators=TEAM, double_share=share)
    items, cap = study.snapshot().assignments, budget * table["minutes"].sum()
    assert 0.85 * cap <= results.cost == items["cost"].sum() <= cap
    assert (items["copy"] == 2).sum() / (items["copy"] == 1).sum() == pytest.approx(share, rel=0.35)
    assert study.double_coding().kappa == 1


def test_kappa_is_cohens_with_quadratic_weights():
    first, noise = np.random.default_rng(0).integers(0, 5, (2, 200))
    second = np.where(noise < 2, (first + noise) % 5, first)
    assert weighted_kappa(first, second) == pytest.approx(cohen_kappa_score(first, second, weights="quadratic"))
    assert weighted_kappa(np.ones(5), np.ones(5)) is None


@pytest.fixture
def seconds(study, table):
    """The second copies, answered correctly but not uploaded, in a study whose first copies are in."""
    study.draw(0.4, pilot=0, seed=1, annotators=["A", "B"], double_share=0.2)
    sheet = filled(study, table)
    second = (study.snapshot().assignments["copy"] == 2).to_numpy()
    study.gold(upload(sheet[~second]))
    return sheet[second].reset_index(drop=True)


def counted_label(study, row):
    return study.snapshot().labels.gold[int(row["unit"]), int(row["stage"]) - 1]


def test_the_first_reading_counts_until_a_difference_is_settled(study, seconds):
    row = seconds.iloc[0]
    wrong = seconds.assign(gold=seconds["gold"].mask(seconds.index == 0, other(seconds["gold"])))
    study.gold(upload(wrong))
    coding = study.double_coding()
    [difference] = coding.differences.to_dict("records")
    assert (coding.pairs, coding.unsettled) == (len(seconds), 1)
    assert 0 < coding.kappa < 1
    assert (difference["unit"], difference["first"], difference["second"]) == (
        row["unit"],
        row["gold"],
        wrong["gold"][0],
    )
    assert counted_label(study, row) == float(row["gold"])
    assert any("differ" in note for note in study.estimate().notes)

    for bad in (9, ""):
        with refused(study, "To settle"):
            study.settle(row["item"], bad)
    with refused(study, "nothing to settle"):
        study.settle(seconds["item"][1], 1)
    study.settle(row["item"], wrong["gold"][0])
    assert counted_label(study, row) == float(wrong["gold"][0])
    assert study.double_coding().unsettled == 0
    study.settle(difference["item"], "cannot tell")
    assert study.snapshot().labels.unclear.sum() == 1

    study.gold(upload(seconds), confirm_corrections=True)  # the annotators now agree, so the settlement lapses
    assert counted_label(study, row) == float(row["gold"])


def test_giving_up_second_readings_leaves_the_probabilities_alone(study, seconds):
    before = study.snapshot().sample.inclusion
    study.close_batch()
    np.testing.assert_array_equal(study.snapshot().sample.inclusion, before)
    assert study.snapshot().reserve == 0


def test_a_second_reading_stands_in_for_cannot_tell(study, table):
    study.draw(0.4, pilot=0, seed=1, annotators=["A", "B"], double_share=0.2)
    items = study.snapshot().assignments
    first = items.duplicated(["unit_index", "stage_index"], keep=False) & (items["copy"] == 1)
    study.gold(upload(blank(study)[first].assign(gold="cannot tell")))
    label(study, table)
    assert not study.snapshot().labels.unclear.any()
    assert study.double_coding().unsettled == first.sum()
