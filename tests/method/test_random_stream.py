"""A seed gives the items that release 3d85f2a gave, whatever becomes of NumPy's Generator."""

import numpy as np
import pytest

from seqanno_core import Study
from seqanno_core.checks import integrity
from seqanno_core.method.random_stream import RandomStream
from tests.study.helpers import SPEC, cohort, tamper


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Drawn, and then used, with no Generator to be had."""
    made = Study.new(tmp_path / "s.duckdb", cohort(30), SPEC)
    for name in ("default_rng", "Generator"):
        monkeypatch.setattr(np.random, name, None)
    made.draw(0.3, pilot=0, design="uniform", seed=7, annotators=["A", "B"], double_share=0.3)
    return made


def replay_check(study):
    return next(check for check in study.audit().checks if check.name == "Replay of draws")


def test_the_numbers_for_a_seed_never_change():
    stream = RandomStream([7, 0, 0, 1])
    assert stream.random(2).tolist() == [0.3703675653762796, 0.10408851955934473]
    assert stream.permutation(8).tolist() == [4, 7, 0, 1, 5, 2, 6, 3]
    assert stream.random(1).tolist() == [0.6583322761548899]
    assert stream.permutation(6).tolist() == [0, 2, 4, 1, 3, 5]
    assert (stream.permutation(0).tolist(), stream.permutation(1).tolist(), len(stream.random(0))) == ([], [0], 0)


def test_the_items_their_order_and_the_second_readings_are_the_released_ones(study):
    readings = study.snapshot().assignments.query("stage_index == 0")
    assert readings["unit_index"].tolist() == [16, 24, 17, 0, 16, 18, 0, 19]
    assert readings["copy"].tolist() == [1, 1, 1, 1, 2, 1, 2, 1]
    assert replay_check(study).status == "pass"


def test_a_failed_replay_blames_the_file_only_if_it_was_changed(study, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(integrity, "replay", lambda data, batches: [False])
        check = replay_check(study)
    assert check.status == "fail"
    assert "not the study file" in check.remedy
    assert "backup" not in check.remedy
    tamper(study, "UPDATE batches SET seed = 8")
    assert "backup" in replay_check(study).remedy
