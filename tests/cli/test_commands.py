"""Each command, as text and as JSON."""

import io
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import tomli_w

from seqanno_core import Study
from seqanno_core.cli import app_command, options
from seqanno_core.cli.output import ProgressLine
from seqanno_core.method.design.registry import DESIGNS
from tests.study.helpers import SPEC, cohort, filled, other, spec

ROW = {"policy", "estimate", "se", "low", "high"}


@pytest.fixture
def made(shell):
    cohort().to_csv("table.csv", index=False)
    Path("spec.toml").write_text(tomli_w.dumps(SPEC))
    assert "200 units over 2 stages" in shell.text("new s --spec spec.toml table.csv")
    return shell


def answer(name="back.csv"):
    sheet = filled(Study("s"), cohort())
    sheet.to_csv(name, index=False)
    return sheet


def test_the_whole_loop(made):
    plan = made.json("plan s --budget 0.4 --pilot 0.1")
    assert (plan["cost"], plan["full_cost"], plan["provisional"]) == (160, 400, True)
    assert 0 < plan["se"] < plan["uniform_se"]
    assert [stage["stage"] for stage in plan["stages"]] == [1, 2]
    assert {"sigma", "labels"} <= set(plan["stages"][0])
    assert "provisional" in made.text("plan s")

    for kind, command in (("pilot", "draw s --budget 40% --pilot 0.1 --seed 3"), ("main", "draw s")):
        drawn = made.json(command)
        assert (drawn["kind"], drawn["seed"]) == (kind, 3)
        assert made.json("sheet s out.csv")["items"] == drawn["items"] == len(pd.read_csv("out.csv"))
        assert "outstanding" in made.refusal("estimate s --json")
        answer()
        assert made.json("gold s --preview back.csv")["outstanding"] == drawn["items"]
        assert made.json("gold s back.csv --actor B")["outstanding"] == 0
    assert "Nothing is left" in made.text("draw s --budget 0.4")

    results, wider = made.json("estimate s"), made.json("estimate s --confidence 99%")
    assert results["cost"] == made.json("status s")["spent"] <= 160
    assert [row["policy"] for row in results["estimates"]] == ["current practice", "more"]
    assert set(results["estimates"][0]) == set(results["differences"][0]) == ROW
    assert wider["differences"][0]["low"] < results["differences"][0]["low"]
    assert "Difference from current practice" in made.text("estimate s")

    checks = made.json("audit s")["checks"]
    assert {check["status"] for check in checks} <= {"pass", "warn"}
    assert all(check["name"] and check["detail"] for check in checks)
    assert "Stored records" in made.text("audit s")
    assert made.json("history s")["history"][-1]["actor"] == "B"
    for command in ("report s r.html", "scores s r.csv", "brief s b.html --budget 0.6"):
        assert "Private note" not in Path(made.json(command)["out"]).read_text()
    assert "significant" in made.text("draw s --budget 0.6")


def test_budgets_in_other_units_and_the_reverse_question(made):
    for amount in ("--labels 100", "--hours 10 --minutes-per-label 6", "--money 500 --hourly-rate 60"):
        assert made.json(f"plan s {amount}")["budget"] == pytest.approx(0.25)
    assert made.json("plan s --half-width 0.4")["half_width"] == pytest.approx(0.4, rel=0.02)
    assert made.json("plan s --detect 0.6 --power 0.9")["budget"] > made.json("plan s --detect 0.6")["budget"]
    assert sum("pilot" in part for part in made.text("plan s --half-width 0.4").split("\n\n")) == 1
    assert made.json("plan s --half-width 0.001")["need"]["budget"] is None
    assert "out of reach" in made.text("plan s --half-width 0.001")
    assert 95 <= made.json("draw s --labels 100 --pilot 0")["items"] <= 100


def test_annotators_corrections_and_closing(made):
    made.text("draw s --budget 0.5 --pilot 0 --seed 1 --annotators A,B --double-share 0.3")
    shares = made.json("assign s A B C")["annotators"]
    assert made.json("sheet s c.xlsx --annotator C")["items"] == shares["C"]
    assert "outstanding" in made.text("status s")

    sheet = answer()[:150]
    sheet.to_csv("back.csv", index=False)
    made.text("gold s back.csv")
    changed = sheet[sheet.duplicated(["unit", "stage"])][:1]
    changed.assign(gold=other(changed["gold"])).to_csv("fix.csv", index=False)
    assert "--confirm-corrections" in made.refusal("gold s fix.csv")
    assert len(made.json("gold s fix.csv --confirm-corrections")["corrections"]) == 1
    assert "1 still to settle" in made.text("settle s")
    assert made.json(f"settle s {changed['item'].iloc[0]} 2")["unsettled"] == 0
    assert "fix.csv" in made.text("undo s")
    assert "assumption" in made.text("close s")
    assert made.json("estimate s")["cost"] == 150


def test_the_spec_is_printed_and_changed(made):
    Path("same.toml").write_text(made.text("spec s"))
    assert not made.json("spec s same.toml")["changed"]
    Path("new.toml").write_text(tomli_w.dumps(spec(method={"estimator": "plugin"})))
    assert "Changed the statistical options" in made.text("spec s new.toml")
    made.text("draw s --budget 0.4 --pilot 0")
    answer()
    made.text("gold s back.csv")
    assert made.json("estimate s")["differences"][0]["se"] is None
    assert "no valid interval" in made.text("estimate s")


