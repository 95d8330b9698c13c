"""Unseen worlds whose confounders are all in the table, in awkward shapes.

The decorator turns each simulator into `name(n, seed) -> (frame, spec)`.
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
EVERYONE = {"kind": "fixed", "action": "yes"}
FLAGS = [f"flag_{i}" for i in range(7)]
INTAKE_FORM = [f"{kind}_{i}" for i in range(15) for kind in ("score", "charge", "tick", "answer")]


@RECORDED.world(describe(["nights", "age"], NO_YES, BINARY, EVERYONE), n=2000, difference=0.0)
def zero_shelter_nights(run: Run) -> Columns:
    """Clients with no shelter nights sleep rough and are as needy as the heaviest users. Outreach does nothing."""
    nights = run.flip(0.6) * np.ceil(np.exp(2.2 + run.normal(1.2))).clip(1, 365)
    age = run.rng.integers(18, 70, run.n)
    need = np.where(nights == 0, 1.0, 0.7 * np.log1p(nights) - 2.3)
    action = run.act(ladder(1.3 * need))
    housed = run.flip(expit(-1.2 * need + 0.015 * (age - 44)))
    return {"nights": nights, "age": age, "action": action, "r": housed, "silver": run.misread(housed)}


@RECORDED.world(
    describe(
        ["rent", "income", "household"], ["advice", "part grant", "full grant"], AMOUNT, {"kind": "shift", "by": 1}
    ),
    n=1800,
    difference=-29.114,
)
def rent_burden(run: Run) -> Columns:
    """Grants and skewed arrears follow rent over income, with a jump at half. Each rung cuts arrears by a fifth."""
    prices = run.normal(0.5)
    rent = np.rint(800 * np.exp(prices + run.normal(0.2)))
    income = np.rint(1900 * np.exp(prices + run.normal(0.35)))
    household = 1 + run.rng.poisson(1.2, run.n)
    burden = np.minimum(rent / income, 1.2)
    severe = burden > 0.5
    action = run.act(ladder(3 * (burden - 0.5) + 1.8 * severe - 0.6, 3))
    expected = (400 * burden + 200 * severe + 15 * household) * 0.8**action
    arrears = expected * run.rng.gamma(2, 0.5, run.n)
    state = {"rent": rent, "income": income, "household": household}
    return state | {"action": action, "r": arrears, "silver": arrears * np.exp(run.normal(0.5))}


@RECORDED.world(
    describe(["sleep", "bmi"], NO_YES, scale(4), {"kind": "tilt", "factors": {"yes": 3}}),
    n=1000,
    difference=0.1966,
)
def both_extremes_unwell(run: Run) -> Columns:
    """Too much or too little of sleep or weight brings a nurse's call and worse health. The call helps a little."""
    build, habit = run.normal(), run.normal(0.7)
    stages = []
    for _ in range(3):
        sleep = habit + run.normal(0.7)
        strain = np.minimum(0.6 * sleep**2 + 0.9 * np.abs(build), 4) - 1.3
        action = run.act(ladder(1.3 * strain))
        health = run.rate(2 - 0.8 * strain + 0.3 * action, 4, 0.7)
        stages.append({"sleep": 7 + 1.4 * sleep, "action": action, "r": health, "silver": run.rate(health, 4, 0.8)})
    return stack(stages) | {"bmi": 26 * np.exp(0.15 * build)}


TRACKS = {"leaflet": 0.1, "group": 0.15, "coach": 0.25, "placement": 0.5}


@RECORDED.world(
    describe(["source", "readiness", "age"], list(TRACKS), NUMBER, {"kind": "random", "probabilities": TRACKS}),
    n=1500,
    difference=0.0,
)
def score_read_by_source(run: Run) -> Columns:
    """A readiness score runs up at some referral sources and down at others. None of four job tracks does anything."""
    source = run.rng.choice(8, run.n, p=[0.22, 0.2, 0.15, 0.13, 0.1, 0.08, 0.07, 0.05])
    slope = np.array([1.0, -1.1, 0.5, -0.7, 1.4, 0.0, -1.3, 0.4])[source]
    score, age = run.normal(), run.rng.integers(18, 60, run.n)
    promise = slope * score
    action = run.act(ladder(1.8 * promise, 4))
    progress = 0.9 * promise - 0.01 * age + run.normal()
    state = {"source": labels("source", 8)[source], "readiness": np.rint(50 + 12 * score), "age": age}
    return state | {"action": action, "r": progress, "silver": 5 + 2 * progress + run.normal(1.8)}


