"""Monte Carlo accuracy, coverage and projections: `python -m benchmarks.accuracy`.

It rewrites its tables in accuracy.md and efficiency.md, under docs/analysts.
Every run's rows are kept in benchmarks/results, so `--only` reruns some scenarios and keeps the rest.
"""

import argparse
import re
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.runs import run_scenario
from benchmarks.scenarios import REAL, SCENARIOS
from benchmarks.summaries import PAGE_OF, publish_all
from benchmarks.tables import require
from seqanno_core.simulate.replication import spread_out

RESULTS = Path(__file__).parent / "results"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, help="for every scenario, in place of its own number")
    parser.add_argument("--only", default="", help="a regular expression for the scenarios to rerun")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--ctn", type=Path, help="the folder of the CTN-0027 trajectories.csv and study.toml")
    options = parser.parse_args()
    for name, page in PAGE_OF.items():
        require(page, [name])
    RESULTS.mkdir(exist_ok=True)
    files = {name: RESULTS / (re.sub(r"\W+", "-", name).strip("-") + ".parquet") for name in SCENARIOS}
    for name, file in files.items():
        if re.search(options.only, name) and (name != REAL or options.ctn):
            print(name, flush=True)
            runs = options.runs or SCENARIOS[name].runs
            tasks = np.array_split(np.arange(runs), min(runs, 50))
            pd.concat(spread_out(partial(run_scenario, name, options.ctn), tasks, options.jobs, None)).to_parquet(file)
    results = [pd.read_parquet(file) for file in files.values() if file.exists()]
    if not results:
        parser.error(f"there are no results: --only matches no scenario, or only {REAL}, which needs --ctn")
    publish_all(pd.concat(results, ignore_index=True))


if __name__ == "__main__":
    main()
