"""The whole loop through the command line, one process a step, for time and peak memory."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from seqanno_core.files.layouts.panel import prepare
from seqanno_core.simulate.simulated import Simulated
from seqanno_core.spec import load_spec, spec_toml

ROOT = Path(__file__).resolve().parents[1]
BUDGET = ("--budget", 0.1, "--pilot", 0)

# A small process starts each step, since a child's peak memory starts from that of the process it was forked from.
_METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss / 2**20)
"""


@dataclass(frozen=True)
class Usage:
    seconds: float
    cpu_seconds: float
    gigabytes: float


@dataclass(frozen=True)
class Cost:
    steps: dict[str, Usage]

    @property
    def seconds(self) -> float:
        return sum(step.seconds for step in self.steps.values())

    @property
    def cpu_seconds(self) -> float:
        return sum(step.cpu_seconds for step in self.steps.values())

    @property
    def gigabytes(self) -> float:
        return max(step.gigabytes for step in self.steps.values())


def usage_of(*arguments: object) -> Usage:
    """Of one command. It runs in this checkout, which `-m` puts first on the path."""
    call = [sys.executable, "-c", _METER, sys.executable, "-m", "seqanno_core", *arguments]
    return Usage(*map(float, subprocess.check_output(list(map(str, call)), cwd=ROOT).split()))


def load_note() -> str:
    """How busy the machine was over the last five minutes, the measurement itself included."""
    return f"Load average: {os.getloadavg()[1]:.1f}."


@dataclass(frozen=True)
class Inputs:
    """A simulated study's files, and the labels that its annotators would give."""

    table: Path
    spec: Path
    truth: pd.DataFrame

    def fill_in(self, sheet: Path) -> None:
        items = pd.read_csv(sheet, dtype=str, usecols=["item", "unit", "stage"])
        items.merge(self.truth).to_csv(sheet, index=False)


@contextmanager
def written(process: Simulated) -> Iterator[Inputs]:
    panel = prepare(process.table, process.spec, gold=process.gold)
    stages = pd.Series(panel.names.stages)[panel.rows.stage_index].to_numpy()
    truth = pd.DataFrame({"unit": panel.rows.unit, "stage": stages, "gold": panel.rows.truth})
    with tempfile.TemporaryDirectory() as name:
        table, spec = Path(name) / "t.csv", Path(name) / "s.toml"
        process.table.drop(columns=process.gold).to_csv(table, index=False, float_format="%.5g")
        spec.write_text(spec_toml(load_spec(process.spec)), encoding="utf-8")
        yield Inputs(table, spec, truth)


def run_pipeline(process: Simulated) -> Cost:
    """Import, plan, draw, sheet, gold and estimate. Filling in the sheet is not timed."""
    steps = {}
    with written(process) as inputs, tempfile.TemporaryDirectory() as name:
        study, sheet = Path(name) / "s.duckdb", Path(name) / "sheet.csv"

        def step(command: str, *arguments: object) -> None:
            steps[command] = usage_of(command, study, *arguments)

        step("new", inputs.table, "--spec", inputs.spec)
        step("plan", *BUDGET)
        step("draw", *BUDGET, "--seed", 0)
        step("sheet", sheet)
        inputs.fill_in(sheet)
        step("gold", sheet)
        step("estimate")
    return Cost(steps)
