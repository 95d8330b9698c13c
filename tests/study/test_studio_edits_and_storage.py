"""Label Studio's edited annotations, target storage and cleared numbers, in simulated files."""

import gzip
import io
import json
import zipfile
from datetime import UTC, datetime, timedelta, timezone
from xml.etree import ElementTree

import pandas as pd
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from seqanno_core import FileOptions, Study, Upload
from seqanno_core.files.sheets.label_studio import read_export
from seqanno_core.spec import load_spec
from tests.study.helpers import SPEC, refused, spec

START = datetime(2026, 3, 1, tzinfo=UTC)


def annotation(number, data, value, *, task=1, user=3, made=0, edited=0, zone=0, **more):
    """As target storage holds it. Times are hours from the start, written in the time zone `zone`."""

    def time(hours):
        return (START + timedelta(hours=hours)).astimezone(timezone(timedelta(hours=zone))).isoformat()

    values = value if isinstance(value, dict) else {"gold": {"choices": [value]}}
    return {
        "id": number,
        "completed_by": {"id": user, "email": "a@example.org"},
        "result": [{"from_name": name, "value": each} for name, each in values.items()],
        "created_at": time(made),
        "updated_at": time(max(made, edited)),
        "lead_time": 9.5,
        "task": {"id": task, "data": data},
    } | more


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content if isinstance(content, bytes) else json.dumps(content))
    return Upload("storage.zip", stream.getvalue())


def as_task(each):
    return each["task"] | {"annotations": [each | {"task": each["task"]["id"]}]}


def flat(each):
    cells = {}
    for part in each["result"]:
        ((kind, value),) = part["value"].items()
        cells[part["from_name"]] = json.dumps([part["value"]]) if kind == "number" else value[0]
    about = {"id": each["task"]["id"], "annotation_id": each["id"], "annotator": each["completed_by"]["id"]}
    return each["task"]["data"] | cells | about | {key: each[key] for key in ("created_at", "updated_at", "lead_time")}


def table_of(annotations):
    return pd.DataFrame(map(flat, annotations))


FORMS = {
    "JSON": lambda each: Upload("e.json", json.dumps(list(map(as_task, each))).encode()),
    "JSON-MIN": lambda each: Upload("e.json", json.dumps(list(map(flat, each))).encode()),
    "CSV": lambda each: Upload("e.csv", table_of(each).to_csv(index=False).encode()),
    "TSV in UTF-16": lambda each: Upload("e.tsv", table_of(each).to_csv(index=False, sep="\t").encode("utf-16")),
    "storage": lambda each: zipped({f"bucket/{place}": one for place, one in enumerate(each)}),
    "storage of tasks": lambda each: zipped({f"{place}.json": as_task(one) for place, one in enumerate(each)}),
    "joined files": lambda each: Upload("e.gz", gzip.compress("".join(map(json.dumps, each)).encode())),
}


def tasks_of(study):
    return [task["data"] for task in json.loads(study.label_studio_bytes())]


def labels(study, tasks):
    return study.records().set_index("item")["label"].reindex([task["item"] for task in tasks]).fillna("").tolist()


@pytest.mark.parametrize("form", [FORMS["JSON"], FORMS["CSV"], FORMS["storage"], table_of])
def test_the_last_edit_counts_and_the_first_reader_stays_first(drawn, form):
    data = tasks_of(drawn)[0]
    made = [
        annotation(1, data, "2", edited=9, zone=-8),
        annotation(2, data, "4", user=4, made=1),
        annotation(3, data, "3", made=5),
    ]
    drawn.gold(form(made))
    assert drawn.double_coding().differences[["first", "second"]].values.tolist() == [["2", "4"]]


