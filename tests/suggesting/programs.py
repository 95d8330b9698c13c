"""Small simulated programs in which the best rule is known."""

import numpy as np
import pandas as pd

from seqanno_core.files.layouts.panel import prepare
from seqanno_core.simulate.rehearsal import Rehearsal
from seqanno_core.study.suggesting.suggestion import Suggester

SPEC = {
    "columns": {
        "unit": "client",
        "stage": "month",
        "action": "contact",
        "state": ["age", "region", "need"],
        "silver": ["guess"],
    },
    "actions": ["call", "visit"],
    "annotation": {"order": "any"},
    "prices": {"call": 10, "visit": 50},
    "policy": [{"name": "visit all", "kind": "fixed", "action": "visit"}],
    "method": {"learner": "linear", "folds": 2},
}


def helps(table):
    """Whom a visit helps. They are about as many as get one now."""
    return (table["age"] >= 40) & (table["region"] == "north")


def usual_chance(table):
    return 0.3 + 0.1 * np.tanh(table["need"])


def program(units=900, stages=1, seed=0, effect=2.0):
    """Silver flatters visits to the young, whom they do not help."""
    rng, size = np.random.default_rng(seed), units * stages
    table = pd.DataFrame(
        {
            "client": np.repeat([f"c{unit:05d}" for unit in range(units)], stages),
            "month": np.tile(np.arange(1, stages + 1), units),
            "age": np.repeat(rng.integers(20, 60, units), stages),
            "region": np.repeat(rng.choice(["north", "south"], units), stages),
            "need": rng.normal(size=size).round(2),
        }
    )
    visit = rng.random(size) < usual_chance(table)
    progress = effect * visit * helps(table) - 0.5 * table["need"] + rng.normal(size=size)
    guess = progress + 1.5 * visit * (table["age"] < 35) + rng.normal(0, 0.5, size)
    return table.assign(contact=np.where(visit, "visit", "call"), guess=guess.round(2), progress=progress.round(2))


def by_site(sites, seed=0, size=30):
    """Each site gives one action to all, and has its own luck. The action does nothing."""
    rng, site = np.random.default_rng([seed, sites]), np.arange(sites * size) % sites
    progress = rng.normal(0, 0.7, sites)[site] + rng.normal(size=len(site))
    return program(len(site), seed=seed).assign(
        site=site,
        contact=np.where(site % 2, "visit", "call"),
        progress=progress,
        guess=progress + rng.normal(0, 0.3, len(site)),
    )


def with_columns(**roles):
    return SPEC | {"columns": SPEC["columns"] | roles}


def true_gain_and_cost(found, stages=1, effect=2.0):
    """For one new client, over current practice."""
    table = program(20_000, seed=10**6)
    more_visits = (found.chances(table)["visit"] - usual_chance(table)).fillna(0)
    return stages * effect * (more_visits * helps(table)).mean(), stages * 40 * more_visits.mean()


def suggester(table, spec=SPEC, budget=0.3, seed=0, **options):
    run = Rehearsal.of(table, spec, "progress")
    sample = run.draw(budget, "uniform", 0, seed)
    return Suggester.of(run.analysis, sample, run.labels(sample), prepare(table, spec), seed, **options)
