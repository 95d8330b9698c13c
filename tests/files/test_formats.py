"""The formats beside CSV, XLSX and Parquet, the exports of particular systems, and several files at once."""

import bz2
import gzip
import io
import json
import os
import pickle
import random
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seqanno_core import SeqannoError, Study, Upload
from seqanno_core.cli import main
from seqanno_core.files.layouts.panel import prepare
from seqanno_core.files.read import json_stream
from seqanno_core.files.read.table import read_table
from seqanno_core.files.sheets import read_sheet
from seqanno_core.spec import load_spec
from tests.files import saving
from tests.files.helpers import CASES, as_xlsx, assert_message, assert_same, case_spec, findings_of, refused
from tests.files.saving import BY_A_HELPER, IN_PROCESS, csv_bytes, saved_as, zipped

TIDY, LOG_BASE = case_spec("tidy"), case_spec("log_base")
CLEAN, NOTES, PEOPLE = (pd.read_csv(CASES / f"ok_{name}.csv", dtype="str") for name in ("tidy", "log", "base"))
WORD = st.text("ab0é漢😀<&\"',;=", min_size=1, max_size=6)
CELL = (
    st.none() | st.sampled_from(["007", "1E5", "3/4", "NULL"]) | st.lists(WORD, min_size=1, max_size=3).map("\n".join)
)
FRAMES = st.lists(st.tuples(CELL, CELL), min_size=1, max_size=8).map(
    lambda rows: pd.DataFrame(
        [(f"k{i}", *row) for i, row in enumerate(rows)], columns=["id", "one", "two"], dtype="str"
    )
)


@pytest.mark.parametrize("kind", IN_PROCESS)
@given(frame=FRAMES)
def test_any_text_comes_back_as_it_was_saved(kind, frame):
    pd.testing.assert_frame_equal(read_table(saved_as(kind, frame), expect=["id", "one"]).frame, frame)


@pytest.mark.parametrize("kind", BY_A_HELPER)
@settings(max_examples=4)
@given(frame=FRAMES)
def test_any_text_comes_back_from_the_helper_process(kind, frame):
    pd.testing.assert_frame_equal(read_table(saved_as(kind, frame), expect=["id", "one"]).frame, frame)


@pytest.mark.parametrize("kind", ["JSON Lines", "JSON", "JSON in an object"])
@pytest.mark.parametrize("block", [7, 64])
def test_json_reads_alike_however_it_is_cut_into_blocks(kind, block, monkeypatch):
    monkeypatch.setattr(json_stream, "_BLOCK", block)
    pd.testing.assert_frame_equal(read_table(saved_as(kind, CLEAN)).frame, CLEAN)


@pytest.mark.parametrize("kind", ["JSON", "JSON in an object"])
def test_a_json_list_longer_than_a_record_may_be_is_streamed(kind):
    frame = pd.DataFrame({"id": np.arange(700).astype(str), "note": "word " * 1999 + "end"})
    pd.testing.assert_frame_equal(read_table(saved_as(kind, frame)).frame[["id", "note"]], frame)


def test_json_is_flattened_and_a_bad_line_is_named():
    first = {"id": 12345678901234567891, "meta": {"site": "A"}, "llm": {"score": 3}, "x": 1.234}
    table = read_table(Upload("t", saving.json_lines([first, {"id": 2, "late": None, "half": "\ud83d"}])))
    assert table.frame.iloc[0].dropna().to_dict() == {
        "id": "12345678901234567891",
        "meta.site": "A",
        "llm.score": "3",
        "llm": '{"score": 3}',
        "x": "1.2340",
    }
    with pytest.raises(SeqannoError, match="t, line 3: this is not valid JSON"):
        read_table(Upload("t", b'{"a": 1}\n\n{"a": oops}\n{"a": 2}'))


@pytest.mark.parametrize("padding", [0, 150_000])
def test_json_with_several_lists_loses_none(padding):
    records = CLEAN.assign(unused="x" * 2 * padding).to_dict("records")
    content = json.dumps({"north": records[:10], "sites": [{"name": "N"}], "south": records[10:]})
    panel = prepare(Upload("t", content.encode()), TIDY)
    assert_same(panel, prepare(CLEAN, TIDY))
    assert panel.review.findings[0].code == "unread lists" and 'under "sites",' in panel.warnings[0]


def test_pages_of_json_and_keys_in_another_case():
    first, second = CLEAN.head(10).to_dict("records"), CLEAN.iloc[10:].rename(columns=str.upper).to_dict("records")
    for pages in ([first, second], [{"page": 1, "data": first}, {"next": None, "data": second}]):
        assert read_table(Upload("t", saving.json_lines(pages))).frame.equals(CLEAN)


