"""What is kept between calls and across restarts, and what makes it stale."""

import duckdb
import numpy as np
import pandas as pd
import pytest

from seqanno_core import Study
from seqanno_core.study.snapshot_loading import forget
from seqanno_core.study.store.fit_cache import KEPT_OF_EACH_KIND, FolderMemo
from tests.study.helpers import filled, other, spec, upload


@pytest.fixture
def fits(monkeypatch):
    """The kind of each result that had to be computed."""
    kinds, remember = [], FolderMemo.__call__

    def counting(memo, key, compute):
        return remember(memo, key, lambda: kinds.append(key.partition("-")[0]) or compute())

    monkeypatch.setattr(FolderMemo, "__call__", counting)
    return kinds


def test_an_unchanged_file_is_not_opened_again(labelled, monkeypatch):
    snapshot = labelled.snapshot()
    monkeypatch.delattr(duckdb, "connect")
    assert Study(labelled.path).snapshot() is snapshot
    assert labelled.status().revision == snapshot.revision


def test_fits_survive_a_restart_and_writes_that_change_no_label(labelled, fits):
    before, planner = labelled.estimate(), labelled.snapshot().planner
    fits.clear()
    labelled.save_scenario("more", {"budget": 0.6})
    assert labelled.snapshot().planner is planner
    labelled.respecify(spec(annotation={"guide": "Read the whole note."}))
    forget()
    pd.testing.assert_frame_equal(labelled.estimate().estimates, before.estimates)
    assert fits == []


def test_a_changed_label_refits_only_what_rests_on_labels(drawn, table, fits):
    sheet = filled(drawn, table)
    drawn.gold(upload(sheet))
    drawn.estimate()
    fits.clear()
    drawn.gold(upload(sheet[:1].assign(gold=other(sheet["gold"]))), confirm_corrections=True)
    forget()
    drawn.estimate()
    assert fits == ["fit"]


@pytest.mark.parametrize("trouble", ["corrupt", "unwritable"])
def test_a_useless_cache_is_harmless(labelled, trouble):
    before, folder = labelled.estimate(), labelled.path.with_name("study.duckdb.cache")
    for path in folder.iterdir():
        path.write_bytes(path.read_bytes()[:-40] if trouble == "corrupt" else b"")
    if trouble == "unwritable":
        FolderMemo(folder).clear()
        folder.write_text("a file in the folder's place")
    forget()
    pd.testing.assert_frame_equal(labelled.estimate().estimates, before.estimates)


def test_the_cache_is_pruned_and_loads_no_pickle(study):
    memo = FolderMemo(study.path.with_name("study.duckdb.cache"))
    for number in range(8):
        memo(f"fit-{number}", lambda: {"value": np.zeros(3)})
    assert len(list(memo.folder.iterdir())) == KEPT_OF_EACH_KIND
    for path in memo.folder.iterdir():
        np.savez(path, value=np.array([{}], dtype=object))
    assert memo("fit-7", lambda: {"value": np.ones(1)})["value"] == 1


def test_progress_goes_to_whoever_asked(study):
    first, second = [], []
    Study(study.path, progress=lambda done, message: first.append(done)).snapshot()
    first.clear()
    Study(study.path, progress=lambda done, message: second.append(done)).plan(0.3)
    assert second
    assert not first
