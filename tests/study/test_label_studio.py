"""Tasks for Label Studio, and its exports in the shapes that `benchmarks/label_studio_trip.py` gets from a real one."""

import json
from xml.etree import ElementTree

import pandas as pd
import pytest

from seqanno_core import SeqannoError, Study, Upload
from seqanno_core.cli import main
from seqanno_core.planning import measured_pace
from tests.study.helpers import blank, refused, spec


def tasks_of(study, annotator=None):
    return [task["data"] for task in json.loads(study.label_studio_bytes("tasks", annotator))]


def said(gold=None, user=1, skip=False, **controls):
    return {"user": user, "skip": skip, "controls": ({} if gold is None else {"gold": gold}) | controls}


def exported(tasks, annotations, kind="JSON"):
    """`annotations` lists, for each task, what was said of it in order. An export has the newest first."""
    whole, flat = [], []
    for number, (data, each) in enumerate(zip(tasks, annotations, strict=False), 101):
        whole.append({"id": number, "data": data, "annotations": [], "drafts": [], "predictions": []})
        for turn, one in reversed(list(enumerate(each))):
            made = {"created_at": f"2026-01-01T10:00:0{turn}.000000Z", "lead_time": 90.0}
            results = [{"from_name": name, "value": _value(name, given)} for name, given in one["controls"].items()]
            about = {"id": 10 * number + turn, "completed_by": one["user"], "was_cancelled": one["skip"]}
            whole[-1]["annotations"].append(made | about | {"result": results})
            cells = {name: v if isinstance(v, str) else [{"number": v}] for name, v in one["controls"].items()}
            if not one["skip"]:
                flat.append(
                    data | cells | made | {"id": number, "annotator": one["user"], "annotation_id": about["id"]}
                )
    if kind == "CSV":
        frame = pd.DataFrame(flat).map(lambda cell: json.dumps(cell) if isinstance(cell, list) else cell)
        return Upload("export.csv", frame.sort_index(axis=1).to_csv(index=False).encode())
    return Upload("export.json", json.dumps(whole if kind == "JSON" else flat).encode())


def _value(name, given):
    if name == "comment":
        return {"text": [given]}
    return {"choices": [given]} if isinstance(given, str) else {"number": given}


def test_tasks_hold_what_a_sheet_holds_in_its_order(drawn, tmp_path):
    for name in ("tasks.json", "config.xml") * 2:
        assert main(["labelstudio", str(drawn.path), str(tmp_path / name)]) == 0
    tasks = pd.DataFrame(task["data"] for task in json.loads((tmp_path / "tasks.json").read_text()))
    shared = ["item", "unit", "stage", "text"]
    assert tasks[shared].equals(blank(drawn)[shared])
    assert (tasks.drop(columns=[*shared, "about"]) == "").all(axis=None)
    config = ElementTree.parse(tmp_path / "config.xml")
    assert [choice.get("value") for choice in config.iter("Choice")] == [*"01234", "cannot tell"]
    assert {part.get("value")[1:] for part in config.iter() if "$" in part.get("value", "")} <= set(tasks)

    (tmp_path / "export.json").write_bytes(exported(tasks_of(drawn), [[said("1")]]).content)
    for name, why in (("export.json", "was kept"), ("tasks.csv", r"\.json for the tasks")):
        with pytest.raises(SeqannoError, match=why):
            drawn.label_studio(tmp_path / name)
    with refused(drawn, "no labels"):
        drawn.gold(tmp_path / "tasks.json")


