"""Simulated worlds that mislead in ways that leave a trace, harmless ones, and the list of all the further worlds.

They were written from the input format alone, without sight of the estimator or its results.
A difference is exact where it is 0 or written as arithmetic. The others are sums over the state's distribution,
checked against `true_difference`.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

from .further_recorded import ALWAYS, ONE_MORE, RECORDED
from .unseen_tools import BINARY, NO_YES, NUMBER, Catalogue, Columns, Run, describe, ladder, scale, stack, tidy

MISLEADING = Catalogue("misleading")
HARMLESS = Catalogue("harmless")

VISITS = {"monthly": 1, "fortnightly": 2, "weekly": 4}
MOST_VISITS = max(VISITS.values())
OPENING_DAY = "2024-01-01"
VISIT_LOG = describe(["years_on_street", "shelter_near"], list(VISITS), scale(3), ONE_MORE)
del VISIT_LOG["columns"]["stage"]
VISIT_LOG["log"] = {
    "date": "date",
    "start": OPENING_DAY,
    "window_days": 28,
    "windows": 3,
    "leaves": "never",
    "empty_action": "monthly",
    "silver": "max",
    "reward": "max",
}


def visit_notes(run: Run, columns: Columns) -> pd.DataFrame:
    """One dated row for each visit made, with that day's gold and silver."""
    months = tidy(run, columns)
    visits = months["action"].map(VISITS)
    notes = []
    for visit in range(MOST_VISITS):
        day = 28 * (months["stage"] - 1) + visit * (28 // visits) + run.rng.integers(0, 7, len(months))
        note = months[["client", "action", *VISIT_LOG["columns"]["state"]]].assign(
            date=(pd.Timestamp(OPENING_DAY) + pd.to_timedelta(day, unit="D")).dt.strftime("%Y-%m-%d"),
            silver=months[f"silver_{visit}"],
            r=months[f"r_{visit}"],
        )
        notes.append(note[visit < visits])
    return pd.concat(notes).sort_values(["client", "date"], ignore_index=True)


@MISLEADING.world(VISIT_LOG, n=800, difference=0.0, budget=0.25, layout=visit_notes)
def best_day_of_the_month(run: Run) -> Columns:
    """A log scores each month by its best note. Visits change nobody, but weekly ones catch more good days."""
    years = np.round(run.rng.gamma(2, 1.5, run.n), 1)
    near = run.flip(0.45)
    typical = 1.3 - 0.08 * years + 0.3 * near + run.normal(0.4)
    stages = []
    for _ in range(3):
        action = run.act(ladder(0.3 * (years - 3) - 0.6 * near, 3))
        month = typical + run.normal(0.3)
        days = [run.rate(month, 3, 0.6) for _ in range(MOST_VISITS)]
        gold = {f"r_{visit}": day for visit, day in enumerate(days)}
        silver = {f"silver_{visit}": run.rate(day, 3, 0.55) for visit, day in enumerate(days)}
        stages.append(gold | silver | {"action": action, "silver": silver["silver_0"], "r": days[0]})
    return stack(stages) | {"years_on_street": years, "shelter_near": near}


@MISLEADING.world(
    describe(["intake_score", "travel_minutes"], NO_YES, NUMBER, ALWAYS) | {"leaving": "lost"},
    n=1500,
    difference=1.2535,
    budget=0.3,
)
def homework_drives_away(run: Run) -> Columns:
    """Homework helps a little, but clients who get it in a bad month tend to vanish from the file. The outcomes of
    the lost still count, and those who stay flatter the homework."""
    intake = np.round(50 + run.normal(10))
    travel = np.round(run.rng.gamma(3, 10, run.n))
    resilience = run.normal(8)
    present, stages = np.ones(run.n, dtype=bool), []
    for _ in range(3):
        action = run.act(ladder(0.4 - 0.05 * (intake - 50)))
        form = resilience + run.normal(5)
        mood = np.round(50 + 0.5 * (intake - 50) + form + 1.0 * action, 1)
        stages.append({"action": action, "silver": np.round(mood + run.normal(8)), "r": mood, "on_file": present})
        leaves = run.flip(expit(-2.6 + 0.01 * (travel - 30) + action * (1.4 - 0.2 * form)))
        present = present & (leaves == 0)
    return stack(stages) | {"intake_score": intake, "travel_minutes": travel}


@MISLEADING.world(describe(["skills", "months_idle"], NO_YES, NUMBER, ALWAYS), n=1700, difference=9.279, budget=0.25)
def silver_from_the_closed_file(run: Run) -> Columns:
    """Silver labels of hours worked were made after the case closed, so each is coloured by the later months.
    Job coaching does help."""
    idle = run.rng.poisson(8, run.n)
    stages = []
    for _ in range(3):
        skills = np.round(run.normal(), 1)
        action = run.act(ladder(0.3 - 0.7 * skills + 0.1 * (idle - 8)))
        hours = np.round(80 + 7 * skills - 1.2 * (idle - 8) + 7 * action + run.normal(11), 1)
        stages.append({"skills": skills, "action": action, "r": hours})
    columns = stack(stages)
    coloured = columns["r"] @ np.array([[0.4, 0.4, 0.2], [0, 0.45, 0.55], [0, 0, 1]]).T
    return columns | {"silver": np.round(coloured + run.rng.normal(0, 3.5, coloured.shape)), "months_idle": idle}


@MISLEADING.world(
    describe(["arrears_months", "household", "risk_rating"], NO_YES, BINARY, ALWAYS),
    n=1200,
    difference=0.1249,
    budget=0.3,
)
def overwritten_risk_rating(run: Run) -> Columns:
    """Legal aid prevents evictions. The risk rating is listed as state, but in most files it was overwritten
    once the case had ended."""
    arrears = run.rng.poisson(3, run.n)
    household = run.rng.integers(1, 7, run.n)
    action = run.act(ladder(0.35 * (arrears - 3) + 0.15 * (household - 3) - 0.4))
    kept_home = run.flip(expit(-0.2 - 0.35 * (arrears - 3) + 1.0 * action))
    at_intake = run.rate(3.5 + 0.5 * arrears, 10, 1.5)
    at_closing = run.rate(7 - 4.5 * kept_home + 0.15 * arrears, 10, 1.3)
    rating = np.where(run.flip(0.75), at_closing, at_intake)
    state = {"arrears_months": arrears, "household": household, "risk_rating": rating}
    return state | {"action": action, "silver": run.misread(kept_home, 0.2, 0.2), "r": kept_home}


@MISLEADING.world(
    describe(["years_using", "housed"], NO_YES, BINARY, {"kind": "fixed", "action": "no"}),
    n=2000,
    difference=0.0,
    budget=0.35,
)
def counsellors_know_of_the_relapse(run: Run) -> Columns:
    """Counsellors add a session after a true relapse, which the table shows only through a poor silver label.
    Relapses run in streaks, and the session changes nothing."""
    years = run.rng.poisson(7, run.n)
    housed = run.flip(0.6)
    streak, stages = np.zeros(run.n), []
    for _ in range(3):
        action = run.act(ladder(-0.3 + 0.08 * (years - 7) + 1.2 * streak))
        relapse = run.flip(expit(-0.1 + 0.08 * (years - 7) - 0.5 * housed + 1.1 * streak))
        stages.append({"action": action, "silver": run.misread(relapse, 0.3, 0.18), "r": relapse})
        streak = 2.0 * relapse - 1
    return stack(stages) | {"years_using": years, "housed": housed}


@HARMLESS.world(
    describe(["reading_age", "school"], NO_YES, NUMBER, ALWAYS, propensity="chance"),
    n=400,
    difference=0.6 * 4,
    budget=0.4,
)
def tutoring_lottery(run: Run) -> Columns:
    """A lottery with recorded odds gives 40% of pupils a tutor, who adds four points."""
    reading = np.round(9 + run.normal(1.5), 1)
    school = run.rng.integers(0, 4, run.n)
    action = run.act(np.tile([[0.6], [0.4]], run.n))
    score = np.round(60 + 4 * (reading - 9) + 1.5 * school + 4 * action + run.normal(8))
    state = {"reading_age": reading, "school": np.array(["north", "east", "south", "west"])[school]}
    drawn = {"action": action, "chance": np.where(action == 1, 0.4, 0.6)}
    return state | drawn | {"silver": np.round(score + run.normal(6)), "r": score}


@HARMLESS.world(
    describe(
        ["stress", "age"],
        ["none", "text", "call", "visit"],
        scale(4),
        {"kind": "tilt", "factors": {"call": 2, "visit": 3}},
    ),
    n=700,
    difference=0.0,
    budget=0.2,
)
def idle_check_ins(run: Run) -> Columns:
    """Four kinds of check-in are handed out almost at random for four weeks and change nothing. Silver is weak."""
    age = run.rng.integers(18, 66, run.n)
    temper, stages = run.normal(0.5), []
    for _ in range(4):
        stress = run.rate(5 - temper, 10, 1.8)
        action = run.act(ladder(0.1 * (stress - 5), 4))
        mood = run.rate(2 + temper - 0.12 * (stress - 5) + 0.005 * (age - 40), 4, 0.7)
        stages.append({"stress": stress, "action": action, "silver": run.rate(1 + 0.5 * mood, 4, 1.1), "r": mood})
    return stack(stages) | {"age": age}


@HARMLESS.world(
    describe(
        ["missed_before", "distance"], NO_YES, BINARY, {"kind": "random", "probabilities": {"no": 0.2, "yes": 0.8}}
    ),
    n=1100,
    difference=0.12 * (0.8 - 0.41) * (1 + 0.9 + 0.81),
    budget=0.15,
)
def reminders_and_movers(run: Run) -> Columns:
    """Reminders lift attendance by 12 points and go a little more often to those who missed before. A tenth of
    patients move away after each visit, by pure chance, and add nothing from then on."""
    missed = run.flip(0.4)
    distance = np.round(run.rng.uniform(0, 20, run.n), 1)
    present, stages = np.ones(run.n, dtype=bool), []
    for _ in range(3):
        chance = 0.35 + 0.15 * missed
        action = run.act(np.array([1 - chance, chance]))
        came = run.flip(0.68 - 0.15 * missed - 0.008 * distance + 0.12 * action) * present
        stages.append({"action": action, "silver": run.misread(came, 0.08, 0.08), "r": came, "on_file": present})
        present = present & (run.flip(0.1) == 0)
    return stack(stages) | {"missed_before": missed, "distance": distance}


WORLDS: dict[str, dict] = RECORDED.worlds | MISLEADING.worlds | HARMLESS.worlds
