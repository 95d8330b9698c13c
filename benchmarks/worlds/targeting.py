"""Simulated programs with a known truth, for testing a search for short targeting rules.

Staff choose from recorded state alone. An unrecorded trait moves a unit's outcomes at every stage, but never its
actions. Baselines, effects and biases are in units of the outcome's noise, or in log odds for a yes/no outcome.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit, softmax

Array = NDArray[Any]
Columns = dict[str, Array]
Chances = Callable[[pd.DataFrame], Array]
Draw = Callable[[np.random.Generator, int], Array]
PerAction = Callable[[Columns], Sequence[Array | float]]  # One entry for each action above the lowest.
Condition = tuple[str, str, float | str]
Clause = tuple[str, Sequence[Condition]]

POPULATION = 100_000
FLOOR = 0.1  # The least chance that staff give any action.
TESTS = {"<=": operator.le, ">=": operator.ge, "==": operator.eq, "!=": operator.ne}


def _normal(mean: float, sd: float, low: float, high: float, digits: int = 0) -> Draw:
    return lambda rng, n: np.clip(rng.normal(mean, sd, n), low, high).round(digits)


def _skewed(median: float, spread: float, digits: int = 0) -> Draw:
    return lambda rng, n: rng.lognormal(np.log(median), spread, n).round(digits)


def _count(mean: float) -> Draw:
    return lambda rng, n: rng.poisson(mean, n)


def _category(**shares: float) -> Draw:
    return lambda rng, n: np.array(list(shares))[rng.choice(len(shares), n, p=list(shares.values()))]


def _yes(share: float) -> Draw:
    return _category(yes=share, no=1 - share)


def _by_action(entries: Sequence[Array | float], n: int) -> Array:
    """Rows by actions, with 0 for the lowest action."""
    return np.column_stack([np.zeros(n), *(np.broadcast_to(entry, n) for entry in entries)])


@dataclass(frozen=True)
class Rule:
    """A first-match list, callable as `chances`. Rows that no clause matches keep current practice."""

    actions: tuple[str, ...]
    clauses: Sequence[Clause]

    def __call__(self, rows: pd.DataFrame) -> Array:
        chances = np.full((len(rows), len(self.actions)), np.nan)
        for action, conditions in reversed(self.clauses):
            match = np.ones(len(rows), dtype=bool)
            for column, test, value in conditions:
                match &= TESTS[test](rows[column], value).to_numpy(dtype=bool)
            chances[match] = np.eye(len(self.actions))[self.actions.index(action)]
        return chances


@dataclass(frozen=True, kw_only=True)
class TargetingWorld:
    """One program: its units, what staff do now, what the actions do, and how the judge errs."""

    name: str
    about: str
    units: int
    budget: float  # The share of records that get gold.
    actions: tuple[str, ...]
    prices: tuple[float, ...] | None
    columns: Mapping[str, Draw]
    practice: PerAction  # Log odds against the lowest action, before the floor.
    baseline: Callable[[Columns], Array]
    effect: PerAction
    flattery: PerAction  # The judge's bias that comes with an action.
    prejudice: Callable[[Columns], Array | float] = lambda s: 0.0  # Its bias about the client, whatever the action.
    stages: int = 1
    extra_cost: float = 0.0
    outcome: str
    scale: tuple[float, float] | None  # The outcome's centre and noise, or None for yes/no.
    better: str = "higher"
    judge_noise: float = 1.0
    move: Callable[[Columns, Array, Array], Columns] | None = None  # State, action and a shock give changed columns.
    always: Callable[[Columns], Array] | None = None  # Rows that get the highest action for certain.
    best: Sequence[Clause] = field(default=(), repr=False)

    @property
    def has_gain(self) -> bool:
        return bool(self.best)

    @property
    def best_rule(self) -> Chances | None:
        """The best affordable rule that a search with the truth found."""
        return Rule(self.actions, self.best) if self.best else None

    @property
    def state(self) -> list[str]:
        return list(self.columns)

    @property
    def spec(self) -> dict[str, Any]:
        columns = {"unit": "id", "stage": "stage", "action": "action", "state": self.state, "silver": ["silver"]}
        reward = {"name": self.outcome, "kind": "number" if self.scale else "binary"}
        if self.better == "lower":
            reward["better"] = "lower"
        spec: dict[str, Any] = {"actions": list(self.actions), "columns": columns, "reward": reward}
        spec["policy"] = [{"name": "everyone", "kind": "fixed", "action": self.actions[-1]}]
        if self.prices:
            spec["prices"] = dict(zip(self.actions, self.prices, strict=True))
        return spec

    def table(self, units: int, seed: int) -> pd.DataFrame:
        """Records under current practice, one row a unit and stage, all with gold."""
        rng = np.random.default_rng([seed, 1])
        index, parts = np.arange(units), []
        for state, _, action, means in self._run(units, np.random.default_rng([seed, 0]), None):
            mean = means[index, action]
            bias = _by_action(self.flattery(state), units)[index, action] + self.prejudice(state)
            error = bias + rng.normal(0, self.judge_noise, units)
            if self.scale:
                centre, noise = self.scale
                gold = (mean + rng.normal(0, noise, units)).round(2)
                silver = (centre + 0.8 * (gold - centre + noise * error)).round(1)
            else:
                gold = (rng.random(units) < mean).astype(int)
                silver = expit(2 * gold - 1 + error).round(2)
            taken = np.array(self.actions)[action]
            parts.append(pd.DataFrame({**state, "action": taken, "silver": silver, "gold": gold}))
        return pd.concat(parts).sort_values(["id", "stage"], ignore_index=True)

    def value(self, chances: Chances | None = None) -> tuple[float, float]:
        """Mean total outcome and cost per unit, on a fixed population. The outcome's sign ignores `better`."""
        prices = np.array(self.prices) if self.prices else np.arange(len(self.actions)) > 0
        outcome = cost = 0.0
        for _, used, _, means in self._run(POPULATION, np.random.default_rng([0, 2]), chances):
            outcome += float((used * means).sum(axis=1).mean())
            cost += float((used * prices).sum(axis=1).mean())
        return outcome, cost

    def _run(
        self, n: int, rng: np.random.Generator, chances: Chances | None
    ) -> Iterator[tuple[Columns, Array, Array, Array]]:
        """Each stage's state, chances, action and mean outcome of each action. No draw depends on `chances`."""
        state = {"id": np.arange(1, n + 1), "stage": np.ones(n, dtype=int)}
        state |= {name: draw(rng, n) for name, draw in self.columns.items()}
        trait = rng.normal(0, 0.4, n)
        levels = len(self.actions)
        for _ in range(self.stages):
            used = FLOOR + (1 - levels * FLOOR) * softmax(_by_action(self.practice(state), n), axis=1)
            if self.always:
                used[self.always(state)] = np.eye(levels)[-1]
            if chances is not None:
                asked = np.asarray(chances(pd.DataFrame(state)), dtype=float)
                if asked.shape != used.shape:
                    raise ValueError(f"chances must have shape {used.shape}, not {asked.shape}")
                used = np.where(np.isnan(asked).any(axis=1, keepdims=True), used, asked)
                if (used < 0).any() or not np.allclose(used.sum(axis=1), 1):
                    raise ValueError("each row of chances must be NaN, or probabilities that sum to 1")
            action = (rng.random((n, 1)) >= used.cumsum(axis=1)[:, :-1]).sum(axis=1)
            score = (self.baseline(state) + trait)[:, None] + _by_action(self.effect(state), n)
            yield state, used, action, self.scale[0] + self.scale[1] * score if self.scale else expit(score)
            moved = self.move(state, action, rng.normal(size=n)) if self.move else {}
            state = {**state, **moved, "stage": state["stage"] + 1}