@seed(24)
@settings(max_examples=30, deadline=None, database=None)
@given(
    st.lists(st.tuples(st.integers(1, 3), st.sampled_from("01234"), st.integers(-11, 11)), min_size=1, max_size=6),
    st.sampled_from(list(FORMS)),
    st.randoms(use_true_random=False),
)
def test_every_form_gives_the_edits_in_their_order(edits, form, random):
    versions = [
        annotation(number, {"item": "r_1"}, label, edited=hour, zone=zone)
        for hour, (number, label, zone) in enumerate(edits)
    ]
    random.shuffle(versions)
    export = read_export(FORMS[form](versions), load_spec(SPEC), FileOptions())
    assert len(export.who) == len({number for number, *_ in edits})
    assert export.table.frame["gold"][export.who["edited"].idxmax()] == edits[-1][1]


def test_a_folder_is_read_once_and_its_other_files_are_named(drawn, tmp_path):
    tasks, folder = tasks_of(drawn)[:3], tmp_path / "bucket"
    (folder / "old").mkdir(parents=True)
    files = {
        "1": annotation(1, tasks[0], "1"),
        "old/2": annotation(2, tasks[1], "2", task=2),
        "2": annotation(2, tasks[1], "2", task=2, edited=1, was_cancelled=True),
        "3.json": as_task(annotation(3, tasks[2], "3", task=3)),
    }
    for name, content in files.items():
        (folder / name).write_text(json.dumps(content))
    (folder / "guide.pdf").write_bytes(b"%PDF-1.4")
    (folder / ".DS_Store").write_bytes(b"x")
    warnings = " ".join(drawn.gold(folder).warnings)
    assert labels(drawn, tasks) == ["1", "", "3"]
    assert "1 skipped task" in warnings and "guide.pdf" in warnings and "DS_Store" not in warnings
    assert drawn.gold(str(folder)).upload is None


def test_storage_may_hold_more_files_than_an_archive_of_tables():
    files = {str(n): annotation(n, {"item": f"r_{n}"}, "1", task=n) for n in range(1, 1_102)}
    assert len(read_export(zipped(files), load_spec(SPEC), FileOptions()).who) == 1_101


def test_a_bad_file_in_storage_is_named(drawn):
    good = annotation(1, tasks_of(drawn)[0], "1")
    bad = {
        "is cut short": json.dumps(good).encode()[:-30],
        "without its task": good | {"task": 7},
        "export only those": good | {"task": {"id": 7, "data": {"text": "Private note"}}},
        "column updated_at": good | {"updated_at": "3/1/26 10:00"},
    }
    for why, content in bad.items():
        with refused(drawn, f"storage.zip, 7.*{why}"):
            drawn.gold(zipped({"1": good, "7": content}))


@pytest.mark.parametrize(("least", "form"), [(0, "JSON"), (1, "CSV")])
def test_a_cleared_number_is_not_a_zero(tmp_path, table, least, form):
    study = Study.new(tmp_path / "n.duckdb", table, spec() | {"reward": {"kind": "number", "min": least}})
    study.draw(0.1, pilot=0, seed=1)
    config = ElementTree.fromstring(study.label_studio_bytes("config"))
    assert config.find("Number") is None and config.find("TextArea[@name='gold']") is not None
    tasks = tasks_of(study)[:4]
    answers = [
        {"gold": {"number": 0}, "gold_unclear": {"choices": ["cannot tell"]}},
        {"gold": {"number": None}},
        {"gold": {"number": 0}},
        {"gold": {"text": [str(least)]}},
    ]
    made = [annotation(n, tasks[n - 1], answer, task=n) for n, answer in enumerate(answers, 1)]
    (warning,) = study.gold(FORMS[form](made)).warnings
    assert labels(study, tasks) == ["cannot tell", "", "" if least else "0", str(least)]
    assert "task 3: a number is 0" in warning and ("read as blank" in warning) == bool(least)

    emptied = [made[0], annotation(4, tasks[3], {}, task=4, edited=1)]
    assert "task 4: the answer is now blank" in study.preview_gold(FORMS[form](emptied)).warnings[0]
