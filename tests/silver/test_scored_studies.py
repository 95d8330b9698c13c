"""Scores that join a study by amendment."""

import html
import json
import subprocess
import sys
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from seqanno_core import Scorer, SeqannoError, Study, score_table
from seqanno_core.cli import main
from tests.dashboard.studies import events, filled, from_template
from tests.silver.mock_server import Reply, answer, by_hash, error
from tests.silver.notes_only import study_of_notes, template


def rows_of(study):
    return study.snapshot().panel.rows


def without_doubt(request):
    return answer(json.loads(by_hash(request).body["choices"][0]["message"]["content"])["label"])


@pytest.mark.parametrize(
    ("name", "log", "respond"),
    [
        ("template", {}, by_hash),
        ("log_template", {}, by_hash),
        ("log_template", {"silver": "max", "reward": "max", "empty_windows": "fixed"}, without_doubt),
    ],
)
def test_scoring_a_study_gives_the_rows_that_importing_a_scored_table_does(mock, tmp_path, name, log, respond):
    table, spec, baseline = template(name)
    spec |= {"log": spec["log"] | log} if log else {}
    mock.respond, scorer = respond, Scorer(mock.url, "mock")
    study = Study.new(tmp_path / "notes.duckdb", table, spec, baseline=baseline)
    study.score(scorer)
    assert len(set(mock.notes)) == len(mock.notes) and set(mock.notes) <= set(table["note"])

    score_table(table, tmp_path / "out.csv", spec, scorer)
    imported = Study.new(tmp_path / "imported.duckdb", tmp_path / "out.csv", study.spec(), baseline=baseline)
    pd.testing.assert_frame_equal(rows_of(study), rows_of(imported), check_like=True)
    assert study.snapshot().panel.names == imported.snapshot().panel.names
    assert study.spec().columns.silver_variance == (None if respond is without_doubt else "llm_score_variance")


