"""The synthetic process of Chae, Nwankwo, Qin and Zhou: five Gaussian states, two actions, a noisy control arm."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

from seqanno_core.method.trajectories import Floats
from seqanno_core.simulate.simulated import ROLLOUTS, Simulated, stacked, unit_names
from seqanno_core.spec import CURRENT_PRACTICE

STATE = [f"s{number}" for number in range(1, 6)]


def paper_process(
    units: int = 1000, seed: int = 0, policy: tuple[int, ...] = (1, 1), known_propensities: bool = True
) -> Simulated:
    """The policy gives one action a stage. The paper has two stages; any further ones repeat its second."""
    rng, name = np.random.default_rng(seed), f"({','.join(map(str, policy))})"
    names, frames = unit_names("u", units), []
    for stage, (state, action, chance, previous) in enumerate(_courses(units, len(policy), rng)):
        noise = np.where(action, 1.3 + 0.4 * np.sin(state[:, 0]), 4 * (3.5 + 0.3 * np.cos(state[:, 2])))
        reward = 0.5 * state[:, 0] - state[:, 1] + _effect(stage, action, previous) + rng.normal(0, np.sqrt(noise))
        columns = {"action": action, "propensity": np.where(action, chance, 1 - chance), "reward": reward}
        frames.append(
            pd.DataFrame({"unit": names, "stage": stage + 1, **dict(zip(STATE, state.T, strict=True)), **columns})
        )
    roles = {"unit": "unit", "stage": "stage", "action": "action", "state": STATE}
    spec = {
        "target": "value",
        "columns": roles | ({"propensity": "propensity"} if known_propensities else {}),
        "policy": [{"name": name, "kind": "fixed", "action": list(policy)}],
    }
    value = sum(_effect(stage, np.array(a), np.array(policy[stage - 1])) for stage, a in enumerate(policy))
    return Simulated(
        stacked(frames), spec, "reward", {CURRENT_PRACTICE: _current_value(len(policy)), name: float(value)}
    )


def _courses(units: int, stages: int, rng: np.random.Generator) -> list[tuple[np.ndarray, ...]]:
    """Each stage's state, action, chance of action 1 and previous action."""
    state, previous = rng.normal(size=(units, len(STATE))), np.zeros(units, np.int64)
    courses: list[tuple[np.ndarray, ...]] = []
    for _ in range(stages):
        chance = 0.05 + 0.9 * expit(1.5 * (0.5 - state[:, 1] + state[:, 2] + 0.35 * previous))
        action = (rng.random(units) < chance).astype(np.int64)
        courses.append((state, action, chance, previous))
        state, previous = 0.5 * state + np.sqrt(0.75) * rng.normal(size=state.shape), action
    return courses


def _effect(stage: int, action: np.ndarray, previous: np.ndarray) -> Floats:
    return action * (2.2 + 0.5 * previous) if stage else 1.1 * action


@cache
def _current_value(stages: int) -> float:
    courses = _courses(2 * ROLLOUTS // stages, stages, np.random.default_rng(0))
    return float(sum(_effect(t, chance, previous).mean() for t, (_, _, chance, previous) in enumerate(courses)))
