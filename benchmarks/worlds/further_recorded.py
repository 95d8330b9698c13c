"""Simulated worlds in which every confounder is listed as state, yet a naive analysis is biased.

A difference is exact where it is 0 or written as arithmetic. The others come from `true_difference`.
"""

import numpy as np
from scipy.special import expit

from .unseen_tools import (
    AMOUNT,
    BINARY,
    NO_YES,
    NUMBER,
    Catalogue,
    Columns,
    Run,
    describe,
    labels,
    ladder,
    scale,
    stack,
)

RECORDED = Catalogue("recorded")

ALWAYS = {"kind": "fixed", "action": "yes"}
ONE_MORE = {"kind": "shift", "by": 1}


def unequal_groups(run: Run, mean_size: int, spread: float) -> tuple[np.ndarray, int]:
    """Each unit's group, and the number of groups. Sizes are lognormal, and a larger cohort has more groups."""
    count = max(run.n // mean_size, 10)
    sizes = run.rng.lognormal(0, spread, count)
    return run.rng.choice(count, run.n, p=sizes / sizes.sum()), count


def numbered(stem: str, group: np.ndarray) -> np.ndarray:
    """Names for any number of groups."""
    return np.array([f"{stem} {i}" for i in range(group.max() + 1)], dtype=object)[group]


@RECORDED.world(
    describe(["days_homeless", "income", "age"], NO_YES, BINARY, ALWAYS), n=1600, difference=0.0596, budget=0.3
)
def housing_navigator(run: Run) -> Columns:
    """Days homeless and income have very long tails. Staff and the chance of housing both follow their logarithms."""
    days = np.ceil(np.exp(4.8 + run.normal(1.6)))
    income = np.round(run.flip(0.7) * np.exp(6.2 + run.normal(1.1)))
    age = run.rng.integers(18, 70, run.n)
    need = (np.log(days) - 4.8) / 1.6 - 0.2 * (np.log1p(income) - 4.3)
    action = run.act(ladder(1.3 * need - 0.2))
    housed = run.flip(expit(-0.4 - 1.2 * need + 0.01 * (age - 44) + 0.6 * action))
    state = {"days_homeless": days, "income": income, "age": age}
    return state | {"action": action, "silver": run.misread(housed, 0.15, 0.12), "r": housed}


@RECORDED.world(
    describe(["screen", "age", "crisis_calls"], ["leaflet", "group", "one to one"], scale(4), ONE_MORE),
    n=900,
    difference=0.0,
    budget=0.25,
)
def triage_cutoffs(run: Run) -> Columns:
    """A protocol steps up care at a screening score of 15, for the young and the old, and after two crisis calls.
    The same groups do worse, and care changes nothing."""
    screen = run.rng.binomial(27, run.rng.beta(3, 4, run.n))
    age = run.rng.integers(16, 80, run.n)
    calls = run.rng.negative_binomial(1, 0.5, run.n)
    flags = 1.0 * (screen >= 15) + ((age < 25) | (age >= 66)) + 0.8 * (calls >= 2)
    action = run.act(ladder(2.6 * flags - 2.2, 3))
    wellbeing = run.rate(3.0 - 0.85 * flags - 0.01 * (screen - 12), 4, 0.7)
    state = {"screen": screen, "age": age, "crisis_calls": calls}
    return state | {"action": action, "silver": run.rate(wellbeing, 4, 0.9), "r": wellbeing}


@RECORDED.world(
    describe(["motivation", "free_hours", "debt"], NO_YES, NUMBER, {"kind": "tilt", "factors": {"yes": 3}}),
    n=1300,
    difference=5.938,
    budget=0.2,
)
def willing_and_able(run: Run) -> Columns:
    """Coaches pick clients whose motivation matches their free time. The product of the two also drives savings."""
    motivation, free = run.normal(), run.normal()
    debt = np.round(np.exp(8 + run.normal(0.8)), -1)
    stages = []
    for _ in range(2):
        shown, hours = np.round(50 + 10 * motivation), np.round(np.clip(20 + 6 * free, 0, None))
        match = (shown - 50) / 10 * (hours - 20) / 6
        action = run.act(ladder(1.4 * match + 0.04 * (shown - 50) - 0.3))
        saved = 40 + 22 * match + 0.6 * (shown - 50) - 0.001 * debt + action * (12 + 0.5 * (shown - 50))
        saved = np.round(saved + run.normal(20), 2)
        state = {"motivation": shown, "free_hours": hours, "debt": debt}
        stages.append(state | {"action": action, "silver": np.round(0.7 * saved + 20 + run.normal(18)), "r": saved})
        motivation = 0.7 * motivation + 0.25 * action + run.normal(0.7)
        free = 0.6 * free + run.normal(0.8)
    return stack(stages)


@RECORDED.world(
    describe(
        ["referrer", "risk", "dependants"],
        ["phone", "office", "home"],
        scale(6),
        {"kind": "rule", "column": "risk", "test": ">=", "value": 50, "action": "home", "otherwise": "office"},
    ),
    n=1100,
    difference=0.1004,
    budget=0.35,
)
def referrers_score_differently(run: Run) -> Columns:
    """Eight referrers use the risk score in their own ways, some of them upside down. Staff know how to read each."""
    referrer = run.rng.choice(8, run.n, p=[0.26, 0.2, 0.15, 0.12, 0.1, 0.08, 0.05, 0.04])
    slope = np.array([1.3, -0.4, 1.6, 0.1, -1.1, 0.9, 1.8, -0.8])[referrer]
    offset = np.array([0.0, 0.3, -0.4, 0.5, -0.2, 0.1, -0.5, 0.4])[referrer]
    risk = run.rate(np.full(run.n, 50), 100, 16)
    dependants = run.rng.poisson(1.2, run.n)
    need = slope * (risk - 50) / 16 + offset
    action = run.act(ladder(1.6 * need, 3), risk)
    stability = run.rate(3 - 0.9 * need - 0.1 * dependants + action * (0.25 + 0.12 * need), 6, 0.8)
    state = {"referrer": labels("referrer", 8)[referrer], "risk": risk, "dependants": dependants}
    return state | {"action": action, "silver": run.rate(0.8 * stability + 0.9, 6, 1.0), "r": stability}


@RECORDED.world(describe(["block", "nights_out"], NO_YES, BINARY, ALWAYS), n=2500, difference=0.0, budget=0.15)
def three_hundred_blocks(run: Run) -> Columns:
    """The outreach van favours the hardest of 300 city blocks, most of which hold a few clients. It changes nothing."""
    city = np.random.default_rng(7301)
    hardship, sizes = city.normal(size=300), city.lognormal(0, 0.9, 300)
    block = run.rng.choice(300, run.n, p=sizes / sizes.sum())
    stages = []
    for _ in range(2):
        nights = run.rng.binomial(14, 0.5, run.n)
        action = run.act(ladder(1.1 * hardship[block] + 0.15 * (nights - 7) + 0.3))
        indoors = run.flip(expit(-0.2 - 1.1 * hardship[block] - 0.15 * (nights - 7)))
        stages.append(
            {"nights_out": nights, "action": action, "silver": run.misread(indoors, 0.12, 0.08), "r": indoors}
        )
    return stack(stages) | {"block": labels("block", 300)[block]}


@RECORDED.world(
    describe(["clinic", "severity"], ["brief", "standard", "extended"], NUMBER, ONE_MORE, cluster="clinic"),
    n=1800,
    difference=2.429,
    budget=0.2,
)
def clinics_with_habits(run: Run) -> Columns:
    """Forty clinics of very unequal size are both state and cluster. Better clinics give longer visits, and what
    a longer visit adds varies between clinics."""
    clinic, count = unequal_groups(run, 45, 0.9)
    quality, habit, knack = run.rng.normal(size=(3, count))[:, clinic]
    severity = run.normal()
    stages = []
    for _ in range(2):
        score = np.round(20 + 5 * severity)
        action = run.act(ladder(1.3 * quality + 0.7 * habit + 0.05 * (score - 20), 3))
        function = np.round(60 + 6 * quality - 0.9 * (score - 20) + action * (1.6 + 0.7 * knack) + run.normal(7))
        silver = np.round(function + 2 * habit + run.normal(7))
        stages.append({"severity": score, "action": action, "silver": silver, "r": function})
        severity = 0.7 * severity - 0.12 * action + run.normal(0.7)
    return stack(stages) | {"clinic": numbered("clinic", clinic)}


@RECORDED.world(
    describe(["craving", "sleep"], NO_YES, scale(5), {"kind": "tilt", "factors": {"yes": 2.5}}),
    n=2000,
    difference=0.2769,
    budget=0.25,
)
def long_memory(run: Run) -> Columns:
    """Over four months, calls and recovery both follow the craving at intake and that of two months before,
    more than the present one. A call helps mostly in the month after it."""
    cravings, stages = [], []
    called = np.zeros(run.n)
    for month in range(4):
        craving = run.rate(5 - 0.4 * called, 10, 2.2)
        sleep = np.round(6.5 + run.normal(1.2), 1)
        cravings.append((craving - 5) / 2.2)
        burden = 0.7 * cravings[0] + 0.8 * (month >= 2) * cravings[max(month - 2, 0)] + 0.2 * cravings[-1]
        action = run.act(ladder(1.1 * burden - 0.3))
        recovery = run.rate(2.4 - 0.8 * burden + 0.1 * (sleep - 6.5) + 0.1 * action + 0.3 * called, 5, 0.7)
        state = {"craving": craving, "sleep": sleep}
        stages.append(state | {"action": action, "silver": run.rate(recovery, 5, 1.0), "r": recovery})
        called = action
    return stack(stages)


INTAKE_FORM = [
    f"{stem}_{i}" for stem, count in [("score", 20), ("amount", 10), ("flag", 20), ("kind", 10)] for i in range(count)
]
MORE_TRAINING = {"none": 0.1, "workshop": 0.2, "course": 0.3, "placement": 0.4}


@RECORDED.world(
    describe(INTAKE_FORM, list(MORE_TRAINING), NUMBER, {"kind": "random", "probabilities": MORE_TRAINING}),
    n=1500,
    difference=0.855,
    budget=0.4,
)
def long_intake_form(run: Run) -> Columns:
    """Sixty correlated scores, amounts, flags and categories, some with gaps. Ten of them steer both the training
    offered and later readiness for work, partly through a bend and a product."""
    common = run.normal()
    form = {f"score_{i}": np.round(0.5 * common + run.normal(0.87), 2) for i in range(20)}
    form |= {f"amount_{i}": np.round(np.exp(5 + 0.4 * common + run.normal(1.1))) + 1 for i in range(10)}
    form |= {f"flag_{i}": run.flip(expit(0.6 * common - 0.12 * i)) for i in range(20)}
    kinds = [run.rng.integers(0, 3 + i, run.n) for i in range(10)]
    promise = (
        0.2 * sum(form[f"score_{i}"] for i in (1, 6, 11, 16))
        + 0.8 * (np.abs(form["score_3"]) - 0.8)
        + 0.4 * (np.log(form["amount_2"]) - 5)
        - 1.2 * form["flag_0"] * form["flag_4"]
        + 0.6 * (kinds[3] % 3 == 0)
        - 0.5 * (form["score_8"] > 0.5)
    )
    action = run.act(ladder(1.9 * promise, 4))
    readiness = np.round(50 + 8 * promise + np.array([0, 0.5, 3, 4])[action] + run.normal(7), 1)
    form |= {f"kind_{i}": labels("kind", 3 + i)[kind] for i, kind in enumerate(kinds)}
    for name in ("score_2", "score_9", "score_14", "amount_5", "amount_7"):
        form[name] = np.where(run.flip(0.2), np.nan, form[name])
    return form | {"action": action, "silver": run.rate((readiness - 30) / 8, 5, 0.8), "r": readiness}


@RECORDED.world(
    describe(
        ["blood_sugar", "insurer", "age"],
        ["none", "call", "visit"],
        BINARY,
        {"kind": "fixed", "action": ["visit", "call"]},
    ),
    n=1000,
    difference=0.0746,
    budget=0.5,
)
def blanks_that_matter(run: Run) -> Columns:
    """A third of the lab results and some insurers are blank. Nurses visit when the result is high or low, or when
    it is blank for an older patient, and those patients do worse."""
    age = run.rng.integers(30, 86, run.n)
    insurer = np.array(["public", "private", "charity", None])[run.rng.choice(4, run.n, p=[0.45, 0.25, 0.1, 0.2])]
    unknown = np.array([name is None for name in insurer])
    level, stages = run.normal(), []
    for _ in range(2):
        sugar = np.round(7.5 + 1.2 * level, 1)
        blank = run.flip(0.28 + 0.25 * unknown) == 1
        worry = np.where(blank, np.where(age >= 60, 1.6, -0.7), 1.3 * np.abs(sugar - 7.3) - 1.2) + 0.7 * unknown
        action = run.act(ladder(1.5 * worry - 0.3, 3))
        stable = run.flip(expit(0.4 - 1.2 * worry + 0.4 * action))
        state = {"blood_sugar": np.where(blank, np.nan, sugar)}
        silver = np.where(run.flip(0.1), np.nan, run.misread(stable))
        stages.append(state | {"action": action, "silver": silver, "r": stable})
        level = (0.7 - 0.1 * action) * level + run.normal(0.7)
    return stack(stages) | {"insurer": insurer, "age": age}


@RECORDED.world(
    describe(
        ["admissions", "conditions"],
        NO_YES,
        AMOUNT,
        {"kind": "rule", "column": "admissions", "test": ">=", "value": 2, "action": "yes"},
    ),
    n=2200,
    difference=-104.3,
    budget=0.3,
)
def rare_large_bills(run: Run) -> Columns:
    """Emergency bills are mostly 0 and now and then huge. Case management cuts them by a quarter, and goes to
    the costliest: frequent users with few diagnoses to explain it."""
    conditions = run.rng.poisson(2, run.n)
    frailty = run.rng.gamma(2, 0.5, run.n)
    stages = []
    for _ in range(3):
        admissions = run.rng.poisson(frailty * (0.6 + 0.4 * conditions))
        load = 0.5 * np.log1p(admissions) + 1.2 * (admissions >= 2) * (conditions <= 2) + 0.1 * conditions - 0.6
        action = run.act(ladder(1.7 * load - 0.4), admissions)
        size = np.exp(6.6 + 0.8 * load + run.normal(0.95)) * (1 - 0.25 * action)
        bill = np.round(run.flip(expit(1.2 * load - 0.6)) * size)
        guess = np.where(bill > 0, run.flip(0.88) * bill, run.flip(0.08) * 600) * np.exp(run.normal(0.6))
        stages.append({"admissions": admissions, "action": action, "silver": np.round(guess), "r": bill})
    return stack(stages) | {"conditions": conditions}


@RECORDED.world(
    describe(["hour", "opening_words"], ["bot", "person"], NUMBER, {"kind": "fixed", "action": "bot"}),
    n=300,
    difference=0.0,
    budget=0.5,
)
def night_chats(run: Run) -> Columns:
    """In a small chat service, people take over around midnight and on very short or very long openings. Those
    chats end in more distress, whoever answers."""
    hour = run.rng.integers(0, 24, run.n)
    words = np.ceil(np.exp(3 + run.normal(0.8)))
    acute = np.cos(2 * np.pi * hour / 24) + np.abs(np.log(words) - 3) - 0.64
    action = run.act(ladder(1.7 * acute))
    distress = np.round(45 + 13 * acute + run.normal(9))
    silver = np.round(expit((distress - 45 + run.normal(10)) / 15), 2)
    return {"hour": hour, "opening_words": words, "action": action, "silver": silver, "r": distress}


@RECORDED.world(
    describe(
        ["attendance", "year_group"],
        ["none", "text", "meeting"],
        BINARY | {"terminal": True},
        {"kind": "shift", "by": -1},
        cluster="mentor",
    ),
    n=1400,
    difference=-0.0905,
    budget=0.35,
)
def cutting_back_mentoring(run: Run) -> Columns:
    """Mentors with unequal caseloads step in when attendance is under 80%, which lifts the next term's attendance.
    Passing the year, the only reward, suffers from every term under that line."""
    mentor, count = unequal_groups(run, 20, 0.8)
    skill = run.rng.normal(0, 0.35, count)[mentor]
    year = run.rng.integers(9, 13, run.n)
    drive, standing, stages = run.normal(), 1.0 + skill + 0.1 * (year - 10), []
    for term in range(3):
        attendance = np.round(100 * expit(1.6 + 0.8 * drive))
        low = attendance < 80
        action = run.act(ladder(np.where(low, 1.7, -1.2), 3))
        standing = standing - 1.1 * low + 0.015 * (attendance - 80) + 0.15 * action
        passed = run.flip(expit(standing))
        silver = np.round(expit(0.4 * standing + 2.2 * (term == 2) * (passed - 0.5) + run.normal(0.9)), 2)
        stages.append({"attendance": attendance, "action": action, "silver": silver, "r": passed * (term == 2)})
        drive = 0.65 * drive + 0.25 * (action - 0.8) + run.normal(0.7)
    return stack(stages) | {"year_group": year, "mentor": numbered("mentor", mentor)}
