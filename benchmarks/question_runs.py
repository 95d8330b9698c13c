"""One simulated table through the whole loop, for each kind of question: whether each answer holds its truth."""

from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np
import pandas as pd

from benchmarks.worlds.caseload import PRICES, SITES, Caseload, comparing, counting
from seqanno_core.method.answers.all_answers import Answers
from seqanno_core.simulate.rehearsal import Rehearsal
from seqanno_core.spec import CURRENT_PRACTICE

BUDGETS = (0.1, 0.3)
HORIZON = 3
Outcome = tuple[str, float, bool]
"""An answer's name, the budget, and whether it was right."""

_LEAVING, _ACTING, _IDLE = Caseload(leave=True), Caseload(), Caseload(effect=0.0)
_LONG, _LONG_IDLE = Caseload(120, 30), Caseload(120, 30, effect=0.0)


def holds(rows: pd.DataFrame, truth: object) -> np.ndarray:
    return ((rows["low"] <= truth) & (truth <= rows["high"])).to_numpy()


def how_many(seed: int) -> Iterator[Outcome]:
    table = _LEAVING.table(seed)
    run = Rehearsal.of(table, counting(), "housed")
    for budget in BUDGETS:
        answers = _answers(run, budget, seed)
        yield "How many: overall", budget, holds(answers.estimates, _LEAVING.share_of_records())[0]
        yield "How many: the last stage", budget, holds(answers.stages, _LEAVING.truth("housed"))[-1]
        by_site = [_LEAVING.share_of_records(site) for site in SITES]
        yield "How many: all four sites at once", budget, holds(answers.groups, by_site).all()


def earlier_sample(seed: int) -> Iterator[Outcome]:
    table, truth = _LEAVING.table(seed), _LEAVING.share_of_records()
    luck = np.random.default_rng([seed, 1]).random(len(table))
    for budget in BUDGETS:
        for name, chance, more in (
            ("An earlier sample alone", budget, 0),
            ("The same, half of it a top-up", budget / 2, budget / 2),
        ):
            spec = counting({"held": "expert", "held_probability": chance})
            run = Rehearsal.of(table.assign(expert=table["housed"].where(luck < chance)), spec, "housed")
            yield name, budget, holds(_answers(run, more, seed).estimates, truth)[0]


def which_and_what_price(world: Caseload, seed: int) -> Iterator[Outcome]:
    final = {"name": "housed", "kind": "binary", "terminal": True}
    run = Rehearsal.of(world.table(seed), comparing(target="contrast", prices=PRICES, outcome=[final]), "progress")
    gain = partial(_gain, world)
    for budget in BUDGETS:
        answers = _answers(run, budget, seed)
        contrast = (gain("progress") - gain("progress", "less")).sum()
        yield "A or B", budget, holds(answers.contrasts, contrast)[0]
        last = answers.stages.query("policy == 'more' and target == 'difference'")
        yield "When: a policy's difference at the last stage", budget, holds(last, gain("progress"))[-1]
        use = answers.action_use.query("policy == 'more' and action == '2'")
        yield "How much more of an action", budget, holds(use, gain("most help").sum())[0]
        price, cost, effect = answers.price.iloc[0], gain("cost").sum(), gain("progress").sum()
        yield "Extra cost", budget, price["cost_low"] <= cost <= price["cost_high"]
        ratio = cost / effect if effect else np.inf
        inside = price["low"] <= ratio <= price["high"] and not price["gap_low"] < ratio < price["gap_high"]
        yield "Cost per unit of outcome", budget, inside
        yield "A further, final outcome", budget, holds(answers.outcomes["housed"].differences, gain("housed")[-1])[0]


def for_whom(world: Caseload, seed: int) -> Iterator[Outcome]:
    run = Rehearsal.of(world.table(seed), comparing({"groups": ["site"]}, aim="groups"), "progress")
    truth = [_gain(world, "progress", site=site).sum() for site in SITES]
    for budget in BUDGETS:
        answers, asked = _answers(run, budget, seed), "policy == 'more' and target == 'difference'"
        yield "For whom: all four sites at once", budget, holds(answers.groups.query(asked), truth).all()
        if not world.effect:
            p_value = answers.group_tests.query(asked)["p_value"].iloc[0]
            yield "The test finds no gap between sites", budget, not p_value < 0.05


def weighted(world: Caseload, seed: int) -> Iterator[Outcome]:
    run = Rehearsal.of(world.table(seed), comparing({"weight": "weight"}), "progress")
    truth = _gain(world, "progress", weighted=True).sum()
    for budget in BUDGETS:
        yield "Survey weights", budget, holds(_answers(run, budget, seed).differences, truth)[0]


def when(world: Caseload, seed: int) -> Iterator[Outcome]:
    run = Rehearsal.of(world.table(seed), comparing(horizon=HORIZON, annotation={"order": "any"}), "progress")
    truth = _lagged(world)
    for budget in BUDGETS:
        answers = _answers(run, budget, seed)
        yield "When: a change at one of 30 stages, over the next 3", budget, holds(answers.differences, truth.sum())[0]
        lags = answers.lags.query("policy == 'more' and target == 'difference'")
        yield "The same, all three outcomes at once", budget, holds(lags, truth).all()


RUNS: dict[str, tuple[bool, Callable[[int], Iterator[Outcome]]]] = {
    "count": (True, how_many),
    "earlier": (True, earlier_sample),
    "compare": (True, partial(which_and_what_price, _ACTING)),
    "groups": (True, partial(for_whom, _ACTING)),
    "when": (True, partial(when, _LONG)),
    "weights": (True, partial(weighted, _ACTING)),
    "compare-idle": (False, partial(which_and_what_price, _IDLE)),
    "groups-idle": (False, partial(for_whom, _IDLE)),
    "when-idle": (False, partial(when, _LONG_IDLE)),
    "weights-idle": (False, partial(weighted, _IDLE)),
}
"""For each kind of study, whether the action has an effect, and one run of it."""


def _answers(run: Rehearsal, budget: float, seed: int) -> Answers:
    return run.answers(run.draw(budget, "optimal", None, seed))


@cache
def _gain(
    world: Caseload, quantity: str, policy: str = "more", *, weighted: bool = False, site: str = ""
) -> np.ndarray:
    under, now = (world.truth(quantity, each, weighted=weighted, site=site) for each in (policy, CURRENT_PRACTICE))
    return under - now


@cache
def _lagged(world: Caseload) -> np.ndarray:
    return world.lagged_effects("more", HORIZON)
