"""Worlds whose set-up misleads, each also with the setting that its verdict advises; and harmless ones."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.worlds.recorded import linear
from benchmarks.worlds.world import Made, World, changed, coin, noisy, study


def nobody_changes(units: int, seed: int, drift: float = 0.0, visits: float = 2.5) -> Made:
    """A log of three months, in which contacts are pure chance. A unit's level moves only by `drift` a month."""
    rng = np.random.default_rng(seed)
    need = rng.integers(1, 6, units)
    level = noisy(rng, 1.9 - 0.2 * need, 0.5)
    contacts = np.maximum(rng.poisson(visits, (units, 3)), [1, 0, 0])
    unit, month = (np.repeat(index.ravel(), contacts.ravel()) for index in np.indices(contacts.shape))
    is_first = np.diff(unit, prepend=-1) > 0
    day = np.where(is_first, 0, 30 * month + rng.integers(0, 30, len(unit)))
    gold = np.rint(noisy(rng, level[unit] + drift * month, 0.6)).clip(0, 3)
    silver = np.rint(noisy(rng, gold, 0.5)).clip(0, 3)
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(day, unit="D")
    table = pd.DataFrame({"u": unit, "date": dates, "closed": "2024-03-30", "need": need[unit], "r": gold, "s": silver})
    return table, {
        "columns": {"unit": "u", "state": ["need"], "silver": ["s"]},
        "log": {"date": "date", "window_days": 30, "exit": "closed", "cuts": [1, 3], "silver": "max", "reward": "max"},
        "reward": {"min": 0, "max": 3},
        "policy": [{"name": "more contacts", "kind": "shift", "by": 1}],
    }


def all_improve(units: int, seed: int) -> Made:
    """Everyone gains with time alone, which a month that is read from an older note misses."""
    log = {"reward": "mean", "silver": "mean", "empty_windows": "carry", "cuts": [1, 2]}
    return changed(nobody_changes(units, seed, drift=0.5, visits=1.2), log=log)


def kept_in_touch(units: int, seed: int, retention: float = 0.15) -> Made:
    """The action leaves a score from 1 to 5 alone. A quarter are lost at each stage, or `retention` fewer with it."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(units, 4))
    action, gold = coin(rng, expit(0.5 + 0.3 * x)), np.rint(noisy(rng, 3 + 0.5 * x, 0.8)).clip(1, 5)
    stays = rng.random(x.shape) < 0.75 + retention * action
    present = np.column_stack([np.ones(units, bool), stays[:, :-1].cumprod(1) > 0])
    table, spec = study(action, gold, noisy(rng, gold, 0.7), x=x)
    return changed((table[present.ravel()], spec), reward={"kind": "scale", "levels": [1, 2, 3, 4, 5]})


def whole_case_silver(units: int, seed: int) -> Made:
    """A final outcome, to which the last action adds 0.5. One score of the whole file stands on both rows."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(units, 2))
    action = coin(rng, expit(0.5 * x))
    gold = noisy(rng, 0.5 * (x.sum(1) + action[:, 1]))
    return changed(study(action, gold, noisy(rng, gold, 0.5), x=x), reward={"terminal": True})


def staff_know_the_outcome(units: int, seed: int) -> Made:
    """A yes-or-no outcome persists, and staff treat those who did well. The action does nothing."""
    rng = np.random.default_rng(seed)
    x, (action, gold) = rng.normal(size=(units, 3)), np.zeros((2, units, 3), int)
    for stage in range(3):
        last = 2 * gold[:, stage - 1] - 1 if stage else 0
        action[:, stage] = coin(rng, expit(0.3 + 0.5 * x[:, stage] + last))
        gold[:, stage] = coin(rng, expit(0.5 * x[:, stage] + 1.2 * last))
    return changed(study(action, gold, expit(noisy(rng, 4.0 * gold - 2, 2)), x=x), reward={"kind": "binary"})


def three_stages(units: int, seed: int, leak: str = "") -> Made:
    """The action adds 0.4 a stage. `leak` lets the outcome into silver ("next") or into a state column."""
    rng = np.random.default_rng(seed)
    x, (trait, unseen) = rng.normal(size=(units, 3)), rng.normal(size=(2, units, 1))
    action = coin(rng, expit(0.5 * x + 0.3 * trait))
    gold = noisy(rng, 0.4 * action + 0.5 * (x + trait) + 0.6 * unseen)
    silver = noisy(rng, gold, 0.8)
    if leak == "next":
        silver[:, :-1] += 0.7 * gold[:, 1:]
    leaks = {"now": noisy(rng, gold, 0.7), "total": noisy(rng, gold.sum(1))}
    return study(action, gold, silver, x=x, trait=trait, **({"status": leaks[leak]} if leak in leaks else {}))


def trial(units: int, seed: int) -> Made:
    """A 50/50 trial of three stages, in which units keep their arm. The action adds 0.3 a stage."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(units, 3))
    action = np.repeat(coin(rng, np.full((units, 1), 0.5)), 3, axis=1)
    gold = noisy(rng, 0.3 * action + 0.5 * x)
    return study(action, gold, noisy(rng, gold), x=x)


def _set_up(make: Callable[[int, int], Made], advice: dict[str, Any], units: int, seed: int) -> Made:
    return changed(make(units, seed), **advice)


def _with_advice(name: str, world: World, **advice: Any) -> dict[str, World]:
    advised = replace(world, kind="advised", make=partial(_set_up, world.make, advice))
    return {name: world, f"{name}, as advised": advised}


_NO_HISTORY = {"silver_in_history": False}
MISLEADING = {
    **_with_advice(
        "Highest of the notes",
        World("misleading", nobody_changes, 600),
        log={"reward": "mean", "silver": "mean", "empty_windows": "carry"},
    ),
    **_with_advice("Lost to follow-up", World("misleading", kept_in_touch, 1000), leaving="lost"),
    **_with_advice("Whole-case silver", World("misleading", whole_case_silver, 1000, 0.25), method=_NO_HISTORY),
    **_with_advice(
        "Silver that sees ahead", World("misleading", partial(three_stages, leak="next"), 800, 0.6), method=_NO_HISTORY
    ),
    **_with_advice(
        "Staff know the outcome",
        World("misleading", staff_know_the_outcome, 1000),
        annotation={"reward_in_state": True},
    ),
    "Old notes, while all improve": World("misleading", all_improve, 600),
    # Without its leaking column, either of these is the harmless world of three stages.
    "State that holds the outcome": World("misleading", partial(three_stages, leak="now"), 800, 0.6),
    "State that totals the outcomes": World("misleading", partial(three_stages, leak="total"), 800, 0.6),
}
HARMLESS = {
    "Linear, few units": World("harmless", linear, 300),
    "Linear, three stages": World("harmless", three_stages, 800, 0.6),
    "A trial with fixed arms": World("harmless", trial, 600, 0.45),
    "Leaving at random": World("harmless", partial(kept_in_touch, retention=0), 1000),
}