@pytest.mark.parametrize("kind", ["JSON", "JSON_MIN", "CSV"])
def test_skips_are_ignored_and_two_annotations_are_double_coding(drawn, kind):
    tasks, spent = tasks_of(drawn), drawn.status().spent
    annotations = [
        [said("0", comment="=hard, “really”")],
        [said("4", skip=True)],
        [said("1"), said("3", user=2), said("4", user=3)],
        [said("1"), said("2")],
        [said("4", skip=True), said("cannot tell", user=2)],
        *[[said("2")]] * 6,
    ]
    export = exported(tasks, annotations, kind)
    assert drawn.preview_gold(export).new == 11 and drawn.status().spent == spent
    saved = drawn.gold(export)
    records = drawn.records().set_index("item").loc[[tasks[place]["item"] for place in (0, 2, 3, 4)]]
    assert records["label"].tolist() == ["0", "1", "2", "cannot tell"]
    assert records["comment"].iloc[0] == "=hard, “really”"
    pair = drawn.double_coding().differences[["first", "second_annotator", "second"]]
    assert pair.values.tolist() == [["1", "Label Studio user 2", "3"]]
    assert (drawn.status().outstanding, drawn.status().spent) == (len(tasks) - 10, spent + 1)
    warnings = " ".join(saved.warnings)
    assert "1 further annotation" in warnings and ("1 skipped task" in warnings) == (kind == "JSON")
    assert measured_pace(drawn.snapshot()).minutes_per_label == 1.5

    assert drawn.gold(export).upload is None
    later = drawn.gold(exported(tasks, [*annotations, [said("1")]], kind))
    assert (later.new, later.unchanged, drawn.status().spent) == (1, 11, spent + 1)
    assert measured_pace(drawn.snapshot()).labels == 12 and drawn.verify() == []


def test_a_second_annotation_fills_the_planned_copy_at_no_further_cost(study):
    study.draw(0.1, pilot=0, seed=1, annotators=["Ana", "Ben"], double_share=1)
    anas, spent = tasks_of(study, "Ana"), study.status().spent
    doubled = {(task["unit"], task["stage"]) for task in tasks_of(study, "Ben")}
    task = next(task for task in anas if (task["unit"], task["stage"]) in doubled)
    both = [each for each in tasks_of(study) if each["about"] == task["about"]]
    assert "both copies" in study.preview_gold(exported(both, [[said("1")]] * 2)).warnings[0]
    study.gold(exported([task], [[said("1"), said("2", user=2)]]))
    (pair,) = study.double_coding().differences[["first_annotator", "second_annotator"]].values
    assert set(pair) == {"Ana", "Label Studio user 2"} and study.status().spent == spent


@pytest.mark.parametrize("kind", ["JSON", "CSV"])
def test_numbers_further_questions_and_odd_levels_come_back(tmp_path, table, kind):
    level = '<b>$5 & "more"'
    outcome = {"name": "paid, <or> not", "kind": "scale", "levels": ["none", level]}
    described = spec(outcome=[outcome]) | {"reward": {"kind": "number", "min": 0}}
    study = Study.new(tmp_path / "numbers.duckdb", table, described)
    study.draw(0.1, pilot=0, seed=1)
    config, tasks = ElementTree.fromstring(study.label_studio_bytes("config")), tasks_of(study)
    offered = config.find("Choices[@name='question_1']")[1].get("value")
    assert offered == level.replace("$", "＄")
    with refused(study, "task 101, column paid, <or> not: blank"):
        study.gold(exported(tasks, [[said(2)]], kind))
    with refused(study, "task 101, column gold: it has several answers"):
        study.gold(exported(tasks, [[said(2, gold_unclear="cannot tell")]], kind))
    answers = [[said(0, question_1="none")], [said(1.125, question_1=offered)], [said(gold_unclear="cannot tell")]]
    study.gold(exported(tasks, answers, kind))
    stored = study._ledger().answered[["gold", "state_0"]].fillna(-1)
    assert stored.values.tolist() == [[0, 0], [1.125, 1], [-1, -1]]


def test_a_bad_export_is_refused_by_task(drawn):
    tasks = tasks_of(drawn)
    good = exported(tasks, [[said("1")]])
    drawn.gold(good)
    bad = {
        "task 102.*is not on the scale": exported(tasks, [[], [said("9")]]),
        "task 101 from 1 to 2": exported(tasks, [[said("2")]]),
        "task 101.*another study": exported([tasks[0] | {"item": "r_000000_0000000000"}], [[said("1")]]),
        'task 101: it has no "item"': exported([{"text": "Private note"}], [[said("1")]]),
        "labelling config": exported(tasks, [[said(sentiment="good")]]),
        "cut short": Upload("export.json", good.content[:-40]),
        "not as Label Studio wrote it": Upload("export.json", b'[{"annotations": 3}, 4]'),
        "holds no task": Upload("export.json", b"[]"),
    }
    for why, export in bad.items():
        with refused(drawn, why):
            drawn.gold(export)