AGE = _normal(44, 14, 18, 85)
REGION = _category(north=0.3, south=0.25, east=0.25, west=0.2)

_WORLDS = [
    TargetingWorld(
        name="street_outreach",
        about="Visits help older rough sleepers, calls help the engaged who have a phone, and contact builds trust.",
        units=3000,
        budget=0.2,
        stages=3,
        outcome="progress",
        scale=(5, 1.5),
        actions=("none", "call", "visit"),
        prices=(0, 15, 60),
        columns={
            "age": AGE,
            "unsheltered": _yes(0.55),
            "has_phone": _yes(0.7),
            "region": REGION,
            "engagement": _normal(5, 2, 0, 10, 1),
            "veteran": _yes(0.15),
            "prior_contacts": _count(3),
        },
        practice=lambda s: [
            -0.9 + 0.9 * (s["has_phone"] == "yes"),
            -0.9 + 0.3 * (s["engagement"] - 5) + 0.6 * (s["region"] == "north"),
        ],
        baseline=lambda s: 0.15 * (s["engagement"] - 5) - 0.4 * (s["unsheltered"] == "yes"),
        effect=lambda s: [
            0.3 * (s["has_phone"] == "yes") * (s["engagement"] >= 5),
            0.1 + 0.8 * (s["age"] >= 45) * (s["unsheltered"] == "yes"),
        ],
        move=lambda s, a, e: {"engagement": np.clip(0.8 * s["engagement"] + 0.6 + 0.4 * a + e, 0, 10).round(1)},
        flattery=lambda s: [0.15, 0.2 + 0.6 * (s["age"] < 35)],  # Talkative visits read as progress.
        prejudice=lambda s: -0.3 * (s["unsheltered"] == "yes"),
        best=[
            ("visit", [("age", ">=", 45), ("unsheltered", "==", "yes")]),
            ("call", [("engagement", ">=", 5.4)]),
            ("none", []),
        ],
    ),
    TargetingWorld(
        name="tutoring",
        about="Tutoring's effect rises smoothly with attendance and falls smoothly with the prior score.",
        units=4000,
        budget=0.2,
        outcome="essay score",
        scale=(60, 9),
        actions=("class", "tutor"),
        prices=(0, 400),
        columns={
            "prior_score": _normal(60, 15, 5, 100),
            "attendance": _normal(82, 10, 40, 100),
            "english_learner": _yes(0.25),
            "parent_asked": _yes(0.35),
            "school": REGION,
            "siblings": _count(1.4),
        },
        practice=lambda s: [-1.3 + 1.5 * (s["parent_asked"] == "yes") - 0.01 * (s["prior_score"] - 60)],
        baseline=lambda s: 0.04 * (s["prior_score"] - 60) + 0.3 * (s["parent_asked"] == "yes"),
        effect=lambda s: [-0.1 + 1.1 * expit((55 - s["prior_score"]) / 9 + (s["attendance"] - 82) / 9)],
        flattery=lambda s: [0.1 + 0.6 * expit((s["prior_score"] - 68) / 6)],  # Coached polish impresses the judge.
        prejudice=lambda s: -0.5 * (s["english_learner"] == "yes"),
        best=[
            ("tutor", [("attendance", ">=", 83), ("prior_score", "<=", 61)]),
            ("tutor", [("prior_score", "<=", 47)]),
            ("class", []),
        ],
    ),
    TargetingWorld(
        name="collections",
        about="Calls work on recent arrears, and payment plans on large debts of people with a job.",
        units=6000,
        budget=0.2,
        outcome="resolved",
        scale=None,
        actions=("letter", "call", "plan"),
        prices=(1, 8, 30),
        columns={
            "balance": _skewed(900, 0.8),
            "days_late": _skewed(50, 0.6),
            "employed": _yes(0.65),
            "age": AGE,
            "product": _category(card=0.5, loan=0.3, utility=0.2),
            "region": REGION,
            "complaints": _count(0.5),
            "paperless": _yes(0.5),
        },
        practice=lambda s: [
            -0.3 + 0.8 * np.log(s["days_late"] / 50),
            -0.9 + 0.7 * np.log(s["days_late"] / 50) + 0.6 * s["complaints"],
        ],
        baseline=lambda s: -0.9 - 0.5 * np.log(s["days_late"] / 50) - 0.3 * np.log(s["balance"] / 900),
        effect=lambda s: [
            0.1 + 1.0 * (s["days_late"] <= 45),
            0.15 + 1.6 * (s["balance"] >= 1000) * (s["employed"] == "yes"),
        ],
        flattery=lambda s: [0.3, 0.3 + 0.8 * (s["employed"] == "no")],  # A promise to pay reads as payment.
        judge_noise=1.1,
        best=[
            ("plan", [("balance", ">=", 1082), ("employed", "==", "yes")]),
            ("call", [("days_late", "<=", 47)]),
            ("letter", []),
        ],
    ),
    TargetingWorld(
        name="support_chatbot",
        about="A fixed pool of agents is best spent on billing and on frustrated customers, whom agents calm.",
        units=4000,
        budget=0.15,
        stages=2,
        outcome="satisfaction",
        scale=(6, 1.3),
        actions=("bot", "agent"),
        prices=None,
        columns={
            "topic": _category(billing=0.22, delivery=0.33, login=0.25, returns=0.2),
            "premium": _yes(0.3),
            "frustration": _normal(4.5, 2, 0, 10, 1),
            "tenure_months": _skewed(18, 0.9),
            "device": _category(phone=0.6, laptop=0.3, tablet=0.1),
            "message_words": _skewed(35, 0.6),
        },
        practice=lambda s: [-1.3 + 1.6 * (s["premium"] == "yes") + 0.12 * (s["frustration"] - 4.5)],
        baseline=lambda s: -0.17 * (s["frustration"] - 4.5) - 0.3 * (s["topic"] == "billing"),
        effect=lambda s: [
            0.05 + 0.65 * (s["topic"] == "billing") + 0.55 * (s["frustration"] >= 6.5) - 0.25 * (s["topic"] == "login")
        ],
        move=lambda s, a, e: {"frustration": np.clip(0.8 * s["frustration"] + 1.4 - a + 1.2 * e, 0, 10).round(1)},
        flattery=lambda s: [-0.2 - 0.4 * (s["topic"] == "billing")],  # The judge prefers the bot's fluent answers.
        prejudice=lambda s: 0.25 * np.log(s["message_words"] / 35),
        best=[("agent", [("topic", "==", "billing")]), ("agent", [("frustration", ">=", 6.5)]), ("bot", [])],
    ),
    TargetingWorld(
        name="home_visits",
        about="Nurse visits ease the symptoms of frail patients who live alone, and slow everybody's decline a little.",
        units=2000,
        budget=0.2,
        stages=4,
        outcome="symptom burden",
        scale=(20, 4),
        better="lower",
        actions=("phone", "visit"),
        prices=(10, 90),
        columns={
            "age": _normal(76, 8, 55, 99),
            "frailty": _normal(5, 1.7, 0, 10, 1),
            "lives_alone": _yes(0.5),
            "miles": _skewed(6, 0.7, 1),
            "medicines": _count(5),
            "sex": _category(female=0.55, male=0.45),
            "diagnosis": _category(heart=0.4, lung=0.3, diabetes=0.3),
            "region": REGION,
        },
        practice=lambda s: [-1.0 + 0.25 * (s["frailty"] - 5) + 0.05 * (s["age"] - 76) - 0.1 * (s["miles"] - 6)],
        baseline=lambda s: 0.25 * (s["frailty"] - 5) + 0.015 * (s["age"] - 76) + 0.2 * (s["diagnosis"] == "lung"),
        effect=lambda s: [-0.1 - 0.65 * (s["lives_alone"] == "yes") * (s["frailty"] >= 4.5)],
        move=lambda s, a, e: {"frailty": np.clip(s["frailty"] + 0.15 - 0.25 * a + 0.6 * e, 0, 10).round(1)},
        flattery=lambda s: [0.25 + 0.35 * (s["lives_alone"] == "yes")],  # A visit's note lists more symptoms.
        judge_noise=1.2,
        best=[("visit", [("lives_alone", "==", "yes"), ("frailty", ">=", 4.5)]), ("phone", [])],
    ),
    TargetingWorld(
        name="job_coaching",
        about="Coaching is scarce, new money would extend it, and it helps the long unemployed without a degree.",
        units=5000,
        budget=0.15,
        extra_cost=60.0,
        outcome="job readiness",
        scale=(50, 10),
        actions=("workshop", "coach"),
        prices=(50, 550),
        columns={
            "months_out": _skewed(8, 0.8),
            "degree": _yes(0.3),
            "age": AGE,
            "has_car": _yes(0.6),
            "sector": _category(retail=0.3, care=0.2, trades=0.25, office=0.25),
            "region": REGION,
            "children": _count(1),
            "past_jobs": _count(4),
            "referred": _yes(0.4),
            "wage": _skewed(17, 0.3, 2),
        },
        practice=lambda s: [-2.4 + 1.1 * (s["referred"] == "yes") + 0.03 * np.minimum(s["months_out"], 30)],
        baseline=lambda s: (
            0.5 * (s["degree"] == "yes") - 0.3 * np.log1p(s["months_out"]) + 0.3 * (s["referred"] == "yes")
        ),
        effect=lambda s: [0.1 + 0.65 * (s["months_out"] >= 8) * (s["degree"] == "no") + 0.15 * (s["has_car"] == "yes")],
        flattery=lambda s: [0.2 + 0.5 * (s["sector"] == "office")],  # Coached office jargon reads as readiness.
        prejudice=lambda s: 0.4 * (s["degree"] == "yes"),
        judge_noise=1.05,
        best=[("coach", [("months_out", ">=", 8), ("degree", "==", "no"), ("age", "<=", 69)]), ("workshop", [])],
    ),
    TargetingWorld(
        name="benefits_help",
        about="A navigator helps most with disability claims and language barriers, where the judge sees least gain.",
        units=3000,
        budget=0.2,
        outcome="claim quality",
        scale=(60, 12),
        actions=("leaflet", "navigator"),
        prices=(2, 120),
        columns={
            "claim": _category(food=0.35, housing=0.3, disability=0.2, childcare=0.15),
            "interpreter": _yes(0.18),
            "age": AGE,
            "income": _skewed(1400, 0.5),
        },
        practice=lambda s: [-0.8 + 0.9 * (s["claim"] == "housing") - 0.9 * np.log(s["income"] / 1400)],
        baseline=lambda s: (
            0.4 * np.log(s["income"] / 1400) - 0.5 * (s["claim"] == "disability") - 0.4 * (s["interpreter"] == "yes")
        ),
        effect=lambda s: [0.1 + 0.75 * ((s["claim"] == "disability") | (s["interpreter"] == "yes"))],
        flattery=lambda s: [0.6 - 0.9 * (s["interpreter"] == "yes") - 0.6 * (s["claim"] == "disability")],
        judge_noise=1.25,
        best=[
            ("navigator", [("interpreter", "==", "yes")]),
            ("navigator", [("claim", "==", "disability")]),
            ("leaflet", [("age", ">=", 33)]),
        ],
    ),
    TargetingWorld(
        name="farm_advice",
        about="Texts and field days help in more ways than three conditions can say, and the judge is noisy but fair.",
        units=3500,
        budget=0.15,
        stages=2,
        outcome="practice score",
        scale=(40, 8),
        actions=("none", "texts", "field day"),
        prices=(0, 6, 25),
        columns={
            "hectares": _skewed(2, 0.7, 1),
            "crop": _category(maize=0.45, beans=0.3, coffee=0.25),
            "literate": _yes(0.6),
            "irrigated": _yes(0.3),
            "age": AGE,
            "km_to_market": _skewed(9, 0.7),
            "cooperative": _yes(0.4),
            "region": REGION,
            "household": _count(5),
        },
        practice=lambda s: [
            -0.4 + 0.5 * (s["literate"] == "yes"),
            -0.9 + 1.1 * (s["cooperative"] == "yes") - 0.04 * (s["km_to_market"] - 9),
        ],
        baseline=lambda s: (
            0.4 * (s["cooperative"] == "yes")
            + 0.3 * (s["irrigated"] == "yes")
            - 0.015 * s["km_to_market"]
            + 0.1 * s["stage"]
        ),
        effect=lambda s: [
            0.4 * (s["literate"] == "yes") - 0.2 * (s["age"] >= 55),
            0.6 * (s["crop"] == "coffee") + 0.35 * (s["hectares"] >= 3) + 0.2 * (s["irrigated"] == "yes"),
        ],
        flattery=lambda s: [0.0, 0.0],
        judge_noise=1.5,
        best=[("field day", [("crop", "==", "coffee")]), ("texts", [("literate", "==", "yes")]), ("none", [])],
    ),
    TargetingWorld(
        name="null_flattered",
        about="Mentoring does nothing, but the judge credits it for the young and for those who referred themselves.",
        units=5000,
        budget=0.2,
        outcome="enrolled",
        scale=None,
        actions=("none", "mentor"),
        prices=(0, 200),
        columns={
            "age": _normal(21, 3, 16, 30),
            "self_referred": _yes(0.35),
            "grades": _normal(2.6, 0.7, 0, 4, 1),
            "region": REGION,
            "working": _yes(0.4),
            "moves": _count(1.2),
        },
        practice=lambda s: [-1.0 + 1.2 * (s["self_referred"] == "yes") + 0.6 * (s["grades"] - 2.6)],
        baseline=lambda s: -0.5 + 0.8 * (s["grades"] - 2.6) + 0.7 * (s["self_referred"] == "yes"),
        effect=lambda s: [0.0],
        flattery=lambda s: [1.0 * (s["age"] <= 20) + 0.5 * (s["self_referred"] == "yes")],
        judge_noise=1.1,
    ),
    TargetingWorld(
        name="null_same_effect",
        about="A check-in helps every tenant equally, and the budget is already spent.",
        units=2500,
        budget=0.2,
        stages=3,
        outcome="stability",
        scale=(6, 1.2),
        actions=("none", "check-in"),
        prices=(0, 45),
        columns={
            "stress": _normal(50, 12, 0, 100, 1),
            "age": AGE,
            "family": _yes(0.4),
            "evicted_before": _yes(0.25),
            "landlord": _category(private=0.5, public=0.3, charity=0.2),
            "rent": _skewed(800, 0.3),
        },
        practice=lambda s: [-0.8 + 0.05 * (s["stress"] - 50) + 0.8 * (s["evicted_before"] == "yes")],
        baseline=lambda s: -0.04 * (s["stress"] - 50) - 0.4 * (s["evicted_before"] == "yes"),
        effect=lambda s: [0.35],
        # The check-in does not move stress. If it did, early check-ins would be worth more than late ones.
        move=lambda s, a, e: {"stress": np.clip(0.75 * s["stress"] + 12.5 + 8 * e, 0, 100).round(1)},
        flattery=lambda s: [0.1 + 0.6 * (s["family"] == "yes")],
        prejudice=lambda s: -0.3 * (s["evicted_before"] == "yes"),
    ),
    TargetingWorld(
        name="null_already_targeted",
        about="Urgent cases gain most from a clinician and always get one; all the others gain a little, equally.",
        units=4000,
        budget=0.15,
        outcome="wellbeing",
        scale=(50, 10),
        actions=("peer", "clinician"),
        prices=(20, 110),
        columns={
            "urgent": _yes(0.1),
            "distress": _normal(12, 4, 0, 27),
            "age": AGE,
            "insured": _yes(0.6),
            "channel": _category(phone=0.5, chat=0.35, walk_in=0.15),
            "past_calls": _count(1.5),
            "region": REGION,
        },
        practice=lambda s: [-1.2 + 0.15 * (s["distress"] - 12) + 0.7 * (s["insured"] == "yes")],
        always=lambda s: s["urgent"] == "yes",
        baseline=lambda s: -0.1 * (s["distress"] - 12) - 1.0 * (s["urgent"] == "yes"),
        effect=lambda s: [0.2 + 0.7 * (s["urgent"] == "yes")],
        flattery=lambda s: [0.15 + 0.55 * (s["channel"] == "chat")],
    ),
    TargetingWorld(
        name="null_same_return",
        about="Each dollar of energy advice buys the same gain for every home, though homes differ widely.",
        units=3000,
        budget=0.2,
        stages=2,
        outcome="comfort",
        scale=(55, 9),
        actions=("none", "call", "audit"),
        prices=(0, 20, 80),
        columns={
            "built": _normal(1970, 25, 1880, 2022),
            "owner": _yes(0.55),
            "bill": _skewed(140, 0.4),
            "age": AGE,
            "heating": _category(gas=0.5, electric=0.35, oil=0.15),
            "region": REGION,
            "rooms": _count(5),
            "pets": _yes(0.4),
        },
        practice=lambda s: [
            -0.3 + 0.9 * np.log(s["bill"] / 140),
            -1.2 + 0.9 * (s["owner"] == "yes") - 0.02 * (s["built"] - 1970),
        ],
        baseline=lambda s: 0.025 * (s["built"] - 1970) + 0.5 * (s["owner"] == "yes") - 0.6 * np.log(s["bill"] / 140),
        effect=lambda s: [0.1, 0.4],
        flattery=lambda s: [0.4 * (s["age"] >= 55), 0.2 + 0.6 * (s["built"] <= 1955)],
        judge_noise=1.2,
    ),
]

WORLDS: dict[str, TargetingWorld] = {world.name: world for world in _WORLDS}
