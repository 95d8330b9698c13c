"""The runs of one scenario of the accuracy benchmark: a row for each estimate."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.scenarios import BY_RECORD, PILOTED, PROTOCOLS, SCENARIOS, TOPPED_UP, UNRETURNED, Cell
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.design.planner import PAPER_PILOT
from seqanno_core.method.models.score_split import contrasts
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.simulate.rehearsal import Rehearsal

EVERY_LABEL = Cell("uniform", 1.0)


def run_scenario(name: str, real_data: Path, seeds: np.ndarray) -> pd.DataFrame:
    scenario, rows = SCENARIOS[name], []
    for seed in seeds.tolist():
        if scenario.generate is None:
            rehearsal, truth = _real(real_data)
        else:
            process = scenario.generate(seed=seed)
            rehearsal = Rehearsal.of(process.table, process.spec, process.gold)
            truth = contrasts(np.array([process.truth[policy] for policy in rehearsal.analysis.problem.names]))
        piloted = None
        for cell in (EVERY_LABEL, *scenario.cells) if scenario.generate else scenario.cells:
            if seed % cell.one_run_in:
                continue
            run = _under(rehearsal, cell.way)
            sample, projected = _label(run, cell, seed, piloted)
            piloted = sample if cell.way == PILOTED else piloted
            result, aimed_at = run.estimate(sample), run.analysis.problem.targets.start
            found = [*result.estimates.itertuples(), *result.differences.itertuples()]
            rows += [
                {"seed": seed, **vars(cell), "contrast": k, "aimed": k == aimed_at, "truth": truth[k]}
                | {"estimate": row.estimate, "se": row.se, "low": row.low, "high": row.high, "projected": projected}
                for k, row in enumerate(found)
            ]
    return pd.DataFrame(rows).assign(scenario=name)


def _label(run: Rehearsal, cell: Cell, seed: int, piloted: Sample | None) -> tuple[Sample, float]:
    """The cell's sample and, after a pilot, the standard error that was projected for it."""
    data = run.analysis.problem.data
    if cell.way == PILOTED:
        sample = run.step(Sample.of(data), cell.budget, cell.design, PAPER_PILOT * cell.budget, seed)
        projected = run.analysis.planner(sample, run.labels(sample)).project(cell.budget).se
        return run.draw(cell.budget, cell.design, None, seed, sample), projected
    sample = run.draw(cell.budget, cell.design, None, seed, piloted if cell.way == TOPPED_UP else None)
    if cell.way == UNRETURNED:  # work on the last sheet stops after 70% of its clients
        *earlier, last = sample.batches
        clients = np.random.default_rng([seed, 3]).permutation(np.flatnonzero(last.drawn.any(1)))
        returned = last.drawn.copy()
        returned[clients[round(0.7 * len(clients)) :]] = False
        sample = Sample.of(data, [*earlier, replace(last, returned=returned)])
    return sample, np.nan


def _under(rehearsal: Rehearsal, way: str) -> Rehearsal:
    """With the spec that a way of labelling needs."""
    problem = rehearsal.analysis.problem
    if way in PROTOCOLS:
        problem = problem.with_spec(method=problem.spec.method.model_copy(update={"protocol": way}))
    elif way == BY_RECORD:
        problem = problem.with_spec(annotation=problem.spec.annotation.model_copy(update={"order": "any"}))
    else:
        return rehearsal
    return replace(rehearsal, analysis=Analysis(problem))


@cache
def _real(folder: Path) -> tuple[Rehearsal, np.ndarray]:
    """On real data the all-label estimate stands in for the truth."""
    rehearsal = Rehearsal.of(folder / "trajectories.csv", folder / "study.toml", "urine_clear")
    return rehearsal, contrasts(rehearsal.estimate(rehearsal.draw(1, "uniform", 0, 0)).estimates.estimate.to_numpy())
