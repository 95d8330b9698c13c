"""Timings: `python -m benchmarks.speed [NAME …]`. Rewrites docs/operators/speed.md. Needs a quiet machine."""

import argparse
import io
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import cvxpy as cp
import doubleml
import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.linear_model import LogisticRegression, Ridge

from benchmarks import growth, next_record, slider
from benchmarks.everyday_commands import commands
from benchmarks.long_notes import long_notes
from benchmarks.tables import markdown, publish, require
from benchmarks.worlds.targeting import WORLDS
from seqanno_core import Study, Upload, rehearse
from seqanno_core.method.design.allocation import Frontier, allocate
from seqanno_core.method.design.registry import forward_monotone
from seqanno_core.simulate.paper import STATE, paper_process
from seqanno_core.simulate.rehearsal import Rehearsal

PAGE = "operators/speed.md"
FLOOR = 0.01


def median_seconds(job: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def _signals(stages: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    return rng.lognormal(0, 1.5, (10_000, stages)), rng.uniform(0.5, 2, (10_000, stages))


def allocation() -> str:
    variance, cost = _signals(2)
    spend, found = 0.2 * cost.sum(), []

    def convex() -> None:
        chance = cp.Variable(cost.shape)
        rules = [cp.sum(cp.multiply(cost, chance)) <= spend, chance >= FLOOR, chance <= 1, chance[:, 1] <= chance[:, 0]]
        found.append(
            cp.Problem(cp.Minimize(cp.sum(cp.multiply(variance, cp.inv_pos(chance)))), rules).solve(cp.CLARABEL)
        )

    theirs, ours = median_seconds(convex, 3), median_seconds(lambda: allocate(variance, cost, spend, FLOOR), 50)
    gap = abs((variance / allocate(variance, cost, spend, FLOOR)).sum() / found[0] - 1)
    row = [f"{1000 * ours:.1f} ms", f"{theirs:.2f} s", f"{theirs / ours:.0f}", f"{gap:.0e}"]
    return markdown(["seqanno", "CVXPY with Clarabel", "Times faster", "Relative gap in objective"], [row])


def frontier() -> str:
    def curve(variance: np.ndarray, cost: np.ndarray) -> None:
        root = np.sqrt(forward_monotone(variance, cost))
        Frontier(root, variance, cost, FLOOR).variance(np.linspace(0.02, 1, 100) * cost.sum())

    rows = []
    for stages in (2, 12):
        variance, cost = _signals(stages)
        one = median_seconds(partial(allocate, variance, cost, 0.2 * cost.sum(), FLOOR), 30)
        hundred = median_seconds(partial(curve, variance, cost), 30)
        rows.append([stages, f"{1000 * one:.1f} ms", f"{1000 * hundred:.1f} ms", f"{hundred / one:.2f}"])
    return markdown(["Stages", "One allocation", "100 budgets", "Ratio"], rows)


def slider_move() -> str:
    seconds = slider.measure()
    plan, reference, reply = (f"{seconds[name]:.3f} s" for name in ("plan", "reference", "reply"))
    row = [plan, reference, f"{seconds['plan'] / seconds['reference']:.2f}", reply, f"{os.getloadavg()[0]:.1f}"]
    headings = ["Plan's figures", "One slider, one chart", "Ratio", "Plan's reply to a release", "Load average"]
    return markdown(headings, [row])


def label_page() -> str:
    rows = []
    for size in (2_000, 100_000):
        found = next_record.measure(size)
        times = [f"{found[name]:.2f} s" for name in ("median", "95%")]
        rows.append([f"{size:,}", f"{found['items']:,}", *times, f"{found['load']:.1f}"])
    return markdown(["Units", "Items drawn", "Median", "95th percentile", "Load average"], rows)


def against_doubleml() -> str:
    process = paper_process(100_000, policy=(1,), known_propensities=False)
    fold = Rehearsal.of(process.table, process.spec, process.gold).analysis.weights.fold
    splits = [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in np.unique(fold)]

    def theirs(learner: object, classifier: object) -> None:
        data = doubleml.DoubleMLData(process.table, process.gold, "action", STATE)
        doubleml.DoubleMLAPO(data, learner, classifier, 1, draw_sample_splitting=False).set_sample_splitting(
            splits
        ).fit()

    rows = []
    for name, learner, classifier in (
        ("Ridge, logistic", Ridge(), LogisticRegression()),
        (
            "Boosted trees",
            HistGradientBoostingRegressor(random_state=0),
            HistGradientBoostingClassifier(random_state=0),
        ),
    ):
        learners = {"learner": learner, "propensity_learner": classifier}
        ours = median_seconds(partial(rehearse, process.table, process.spec, process.gold, 1, **learners), 5)
        other = median_seconds(partial(theirs, learner, classifier), 5)
        rows.append([name, f"{ours:.2f} s", f"{other:.2f} s", f"{ours / other:.2f}"])
    return markdown(["Learners", "seqanno", "DoubleML", "Ratio"], rows)


def suggestion() -> str:
    rows = []
    for world in (WORLDS["tutoring"], WORLDS["street_outreach"]):
        table = world.table(100_000, 0)
        with tempfile.TemporaryDirectory() as folder:
            study = Study.new(Path(folder) / "study.duckdb", table, world.spec)
            study.plan(world.budget)
            study.draw(world.budget, pilot=0, seed=0)
            sheet = pd.read_csv(io.BytesIO(study.sheet_bytes()), usecols=["item", "unit", "stage"])
            filled = sheet.merge(table[["id", "stage", "gold"]].rename(columns={"id": "unit"}))
            study.gold(Upload("filled.csv", filled.to_csv(index=False).encode()))
            estimate, suggest = (_first_call(study.path, call) for call in (Study.estimate, Study.suggest))
        rows.append([world.stages, f"{estimate:.1f} s", f"{suggest:.1f} s", f"{suggest / estimate:.1f}"])
    return markdown(["Stages", "`estimate`", "`suggest`", "Ratio"], rows)


def _first_call(path: Path, call: Callable[[Study], object]) -> float:
    """On fresh copies of a study, so that no fit of the labels is reused."""
    copies = [Study(shutil.copy(path, path.with_stem(f"{call.__name__}{number}"))) for number in range(3)]
    return median_seconds(lambda: call(copies.pop()), len(copies))


def rehearsal() -> str:
    process = paper_process()
    seconds = median_seconds(partial(rehearse, process.table, process.spec, process.gold, 0.2), 20)
    return f"One `rehearse` of the paper's process, 1,000 units at a 20% budget: {seconds:.2f} s."


def start_up() -> str:
    command = [sys.executable, "-X", "importtime", "-m", "seqanno_core", "--help"]
    seconds = median_seconds(partial(subprocess.run, command, capture_output=True, check=True), 5)
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    heavy = [name for name in ("streamlit", "sklearn", "pandas") if f" {name}\n" in imported]
    found = ", ".join(heavy) or "none"
    return f"`seqanno --help` takes {seconds:.2f} s. Of Streamlit, scikit-learn and pandas it imports {found}."


MEASURES = (
    allocation,
    frontier,
    slider_move,
    label_page,
    against_doubleml,
    rehearsal,
    suggestion,
    growth.units,
    growth.stages,
    growth.categories,
    growth.groups,
    growth.notes,
    long_notes,
    start_up,
    commands,
)
BLOCKS = {measure.__name__: measure for measure in MEASURES}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(BLOCKS)}; all by default")
    names = parser.parse_args().names or list(BLOCKS)
    if unknown := [name for name in names if name not in BLOCKS]:
        parser.error(f"no measurement is called {', '.join(unknown)}; choose from {', '.join(BLOCKS)}")
    require(PAGE, names)
    for name in names:
        publish(PAGE, name, BLOCKS[name]())


if __name__ == "__main__":
    main()
