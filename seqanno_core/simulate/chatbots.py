"""The simulated chatbot sample: one of three models answers each of a conversation's two turns.

The medium model is nearly as good as the large one at a quarter of the price, but the judge favours the large one.
A router sends hard topics and unhappy users to larger models, so the first vote is part of the second turn's state.
"""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

from seqanno_core.simulate.simulated import ROLLOUTS, Simulated, pick, stacked, unit_names
from seqanno_core.spec import CURRENT_PRACTICE

MODELS = np.array(["small", "medium", "large"])
TOPICS = np.array(["chat", "code", "maths", "writing"])
_PRICES = (0.01, 0.05, 0.2)
_SKILL, _FLATTERY = np.array([0.0, 1.5, 1.6]), np.array([0.0, 0.0, 0.9])
"""In log odds: of an acceptable answer, and of the judge's score whatever the answer."""
_ANSWERS = np.array(["The answer misses the point.", "The answer does the job."])
_POLICIES = {f"always {model}": place for place, model in enumerate(MODELS)}


def chatbot_turns(units: int = 3000, seed: int = 0) -> Simulated:
    rng = np.random.default_rng(seed)
    names, frames = unit_names("s", units), []
    for number, turn in enumerate(_conversations(units, rng), 1):
        score = expit(-1.2 + 2.4 * turn["vote"] + _FLATTERY[turn["model"]] + rng.normal(0, 1.0, units))
        columns = {
            "session": names,
            "turn": number,
            "model": MODELS[turn["model"]],
            "topic": TOPICS[turn["topic"]],
            "judge": score.round(2),
            "exchange": _ANSWERS[turn["vote"]],
            "acceptable": turn["vote"],
        }
        frames.append(pd.DataFrame(columns))
    roles = {"unit": "session", "stage": "turn", "action": "model", "text": "exchange"}
    spec = {
        "actions": MODELS.tolist(),
        "columns": {**roles, "state": ["topic"], "silver": ["judge"]},
        "reward": {"name": "acceptable", "kind": "binary", "better": "higher"},
        "names": {"unit": "conversation", "stage": "turn", "action": "model", "currency": "$"},
        "policy": [{"name": name, "kind": "fixed", "action": str(MODELS[place])} for name, place in _POLICIES.items()],
        "prices": dict(zip(MODELS.tolist(), _PRICES, strict=True)),
        "annotation": {"reward_in_state": True, "guide": "1 if the answer is acceptable, else 0."},
    }
    return Simulated(stacked(frames), spec, "acceptable", _truth())


def _conversations(units: int, rng: np.random.Generator, always: int | None = None) -> list[dict[str, Any]]:
    topic = rng.integers(0, len(TOPICS), units)
    is_hard, unhappy, turns = np.isin(TOPICS[topic], ["code", "maths"]), np.zeros(units), []
    for _ in range(2):
        routing = softmax(np.array([0.6, 0, -0.3]) + np.outer(0.2 * is_hard + 0.2 * unhappy, range(3)), axis=1)
        model = pick(routing, rng) if always is None else np.full(units, always)
        chance = expit(0.5 + _SKILL[model] - 0.7 * is_hard - 0.6 * unhappy)
        vote = (rng.random(units) < chance).astype(np.int64)
        turns.append({"topic": topic, "model": model, "vote": vote, "chance": chance})
        unhappy = 1.0 - vote
    return turns


@cache
def _truth() -> dict[str, float]:
    return {
        name: float(sum(turn["chance"].mean() for turn in _conversations(ROLLOUTS, np.random.default_rng(0), always)))
        for name, always in {CURRENT_PRACTICE: None, **_POLICIES}.items()
    }
