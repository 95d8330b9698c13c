"""How good are suggested rules, and are their gains and costs true? `python -m benchmarks.suggesting`.

With `--peer`, it instead sets them beside EconML's policy tree, which must be installed. With `--ctn FOLDER`, it shows
one suggestion for that trial.
"""

import argparse
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.seeded import Seeded
from benchmarks.tables import markdown, publish
from benchmarks.validity_tables import percent
from benchmarks.worlds.targeting import WORLDS, Chances, TargetingWorld
from seqanno_core.files.layouts.panel import prepare
from seqanno_core.files.rules import chances_in
from seqanno_core.report.suggestions import Advice
from seqanno_core.simulate.rehearsal import Rehearsal
from seqanno_core.spec import load_spec
from seqanno_core.study.suggesting.suggestion import Suggester

PAGE = "analysts/suggesting.md"
COMPARED_ONE_RUN_IN = 4
"""Silver alone and labels alone are far behind, so fewer runs tell."""


def suggester(table: pd.DataFrame, spec: dict[str, Any], gold: str, budget: float, seed: int) -> Suggester:
    """Labels are drawn as a study would draw them, aimed at the spec's own policy."""
    run = Rehearsal.of(table, spec, gold)
    sample = run.draw(budget, "optimal" if budget < 1 else "uniform", None if budget < 1 else 0, seed)
    return Suggester.of(run.analysis, sample, run.labels(sample), prepare(table, load_spec(spec)), seed)


@cache
def today(name: str) -> tuple[float, float]:
    return WORLDS[name].value()


def truth(world: TargetingWorld, chances: Chances | None) -> tuple[float, float]:
    """On new units: the gain, and the cost as a share of the cap."""
    (outcome, cost), (outcome_today, cost_today) = world.value(chances), today(world.name)
    return (outcome - outcome_today) * (-1 if world.better == "lower" else 1), cost / (cost_today + world.extra_cost)


@cache
def best_gain(name: str) -> float:
    return truth(WORLDS[name], WORLDS[name].best_rule)[0] if WORLDS[name].has_gain else np.nan


def chosen_by(source: Suggester, world: TargetingWorld) -> Chances:
    rules, spec = source.choose(world.extra_cost).policy, source.analysis.problem.spec
    return lambda rows: chances_in(rows, rules, source.panel, spec).to_numpy()


def one_run(world: TargetingWorld, seed: int) -> dict[str, object]:
    table = world.table(world.units, seed)
    found = suggester(table, world.spec, "gold", world.budget, seed).suggest(world.extra_cost)
    gain, cost = truth(world, lambda rows: found.chances(rows).to_numpy())
    row = {"world": world.name, "share": gain / best_gain(world.name), "cost": cost, "gain": gain}
    row |= {"estimate": found.estimate, "se": found.se, "claimed": found.shows_gain, "verdict": found.verdict.status}
    row |= {"covered": found.low - 1e-9 <= gain <= found.high + 1e-9, "changes": any(found.rules.given)}
    if world.has_gain and seed % COMPARED_ONE_RUN_IN == 0:
        unaided = world.spec | {"columns": world.spec["columns"] | {"silver": []}}
        trusting = unaided | {"reward": world.spec["reward"] | {"kind": "number"}}
        for way, source in (
            ("silver", suggester(table, trusting, "silver", 1, seed)),
            ("labels", suggester(table, unaided, "gold", world.budget, seed)),
        ):
            row[way] = truth(world, chosen_by(source, world))[0] / best_gain(world.name)
    return row


def _runs(name: str, seeds: np.ndarray) -> pd.DataFrame:
    rows = pd.DataFrame([one_run(WORLDS[name], seed) for seed in seeds.tolist()])
    return rows.reindex(columns=rows.columns.union(["silver", "labels"], sort=False))


def _share(values: pd.Series) -> str:
    return "" if values.isna().all() else f"{values.mean():.0%} ± {100 * values.sem():.0f}"


def _table(results: pd.DataFrame) -> str:
    def row(name: str, size: str, runs: pd.DataFrame) -> list[str]:
        shares = [_share(runs[way]) for way in ("share", "silver", "labels")]
        covers = percent(runs["covered"][runs["changes"]])
        return [
            name,
            size,
            *shares,
            percent(runs["claimed"]),
            covers,
            f"{runs['cost'].mean():.0%}",
            percent(runs["cost"] > 1.02),
        ]

    rows = [
        row(f"`{name}`", f"{WORLDS[name].units:,} × {WORLDS[name].stages}", runs)
        for name, runs in results.groupby("world", sort=False)
    ]
    for gains, runs in results.groupby(results["share"].notna(), sort=False):
        rows.append(row(f"**All {'with' if gains else 'without'} a gain**", "", runs))
    shares = ["Share of the best gain", "From silver alone", "From labels alone"]
    return markdown(
        ["World", "Units × stages", *shares, "A gain is claimed", "Covers", "Cost, of the cap", "Over by 2%"], rows
    )


