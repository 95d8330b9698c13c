"""Simulated tables, and real study files taken through the sheet loop."""

import io

import duckdb
import numpy as np
import pandas as pd

from seqanno_core import Study

NOTE = "private words about"


def cohort(units=400, stages=2, seed=1):
    """Silver runs 0.5 above gold under the action "high" and is unbiased under "low"."""
    rng = np.random.default_rng(seed)
    unit, stage = np.divmod(np.arange(units * stages), stages)
    need = rng.normal(size=units)[unit]
    chance = 1 / (1 + np.exp(-0.5 * need))
    high = rng.random(len(unit)) < chance
    gold = 0.5 * need + high + rng.normal(size=len(unit))
    return pd.DataFrame(
        {
            "client": [f"client-{number:05}" for number in unit],
            "period": stage + 1,
            "need": need,
            "site": [f"site-{'xyz'[number % 3]}q" for number in unit],
            "dose": np.where(high, "high", "low"),
            "p": np.where(high, chance, 1 - chance),
            "cheap": gold + 0.5 * high + rng.normal(scale=0.7, size=len(unit)),
            "note": [f"{NOTE} visit {number}" for number in range(len(unit))],
            "gold": gold,
        }
    )


def spec(columns=None, **changes):
    roles = {"unit": "client", "stage": "period", "action": "dose", "state": ["need", "site"], "silver": ["cheap"]}
    return {
        "columns": roles | {"text": "note"} | (columns or {}),
        "policy": [{"name": "always high", "kind": "fixed", "action": "high"}],
        "method": {"learner": "linear"},
    } | changes


def new_study(folder, table=None, settings=None, name="Trial"):
    table = cohort() if table is None else table
    return Study.new(folder / "study.duckdb", table, settings or spec(), name=name, actor="manager")


def answers(study, table, gold="gold", keys=("client", "period")):
    """The outstanding sheet, filled from the table's gold column."""
    sheet = pd.read_csv(io.BytesIO(study.sheet_bytes()), dtype=str, keep_default_na=False, encoding="utf-8-sig")
    truth = dict(zip(zip(*(table[key].astype(str) for key in keys), strict=True), table[gold], strict=True))
    cells = zip(sheet["unit"].str.removeprefix("'"), sheet["stage"].str.removeprefix("'"), strict=True)
    return sheet.assign(gold=[str(truth[cell]) for cell in cells], comment="a remark by the annotator")


def label(study, table, budget, *, gold="gold", keys=("client", "period"), seed=1, **options):
    """Draws and labels batches until the budget is used."""
    while study.draw(budget, seed=seed, **options).items:
        study.gold(answers(study, table, gold, keys))
    return study


def finished(folder, table=None, settings=None, budget=0.3, **options):
    table = cohort() if table is None else table
    return label(new_study(folder, table, settings), table, budget, **options)


def tamper(folder, statement):
    with duckdb.connect(str(folder / "study.duckdb")) as connection:
        connection.execute(statement)


def check(study, name):
    [found] = [check for check in study.audit().checks if check.name == name]
    return found