def test_file_options_settle_what_is_ambiguous(made):
    cohort().to_csv("wide.csv", index=False, sep=";", decimal=",", encoding="cp500")
    assert made.json("new t wide.csv --spec spec.toml --encoding cp500 --decimal ,")["units"] == 200
    made.text("draw s --budget 0.4")
    answer().to_csv("back.csv", index=False, encoding="cp500")
    assert made.json("gold s back.csv --encoding cp500")["outstanding"] == 0


def test_backup_delete_and_restore(made):
    made.text("backup s copy")
    assert "--yes" in made.refusal("delete s")
    made.text("delete s --yes")
    assert made.json("restore copy s")["units"] == 200


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("new s table.csv --spec spec.toml", "already exists"),
        ("new t absent.csv --spec spec.toml", "absent.csv"),
        ("new t table.csv --spec table.csv", "table.csv"),
        ("new t table.csv", "--spec"),
        ("new no/folder table.csv --spec spec.toml", "no folder"),
        ("new what? table.csv --spec spec.toml", "cannot be a study's path"),
        ("new t --sample nothing", "The samples are"),
        ("status absent", "no study"),
        ("status .", "no study"),
        ("status table.csv", "not a seqanno study"),
        ("delete table.csv --yes", "not a seqanno study"),
        ("plan s --budget 20", "at most 1"),
        ("plan s --budget nan", "not a share"),
        ("plan s --hours -1", "above 0"),
        ("plan s --budget 0.1 --hours 3", "not allowed with"),
        ("draw s", "Give a budget"),
        ("draw s --seed 1", "Give a budget"),
        ("draw s --budget 0.1 --pilot 0.5", "pilot"),
        ("sheet s no/folder.csv", "Could not write"),
        ("sheet s .", "Could not write"),
        ("sheet s table.csv", "is the study's table"),
        ("sheet s s", "is a study file"),
        ("gold s table.csv", 'no column "item"'),
        ("gold s table.csv --encoding nothing", "not a text encoding"),
        ("gold s", "Give the returned SHEET"),
        ("gold", "required: STUDY"),
        ("gold s --simulated", "Only a simulated sample"),
        ("estimate s", "no gold labels"),
        ("scores s out.csv", "no gold labels"),
        ("restore table.csv t", "not a seqanno backup"),
        ("rehearse table.csv --spec spec.toml", "--gold"),
        ("unheard-of", "invalid choice"),
    ],
)
def test_a_refusal_is_one_line_and_changes_nothing(made, line, message):
    before = {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}
    assert message in made.refusal(line)
    assert {path: path.read_bytes() for path in Path().iterdir() if path.is_file()} == before


def test_demo_runs_in_a_temporary_folder(shell):
    results = shell.json("demo")
    for row in results["estimates"]:
        assert abs(row["estimate"] - results["truth"][row["policy"]]) < 4 * row["se"]
    assert results["cost"] > 0
    assert set(results["differences"][0]) == ROW
    assert not list(Path().iterdir())


def test_rehearse_gives_a_row_for_each_budget_and_design(made):
    line = "rehearse table.csv --spec spec.toml --gold progress --budgets 0.3,1 --designs uniform trajectory"
    rows = pd.DataFrame(made.json(f"{line} --runs 2 --jobs 1")["rehearsal"])
    errors = rows.groupby(["design", "budget"])["rmse"].max().unstack()
    assert errors.shape == (2, 2)
    assert (errors[1.0] < 1e-9).all()
    assert (errors[0.3] > 0).all()


def test_app_passes_its_options_on(shell, monkeypatch):
    monkeypatch.setattr(app_command, "serve", lambda *settings: sys.exit(settings))
    assert shell.run("app --port 9000 --home here --no-browser")[0] == ("127.0.0.1", 9000, "here", False)


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "seqanno_core", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True, cwd=Path(__file__).parents[2])
    loaded = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "seqanno_core.cli.parser" in loaded
    assert not loaded & {"streamlit", "sklearn", "pandas", "numpy", "duckdb", "pydantic"}
    assert list(options.DESIGNS) == list(DESIGNS)


def test_progress_shows_on_a_terminal_and_is_cleared():
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    with ProgressLine(terminal) as progress:
        progress(0.5, "Fitting \x1b[2J")
    assert terminal.getvalue().split("\r\x1b[K") == ["", " 50% Fitting \\u001b[2J", ""]


def test_the_spec_in_the_help_works_and_a_draw_restates_its_margin(shell):
    shown = shell.text("new --help")
    Path("s.toml").write_text(shown[shown.index("[columns]") :])
    headers = {"period": "month", "visits": "outreach", "guess": "llm_progress", "need": "age", "housed": "area"}
    cohort().rename(columns=headers).to_csv("t.csv", index=False)
    shell.text("new s.duckdb t.csv --spec s.toml")
    assert "at 3 minutes a label and $40 an hour." in shell.text("plan s.duckdb --hours 5 --minutes-per-label 3")
    assert "±0.25 per stage (0.5 as a total over 2 stages)" in shell.text("draw s.duckdb --budget 0.5 --stop-at 0.5")
