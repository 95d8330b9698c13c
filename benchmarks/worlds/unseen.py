"""Twenty worlds written without sight of seqanno's models, as a blind test of them.

`WORLDS[name]["make"](n, seed)` gives `(frame, spec)`, with the gold column `r`. "difference" is the true first policy
minus current practice, in the outcome that the user means. Run this module with `python -m` to work out every truth
again by two routes. Differences of 0 and those with at most two decimals are exact; the rest come from
6,000,000 simulated units.
"""

import numpy as np
import pandas as pd
from scipy.special import expit

from .unseen_recorded import EVERYONE, RECORDED
from .unseen_tools import (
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
    true_difference,
)

MISLEADING = Catalogue("misleading")
HARMLESS = Catalogue("harmless")

OPENING_DAY = np.datetime64("2023-03-06")
MESSAGE_LOG = {
    "actions": ["phone", "app"],
    "columns": {"unit": "client", "action": "action", "state": ["support"], "silver": ["silver"]},
    "log": {
        "date": "sent",
        "window_days": 14,
        "windows": 2,
        "start": str(OPENING_DAY),
        "leaves": "never",
        "silver": "max",
        "reward": "max",
    },
    "reward": BINARY,
    "policy": [{"name": "new", "kind": "fixed", "action": "app"}],
}


def _as_messages(run: Run, columns: Columns) -> pd.DataFrame:
    """One row a message, each a look at whether that day was a good one. The app yields twice as many."""
    channel = columns["action"].ravel()
    messages = 1 + run.rng.poisson(0.7 + 1.7 * channel)
    period = np.repeat(np.arange(channel.size), messages)
    client, fortnight = np.divmod(period, 2)
    good_day = run.rng.binomial(1, columns["r"].ravel()[period])
    day = 14 * fortnight + run.rng.integers(0, 14, period.size)
    log = {
        "client": client,
        "sent": (OPENING_DAY + day).astype(str),
        "support": columns["support"][client],
        "action": np.array(run.levels)[channel[period]],
        "r": good_day,
        "silver": expit(3 * good_day - 1.8 + run.rng.normal(0, 1.2, period.size)),
    }
    return pd.DataFrame(log).sort_values(["client", "sent"], ignore_index=True)


@MISLEADING.world(MESSAGE_LOG, n=900, difference=0.0, layout=_as_messages)
def chattier_channel(run: Run) -> Columns:
    """The app yields more messages than the phone, so more chances to log a good day. Good days are no commoner."""
    support = run.rng.integers(0, 6, run.n)
    share_of_good_days = expit(-1.8 + 0.25 * support + run.normal(0.4))
    stages = [{"action": run.act(ladder(0.3 * (support - 2.5))), "r": share_of_good_days} for _ in range(2)]
    return stack(stages) | {"support": support}


@MISLEADING.world(
    describe(["severity"], NO_YES, NUMBER | {"terminal": True}, EVERYONE), n=1800, difference=0.0, budget=0.25
)
def measured_at_discharge(run: Run) -> Columns:
    """Everyone mends with time and is scored on leaving. A peer mentor only delays leaving, and so the scoring."""
    severity = run.normal()
    on_file = np.ones(run.n, bool)
    stages = []
    for month in range(3):
        action = run.act(ladder(0.6 + 0.5 * severity))
        recovery = 0.8 * month - 0.5 * severity + run.normal(0.8)
        silver = recovery + run.normal(0.7)
        stages.append({"action": action, "r": recovery, "silver": silver, "on_file": on_file})
        leaves = run.flip(expit(-0.1 - 1.8 * action - 0.3 * severity))
        on_file = on_file & (leaves == 0)
    return stack(stages) | {"severity": severity}


@MISLEADING.world(
    describe(["vulnerability", "living_situation"], NO_YES, BINARY, EVERYONE),
    n=1500,
    difference=0.2708,
)
def profile_overwritten(run: Run) -> Columns:
    """The living situation was overwritten at export, so it mostly repeats the last outcome. Navigators help."""
    vulnerability = run.normal()
    stages = []
    for _ in range(2):
        action = run.act(ladder(0.5 * vulnerability))
        housed = run.flip(expit(-0.8 - 0.6 * vulnerability + 1.2 * action))
        stages.append({"action": action, "r": housed, "silver": run.misread(housed)})
    shown_housed = run.misread(stages[-1]["r"], 0.06, 0.04)
    situation = np.array(["shelter", "street", "tenancy"], dtype=object)[np.where(shown_housed, 2, run.flip(0.5))]
    return stack(stages) | {"vulnerability": vulnerability, "living_situation": situation}