@RECORDED.world(
    describe(
        ["tract", "children"],
        NO_YES,
        BINARY,
        {"kind": "rule", "column": "children", "test": ">=", "value": 1, "action": "yes"},
    ),
    n=3000,
    difference=-0.0515,
    budget=0.3,
)
def long_tail_of_tracts(run: Run) -> Columns:
    """Deprivation in 250 tracts, a few large and most small, drives legal aid and eviction. Aid protects families."""
    city = np.random.default_rng(71)
    deprivation, size = city.normal(size=250), city.permutation(1 / (np.arange(250) + 6))
    tract = run.rng.choice(250, run.n, p=size / size.sum())
    children = run.rng.poisson(1.1, run.n)
    action = run.act(ladder(deprivation[tract] + 0.2 * children - 0.4), tested=children)
    evicted = run.flip(expit(deprivation[tract] - 0.2 - action * np.where(children > 0, 0.8, 0.2)))
    state = {"tract": labels("tract", 250)[tract], "children": children}
    return state | {"action": action, "r": evicted, "silver": run.misread(evicted, 0.12, 0.08)}


@RECORDED.world(
    describe(["clinic", "triage"], NO_YES, NUMBER, EVERYONE, cluster="clinic"),
    n=1400,
    difference=0.3242,
)
def each_clinic_own_cutoff(run: Run) -> Columns:
    """Each of 35 clinics refers above its own triage cutoff, and strict ones do better anyway. Referral adds 0.35."""
    cutoffs = np.random.default_rng(72).permutation(np.linspace(2.5, 7.5, 35))
    clinic = run.rng.integers(0, 35, run.n)
    frailty = run.normal(1.5)
    stages = []
    for _ in range(2):
        triage = run.rate(5 + frailty, 10, 1.6)
        action = run.act(ladder(np.where(triage > cutoffs[clinic], 1.5, -1.0)))
        function = 0.4 * cutoffs[clinic] - 0.25 * triage + 0.35 * action + run.normal()
        stages.append({"triage": triage, "action": action, "r": function, "silver": function + run.normal(0.8)})
    return stack(stages) | {"clinic": labels("clinic", 35)[clinic]}


@RECORDED.world(
    describe(["distress"], NO_YES, BINARY, {"kind": "tilt", "factors": {"yes": 0.5}}), n=950, difference=0.0
)
def worst_week_so_far(run: Run) -> Columns:
    """Weekly check-ins and crises follow the latest rise in distress and any past peak. Check-ins do nothing."""
    baseline = run.normal(2)
    last = None
    ever_peaked = np.zeros(run.n, bool)
    stages = []
    for _ in range(6):
        distress = run.rate(11 + baseline, 27, 4)
        rose = np.zeros(run.n, bool) if last is None else distress - last >= 4
        ever_peaked = ever_peaked | (distress >= 17)
        alarm = 1.6 * ever_peaked + 1.3 * rose - 0.9
        action = run.act(ladder(alarm))
        crisis = run.flip(expit(1.1 * alarm - 0.6))
        stages.append({"distress": distress, "action": action, "r": crisis, "silver": run.misread(crisis)})
        last = distress
    return stack(stages)


@RECORDED.world(
    describe(
        ["audit", "wage", "age"],
        NO_YES,
        scale(3),
        {"kind": "rule", "column": "age", "test": ">=", "value": 30, "action": "yes", "otherwise": "no"},
    ),
    n=1600,
    difference=0.1239,
)
def blanks_and_refusal_codes(run: Run) -> Columns:
    """A refused alcohol screen is typed as -9 and marks high risk, doubly so with a blank wage. Counselling helps."""
    refused, no_wage = run.flip(0.25), run.flip(0.35)
    audit = np.where(refused, -9, np.rint(run.rng.gamma(2, 4.5, run.n)).clip(0, 40))
    wage = np.where(no_wage, np.nan, np.rint(1400 * np.exp(run.normal(0.6))))
    age = run.rng.integers(18, 65, run.n)
    risk = np.where(refused, 0.9 + 1.1 * no_wage, 0.09 * audit - 1.1 - 0.4 * no_wage)
    action = run.act(ladder(1.2 * risk - 0.5), tested=age)
    control = run.rate(1.6 - 0.65 * risk + 0.4 * action, 3, 0.6)
    silver = np.where(run.flip(0.1 + 0.2 * refused), np.nan, run.rate(control, 3, 0.6))
    return {"audit": audit, "wage": wage, "age": age, "action": action, "r": control, "silver": silver}


