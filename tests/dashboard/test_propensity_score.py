"""The whole form can say that a column holds the chance of one action, as a propensity score does."""

import numpy as np
import pandas as pd

from seqanno_core import Study
from tests.dashboard.screen import Screen


def with_the_chance_of_a_visit(units=400):
    rng = np.random.default_rng(0)
    chance = rng.uniform(0.1, 0.9, units).round(2)
    action = np.where(rng.random(units) < chance, "visit", "none")
    columns = {"client": np.arange(units), "action": action, "propensity": chance, "silver": rng.integers(0, 2, units)}
    notes = [f"Spoke with client {unit} about housing" for unit in range(units)]
    return pd.DataFrame(columns | {"note": notes}).to_csv(index=False).encode()


def test_the_form_takes_the_action_whose_chance_a_column_holds(home):
    screen = Screen("data")
    screen.click("Next")
    screen.upload("Table or log of notes", "clients.csv", with_the_chance_of_a_visit())
    screen.click("Show every option on one page")
    screen.set("selectbox", "Probability of the action taken", "propensity")
    screen.set("text_input", "Or, in every row, of this one action", "visit")
    screen.click("Create the study")
    study = Study(next(home.glob("*.duckdb")))
    assert study.spec().columns.propensity_of == "visit" and study.plan(0.2).verdict.status == "pass"
