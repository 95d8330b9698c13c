"""Do a ranking's intervals and ranks hold together? `python -m benchmarks.ranking FOLDER` rewrites its table.

FOLDER holds `summeval_coherence.csv`, in which three experts rated 16 systems' summaries of the same 100 articles.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from benchmarks.seeded import Seeded
from benchmarks.tables import markdown
from benchmarks.validity_tables import percent
from benchmarks.worlds.small import Small, best_of_six, coin, flip, spec, tidy
from seqanno_core.simulate.rehearsal import Rehearsal

PAGE, BLOCK = "analysts/accuracy.md", "ranking"
World = Callable[[np.random.Generator], Small]


def unequal_six(rng: np.random.Generator, n: int = 1800) -> Small:
    """Six prompts, in three equal pairs. The judge flatters the worst two."""
    rates, a = np.repeat([0.8, 0.6, 0.4], 2), rng.integers(0, 6, n)
    r = coin(rng, rates[a])
    s = np.where(coin(rng, 0.3 * (a >= 4)), 1, flip(rng, r, 0.12))
    policies = [{"name": f"p{k}", "kind": "fixed", "action": k} for k in range(6)]
    truth = {f"p{k}": rate - rates.mean() for k, rate in enumerate(rates)}
    return tidy(a=a, p=np.full(n, 1 / 6), r=r, s=s), spec(policy=policies, propensity="p"), truth


def equal_sites(rng: np.random.Generator, n: int = 1500) -> Small:
    """Five sites of very different sizes, with the same share."""
    site, r = rng.choice(list("ABCDE"), n, p=[0.4, 0.25, 0.15, 0.12, 0.08]), coin(rng, np.full(n, 0.25))
    return tidy(site=site, r=r, s=flip(rng, r, 0.1)), spec(policy=(), groups=["site"]), dict.fromkeys("ABCDE", 0.25)


def same_items(rng: np.random.Generator, step: float = 0.0, named: bool = True, items: int = 100) -> Small:
    """Eight systems, a `step` apart, answer the same items. Items differ far more than systems do."""
    item, system = np.indices((items, 8)).reshape(2, -1)
    r = rng.normal(size=items)[item] + step * system + rng.normal(0, 0.4, len(item))
    table = tidy(item=item, system=system, r=r, s=r + rng.normal(0, 0.3, len(r)))
    roles = {"groups": ["system"], **({"cluster": "item"} if named else {})}
    return table, spec(policy=(), reward={"kind": "number"}, **roles), {str(k): step * k for k in range(8)}


def summaries(folder: Path, named: bool, rng: np.random.Generator) -> Small:
    """Articles are drawn with replacement, so that the truth is each system's mean rating in the whole file."""
    rated = pd.read_csv(folder / "summeval_coherence.csv").assign(
        r=lambda rows: rows.filter(like="rater_").mean(axis=1)
    )
    articles = rated["article"].unique()
    drawn = pd.DataFrame({"article": rng.choice(articles, len(articles)), "item": range(len(articles))})
    table = drawn.merge(rated, on="article").assign(id=lambda rows: range(len(rows)), t=1)
    roles = {
        "groups": ["system"],
        "silver": list(table.filter(like="judge_")),
        **({"cluster": "item"} if named else {}),
    }
    return table, spec(policy=(), reward={"min": 1, "max": 5}, **roles), rated.groupby("system")["r"].mean().to_dict()


def one_ranking(world: World, budget: float, seed: int) -> dict[str, float]:
    """A range of ranks is right if it holds every rank that the truth allows, which for equals is all of theirs."""
    table, settings, truth = world(np.random.default_rng(seed))
    run = Rehearsal.of(table, settings, "r")
    answers = run.answers(run.draw(budget, "optimal", None, seed))
    rows = answers.ranking if "policy" in settings else answers.group_ranking
    true = rows["policy" if "policy" in settings else "level"].map(truth)
    best, worst = rankdata(-true, "min"), rankdata(-true, "max")
    return {
        "intervals": true.between(rows["low"], rows["high"]).all(),
        "ranks": ((rows["best_rank"] <= best) & (worst <= rows["worst_rank"])).all(),
        "possible": (rows["worst_rank"] - rows["best_rank"] + 1).mean(),
        "ranked": len(rows),
    }


def worlds(folder: Path) -> dict[str, tuple[World, float]]:
    """Each with its budget."""
    return {
        "Six equal policies": (best_of_six, 1 / 6),
        "Six policies in three equal pairs": (unequal_six, 0.25),
        "Five equal sites": (equal_sites, 0.2),
        "Eight equal systems on the same items": (same_items, 0.3),
        "Eight unequal systems on the same items": (partial(same_items, step=0.15), 0.3),
        "The same, with the items not named": (partial(same_items, step=0.15, named=False), 0.3),
        "SummEval's 16 systems": (partial(summaries, folder, True), 0.3),
        "The same, with the articles not named": (partial(summaries, folder, False), 0.3),
    }


def _runs(folder: Path, name: str, seeds: np.ndarray) -> pd.DataFrame:
    world, budget = worlds(folder)[name]
    return pd.DataFrame([one_ranking(world, budget, seed) for seed in seeds.tolist()]).assign(world=name, budget=budget)


def ranking_table(results: pd.DataFrame) -> str:
    rows = [
        [
            *(name, f"{runs['budget'].iloc[0]:.0%}", percent(runs["intervals"]), percent(runs["ranks"])),
            f"{runs['possible'].mean():.1f} of {runs['ranked'].mean():.3g}",
        ]
        for name, runs in results.groupby("world", sort=False)
    ]
    return markdown(["World", "Labelled", "All intervals hold", "All ranks hold", "Possible ranks a row"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--runs", type=int, default=200, help="tables of each world (default: 200)")
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    benchmark = Seeded(PAGE, BLOCK, list(worlds(options.folder)), partial(_runs, options.folder), ranking_table)
    benchmark.measure(options.runs, options.jobs)
