"""Does a study that goes on every quarter stay right? `python -m benchmarks.periods` rewrites its table."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.seeded import Seeded
from benchmarks.tables import markdown
from benchmarks.worlds.quarters import Quarters, counting, visiting
from seqanno_core.method.answers.by_period import period_table
from seqanno_core.method.design.period_aim import PeriodAim
from seqanno_core.method.estimate.estimation import estimate
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.simulate.rehearsal import Rehearsal
from seqanno_core.spec import load_spec

PAGE, BLOCK = "analysts/accuracy.md", "periods"
BUDGET = 0.25
WHOM = {"like these": "like these", "these": "in the table"}
Outcome = tuple[str, int, bool]
"""An answer's name, its period, and whether its interval held the truth."""


def quarter_by_quarter(run: Rehearsal, seed: int, budget: float = BUDGET) -> Iterator[Sample]:
    """The sample after each period's own budget is drawn, with the labels of the periods before it."""
    sample = Sample.of(run.analysis.problem.data)
    for period, name in enumerate(run.names.stages):
        while batch := run.analysis.planner(sample, run.labels(sample), PeriodAim(period)).draw(budget, seed=seed):
            sample = sample.after(replace(batch, period=name))
            if batch.kind != "pilot":
                break
        yield sample


def how_many(world: Quarters, seed: int) -> Iterator[Outcome]:
    """Each period is judged on the figures that it had when it was the latest, as they would be published."""
    table = world.table(seed)
    run = Rehearsal.of(table, counting(), "housed")
    truths = {"like these": world.shares(), "these": table.groupby("quarter")["housed"].mean().to_numpy()}
    for period, sample in enumerate(quarter_by_quarter(run, seed)):
        analysis, drawn = run.analysis.on_drawn_periods(sample)
        usable = analysis.usable_labels(drawn, run.labels(drawn))
        fit = analysis.fit_of(usable)  # the same for both populations
        for population, shares in truths.items():
            problem = replace(analysis.problem, spec=load_spec(counting(population)))
            row = period_table(problem, estimate(problem, fit, usable.labels, usable.weighting, 0.95)).iloc[period]
            yield f"A period's figure, for clients {WHOM[population]}", period, _holds(row, shares[period])
            if period:
                change = shares[period] - shares[period - 1]
                yield f"Its change, for clients {WHOM[population]}", period, _holds(row, change, "change_")


def _holds(row: pd.Series, truth: float, prefix: str = "") -> bool:
    return bool(row[f"{prefix}low"] <= truth <= row[f"{prefix}high"])


def every_look(world: Quarters, seed: int) -> Iterator[Outcome]:
    """In a world where visits do nothing: whether every look's interval holds 0."""
    run = Rehearsal.of(world.table(seed), visiting(), "housed")
    looks = [run.answers(sample).differences.iloc[0] for sample in quarter_by_quarter(run, seed)]
    yield "A policy that does nothing, at all looks together", 0, all(_holds(row, 0) for row in looks)


RUNS: dict[str, tuple[bool, Callable[[int], Iterator[Outcome]]]] = {
    "rising": (True, partial(how_many, Quarters(trend=0.15))),
    "steady": (False, partial(how_many, Quarters())),
    "looks-rising": (True, partial(every_look, Quarters(trend=0.15))),
    "looks-steady": (False, partial(every_look, Quarters())),
}


def _runs(kind: str, seeds: np.ndarray) -> pd.DataFrame:
    rises, run = RUNS[kind]
    outcomes = [(seed, *outcome) for seed in seeds.tolist() for outcome in run(seed)]
    return pd.DataFrame(outcomes, columns=["seed", "answer", "period", "right"]).assign(rises=rises)


def coverage_table(results: pd.DataFrame) -> str:
    def cell(runs: pd.DataFrame) -> str:
        by_run, by_period = (100 * runs.groupby(key)["right"].mean() for key in ("seed", "period"))
        span = f" ({by_period.min():.1f} to {by_period.max():.1f})" if len(by_period) > 1 else ""
        return f"{by_run.mean():.1f} ± {by_run.sem():.1f}{span}" if len(runs) else ""

    rows = [
        [answer, *(cell(runs[runs["rises"] == rises]) for rises in (True, False))]
        for answer, runs in results.groupby("answer", sort=False)
    ]
    return markdown(["Answer", "The share rises", "It stays the same"], rows)


BENCHMARK = Seeded(PAGE, BLOCK, list(RUNS), _runs, coverage_table)


if __name__ == "__main__":
    BENCHMARK.main(__doc__)
