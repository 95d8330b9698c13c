"""`seqanno silver` on a table."""

import json
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pandas as pd
import pytest
import tomli_w

from seqanno_core import Scorer, SeqannoError, Study, score_table
from seqanno_core.cli import main
from seqanno_core.files.layouts.panel import prepare
from seqanno_core.files.read.table import read_table
from tests.silver.mock_server import answer, by_hash, error
from tests.silver.notes_only import SPEC, score, template


@pytest.fixture
def silver(mock, tmp_path, monkeypatch, capsys):
    """Runs the command on notes.csv, and returns its status with what it printed."""
    monkeypatch.chdir(tmp_path)
    template()[0].to_csv("notes.csv", index=False)
    Path("spec.toml").write_text(tomli_w.dumps(SPEC))

    def run(*more, out="out.csv"):
        status = main(["silver", "notes.csv", out, "--spec", "spec.toml", "--url", mock.url, "--model", "mock", *more])
        return status, "".join(capsys.readouterr())

    return run


def test_the_copy_gains_a_score_and_each_different_note_is_sent_once_and_alone(silver, mock, monkeypatch):
    monkeypatch.setenv("OPENAI_API_KEY", "another program's")
    table = template()[0].assign(expert="GOLD")
    table.loc[3, "note"] = None
    table.to_csv("notes.csv", index=False)
    status, said = silver()
    copy = pd.read_csv("out.csv", dtype=str)
    assert status == 0 and "scored 417 notes as “llm_score”, with 1 blank: no text (1)." in said
    assert copy[table.columns].equals(table)
    assert copy["llm_score"].isna().tolist() == table["note"].isna().tolist()
    assert copy["llm_score"].astype(float).dropna().between(0, 3).all()
    assert sorted(mock.notes) == sorted(table["note"].dropna().unique())
    (rest,) = {json.dumps(each.body | {"messages": each.body["messages"][:-1]}) for each in mock.requests}
    assert SPEC["annotation"]["guide"] in rest and "GOLD" not in rest
    assert mock.requests[0].levels == ["0", "1", "2", "3"]
    assert "authorization" not in mock.requests[0].headers


def test_a_trial_shows_ten_answers_which_the_run_reuses(silver, mock):
    status, said = silver("--try")
    distinct = template()[0]["note"].nunique()
    assert status == 0 and not Path("out.csv").exists()
    assert said.count("Simulated note.") == len(mock.requests) == 10
    assert f"{distinct - 10} different note" in said and "would take under a minute" in said
    assert silver()[0] == 0
    assert len(mock.requests) == distinct


def test_requests_run_side_by_side_up_to_the_limit(mock, tmp_path):
    together = threading.Barrier(3, timeout=20)
    mock.respond = lambda request: (together.wait(), answer("1"))[1]
    assert score(mock, tmp_path, list("abcdefghi"), parallel=3).scored == 9
    assert mock.most_at_once == 3


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_an_interrupted_run_resumes_without_asking_twice(silver, mock):
    pd.DataFrame({"note": [f"note {number}" for number in range(40)]}).to_csv("notes.csv", index=False)
    line = f"-m seqanno_core silver notes.csv out.csv --spec spec.toml --url {mock.url} --model mock"

    def respond(request):
        if request.note == "note 9":
            process.send_signal(signal.SIGINT)
        return answer("7" if request.note == "note 2" else "1", delay=0.1)

    mock.respond = respond
    # Under a shell's background job, a child would inherit an order to ignore the signal.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen([sys.executable, *line.split()], stderr=subprocess.PIPE, text=True)
    signal.signal(signal.SIGINT, inherited)
    assert "answers so far are kept" in process.communicate(timeout=120)[1]
    assert process.returncode == 130 and not Path("out.csv").exists() and len(mock.requests) < 40
    with Path("out.csv.answers").open("a") as log:
        log.write('\n{"key": "torn')
    mock.respond = by_hash
    assert json.loads(silver("--json")[1])["blanks"] == 1
    assert len(mock.notes) == len(set(mock.notes)) == 40
    assert json.loads(silver("--json")[1])["blanks"] == 0  # a finished run's blanks are tried again
    assert mock.notes[40:] == ["note 2"]


def test_nothing_scored_is_a_failure(silver, mock):
    mock.respond = lambda request: error(404)
    status, said = silver()
    assert status == 1 and "Check the model's name" in said and not Path("out.csv").exists()


