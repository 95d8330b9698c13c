"""Is a small study right, or does it say so? `python -m benchmarks.small_studies` rewrites both tables."""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from types import ModuleType

import numpy as np
import pandas as pd

from benchmarks.seeded import Seeded
from benchmarks.tables import markdown
from benchmarks.validity_tables import percent
from benchmarks.worlds import further_small, small
from benchmarks.worlds.world import changed
from seqanno_core.checks.check import Case
from seqanno_core.checks.registry import judge
from seqanno_core.method.answers.all_answers import Answers
from seqanno_core.method.readers.recheck import recheck_chances
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.method.sampling.order import Waves
from seqanno_core.method.trajectories import UNNAMED, Labels, Readings
from seqanno_core.simulate.rehearsal import Rehearsal

PAGE = "analysts/accuracy.md"
LASTING, RECHECKED = "once_housed, set up as lasting", "noisy_gold, with a recheck"
"""Two worlds again, with what the set-up asks and the results offer."""
FALSE_FLAGS, MISSES = 0.04, 0.1
"""How often a reader errs in `noisy_gold`."""


@dataclass(frozen=True)
class AsTheTableSays(Rehearsal):
    """Annotators who are named in the table's `reader` column, and cannot judge what `unclear` marks."""

    table: pd.DataFrame

    def column(self, name: str, values: np.ndarray | None = None, fill: object = 0) -> np.ndarray:
        """As units × stages. The table lists each unit's records in turn."""
        placed = np.full(self.truth.gold.shape, fill)
        placed[self.analysis.problem.data.present] = self.table[name] if values is None else values
        return placed

    def labels(self, sample: Sample) -> Labels:
        labels = super().labels(sample)
        if "unclear" in self.table:
            unclear = (self.column("unclear") > 0) & sample.drawn
            labels = replace(labels, gold=np.where(unclear, np.nan, labels.gold), unclear=unclear)
        if "reader" in self.table:
            numbers, names = pd.factorize(self.table["reader"])
            readings = Readings.single(tuple(names), self.column("reader", numbers), labels.gold)
            labels = replace(labels, readings=readings)
        return labels


def rechecked(labels: Labels, truth: np.ndarray, rng: np.random.Generator) -> Labels:
    """A second reader errs as often as the first, and where they differ the record is settled rightly."""
    readings = Readings.single((), np.full(truth.shape, UNNAMED), labels.gold)
    first, true = readings.first[:, 0], truth[readings.unit, readings.stage]
    chance = recheck_chances(first)[first.astype(int)]
    sent = rng.random(len(first)) < chance
    second = rng.random(len(first)) < np.where(true, 1 - MISSES, FALSE_FLAGS)
    gold = labels.gold.copy()
    gold[readings.unit, readings.stage] = np.where(sent & (second != first), true, first)
    readings = replace(readings, rechecked=np.ones(len(sent), bool), recheck_chance=np.where(sent, chance, 1.0))
    return replace(labels, gold=gold, readings=readings)


def one_table(worlds: ModuleType, name: str, seed: int) -> Iterator[dict[str, object]]:
    """A row for the overall figure, and one for all unmarked groups together if the world has groups."""
    world, rng = getattr(worlds, name.partition(",")[0]), np.random.default_rng(seed)
    table, spec, truth = world(rng)
    if name == LASTING:
        table, spec = changed((table, spec), reward={"lasting": True})
    columns = spec["columns"]
    table = table.sort_values([columns[role] for role in ("unit", "stage") if role in columns], kind="stable")
    plain = Rehearsal.of(table, spec, "r")
    run = AsTheTableSays(plain.analysis, plain.truth, plain.names, table)
    budget = worlds.LABELS[world] / run.analysis.problem.data.open.sum()
    sample = run.draw(budget, "optimal", None, seed, waves=Waves(**getattr(worlds, "OPTIONS", {}).get(world, {})))
    labels = rechecked(run.labels(sample), run.column("y"), rng) if name == RECHECKED else run.labels(sample)
    answers = Answers.of(run.analysis, sample, labels)
    verdict = judge(Case(run.analysis, run.names, labels, answers.estimation)).verdict
    facts = {"verdict": verdict.status, "objections": ", ".join(check.id for check in verdict.objections)}

    figure, truths = answers.estimation.aimed, truth if isinstance(truth, dict) else {"": truth}
    if "" not in truths:  # by policy, of which a team would quote the first in the ranking
        figure = answers.ranking.iloc[0]
    overall = truths.get("", truths.get(figure["policy"]))
    yield {"world": name, "covered": figure["low"] <= overall <= figure["high"], **facts}
    groups = answers.groups.query("target == @figure.target and caution == ''") if "" in truths else ()
    if len(truths) > 1 and len(groups):
        by_level = groups["level"].map({str(level): each for level, each in truths.items()})
        yield {"world": f"{name}, by group", "covered": by_level.between(groups["low"], groups["high"]).all(), **facts}


def _runs(worlds: ModuleType, name: str, seeds: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame([row for seed in seeds.tolist() for row in one_table(worlds, name, seed)])


def verdict_table(results: pd.DataFrame) -> str:
    def row(name: str, runs: pd.DataFrame) -> list[object]:
        passed = runs["verdict"] == "pass"
        among_passed = percent(runs["covered"][passed]) if passed.sum() >= 20 else ""
        return [name, percent(runs["covered"]), percent(~passed), among_passed, percent(passed & ~runs["covered"])]

    rows = [row(name.replace("_", " ").capitalize(), runs) for name, runs in results.groupby("world", sort=False)]
    as_first_set_up = results[~results["world"].str.contains(",")]
    rows += [row("**All, as first set up**", as_first_set_up)] if len(as_first_set_up) else []
    return markdown(["World", "Coverage", "Warn or fail", "Coverage if passed", "Wrong and passed"], rows)


def _benchmark(block: str, worlds: ModuleType, *variants: str) -> Seeded:
    names = [*(world.__name__ for world in worlds.LABELS), *variants]
    return Seeded(PAGE, block, names, partial(_runs_in, worlds.__name__), verdict_table)


def _runs_in(module: str, name: str, seeds: np.ndarray) -> pd.DataFrame:
    """A module cannot be sent to another process, but its name can."""
    return _runs(small if module == small.__name__ else further_small, name, seeds)


BENCHMARKS = {
    "small": _benchmark("small", small, LASTING, RECHECKED),
    "further_small": _benchmark("further_small", further_small),
}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200, help="tables of each world (default: 200)")
    parser.add_argument("--only", nargs="+", choices=BENCHMARKS, default=list(BENCHMARKS))
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    for block in options.only:
        BENCHMARKS[block].measure(options.runs, options.jobs)
