"""The whole loop through the command line, one process a step, for time and peak memory."""

import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from seqanno_core.files.layouts.panel import prepare
from seqanno_core.simulate.simulated import Simulated
from seqanno_core.spec import load_spec, spec_toml

# A small process starts each step, since a child's peak memory starts from that of the process it was forked from.
_METER = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


@dataclass(frozen=True)
class Cost:
    seconds: dict[str, float]
    gigabytes: float

    @property
    def total(self) -> float:
        return sum(self.seconds.values())

    def __str__(self) -> str:
        return f"{self.total:.0f} s, {self.gigabytes:.2f} GB"


def peak_gigabytes(*arguments: object) -> float:
    """Of one seqanno command."""
    call = [sys.executable, "-c", _METER, sys.executable, "-m", "seqanno_core", *arguments]
    return int(subprocess.check_output(list(map(str, call)))) / 2**20


def run_pipeline(process: Simulated, budget: float = 0.1) -> Cost:
    """Import, plan, draw, sheet, gold and estimate. Filling in the sheet is not timed."""
    seconds, peaks = {}, []
    panel = prepare(process.table, process.spec, gold=process.gold)
    stages = pd.Series(panel.names.stages)[panel.rows.stage_index].to_numpy()
    truth = pd.DataFrame({"unit": panel.rows.unit, "stage": stages, "gold": panel.rows.truth})
    with tempfile.TemporaryDirectory() as name:
        study, table, spec, sheet = (Path(name) / file for file in ("s.duckdb", "t.csv", "s.toml", "sheet.csv"))
        process.table.drop(columns=process.gold).to_csv(table, index=False, float_format="%.5g")
        spec.write_text(spec_toml(load_spec(process.spec)), encoding="utf-8")

        def step(command: str, *arguments: object) -> None:
            start = time.perf_counter()
            peaks.append(peak_gigabytes(command, study, *arguments))
            seconds[command] = time.perf_counter() - start

        step("new", table, "--spec", spec)
        step("plan", "--budget", budget, "--pilot", 0)
        step("draw", "--budget", budget, "--pilot", 0, "--seed", 0)
        step("sheet", sheet)
        items = pd.read_csv(sheet, dtype=str, usecols=["item", "unit", "stage"])
        items.merge(truth).to_csv(sheet, index=False)
        step("gold", sheet)
        step("estimate")
    return Cost(seconds, max(peaks))
