"""The further questions on the command line."""

import pandas as pd

from benchmarks.worlds.caseload import PRICES, Caseload, comparing
from seqanno_core import Study


def test_how_many_runs_as_a_demo(shell):
    found = shell.json("demo --sample census")
    [row], truth = found["estimates"], found["truth"]["current practice"]
    assert abs(row["estimate"] - truth) < 3 * row["se"] < found["silver"]["estimates"][0]["estimate"] - truth
    assert (len(found["groups"]), len(found["stages"]), found["differences"]) == (4, 3, [])


def test_every_answer_is_printed_and_in_the_json(shell):
    table = Caseload(200).table(0)
    spec = comparing({"groups": ["site"], "held": "progress"}, target="contrast", prices=PRICES)
    Study.new("s.duckdb", table, spec | {"outcome": [{"name": "housed", "kind": "binary", "held": "housed"}]})
    assert "would cost" in shell.text("actions s.duckdb") and len(shell.json("actions s.duckdb")["action_use"]) == 6
    printed = shell.text("estimate s.duckdb")
    assert printed.index("would give a higher") < printed.index("By site") < printed.index("Further outcome: housed")
    assert "stages" not in shell.json("estimate s.duckdb")
    found = shell.json("estimate s.duckdb --stages")
    assert list(found["contrasts"][0]) == ["policy", "versus", "estimate", "se", "low", "high"]
    assert list(found["groups"][0])[:8] == ["column", "level", "policy", "target", "estimate", "se", "low", "high"]
    by_stage = pd.DataFrame(found["outcomes"]["housed"]["stages"]).query("policy == 'current practice'")
    assert by_stage["estimate"].round(9).tolist() == table.groupby("month")["housed"].mean().round(9).tolist()
