"""Does a change of reader pass for a change? `python -m benchmarks.handover FOLDER` rewrites its table.

FOLDER holds `summeval_coherence.csv`, whose three experts all rated every summary.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.periods import quarter_by_quarter
from benchmarks.seeded import Seeded
from benchmarks.tables import markdown
from benchmarks.validity_tables import percent
from seqanno_core.checks.check import Case
from seqanno_core.checks.readers import readers
from seqanno_core.method.answers.all_answers import Answers
from seqanno_core.method.trajectories import Readings
from seqanno_core.simulate.rehearsal import Rehearsal
from seqanno_core.study.steps.rereading_pools import BRIDGE_RECORDS

PAGE, BLOCK = "analysts/accuracy.md", "handover"
LABELS = 120
HANDOVERS = list(permutations(["rater_1", "rater_2", "rater_3"], 2))
WAYS = ["Readers are not named", "Named, with no bridge", "Named, with a bridge"]


def handover(table: pd.DataFrame, before: str, after: str, seed: int) -> Iterator[list[object]]:
    """For each way: whether a change is found, whether the check objects, and the change's standard error."""
    rng = np.random.default_rng(seed)
    later = rng.permutation(len(table)) % 2
    table = table.assign(id=range(len(table)), period=np.array(["2025 Q1", "2025 Q2"])[later])
    table["gold"] = table[after].where(later == 1, table[before])
    columns = {"unit": "id", "stage": "period", "silver": list(table.filter(like="judge_"))}
    run = Rehearsal.of(table, {"stages_from": "calendar", "horizon": 1, "columns": columns}, "gold")
    *_, sample = quarter_by_quarter(run, seed, 2 * LABELS / len(table))

    labels = run.labels(sample)
    named = Readings.single((before, after), np.tile([0, 1], (len(table), 1)), labels.gold)
    again = np.isin(np.arange(len(named.unit)), rng.choice(np.flatnonzero(named.stage == 0), BRIDGE_RECORDS, False))
    second = np.where(again, table[after].to_numpy(float)[named.unit], np.nan)[:, None]
    bridged = replace(named, second=second, second_reader=np.where(again, 1, named.second_reader))
    for way, readings in zip(WAYS, (None, named, bridged), strict=True):
        answers = Answers.of(run.analysis, sample, replace(labels, readings=readings))
        change, checks = (
            answers.periods.iloc[-1],
            readers.run(Case(run.analysis, run.names, labels, answers.estimation)),
        )
        found = not change["change_low"] <= 0 <= change["change_high"]
        yield [way, found, any(check.status != "pass" for check in checks), change["change_se"]]


def _runs(folder: Path, name: str, seeds: np.ndarray) -> pd.DataFrame:
    table = pd.read_csv(folder / f"{name}.csv")
    rows = [row for seed in seeds.tolist() for row in handover(table, *HANDOVERS[seed % len(HANDOVERS)], seed)]
    return pd.DataFrame(rows, columns=["way", "found", "objects", "se"])


def handover_table(results: pd.DataFrame) -> str:
    rows = [
        [way, percent(runs["found"]), percent(runs["objects"]), f"{runs['se'].mean():.2f}"]
        for way, runs in results.groupby("way", sort=False)
    ]
    return markdown(["Way", "A false change", "The check objects", "Standard error of the change"], rows)


def benchmark(folder: Path) -> Seeded:
    return Seeded(PAGE, BLOCK, ["summeval_coherence"], partial(_runs, folder), handover_table)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, default=300, help="(default: 300)")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    benchmark(options.folder).measure(options.runs, options.jobs)
