"""Writes that are killed or that fail, each in a fork of this one warm process.

Run as `python -m tests.study.crashes FOLDER STEP KILLS`. Each kill comes later in the write than the last, until one
comes too late or KILLS are made. Prints how often the write had not happened and had happened.
"""

import os
import resource
import shutil
import signal
import sys
import threading
import time
from collections import Counter
from pathlib import Path

from seqanno_core import SeqannoError, Study
from seqanno_core.study.store import lifecycle, study_file
from tests.study.helpers import SPEC, cohort, filled, upload


class Trial:
    """One step of a study, to be tried again and again from the same start."""

    def __init__(self, folder, step):
        self.step, self.table, self.path, self.start = step, cohort(), folder / "s.duckdb", folder / "start"
        if step != "new":
            study = Study.new(self.start, self.table, SPEC)
            if step == "gold":
                study.draw(0.4, pilot=0, seed=1)
                self.sheet = upload(filled(study, self.table))

    def reset(self):
        if self.path.exists():
            self.path.unlink()
        if self.step != "new":
            self.path.with_name("s.duckdb.wal").unlink(missing_ok=True)
            shutil.copy(self.start, self.path)

    def run(self):
        if self.step == "new":
            Study.new(self.path, self.table, SPEC)
        elif self.step == "draw":
            Study(self.path).draw(0.4, pilot=0, seed=1, annotators=["A", "B"])
        else:
            Study(self.path).gold(self.sheet)

    def state(self):
        if not self.path.exists():
            return None
        study = Study(self.path)
        assert study.verify() == []
        return study.status(), study.snapshot().assignments.to_csv(), study.snapshot().sample.inclusion.tobytes()


def when_writing_starts(action):
    begin = study_file.transaction

    def transaction(connection):
        action()
        return begin(connection)

    study_file.transaction = lifecycle.transaction = transaction


def in_fork(work):
    """The exit status of a child that does the work: 0, 3 for a plain refusal about the disk, minus a signal."""
    if child := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    status = 1
    try:
        work()
        status = 0
    except SeqannoError as refusal:
        print(refusal, file=sys.stderr)
        status = 3 if "disk" in str(refusal) else 1
    finally:
        os._exit(status)


def killed_after(trial, seconds):
    timer = threading.Timer(seconds, os.kill, (os.getpid(), signal.SIGKILL))
    when_writing_starts(timer.start)
    trial.run()


def with_room_for(trial, size):
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    trial.run()


def main(folder, step, kills):
    trial, starts = Trial(Path(folder), step), []
    when_writing_starts(lambda: starts.append(time.monotonic()))
    trial.reset()
    before = trial.state()
    trial.run()
    duration = time.monotonic() - starts[0]
    after = trial.state()

    outcomes = Counter()
    for kill in range(int(kills)):
        trial.reset()
        delay = 2 * duration * kill / int(kills)
        status = in_fork(lambda: killed_after(trial, delay))  # noqa: B023
        if status == 0:  # the step ended first, so later kills would find nothing to interrupt
            assert trial.state() == after
            break
        assert status == -signal.SIGKILL
        outcomes[done := [before, after].index(trial.state())] += 1
        if not done and kill % 5 == 0:  # the study must also take the write again
            trial.run()
            assert trial.state() == after

    for size in (0, 2_000, 20_000, 300_000):
        trial.reset()
        status = in_fork(lambda: with_room_for(trial, size))  # noqa: B023
        assert (status, trial.state()) in [(3, before), (0, after)], (size, status)
        assert status == 3 or size > 2_000
    print(outcomes[0], outcomes[1])


if __name__ == "__main__":
    main(*sys.argv[1:])
