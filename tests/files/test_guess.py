import tomllib
from pathlib import Path

import pandas as pd
import pytest

from seqanno_core import Study
from seqanno_core.files.layouts.panel import find_levels, prepare
from seqanno_core.files.layouts.spec_guess import guess_spec
from seqanno_core.files.read.table import read_table
from seqanno_core.files.to_arrays import encode
from seqanno_core.simulate.samples import SAMPLES
from seqanno_core.spec import load_spec
from tests.files.helpers import table

TEMPLATES = Path(__file__).parents[2] / "sample_data"


@pytest.mark.parametrize(("name", "baseline"), [("template", None), ("log_template", TEMPLATES / "log_baseline.csv")])
def test_templates_import(name, baseline):
    spec = load_spec(TEMPLATES / f"{name}.toml")
    assert encode(prepare(TEMPLATES / f"{name}.csv", spec, baseline=baseline), spec).data.full_cost > 50


@pytest.mark.parametrize(("name", "baseline"), [("template", None), ("log_template", TEMPLATES / "log_baseline.csv")])
def test_a_template_can_answer_its_own_question(name, baseline, tmp_path):
    study = Study.new(tmp_path / "s.duckdb", TEMPLATES / f"{name}.csv", TEMPLATES / f"{name}.toml", baseline=baseline)
    assert study.plan(0.3).verdict.status == "pass"


def test_the_template_is_guessed_in_full():
    read = read_table(TEMPLATES / "template.csv")
    assert guess_spec(read) == {"columns": tomllib.loads((TEMPLATES / "template.toml").read_text())["columns"]}
    assert find_levels(read, guess_spec(read)).actions == ["low", "medium", "high"]


def test_a_log_is_recognised():
    assert guess_spec(read_table(TEMPLATES / "log_template.csv"))["log"]["date"] == "date"


def test_real_data_is_guessed_in_full(ctn):
    expected = tomllib.loads((ctn / "study.toml").read_text())["columns"]
    assert guess_spec(read_table(ctn / "trajectories.csv"))["columns"] == expected


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_gold_column_gets_no_role(name):
    sample = SAMPLES[name].generate()
    columns = guess_spec(read_table(sample.table))["columns"]
    assert columns["unit"] == sample.spec["columns"]["unit"]
    assert sample.gold not in [*columns["state"], *columns["silver"], *columns.values()]


@pytest.mark.parametrize("header", ["gold", "llm_gold", "expert label", "TrueOutcome"])
def test_a_gold_looking_header_gets_no_role_wherever_it_stands(header):
    frame = table().drop(columns="gold")
    frame.insert(2, header, frame["age"] % 2)
    assert header not in str(guess_spec(read_table(frame)))


@pytest.mark.parametrize("frame", [table(0), table(1), table()[["note"]], pd.DataFrame({"a": [1, None], "b": None})])
def test_any_table_gets_a_guess(frame):
    assert "columns" in guess_spec(read_table(frame))