@RECORDED.world(describe(INTAKE_FORM, NO_YES, NUMBER, EVERYONE), n=700, difference=0.2, budget=0.4)
def sixty_item_intake(run: Run) -> Columns:
    """Forty of sixty mixed intake items each confound slightly, all the same way. The service adds 0.4."""
    hardship = run.normal(0.35)
    form: Columns = {}
    total = np.zeros(run.n)
    for i in range(15):
        score, log_charge = hardship + run.normal(), hardship + run.normal()
        tick, answer = run.flip(0.5), run.rng.integers(0, 3, run.n)
        form[f"score_{i}"], form[f"charge_{i}"] = 10 + 3 * score, 100 * np.exp(log_charge)
        form[f"tick_{i}"], form[f"answer_{i}"] = tick, labels("option", 3)[answer]
        if i % 3:
            total += score + log_charge + (2 * tick - 1) + np.array([0.0, 1.2, -1.2])[answer]
    action = run.act(ladder(0.11 * total))
    stability = -0.09 * total + 0.4 * action + run.normal()
    return form | {"action": action, "r": stability, "silver": stability + run.normal(0.9)}


@RECORDED.world(
    describe(["opened", "hour"], ["bot", "volunteer", "clinician"], AMOUNT, {"kind": "shift", "by": -1}),
    n=2500,
    difference=0.0,
    budget=0.15,
)
def winter_night_chats(run: Run) -> Columns:
    """On a helpline, winters and the small hours bring senior staff and long crises. Who answers changes nothing."""
    day, hour = run.rng.integers(0, 1096, run.n), run.rng.integers(0, 24, run.n)
    winter = np.cos(2 * np.pi * (day - 15) / 365.25)
    night = np.cos(2 * np.pi * (hour - 1) / 24)
    pressure = winter + 0.8 * night
    action = run.act(ladder(1.4 * pressure, 3))
    hours_in_crisis = run.flip(expit(0.6 + 0.8 * pressure)) * np.exp(1 + 0.35 * pressure + run.normal(0.6))
    silver = run.rate(2 * np.log1p(hours_in_crisis), 7, 0.9)
    calendar = (np.datetime64("2021-01-01") + np.arange(1096)).astype(str).astype(object)
    return {"opened": calendar[day], "hour": hour, "action": action, "r": hours_in_crisis, "silver": silver}


@RECORDED.world(
    describe(["missed"], NO_YES, BINARY | {"terminal": True}, {"kind": "fixed", "action": ["yes", "yes", "no"]}),
    n=2000,
    difference=0.0392,
    budget=0.3,
)
def missed_doses_feedback(run: Run) -> Columns:
    """Home visits cut later missed doses, and missed doses prompt visits. Cure hangs on two bad months in a row."""
    chaos = run.normal(0.6)
    visited, was_bad, resistant = np.zeros(run.n), np.zeros(run.n, bool), np.zeros(run.n, bool)
    stages = []
    for _ in range(3):
        missed = np.floor(np.exp(1.2 + chaos - 0.7 * visited + run.normal(0.8))).clip(0, 30)
        bad = missed >= 4
        resistant = resistant | (bad & was_bad)
        visited = run.act(ladder(-0.3 + 0.9 * bad + 0.9 * resistant))
        cured = run.flip(expit(1.3 - 2.2 * resistant - 0.3 * np.log1p(missed) + 0.1 * visited))
        stages.append({"missed": missed, "action": visited, "r": cured, "silver": run.misread(cured, 0.1, 0.15)})
        was_bad = bad
    return stack(stages)


@RECORDED.world(describe([*FLAGS, "age"], NO_YES, scale(4), EVERYONE), n=320, difference=0.0, budget=0.6)
def three_ticks_qualify(run: Run) -> Columns:
    """In a small scheme, any three of seven ticks, or being 62 or over, gives priority. The scheme does nothing."""
    flags = {name: run.flip(chance) for name, chance in zip(FLAGS, np.linspace(0.15, 0.45, 7), strict=True)}
    age = run.rng.integers(20, 72, run.n)
    priority = (sum(flags.values()) >= 3) | (age >= 62)
    action = run.act(ladder(np.where(priority, 1.8, -1.2)))
    coping = run.rate(2.7 - 1.3 * priority, 4, 0.8)
    return flags | {"age": age, "action": action, "r": coping, "silver": run.rate(coping, 4, 0.8)}
