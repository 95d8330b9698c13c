"""Is every paid minute well spent? `python -m benchmarks.efficiency` rewrites docs/analysts/efficiency.md."""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from benchmarks import efficiency_runs
from benchmarks.efficiency_runs import NEAR_THE_LIMIT, Rows
from benchmarks.summaries import ratio_text
from benchmarks.tables import markdown, publish, require
from seqanno_core.simulate.replication import spread_out

PAGE = "analysts/efficiency.md"
_FIRST_SEED = 70_000
_LIMITS = {"any-order": (1.13, 1.42, 1.12, 1.52), "forward": (1.09, 1.26, 1.15, 1.38)}
_ORDERS = {"any-order": "Any", "forward": "In turn"}


def _limit_table(rows: pd.DataFrame) -> str:
    policies = [each for _, each in rows.groupby("policy")]
    lines = []
    for design, budget in NEAR_THE_LIMIT.items():
        ratios = [ratio_text(each[each.design == design], each[each.design == "uniform"]) for each in policies]
        lines.append([_ORDERS[design], f"{budget:.0%}", "seqanno", *ratios])
        lines.append([_ORDERS[design], f"{budget:.0%}", "The limit", *_LIMITS[design]])
    return markdown(["Order", "Budget", "Design", *(name.replace(" ", "") for name in sorted(set(rows.policy)))], lines)


def _spending_table(rows: pd.DataFrame) -> str:
    lines = []
    for (costs, design, budget), cell in rows.groupby(["costs", "design", "budget"], sort=False):
        drawn = cell.dropna()
        spent = [f"{100 * figure:.1f}" for figure in drawn.spent.agg(["mean", "min", "max"])]
        close = f"{100 * drawn.labels.between(0.9, 1.1).mean():.0f}"
        labels = f"{drawn.labels.mean():.2f}"
        lines.append([costs, _ORDERS[design], f"{budget:.0%}", *spent, labels, close, len(cell) - len(drawn)])
    header = ["Costs", "Order", "Budget", "Spent: mean", "Least", "Most", "Labels over plan's", "Within 10%", "Refused"]
    return markdown(header, lines)


def _before_gold_table(rows: pd.DataFrame) -> str:
    lines = []
    for knowing, cell in rows.groupby("knowing", sort=False):
        ratio = "{:.2f} ({:.2f}–{:.2f})".format(*cell.ratio.quantile([0.5, 0.1, 0.9]))
        lines.append(
            [knowing, f"{100 * cell.held.mean():.0f}", f"{cell.reach.median():.1f}", ratio, cell.world.nunique()]
        )
    header = ["Known of gold", "Held", "Top over bottom", "Projected over achieved: median (10th–90th centile)"]
    return markdown([*header, "Worlds"], lines)


def _waves_table(rows: pd.DataFrame) -> str:
    lines = []
    for study, cell in [*rows.groupby("study", sort=False), ("**All**", rows)]:
        waves, stopping = cell[cell.way == "Four waves"], cell[cell.way == "Stopping"]
        shares = waves.covered, stopping.covered, stopping.reached, stopping.spent
        lines.append([study, *(f"{100 * each.mean():.1f}" for each in shares), f"{stopping.batches.mean():.1f}"])
    header = ["Study", "Coverage, four waves", "Coverage, stopping", "Margin reached", "Spent", "Batches"]
    return markdown(header, lines)


@dataclass(frozen=True)
class Measurement:
    run: Callable[[int], Rows]
    table: Callable[[pd.DataFrame], str]
    runs: int


BLOCKS = {
    "limit": Measurement(efficiency_runs.near_the_limit, _limit_table, 400),
    "spending": Measurement(efficiency_runs.spending, _spending_table, 40),
    "before_gold": Measurement(efficiency_runs.before_gold, _before_gold_table, 2),
    "waves": Measurement(efficiency_runs.in_waves, _waves_table, 100),
}


def _rows(run: Callable[[int], Rows], seeds: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame([row for seed in seeds.tolist() for row in run(seed)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, help="for every table, in place of its own number")
    parser.add_argument("--only", nargs="+", choices=list(BLOCKS), default=list(BLOCKS))
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    require(PAGE, options.only)
    for name in options.only:
        measurement = BLOCKS[name]
        seeds = _FIRST_SEED + np.arange(options.runs or measurement.runs)
        tasks = np.array_split(seeds, min(len(seeds), 20))
        rows = pd.concat(spread_out(partial(_rows, measurement.run), tasks, options.jobs, None), ignore_index=True)
        publish(PAGE, name, measurement.table(rows))


if __name__ == "__main__":
    main()