def test_a_tab_that_goes_on_without_the_header_and_a_header_in_another_order():
    book = as_xlsx({"A": CLEAN.head(12), "B": CLEAN.iloc[13:].set_axis(CLEAN.iloc[12], axis=1)})
    assert findings_of(book, TIDY)[0].code == "other tabs"
    with pytest.raises(SeqannoError, match="row 14 repeats the header with its columns in another order"):
        read_table(Upload("t", csv_bytes(CLEAN.head(12)) + csv_bytes(CLEAN.iloc[12:, ::-1])))


def test_a_label_can_say_missing_and_never_stands_for_a_unit():
    coded = pd.read_csv(CASES / "ok_tidy.csv").assign(client=lambda t: t["client"].str[1:].astype(int))
    labels = {"client": dict.fromkeys(range(1, 13), "Jo Bloggs"), "x": {41: "Refused"}}
    file = Upload("t", saving.by_pyreadstat("write_sav", coded, variable_value_labels=labels))
    assert findings_of(file, TIDY)[0].remedies[0].value == ["41"]
    rows = prepare(file, TIDY | {"cells": {"x": {"missing": "refused"}}}).rows
    assert rows["unit"].unique().tolist() == list(map(str, range(1, 13))) and rows["state_0"].isna().sum() == 2


def test_a_csv_file_may_start_like_json_or_html():
    for title in ("[Client ID]", "<id>", "{name}"):
        assert list(read_table(Upload("t", f"{title},x\n1,2".encode())).frame.columns) == [title, "x"]


def test_html_spans_and_a_table_inside_a_layout():
    inner = "<table><tr><th>id<th>a<th>b<tr><td rowspan=2>k<td colspan=2>x&amp;y<tr><td>1<td>&nbsp;</table>"
    frame = read_table(Upload("t.xls", f"<table><tr><td>{inner}</table>".encode())).frame
    assert frame.fillna("").to_numpy().tolist() == [["k", "x&y", ""], ["k", "1", ""]]


@pytest.mark.parametrize("writer", ["write_sav", "write_dta"])
def test_value_labels_name_the_levels_and_codes_still_score(writer):
    coded = pd.read_csv(CASES / "ok_tidy.csv").assign(outreach=lambda t: t["outreach"].map({"low": 1, "high": 2}))
    coded.loc[0, ["x", "llm"]] = 999, 9
    labels = {"outreach": {1: "Phone", 2: "In person"}, "x": {999: "Refused"}}
    labels["llm"] = {0: "None", 1: "Little", 2: "Some", 3: "Much", 9: "Failed"}
    file = Upload("t", saving.by_pyreadstat(writer, coded, variable_value_labels=labels))
    panel = prepare(file, TIDY | {"cells": {"x": {"missing": [999]}, "llm": {"missing": [9]}}})
    assert (panel.names.actions, panel.names.actions_ordered) == (["Phone", "In person"], True)
    assert panel.rows[["state_0", "silver_0"]].head(2).fillna(-1).to_numpy().tolist() == [[-1, -1], [60, 1]]


@pytest.mark.parametrize("ending", ["xls", "ods"])
def test_a_sheet_comes_back_from_libreoffice(ending, tmp_path):
    if not shutil.which("soffice"):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("LibreOffice is not on PATH")
    study = Study.new(tmp_path / "s.duckdb", CLEAN, TIDY)
    study.draw(0.5, pilot=0)
    sheet = pd.read_csv(io.BytesIO(study.sheet_bytes())).assign(gold=2)
    (tmp_path / "back.xlsx").write_bytes(as_xlsx({"Ann": sheet.head(5), "Bo": sheet.iloc[5:]}).content)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(["soffice", profile, "--headless", "--convert-to", ending, "back.xlsx"], cwd=tmp_path, check=True)
    assert study.gold(tmp_path / f"back.{ending}").new == len(sheet)
    with pytest.raises(SeqannoError, match="back"):
        study.report(tmp_path / f"back.{ending}")


