"""Crashes, full disks and writers at once."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from seqanno_core import Study
from tests.study.helpers import filled, label, refused, upload

ROOT = Path(__file__).parents[2]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize(("step", "kills"), [("new", 10), ("draw", 14), ("gold", 14)])
def test_a_killed_or_failed_write_happens_whole_or_not_at_all(tmp_path, step, kills):
    command = [sys.executable, "-m", "tests.study.crashes", tmp_path, step, str(kills)]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=900)
    assert run.returncode == 0, run.stderr
    undone, _ = map(int, run.stdout.split())
    assert undone > 0


def test_threads_and_processes_write_at_once(drawn, table, tmp_path):
    sheet = filled(drawn, table)
    pieces = [sheet[start::12] for start in range(12)]
    processes = []
    for number, piece in enumerate(pieces[:2]):
        piece.to_csv(path := tmp_path / f"{number}.csv", index=False)
        processes.append(subprocess.Popen([sys.executable, "-m", "seqanno_core", "gold", drawn.path, path], cwd=ROOT))

    def write(piece):
        study = Study(drawn.path)
        while all(process.poll() is None for process in processes):
            study.save_scenario("busy", {"revision": study.status().revision})
            assert study.snapshot().outstanding + study.status().returned >= len(sheet)
        return study.gold(upload(piece)).new

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(write, pieces[2:])) == [len(piece) for piece in pieces[2:]]
    assert [process.wait(300) for process in processes] == [0, 0]
    assert (drawn.status().outstanding, len(drawn.uploads()), drawn.verify()) == (0, 12, [])


@pytest.mark.parametrize("pilot", [0, 0.1])
def test_a_double_click_draws_once(study, table, pilot):
    revision = study.status().revision
    with ThreadPoolExecutor(4) as pool:
        draws = list(pool.map(lambda _: study.draw(0.4, pilot, revision=revision), range(4)))
    assert sum(drawn.items > 0 for drawn in draws) == 1
    label(study, table)
    assert study.draw(0.6, revision=revision).items == 0
    assert len(study.snapshot().batches) == 1


def test_a_study_that_another_program_holds_open_is_named_as_such(labelled):
    hold = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); sys.stdin.read()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold, labelled.path], **pipes) as viewer:
        viewer.stdout.readline()
        with refused(labelled, "open in another program"):
            labelled.undo()
