"""Many simulated studies, each planned, drawn, labelled and estimated as a real one is."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from seqanno_core.errors import SeqannoError
from seqanno_core.files.layouts.panel import Names
from seqanno_core.method.analysis import Analysis
from seqanno_core.method.design.registry import Design
from seqanno_core.method.policy_arrays import for_units
from seqanno_core.method.problem import Grouping, Problem
from seqanno_core.method.sampling.order import USUAL_WAVES, Waves
from seqanno_core.method.trajectories import Floats, Ints, Labels, Mask, Trajectories
from seqanno_core.simulate import wording as say
from seqanno_core.simulate.fitted.simulator import Simulator
from seqanno_core.simulate.rehearsal import Rehearsal


@dataclass(frozen=True)
class Runs:
    """All that a worker is sent. Every budget and design is tried on the same tables, which sharpens comparisons."""

    simulator: Simulator
    names: Names
    cells: list[tuple[Design, float]]
    pilot: float | None
    truth: dict[int, float]
    """By place among the problem's figures."""
    learners: dict[str, Any]
    waves: Waves = USUAL_WAVES
    double_share: float = 0.0
    """Second readings take their part of each budget. Their answers are not simulated."""

    def __call__(self, seeds: np.ndarray) -> pd.DataFrame:
        return pd.concat(rows for seed in seeds.tolist() for rows in self._run(seed))

    def _run(self, seed: int) -> list[pd.DataFrame]:
        problem, answers = simulate_study(self.simulator, np.random.default_rng(seed))
        rehearsal, rows = Rehearsal(Analysis(problem, **self.learners), answers, self.names), []
        truth = list(self.truth.values())
        if problem.spec.population == "these":  # the figure of this very table, with every label
            outcomes = (rehearsal.analysis.weights.reward_weight(problem)[0] * np.nan_to_num(answers.gold)).sum(1)
            truth = [float(np.average(outcomes, weights=problem.unit_weight))]
        for design, budget in self.cells:
            for_records = min(budget / (1 + self.double_share), 1.0)
            try:
                sample = rehearsal.draw(for_records, design, self.pilot, seed, waves=self.waves)
                figures = rehearsal.estimate(sample).figures.iloc[list(self.truth)]
            except SeqannoError as refusal:  # on its own, it would read as if it were about the real study
                raise SeqannoError(refusal.messages[0].within(say.run_refused(budget, "").strip())) from None
            labels = int((sample.drawn & problem.data.buyable).sum()) * (1 + self.double_share)
            rows.append(figures.assign(design=design, budget=budget, truth=truth, labels=labels))
        return rows


def summarise(rows: pd.DataFrame) -> pd.DataFrame:
    """From a row a run to one for each design, budget and figure, with Monte Carlo standard errors.

    A difference is found if its interval lies wholly on the true side of 0, or on either side where the truth is 0.
    """
    found = ((rows["low"] > 0) & (rows["truth"] >= 0)) | ((rows["high"] < 0) & (rows["truth"] <= 0))
    judged = rows.assign(
        power=found.astype(float).where(rows["target"] != "value"),
        coverage=rows["truth"].between(rows["low"], rows["high"]).astype(float),
        width=rows["high"] - rows["low"],
        rmse=(rows["estimate"] - rows["truth"]) ** 2,
    )
    cells = judged.groupby(["design", "budget", "policy", "target", "truth"], sort=False)
    summary = cells[["power", "coverage", "width", "rmse", "labels"]].mean()
    summary["rmse"], summary["runs"] = np.sqrt(summary["rmse"]), cells.size()
    return summary.join(cells[["power", "coverage", "width"]].sem().add_suffix("_se")).reset_index()


def simulate_study(simulator: Simulator, rng: np.random.Generator) -> tuple[Problem, Labels]:
    """A fresh problem with the real one's shape, and the answers that annotators would give on every record.

    The problem itself knows only the labels that would come with the table.
    """
    problem, paths = simulator.problem, simulator.paths
    real = problem.data
    units, cluster = _resampled(real, rng)
    steps = list(simulator.play(units, simulator.draw_random(cluster, rng)))

    def played(name: str) -> np.ndarray:
        return np.stack([getattr(step, name) for step in steps], axis=1)

    present, gold, donor = played("present"), played("gold"), played("donor")

    def while_present(columns: Floats | None) -> Floats | None:
        return None if columns is None else columns[units] * present[..., None]

    variance = None if real.silver_variance is None else np.where(present, real.silver_variance.ravel()[donor], np.nan)
    data = replace(
        real,
        present=present,
        action=played("action") * present,
        state=paths.state[units] * present[..., None],
        codes=while_present(paths.codes),
        group_marks=while_present(paths.group_marks),
        silver=np.where(present[..., None], played("silver"), np.nan),
        silver_variance=variance,
        rewarded=paths.rewarded[units] & present,
        propensity=None if real.propensity is None else np.where(present, played("propensity"), 1.0),
        cluster=None if real.cluster is None else cluster,
        survey_weight=None if real.survey_weight is None else real.survey_weight[units],
    )
    # In a log, what there is to read comes with the action, and so does what it costs.
    data = _with_costs_and_held_labels(data, real, donor if problem.spec.log else paths.record[units], gold, rng)
    simulated = replace(
        problem,
        data=data,
        policies=tuple(for_units(policy, units) for policy in paths.policies),
        groupings=tuple(_grouping_of(grouping, units) for grouping in problem.groupings),
    )
    unclear = data.buyable & (rng.random(data.shape) < simulator.unclear_share)
    return simulated, Labels(np.where(data.rewarded & ~unclear, gold, np.nan), unclear, np.zeros((*data.shape, 0)))


def _resampled(data: Trajectories, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """As many units, or whole clusters, as the study has, drawn with replacement; and each unit's new cluster."""
    if data.cluster is None:
        return rng.integers(0, data.shape[0], data.shape[0]), np.arange(data.shape[0])
    sizes = np.bincount(data.cluster)
    members = np.split(np.argsort(data.cluster, kind="stable"), sizes.cumsum()[:-1])
    drawn = rng.integers(0, len(sizes), len(sizes))
    return np.concatenate([members[each] for each in drawn]), np.repeat(np.arange(len(drawn)), sizes[drawn])


def _with_costs_and_held_labels(
    data: Trajectories, real: Trajectories, record: Ints, gold: Floats, rng: np.random.Generator
) -> Trajectories:
    """Each record is held, and costs, as the real `record` does. An earlier random sample is drawn again."""
    held: Mask = data.rewarded & ~real.open.ravel()[record]
    to_read, real_cost = data.rewarded & ~held, real.cost + (0 if real.earlier_cost is None else real.earlier_cost)
    cost = real_cost.ravel()[record] * to_read
    data = replace(data, held=np.where(held, gold, np.nan), cost=cost)
    if real.earlier_chance is None:
        return data
    chance = real.earlier_chance.ravel()[record] * to_read
    sampled = rng.random(data.shape) < chance
    earlier = np.where(sampled, gold, np.nan)
    return replace(data, cost=cost * ~sampled, earlier=earlier, earlier_chance=chance, earlier_cost=cost * sampled)


def _grouping_of(grouping: Grouping, units: Ints) -> Grouping:
    kept, of_unit = np.unique(grouping.of_unit[units], return_inverse=True)
    return replace(grouping, levels=tuple(grouping.levels[level] for level in kept), of_unit=of_unit)