def test_a_percentage_on_a_returned_ods_or_xls_sheet_is_never_a_fraction():
    spec = load_spec(case_spec("tidy_0to100"))
    half = '<table:table-cell office:value-type="percentage" office:value="0.5"/>'
    rows = (saving.ods_cell("item") + saving.ods_cell("gold"), saving.ods_cell("r_1") + half)
    ods = saving.ods_with("".join(f"<table:table-row>{saving.ods_cell('', 2)}{row}</table:table-row>" for row in rows))
    assert read_sheet(Upload("t.ods", ods), spec).rows["gold"].tolist() == [50]
    with refused("bad cell", "may be shown as a percentage", row=2, column="gold"):
        read_sheet(saved_as("XLS", pd.DataFrame({"item": ["r_1"], "gold": [0.5]})), spec)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"%PDF-1.7 ...", "a PDF document"),
        (zipped({"word/document.xml": "x"}), "a Word document"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "with a password"),
        (b"SQLite format 3\0", "a SQLite database"),
        (gzip.compress(b"X\n\0\0\0\3"), "an R data file"),
        (bz2.compress(b"a,b"), "a bzip2 archive"),
        (pickle.dumps([1]), "a Python pickle"),
        (b'<?xml version="1.0"?><Workbook>', "an Excel 2003 XML spreadsheet"),
        (b"\x89PNG\r\n", "a PNG picture"),
        (b"<html><p>Please sign in", r"a web page \(HTML\) without a table"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_anything_else_is_refused_by_its_real_name(content, name):
    with pytest.raises(SeqannoError, match=rf"^export\.csv is .*{name}"):
        read_table(Upload("export.csv", content))


def test_several_files_are_stacked_and_a_message_names_the_right_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    CLEAN.head(10).to_csv("north.csv", index=False)
    south = CLEAN.iloc[10:, ::-1].rename(columns=str.upper)
    (tmp_path / "south.jsonl").write_bytes(saved_as("JSON Lines", south).content)
    assert main(["new", "s.duckdb", "north.csv", "--spec", str(CASES / "tidy.toml"), "south.jsonl"]) == 0
    assert Study("s.duckdb").status().units == 12
    assert main(["scores", "s.duckdb", "south.jsonl"]) == 1
    archive = Upload("all.zip", zipped({"north.csv": csv_bytes(CLEAN.head(10)), "south.csv": csv_bytes(south)}))
    assert_same(prepare(archive, TIDY), prepare(CLEAN, TIDY))
    assert set(read_table(archive).frame["source"]) == {"north.csv", "south.csv"}
    with pytest.raises(SeqannoError, match=r'row 2 of south\.csv, column "llm"'):
        prepare(["north.csv", Upload("south.csv", csv_bytes(south.assign(LLM="oops")))], TIDY)
    with pytest.raises(SeqannoError, match=r'south\.csv has no column "llm"'):
        prepare(["north.csv", Upload("south.csv", csv_bytes(south.drop(columns="LLM")))], TIDY)


def test_a_packed_file_that_cannot_be_read_is_never_passed_over_in_silence():
    archive = Upload("all.zip", zipped({"north.csv": csv_bytes(CLEAN), "south.csv": b'client,month\n"open'}))
    assert "south.csv, row 2" in findings_of(archive, TIDY)[0].text


def hmis_export():
    ids = {"PersonalID": "p" + PEOPLE["client"], "EnrollmentID": PEOPLE["client"]}
    stamps = {"DateDeleted": None, "ExportID": "9"}
    client = pd.DataFrame({"PersonalID": ids["PersonalID"], "FirstName": "Zebedee", "SSN": "078051120", **stamps})
    exits = pd.DataFrame({**ids, "closed_on": "2024-03-20", **stamps}).head(1).assign(DateDeleted="2024-04-01")
    tables = {
        "Client.csv": client.assign(age=PEOPLE["age"]),
        "Enrollment.csv": pd.DataFrame(ids | stamps),
        "Exit.csv": pd.concat(
            [exits, exits.assign(PersonalID="pC02", EnrollmentID="C02", closed_on="2024-12-01", DateDeleted=None)]
        ),
        "Services.csv": pd.DataFrame(ids | stamps).iloc[[0, 0, 1]],
        "Affiliation.csv": pd.DataFrame(columns=["AffiliationID", "ProjectID"]),
    }
    return Upload("hmis.zip", zipped({name: csv_bytes(frame) for name, frame in tables.items()}))


def test_an_hmis_export_is_joined_and_its_names_and_ssns_are_never_stored(tmp_path):
    notes, roles = NOTES.rename(columns={"client": "EnrollmentID"}), LOG_BASE["columns"] | {"unit": "EnrollmentID"}
    panel = prepare(notes, LOG_BASE | {"columns": roles}, baseline=hmis_export())
    assert_same(panel, prepare(NOTES, LOG_BASE, baseline=PEOPLE))
    assert panel.warnings == ()
    Study.new(tmp_path / "s.duckdb", notes, LOG_BASE | {"columns": roles}, baseline=hmis_export())
    stored = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert b"Zebedee" not in stored and b"078051120" not in stored
    with pytest.raises(SeqannoError, match="never stored"):
        prepare(notes, LOG_BASE | {"columns": roles | {"state": ["SSN"]}}, baseline=hmis_export())


def test_two_cohorts_may_have_a_baseline_each_and_a_disagreement_is_named():
    halves = [Upload(name, csv_bytes(part)) for name, part in (("a.csv", PEOPLE.head(6)), ("b.csv", PEOPLE.tail(5)))]
    assert_same(prepare(NOTES, LOG_BASE, baseline=halves), prepare(NOTES, LOG_BASE, baseline=PEOPLE))
    halves[1] = Upload("b.csv", csv_bytes(PEOPLE.tail(5).assign(age="33")))
    finding = findings_of(NOTES, LOG_BASE, baseline=halves)[0]
    assert_message(finding, "two baselines", column="age")
    assert 'b.csv, column "age": in row 2 ' in finding.text


def test_qualtrics_headers():
    wording = {header: f"What is the {header}?" for header in CLEAN}
    identifiers = {header: json.dumps({"ImportId": header}) for header in CLEAN}
    table = read_table(Upload("q.csv", csv_bytes(pd.concat([pd.DataFrame([wording, identifiers]), CLEAN]))))
    assert table.frame.equals(CLEAN) and table.rows[0] == 4
    two_rows = pd.DataFrame({"ResponseId": ["Response ID", "R_1"], "Q1": ["How old are you?", "30"]})
    assert read_table(as_xlsx({"Sheet0": two_rows})).frame.to_numpy().tolist() == [["R_1", "30"]]


@pytest.mark.parametrize("events", [["month_2_arm_1", "month_10_arm_1"], ["visit_arm_1", "discharge_arm_1"]])
def test_redcap_events_with_an_enrolment_row(events):
    visits = CLEAN.drop(columns="x").assign(month=CLEAN["month"].map(dict(zip("12", events, strict=True))))
    enrolment = CLEAN[["client", "x"]].drop_duplicates().assign(month="enrolment_arm_1")
    export = pd.concat([enrolment, visits]).sort_values("client", kind="stable")
    draft = TIDY | {"columns": TIDY["columns"] | {"stage": "redcap_event_name"}}
    panel = prepare(Upload("r.csv", csv_bytes(export.rename(columns={"month": "redcap_event_name"}))), draft)
    pd.testing.assert_frame_equal(panel.rows, prepare(CLEAN, TIDY).rows)
    assert (panel.names.stages, panel.warnings) == (events, ())


def spoiled(content, rng):
    pieces = [
        b'"',
        b"{",
        b"[",
        b"]",
        b"<td",
        b"<table>",
        b"<![",
        b"&#",
        b"\0",
        b"\xff",
        b"\n",
        b",",
        b"9" * 30,
        b"null",
    ]
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(content) + 1)
        new = rng.choice([*pieces, b"", rng.randbytes(2), content[rng.randrange(len(content) + 1) :][:40]])
        content = content[:start] + new + content[start + rng.choice([0, 1, 4, 60, 10**6]) :]
    return content


