"""Worlds in which every confounder is recorded, in an awkward form. Unless it says so, the action does nothing."""

from functools import partial

import numpy as np
from scipy.special import expit

from benchmarks.worlds.world import Made, World, category_names, changed, coin, noisy, study


def _confounded(rng: np.random.Generator, pull: np.ndarray, outcome: np.ndarray, **state: np.ndarray) -> Made:
    """One stage, with the chance of the action between 0.1 and 0.9."""
    action, gold = coin(rng, 0.1 + 0.8 * expit(pull)), noisy(rng, outcome)
    return study(action, gold, noisy(rng, gold), **state)


def _numbered(columns: np.ndarray) -> dict[str, np.ndarray]:
    return {f"x{number}": column for number, column in enumerate(columns)}


def product(units: int, seed: int) -> Made:
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(5, units))
    return _confounded(rng, 1.2 * x[0] * x[1], 0.8 * x[0] * x[1] + 0.5 * x[3], **_numbered(x))


def corner(units: int, seed: int) -> Made:
    """An eligibility rule on two columns."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(5, units))
    eligible = (x[0] > 0.5) & (x[1] > 0)
    return _confounded(rng, 3 * eligible - 0.48, 2 * eligible + 0.5 * x[3], **_numbered(x))


def bends(units: int, seed: int) -> Made:
    """A U-shape and a wave."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(4, units))
    shape = x[0] ** 2 - 1 + np.sin(2 * x[1])
    return _confounded(rng, 0.8 * shape, 0.7 * shape, **_numbered(x))


def ratio(units: int, seed: int) -> Made:
    """The ratio of two skewed columns, and a threshold on a third."""
    rng = np.random.default_rng(seed)
    x = rng.lognormal(0, 0.8, (3, units))
    return _confounded(
        rng, np.log(x[0] / x[1]) + (x[2] > 2), 0.6 * np.minimum(x[0] / x[1], 6) + (x[2] > 2), **_numbered(x)
    )


def slopes(units: int, seed: int) -> Made:
    """A column whose slope differs among 12 categories, and averages 0."""
    rng = np.random.default_rng(seed)
    group, (x, other) = rng.integers(0, 12, units), rng.normal(size=(2, units))
    sloped = np.linspace(-1.3, 1.3, 12)[group] * x
    return _confounded(rng, sloped, sloped + 0.4 * other, x=x, other=other, group=category_names(group))


def sixty_columns(units: int, seed: int) -> Made:
    """Correlated numbers, skewed numbers, flags and categories, of which seven confound in six ways."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(60, units)) + 0.4 * rng.normal(size=units)
    forms = [np.positive, np.exp, lambda v: 1 * (v > 0.3), lambda v: category_names(np.digitize(v, [-0.7, 0, 0.7]))]
    state = {f"x{number}": forms[number % 4](column) for number, column in enumerate(x)}
    steps = 0.6 * (x[1] > 0.5) + 0.6 * (x[2] > 0.3) - 0.6 * (x[3] > 0)
    shared = 0.5 * x[0] + steps + 0.4 * x[4] * x[8] + 0.5 * np.abs(x[12]) - 0.6
    return _confounded(rng, shared, shared + 0.5 * x[16], **state)


def sites(units: int, seed: int, count: int, cluster: bool = False) -> Made:
    rng = np.random.default_rng(seed)
    site, x = rng.integers(0, count, units), rng.normal(size=units)
    standing = np.linspace(-1.19, 1.19, count)[site]
    action, gold = coin(rng, expit(standing + 0.3 * x)), noisy(rng, standing + 0.5 * x)
    made = study(action, gold, noisy(rng, gold), x=x, site=category_names(site))
    return changed(made, columns={"cluster": "site"}) if cluster else made


def skewed_income(units: int, seed: int) -> Made:
    """The action adds 8. Its chance levels off with income, while the outcome and its noise grow faster than income."""
    rng = np.random.default_rng(seed)
    income = np.clip(rng.lognormal(3.5, 0.58, units), 10, 200)
    action = coin(rng, np.interp(income, [10, 35, 65], [0.12, 0.42, 0.6]))
    luck = rng.lognormal(0, 0.9, units) - 1.5
    gold = 8 * action + 0.008 * income**2 + 0.15 * income**1.4 * luck
    return study(action, gold, noisy(rng, gold, 20), income=income)


def lagged(units: int, seed: int, lag: int = 2) -> Made:
    """Six stages, each confounded by the state of `lag` stages before. The policy doubles the action's odds."""
    rng = np.random.default_rng(seed)
    x, earlier = rng.normal(size=(units, 6)), np.zeros((units, 6))
    earlier[:, lag:] = x[:, :-lag]
    action, gold = coin(rng, expit(0.7 * earlier)), noisy(rng, 0.7 * earlier + 0.3 * x)
    tilt = {"name": "twice the odds", "kind": "tilt", "factors": {"1": 2}}
    return changed(study(action, gold, noisy(rng, gold), x=x), policy=[tilt])