def test_models_and_prompts_give_columns_whose_origins_reach_the_report(silver, mock, monkeypatch):
    monkeypatch.setenv("SEQANNO_MODEL_KEY", "sk-secret")
    names = ["llm_score", "llm_score_b", "llm_score_c"]
    spec = template()[1]
    spec["columns"] |= {"silver": names, "silver_variance": "llm_score_variance"}
    Path("spec.toml").write_text(tomli_w.dumps(spec))
    Path("guide.txt").write_text(spec["annotation"]["guide"])
    Path("strict.txt").write_text("Be strict.")
    said = silver("--model", "<b>other</b>", "--prompt", "guide.txt", "--prompt", "strict.txt", "--json")[1]
    assert [column["column"] for column in json.loads(said)["columns"]] == [*names, "llm_score_d"]
    assert {request.headers["authorization"] for request in mock.requests} == {"Bearer sk-secret"}

    study = Study.new("s.duckdb", "out.csv", "spec.toml")
    assert study.snapshot().planner.signal.name == "disagreement"
    origins = study.audit().silver_origins
    assert [(each.model, bool(each.prompt)) for each in origins] == [("mock", 1), ("mock", 0), ("<b>other</b>", 1)]
    assert all(origin.sentence in study.history()["summary"][0] for origin in origins)
    study.report("report.html")
    assert "scored by “&lt;b&gt;other&lt;/b&gt;”" in Path("report.html").read_text("utf-8")
    assert not any(b"sk-secret" in path.read_bytes() for path in Path().rglob("*") if path.is_file())


def test_no_file_is_replaced_but_an_unchanged_result(silver, mock):
    assert "notes.csv exists" in silver(out="notes.csv")[1] and mock.requests == []
    assert silver()[0] == silver()[0] == 0
    edited = Path("out.csv").read_text() + "a remark\n"
    Path("out.csv").write_text(edited)
    assert silver()[0] == 1 and Path("out.csv").read_text() == edited
    Path("mine.csv.answers").write_text("mine")
    assert "holds something else" in silver(out="mine.csv")[1]
    assert "Could not write" in silver(out="no folder/out.csv")[1]


@pytest.mark.parametrize(
    ("spec", "table", "said"),
    [
        ({"columns": {}}, "id,note\n1,a", "names no notes"),
        ({"columns": {"text": "notes"}}, "id,note\n1,a", 'notes.csv has no column "notes"'),
        ({"columns": {"text": "id", "unit": "id"}}, "id,note\n1,a", "named as unit and as text"),
        ({"annotation": {}}, "id,note\n1,a", "Write a coding guide"),
        ({"reward": {"kind": "scale"}}, "id,note\n1,a", "spec.toml: reward"),
        ({}, "id,note\n1,", "no text to score"),
        ({}, "id,note,llm_score\n1,a,2", 'already has a column "llm_score"'),
        ({}, 'id,note\n1,a\n2,"b\n3,c\n4,d"\n5,e', 'row 3, column "note": a stray quotation mark'),
    ],
)
def test_bad_input_is_refused_before_anything_is_sent(silver, mock, spec, table, said):
    Path("spec.toml").write_text(tomli_w.dumps(SPEC | spec))
    Path("notes.csv").write_text(table)
    status, printed = silver()
    assert (status, mock.requests) == (1, []) and said in printed


def test_rows_that_the_spec_leaves_out_are_not_sent(mock, tmp_path):
    table, spec = pd.DataFrame({"note": ["a", "b"], "consent": ["yes", "no"]}), {"consent": {"leave_out": ["no"]}}
    done = score_table(table, tmp_path / "out.csv", SPEC | {"cells": spec}, Scorer(mock.url, "mock"))
    assert (mock.notes, done.columns[0].problems) == (["a"], {"row left out": 1})


def test_formulas_are_guarded_in_the_copy_and_read_back_as_they_were(mock, tmp_path):
    notes = ["=1+1", "- rang twice", "'@home", "-2.5", 'Zoë said "no";\nleft']
    score(mock, tmp_path, notes)
    assert pd.read_csv(tmp_path / "out.csv")["note"].tolist() == ["'=1+1", "'- rang twice", "''@home", *notes[3:]]
    assert read_table(tmp_path / "out.csv").column("note").text.tolist() == notes
    assert sorted(mock.notes) == sorted(notes)


def test_a_wide_table_with_decimal_commas_gets_a_score_for_each_stage(mock, tmp_path):
    rows = "".join(f"{unit};{unit},25;{unit % 2};{unit // 2 % 2};früh {unit};spät {unit}\n" for unit in range(12))
    (tmp_path / "wide.csv").write_bytes(f"id;age;did_1;did_2;note_1;note_2\n{rows}".encode("cp1252"))
    columns = {"unit": "id", "action": "did", "state": ["age"], "text": "note", "silver": ["llm_score"]}
    spec = SPEC | {"columns": columns, "wide": {"stages": [1, 2]}, "file": {"encoding": "cp1252"}}
    mock.respond = lambda request: answer("1", {"1": 0.875, "2" if "früh" in request.note else "0": 0.125})
    score_table(tmp_path / "wide.csv", tmp_path / "out.csv", spec, Scorer(mock.url, "mock"))
    panel = prepare(tmp_path / "out.csv", spec | {"policy": [{"name": "p", "kind": "random"}]})
    assert panel.rows["silver_0"].tolist() == [1.125, 0.875] * 12
    assert panel.rows[["state_0", "text"]].iloc[0].tolist() == [0.25, "früh 0"]


def test_two_columns_cannot_share_a_name(mock, tmp_path):
    scorers = [Scorer(mock.url, model, column="score") for model in "ab"]
    with pytest.raises(SeqannoError, match='both be called "score"'):
        score_table(pd.DataFrame({"note": ["a"]}), tmp_path / "out.csv", SPEC, scorers)