def test_a_row_without_a_unit_is_refused_where_a_baseline_is_joined():
    content = (CASES / "12d_redcap_repeating.csv").read_bytes().replace(b"C01,,,2024-03-16", b",,,2024-03-16")
    with refused("bad cell", row=3, column="client"):
        prepare(Upload("export.csv", content), LOG_BASE)


@pytest.mark.parametrize("kind", [*IN_PROCESS, "chats", "log", "ODS", "XLS", "SPSS"])
def test_a_damaged_file_is_read_or_plainly_refused(kind):
    """Anything but a `SeqannoError` fails the test. Set SEQANNO_FUZZ to run so many times longer."""
    rng, draft = random.Random(kind), TIDY
    if kind == "chats":
        said = [{"role": role, "content": "Hi", "llm": 1, "outreach": "low"} for role in ("user", "assistant") * 2]
        content = saving.json_lines({"client": n, "x": [n, n], "note": said} for n in range(6))
        draft = TIDY | {"columns": TIDY["columns"] | {"stage": "turn"}}
    elif kind == "log":
        content, draft = (CASES / "12d_redcap_repeating.csv").read_bytes(), LOG_BASE
    else:
        content = saved_as(kind, CLEAN).content
    refusals, runs = 0, (4 if kind in BY_A_HELPER else 60) * int(os.environ.get("SEQANNO_FUZZ", 1))
    for _ in range(runs):
        try:
            prepare(Upload("export", spoiled(content, rng)), draft)
        except SeqannoError as refusal:
            refusals += 1
            assert str(refusal).endswith((".", "?")) and len(str(refusal)) < 4000
    assert refusals > 0
