"""Does a simulator fitted to one study foretell the real power? `python -m benchmarks.own_study` rewrites its table.

Real figures come from running a world's own generator many times. Simulated ones come from a few studies of that
world, each of which sees only its own table and the labels that it drew, and is told the true difference.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.tables import markdown, publish, require
from benchmarks.worlds.caseload import Caseload, comparing
from seqanno_core import Study, Upload
from seqanno_core.simulate.census import housing_census
from seqanno_core.simulate.fitted.runs import summarise
from seqanno_core.simulate.notes import outreach_notes
from seqanno_core.simulate.outreach import outreach_cohort, placement_cohort
from seqanno_core.simulate.rehearsal import Rehearsal
from seqanno_core.simulate.replication import repeated
from seqanno_core.simulate.simulated import Simulated
from seqanno_core.spec import CURRENT_PRACTICE

PAGE, BLOCK = "analysts/rehearsing.md", "own_study"
RESULTS = Path(__file__).parent / "results" / "own_study"
FIRST_STUDY = 1_000
"""The seed of the first study that is simulated from."""


@dataclass(frozen=True)
class World:
    title: str
    make: Callable[[int], Simulated]
    """From a seed."""
    budget: float


@cache
def _caseload_truth(effect: float) -> dict[str, float]:
    world = Caseload(stages=2, effect=effect)
    return {name: float(world.truth("progress", name).sum()) for name in (CURRENT_PRACTICE, "more")}


def _caseload(effect: float, seed: int) -> Simulated:
    spec = comparing(policy=[{"name": "more", "kind": "shift", "by": 1}])
    return Simulated(Caseload(500, 2, effect).table(seed), spec, "progress", _caseload_truth(effect))


WORLDS = {
    "number": World("A number, 500 units", partial(_caseload, 0.14), 0.2),
    "nothing": World("The same, with no effect", partial(_caseload, 0.0), 0.2),
    "sites": World("A scale, 240 units at 20 sites", lambda seed: outreach_cohort(240, seed, sites=20), 0.25),
    "rare": World("A rare final outcome, 800 units", lambda seed: placement_cohort(800, seed), 0.3),
    "log": World("A log with leavers, 400 units", lambda seed: outreach_notes(400, seed), 0.2),
    "census": World("No policy, 600 units", lambda seed: housing_census(600, seed), 0.1),
}


def labelled_study(path: Path, made: Simulated, budget: float, seed: int = 0) -> Study:
    """A study of the table, labelled from its hidden gold up to the budget; with 0, not at all."""
    study, gold = Study.new(path, made.table, made.spec), Rehearsal.of(made.table, made.spec, made.gold).truth.gold
    while budget and study.draw(budget, pilot=0, seed=seed).items:
        out = study.snapshot().assignments.query("status == 'outstanding'")
        sheet = pd.DataFrame({"item": out["item"], "gold": gold[out["unit_index"], out["stage_index"]]})
        study.gold(Upload("filled.csv", sheet.to_csv(index=False).encode()))
    return study


def true_difference(made: Simulated) -> float | None:
    current, *policies = made.truth.values()
    return policies[0] - current if policies else None


def real_runs(world: World, seeds: np.ndarray) -> pd.DataFrame:
    rows = []
    for seed in seeds.tolist():
        made = world.make(seed)
        rehearsal, difference = Rehearsal.of(made.table, made.spec, made.gold), true_difference(made)
        aimed = rehearsal.estimate(rehearsal.draw(world.budget, "optimal", 0.0, seed)).aimed
        truth = made.truth[CURRENT_PRACTICE] if difference is None else difference
        rows.append({**aimed, "design": "optimal", "budget": world.budget, "truth": truth, "labels": np.nan})
    return pd.DataFrame(rows)


def simulated_runs(world: World, seed: int, labelled: bool, runs: int, jobs: int) -> pd.DataFrame:
    made = world.make(seed)
    with TemporaryDirectory() as folder:
        study = labelled_study(Path(folder) / "study.duckdb", made, world.budget * labelled, seed)
        settings = {"difference": true_difference(made), "pilot": 0.0, "seed": seed, "jobs": jobs}
        return study.rehearse([world.budget], ["optimal"], runs, **settings).table


def measure(world: World, real: int, studies: int, runs: int, jobs: int) -> pd.DataFrame:
    """A row for the real runs, one for each labelled study, and one for a study without labels."""
    parts = [summarise(repeated(partial(real_runs, world), real, 0, jobs, None, None)).assign(source="real")]
    for seed in range(FIRST_STUDY, FIRST_STUDY + studies):
        parts.append(simulated_runs(world, seed, True, runs, jobs).assign(source="gold"))
    parts.append(simulated_runs(world, FIRST_STUDY, False, runs, jobs).assign(source="silver"))
    return pd.concat(parts)


def comparison_row(world: World, results: pd.DataFrame) -> list[str]:
    real, gold, silver = (results[results["source"] == source] for source in ("real", "gold", "silver"))
    gold_width, silver_width = (part["width"] / real["width"].mean() for part in (gold, silver))

    def both(share: str) -> str:
        return "" if real[share].isna().all() else f"{100 * real[share].mean():.0f} / {100 * gold[share].mean():.0f}"

    width = f"{gold_width.mean():.2f} ({gold_width.min():.2f} to {gold_width.max():.2f})"
    return [world.title, f"{world.budget:.0%}", both("power"), both("coverage"), width, f"{silver_width.mean():.2f}"]


def comparison_table(results: dict[str, pd.DataFrame]) -> str:
    header = ["World", "Budget", "Power, world / simulator (%)", "Coverage, world / simulator (%)"]
    header += ["Width over the world's (range of studies)", "The same before gold"]
    return markdown(header, [comparison_row(WORLDS[name], each) for name, each in results.items()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--real", type=int, default=100, help="runs of each world's own generator (default: 100)")
    parser.add_argument("--studies", type=int, default=4, help="studies of each world to simulate from (default: 4)")
    parser.add_argument("--runs", type=int, default=20, help="simulated runs of each of those (default: 20)")
    parser.add_argument("--only", nargs="+", choices=list(WORLDS), help="the others keep their last results")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    require(PAGE, [BLOCK])
    RESULTS.mkdir(parents=True, exist_ok=True)
    for name in options.only or WORLDS:
        results = measure(WORLDS[name], options.real, options.studies, options.runs, options.jobs)
        results.to_csv(RESULTS / f"{name}.csv", index=False)
        print(comparison_row(WORLDS[name], results), flush=True)
    files = {name: RESULTS / f"{name}.csv" for name in WORLDS}
    if all(file.exists() for file in files.values()):
        publish(PAGE, BLOCK, comparison_table({name: pd.read_csv(file) for name, file in files.items()}))


if __name__ == "__main__":
    main()
