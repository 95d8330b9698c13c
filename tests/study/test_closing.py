"""Closing a batch unfinished, and what may happen afterwards."""

import numpy as np
import pandas as pd
import pytest

from seqanno_core import Study
from seqanno_core.method.sampling.batches import replay
from tests.study.helpers import blank, filled, finish, label, quick_spec, refused, upload


@pytest.fixture
def rest(drawn, table):
    """The rows that had not come back when the batch was closed."""
    sheet = filled(drawn, table)
    drawn.gold(upload(sheet[:110]))
    assert "assumption" in drawn.close_batch()
    return sheet[110:]


def test_closing_scales_the_probabilities_by_the_share_returned(drawn, rest):
    snapshot = drawn.snapshot()
    as_drawn = snapshot.sample.batches[0].inclusion
    np.testing.assert_allclose(snapshot.sample.inclusion, as_drawn * 110 / (110 + len(rest)))
    results = drawn.estimate()
    assert results.cost == 110
    assert any("closed unfinished" in note for note in results.notes)
    assert blank(drawn).empty
    with refused(drawn, "no batch to close"):
        drawn.close_batch()


def test_late_returns_reopen_the_batch_until_the_next_draw(drawn, rest):
    closed = drawn.estimate()
    assert drawn.gold(upload(rest)).late == len(rest)
    sample = drawn.snapshot().sample
    np.testing.assert_array_equal(sample.inclusion, sample.batches[0].inclusion)
    drawn.undo()
    pd.testing.assert_frame_equal(drawn.estimate().estimates, closed.estimates)


def test_returns_after_the_next_draw_count_only_where_drawn_again(drawn, rest, table):
    drawn.draw(0.5, seed=2)
    probabilities = drawn.snapshot().sample.inclusion
    again = rest["item"].isin(blank(drawn)["item"])
    assert 0 < again.sum() < len(rest)

    assert drawn.gold(upload(rest)).set_aside == (~again).sum()
    label(drawn, table)
    snapshot = drawn.snapshot()
    np.testing.assert_array_equal(snapshot.sample.inclusion, probabilities)
    np.testing.assert_array_equal(snapshot.labels.known, snapshot.sample.drawn)
    assert snapshot.spent <= 0.5 * 400
    assert all(replay(snapshot.problem.data, snapshot.sample.batches))

    assert drawn.draw(1.0).items > drawn.status().outstanding  # the labels set aside now count


def test_undo_never_drops_an_item_that_a_draw_has_counted(drawn, rest):
    late = drawn.gold(upload(rest[:10])).upload
    new = drawn.draw(0.6, seed=2).items
    probabilities = drawn.snapshot().sample.inclusion
    drawn.undo(late)
    assert drawn.status().outstanding == new + 10
    np.testing.assert_array_equal(drawn.snapshot().sample.inclusion, probabilities)


def test_undoing_an_upload_from_before_closing_makes_its_items_outstanding(drawn, rest):
    drawn.undo()
    assert drawn.status().outstanding == 110


def test_closing_says_when_items_were_passed_over(drawn, table):
    drawn.gold(upload(filled(drawn, table)[-20:]))
    assert "above an answered one" in drawn.close_batch()


@pytest.mark.parametrize("pilot", [0, 0.1])
@pytest.mark.parametrize("joint", [False, True])
def test_a_batch_closed_without_labels_can_be_drawn_afresh(tmp_path, table, pilot, joint):
    study = Study.new(tmp_path / "s.duckdb", table, quick_spec(annotation={"reward_in_state": joint}))
    study.draw(0.4, pilot, seed=1)
    study.close_batch()
    assert (study.status().step, study.status().spent) == ("draw", 0)
    assert 150 <= finish(study, table, 0.4, pilot=pilot, seed=1).cost <= 160


def test_joint_annotation_goes_on_after_a_stage_is_closed(tmp_path, table):
    study = Study.new(tmp_path / "s.duckdb", table, quick_spec(annotation={"reward_in_state": True}))
    study.draw(0.5, pilot=0, seed=1)
    returned = filled(study, table)[:70]
    study.gold(upload(returned))
    study.close_batch()
    study.draw_next()
    assert set(blank(study)["unit"]) <= set(returned["unit"])
    label(study, table)
    assert study.estimate().cost <= 200


def test_cancelling_a_top_up_leaves_the_earlier_results(labelled):
    before = labelled.estimate()
    labelled.draw(0.7)
    labelled.close_batch()
    assert labelled.status().step == "results"
    pd.testing.assert_frame_equal(labelled.estimate().estimates, before.estimates)
    assert labelled.estimate().notes == before.notes