def policy_tree(table: pd.DataFrame, world: TargetingWorld, depth: int) -> Chances:
    """EconML's tree on doubly robust scores of all units, with the price on spending that just keeps to the cap."""
    from econml.policy import PolicyTree
    from sklearn.ensemble import HistGradientBoostingRegressor
    from sklearn.linear_model import LogisticRegression
    from sklearn.model_selection import KFold
    from sklearn.preprocessing import StandardScaler

    state = pd.get_dummies(table[world.state], dtype=float)
    inputs, prices = StandardScaler().fit_transform(state), np.array(world.prices)
    action, gold = table["action"].map(world.actions.index).to_numpy(), table["gold"].to_numpy()
    scores = np.zeros((len(table), len(prices)))
    for train, test in KFold(5, shuffle=True, random_state=0).split(inputs):
        chances = LogisticRegression().fit(inputs[train], action[train]).predict_proba(inputs[test])
        model = HistGradientBoostingRegressor(max_depth=3, max_iter=60).fit(np.c_[inputs, action][train], gold[train])
        for level in range(len(prices)):
            expected = model.predict(np.c_[inputs[test], np.full(len(test), level)])
            scores[test, level] = expected + (action[test] == level) / chances[:, level] * (gold[test] - expected)

    cap, affordable = prices[action].mean() + world.extra_cost, []
    for price in np.append(0, np.geomspace(0.01, 3, 40)) * gold.std() / prices.max():
        tree = PolicyTree(max_depth=depth, min_samples_leaf=50, honest=False, random_state=0)
        given = tree.fit(state.to_numpy(), scores - price * prices).predict(state.to_numpy())
        if prices[given].mean() <= cap:
            affordable.append((scores[np.arange(len(given)), given].mean(), tree))
    best = max(affordable, key=lambda each: each[0])[1]

    def chances_of(rows: pd.DataFrame) -> np.ndarray:
        columns = pd.get_dummies(rows[world.state], dtype=float).reindex(columns=state.columns, fill_value=0.0)
        return np.eye(len(prices))[best.predict(columns.to_numpy())]

    return chances_of


PEERS: dict[str, Callable[[pd.DataFrame, TargetingWorld, int], Chances]] = {
    "seqanno": lambda table, world, seed: chosen_by(suggester(table, world.spec, "gold", 1, seed), world),
    "EconML, depth 2": lambda table, world, _: policy_tree(table, world, 2),
    "EconML, depth 3": lambda table, world, _: policy_tree(table, world, 3),
}


def _peer_runs(name: str, seeds: np.ndarray) -> pd.DataFrame:
    world, rows = WORLDS[name], []
    for seed in seeds.tolist():
        table = world.table(world.units, seed)
        gains = {way: truth(world, choose(table, world, seed))[0] for way, choose in PEERS.items()}
        rows.append({"world": name} | {way: gain / best_gain(name) for way, gain in gains.items()})
    return pd.DataFrame(rows)


def _peer_table(results: pd.DataFrame) -> str:
    rows = [[f"`{name}`", *(_share(runs[way]) for way in PEERS)] for name, runs in results.groupby("world", sort=False)]
    return markdown(["World", *PEERS], rows)


def on_ctn(folder: Path) -> str:
    """What is said with a fifth of the labels, and the same rule's gain with all of them."""
    table, spec = pd.read_csv(folder / "trajectories.csv", dtype={"patient": str}), load_spec(folder / "study.toml")
    settings = spec.model_dump() | {"names": {"unit": "patient", "stage": "month", "action": "dose"}}
    settings |= {"prices": {"low": 0, "high": 1}, "target": "difference"}
    some, every = (suggester(table, settings, "urine_clear", budget, 0) for budget in (0.2, 1))
    rows = []
    for extra in (0, 0.5):
        found = some.suggest(extra)
        in_full = every.judged([found.rules]).differences.iloc[0]
        gains = [f"{each['estimate']:.2f} ({each['low']:.2f} to {each['high']:.2f})" for each in (vars(found), in_full)]
        rows.append([extra, " ".join(Advice(found).steps()), *gains, found.verdict.status])
    return markdown(["Extra months allowed", "Rule", "Gain (95% interval)", "With every label", "Verdict"], rows)


SUGGESTING = Seeded(PAGE, "suggesting", list(WORLDS), _runs, _table)
_ONE_STAGE = [name for name, world in WORLDS.items() if world.has_gain and world.stages == 1]
BESIDE_ECONML = Seeded(PAGE, "policy_tree", _ONE_STAGE, _peer_runs, _peer_table)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200, help="(default: 200)")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--only", nargs="+", choices=list(WORLDS))
    parser.add_argument("--peer", action="store_true")
    parser.add_argument("--ctn", type=Path, metavar="FOLDER")
    options = parser.parse_args()
    if options.ctn:
        publish(PAGE, "ctn", on_ctn(options.ctn))
    else:
        (BESIDE_ECONML if options.peer else SUGGESTING).measure(options.runs, options.jobs, options.only)


if __name__ == "__main__":
    from benchmarks import suggesting  # other processes can find its cached functions only under this name

    suggesting.main()
