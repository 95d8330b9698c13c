"""Few labels on real judges: intervals beside PPI++ and a stratified draw, and projections before gold.

`python -m benchmarks.real_judges FOLDER` rewrites both tables. FOLDER holds `judges` and `politeness`.
"""

import argparse
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from ppi_py import ppi_mean_ci
from scipy import stats

from benchmarks.fourth_period import SETS
from benchmarks.seeded import Seeded
from benchmarks.tables import markdown
from benchmarks.validity_tables import percent
from benchmarks.worlds.world import Made, changed
from seqanno_core.method.estimate.estimation import estimate
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.simulate.rehearsal import Rehearsal

PAGE, NAMES = "analysts/accuracy.md", [*SETS, "politeness"]
LABELS, PROJECTED_LABELS = (50, 150), 100
OURS, THESE, PPI, STRATIFIED = "seqanno", "For these records", "PPI++", "Stratified"
_STRATA = 4
_TURNS = 5
"""The other methods are quick, so each table gives them this many draws."""


def real_set(folder: Path, name: str) -> Made:
    """With the columns `gold`, and `guess`, the one prediction that the other methods get."""
    if name == "politeness":
        table = pd.read_csv(folder / "politeness" / "requests.csv")[["polite", "gpt4o", "gpt4o_confidence"]]
        guess = table["gpt4o_confidence"].where(table["gpt4o"] == 1, 1 - table["gpt4o_confidence"])
        table, roles = (
            table.assign(gold=table["polite"], guess=guess),
            {"silver": ["gpt4o"], "state": ["gpt4o_confidence"]},
        )
    else:
        table = pd.read_csv(folder / "judges" / f"{name}.csv")
        judges, gold = table.filter(like="judge_"), table.filter(like="rater_").mean(axis=1)
        table = table.assign(gold=(gold > 0.5) * 1 if name == "framing" else gold, guess=judges.mean(axis=1))
        roles = {"silver": list(judges)}
    reward = {"kind": "binary"} if table["gold"].max() == 1 else {"min": 1, "max": 5}
    return table.assign(id=np.arange(len(table))), {"columns": {"unit": "id", **roles}, "reward": reward}


def stratified_interval(
    gold: np.ndarray, guess: np.ndarray, labels: int, rng: np.random.Generator
) -> tuple[float, float]:
    """Equally many labels from each quarter of the records by silver, with Student's interval for the population."""
    strata = np.array_split(np.lexsort((rng.random(len(gold)), guess)), _STRATA)
    counts = [len(part) for part in np.array_split(np.arange(labels), _STRATA)]
    drawn = [gold[rng.choice(stratum, count, replace=False)] for stratum, count in zip(strata, counts, strict=True)]
    means = np.array([each.mean() for each in drawn])
    variance = sum(each.var(ddof=1) / len(each) for each in drawn) / _STRATA**2 + means.var() / len(gold)
    margin = stats.t.ppf(0.975, labels - _STRATA) * np.sqrt(variance)
    return means.mean() - margin, means.mean() + margin


def intervals(folder: Path, name: str, seed: int) -> Iterator[tuple[int, str, float, float, float]]:
    """Labels, method, low, high and truth. The rows are resampled, since intervals are for the population."""
    whole, spec = real_set(folder, name)
    rng, truth = np.random.default_rng(seed), whole["gold"].mean()
    table = whole.iloc[rng.integers(0, len(whole), len(whole))].assign(id=whole["id"].to_numpy())
    gold, guess = table["gold"].to_numpy(float), table["guess"].to_numpy(float)
    run = Rehearsal.of(table, spec, "gold")
    for labels in LABELS:
        sample = run.draw(labels / len(table), "optimal", None, seed)
        usable = run.analysis.usable_labels(sample, run.labels(sample))
        for method, population, of in ((OURS, "like these", truth), (THESE, "these", gold.mean())):
            problem = run.analysis.problem.with_spec(population=population)
            ours = estimate(problem, run.analysis.fit_of(usable), usable.labels, usable.weighting, 0.95).aimed
            yield labels, method, ours["low"], ours["high"], of
        for _ in range(_TURNS):
            picked = rng.permutation(len(table)) < labels
            low, high = ppi_mean_ci(gold[picked], guess[picked], guess[~picked], alpha=0.05)
            yield labels, PPI, low.item(), high.item(), truth
            yield labels, STRATIFIED, *stratified_interval(gold, guess, labels, rng), truth


