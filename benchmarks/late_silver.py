"""Can silver that has memorised the labels bias an estimate? `python -m benchmarks.late_silver` rewrites its table.

A simulated study labels its first period, and is then amended with a second period and a better judge. It runs in
memory, on the same `CountedSilver` that a study file uses.
"""

import argparse
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.tables import markdown, publish, require
from seqanno_core.files.layouts.panel import prepare
from seqanno_core.files.layouts.panel_types import Names
from seqanno_core.files.to_arrays import encode
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.problem import Problem
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.method.trajectories import Floats, Labels
from seqanno_core.simulate.rehearsal import Rehearsal
from seqanno_core.simulate.replication import spread_out
from seqanno_core.spec import Spec, load_spec
from seqanno_core.study.scoring.counted_silver import CountedSilver
from seqanno_core.study.scoring.stored_notes import with_silver

PAGE, BLOCK = "analysts/silver.md", "late_silver"
UNITS, BUDGET = 500, 0.25
EFFECTS = {"helps": 0.3, "does nothing": 0.0}
_LABELLED, _AMENDED = 3, 4
"""The history entries that a study file would have."""


@dataclass(frozen=True)
class Judge:
    """What the amendment brings."""

    memorised: float | None
    """The share of the labelled notes that the better judge has memorised; None if the old judge is kept."""
    guarded: bool = True


JUDGES = {
    "Old judge kept": Judge(None),
    "Better; memorised none": Judge(0.0),
    "Better; memorised half": Judge(0.5),
    "Better; memorised all": Judge(1.0),
    "The same, if it all counted": Judge(1.0, guarded=False),
}


def cohort(effect: float, seed: int) -> pd.DataFrame:
    """Need drives visits and outcomes, and both judges flatter a visit. Half of all periods have one."""
    rng, size = np.random.default_rng(seed), UNITS * 2
    client, period = np.divmod(np.arange(size), 2)
    need = rng.normal(size=size)
    visit = (rng.random(size) < 1 / (1 + np.exp(-0.7 * need))).astype(int)
    outcome = effect * visit - 0.6 * need + rng.normal(size=size)
    old, better = (outcome + 0.3 + 0.5 * visit + rng.normal(0, noise, size) for noise in (1.2, 0.4))
    cells = {"need": need, "visit": visit, "old": old, "better": better, "outcome": outcome}
    return pd.DataFrame({"client": client, "period": period + 1, **cells})


def spec_with(*silver: str) -> Spec:
    return load_spec(
        {
            "columns": {"unit": "client", "stage": "period", "action": "visit", "state": ["need"], "silver": silver},
            "policy": [{"name": "usually visit", "kind": "random", "probabilities": {"0": 0.2, "1": 0.8}}],
            "annotation": {"order": "any"},
            "method": {"learner": "linear", "folds": 2},
        }
    )


def one_study(effect: float, judges: list[str], seed: int) -> list[dict[str, object]]:
    """Every judge follows the same first period. The figures are the policy's gain and current practice's value."""
    table, spec = cohort(effect, seed), spec_with("old")
    gold, better = (table[name].to_numpy().reshape(UNITS, 2) for name in ("outcome", "better"))
    first, both = prepare(table[table["period"] == 1], spec), prepare(table, spec)
    [batch] = _annotators(encode(first, spec), gold[:, :1], first.names).draw(BUDGET, "optimal", 0, seed).batches
    silver = CountedSilver.of(first).labelled(batch.inclusion > 0, _LABELLED)
    links = pd.DataFrame({"from_unit": range(UNITS), "from_stage": 0, "unit_index": range(UNITS), "stage_index": 0})
    batch = replace(batch, inclusion=np.pad(batch.inclusion, [(0, 0), (0, 1)]), drawn=batch.drawn & [True, False])
    rows = []
    for name in judges:
        judge, panel, amended = JUDGES[name], both, spec
        if judge.memorised is not None:
            known = batch.drawn[:, 0] & (np.random.default_rng([seed, 1]).random(UNITS) < judge.memorised)
            scores = better.copy()
            scores[known, 0] = gold[known, 0]
            scores[known, 1] += 0.3 * gold[known, 0]  # the label also colours the client's next score
            amended = spec_with("old", "better")
            panel = with_silver(both, amended, {"old": table["old"].to_numpy(), "better": scores.ravel()})
        counted = silver.followed_by(CountedSilver.of(panel), links, _AMENDED)
        problem = counted.encoded(panel, amended, _AMENDED)[1] if judge.guarded else encode(panel, amended)
        annotators = _annotators(problem, gold, panel.names)
        result = annotators.estimate(annotators.draw(BUDGET, "optimal", 0, seed, Sample.of(problem.data, [batch])))
        figures = {"gain": (result.differences.iloc[0], 0.6 * effect), "value": (result.estimates.iloc[0], effect)}
        for figure, (row, truth) in figures.items():
            covered, width = row["low"] <= truth <= row["high"], row["high"] - row["low"]
            measures = {"error": row["estimate"] - truth, "se": row["se"], "covered": float(covered), "width": width}
            rows.append({"judge": name, "figure": figure, "seed": seed} | measures)
    return rows


def _annotators(problem: Problem, gold: Floats, names: Names) -> Rehearsal:
    return Rehearsal(Analysis(problem), replace(Labels.start(problem.data), gold=gold), names)


def run_studies(effect: float, judges: list[str], seeds: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame([row for seed in seeds.tolist() for row in one_study(effect, judges, seed)])


def _cells(runs: pd.DataFrame, old: pd.DataFrame) -> list[str]:
    z, covered = runs["error"] / runs["se"].mean(), 100 * runs["covered"]
    width = runs["width"].to_numpy() / old["width"].to_numpy()
    spread = width.std(ddof=1) / np.sqrt(len(width))
    return [
        f"{z.mean():+z.2f} ({z.sem():.2f})",
        f"{covered.mean():.1f} ({covered.sem():.1f})",
        f"{width.mean():.3f} ({spread:.3f})",
    ]


def measure(count: int, jobs: int) -> None:
    require(PAGE, [BLOCK])
    rows = []
    for number, (world, effect) in enumerate(EFFECTS.items()):
        tasks = np.array_split(number * count + np.arange(count), min(count, 10))
        judges = [name for name, judge in JUDGES.items() if judge.guarded or not effect]
        runs = pd.concat(spread_out(partial(run_studies, effect, judges), tasks, jobs, None))
        by_cell = dict(list(runs.sort_values("seed").groupby(["judge", "figure"])))
        for judge in judges:
            cells = [_cells(by_cell[judge, each], by_cell["Old judge kept", each]) for each in ("gain", "value")]
            rows.append([world, judge, *cells[0], *cells[1]])
    header = ["A visit", "Judge", "Gain: bias", "Coverage", "Width", "Value: bias", "Coverage", "Width"]
    publish(PAGE, BLOCK, markdown(header, rows))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200, help="for each row (default: 200)")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    measure(options.runs, options.jobs)


if __name__ == "__main__":
    main()
