"""Does every kind of answer cover its truth? `python -m benchmarks.questions` rewrites its table."""

import numpy as np
import pandas as pd

from benchmarks.question_runs import BUDGETS, RUNS
from benchmarks.seeded import Seeded
from benchmarks.tables import markdown

PAGE, BLOCK = "analysts/accuracy.md", "questions"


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


BENCHMARK = Seeded(PAGE, BLOCK, list(RUNS), _runs, coverage_table)


if __name__ == "__main__":
    BENCHMARK.main(__doc__)
