"""The CTN-0027 trial data, through the command line and real sheets."""

import pandas as pd
import pytest

from seqanno_core import rehearse


def estimate_through_sheets(shell, ctn, budget):
    table = pd.read_csv(ctn / "trajectories.csv", dtype=str)
    table.drop(columns="urine_clear").to_csv("blind.csv", index=False)
    truth = table.set_index(["patient", "month"])["urine_clear"]
    shell.text(["new", "ctn.duckdb", "blind.csv", "--spec", str(ctn / "study.toml")])
    while shell.json(f"draw ctn.duckdb --budget {budget} --seed 1")["items"]:
        shell.text("sheet ctn.duckdb sheet.csv")
        sheet = pd.read_csv("sheet.csv", dtype=str)
        sheet["gold"] = truth[pd.MultiIndex.from_frame(sheet[["unit", "stage"]])].to_numpy()
        sheet.to_csv("sheet.csv", index=False)
        shell.text("gold ctn.duckdb sheet.csv")
    return shell.json("estimate ctn.duckdb")


def test_every_label_gives_the_reference_values(shell, ctn):
    results = estimate_through_sheets(shell, ctn, 1)
    current, policy = results["estimates"]
    assert results["cost"] == 1139 + 984 + 899
    assert current["estimate"] == pytest.approx(1.424, abs=0.001)
    assert policy["estimate"] == pytest.approx(1.524, abs=0.02)
    assert results["silver"]["estimates"][1]["estimate"] == pytest.approx(1.944, abs=0.03)


def test_a_fifth_of_the_labels_gives_what_a_rehearsal_gives(shell, ctn):
    results = estimate_through_sheets(shell, ctn, 0.2)
    expected = rehearse(ctn / "trajectories.csv", ctn / "study.toml", "urine_clear", 0.2, seed=1)
    pd.testing.assert_frame_equal(pd.DataFrame(results["estimates"]), expected.estimates)
    assert results["cost"] <= 0.2 * 3022