@MISLEADING.world(describe(["attendance"], NO_YES, NUMBER, EVERYONE), n=1600, difference=0.9)
def notes_written_late(run: Run) -> Columns:
    """Notes are typed up a term late, so silver mixes this term's result with the next one's. Tutoring adds 0.6."""
    stages = []
    for _ in range(3):
        attendance = run.normal()
        action = run.act(ladder(-0.5 * attendance))
        result = 0.4 * attendance + 0.6 * action + run.normal(0.7)
        stages.append({"attendance": attendance, "action": action, "r": result})
    columns = stack(stages)
    results = columns["r"]
    following = np.column_stack([results[:, 1:], results[:, -1]])
    return columns | {"silver": 0.4 * results + 0.6 * following + run.rng.normal(0, 0.25, results.shape)}


@MISLEADING.world(
    describe(["years_using"], ["monthly", "weekly", "daily"], scale(4), {"kind": "shift", "by": 1}),
    n=1500,
    difference=0.4503,
    budget=0.3,
)
def stepped_up_after_relapse(run: Run) -> Columns:
    """Staff step up care after a truly bad month, which lingers and which silver reads poorly. More care helps."""
    years = np.rint(run.rng.gamma(3, 3, run.n))
    last = np.full(run.n, 2)
    stages = []
    for _ in range(3):
        action = run.act(ladder(np.where(last <= 1, 1.8, -0.7) + 0.04 * (years - 9), 3))
        sobriety = run.rate(0.35 + 0.7 * last - 0.03 * (years - 9) + 0.15 * action, 4, 0.95)
        stages.append({"action": action, "r": sobriety, "silver": run.rate(1 + 0.5 * sobriety, 4, 0.9)})
        last = sobriety
    return stack(stages) | {"years_using": years}


@HARMLESS.world(
    describe(
        ["new_patient", "age"],
        ["nothing", "text", "call"],
        BINARY,
        {"kind": "fixed", "action": "call"},
        propensity="chance",
    ),
    n=1500,
    difference=0.08,
)
def reminder_trial(run: Run) -> Columns:
    """A three-arm trial with known chances that differ by stratum. A text adds 0.05 to attendance and a call 0.15."""
    new_patient, age = run.flip(0.5), run.rng.integers(18, 80, run.n)
    chances = np.array([[0.4, 0.2], [0.4, 0.3], [0.2, 0.5]])[:, new_patient]
    action = run.act(chances)
    attended = run.flip(0.4 + 0.003 * age - 0.15 * new_patient + np.array([0, 0.05, 0.15])[action])
    state = {"new_patient": new_patient, "age": age, "chance": chances[action, np.arange(run.n)]}
    return state | {"action": action, "r": attended, "silver": run.misread(attended)}


@HARMLESS.world(
    describe(["entry_score"], NO_YES, scale(4), EVERYONE, cluster="worker"), n=900, difference=0.0, budget=0.15
)
def lottery_within_caseloads(run: Run) -> Columns:
    """A fair lottery within 60 caseloads of equal size, whose levels differ. The workshop does nothing."""
    worker = np.arange(run.n) % 60
    skill = run.rng.normal(0, 0.3, 60)[worker]
    entry_score = run.normal()
    action = run.act(np.full((2, run.n), 0.5))
    confidence = run.rate(2 + 0.5 * entry_score + skill, 4, 0.8)
    state = {"entry_score": entry_score, "worker": labels("worker", 60)[worker]}
    return state | {"action": action, "r": confidence, "silver": run.rate(confidence, 4, 0.7)}


@HARMLESS.world(
    describe(["savings", "literacy"], NO_YES, NUMBER, {"kind": "random", "probabilities": {"no": 0.2, "yes": 0.8}}),
    n=1000,
    difference=0.3,
)
def plain_money_coaching(run: Run) -> Columns:
    """Two stages, linear throughout, with mild confounding. Coaching adds 0.5 at its own stage."""
    literacy, savings = run.normal(), run.normal()
    stages = []
    for _ in range(2):
        action = run.act(ladder(0.4 * literacy - 0.4 * savings))
        wellbeing = 0.3 * literacy + 0.6 * savings + 0.5 * action + run.normal()
        stages.append({"savings": savings, "action": action, "r": wellbeing, "silver": wellbeing + run.normal(0.7)})
        savings = 0.6 * savings + run.normal(0.8)
    return stack(stages) | {"literacy": literacy}


WORLDS: dict[str, dict] = RECORDED.worlds | MISLEADING.worlds | HARMLESS.worlds


def print_truths(units: int = 1_000_000) -> None:
    """Each stated difference, beside the two routes to it and their standard errors."""
    simulators = RECORDED.simulators | MISLEADING.simulators | HARMLESS.simulators
    for name, (simulate, spec) in simulators.items():
        routes = true_difference(simulate, spec, units)
        found = "  ".join(f"{route} {mean:9.4f} ± {error:.4f}" for route, (mean, error) in routes.items())
        print(f"{name:26} stated {WORLDS[name]['difference']:9.4f}  {found}")


if __name__ == "__main__":
    print_truths()
