"""Does every kind of answer cover its truth? `python -m benchmarks.questions` rewrites its table."""

import argparse
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.question_runs import BUDGETS, RUNS
from benchmarks.tables import markdown, publish, require
from seqanno_core.simulate.replication import spread_out

PAGE, BLOCK = "analysts/accuracy.md", "questions"
RESULTS = Path(__file__).parent / "results" / "questions"


def _runs(kind: str, seeds: np.ndarray) -> pd.DataFrame:
    acts, run = RUNS[kind]
    outcomes = [outcome for seed in seeds.tolist() for outcome in run(seed)]
    return pd.DataFrame(outcomes, columns=["answer", "budget", "right"]).assign(acts=acts)


def coverage_table(results: pd.DataFrame) -> str:
    cells = [(acts, budget) for acts in (True, False) for budget in BUDGETS]
    rows = []
    for answer, runs in results.groupby("answer", sort=False):
        shares = runs.groupby(["acts", "budget"])["right"].mean()
        rows.append([answer, *(f"{100 * shares[cell]:.1f}" if cell in shares else "" for cell in cells)])
    header = [f"{budget:.0%}{'' if acts else ', no effect'}" for acts, budget in cells]
    return markdown(["Answer", *header], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200, help="for each kind of study (default: 200)")
    parser.add_argument("--only", nargs="+", choices=list(RUNS), help="the others keep their last results")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    require(PAGE, [BLOCK])
    RESULTS.mkdir(parents=True, exist_ok=True)
    for kind in options.only or RUNS:
        seeds = 10_000 * (1 + list(RUNS).index(kind)) + np.arange(options.runs)
        tasks = np.array_split(seeds, min(options.runs, 10))
        results = pd.concat(spread_out(partial(_runs, kind), tasks, options.jobs, None))
        results.to_csv(RESULTS / f"{kind}.csv", index=False)
        print(coverage_table(results), flush=True)
    files = [RESULTS / f"{kind}.csv" for kind in RUNS]
    if all(file.exists() for file in files):
        publish(PAGE, BLOCK, coverage_table(pd.concat(map(pd.read_csv, files))))


if __name__ == "__main__":
    main()