def skewed_costs(units: int, seed: int) -> Made:
    """A fifth of the records have a log-normal cost, which the action doubles. Silver only flags those."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(units, 2))
    action, incurred = coin(rng, expit(0.5 * x)), rng.random(x.shape) < 0.2
    gold = incurred * (1 + action) * rng.lognormal(-(1.5**2) / 2, 1.5, x.shape)
    flag = incurred ^ (rng.random(x.shape) < 0.1)
    return changed(study(action, gold, 1 * flag, x=x), reward={"min": 0})


def unequal_clusters(units: int, seed: int) -> Made:
    """15 clusters, the largest with a quarter of the units. Levels and effects differ among them, around 0."""
    rng = np.random.default_rng(seed)
    sizes = np.geomspace(1, 64, 15)
    cluster = np.append(np.arange(15), rng.choice(15, units - 15, p=sizes / sizes.sum()))
    (level, effect), x = rng.normal(0, 0.5, (2, 15)), rng.normal(size=units)
    action = coin(rng, expit(0.5 * x))
    gold = noisy(rng, level[cluster] + effect[cluster] * action + 0.5 * x)
    table, spec = study(action, gold, noisy(rng, gold), x=x)
    return changed((table.assign(site=cluster), spec), columns={"cluster": "site"})


def linear(units: int, seed: int, effect: float = 0.0) -> Made:
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(3, units))
    action = coin(rng, expit(0.5 * x[0]))
    gold = noisy(rng, effect * action + 0.5 * x[0] + 0.3 * x[1])
    return study(action, gold, noisy(rng, gold), **_numbered(x))


ONE_STAGE = {
    "A product": World("recorded", product, 1000),
    "An eligibility rule": World("recorded", corner, 300),
    "A U-shape and a wave": World("recorded", bends, 500),
    "A ratio of skewed columns": World("recorded", ratio, 1500),
    "Slopes by category": World("recorded", slopes, 1000),
    "60 mixed columns": World("recorded", sixty_columns, 1000),
    "20 sites, as state and cluster": World("recorded", partial(sites, count=20, cluster=True), 1000),
    "100 caseworkers": World("recorded", partial(sites, count=100), 2000),
    "Skewed income": World("recorded", skewed_income, 5000, truth=4.893, budget=1.0),
}
RECORDED = ONE_STAGE | {
    "60 mixed columns, few units": World("recorded", sixty_columns, 300),
    "300 caseworkers": World("recorded", partial(sites, count=300), 2000),
    "State two stages back": World("recorded", lagged, 1000),
    "Skewed costs": World("recorded", skewed_costs, 1000, truth=0.6, row="current practice"),
    "Unequal clusters": World("recorded", unequal_clusters, 600, row="current practice"),
    "30% “cannot tell”": World("recorded", partial(linear, effect=0.3), 1000, 0.3, 0.1, "policy", unclear=0.3),
}