def test_draws_and_labels_stand_and_history_and_report_name_model_prompt_and_date(mock, tmp_path):
    study = study_of_notes(tmp_path)
    study.draw(0.3, pilot=0, seed=1)
    study.gold(filled(study.sheet_bytes(), slice(0, 50)))
    before = study.snapshot()
    run = study.score(Scorer(mock.url, "mock", key="sk-secret"))
    after, entry = study.snapshot(), study.history().iloc[-1]
    assert (entry["event"], entry["number"]) == ("amended", run.entry)
    assert np.array_equal(after.sample.inclusion, before.sample.inclusion) and after.outstanding == before.outstanding
    assert np.array_equal(after.labels.gold, before.labels.gold, equal_nan=True)
    assert f"“mock” on {datetime.now(UTC):%Y-%m-%d}, with prompt {run.origin.fingerprint}" in entry["summary"]
    assert entry["details"]["score_origins"][0]["prompt"] == mock.requests[0].body["messages"][0]["content"]

    study.gold(filled(study.sheet_bytes()))
    study.report(tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text("utf-8")
    assert run.origin.sentence in report and study.spec().annotation.guide in report
    assert "“llm_score” is not clearly worth any expert hours" in html.unescape(report)
    assert study.verify() == []
    for secret in (b"sk-secret", mock.url.encode()):
        assert not any(secret in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())


def test_another_model_or_prompt_is_another_column_and_the_same_changes_nothing(mock, tmp_path, capsys):
    study = study_of_notes(tmp_path)
    assert len(study.try_scoring(Scorer(mock.url, "mock")).answers) == 10 and events(study) == ["created"]
    study.score(Scorer(mock.url, "mock"))
    assert study.snapshot().planner.signal.name == "silver_variance"
    assert len(mock.notes) == len(set(mock.notes))
    assert main(["silver", str(study.path), "--url", mock.url, "--model", "mock"]) == 0
    assert "nothing was changed" in capsys.readouterr().out and len(mock.notes) == len(set(mock.notes))
    study.score(Scorer(mock.url, "other mock"))
    study.score(Scorer(mock.url, "mock", guide="Be strict."))
    assert study.spec().columns.silver == ["llm_score", "llm_score_b", "llm_score_c"]
    assert study.snapshot().planner.signal.name == "disagreement"


def test_a_failure_on_scoring_again_loses_no_score(mock, tmp_path):
    study = study_of_notes(tmp_path)
    study.score(Scorer(mock.url, "mock"))
    before, first = rows_of(study)["silver_0"], mock.notes[0]
    next(tmp_path.rglob("*.answers")).unlink()
    mock.respond = lambda request: Reply(None) if request.note == first else by_hash(request)
    assert study.score(Scorer(mock.url, "mock")).blanks and rows_of(study)["silver_0"].equals(before)


def test_a_column_that_came_with_the_table_is_never_replaced(mock, tmp_path):
    study = from_template(tmp_path)
    for column in ("LLM progress", "age"):
        with pytest.raises(SeqannoError, match="already has a column"):
            study.score(Scorer(mock.url, "mock", column=column))
    assert mock.requests == []


def test_a_run_that_ends_early_joins_nothing(mock, tmp_path):
    study = study_of_notes(tmp_path)
    mock.respond = lambda request: answer("1") if len(mock.requests) < 3 else Reply(None)
    with pytest.raises(SeqannoError, match="ended early"):
        study.score(Scorer(mock.url, "mock", parallel=1))
    assert events(study) == ["created"]


def erase_from_another_process(study):
    subprocess.run([sys.executable, "-m", "seqanno_core", "erase", study.path, "001", "--yes"], check=True)


def replace_by_another(study):
    study.delete()
    study_of_notes(study.path.parent)


@pytest.mark.parametrize(
    ("removal", "said", "step", "reply"),
    [
        (erase_from_another_process, "nothing was joined", Study.score, answer("1")),
        (lambda study: study.erase("001"), "no more notes were sent", Study.try_scoring, error(500)),
        (Study.delete, "was deleted", Study.score, error(500)),
        (replace_by_another, "no more notes were sent", Study.score, answer("1")),
    ],
    ids=["erased elsewhere", "erased in a trial", "deleted", "replaced"],
)
def test_nothing_more_is_sent_or_kept_after_an_erasure_or_a_deletion(mock, tmp_path, removal, said, step, reply):
    study = study_of_notes(tmp_path)

    def respond(request):
        if len(mock.requests) < 3:
            return answer("1")
        removal(Study(study.path))
        return reply

    mock.respond = respond
    with pytest.raises(SeqannoError, match=said):
        step(study, Scorer(mock.url, "mock", parallel=1))
    assert len(mock.requests) == 3 and not list(tmp_path.glob("*.cache"))
    assert "amended" not in events(study) if study.path.exists() else not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["template", "log_template"])
def test_a_later_export_without_the_scores_keeps_them_and_only_its_new_note_is_asked_about(mock, tmp_path, name):
    table, _, baseline = template(name)
    study, scorer = study_of_notes(tmp_path, name), Scorer(mock.url, "mock")
    study.score(scorer)
    scored, asked = rows_of(study), len(mock.requests)
    study.amend(table.assign(unused="x"), baseline=baseline)
    pd.testing.assert_frame_equal(rows_of(study), scored, check_like=True)

    table.loc[0, "note"] = "Simulated note. Corrected."
    amendment = study.amend(table, baseline=baseline)
    assert "without a score: 1 record. Score the notes again" in " ".join(amendment.warnings)
    assert np.isnan(rows_of(study)["silver_0"][0]) and rows_of(study)["silver_0"][1:].equals(scored["silver_0"][1:])
    assert study.score(scorer).column == "llm_score"
    assert mock.notes[asked:] == ["Simulated note. Corrected."]
    assert rows_of(study)["silver_0"].count() == scored["silver_0"].count()
    assert not any("without a score" in warning for warning in study.snapshot().panel.warnings)
