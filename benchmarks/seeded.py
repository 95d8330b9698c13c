"""A benchmark that repeats several kinds of seeded run, and puts one table of them into the manual."""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.tables import publish, require
from seqanno_core.simulate.replication import spread_out

RESULTS = Path(__file__).parent / "results"


@dataclass(frozen=True)
class Seeded:
    page: str
    block: str
    kinds: Sequence[str]
    run: Callable[[str, np.ndarray], pd.DataFrame]
    """The results of one kind, for these seeds."""
    table: Callable[[pd.DataFrame], str]

    def measure(self, runs: int, jobs: int, only: Sequence[str] | None = None) -> None:
        """The table is rewritten only when every kind has results, from now or from before."""
        require(self.page, [self.block])
        folder = RESULTS / self.block
        folder.mkdir(parents=True, exist_ok=True)
        for kind in only or self.kinds:
            seeds = 10_000 * (1 + list(self.kinds).index(kind)) + np.arange(runs)
            results = pd.concat(spread_out(partial(self.run, kind), np.array_split(seeds, min(runs, 10)), jobs, None))
            results.to_csv(folder / f"{kind}.csv", index=False)
            print(self.table(results), flush=True)
        files = [folder / f"{kind}.csv" for kind in self.kinds]
        if all(file.exists() for file in files):
            publish(self.page, self.block, self.table(pd.concat(map(pd.read_csv, files))))

    def main(self, description: str | None) -> None:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("--runs", type=int, default=200, help="of each kind (default: 200)")
        parser.add_argument("--only", nargs="+", choices=self.kinds, help="the others keep their last results")
        parser.add_argument("--jobs", type=int, default=-1)
        options = parser.parse_args()
        self.measure(options.runs, options.jobs, options.only)
