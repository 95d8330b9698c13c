"""Improving the judge on the development part, against a mock server whose scores are simulated."""

import io
import json
import zlib

import numpy as np
import pandas as pd
import pytest

from seqanno_core import Scorer, SeqannoError, Study, score_table
from seqanno_core.cli import main
from tests.silver.mock_server import answer

SPEC = {
    "columns": {"unit": "client", "silver": ["old"], "text": "note"},
    "reward": {"kind": "binary"},
    "annotation": {"guide": "1 if housed."},
    "policy": [],
}
CAREFUL = "Read with care."


def caseload(size=600):
    """The old judge is right on 65% of notes."""
    rng = np.random.default_rng(0)
    housed = rng.integers(2, size=size)
    notes = [
        f"Visit number {number} went as the caseworker had planned it; housed={each}"
        for number, each in enumerate(housed)
    ]
    old = np.where(rng.random(size) < 0.65, housed, 1 - housed)
    return pd.DataFrame({"client": [f"C{number:05d}" for number in range(size)], "old": old, "note": notes})


def labelled_study(path):
    study = Study.new(path, caseload(), SPEC)
    study.draw(0.3, pilot=0, seed=1)
    sheet = pd.read_csv(io.BytesIO(study.sheet_bytes()))
    study.gold(sheet.assign(gold=sheet["text"].str[-1]))
    return study


def judge(request):
    """Right on 95% of notes if told to take care, and otherwise by chance."""
    chance = zlib.crc32(request.note.encode()) % 100
    right = chance < (95 if CAREFUL in request.body["messages"][0]["content"] else 50)
    return answer(request.note[-1] if right else str(1 - int(request.note[-1])))


@pytest.fixture
def study(tmp_path, mock):
    mock.respond = judge
    return labelled_study(tmp_path / "study.duckdb")


def test_a_version_is_shown_on_a_third_of_the_labels_and_valued_on_the_rest(study, mock):
    shown, before = study.disagreements(), study.estimate().estimates
    old = caseload().set_index("note")["old"][shown["text"]].to_numpy()
    assert 35 < len(shown) < 85 and list(shown["differs"]) == list(old != shown["gold"])
    assert shown["differs"].is_monotonic_decreasing

    good = study.try_version(Scorer(mock.url, "mock", guide=CAREFUL))
    assert sorted(mock.notes) == sorted(study.records()["text"])
    assert set(good.disagreements["item"]) == set(shown["item"]) and good.labels == 180 - len(shown)
    assert good.against == "better" and good.hours_low > good.present_hours
    assert study.try_version(Scorer(mock.url, "mock")).hours < good.hours_low

    revision = study.status().revision
    assert study.try_version(Scorer(mock.url, "mock", guide=CAREFUL)) == good and study.status().revision == revision
    assert [version.guide for version in Study(study.path).versions()] == [CAREFUL, None]
    assert study.estimate().estimates.equals(before) and study.verify() == []


def test_a_judge_that_has_memorised_the_development_part_gains_no_worth_by_it(study, mock):
    honest, known = study.try_version(Scorer(mock.url, "mock")), set(study.disagreements()["text"])
    mock.respond = lambda request: answer(request.note[-1]) if request.note in known else judge(request)
    memorised = study.try_version(Scorer(mock.url, "mock", guide="Mended."))
    assert not memorised.disagreements["differs"].any() and honest.disagreements["differs"].any()
    assert (memorised.hours, memorised.hours_high) == (honest.hours, honest.hours_high)


def test_examples_go_to_the_model_alone_and_leave_with_their_client(study, mock, tmp_path):
    example, before = study.disagreements().iloc[0], study.estimate().estimates
    scorer = Scorer(mock.url, "mock", guide=CAREFUL, examples=[example["item"]])
    tried = study.try_version(scorer)
    _, shown, its_label, _ = (message["content"] for message in mock.requests[0].body["messages"])
    assert (shown, json.loads(its_label)) == (example["text"], {"label": str(int(example["gold"]))})
    assert example["item"] not in set(tried.disagreements["item"])

    scored = study.score(scorer)
    assert scored.origin.examples == (example["item"],) and scored.late
    pd.testing.assert_frame_equal(study.estimate().estimates, before, atol=0.005)
    study.report(report := tmp_path / "report.html")
    assert "shown 1 labelled note" in report.read_text()
    assert example["text"] not in report.read_text() + study.history().to_csv()

    study.erase(example["unit"])
    mock.requests.clear()
    for step in (study.score, study.try_scoring, study.try_version):
        with pytest.raises(SeqannoError, match="cannot be an example"):
            step(scorer)
    assert mock.requests == [] and study.verify() == []


def test_only_the_development_part_gives_examples(study, mock, tmp_path):
    kept_back = sorted(set(study.records()["item"]) - set(study.disagreements()["item"]))
    with pytest.raises(SeqannoError, match="not a labelled record of the development part"):
        study.try_version(Scorer(mock.url, "mock", examples=kept_back[:1]))
    with pytest.raises(SeqannoError, match="cannot be used on a table"):
        score_table(caseload(), tmp_path / "out.csv", SPEC, Scorer(mock.url, "mock", examples=kept_back[:1]))
    assert mock.requests == []


def test_a_note_that_is_pasted_into_a_prompt_stays_out_of_the_history_and_the_report(study, mock, tmp_path):
    quoted = "number 17 went as the caseworker had planned"
    scorer = Scorer(mock.url, "mock", guide=f'Say 1 for "{quoted.replace(" as ", chr(10) + "as ")} it".')
    assert study.try_version(scorer).quotes_a_note and "quotes a note" in study.score(scorer).summary
    study.report(report := tmp_path / "report.html")
    assert "caseworker had planned" not in report.read_text() + study.history().to_csv()


def test_the_same_on_the_command_line(study, mock, capsys):
    def run(*arguments):
        assert main([*arguments, str(study.path), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    item = run("judge")["disagreements"][0]["item"]
    (tried,) = run("silver", "--url", mock.url, "--model", "mock", "--example", item, "--on-labelled")["versions"]
    assert tried["examples"] == [item] and run("judge")["versions"][0]["hours"] == tried["hours"]
    assert main(["judge", str(study.path)]) == 0 and "Version 1: “mock” with 1 example" in capsys.readouterr().out
