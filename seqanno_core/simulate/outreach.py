"""A simulated street-outreach cohort: two half-years, five levels of outreach, and silver labels that flatter it.

Clients who are already engaged get more outreach and also do better, so raw comparisons mislead. The simulated
language models score long contact as progress, so trusting them misleads too.
"""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

from seqanno_core.method.trajectories import Floats
from seqanno_core.simulate.simulated import ROLLOUTS, Simulated, pick, stacked, unit_names
from seqanno_core.spec import CURRENT_PRACTICE

POLICY = "more outreach"
DISTRICTS = np.array(["central", "harbour", "north", "west"])
SILVER = {"llm_a": (0.1, 0.22), "llm_b": (0.3, 0.15), "llm_c": (0.0, 0.28)}
"""Each silver column's bias: a constant, and a step for each level of outreach."""

_CONTACT = np.array(["Seen once.", "Seen a few times.", "Seen most months.", "Seen every month.", "Seen most weeks."])
_LEVEL_NAMES = {"1": "once", "2": "a few times", "3": "most months", "4": "every month", "5": "most weeks"}
_PROGRESS = np.array(
    [
        ["Did not want to talk.", "Declined all services.", "Moved on before we could speak."],
        ["Accepted food and socks.", "Talked about the cold; took a blanket.", "Chatted, and asked about showers."],
        [
            "Made a plan to replace a lost ID.",
            "Agreed to think about a shelter bed.",
            "Listed the papers still needed.",
        ],
        ["Signed the benefits form.", "Kept the clinic appointment.", "Collected a new birth certificate."],
        ["Housing application sent in.", "Went to the housing interview.", "Viewed a room and said yes."],
    ]
)
_PLACEMENT = np.array(["Still sleeping outside.", "Now staying indoors."])
_PROGRESS_GUIDE = (
    "Give the furthest step that the notes show. 0: no engagement. 1: talked, or took supplies. 2: made a plan. "
    "3: finished a document or an appointment. 4: applied for, or was offered, housing."
)


def outreach_cohort(units: int = 800, seed: int = 0, sites: int = 0) -> Simulated:
    """Progress on a scale of 0 to 4 at each stage. With `sites`, clients of a site share an unrecorded advantage."""
    rng = np.random.default_rng(seed)
    stages = _cohort(units, rng, sites=sites)
    frames = _frames(stages, rng)
    for stage, frame in zip(stages, frames, strict=True):
        confusion = np.where(stage["tangled"], 1.1, 0.45)
        shared = rng.normal(0, 0.6 * confusion)
        for name, (constant, step) in SILVER.items():
            read = stage["progress"] + constant + step * (stage["level"] - 1) + shared + rng.normal(0, 0.7 * confusion)
            frame[name] = np.clip(np.round(read), 0, 4).astype(int)
        frame["progress"] = stage["progress"].astype(int)
    spec = _spec({"name": "progress", "kind": "scale", "levels": [0, 1, 2, 3, 4]}, _PROGRESS_GUIDE)
    if sites:
        spec["columns"]["cluster"] = "site"
        frames = [frame.assign(site=stages[0]["site"]) for frame in frames]
    return Simulated(stacked(frames), spec, "progress", _truth(sites > 0)["progress"])


def placement_cohort(units: int = 800, seed: int = 0) -> Simulated:
    """The same cohort, with one rare outcome at the end: whether the client moved indoors."""
    rng = np.random.default_rng(seed)
    stages = _cohort(units, rng)
    frames = _frames(stages, rng)
    placed = rng.random(units) < _placement_chance(stages)
    frames[1]["note"] += " " + pd.Series(_PLACEMENT[placed.astype(int)])
    for stage, frame, gold in zip(stages, frames, (np.zeros(units), placed.astype(float)), strict=True):
        shared = -3.4 + 3.2 * gold + 0.3 * stage["progress"] + rng.normal(0, np.where(stage["tangled"], 1.5, 0.8))
        for name, (constant, step) in SILVER.items():
            frame[name] = expit(shared + constant + 2 * step * (stage["level"] - 1) + rng.normal(0, 0.7, units)).round(
                2
            )
        frame["placed"] = gold.astype(int)
    reward = {"name": "housed", "kind": "binary", "terminal": True}
    spec = _spec(reward, "1 if the client has moved indoors by the end, else 0.")
    return Simulated(stacked(frames), spec, "placed", _truth(False)["placed"])


