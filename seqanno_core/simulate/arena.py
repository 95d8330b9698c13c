"""Simulated chatbot comparisons: a pair of models answers, the user votes, and a few users ask again.

The vote (is either answer acceptable?) is the reward and also part of the next state, so labels reveal both.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

from seqanno_core.method.trajectories import Floats
from seqanno_core.simulate.simulated import ROLLOUTS, Simulated, pick, stacked, unit_names
from seqanno_core.spec import CURRENT_PRACTICE

PAIRS = np.array(["closed", "mixed", "open"])
TOPICS = np.array(["chat", "code", "maths", "writing"])
_VERDICTS = np.array(["Both answers miss the point.", "At least one answer does the job."])
_TILT = np.array([1, 1, 1.5])
_POLICIES: dict[str, Callable[[Floats], Floats]] = {
    CURRENT_PRACTICE: lambda behaviour: behaviour,
    "equal exposure": lambda behaviour: np.full(behaviour.shape, 1 / 3),
    "more open pairs": lambda behaviour: behaviour * _TILT / (behaviour @ _TILT)[:, None],
}


def arena_sessions(units: int = 3000, seed: int = 0) -> Simulated:
    rng = np.random.default_rng(seed)
    names, frames = unit_names("s", units), []
    for number, turn in enumerate(_sessions(units, rng, _POLICIES[CURRENT_PRACTICE]), 1):
        score = expit(-0.3 + 2 * turn["vote"] - 0.35 * turn["pair"] + rng.normal(0, 1.1, units))
        frame = {
            "session": names,
            "turn": number,
            "pair": PAIRS[turn["pair"]],
            "week": turn["week"],
            "topic": TOPICS[turn["topic"]],
            "judge": score.round(2),
            "exchange": _VERDICTS[turn["vote"]],
            "acceptable": turn["vote"],
        }
        frames.append(pd.DataFrame(frame)[turn["present"]])
    roles = {"unit": "session", "stage": "turn", "action": "pair", "text": "exchange"}
    spec = {
        "actions": PAIRS.tolist(),
        "columns": {**roles, "state": ["week", "topic"], "silver": ["judge"]},
        "reward": {"name": "acceptable", "kind": "binary"},
        "names": {"unit": "conversation", "stage": "turn", "action": "model pair"},
        "policy": [
            {"name": "equal exposure", "kind": "random"},
            {"name": "more open pairs", "kind": "tilt", "factors": {"open": float(_TILT[-1])}},
        ],
        "annotation": {"reward_in_state": True, "guide": "1 if at least one of the answers is acceptable, else 0."},
    }
    return Simulated(stacked(frames), spec, "acceptable", _truth())


def _sessions(units: int, rng: np.random.Generator, policy: Callable[[Floats], Floats]) -> list[dict[str, Any]]:
    week, topic = rng.integers(1, 13, units), rng.integers(0, len(TOPICS), units)
    behaviour = softmax(np.array([0.9, 0.6, -0.7]) + 0.06 * (week[:, None] - 6) * np.arange(3), axis=1)
    present, mood, turns = np.ones(units, bool), np.zeros(units), []
    for _ in range(2):
        pair = pick(policy(behaviour), rng)
        chance = expit(2.3 - 0.45 * pair - 0.7 * (topic == 2) - 0.4 * (topic == 1) + 0.03 * (week - 6) + mood)
        vote = (rng.random(units) < chance).astype(np.int64)
        turns.append({"week": week, "topic": topic, "pair": pair, "vote": vote, "present": present, "chance": chance})
        present, mood = rng.random(units) < np.where(vote, 0.17, 0.3), np.where(vote, 0.2, -1.3)
    return turns


@cache
def _truth() -> dict[str, float]:
    rollouts = {name: _sessions(ROLLOUTS, np.random.default_rng(0), policy) for name, policy in _POLICIES.items()}
    return {name: float(sum((t["chance"] * t["present"]).mean() for t in turns)) for name, turns in rollouts.items()}
