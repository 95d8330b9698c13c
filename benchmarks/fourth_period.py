"""Do earlier periods' labels save labels in the fourth? `python -m benchmarks.fourth_period FOLDER` rewrites its table.

FOLDER holds the four sets of real judges and raters, as docs/bibliography.md describes them.
"""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.seeded import Seeded
from benchmarks.tables import markdown
from seqanno_core.method.design.period_aim import PeriodAim
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.simulate.rehearsal import Rehearsal

PAGE, BLOCK = "analysts/accuracy.md", "fourth_period"
SETS = ["summeval_coherence", "summeval_relevance", "cebab_stars", "framing"]
PERIODS = ["2025 Q1", "2025 Q2", "2025 Q3", "2025 Q4"]
LABELS, MORE_LABELS = 50, 65
"""Each period gets the first. A new study gets both, and what it would need is read from the line through the two."""
_RESAMPLES = 500


def in_periods(folder: Path, name: str, seed: int) -> tuple[pd.DataFrame, dict[str, object]]:
    """The set's rows dealt at random into four periods, and the spec for their mean rating."""
    table, is_binary = pd.read_csv(folder / f"{name}.csv"), name == "framing"
    gold = table.filter(like="rater_").mean(axis=1)
    table["gold"] = (gold > 0.5).astype(int) if is_binary else gold
    table["period"] = np.array(PERIODS)[np.random.default_rng(seed).permutation(len(table)) % len(PERIODS)]
    columns = {"unit": "id", "stage": "period", "silver": list(table.filter(like="judge_"))}
    reward = {"kind": "binary"} if is_binary else {"min": 1, "max": 5}
    asked = {"stages_from": "calendar", "horizon": 1, "population": "these", "policy": []}
    return table, asked | {"columns": columns, "reward": reward}


def labelled(run: Rehearsal, labels: int, seed: int) -> pd.Series:
    """The last period's row, after each period got so many labels in turn."""
    data = run.analysis.problem.data
    sample = Sample.of(data)
    for period, name in enumerate(run.names.stages):
        while batch := run.analysis.planner(sample, run.labels(sample), PeriodAim(period)).draw(
            labels / data.open[:, period].sum(), seed=seed
        ):
            sample = sample.after(replace(batch, period=name))
            if batch.kind != "pilot":
                break
    return run.answers(sample).periods.iloc[-1]


def _runs(folder: Path, name: str, seeds: np.ndarray) -> pd.DataFrame:
    rows = []
    for seed in seeds.tolist():
        table, spec = in_periods(folder, name, seed)
        last = table[table["period"] == PERIODS[-1]]
        going_on, new = (Rehearsal.of(each, spec, "gold") for each in (table, last))
        found = labelled(going_on, LABELS, seed), labelled(new, LABELS, seed), labelled(new, MORE_LABELS, seed)
        margins = [(row["high"] - row["low"]) / 2 for row in found]
        rows.append([name, *margins, found[0]["low"] <= last["gold"].mean() <= found[0]["high"]])
    return pd.DataFrame(rows, columns=["set", "going_on", "new", "new_with_more", "covered"])


def labels_saved(runs: pd.DataFrame) -> float:
    """The share of a new study's labels that the going study does without, for the same mean margin."""
    going_on, new, with_more = np.log(runs[["going_on", "new", "new_with_more"]].mean())
    needed = LABELS * (MORE_LABELS / LABELS) ** ((going_on - new) / (with_more - new))
    return float(1 - LABELS / needed)


def savings_table(results: pd.DataFrame) -> str:
    rows = []
    for name, runs in results.groupby("set", sort=False):
        error = np.std([labels_saved(runs.sample(frac=1, replace=True, random_state=i)) for i in range(_RESAMPLES)])
        margins, covered = runs[["going_on", "new"]].mean(), 100 * runs["covered"]
        saved = f"{100 * labels_saved(runs):.0f}% ({100 * error:.0f})"
        rows.append(
            [f"`{name}`", *(f"{each:.3f}" for each in margins), saved, f"{covered.mean():.1f} ({covered.sem():.1f})"]
        )
    return markdown(["Set", "Margin in the fourth period", "In a new study", "Labels saved", "Coverage"], rows)


def benchmark(folder: Path) -> Seeded:
    return Seeded(PAGE, BLOCK, SETS, partial(_runs, folder), savings_table)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, default=200, help="for each set (default: 200)")
    options = parser.parse_args()
    benchmark(options.folder).measure(options.runs, jobs=-1)
