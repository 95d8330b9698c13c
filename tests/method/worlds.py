"""A small process whose value under any policy can be found by simulating that policy."""

import numpy as np
import pandas as pd
from scipy.special import softmax

from seqanno_core.simulate.rehearsal import Rehearsal
from seqanno_core.simulate.simulated import pick

ROLES = {"unit": "unit", "stage": "stage", "action": "action", "state": ["x", "w"]}


def world(units, seed, stages=3, policy=None, carry=0.0):
    """Three actions, units that leave, a biased silver label, and rewards that `carry` over to the next one.

    `policy(behaviour, natural action, x, stage)` gives the probabilities to use instead of current practice.
    """
    rng = np.random.default_rng(seed)
    x, w = rng.normal(size=(2, units))
    present, reward, frames = np.ones(units, bool), np.zeros(units), []
    for stage in range(stages):
        behaviour = softmax(0.4 * x[:, None] * np.array([-1, 0, 1]), axis=1)
        action = pick(behaviour, rng)
        if policy:
            action = pick(np.broadcast_to(policy(behaviour, action, x, stage), behaviour.shape), rng)
        reward = x + 0.5 * action + 0.3 * w * action + carry * reward + rng.normal(size=units)
        columns = {
            "unit": np.arange(units),
            "stage": stage,
            "action": action,
            "x": x,
            "w": w,
            "propensity": behaviour[np.arange(units), action],
            "silver": reward + 0.5 * action + rng.normal(size=units),
            "mood": (reward + rng.normal(size=units) > 0).astype(int),
            "reward": reward,
        }
        frames.append(pd.DataFrame(columns)[present])
        x = 0.5 * x + 0.3 * action + rng.normal(0, 0.7, units)
        present = present & (rng.random(units) < 0.8 + 0.05 * action)
    return pd.concat(frames, ignore_index=True)


def value(policy, stages=3, carry=0.0, discount=1.0, units=300_000):
    table = world(units, 99, stages, policy, carry)
    return (table.reward * discount**table.stage).sum() / units


def spec(policy=None, columns=None, **more):
    policies = policy if isinstance(policy, list) else [policy or {"kind": "shift", "by": 1}]
    return {
        "columns": {**ROLES, "silver": ["silver"], **(columns or {})},
        "policy": [{"name": f"policy {number}", **policy} for number, policy in enumerate(policies)],
        **more,
    }


def rehearsal(table, *arguments, **more):
    return Rehearsal.of(table, spec(*arguments, **more), "reward")


def estimation(rehearsed, sample):
    return rehearsed.analysis.estimate(sample, rehearsed.labels(sample))