def _interval_runs(folder: Path, name: str, seeds: np.ndarray) -> pd.DataFrame:
    rows = [row for seed in seeds.tolist() for row in intervals(folder, name, seed)]
    return pd.DataFrame(rows, columns=["labels", "method", "low", "high", "truth"]).assign(set=name)


def width_table(results: pd.DataFrame) -> str:
    results = results.assign(width=results.high - results.low, covered=results.truth.between(results.low, results.high))
    compared, rows = [OURS, THESE, STRATIFIED], []
    for labels, runs in results.groupby("labels"):
        widths = runs.groupby(["set", "method"], sort=False)["width"].agg(["mean", "sem"]).unstack()
        logs, errors = np.log(widths["mean"]), (widths["sem"] / widths["mean"]) ** 2
        logs, errors = logs.sub(logs[PPI], axis=0), errors.add(errors[PPI], axis=0)
        for title, sets in [*((f"`{name}`", [name]) for name in runs["set"].unique()), ("**All**", logs.index)]:
            covered = dict(list(runs[runs["set"].isin(sets)].groupby("method")["covered"]))
            ratio, error = np.exp(logs.loc[sets].mean()), np.sqrt(errors.loc[sets].sum()) / len(sets)
            cells = [f"{ratio[each]:.2f} ({error[each]:.3f}); {percent(covered[each])}" for each in compared]
            rows.append([labels, title, *cells, percent(covered[PPI])])
    return markdown(["Labels", "Set", *compared, "PPI++'s coverage"], rows)


def _projection_runs(folder: Path, name: str, seeds: np.ndarray) -> pd.DataFrame:
    """The seeds take each judge alone in turn, and then all of them together."""
    table, spec = real_set(folder, name)
    judges, rows = spec["columns"]["silver"], []
    choices = [*([judge] for judge in judges), judges]
    for seed in seeds.tolist():
        run = Rehearsal.of(*changed((table, spec), columns={"silver": choices[seed % len(choices)]}), "gold")
        nothing, budget = Sample.of(run.analysis.problem.data), PROJECTED_LABELS / len(table)
        projected = run.analysis.planner(nothing, run.labels(nothing)).project(budget)
        achieved = run.estimate(run.draw(budget, "optimal", None, seed)).aimed["se"]
        saving = 1 - (projected.se / projected.uniform_se) ** 2
        rows.append([name, achieved / projected.se, projected.se_range[0] <= achieved <= projected.se_range[1], saving])
    return pd.DataFrame(rows, columns=["set", "ratio", "held", "saving"])


def projection_table(results: pd.DataFrame) -> str:
    parts = [*((f"`{name}`", runs) for name, runs in results.groupby("set", sort=False)), ("**All**", results)]
    rows = [
        [
            name,
            "{:.2f} ({:.2f} to {:.2f})".format(*runs["ratio"].quantile([0.5, 0.1, 0.9])),
            percent(runs["held"]),
            f"{runs['saving'].mean():.0%}",
        ]
        for name, runs in parts
    ]
    return markdown(["Set", "Achieved over projected", "In the range", "Projected saving"], rows)


def benchmarks(folder: Path) -> list[Seeded]:
    return [
        Seeded(PAGE, "real_widths", NAMES, partial(_interval_runs, folder), width_table),
        Seeded(PAGE, "real_projections", NAMES, partial(_projection_runs, folder), projection_table),
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, default=200, help="for each set (default: 200)")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    for benchmark in benchmarks(options.folder):
        benchmark.measure(options.runs, options.jobs)
