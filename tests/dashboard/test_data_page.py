"""The form that builds a spec."""

import io
import tomllib

import pandas as pd
import pytest

from seqanno_core.api import Study
from seqanno_core.simulate.samples import SAMPLES
from seqanno_core.spec import load_spec, spec_toml
from tests.dashboard.screen import Screen
from tests.dashboard.studies import TEMPLATES, events, from_template

TABLE, SPEC, BASELINE = "Table or log of notes", "Saved spec (TOML)", "Baseline tables: one row per client"
EVERY_POLICY = [
    {"name": "a", "kind": "fixed", "action": "high"},
    {"name": "b", "kind": "fixed", "action": ["low", "high"]},
    {"name": "c", "kind": "shift", "by": -1, "stages": ["2"]},
    {"name": "d", "kind": "random"},
    {"name": "e", "kind": "random", "probabilities": {"low": 0.25, "high": 0.75}},
    {"name": "f", "kind": "tilt", "factors": {"high": 2}},
    {"name": "g", "kind": "rule", "column": "age", "test": "<", "value": 40, "action": "high", "otherwise": "low"},
    {"name": "h", "kind": "columns", "columns": {"low": "half", "high": "half"}},
]


def template():
    return pd.read_csv(TEMPLATES / "template.csv", dtype={"client": str})


def uploaded(table, name="records.csv"):
    screen = Screen("data")
    screen.click("Show every option on one page")
    screen.upload(TABLE, name, table if isinstance(table, bytes) else table.to_csv(index=False).encode())
    return screen


def created(screen, home):
    assert screen.sentences("refusal") == []
    screen.click("Create the study")
    assert [text for text in screen.sentences("refusal") if not text.startswith("Poor overlap")] == []
    (path,) = home.glob("*.duckdb")
    return Study(path)


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet"])
def test_the_template_needs_only_its_state_in_any_format(home, kind):
    file = io.BytesIO()
    getattr(template(), {"xlsx": "to_excel"}.get(kind, f"to_{kind}"))(file, index=False)
    screen = uploaded(file.getvalue(), f"records.{kind}")
    (state,) = screen.find("multiselect", "Known before the action (state)")
    assert state.value == []
    columns = load_spec(TEMPLATES / "template.toml").columns
    screen.set("multiselect", state.label, columns.state)
    study = created(screen, home)
    assert study.spec().columns == columns
    assert (study.status().name, screen.primary) == ("records", ["Plan the budget"])


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_samples_spec_passes_through_the_form_unchanged(home, sample):
    made = SAMPLES[sample].generate()
    screen = uploaded(made.table)
    screen.upload(SPEC, "spec.toml", spec_toml(load_spec(made.spec)).encode())
    assert created(screen, home).spec() == load_spec(made.spec)


def test_every_policy_kind_and_option_passes_through_both_forms_unchanged(home):
    spec = tomllib.loads((TEMPLATES / "template.toml").read_text())
    spec |= {"policy": EVERY_POLICY, "target": "value", "discount": 0.9, "confidence": 0.9, "stages": [1, 2]}
    spec["reward"]["levels"] = {"none, at all": 0, "some": 1.5, "much": 3}
    spec["annotation"] |= {"order": "forward", "reward_in_state": True, "state": [{"name": "housed", "kind": "binary"}]}
    spec["method"] = {"markov": True, "learner": "linear", "folds": 3, "floor": 0.02, "propensity_clip": 0.001}
    screen = uploaded(template().assign(half=0.5))
    screen.upload(SPEC, "spec.toml", spec_toml(load_spec(spec)).encode())
    study = created(screen, home)
    assert study.spec() == load_spec(spec)

    screen = Screen("data", study.path.stem)
    screen.set("toggle", "Change the policies, coding guide or options", True)
    screen.click("Save the changes")
    assert "Nothing was different" in screen.text


@pytest.mark.parametrize("kind", ["fixed", "rule", "random", "tilt", "columns"])
def test_a_second_policy_of_each_kind_is_added_by_hand(home, kind):
    screen = uploaded(template().assign(one=1))
    screen.set("multiselect", "Known before the action (state)", ["age"])
    screen.click("Add a policy")
    screen.set("selectbox", "Kind of policy", kind, index=1)
    if kind == "rule":
        screen.set("text_input", "Value", "40")
    elif kind == "tilt":
        screen.set("number_input", "For option number 2", 2.0)
    elif kind == "columns":
        screen.set("selectbox", "For option number 1", "one")
    assert [policy.kind for policy in created(screen, home).spec().policy] == ["shift", kind]


def test_a_log_is_rolled_up_with_a_baseline_table(home):
    screen = uploaded((TEMPLATES / "log_template.csv").read_bytes())
    screen.upload(BASELINE, "baseline.csv", (TEMPLATES / "log_baseline.csv").read_bytes())
    screen.set("multiselect", "Known before the action (state)", ["age", "need"])
    screen.set("selectbox", "Exit date", "closed_on")
    screen.set("number_input", "Most windows", 3)
    screen.set("text_input", "Contact counts that start a level", "1, 3")
    names = created(screen, home).snapshot().panel.names
    assert (len(names.stages), names.actions, names.state[:2]) == (3, ["0", "1-2", "3+"], ["age", "need"])


def test_a_wide_table_is_recognised(home):
    wide = template().pivot(index="client", columns="month", values=["outreach", "llm_progress"])
    wide.columns = [f"{name}_{month}" for name, month in wide.columns]
    spec = created(uploaded(wide.reset_index()), home).spec()
    assert (spec.wide.stages, spec.columns.action) == (["1", "2"], "outreach")


def test_ambiguous_dates_are_refused_until_an_order_is_chosen(home):
    rows = [(unit, f"0{day}/0{month}/2024") for unit in range(20) for month in (1, 2) for day in range(1, 2 + unit % 3)]
    screen = uploaded(pd.DataFrame(rows, columns=["client", "date"]))
    screen.set("radio", "Layout", "log")
    screen.set("selectbox", "Date of the note", "date")
    assert "could be day first or month first" in screen.sentences("refusal")[0] and "[file]" not in screen.text
    screen.click("The day comes first")
    assert created(screen, home).spec().file.dates == "day-first"


def test_a_duplicate_row_is_refused_and_creates_nothing(home):
    screen = uploaded(pd.concat([template(), template().head(1)]))
    assert f"row {len(template()) + 2}" in screen.sentences("refusal")[0]
    assert not screen.find("button", "Create the study")
    assert not list(home.iterdir())


def test_poor_overlap_is_flagged_before_any_label_is_bought(home):
    table = template().assign(outreach=lambda rows: ["high" if i < 4 else "low" for i in rows.index])
    screen = uploaded(table)
    study = created(screen, home)
    assert "cannot answer this question" in screen.answer
    assert "Poor overlap" in screen.sentences("refusal")[0]
    assert "Poor overlap" in Screen("plan", study.path.stem).text


def test_the_policies_of_an_open_study_can_be_changed(home):
    study = from_template(home)
    screen = Screen("data", "own")
    screen.set("toggle", "Change the policies, coding guide or options", True)
    screen.click("Add a policy")
    screen.set("number_input", "Levels more (negative for fewer)", -1, index=1)
    screen.click("Remove this policy")
    screen.set("text_area", "Coding guide", "")
    screen.click("Save the changes")
    assert [(policy.name, policy.by) for policy in study.spec().policy] == [("one level less", -1)]
    assert (study.spec().annotation.guide, events(study)[-1]) == ("", "respecified")