def _cohort(units: int, rng: np.random.Generator, shift: int = 0, sites: int = 0) -> list[dict[str, Any]]:
    age, years = np.clip(rng.normal(45, 12, units), 18, 80).round(), rng.gamma(2, 1.5, units).round(1)
    district, engagement = rng.integers(0, len(DISTRICTS), units), rng.normal(size=units)
    site = rng.integers(0, max(sites, 1), units)
    advantage = rng.normal(0, 0.25, sites)[site] if sites else 0
    levels, previous, stages = np.arange(5) - 2, np.zeros(units), []
    for _ in range(2):
        pull = 0.25 * engagement + 0.15 * (district == 0) + 0.03 * (years - 3) + 0.1 * previous
        level = np.minimum(pick(softmax(pull[:, None] * levels - 0.06 * levels**2, axis=1), rng) + shift, 4)
        outlook = 1.5 + 0.5 * engagement + 0.55 * np.log1p(level) - 0.06 * years + 0.1 * previous + advantage - 0.3
        progress = np.clip(np.round(outlook + rng.normal(0, 0.9, units)), 0, 4)
        background = {"age": age, "years": years, "district": district, "site": site, "engagement": engagement}
        stages.append({**background, "level": level, "progress": progress, "tangled": rng.random(units) < 0.25})
        previous = level - 2.0
        engagement = 0.6 * engagement + 0.2 * (progress - 2) + 0.08 * previous + rng.normal(0, 0.6, units)
    return stages


def _placement_chance(stages: list[dict[str, Any]]) -> Floats:
    last = stages[-1]
    return expit(-4.5 + 0.35 * stages[0]["progress"] + 0.5 * last["progress"] + 0.12 * last["level"])


def _frames(stages: list[dict[str, Any]], rng: np.random.Generator) -> list[pd.DataFrame]:
    units = len(stages[0]["age"])
    names, age = unit_names("c", units), np.where(rng.random(units) < 0.04, np.nan, stages[0]["age"])
    return [
        pd.DataFrame(
            {
                "client": names,
                "period": number,
                "outreach": stage["level"] + 1,
                "age": age,
                "district": DISTRICTS[stage["district"]],
                "years_homeless": stage["years"],
                "engagement": stage["engagement"].round(2),
                "note": np.char.add(
                    np.char.add(_CONTACT[stage["level"]], " "),
                    _PROGRESS[stage["progress"].astype(int), rng.integers(0, 3, units)],
                ),
            }
        )
        for number, stage in enumerate(stages, 1)
    ]


def _spec(reward: dict[str, Any], guide: str) -> dict[str, Any]:
    state = ["age", "district", "years_homeless", "engagement"]
    roles = {"unit": "client", "stage": "period", "action": "outreach", "text": "note"}
    return {
        "columns": {**roles, "state": state, "silver": list(SILVER)},
        "reward": reward,
        "policy": [{"name": POLICY, "kind": "shift", "by": 1}],
        "annotation": {"guide": guide},
        "names": {"unit": "client", "stage": "half-year", "action": "outreach", "actions": dict(_LEVEL_NAMES)},
    }


@cache
def _truth(clustered: bool) -> dict[str, dict[str, float]]:
    truth: dict[str, dict[str, float]] = {"progress": {}, "placed": {}}
    for name, shift in ((CURRENT_PRACTICE, 0), (POLICY, 1)):
        stages = _cohort(ROLLOUTS, np.random.default_rng(0), shift, ROLLOUTS * clustered)
        truth["progress"][name] = float(sum(stage["progress"].mean() for stage in stages))
        truth["placed"][name] = float(_placement_chance(stages).mean())
    return truth
