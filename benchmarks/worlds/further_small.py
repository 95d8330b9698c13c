"""Twenty simulated worlds of small studies. No record, label or reader here is real.

Each world is `name(rng) -> (frame, spec, truth)`. The gold column is `r` and the silver column is `s`. The truth is
the first policy's difference from current practice, summed over stages, or the mean where there is no policy. With
groups it is a dict by level, with "" for the overall figure. Truths are of the process, not of the one table drawn,
and are exact or come from a large cached simulation.

A column `unclear` is 1 where the simulated reader would answer "cannot tell"; `r` still holds the real outcome there.
A column `reader` names who would read the record; `r` then includes that reader's severity.

LABELS has each world's budget in labels, BENIGN the harmless worlds, and NO_EFFECT those whose action does nothing.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

Spec = dict[str, Any]
Study = tuple[pd.DataFrame, Spec, float | dict[str, float]]
World = Callable[[Generator], Study]
Columns = dict[str, np.ndarray]
Process = Callable[[Generator, int, bool], Columns]  # The flag says whether the policy replaces current practice.

SIMULATED_CLIENTS = 600_000


# Shared steps


def _logistic(log_odds: np.ndarray | float) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(np.asarray(log_odds) / 2)


def _happens(rng: Generator, chance: np.ndarray) -> np.ndarray:
    return (rng.uniform(size=chance.shape) < chance).astype(np.int64)


def _misread(rng: Generator, outcome: np.ndarray, missed: np.ndarray | float, invented: float) -> np.ndarray:
    """Give a yes-or-no silver label that misses some yeses and invents others."""
    return _happens(rng, np.where(outcome == 1, 1 - missed, invented))


def _blurred(rng: Generator, value: np.ndarray, noise: float) -> np.ndarray:
    return value + noise * rng.standard_normal(value.shape)


def _graded(latent: np.ndarray, cuts: Sequence[float]) -> np.ndarray:
    """Count the cuts that each value has passed."""
    return np.searchsorted(cuts, latent)


def _by_stage(stages: list[Columns]) -> Columns:
    """Turn one dict for each stage into one dict of clients-by-stages arrays."""
    return {name: np.column_stack([stage[name] for stage in stages]) for name in stages[0]}


def _table(columns: Columns, **further: np.ndarray) -> pd.DataFrame:
    """Lay out one row for each client and stage. A column with one value for each client is repeated."""
    clients = len(columns["r"])
    stages = 1 if columns["r"].ndim == 1 else columns["r"].shape[1]
    client, stage = np.divmod(np.arange(clients * stages), stages)
    frame = pd.DataFrame({"id": client, "t": stage + 1})
    for name, values in (columns | further).items():
        frame[name] = values[client] if values.ndim == 1 else values[client, stage if values.shape[1] > 1 else 0]
    return frame


def _spec(reward: Spec, policy: Spec | None = None, state: Sequence[str] = (), **roles: Any) -> Spec:
    columns = {"unit": "id", "stage": "t", "state": list(state), "silver": ["s"]} | roles
    spec: Spec = {"columns": columns, "reward": reward, "annotation": {"order": "any"}}
    if policy is not None:
        columns["action"] = "a"
        spec["policy"] = [{"name": "new"} | policy]
    return spec


def _everyone_gets(action: int) -> Spec:
    return {"kind": "fixed", "action": action}


def _odds_times(factor: float) -> Spec:
    return {"kind": "tilt", "factors": {"1": factor}}


def _scale(levels: int) -> Spec:
    return {"kind": "scale", "levels": list(range(levels))}


@cache
def _simulated_difference(process: Process) -> float:
    """Run the same clients, with the same luck, under the policy and under current practice."""
    changed, usual = (process(np.random.default_rng(8128), SIMULATED_CLIENTS, on)["r"].sum() for on in (True, False))
    return float(changed - usual) / SIMULATED_CLIENTS


# Calendar trends and seasons


def winter_vouchers(rng: Generator, clients: int = 260) -> Study:
    """Households join over two years. Useless fuel vouchers go out mostly in winter, when everyone feels worse."""
    month = rng.integers(24, size=(clients, 1)) + np.arange(3)
    cold = np.cos(2 * np.pi * month / 12)
    frailty = rng.standard_normal((clients, 1))
    voucher = _happens(rng, _logistic(-0.1 + 1.1 * cold + 0.4 * frailty))
    household = 0.5 * rng.standard_normal((clients, 1))
    wellbeing = _blurred(rng, 6 - 0.65 * cold - 0.45 * frailty + household, 0.8)
    silver = _blurred(rng, 1.6 + 0.8 * wellbeing, 0.6)
    dates = (np.datetime64("2022-01") + month).astype(str)
    frame = _table({"frailty": frailty, "a": voucher, "r": wellbeing}, s=silver, t=dates)
    return frame, _spec({"kind": "number"}, _odds_times(3), ["frailty"]) | {"stages_from": "entry"}, 0.0


def _advocacy(rng: Generator, clients: int, policy: bool) -> Columns:
    day = rng.integers(730, size=clients)
    complexity = rng.standard_normal(clients)
    after_reform = day >= 425
    usual = _logistic(1.0 - 1.9 * after_reform + 0.5 * complexity)
    advocate = _happens(rng, np.maximum(usual, policy))
    won = _happens(rng, _logistic(-1.0 + 1.3 * after_reform - 0.6 * complexity + 0.7 * advocate))
    return {"opened": day, "complexity": complexity, "a": advocate, "r": won}


def reform_midway(rng: Generator, clients: int = 380) -> Study:
    """One reform makes appeals easier and cuts advocates, who do help. The date of opening is a state column."""
    cases = _advocacy(rng, clients, False)
    opened = (np.datetime64("2023-02-01") + cases["opened"]).astype(str)
    frame = _table(cases, opened=opened, s=_misread(rng, cases["r"], 0.08, 0.16))
    spec = _spec({"kind": "binary"}, _everyone_gets(1), ["opened", "complexity"])
    return frame, spec, _simulated_difference(_advocacy)


def _coaching(rng: Generator, clients: int, policy: bool) -> Columns:
    quarter = rng.integers(10, size=(clients, 1)) + np.arange(2)
    readiness = rng.standard_normal((clients, 1))
    usual = _logistic(-1.1 + 0.26 * quarter - 0.35 * readiness)
    coached = _happens(rng, np.maximum(usual, policy))
    prospects = _blurred(rng, 0.7 - 0.016 * quarter**2 + 0.6 * readiness + 0.4 * coached, 0.9)
    return {"t": quarter, "readiness": readiness, "a": coached, "r": _graded(prospects, [-0.9, 0.1, 1.1])}


def cooling_job_market(rng: Generator, clients: int = 320) -> Study:
    """Quarterly cohorts get more and more of a helpful coaching service while the job market worsens ever faster."""
    cohorts = _coaching(rng, clients, False)
    dates = (np.datetime64("2022-01") + 3 * cohorts["t"]).astype("datetime64[D]").astype(str)
    silver = _graded(_blurred(rng, cohorts["r"] + 0.25, 0.6), [0.5, 1.5, 2.5])
    spec = _spec(_scale(4), _everyone_gets(1), ["readiness"]) | {"stages_from": "entry"}
    return _table(cohorts, t=dates, s=silver), spec, _simulated_difference(_coaching)


# Clusters

CLINIC_SHARES = np.array([0.2, 0.15, 0.12, 0.1, 0.09, 0.08, 0.07, 0.06, 0.05, 0.04, 0.04])
PATIENTS_IN_A_DISTRICT = 440


def _clinics(rng: Generator, clients: int, policy: bool) -> Columns:
    district = np.arange(clients) // PATIENTS_IN_A_DISTRICT
    clinic = district * len(CLINIC_SHARES) + rng.choice(len(CLINIC_SHARES), size=clients, p=CLINIC_SHARES)
    remoteness = rng.uniform(-1.6, 1.6, clinic.max() + 1)[clinic]
    illness = rng.standard_normal(clients)
    usual = _logistic(-0.2 + 0.9 * remoteness + 0.3 * illness)
    ride = _happens(rng, np.maximum(usual, policy))
    attended = _happens(rng, _logistic(-0.85 * remoteness - 0.4 * illness + 0.65 * ride))
    return {"clinic": clinic, "illness": illness, "a": ride, "r": attended}


def remote_clinics(rng: Generator, clients: int = PATIENTS_IN_A_DISTRICT) -> Study:
    """Among eleven clinics of uneven size, the remote ones have worse attendance and offer more rides, which help."""
    patients = _clinics(rng, clients, False)
    names = np.char.add("clinic_", patients["clinic"].astype(str))
    frame = _table(patients, clinic=names, s=_misread(rng, patients["r"], 0.12, 0.1))
    spec = _spec({"kind": "binary"}, _everyone_gets(1), ["illness"], cluster="clinic")
    return frame, spec, _simulated_difference(_clinics)


def mentors_with_habits(rng: Generator, clients: int = 210) -> Study:
    """Each of 35 mentors has six young people for two terms. Warm mentors do better and like a useless goal sheet."""
    mentor = np.arange(clients) // 6
    warmth = rng.standard_normal(mentor.max() + 1)
    habit = _blurred(rng, 0.8 * warmth, 0.4)
    confidence = rng.standard_normal((clients, 2))
    goal_sheet = _happens(rng, _logistic(habit[mentor, None] - 0.3 * confidence))
    engagement = _blurred(rng, 0.55 * warmth[mentor, None] + 0.5 * confidence, 0.75)
    cuts = [-1.3, -0.4, 0.4, 1.3]
    silver = _graded(_blurred(rng, engagement + 0.2 * goal_sheet, 0.55), cuts)
    names = np.char.add("mentor_", mentor.astype(str))
    frame = _table({"mentor": names, "confidence": confidence, "a": goal_sheet, "r": _graded(engagement, cuts)})
    frame["s"] = silver.ravel()
    return frame, _spec(_scale(5), _odds_times(4), ["confidence"], cluster="mentor"), 0.0


# Outcomes that last once reached


def calls_follow_success(rng: Generator, clients: int = 240) -> Study:
    """A qualification, once gained, is kept. Staff make useless calls more often to those who already have it."""
    schooling = rng.standard_normal(clients)
    qualified = np.zeros(clients, dtype=np.int64)
    terms = []
    for _ in range(4):
        call = _happens(rng, _logistic(-0.6 + 1.6 * qualified - 0.25 * schooling))
        qualified = np.maximum(qualified, _happens(rng, _logistic(-1.5 + 0.55 * schooling)))
        terms.append({"a": call, "r": qualified})
    learners = _by_stage(terms)
    frame = _table(learners, schooling=schooling, s=_misread(rng, learners["r"], 0.25, 0.05))
    return frame, _spec({"kind": "binary"}, _odds_times(2.5), ["schooling"]), 0.0


def _claims(rng: Generator, clients: int, policy: bool) -> Columns:
    evidence = rng.standard_normal(clients)
    awarded = np.zeros(clients, dtype=np.int64)
    rounds = []
    for _ in range(3):
        usual_log_odds = 0.3 - 1.5 * awarded - 0.4 * evidence
        helped = _happens(rng, _logistic(usual_log_odds + policy * np.log(4)))
        awarded = np.maximum(awarded, _happens(rng, _logistic(-1.6 + 0.7 * evidence + 0.9 * helped)))
        rounds.append({"a": helped, "r": awarded})
    return _by_stage(rounds) | {"evidence": evidence}


def benefit_awarded(rng: Generator, clients: int = 200) -> Study:
    """Help with forms speeds up a lasting award and then tails off. The spec puts the earlier outcome in the state."""
    claims = _claims(rng, clients, False)
    silver = _logistic(_blurred(rng, 3.0 * claims["r"] - 1.7, 1.2)).round(2)
    spec = _spec({"kind": "binary"}, _odds_times(4), ["evidence"])
    spec["annotation"] = {"order": "forward", "reward_in_state": True}
    return _table(claims, s=silver), spec, _simulated_difference(_claims)


# Extreme values in a state column


def towering_arrears(rng: Generator, clients: int = 280) -> Study:
    """A few tenants owe a hundred times the median. A useless letter and stress both follow the log of the debt."""
    depth = rng.standard_normal(clients)
    arrears = (450 * np.exp(1.8 * depth)).round(2)
    letter = _happens(rng, _logistic(0.85 * depth))
    stress = _blurred(rng, 5 + 0.9 * depth, 1.0)
    frame = _table({"arrears": arrears, "a": letter, "r": stress}, s=_blurred(rng, 0.9 * stress + 1, 0.8))
    return frame, _spec({"kind": "number"}, _everyone_gets(0), ["arrears"]), 0.0


def income_in_cents(rng: Generator, clients: int = 220) -> Study:
    """About 2% of incomes were typed in cents. Poorer families get more food parcels, which add half a point."""
    means = rng.uniform(-1, 1, clients)
    typed_in_cents = rng.uniform(size=clients) < 0.02
    income = ((1700 + 1000 * means) * np.where(typed_in_cents, 100, 1)).round()
    children = rng.poisson(1.5, clients)
    parcel = _happens(rng, _logistic(-1.4 * means))
    security = _blurred(rng, 4 + 1.3 * means - 0.15 * children + 0.5 * parcel, 0.8)
    frame = _table({"income": income, "children": children, "a": parcel, "r": security}, s=_blurred(rng, security, 0.7))
    share_without_parcel = 0.5  # The chance of a parcel is symmetric about a half.
    return frame, _spec({"kind": "number"}, _everyone_gets(1), ["income", "children"]), 0.5 * share_without_parcel


# Skewed and mostly-zero outcomes


def _admissions(rng: Generator, clients: int, policy: bool) -> Columns:
    symptoms = rng.standard_normal(clients)
    months = []
    for _ in range(3):
        usual = _logistic(-0.4 + 0.6 * symptoms)
        nurse = _happens(rng, np.maximum(usual, policy & (symptoms > 0)))
        admitted = _happens(rng, _logistic(-1.6 + 0.7 * symptoms - 0.6 * nurse))
        stay = np.minimum(np.ceil(rng.lognormal(1.1, 0.95, clients)), 30)
        months.append({"symptoms": symptoms, "a": nurse, "r": admitted * stay})
        symptoms = _blurred(rng, 0.65 * symptoms - 0.25 * nurse + 0.1, 0.75)
    return _by_stage(months)


def hospital_nights(rng: Generator, clients: int = 340) -> Study:
    """Most months have no hospital nights, and silver understates long stays. The policy sends nurses to the unwell."""
    patients = _admissions(rng, clients, False)
    noticed = _misread(rng, (patients["r"] > 0).astype(int), 0.15, 0.03)
    guessed_nights = np.clip(_blurred(rng, 1 + 0.6 * patients["r"], 1.0).round(), 1, 7)
    rule = {"kind": "rule", "column": "symptoms", "test": ">", "value": 0, "action": 1}
    spec = _spec({"kind": "number", "min": 0, "max": 30}, rule, ["symptoms"])
    return _table(patients, s=noticed * guessed_nights), spec, _simulated_difference(_admissions)


def money_recovered(rng: Generator, clients: int = 520) -> Study:
    """Advice wins money for 35% of clients, in very uneven sums. Silver often sees one instalment of a large sum."""
    share_winning, median_sum, log_spread = 0.35, 300.0, 1.15
    won = rng.uniform(size=clients) < share_winning
    money = (won * rng.lognormal(np.log(median_sum), log_spread, clients)).round(2)
    one_instalment = (money > 900) & (rng.uniform(size=clients) < 0.45)
    silver = (money * np.where(one_instalment, 1 / 12, 1) * rng.lognormal(0, 0.25, clients)).round()
    truth = share_winning * median_sum * float(np.exp(log_spread**2 / 2))
    return _table({"r": money}, s=silver), _spec({"kind": "number", "min": 0}), truth


# Rare outcomes


def buried_disclosures(rng: Generator, notes: int = 2600) -> Study:
    """About 3% of notes disclose abuse. Long notes do so more often, and there the judge misses over half."""
    share_long, rate_long, rate_short = 0.25, 0.07, 0.02
    is_long = rng.uniform(size=notes) < share_long
    words = np.where(is_long, rng.integers(400, 1500, notes), rng.integers(30, 400, notes))
    disclosed = _happens(rng, np.where(is_long, rate_long, rate_short))
    flagged = _misread(rng, disclosed, np.where(is_long, 0.55, 0.12), 0.012)
    silver = np.where(flagged, rng.beta(12, 2, notes), rng.beta(1, 45, notes)).round(3)
    truth = share_long * rate_long + (1 - share_long) * rate_short
    return _table({"words": words, "r": disclosed}, s=silver), _spec({"kind": "binary"}, state=["words"]), truth


def quieter_dosing_errors(rng: Generator, visits: int = 2200) -> Study:
    """A lottery gives 35% of visits a checklist. Errors fall from 6% to 4.5%, but the judge misses more of the rest."""
    share_with_checklist, usual_rate, change = 0.35, 0.06, -0.015
    checklist = _happens(rng, np.full(visits, share_with_checklist))
    error = _happens(rng, usual_rate + change * checklist)
    propensity = np.where(checklist, share_with_checklist, 1 - share_with_checklist)
    frame = _table({"a": checklist, "p": propensity, "r": error}, s=_misread(rng, error, 0.2 + 0.3 * checklist, 0.02))
    return frame, _spec({"kind": "binary"}, _everyone_gets(1), propensity="p"), change * (1 - share_with_checklist)


# Readers, "cannot tell" and thin groups


def _parenting(rng: Generator, clients: int, policy: bool) -> Columns:
    strain = rng.standard_normal(clients)
    course = _happens(rng, np.maximum(_logistic(-0.2 + 0.55 * strain), policy))
    home_life = _blurred(rng, 0.55 * course - 0.6 * strain, 0.7)
    reader = rng.integers(4, size=clients)
    leniency = np.array([-0.95, 0.1, 0.25, 0.6])[reader]
    rating = _graded(_blurred(rng, home_life + leniency, 0.3), [-1.2, -0.3, 0.6, 1.5])
    return {"strain": strain, "a": course, "reader": reader, "home_life": home_life, "r": rating}


def one_stern_reader(rng: Generator, clients: int = 270) -> Study:
    """Four readers share notes at random and one is far sterner. The truth is the effect on their average rating."""
    families = _parenting(rng, clients, False)
    silver = _blurred(rng, 2.2 + families.pop("home_life"), 0.55).round(1)
    frame = _table(families, reader=np.array(["A", "B", "C", "D"])[families["reader"]], s=silver)
    return frame, _spec(_scale(5), _everyone_gets(1), ["strain"]), _simulated_difference(_parenting)


def silence_without_visits(rng: Generator, clients: int = 360) -> Study:
    """Visits by lottery add 10 points of school attendance. Notes on unvisited absentees often cannot be judged."""
    gain = 0.1
    record = rng.uniform(-1, 1, clients)
    visited = _happens(rng, np.full(clients, 0.5))
    attending = _happens(rng, 0.55 + 0.22 * record + gain * visited)
    unclear = _happens(rng, np.where((visited == 0) & (attending == 0), 0.3, 0.025))
    silver = _logistic(_blurred(rng, np.where(unclear, 0.3, 2.6 * attending - 1.2), 1.1)).round(2)
    frame = _table({"record": record, "a": visited, "r": attending}, p=np.full(clients, 0.5), s=silver, unclear=unclear)
    return frame, _spec({"kind": "binary"}, _everyone_gets(1), ["record"], propensity="p"), gain / 2


def thin_referral_routes(rng: Generator, clients: int = 420) -> Study:
    """Peer support works differently by referral route. Silver flatters the thinnest route, where support harms."""
    routes = np.array(["self", "doctor", "hospital", "court", "prison"])
    share = np.array([0.44, 0.3, 0.14, 0.075, 0.045])
    uptake = np.array([0.55, 0.5, 0.4, 0.35, 0.4])
    baseline = np.array([0.4, 0.1, -0.3, -0.5, -0.8])
    effect = np.array([0.35, 0.45, 0.7, 0.0, -0.5])
    route = rng.choice(len(routes), size=clients, p=share)
    supported = _happens(rng, uptake[route])
    recovery = _blurred(rng, baseline[route] + effect[route] * supported, 0.9)
    silver = _blurred(rng, recovery + 0.8 * supported * (routes[route] == "prison"), 0.6)
    frame = _table({"route": routes[route], "a": supported, "r": recovery}, s=silver)
    gains = effect * (1 - uptake)
    truth = {"": float(share @ gains)} | dict(zip(routes.tolist(), gains.tolist(), strict=True))
    return frame, _spec({"kind": "number"}, _everyone_gets(1), ["route"], groups=["route"]), truth


# Harmless worlds


def idle_reminders(rng: Generator, clients: int = 300) -> Study:
    """A fair lottery sends a reminder that does nothing, and silver errs alike in both arms."""
    age = rng.integers(18, 80, clients)
    reminded = _happens(rng, np.full(clients, 0.5))
    renewed = _happens(rng, _logistic((age - 45) / 30))
    silver = _misread(rng, renewed, 0.11, 0.13)
    frame = _table({"age": age, "a": reminded, "r": renewed}, p=np.full(clients, 0.5), s=silver)
    return frame, _spec({"kind": "binary"}, _everyone_gets(1), ["age"], propensity="p"), 0.0


def exit_interviews(rng: Generator, clients: int = 180) -> Study:
    """Satisfaction is spread over a seven-point scale, and silver is noisy and half a point too kind."""
    shares = np.array([0.04, 0.08, 0.14, 0.22, 0.26, 0.17, 0.09])
    satisfaction = rng.choice(7, size=clients, p=shares)
    silver = np.clip(_blurred(rng, satisfaction + 0.5, 0.9).round(), 0, 6)
    return _table({"r": satisfaction}, s=silver), _spec(_scale(7)), float(shares @ np.arange(7))


def _tutoring(rng: Generator, clients: int, policy: bool) -> Columns:
    level = rng.standard_normal(clients)
    terms = []
    for _ in range(2):
        usual_sessions = _graded(rng.logistic(-0.3 * level), [-0.7, 0.7])
        sessions = np.minimum(usual_sessions + policy, 2)
        terms.append({"level": level, "a": sessions, "r": _blurred(rng, 0.55 * level + 0.3 * sessions, 0.8)})
        level = _blurred(rng, 0.7 * level + 0.1 * sessions, 0.6)
    return _by_stage(terms)


def one_more_session(rng: Generator, clients: int = 250) -> Study:
    """Pupils get up to two weekly sessions for two terms, with mild, recorded confounding. The policy adds one."""
    pupils = _tutoring(rng, clients, False)
    frame = _table(pupils, s=_blurred(rng, 0.3 + 0.85 * pupils["r"], 0.55))
    return frame, _spec({"kind": "number"}, {"kind": "shift", "by": 1}, ["level"]), _simulated_difference(_tutoring)


def evenhanded_caseworkers(rng: Generator, clients: int = 288) -> Study:
    """Caseworkers differ a little in results, but each runs the same lottery for a helpful budgeting class."""
    share_in_class, gain = 0.4, 0.45
    worker = np.arange(clients) // 9
    knack = 0.25 * rng.standard_normal(worker.max() + 1)
    savings = rng.standard_normal(clients)
    in_class = _happens(rng, np.full(clients, share_in_class))
    coping = _blurred(rng, knack[worker] + 0.5 * savings + gain * in_class, 0.85)
    names = np.char.add("worker_", worker.astype(str))
    frame = _table({"worker": names, "savings": savings, "a": in_class, "r": coping}, s=_blurred(rng, coping, 0.65))
    spec = _spec({"kind": "number"}, _everyone_gets(1), ["savings"], cluster="worker")
    return frame, spec, gain * (1 - share_in_class)


LABELS: dict[World, int] = {
    winter_vouchers: 130,
    reform_midway: 110,
    cooling_job_market: 120,
    remote_clinics: 130,
    mentors_with_habits: 110,
    calls_follow_success: 140,
    benefit_awarded: 150,
    towering_arrears: 90,
    income_in_cents: 80,
    hospital_nights: 150,
    money_recovered: 100,
    buried_disclosures: 160,
    quieter_dosing_errors: 200,
    one_stern_reader: 100,
    silence_without_visits: 120,
    thin_referral_routes: 150,
    idle_reminders: 80,
    exit_interviews: 50,
    one_more_session: 120,
    evenhanded_caseworkers: 90,
}
BENIGN: list[World] = [idle_reminders, exit_interviews, one_more_session, evenhanded_caseworkers]
NO_EFFECT: list[World] = [winter_vouchers, mentors_with_habits, calls_follow_success, towering_arrears, idle_reminders]
