"""One table for each of the efficiency benchmark's four questions. Each gives rows of what was measured."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.scenarios import PAPER_POLICIES
from benchmarks.validity import WORLDS
from benchmarks.worlds.world import changed
from seqanno_core.errors import SeqannoError
from seqanno_core.method.design.registry import Design
from seqanno_core.method.sampling.batches import Sample
from seqanno_core.method.sampling.order import Waves
from seqanno_core.simulate.arena import arena_sessions
from seqanno_core.simulate.census import housing_census
from seqanno_core.simulate.outreach import outreach_cohort, placement_cohort
from seqanno_core.simulate.paper import paper_process
from seqanno_core.simulate.rehearsal import Rehearsal
from seqanno_core.simulate.simulated import Simulated
from seqanno_core.study.planning.budget_plan import DrawAim

Rows = list[dict[str, Any]]

ANY_ORDER = {"order": "any"}
NEAR_THE_LIMIT: dict[Design, float] = {"any-order": 0.07, "forward": 0.1}
COSTS: dict[str, Callable[[np.random.Generator, int], np.ndarray]] = {
    "Log-normal, σ = 1": lambda rng, size: rng.lognormal(0, 1, size),
    "Log-normal, σ = 1.5": lambda rng, size: rng.lognormal(0, 1.5, size),
    "One record costs 3% of all": lambda rng, size: np.where(np.arange(size) == rng.integers(size), size / 32, 1),
    "Whole minutes, 1 to 30": lambda rng, size: rng.integers(1, 31, size),
}
SPENT_BUDGETS = (0.05, 0.2)
MOST_BUDGET, AIMED_BUDGET = 0.6, 0.2
IN_WAVES: dict[str, Callable[..., Simulated]] = {
    "Outreach": outreach_cohort,
    "Placement": placement_cohort,
    "Census": housing_census,
    "Arena, joint": partial(arena_sessions, 1000),
}
SOUND_WORLDS = {name: world for block in WORLDS.values() for name, world in block.items() if world.kind != "misleading"}
IDLE_WORLD = SOUND_WORLDS["Idle check ins"]
_GUESSING_ERROR = 0.2
"""A user's guess at the spread is out by a log-normal factor with this σ."""


def near_the_limit(seed: int) -> Rows:
    rows = []
    for policy in PAPER_POLICIES:
        process = paper_process(seed=seed, policy=policy)
        run, truth = Rehearsal.of(process.table, process.spec, process.gold), list(process.truth.values())[1]
        for design, budget in (NEAR_THE_LIMIT | {"uniform": 1.0}).items():
            error = run.estimate(run.draw(budget, design, None, seed)).aimed["estimate"] - truth
            rows.append({"policy": str(policy), "design": design, "seed": seed, "error": error})
    return rows


def spending(seed: int) -> Rows:
    rows, process = [], outreach_cohort(seed=seed)
    for name, costs in COSTS.items():
        table = process.table.assign(cost=costs(np.random.default_rng([seed, 1]), len(process.table)))
        made = changed((table, process.spec), columns={"cost": "cost"}, method={"learner": "linear"})
        run = Rehearsal.of(*made, process.gold)
        designs: tuple[Design, ...] = ("any-order", "forward")
        rows += [_spent(run, each, design, seed) | {"costs": name} for design in designs for each in SPENT_BUDGETS]
    return rows


def _spent(run: Rehearsal, budget: float, design: Design, seed: int) -> dict[str, Any]:
    problem = run.analysis.problem
    start, row = Sample.of(problem.data), {"design": design, "budget": budget}
    try:
        sample = run.draw(budget, design, None, seed)
    except SeqannoError:  # one record or unit costs about as much as the whole budget
        return row
    aim = DrawAim.of(problem, start, design).at(budget)
    planned = run.analysis.planner(start, run.labels(start)).project(aim, None, design).inclusion[problem.data.open]
    return row | {"spent": sample.spent / budget / problem.data.full_cost, "labels": sample.drawn.sum() / planned.sum()}


def before_gold(seed: int) -> Rows:
    """Each world whose set-up is sound, as its spec stands, and with a rough guess at the spread of a number."""
    rows = []
    for number, (name, world) in enumerate(SOUND_WORLDS.items()):
        table, spec = made = world.make(world.units, seed)
        run = Rehearsal.of(table, spec, "r")
        achieved = run.estimate(run.draw(world.budget, "optimal", None, seed)).aimed["se"]
        told = {"Its levels or limits": run}
        if run.analysis.problem.spec.reward.kind == "number":
            error = np.random.default_rng([seed, number]).lognormal(0, _GUESSING_ERROR)
            guess = float(np.nanstd(run.truth.gold) * error)
            told["A rough guess at its spread"] = Rehearsal.of(*changed(made, reward={"spread": guess}), "r")
        for knowing, each in told.items():
            start = Sample.of(each.analysis.problem.data)
            planner = each.analysis.planner(start, each.labels(start))
            if planner.scale_known:
                projection = planner.project(world.budget)
                low, high = projection.se_range
                row = {"world": name, "knowing": knowing, "ratio": projection.se / achieved, "reach": high / low}
                rows.append(row | {"held": low <= achieved <= high})
    return rows


def in_waves(seed: int) -> Rows:
    rows = []
    for name, generate in IN_WAVES.items():
        process = generate(seed=seed)
        truths = list(process.truth.values())
        truth = truths[1] - truths[0] if len(truths) > 1 else truths[0]
        rows += _in_waves(name, (process.table, process.spec), process.gold, truth, seed)
    rows += _in_waves("No effect", IDLE_WORLD.make(IDLE_WORLD.units, seed), "r", IDLE_WORLD.truth, seed)
    return rows + _with_rare_extremes(seed)


def _with_rare_extremes(seed: int) -> Rows:
    """Most labels are near 0 and 3% near 10, which silver does not see."""
    rng, units, rare = np.random.default_rng([seed, 2]), 1500, 0.03
    gold = rng.normal(0, 0.3, units) + 10 * (rng.random(units) < rare)
    table = pd.DataFrame({"unit": range(units), "silver": rng.normal(size=units), "gold": gold})
    spec = {"columns": {"unit": "unit", "silver": ["silver"]}}
    return _in_waves("Rare extremes", (table, spec), "gold", 10 * rare, seed)


def _in_waves(name: str, made: tuple[Any, Any], gold: str, truth: float, seed: int) -> Rows:
    joint = made[1].get("annotation", {}).get("reward_in_state")
    if made[1].get("reward", {}).get("kind", "number") == "number":
        made = changed(made, reward={"spread": float(made[0][gold].std())})
    run = Rehearsal.of(*(made if joint else changed(made, annotation=ANY_ORDER)), gold)
    data, rows = run.analysis.problem.data, []

    def measured(way: str, budget: float, waves: Waves, seed: int) -> float:
        sample = run.draw(budget, "optimal", None, seed, waves=waves)
        aimed = run.estimate(sample).aimed
        half_width = (aimed["high"] - aimed["low"]) / 2
        row = {"study": name, "way": way, "spent": sample.spent / data.full_cost, "batches": len(sample.batches)}
        reached = half_width <= (waves.stop_at or np.inf)
        rows.append(row | {"covered": aimed["low"] <= truth <= aimed["high"], "reached": reached})
        return half_width

    margin = measured("Four waves", AIMED_BUDGET, Waves(4), seed)
    measured("Stopping", MOST_BUDGET, Waves(stop_at=margin), seed + 10**6)
    return rows
