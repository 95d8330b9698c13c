"""The simulated sample for suggesting a policy: for one quarter, each client gets a call or a dearer visit.

A visit helps clients of 50 or more in the north, and does little for the rest. Staff visit the young and the needy
instead, and the language model thinks well of every visit.
"""

from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

from seqanno_core.method.trajectories import Floats
from seqanno_core.simulate.simulated import ROLLOUTS, Simulated, unit_names
from seqanno_core.spec import CURRENT_PRACTICE

_POLICY = "visit everyone"
_NOTES = np.array(["Missed the housing appointment.", "Kept the housing appointment."])


def calls_and_visits(units: int = 3000, seed: int = 0) -> Simulated:
    rng = np.random.default_rng(seed)
    clients = _clients(units, rng)
    visited = rng.random(units) < _chance_of_a_visit(clients)
    engaged = (rng.random(units) < _chance_of_engaging(clients, visited)).astype(int)
    table = clients.assign(
        quarter=1,
        contact=np.where(visited, "visit", "call"),
        note=_NOTES[engaged],
        llm=expit(-1.6 + 2.8 * engaged + 0.8 * visited + rng.normal(0, 0.9, units)).round(2),
        engaged=engaged,
    )
    table.insert(0, "client", unit_names("c", units))
    roles = {"unit": "client", "stage": "quarter", "action": "contact", "text": "note"}
    spec = {
        "actions": ["call", "visit"],
        "columns": {**roles, "state": list(clients), "silver": ["llm"]},
        "reward": {"name": "engaged", "kind": "binary", "better": "higher"},
        "names": {"unit": "client", "stage": "quarter", "action": "contact", "currency": "$"},
        "policy": [{"name": _POLICY, "kind": "fixed", "action": "visit"}],
        "prices": {"call": 15, "visit": 90},
        "annotation": {"guide": "1 if the client kept their housing appointment, else 0.", "order": "any"},
    }
    return Simulated(table, spec, "engaged", _truth())


def _clients(units: int, rng: np.random.Generator) -> pd.DataFrame:
    columns = {
        "age": rng.integers(18, 81, units),
        "region": rng.choice(["north", "south"], units, p=[0.6, 0.4]),
        "need": rng.integers(1, 6, units),
    }
    return pd.DataFrame(columns)


def _chance_of_a_visit(clients: pd.DataFrame) -> Floats:
    return expit(-0.7 - 0.015 * (clients["age"] - 50) + 0.25 * (clients["need"] - 3)).to_numpy()


def _chance_of_engaging(clients: pd.DataFrame, visited: np.ndarray | bool) -> Floats:
    responds = (clients["age"] >= 50) & (clients["region"] == "north")
    return expit(-0.8 - 0.25 * (clients["need"] - 3) + visited * (0.1 + 2.4 * responds)).to_numpy()


@cache
def _truth() -> dict[str, float]:
    clients = _clients(ROLLOUTS, np.random.default_rng(0))
    called, visited = (_chance_of_engaging(clients, visit) for visit in (False, True))
    today = called + _chance_of_a_visit(clients) * (visited - called)
    return {CURRENT_PRACTICE: float(today.mean()), _POLICY: float(visited.mean())}
